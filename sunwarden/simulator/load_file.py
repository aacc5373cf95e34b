"""A load file: a CSV table of `time` and `power_w`, which repeats to fill the year."""

import math
import re
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text
from sunwarden.simulator.tables import Row, cell, numbers, read_column, split_rows
from sunwarden.simulator.year import DAY_S, DAYS, SLOT_S, SLOTS, Series, slot_at

MAX_BYTES = 32 * 2**20
MAX_POWER_W = 1e7
MAX_GAP_DAYS = 31
_CLOCK = re.compile(r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?\s?([AP]M)?", re.IGNORECASE)
_DATED = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})[\sT,]*(.*)")


def read_load_w(path: Path, utc_offset_s: float) -> Series:
    """The mean power in each slot of the year. Each row's power holds until the next row.

    The file's whole days, up to 365, lie on their own dates and repeat from there on.
    """
    rows, time_column, power_column = _table(path)
    power_w = numbers(rows, power_column, "power_w", 0, MAX_POWER_W, path)
    local_s = _times(rows, time_column, utc_offset_s, path)
    order = np.argsort(local_s, kind="stable")
    local_s, power_w = local_s[order], power_w[order]
    gaps = np.diff(local_s) > MAX_GAP_DAYS * DAY_S
    if gaps.any():  # a mistyped year would otherwise hold one row's power for the whole run
        before, after = (rows[place].place for place in order[gaps.argmax() :][:2])
        cause = f"is more than {MAX_GAP_DAYS} days after the time before it, on {before}"
        raise InputError(path, [Problem(f"{after}, time", cause)])

    kept = local_s < local_s[0] + DAYS * DAY_S
    local_s, power_w = local_s[kept], power_w[kept]
    period_s = max(math.ceil((local_s[-1] - local_s[0]) / DAY_S), 1) * DAY_S
    knots_s = np.append(local_s - local_s[0], period_s)
    energy_ws = np.append(0, np.cumsum(power_w * np.diff(knots_s)))
    first_slot, share = slot_at(local_s[0])
    repeats, within_s = np.divmod((np.arange(SLOTS + 1) - share) * SLOT_S, period_s)
    total_ws = repeats * energy_ws[-1] + np.interp(within_s, knots_s, energy_ws)
    mean_w: Series = np.maximum(np.diff(total_ws), 0) / SLOT_S
    return np.roll(mean_w, first_slot)


def _table(path: Path) -> tuple[list[Row], int, int]:
    """The rows below the header, and the columns of the time and the power."""
    rows = split_rows(read_text(path, MAX_BYTES), path)
    for place, row in enumerate(rows[:20]):
        names = [re.sub(r"[^a-z]", "", name.lower()) for name in row.cells]
        if "time" in names and "powerw" in names:
            body = [later for later in rows[place + 1 :] if later.cells != row.cells]
            if not body:
                raise InputError(path, "has no rows below its header")
            return body, names.index("time"), names.index("powerw")
    raise InputError(path, [Problem("header", "needs the columns 'time' and 'power_w'")])


def _times(rows: list[Row], column: int, utc_offset_s: float, path: Path) -> Series:
    """Seconds since 1970 in local standard time; since midnight, in a file without dates."""
    if _CLOCK.fullmatch(cell(rows[0], column)):
        readers = [_clock_s]
        invalid = "must be a time of day such as 18:30, as in the first row"
    else:
        readers = [partial(_dated_s, utc_offset_s, day_first) for day_first in (True, False)]
        invalid = "must be a time such as 2025-01-31 18:30, or 18:30 in every row"
    ambiguous = "the day or the month may come first; write dates as 2025-01-31"
    return read_column(rows, column, "time", readers, (invalid, ambiguous), path)


def _clock_s(text: str) -> float:
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return math.nan
    hour, minute, second = map(int, clock.groups("0")[:3])
    if clock[4]:
        hour = hour % 12 + (12 if clock[4].upper() == "PM" else 0)
    return hour * 3600 + minute * 60 + second


def _dated_s(utc_offset_s: float, day_first: bool, text: str) -> float:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return _spreadsheet_s(text, day_first)
    if time.tzinfo is None:
        return time.replace(tzinfo=UTC).timestamp()
    return time.timestamp() + utc_offset_s


def _spreadsheet_s(text: str, day_first: bool) -> float:
    """A time as a spreadsheet writes it back. Dates with points always have the day first."""
    found = _DATED.fullmatch(text)
    if not found:
        return math.nan
    first, mark, middle, last, clock = found.groups()
    if len(first) == 4:
        year, month, day = first, middle, last
    else:
        year = last if len(last) == 4 else f"20{last}"
        day, month = (first, middle) if day_first or mark == "." else (middle, first)
    try:
        midnight = datetime(int(year), int(month), int(day), tzinfo=UTC)
    except ValueError:
        return math.nan
    return midnight.timestamp() + _clock_s(clock or "0:00")
