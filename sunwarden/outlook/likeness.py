"""How much each day in the diary says about the next.

A day counts for more if it is recent, and if its eve was like the day just past. The figures were
set on 17 months of a real bank and on simulated ones; none of them is critical.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.diary import DAYS, UNSEEN
from sunwarden.outlook.usual import HOURS

LEAST_SEEN = 18  # hours of a day
MEMORY_DAYS = 10.0
LATE = 0.2  # the weight of the last hour in a late mean
BY_LOAD, BY_SUN = 10.0, 1.5
SUNLESS = DAYS  # the place of the member that has no sun at all
SUNLESS_DAYS = 0.3  # what it is worth while the charger works

LIKENESS = record_type(
    seen=(float, DAYS),
    load_a=(float, DAYS),
    late_load_a=(float, DAYS),
    late_sun_a=(float, DAYS),
)
"""The means of each 24 hours before now, the newest first."""


@jit
def weigh_days(likeness: Record, diary: Record, at: int, p_lost: float, weights: Record) -> int:
    """Fill in `weights` that add up to 1, for the 24 hours from `at`. Return the days in use."""
    _sum_days(likeness, diary, at)
    load_a, sun_a = likeness.load_a, likeness.late_sun_a
    total, days, recency = 0.0, 0, 1.0
    for day in range(DAYS):
        weights[day] = 0.0
        if likeness.seen[day] >= LEAST_SEEN:
            eve, unlike = eve_of(likeness, day), 1.0
            if eve:
                unlike = BY_LOAD * _apart(load_a[0], load_a[eve], 0.0)
                unlike += BY_SUN * _apart(sun_a[0], sun_a[eve], load_a[0])
            weights[day] = recency / (1 + unlike) ** 2
            total, days = total + weights[day], days + 1
        recency *= math.exp(-1 / MEMORY_DAYS)
    weights[SUNLESS] = p_lost + (1 - p_lost) * SUNLESS_DAYS / (days + 2)
    for day in range(DAYS if days else 0):
        weights[day] *= (1 - weights[SUNLESS]) / total
    return days


@jit
def eve_of(likeness: Record, day: int) -> int:
    """The day before it, if that can be compared with the day just past. Else 0, the latter."""
    comparable = day + 1 < DAYS and min(likeness.seen[day + 1], likeness.seen[0]) >= LEAST_SEEN
    return day + 1 if comparable else 0


@jit
def _apart(one: float, other: float, floor: float) -> float:
    return (2 * (one - other) / (one + other + floor + 1e-9)) ** 2


@jit
def _sum_days(likeness: Record, diary: Record, first: int) -> None:
    loads, suns, dips = diary.load_a, diary.sun_a, diary.dip
    for day in range(DAYS):
        seen = load = late_load = late_sun = 0.0
        at = first
        for _ in range(HOURS):
            seen, load = seen + (dips[at, day] != UNSEEN), load + loads[at, day]
            late_load = (1 - LATE) * late_load + LATE * loads[at, day]
            late_sun = (1 - LATE) * late_sun + LATE * suns[at, day]
            at = at + 1 if at < HOURS - 1 else 0
        likeness.seen[day], likeness.load_a[day] = seen, load / HOURS
        likeness.late_load_a[day], likeness.late_sun_a[day] = late_load, late_sun
