"""The facts about a battery that a rule or a network can name. An unknown fact is NaN."""

from enum import IntEnum, auto

from sunwarden.base.spelling import number
from sunwarden.ontology.signals import PLACES, Quantity, Unit


class Fact(IntEnum):
    """The place of a derived fact. Each signal is a fact too, and the signals come first."""

    CELL_VOLTAGE_V = len(Quantity)
    WORKING_CELL_V = auto()
    COMPENSATED_V = auto()
    COLD_CORRECTED_V = auto()
    C_RATE = auto()
    SOC = auto()
    SOC_KNOWN = auto()
    TEMPERATURE_KNOWN = auto()
    CELLS_KNOWN = auto()
    SOH = auto()
    SOH_AT_MOST = auto()
    WEAR = auto()
    DEEP_CYCLES = auto()
    P_GOOD = auto()
    DAYS_SINCE_FULL = auto()
    HOURS_SINCE_CHARGE = auto()
    SHORT_CHARGES = auto()
    EXCESS_CHARGE = auto()
    LOAD_SHED = auto()
    LOAD_NOT_SHED = auto()
    CHARGER_DISOBEYS = auto()
    CAPACITY_TEST = auto()
    LOWEST_SOC_P10 = auto()
    LOWEST_SOC_P50 = auto()
    LOWEST_SOC_P90 = auto()
    CUTOFF_SOC = auto()
    P_CUTOFF = auto()
    P_CUTOFF_SOON = auto()
    P_CUTOFF_BEFORE_SUN = auto()
    P_CUTOFF_ESSENTIAL = auto()
    HOURS_TO_CUTOFF = auto()
    DROP_LOAD_A = auto()
    NEEDED_AH = auto()
    DEFICIT_AH = auto()
    SURPLUS_AH = auto()
    P_FULL = auto()
    HOURS_TO_SUN = auto()
    P_CHARGER_LOST = auto()
    HAS_ENGINE = auto()
    LIVE = auto()
    GONE_DARK = auto()
    MAY_SHED_OPTIONAL = auto()
    MAY_USE_RESERVE = auto()
    MAY_GIVE_SUN = auto()
    MAY_TAKE_SUN = auto()
    MAY_RUN_ENGINE = auto()
    STALE_SENSORS = auto()
    IMPLAUSIBLE_SENSORS = auto()
    BLOCK_LAG_V = auto()
    WEAK_BLOCK = auto()
    HALF_LAG_V = auto()
    WEAK_HALF = auto()
    SILENT_CHARGERS = auto()
    REMAINING_DAYS = auto()
    P_END_8_WEEKS = auto()
    P_END_6_MONTHS = auto()
    P_END_1_YEAR = auto()
    P_SHORTED_CELL = auto()
    P_SULPHATION = auto()
    P_BAD_JOINT = auto()
    P_LOST_STRING = auto()
    P_IMBALANCE = auto()
    P_REPLACED_BANK = auto()
    P_UNMETERED_CURRENT = auto()
    P_FROZEN_SENSOR = auto()
    P_GLITCHING_SENSOR = auto()
    P_REVERSED_SENSOR = auto()
    P_WRONG_MONITOR = auto()
    P_CHARGER_HIGH = auto()
    P_CHARGER_LOW = auto()
    P_SHORT_ABSORPTION = auto()
    P_CHARGE_BLOCKED = auto()
    P_THERMAL_RUNAWAY = auto()
    P_MISFIT = auto()


FACTS: dict[str, int] = {quantity.value: place for quantity, place in PLACES.items()}
"""Every fact's place, by the name that files give it, in the order of the places."""
FACTS |= {fact.name.lower(): fact.value for fact in Fact}

_SHARES = ("soc", "soh", "soh_at_most", "wear", "excess_charge")
_FLAGS = (
    "soc_known",
    "temperature_known",
    "cells_known",
    "load_not_shed",
    "charger_disobeys",
    "capacity_test",
    *(name for name in FACTS if name.startswith("may_")),
)
_PROBABILITIES = tuple(name for name in FACTS if name[:2] == "p_")
_FORMATS: dict[str, tuple[str, int]] = {
    **{quantity: (quantity.signal.unit, quantity.signal.decimals) for quantity in Quantity},
    **dict.fromkeys(_SHARES + _PROBABILITIES, (Unit.FRACTION, 0)),
    **dict.fromkeys(("cell_voltage_v", "working_cell_v", "compensated_v"), (Unit.VOLT, 2)),
    **dict.fromkeys(("block_lag_v", "half_lag_v"), (Unit.VOLT, 3)),
    **dict.fromkeys(_FLAGS, (Unit.FLAG, 0)),
    "cold_corrected_v": (Unit.VOLT, 2),
    "c_rate": ("C", 3),
    **{name: (Unit.FRACTION, 0) for name in FACTS if name.startswith(("lowest_soc", "cutoff_soc"))},
    **dict.fromkeys(("needed_ah", "deficit_ah", "surplus_ah"), ("Ah", 0)),
    "hours_to_cutoff": ("h", 1),
    "drop_load_a": (Unit.AMPERE, 1),
    **dict.fromkeys(("has_engine", "live", "gone_dark"), (Unit.FLAG, 0)),
}
FRACTIONS = frozenset(name for name, (unit, _) in _FORMATS.items() if unit == Unit.FRACTION)
FLAGS = frozenset(name for name, (unit, _) in _FORMATS.items() if unit == Unit.FLAG)

_UNKNOWN = {
    "voltage_v": "an unknown voltage",
    "temperature_c": "an unknown temperature",
    "soc": "an unknown share",
}


def spell(fact: str, value: float | None) -> str:
    """Write a fact's value for a person, with its unit."""
    if value is None:
        return _UNKNOWN.get(fact, "unknown")
    if fact == "weak_half":
        return "negative" if value == 1 else "positive"
    if fact not in _FORMATS:
        return number(value, 0)
    unit, decimals = _FORMATS[fact]
    if unit == Unit.FLAG:
        return "yes" if value else "no"
    if fact in _PROBABILITIES and value > 0.99:
        return f"over 99 {unit}"
    return f"{number(100 * value if fact in FRACTIONS else value, decimals)} {unit}"
