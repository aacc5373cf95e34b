"""What can be wrong with a bank, and the symptoms by which that is told."""

from enum import IntEnum, StrEnum, auto
from typing import NamedTuple


class Cause(StrEnum):
    """A fault. Its probability is the fact `p_` and its name."""

    SHORTED_CELL = auto()
    SULPHATION = auto()
    BAD_JOINT = auto()
    LOST_STRING = auto()
    IMBALANCE = auto()
    REPLACED_BANK = auto()
    UNMETERED_CURRENT = auto()
    FROZEN_SENSOR = auto()
    GLITCHING_SENSOR = auto()
    REVERSED_SENSOR = auto()
    WRONG_MONITOR = auto()
    CHARGER_HIGH = auto()
    CHARGER_LOW = auto()
    SHORT_ABSORPTION = auto()
    CHARGE_BLOCKED = auto()
    THERMAL_RUNAWAY = auto()
    MISFIT = auto()

    @property
    def fact(self) -> str:
        return f"p_{self}"


class Symptom(IntEnum):
    """The place of a measure of how a bank departs from its past, or from physics.

    Volts are per cell, and rates are C-rates. A step is the last days over the weeks before, and a
    creep is those weeks over the bank's first. docs/diagnosis.md defines each.
    """

    MISSING_CELLS = 0
    SAG_STEP_V = auto()
    SAG_CREEP_V = auto()
    REST_DEFICIT_V = auto()
    REST_EXCESS_V = auto()
    FALL_STEP = auto()
    FALL_CREEP = auto()
    RESISTANCE_STEP = auto()
    RESISTANCE_CREEP = auto()
    GAP_HOURS = auto()
    UNCOUNTED_RATE = auto()
    PEAK_EXCESS_V = auto()
    FLOAT_EXCESS_V = auto()
    LOW_CHARGES = auto()
    DAYS_SINCE_FULL = auto()
    ABSORPTION_HOURS = auto()
    END_TAILS = auto()
    REFUSED_HOURS = auto()
    CURRENT_RISE = auto()
    WARMING_K = auto()
    CELL_SPREAD_V = auto()
    BLOCK_LAG_V = auto()
    MONITOR_SLIP = auto()
    MONITOR_GAP = auto()
    MONITOR_STILL = auto()
    STILL_HOURS = auto()
    GLITCHES = auto()
    BACKWARD_SHARE = auto()


SYMPTOMS = tuple(symptom.name.lower() for symptom in Symptom)
"""The names that files, messages and saved states give them."""


class Day(NamedTuple):
    """A day's end: the symptoms that were known, and each cause's probability."""

    time_s: float
    symptoms: dict[str, float]
    diagnosis: dict[str, float]
