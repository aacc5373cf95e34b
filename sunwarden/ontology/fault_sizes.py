"""The faults that come in sizes: what a size means, and between what it is drawn."""

from typing import NamedTuple

from sunwarden.ontology.equipment import FaultKind

Span = tuple[float, float]


class Size(NamedTuple):
    """A farm file may give any size that is `allowed`. It is reached evenly over `grow_days`."""

    meaning: str
    allowed: Span
    usual: Span
    usual_lithium: Span | None = None
    grow_days: float = 0.0


SIZES = {
    FaultKind.SULPHATION: Size(
        "the share of the capacity lost", (0.01, 0.9), (0.25, 0.5), None, 60
    ),
    # Its usual size is a share of the nominal voltage, lost at 1 C.
    FaultKind.BAD_JOINT: Size("ohms", (1e-5, 1), (0.15, 0.45), None, 10),
    # One string of `strings`; these are the counts of a battery that does not say.
    FaultKind.LOST_STRING: Size("the share of the strings lost", (0.01, 0.9), (2, 4)),
    FaultKind.CELL_DRIFT: Size(
        "the share of its capacity by which it gains in 30 days", (-10, 10), (-3, -1), (0.15, 0.4)
    ),
    FaultKind.BANK_REPLACED: Size("the new bank's health", (0.2, 1.2), (0.95, 1.05)),
    FaultKind.SHUNT_BYPASS: Size("the share of the load that is unmetered", (0.01, 1), (0.2, 0.6)),
    FaultKind.SENSOR_GLITCH: Size("the share of readings that are wild", (1e-5, 1), (0.002, 0.02)),
    FaultKind.MONITOR_STUCK: Size("the charge that it shows", (0.01, 1), (0.9, 1)),
    FaultKind.MONITOR_COLLAPSE: Size("the charge that it shows", (0.01, 1), (0.05, 0.25)),
    FaultKind.CHARGER_HIGH: Size("volts a cell", (0.001, 0.5), (0.1, 0.2)),
    FaultKind.CHARGER_LOW: Size("volts a cell", (0.001, 0.5), (0.14, 0.22), (0.19, 0.22)),
    FaultKind.CHARGER_SHORT: Size("the hours of absorption", (0.001, 24), (0.05, 0.4)),
}
