"""What a partial discharge from full says of a bank's capacity, and how surely.

The profile's rest curve is stretched until it fits the voltages along the way. Their level and
their drop under load are fitted too, so neither the voltmeter's offset nor the cables matter.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from sunwarden.ontology.bank import Bank

POINT_EVERY = 0.01  # of the rated capacity
FIRST_POINT = 0.05  # before this the last charge still lifts the voltage
FEWEST_POINTS = 20
INDEPENDENT_POINTS = 8  # that a whole discharge is worth, as neighbours err alike
DROP_SD = 1.5  # of the drop under load, as a multiple of the profile's
RESISTANCE_PER_K = 0.015
SPANS = np.linspace(0.2, 1.6, 281)
"""The capacities that are tried, as shares of the rated one."""


class Doubts(NamedTuple):
    """`shown` is the share of a loss of capacity that the voltage shows before its collapse."""

    shown: float
    shown_sd: float
    cell_sd_v: float
    curve_sd: float  # of the capacity, from the shunt's gain and from curves that differ by make


# Lead-acid loses plate while its acid stays, and down to a safe depth its voltage follows the acid.
LEAD_ACID = Doubts(shown=0.55, shown_sd=0.15, cell_sd_v=0.004, curve_sd=0.065)
LITHIUM = Doubts(shown=1.0, shown_sd=0.0, cell_sd_v=0.008, curve_sd=0.03)


class Measure(NamedTuple):
    """`left` is the charge that remains, as a share of the rated capacity."""

    soh: float
    sd: float
    left: float


class Point(NamedTuple):
    """Means over one stretch. `drop_v` is what the profile's cell would lose under its load."""

    drawn: float
    drop_v: float
    cell_v: float


class Discharge(BaseModel):
    """Charge is a share of the rated capacity. `latest` is the stretch that is still open."""

    hours: float = 0.0
    drawn: float = 0.0
    points: list[Point] = []
    latest: Point = Point(0.0, 0.0, 0.0)
    readings: int = 0
    closed_at: float = FIRST_POINT

    def take(
        self, bank: Bank, cell_v: float, load: float, temperature_c: float, step_s: float
    ) -> None:
        """Count one reading, whose `load` is a C-rate."""
        self.hours += step_s / 3600
        self.drawn += load * step_s / 3600
        if self.drawn < FIRST_POINT:
            return
        # Under light loads the drop goes about with the root of the current.
        cold = math.exp(RESISTANCE_PER_K * (25 - temperature_c))
        drop_v = bank.profile.behaviour.resistance_ohm_ah * cold * math.sqrt(max(load, 0.0)) / 2
        self.readings += 1
        pairs = zip(self.latest, (self.drawn, drop_v, cell_v), strict=True)
        self.latest = Point(*(mean + (new - mean) / self.readings for mean, new in pairs))
        if self.drawn >= self.closed_at + POINT_EVERY:
            self.points = [*self.points, Point(*(round(value, 5) for value in self.latest))]
            self.readings, self.closed_at = 0, self.drawn

    def measure(self, bank: Bank) -> Measure | None:
        """None until enough has been drawn."""
        if len(self.points) < FEWEST_POINTS:
            return None
        doubts = LEAD_ACID if bank.chemistry.is_lead_acid else LITHIUM
        misfits = _misfits(bank, tuple(self.points), doubts.cell_sd_v)
        # What is measured is a slope. Averaging its inverse would flatter a shallow discharge.
        weights = np.exp((misfits.min() - misfits) / 2) / SPANS**2
        span = 1 / float(np.average(1 / SPANS, weights=weights))
        span_sd = math.sqrt(np.average((SPANS - span) ** 2, weights=weights))
        loss = max(1 - span, 0.0) / doubts.shown
        soh = max(span if span > 1 else 1 - loss, self.drawn)
        sd = math.hypot(span_sd, loss * doubts.shown_sd, doubts.curve_sd) / doubts.shown
        return Measure(soh, sd, soh - self.drawn)


@lru_cache(maxsize=16)
def _misfits(bank: Bank, points: tuple[Point, ...], cell_sd_v: float) -> NDArray[np.float64]:
    """For each of the SPANS, the sum of squared errors in units of their deviation."""
    behaviour = bank.profile.behaviour
    drawn, drop_v, cell_v = np.array(points).T
    # The curve is for the profile's rating, and a slower one gives a larger nameplate.
    slower = bank.rated_hours / behaviour.rated_hours
    rating = slower ** ((behaviour.peukert - 1) * (0.5 if slower > 1 else 1.0))
    socs, volts = np.array(behaviour.rest_voltage).T
    soc = 1 - rating * drawn / SPANS[:, None]
    rest_v = np.interp(soc, socs, volts) + np.minimum(soc, 0.0)  # it plunges when past empty
    unit_v = cell_sd_v * math.sqrt(len(points) / INDEPENDENT_POINTS)
    errors = (cell_v + drop_v - rest_v) / unit_v
    errors -= errors.mean(axis=1, keepdims=True)
    drops = (drop_v - drop_v.mean()) / unit_v
    explained = (errors @ drops) ** 2 / (drops @ drops + DROP_SD**-2)
    return np.asarray((errors**2).sum(axis=1) - explained)
