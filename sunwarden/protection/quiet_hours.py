"""Hours of the local day, for compiled code: a time zone becomes a table of its clock changes."""

import functools
from bisect import bisect_left
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.protection.net_file import QuietHours

DAY_S = 86_400
WEEK_S = 7 * DAY_S
FIRST_S, LAST_S = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) for year in (2000, 2100))
MAX_CHANGES = 256

QUIET_HOURS = record_type(
    start_s=float,
    length_s=float,  # 0 if there are none
    from_s=(float, MAX_CHANGES),  # the Unix time from which each offset applies
    offset_s=(float, MAX_CHANGES),
)


def set_quiet_hours(record: Record, hours: QuietHours) -> None:
    record.start_s = _since_midnight_s(hours.start)
    record.length_s = (_since_midnight_s(hours.end) - record.start_s) % DAY_S
    record.from_s[:] = np.inf
    for index, change in enumerate(_clock_changes(hours.timezone)[:MAX_CHANGES]):
        record.from_s[index], record.offset_s[index] = change


def _since_midnight_s(moment: time) -> float:
    return 3600 * moment.hour + 60 * moment.minute + moment.second


@functools.cache
def _clock_changes(timezone: str) -> list[tuple[float, float]]:
    zone = ZoneInfo(timezone)

    def offset_s(time_s: int) -> float:
        return (datetime.fromtimestamp(time_s, zone).utcoffset() or timedelta()).total_seconds()

    changes = [(-np.inf, offset_s(FIRST_S))]
    for week_s in range(FIRST_S, LAST_S, WEEK_S):
        if (new_s := offset_s(week_s + WEEK_S)) != changes[-1][1]:
            week = range(week_s, week_s + WEEK_S)
            seconds = bisect_left(week, True, key=lambda time_s: offset_s(time_s) == new_s)
            changes.append((week_s + seconds, new_s))
    return changes


@jit
def is_quiet(hours: Record, time_s: float) -> bool:
    if hours.length_s == 0:
        return False
    index = 0
    while index + 1 < MAX_CHANGES and hours.from_s[index + 1] <= time_s:
        index += 1
    return bool((time_s + hours.offset_s[index] - hours.start_s) % DAY_S < hours.length_s)
