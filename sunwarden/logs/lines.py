"""Text that no separator parts: JSON Lines, devices' replies, named values and aligned columns."""

import io
import json
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias

from sunwarden.base.errors import InputError
from sunwarden.logs.delimited import MAX_LINE_CHARS
from sunwarden.logs.documents import flattened
from sunwarden.logs.header import is_data
from sunwarden.logs.held import HeldTable, Record
from sunwarden.logs.names import role
from sunwarden.logs.sources import Source
from sunwarden.logs.table import Row
from sunwarden.logs.vocabulary import LINE_FORMATS, LineFormat

MAX_BYTES = 256 * 2**20
_LONGEST_RECORD = 2_000
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_CLOCK = r"\d\d?:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?[AP]M)?(?:Z|[+-]\d\d:?\d\d)?"
_TIME = re.compile(rf"{_DATE}[T _,;\t]+{_CLOCK}|^\W?(?:{_CLOCK}|\d{{10,19}}(?:\.\d+)?)")
_PAIR = re.compile(
    r"([^\W\d][\w ./()\[\]%°]{0,60}?) ?[=:] *"
    r"(?:([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?:[iu]\b|( ?(?:[mk]?[VAW]|°?[CF]|%)(?![\w=:])))?"
    r"((?:[ ,/]+[-+]?\d+(?:\.\d+)? ?(?:[mk]?[VAW]|°?[CF]|%)(?![\w=:]))*)"
    r'|"([^"]*)"|(\w+)\b(?![\w ]{0,30}[=:] *[-+]?\d))'
)
_FURTHER = re.compile(r"[-+]?[\d.]+ ?([^\s\d,/]+)")
_RULE = re.compile(r"[-=+ ]+")
_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_STAMP_OR_WORD = re.compile(rf"{_DATE} {_CLOCK}(?!\S)|\S+")

Parser: TypeAlias = Callable[[str], Mapping[Any, Any] | None]
"""Gives a line's values: none if it has nothing to say, and None if it is damaged."""


def json_lines(source: Source, encoding: str, head: list[str]) -> HeldTable | None:
    """An object on each line, perhaps after a time and a topic."""
    if 2 * sum(bool(_object(line)) for line in head) > max(len(head), 2):
        return _table(source, encoding, "JSON Lines", _object)
    return None


def listed_format(source: Source, encoding: str, head: list[str]) -> HeldTable | None:
    for form in LINE_FORMATS:
        parse = partial(_by_pattern, form)
        if 4 * sum(bool(parse(line)) for line in head) > len(head):
            return _table(source, encoding, form.title, parse)
    return None


def aligned_columns(source: Source, encoding: str, head: list[str]) -> HeldTable | None:
    """Columns padded with blanks, in which a name or a time may hold one and a cell be empty."""
    head = [
        re.sub(r"^#", " ", line.expandtabs()) for line in head[:40] if len(line) < _LONGEST_RECORD
    ]
    named = [len({role(word) for word in line.split()} - {""}) for line in head]
    at = named.index(max(named)) if head else 0
    rows = [Row(0, line.split()) for line in head[at + 1 :]]
    if not any(map(is_data, rows)) or named[at] < 2 or re.search(r"\S[,;|]\S", head[at]):
        return None
    titles, below = head[at], "".join(head[at + 1 : at + 2])
    spans = [m.span() for m in _WORD.finditer(below)] if _RULE.fullmatch(below) else []
    if len(spans) < 2:
        spans = [m.span() for m in _PHRASE.finditer(titles)]
        cells = max(len(_STAMP_OR_WORD.findall(line)) for line in head[at:][-10:])
        if len(spans) < cells == len(titles.split()):
            spans = [m.span() for m in _WORD.finditer(titles)]
    names = list(_placed(titles, spans, _WORD).values())
    if len(set(names)) < max(len(spans), 2):
        return None
    above = {tuple(line.lstrip("#").split()) for line in head[: at + 1]}

    def parse(line: str) -> dict[str, str] | None:
        if _RULE.fullmatch(line) or tuple(line.lstrip("#").split()) in above:
            return {}
        if len(line) > _LONGEST_RECORD:
            return None
        cells = _placed(line.expandtabs(), spans, _STAMP_OR_WORD)
        return {name: cells.get(place, "") for place, name in enumerate(names)}

    return _table(source, encoding, "aligned columns", parse)


def _placed(line: str, spans: list[tuple[int, int]], word: re.Pattern[str]) -> dict[int, str]:
    """Put each word under the span that it overlaps most, or lies nearest to."""
    words = list(word.finditer(line))
    if len(words) == len(spans):
        return dict(enumerate(found[0] for found in words))
    cells: dict[int, str] = {}
    for found in words:
        overlaps = [min(found.end(), end) - max(found.start(), start) for start, end in spans]
        place = overlaps.index(max(overlaps))
        cells[place] = f"{cells.get(place, '')} {found[0]}".lstrip()
    return cells


def _object(line: str) -> dict[str, Any] | None:
    before, brace, rest = line.partition("{")
    if not brace:
        return None if line.strip("[], \t") else {}
    try:
        values = flattened(json.loads(brace + rest.rstrip(",] \t")))
    except (ValueError, RecursionError):
        return None
    time = _TIME.search(before[:_LONGEST_RECORD])
    return {"time": time[0].lstrip("[(")} | values if time else values


def _by_pattern(form: LineFormat, line: str) -> dict[str, str] | None:
    if len(line) > _LONGEST_RECORD:
        return None
    time = ""
    if "<time>" not in form.pattern and (stamp := _TIME.search(line)):
        time, line = stamp[0].lstrip("[("), line[: stamp.start()] + ";" + line[stamp.end() :]
    if not (found := re.search(form.pattern, line)):
        return None if re.search(r"\w", line) else {}
    groups = found.groupdict()
    values = {"time": time} if (time := groups.get("time", time)) else {}
    fields = groups.get("fields", "").split()
    values |= {name: fields[int(number) - 1] for number, name in (form.columns or {}).items()}
    for name, number, unit, further, *text in _PAIR.findall(groups.get("pairs", "")):
        name = f"{groups.get('series', '')} {name}".strip()
        if not further:
            values.setdefault(name, "".join([number, unit, *text]))
            continue
        # As in `Battery: 12.6V -3.2A`, where only their units tell the values apart
        for each in _FURTHER.finditer(f"{number}{unit} {further}"):
            values.setdefault(f"{name} ({each[1]})", each[0])
    return values


def _table(source: Source, encoding: str, kind: str, parse: Parser) -> HeldTable:
    check_size(source, MAX_BYTES, kind)
    return HeldTable(source.name, kind, _records(source, encoding, parse))


def check_size(source: Source, most_bytes: int, kind: str) -> None:
    if source.is_larger_than(most_bytes):
        cause = f"is larger than the limit of {most_bytes / 2**20:g} MiB for {kind}; split it"
        raise InputError(source.name, cause)


def _records(source: Source, encoding: str, parse: Parser) -> Iterator[Record]:
    with source.open() as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARS), ""), 1):
            if line := line.replace("\0", "").replace("\ufeff", "").rstrip():
                yield number, parse(line)
