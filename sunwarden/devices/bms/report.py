"""What one pack has said, in volts, amperes, degrees Celsius and fractions."""

from dataclasses import dataclass, field

CELLS, PROBES, CELL_PROBES = "cells_v", "temperatures_c", "cell_temperatures_c"
PERMISSIONS = ("charge_allowed", "discharge_allowed")


class FrameError(ValueError):
    """The bytes are not the reply that they were taken for. It never quotes them."""


@dataclass
class Report:
    """Current is positive on charge. `alarms` and `warnings` say of each whether it is raised.

    PROBES has every temperature that a reply lists, and CELL_PROBES the cells' if those are fewer.
    """

    numbers: dict[str, float] = field(default_factory=dict)
    lists: dict[str, tuple[float, ...]] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    alarms: dict[str, bool] = field(default_factory=dict)
    warnings: dict[str, bool] = field(default_factory=dict)

    def __or__(self, later: "Report") -> "Report":
        """Both replies together. Our own values stand, but either may forbid a flow or alarm."""
        numbers = later.numbers | self.numbers
        for name in later.numbers.keys() & PERMISSIONS:
            numbers[name] = min(numbers[name], later.numbers[name])
        return Report(
            numbers,
            later.lists | self.lists,
            later.words | self.words,
            _either(self.alarms, later.alarms),
            _either(self.warnings, later.warnings),
        )


def _either(first: dict[str, bool], second: dict[str, bool]) -> dict[str, bool]:
    return first | {name: on or first.get(name, False) for name, on in second.items()}
