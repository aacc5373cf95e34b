"""The load and the sun of each hour of the last weeks, and what an Ah does to the charge."""

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.usual import HOURS

DAYS = 21
FALL_MEMORY = 0.965  # from one hour of discharge to the next
PRIOR_FALL = 0.1  # the estimated capacity counts as much as having seen the charge fall so far

DIARY = record_type(
    load_a=(float, (HOURS, DAYS)),  # by the hour of the day, and then the newest day first
    sun_a=(float, (HOURS, DAYS)),
    surprise=(float, (HOURS, DAYS)),  # the sun over its forecast, or 0 where there was none
    dip=(float, (HOURS, DAYS)),  # of the charge, below both ends of the hour; -1 if it was not seen
    drawn_ah=float,
    fall=float,  # of the state of charge, while that was drawn
)
UNSEEN = -1.0


def start_diary(diary: Record) -> None:
    diary.dip[:] = UNSEEN


@jit
def write(diary: Record, at: int, load_a: float, sun_a: float, surprise: float, dip: float) -> None:
    """Enter an hour, in place of the oldest at that time of day."""
    _push(diary.load_a[at], load_a)
    _push(diary.sun_a[at], sun_a)
    _push(diary.surprise[at], surprise)
    _push(diary.dip[at], dip)


@jit
def _push(days: Record, value: float) -> None:
    for day in range(DAYS - 1, 0, -1):
        days[day] = days[day - 1]
    days[0] = np.rint(1000 * value) / 1000  # which keeps the saved state short


@jit
def learn_fall(diary: Record, drawn_ah: float, fall: float, rated_ah: float) -> None:
    """Take an hour of discharge, unless the estimate of the charge leapt in it."""
    if abs(fall - drawn_ah / rated_ah) < 0.01 + 2 * drawn_ah / rated_ah:
        diary.drawn_ah = FALL_MEMORY * diary.drawn_ah + drawn_ah
        diary.fall = FALL_MEMORY * diary.fall + fall


@jit
def usable_ah(diary: Record, capacity_ah: float) -> float:
    """The capacity at this site's usual load and temperature."""
    seen_ah = (diary.drawn_ah + PRIOR_FALL * capacity_ah) / (max(diary.fall, 0.0) + PRIOR_FALL)
    return float(min(seen_ah, 1.5 * capacity_ah))
