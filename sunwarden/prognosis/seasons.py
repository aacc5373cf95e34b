"""The pace of each cause of wear in each month, and how long a share of life lasts at that pace."""

from enum import IntEnum

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

YEAR_DAYS = 365.25
MONTHS = 12
MONTH_S = YEAR_DAYS * 86400 / MONTHS
MEMORY_DAYS = 45.0  # of one month's own days, so that last year weighs about half
DATASHEET_DAYS = 7.0  # the datasheet's pace weighs as much as this many days seen
AVERAGE_DAYS = 7.0  # and the year's average as much as this many days of a month
LONGEST_YEARS = 30


class Harm(IntEnum):
    """A place in an array of wear by cause. The names are those of `ontology.forecast.Cause`."""

    AGE = 0
    HEAT = 1
    CYCLING = 2
    DEEP_DISCHARGE = 3
    UNDERCHARGE = 4
    OVERCHARGE = 5


HARMS = len(Harm)
NOTHING = -1

SEASONS = record_type(days=(float, MONTHS), wear=(float, (MONTHS, HARMS)))
"""Fading sums. Months are twelfths of a year, from 1 January."""


@jit
def month_at(time_s: float) -> int:
    return int(time_s // MONTH_S) % MONTHS


@jit
def add_day(seasons: Record, time_s: float, days: float, wear: Record) -> None:
    """Note the wear, by cause, of a day or so."""
    month, kept = month_at(time_s), 1 - days / MEMORY_DAYS
    seasons.days[month] = kept * seasons.days[month] + days
    for harm in range(HARMS):
        seasons.wear[month, harm] = kept * seasons.wear[month, harm] + wear[harm]


@jit
def _month_wear(seasons: Record, month: int, spared: int) -> float:
    total = 0.0
    for harm in range(HARMS):
        total += seasons.wear[month, harm] if harm != spared else 0.0
    return total


@jit
def usual_pace(seasons: Record, datasheet_pace: float, spared: int) -> float:
    """The wear of an average day."""
    seen_wear, seen_days = DATASHEET_DAYS * datasheet_pace, DATASHEET_DAYS
    for month in range(MONTHS):
        seen_wear += _month_wear(seasons, month, spared)
        seen_days += seasons.days[month]
    return seen_wear / seen_days


@jit
def days_to_wear(
    seasons: Record, datasheet_pace: float, time_s: float, wear: float, spared: int
) -> float:
    """The days from `time_s` that `wear` more will take, without the cause `spared`."""
    usual = usual_pace(seasons, datasheet_pace, spared)
    days, span_days = 0.0, (MONTH_S - time_s % MONTH_S) / 86400
    for ahead in range(LONGEST_YEARS * MONTHS):
        month = (month_at(time_s) + ahead) % MONTHS
        pace = _month_wear(seasons, month, spared) + AVERAGE_DAYS * usual
        pace /= seasons.days[month] + AVERAGE_DAYS
        if wear <= pace * span_days:
            return float(days + max(wear, 0.0) / pace)
        wear -= pace * span_days
        days += span_days
        span_days = YEAR_DAYS / MONTHS
    return days
