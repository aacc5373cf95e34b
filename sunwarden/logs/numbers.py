"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
import zlib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.log import Floats, Mask
from sunwarden.logs.names import direction, parse_name
from sunwarden.logs.quantities import OUTWARD, Unit, unit_key

BLANKS = ("", "-", "--", "na", "n/a", "nan", "null", "none", "unavailable", "unknown")
_FLAGS = dict.fromkeys(("1", "yes", "on", "true", "allowed", "enabled"), 1.0)
_FLAGS |= dict.fromkeys(("0", "no", "off", "false", "not allowed", "disabled"), 0.0)
DISCHARGING, CHARGING = -0.5, 0.5
"""A status's codes for those words. Any other is a whole number."""
_LARGEST = 1e30
_SPELLED = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+])? ?(?P<digits>[0-9][0-9.,' ]*|[.,][0-9]+)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?(?P<minus>-)? ?(?P<unit>[^\d()]*)(?(open)\))"
)
_GROUPED = {mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:[{mark}' ][0-9]{{3}})+") for mark in ".,"}
_ONE_MARK = re.compile(r"[-+(]?([0-9]*)([.,])([0-9]+)(?![0-9.,:/])")


class Numbers(NamedTuple):
    """`values` is NaN where a cell is blank, and where it is `unreadable`."""

    values: Floats
    unreadable: Mask


class Spelled(NamedTuple):
    value: float
    unit: str


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Find the decimal mark by the cells in which it cannot be grouping thousands."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = _ONE_MARK.match(cell)
        if match and not _GROUPED[match[2]].fullmatch("".join(match.groups())):
            votes[match[2]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def read_number(text: str, decimal: str | None = None) -> Spelled | None:
    """Read one cell, such as `1 234,5`, `(3.2)` or `12.6 V`. None if it is no number.

    A lone mark is a decimal mark, unless it may group thousands and `decimal` is the other one.
    """
    text = unicodedata.normalize("NFKC", text[:60].replace("º", "")).strip()
    text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u2019", "'")
    match = _SPELLED.fullmatch(text.removeprefix("=").strip('"'))
    if not match:
        return None
    digits = match["digits"].strip()
    mark = max(".,", key=digits.rfind)
    is_grouping = decimal not in (None, mark) or digits.count(mark) != 1
    if is_grouping and len(set(digits) & set(".,")) < 2 and _GROUPED[mark].fullmatch(digits):
        whole, fraction = digits, ""
    else:
        whole, fraction = digits.rsplit(mark, 1) if mark in digits else (digits, "")
        if whole and not (whole.isdigit() or _GROUPED[".,"[mark == "."]].fullmatch(whole)):
            return None
    if fraction and not fraction.isdigit():
        return None
    value = float(f"0{re.sub('[^0-9]', '', whole)}.{fraction}{match['exponent'] or ''}")
    negative = match["open"] or match["minus"] or match["sign"] == "-"
    return Spelled(-value if negative else value, unit_key(match["unit"]) or match["unit"].strip())


def is_number(text: str) -> bool:
    return read_number(text) is not None


def parse_numbers(
    cells: pa.Array, decimal: str | None, unit: Unit, units: Mapping[str, Unit]
) -> Numbers:
    """Read a column that is in `unit`, but for the cells that name another of `units`."""
    plain = cells
    if pa.types.is_string(cells.type):
        cells = pc.utf8_trim_whitespace(cells)
        plain = cells = pc.if_else(pc.equal(cells, ""), None, cells)
        if decimal == ",":
            plain = pc.replace_substring(pc.replace_substring(cells, ".", "?"), ",", ".")
    try:
        values = floats(plain.cast(pa.float64()))
        odd = np.zeros(len(values), bool)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cells, plain = cells.cast(pa.string()), plain.cast(pa.string())
        is_plain = pc.match_substring_regex(plain, r"^-?[0-9]+(\.[0-9]*)?$")
        values = floats(pc.if_else(is_plain, plain, None).cast(pa.float64()))
        odd = mask(pc.invert(is_plain))
    with np.errstate(over="ignore"):
        values = values * unit.scale + unit.offset
    if odd.any():
        coded = cells.filter(pa.array(odd)).dictionary_encode()
        known = [_convert(text, decimal, unit, units) for text in coded.dictionary.to_pylist()]
        values[odd] = np.array(known)[coded.indices.to_numpy()]
    unreadable = np.abs(values) > _LARGEST
    values[unreadable] = np.nan
    return Numbers(values, unreadable)


def read_flag(text: str) -> float:
    """1 for a yes, 0 for a no, NaN for a blank, and infinity for anything else."""
    text = re.sub(r"^(chg|dsg) |(?<=^[01])[.,]0+$", "", text.strip().lower())  # a JK's "CHG ON"
    return math.nan if text in BLANKS else _FLAGS.get(text, math.inf)


def parse_flags(cells: pa.Array) -> Numbers:
    coded = cells.cast(pa.string()).fill_null("").dictionary_encode()
    values = np.array([*map(read_flag, coded.dictionary.to_pylist())])[coded.indices.to_numpy()]
    unreadable = np.isinf(values)
    return Numbers(np.where(unreadable, np.nan, values), unreadable)


def read_way(text: str) -> float | None:
    """DISCHARGING or CHARGING, if a cell says so."""
    name = parse_name(text)
    if (
        len(name.words) > 2
        or name.words & {"not", "no", "on", "off"}
        or not (way := direction(name))
    ):
        return None
    return DISCHARGING if way == OUTWARD else CHARGING


def parse_codes(cells: pa.Array) -> Floats:
    """A number for each state that a status takes."""
    coded = pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null("")).dictionary_encode()
    codes = [
        math.nan
        if text.lower() in set(BLANKS) - {"-"}
        else read_way(text) or zlib.crc32(text.encode())
        for text in coded.dictionary.to_pylist()
    ]
    return floats(pa.array(codes, pa.float64()).take(coded.indices))


def floats(array: pa.Array) -> Floats:
    """An Arrow array as a new NumPy array, NaN where null."""
    return np.array(array.to_numpy(zero_copy_only=False), np.float64)


def mask(array: pa.Array) -> Mask:
    return np.asarray(array.fill_null(False).to_numpy(zero_copy_only=False), np.bool_)


def _convert(text: str, decimal: str | None, unit: Unit, units: Mapping[str, Unit]) -> float:
    """NaN for a blank, and infinity for what is unreadable."""
    if text.lower() in BLANKS:
        return math.nan
    number = read_number(text, decimal)
    if number is None or (number.unit and number.unit not in units):
        return math.inf
    unit = units.get(number.unit, unit)
    return number.value * unit.scale + unit.offset
