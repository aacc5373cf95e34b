"""A daily measure against the bank's own past, split into a sudden step and a slow creep."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

FOLLOWS_DAYS = 9.0
SCATTER_DAYS = 20.0
FORGETS_DAYS = 365.0
STALE_DAYS = 30

TREND = record_type(
    count=int,
    last=float,
    before_last=float,
    level=float,  # the median of the last three, so that one odd day says nothing
    past=float,
    scatter=float,  # the usual change from one day to the next
    idle_days=int,
)
"""All zeros is a bank that is as it first was."""


@jit
def add_day(trend: Record, value: float, sudden: float) -> None:
    """The past hardly follows a change as large as `sudden`, so a lasting fault stays in view."""
    if trend.count < SCATTER_DAYS or abs(step_of(trend)) < sudden:
        change = min(abs(value - trend.last), 2 * trend.scatter + sudden / 4)
        trend.scatter += (change - trend.scatter) / min(trend.count + 3, SCATTER_DAYS)
    low, high = min(trend.last, trend.before_last), max(trend.last, trend.before_last)
    trend.level = min(max(value, low), high)
    trend.last, trend.before_last = value, trend.last
    days = FOLLOWS_DAYS if abs(step_of(trend)) < sudden else FORGETS_DAYS
    trend.past += (trend.level - trend.past) * min(max(trend.idle_days, 1) / days, 0.5)
    trend.count += 1
    trend.idle_days = 0


@jit
def beyond_scatter(trend: Record, change: float) -> float:
    return math.copysign(max(abs(change) - trend.scatter, 0.0), change)


@jit
def step_of(trend: Record) -> float:
    return beyond_scatter(trend, trend.level - trend.past)


@jit
def is_known(trend: Record) -> bool:
    return bool(trend.count >= 2 and trend.idle_days < STALE_DAYS)
