"""Choose the columns that hold the time, and put them together."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.header import Column, squeeze
from sunwarden.logs.names import DATE_WORDS, time_suitability
from sunwarden.logs.numbers import is_number
from sunwarden.logs.stamps import has_clock, has_date
from sunwarden.logs.table import Chunk, as_text

_FIELDS = ("year", "month", "day", "hour", "minute", "second")
_MIDNIGHT = r"[T ]+(0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"
"""A spreadsheet adds it to a bare date."""


class TimeKind(Enum):
    DATED = auto()
    CLOCK = auto()
    NUMBER = auto()


class TimeColumns(NamedTuple):
    """One column, a date and a time of day, or one column each from the year to the minute."""

    kind: TimeKind
    columns: tuple[Column, ...]

    def cells(self, chunk: Chunk) -> pa.Array:
        """The time of each row, as one cell."""
        if len(self.columns) == 1:
            return chunk.columns[self.columns[0].index]
        texts = [as_text(chunk.columns[column.index]) for column in self.columns]
        if len(texts) == 2:
            dates, clocks = pc.replace_substring_regex(texts[0], _MIDNIGHT, ""), texts[1]
        else:
            dates = pc.binary_join_element_wise(*texts[:3], "-")
            clocks = pc.binary_join_element_wise(*texts[3:], ":")
        return pc.if_else(pc.equal(clocks, ""), "", pc.binary_join_element_wise(dates, clocks, " "))


def choose_time(columns: Sequence[Column], given: Column | None) -> TimeColumns | None:
    """Prefer a date to a count of seconds, and among equals the better name."""
    ranked = sorted(columns, key=lambda column: -time_suitability(column.name))
    named = [given] if given else [column for column in ranked if time_suitability(column.name)]
    dates = [c for c in ranked if _mostly(c, has_date) or _is_compact_date(c)]
    clocks = [c for c in ranked if c not in dates and _mostly(c, has_clock)]
    bare_dates = [c for c in dates if not any(map(_has_time_of_day, c.samples))]
    if bare_dates and clocks and given in (None, bare_dates[0], clocks[0]):
        return TimeColumns(TimeKind.DATED, (bare_dates[0], clocks[0]))
    by_name = {squeeze(column.title): column for column in columns}
    if not given and not dates and by_name.keys() >= set(_FIELDS[:-1]):
        return TimeColumns(TimeKind.DATED, tuple(by_name[f] for f in _FIELDS if f in by_name))
    numbers = [c for c in named if _mostly(c, is_number) and len(set(c.samples)) > 1]
    dates = [c for c in dates if c not in bare_dates or not numbers or c in numbers]
    for kind, found in zip(TimeKind, (dates, clocks, numbers or named), strict=True):
        found = [c for c in found if c in named or (not given and kind is TimeKind.DATED)]
        if found:
            return TimeColumns(kind, (found[0],))
    counts = [column for column in columns if _is_unix_time(column)]
    return TimeColumns(TimeKind.NUMBER, (counts[0],)) if counts else None


def _is_unix_time(column: Column) -> bool:
    is_stamp = _mostly(column, lambda cell: bool(re.fullmatch(r"[12]\d{9}(\d{3})*(\.\d+)?", cell)))
    return is_stamp and len(set(column.samples)) > 1


def _has_time_of_day(cell: str) -> bool:
    return has_clock(re.sub(_MIDNIGHT, "", cell))


def _is_compact_date(column: Column) -> bool:
    is_named = not column.name.words.isdisjoint(DATE_WORDS)
    return is_named and _mostly(column, lambda cell: bool(re.fullmatch(r"20[0-9]{6}", cell)))


def _mostly(column: Column, test: Callable[[str], bool]) -> bool:
    """Whether a test holds for a fair share of the samples, of which a footer may be most."""
    samples = column.samples[:9]
    return 3 * sum(map(test, samples)) >= max(len(samples), 1)
