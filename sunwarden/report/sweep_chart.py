"""Where things lie on the chart of cost against dark hours, for the terminal and the report.

Places run from 0 to 1, rightwards and upwards.
"""

import math
from typing import NamedTuple

from sunwarden.fleet.designs import Answer, Design

DARK_TICKS = (0, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000)
LEAST_DARK_TICKS = 4
COST_STEPS = 5
HEADROOM = 1.3


class Point(NamedTuple):
    """`x` is the worst seed, and `least_x` the best."""

    design: Design
    x: float
    y: float
    least_x: float


class Tick(NamedTuple):
    place: float
    label: str


class CostChart:
    """Dark hours lie on the scale log(1 + hours), so that both none and thousands show.

    Designs far dearer than the frontier would flatten it, so up to half may be left `off_chart`.
    """

    def __init__(self, answer: Answer, budget_hours: float) -> None:
        median = answer.designs[len(answer.designs) // 2]
        dearest = max(HEADROOM * answer.frontier[-1].cost.mean, median.cost.mean)
        designs = [design for design in answer.designs if design.cost.mean <= dearest]
        self.off_chart = len(answer.designs) - len(designs)
        hours = _dark_ticks([budget_hours, *(h for design in designs for h in design.dark_hours)])
        costs = _cost_ticks(designs[0].cost.mean, designs[-1].cost.mean)
        self._left, self._right = math.log1p(hours[0]), math.log1p(hours[-1])
        self._bottom, self._top = costs[0], costs[-1]
        self.x_ticks = [Tick(self._x(each), f"{each:,}") for each in hours]
        self.y_ticks = [Tick(self._y(each), f"{each:,.10g}") for each in costs]
        self.budget_x = self._x(budget_hours)
        # The answer comes last, so that nothing is drawn over it.
        self.points = [self._point(d) for d in sorted(designs, key=lambda d: d is answer.pick)]
        self.frontier = [self._point(design) for design in reversed(answer.frontier)]

    def frontier_y(self, x: float) -> float | None:
        """The least that a budget of `x` costs, if any design meets it."""
        return min((point.y for point in self.frontier if point.x <= x), default=None)

    def _point(self, design: Design) -> Point:
        dark = design.dark_hours
        return Point(design, self._x(dark.most), self._y(design.cost.mean), self._x(dark.least))

    def _x(self, hours: float) -> float:
        return (math.log1p(hours) - self._left) / (self._right - self._left)

    def _y(self, cost: float) -> float:
        return (cost - self._bottom) / (self._top - self._bottom)


def _dark_ticks(hours: list[float]) -> tuple[int, ...]:
    last = max(sum(tick <= max(hours) for tick in DARK_TICKS), LEAST_DARK_TICKS - 1)
    first = max(sum(tick < min(hours) for tick in DARK_TICKS) - 1, 0)
    return DARK_TICKS[min(first, last + 1 - LEAST_DARK_TICKS) : last + 1]


def _cost_ticks(low: float, high: float) -> list[float]:
    """Round figures, from `low` or under to over `high`."""
    rough = max(high - low, 0.01 * high, 0.04) / COST_STEPS
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= rough)
    return [n * step for n in range(math.floor(low / step), math.floor(high / step) + 2)]
