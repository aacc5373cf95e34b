"""Dates and times as text, in any usual spelling."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.log import Floats
from sunwarden.logs.numbers import floats, mask
from sunwarden.logs.options import DATE_ORDERS, find_zone

DAY_S = 86400.0
_EPOCH = date(1970, 1, 1).toordinal()
_NO_DATE = (math.nan,) * len(DATE_ORDERS)
_CLOCK = (
    r"(?P<hour>[0-9]{1,5})[:h](?P<minute>[0-9]{1,2})(?::(?P<second>0?[0-9]{1,2}(?:[.,][0-9]+)?))?"
)
_STAMP = rf"^(?P<date>|.*?[^0-9:]){_CLOCK}\s*(?P<tail>.*)$"
# Rarer spellings, and how each becomes a date followed by a time with colons.
_RESPELLINGS = {
    # 20240131T080000Z
    r"^((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)?(Z|[+-][0-9:]+)?$": r"\1 \2:\3:0\4\5",
    # 31.1.2024 8.00.00
    r"^(\S+ +\d\d?)\.(\d\d)(?:\.(\d\d))?$": r"\1:\2:0\3",
    # 2024-01-31_08-00-00
    r"^(\S*\d)[T_ ](\d\d)-(\d\d)-(\d\d)$": r"\1 \2:\3:\4",
    # 08:00:00:250
    r"(:\d\d:\d\d):(\d{3})$": r"\1.\2",
    # 31/Jan/2024:08:00:00
    r"(/\d{4}):(\d\d:)": r"\1 \2",
    # Wed Jan 31 08:00:00 UTC 2024
    r"^([A-Za-z ]+ \d\d?) (\d+:.*) (\d{4})$": r"\1 \3 \2",
    # 08:00:00 31/01/2024
    r"^(\d+:[0-9:.]+(?: ?[AaPp][Mm])?),? +(\d+[-./]\w+[-./]\d+)$": r"\2 \1",
}
_RARE = re.compile("|".join(_RESPELLINGS))
_NUMBER = re.compile(r"[-+]?[0-9]*[.,]?[0-9]*([eE][-+]?[0-9]+)?")
_MONTHS = (
    "jan ene janv gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr abr avr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
)
_MONTH_OF = {name: month for month, names in enumerate(_MONTHS, 1) for name in names.split()}
# Abbreviations that stand for one offset only; CST, IST and their like do not.
_OFFSET_HOURS: dict[str, float] = {
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
}
_OFFSET_HOURS |= {"eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_OFFSET_HOURS |= {"akst": -9, "akdt": -8, "hst": -10, "brt": -3, "wat": 1, "cat": 2, "sast": 2}
_OFFSET_HOURS |= {"eat": 3, "msk": 3, "wib": 7, "awst": 8, "jst": 9, "acst": 9.5, "acdt": 10.5}
_OFFSET_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}


class Stamps(NamedTuple):
    """What clocks showed, in seconds since 1970, and NaN where unreadable.

    `wall_s` has one row, or one for each of DATE_ORDERS if the order matters. `offset_s` is the
    offset from UTC that each stamp states, NaN if it states none, and None if no stamp does.
    """

    wall_s: Floats
    offset_s: Floats | None = None


def parse_stamps(cells: pa.Array, *, dated: bool = True) -> Stamps:
    """Read dates with their times or, unless `dated`, times alone."""
    if dated and (stamps := _iso_stamps(cells)):
        return stamps
    cells = pc.utf8_trim(cells.cast(pa.string()).fill_null(""), " \t\xa0'")
    if pc.any(pc.match_substring_regex(cells, _RARE.pattern)).as_py():
        for spelling, usual in _RESPELLINGS.items():
            cells = pc.replace_substring_regex(cells, spelling, usual)
    day, hour, minute, second, tail = pc.extract_regex(cells, _STAMP).flatten()
    hours, minutes, seconds = map(_field, (hour, minute, second))
    tails = tail.fill_null("").dictionary_encode()
    meanings = np.array([_tail(text) for text in tails.dictionary.to_pylist()]).reshape(-1, 2)
    half_day, offset_s = meanings[tails.indices.to_numpy()].T
    hours = np.where((half_day < 0) | (hours > 12), hours, hours % 12 + 12 * half_day)
    clock_s = hours * 3600 + minutes * 60 + seconds + 0 * half_day
    clock_s[(minutes >= 60) | (seconds >= 61) | ((clock_s > DAY_S) & dated)] = np.nan
    if not dated:
        return Stamps(np.where(mask(pc.equal(day, "")), clock_s, np.nan)[None])
    days = pc.coalesce(day, cells).dictionary_encode()
    midnights = np.array([read_date(d) for d in days.dictionary.to_pylist()]).reshape(-1, 3).T
    if all(np.array_equal(midnights[0], other, equal_nan=True) for other in midnights[1:]):
        midnights = midnights[:1]
    wall_s = midnights[:, days.indices.to_numpy()] + clock_s
    return Stamps(wall_s, None if np.isnan(offset_s).all() else offset_s.copy())


def join_stamps(pieces: Sequence[Stamps]) -> Stamps:
    orders = max(len(piece.wall_s) for piece in pieces)
    walls = [np.broadcast_to(p.wall_s, (orders, p.wall_s.shape[1])) for p in pieces]
    if all(piece.offset_s is None for piece in pieces):
        return Stamps(np.concatenate(walls, axis=1))
    offsets = [
        np.full(p.wall_s.shape[1], np.nan) if p.offset_s is None else p.offset_s for p in pieces
    ]
    return Stamps(np.concatenate(walls, axis=1), np.concatenate(offsets))


@functools.lru_cache(maxsize=8192)
def read_date(text: str) -> tuple[float, ...]:
    """The midnight that starts a date, in each of DATE_ORDERS. NaN where it is no date."""
    text = unicodedata.normalize("NFKD", text[:60]).encode("ascii", "replace").decode().lower()
    text = re.sub(r"(?<=[a-z])\?", "", text)
    numbers = re.findall(r"[0-9]+", text)
    words = re.findall(r"[a-z]{3,}", text)
    months = [m for word in words if (m := _MONTH_OF.get(word[:4]) or _MONTH_OF.get(word[:3]))]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if months and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (_midnight(year, str(months[-1]), day),) * 3
    if len(numbers) != 3 or len(words) > 1 or text.count(",") > 2:
        return _NO_DATE
    a, b, c = numbers
    if len(a) == 4:
        return (_midnight(a, b, c),) * 3
    return _midnight(c, b, a), _midnight(c, a, b), _midnight(a, b, c)


def has_date(text: str) -> bool:
    """Whether a cell is a date, with or without a time."""
    text = text[:80]
    if len(text) < len("1.1.24"):
        return False
    if _RARE.search(text):
        for spelling, usual in _RESPELLINGS.items():
            text = re.sub(spelling, usual, text)
    if _NUMBER.fullmatch(text):
        return False
    match = re.match(_STAMP, text)
    return not all(map(math.isnan, read_date(match["date"] if match else text)))


def has_clock(text: str) -> bool:
    return re.search(_CLOCK, text[:80]) is not None


def _iso_stamps(cells: pa.Array) -> Stamps | None:
    """Arrow's own reading of ISO 8601, which is many times faster."""
    if pa.types.is_timestamp(cells.type):
        moments, zone = cells, cells.type.tz
    else:
        for zone in (None, "UTC"):
            try:
                # A failing cast is slow, so try it on a few cells first.
                cells[:8].cast(pa.timestamp("us", zone))
                moments = cells.cast(pa.timestamp("us", zone))
                break
            except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
                continue
        else:
            return None
    wall_s = floats(moments.cast(pa.int64())) / 1e6
    return Stamps(wall_s[None], np.zeros(len(wall_s)) if zone else None)


def _field(texts: pa.Array) -> Floats:
    texts = pc.replace_substring(texts.fill_null(""), ",", ".")
    return floats(pc.if_else(pc.equal(texts, ""), "0", texts).cast(pa.float64()))


def _tail(text: str) -> tuple[float, float]:
    """Read what follows a time: its half of the day (0, 1, -1 if none, NaN if junk) and offset."""
    text, aside = (*re.split(r"\s*[(\[]([^()\[\]]*)[)\]]$", text[:80].lower().strip()), "")[:2]
    half = re.match(r"([ap])\.?\s?m\b\.?\s*", text)
    half_day = float(half[1] == "p") if half else -1.0
    text = text[half.end() :] if half else text
    text = re.sub(r"^(?:z|[a-z]{3,4})(?=[+-][0-9]{2}:?[0-9]{2}$)", "", text)
    if not text and (aside in _OFFSET_HOURS or find_zone(aside)):
        text = aside
    if "/" in text and find_zone(text):  # the table takes the zone of its first stamp
        return half_day, math.nan
    if text in _OFFSET_HOURS:
        return half_day, _OFFSET_HOURS[text] * 3600.0
    zone = find_zone(re.sub(r"(?<=[0-9]) [a-z]+$", "", text)) if text else None
    if zone is not None and (offset := zone.utcoffset(None)) is not None:
        return half_day, offset.total_seconds()
    return (half_day if re.fullmatch("[a-z]{0,5}", text) else math.nan), math.nan


def _midnight(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return math.nan
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    try:
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * DAY_S
    except ValueError:
        return math.nan
