"""Find the rows that a logger wrote while its clock was unset or wrong."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from sunwarden.logs.log import Ints
from sunwarden.logs.part import Part
from sunwarden.logs.remarks import Kind
from sunwarden.logs.stamps import DAY_S

_YEAR_DAYS = 366
_FEW = 0.05
_FACTORY_YEARS = (1970, 1980, 2000, 2001)
"""Most clocks start in the first week of one of these. Some start in the year they were made."""


def drop_strays(parts: Sequence[Part], rest: str) -> None:
    """Part the rows of all `parts` wherever a year has none, and drop the stretches that stray."""
    days = [(part.stamps.wall_s[0] // DAY_S).astype(np.int32) for part in parts]
    rows = np.zeros(max((each.max() + 1 for each in days), default=0), np.int32)
    for each in days:
        first, counts = each.min(), np.bincount(each - each.min())
        rows[first : first + len(counts)] += counts.astype(np.int32)
    logged = np.flatnonzero(rows).astype(np.int32)
    stretches = np.split(logged, np.flatnonzero(np.diff(logged) > _YEAR_DAYS) + 1)
    if len(stretches) == 1:
        return
    unset = [s for s in stretches[:-1] if _is_unset(s, rows)]
    kept = rows.copy()
    for stretch in unset:
        kept[stretch] = 0
    lonely = [s for s in stretches if len(s) == 1 and 0 < kept[s[0]] < _FEW * kept.max()]
    for stretch in lonely:
        kept[stretch] = 0
    text = f"Dropped a row dated over a year from {rest}, as by a clock that was not set"
    for part, each in zip(parts, days, strict=True):
        part.drop(Kind.BAD_TIME, text, kept[each] == 0)


def _is_unset(days: Ints, rows: Ints) -> bool:
    # A zone may put the first hours on the day before.
    start = date(1970, 1, 2) + timedelta(int(days[0]))
    if start.month != 1 or start.day > 8 or days[-1] - days[0] > _YEAR_DAYS:
        return False
    is_brief = days[-1] - days[0] < 7 and rows[days].sum() < _FEW * rows.sum()
    return start.year in _FACTORY_YEARS or bool(start.day <= 2 and is_brief)
