"""A table of sites, as people save it. A bad shape refuses the table; a bad cell, only its site."""

import io
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from sunwarden.api.sites_job import FILES, Site
from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import MAX_TEXT_BYTES, decode_text, read_bytes
from sunwarden.logs.binary import sheet_tables
from sunwarden.logs.delimited import SEPARATORS, DelimitedTable
from sunwarden.logs.numbers import BLANKS, decimal_mark, read_number
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.sources import ZIP_MAGIC, Source
from sunwarden.logs.stamps import read_date
from sunwarden.logs.table import HEAD_ROWS, Row, Table, as_text

MOST_SITES = 10_000
NAMEPLATE = ("chemistry", "volts", "capacity_ah")
REQUIRED = ("site", "logs", *NAMEPLATE)
UNITS = {"volts": "V", "capacity_ah": "Ah", "rated_hours": "h"}
ALIASES = {
    "site": ("name", "sitename"),
    "logs": ("log", "logfile", "logfiles"),
    "volts": ("voltsv", "voltage", "voltagev"),
    "capacity_ah": ("capacity",),
    "columns": ("column",),
}
"""Other headings, without their spaces and marks. A column's own name comes first."""

_WORKBOOK_MAGIC = (*ZIP_MAGIC, b"\xd0\xcf\x11\xe0")
_BLANKS = set(BLANKS) - {"none"}  # which says that a log lacks a column
_ORDERS = ("dmy", "mdy")
_FOOTER = re.compile(r"(#|```).*|(grand |sub)?totals?:?|sum", re.IGNORECASE)

Cells = dict[str, str]


def read_sites(path: Path, defaults: Mapping[str, Any]) -> tuple[list[Site], list[str]]:
    """The sites, and what was passed over. Raises InputError.

    Each key of `defaults` may be a column. Its value, unless None, stands for a blank cell.
    """
    known = ["site", "logs", *defaults]
    given = {key: value for key, value in defaults.items() if value not in (None, {})}
    given |= {
        k: str(Path(given[k]).absolute()) for k in FILES if given.get(k, "default") != "default"
    }
    table, header, places = _find_header(path, known)
    problems = [
        Problem(f"line {header.line}", f"has no column {key!r}")
        for key in REQUIRED
        if key not in places and key not in given
    ]
    problems += [
        Problem(f"line {header.line}", f"has {len(found)} columns for {key!r}")
        for key, found in places.items()
        if len(found) > 1
    ]
    notes = list(_ignored(header, places, known))
    rows = _rows(table, header, {key: found[0] for key, found in places.items()}, problems, notes)
    problems += _name_problems(rows) if "site" in places else ()
    if problems or not rows:
        raise InputError(path, problems or "lists no site under its header")
    spelling, folder = _Spelling(list(rows.values())), path.absolute().parent
    return [_site(line, cells, given, spelling, folder) for line, cells in rows.items()], notes


def _tables(path: Path) -> Iterator[Table]:
    """Each sheet of a workbook, or a text as each separator would part it."""
    content = read_bytes(path, MAX_TEXT_BYTES)
    if content.startswith(_WORKBOOK_MAGIC):
        yield from sheet_tables(Source(str(path), len(content), lambda: io.BytesIO(content)))
        return
    text = re.sub(r"\r+\n?", "\n", decode_text(content)).replace("\ufeff", "") + "\n"
    plain = text.encode(errors="replace")
    source = Source(str(path), len(plain), lambda: io.BytesIO(plain))
    for separator in (*SEPARATORS, " "):
        yield DelimitedTable(source, "utf-8", separator, text.split("\n", HEAD_ROWS)[:HEAD_ROWS])


def _find_header(path: Path, known: Sequence[str]) -> tuple[Table, Row, dict[str, list[int]]]:
    """The first row that names most of the columns, and where it has each."""
    found = ((table, row, _places(row, known)) for table in _tables(path) for row in table.head)
    best = max(found, key=lambda each: len(each[2].keys() & REQUIRED), default=None)
    if best is None or len(best[2].keys() & REQUIRED) < 2:
        cause = f"is no table of sites: it needs a header with the columns {', '.join(REQUIRED)}"
        raise InputError(path, cause)
    return best


def _places(row: Row, known: Sequence[str]) -> dict[str, list[int]]:
    by_heading: dict[str, list[int]] = {}
    for place, cell in enumerate(row.cells):
        by_heading.setdefault(_squeezed(cell), []).append(place)
    places: dict[str, list[int]] = {}
    for key in known:
        for heading in (_squeezed(key), *ALIASES.get(key, ())):
            if heading in by_heading:
                places.setdefault(key, by_heading[heading])
    return places


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading[:80].lower())


def _ignored(header: Row, places: Mapping[str, list[int]], known: Sequence[str]) -> Iterator[str]:
    used = {place for found in places.values() for place in found}
    others = [cell for place, cell in enumerate(header.cells) if cell and place not in used]
    if others:
        spare = [key for key in known if key not in places]
        close = [
            key for cell in others[:50] for key in get_close_matches(cell.lower(), spare, 1, 0.75)
        ]
        hint = f"; did you mean {listed(close)}?" if close else "."
        yield f"These columns are not used: {listed(others)}{hint}"


def _rows(
    table: Table, header: Row, places: Mapping[str, int], problems: list[Problem], notes: list[str]
) -> dict[int, Cells]:
    """The cells that are filled, by line."""
    remarks, rows = Remarks(), {}
    headings = {key: header.cells[place] for key, place in places.items()}
    for chunk in table.chunks(list(places.values()), header, remarks):
        columns = (as_text(chunk.columns[place]).to_pylist() for place in places.values())
        for line, *texts in zip(chunk.lines.tolist(), *columns, strict=True):
            named = zip(places, texts, strict=True)
            cells = {k: t for k, t in named if t and (k == "site" or t.lower() not in _BLANKS)}
            if not cells or cells == headings:
                continue
            if "logs" not in cells and _FOOTER.fullmatch(next(iter(cells.values()))):
                notes.append(f"Line {line} is a remark or a total, and no site.")
            else:
                rows[line] = cells
            if len(rows) > MOST_SITES:
                raise InputError(table.name, f"has more sites than the limit of {MOST_SITES:,}")
    for remark in remarks.warnings:
        if remark.kind is Kind.MALFORMED_ROW:
            more = f", as do {remark.count - 1} later" * (remark.count > 1)
            cause = f"has more cells than the header{more}; quote a cell that holds the separator"
            problems.append(Problem(f"line {remark.line}", cause))
    return rows


def _name_problems(rows: Mapping[int, Cells]) -> Iterator[Problem]:
    first: dict[str, int] = {}
    for line, cells in rows.items():
        if not (name := cells.get("site")):
            yield Problem(f"line {line}", "has no name under 'site'")
        elif first.setdefault(name, line) != line:
            cause = f"{quoted(name)} is on line {first[name]} too; give each bank its own name"
            yield Problem(f"line {line}", cause)


class _Spelling:
    """How one table writes its numbers and dates, as far as its own cells show."""

    def __init__(self, rows: Collection[Cells]) -> None:
        numbers = [cells[key] for cells in rows for key in UNITS if key in cells]
        # No bank has thousands of volts, so any mark among those is the decimal one.
        marks = (mark for cells in rows for mark in ".," if mark in cells.get("volts", ""))
        self._decimal = decimal_mark(numbers) or next(marks, None)
        dates = [_dates(cells["installed"]) for cells in rows if "installed" in cells]
        self._orders = {order for found in dates if len(found) == 1 for order in found}

    def number(self, text: str, unit: str) -> float:
        found = {read_number(text, mark) for mark in self._decimal or ".,"}
        values = sorted(n.value for n in found if n and n.unit.lower() in ("", unit.lower()))
        if not values:
            raise ValueError(f"{quoted(text)} is no number of {unit}")
        if len(values) > 1:
            raise ValueError(f"{quoted(text)} may be {values[0]:g} or {values[1]:g}; write which")
        return values[0]

    def day(self, text: str) -> date:
        found = _dates(text)
        if len(found) > 1 and len(self._orders) == 1:
            found = {order: found[order] for order in self._orders}
        days = sorted(set(found.values()))
        if not days:
            raise ValueError(f"{quoted(text)} is no date such as 2021-06-30")
        if len(days) > 1:
            raise ValueError(f"{quoted(text)} may be {days[0]} or {days[1]}; write which")
        return days[0]


def _dates(text: str) -> dict[str, date]:
    """What a cell says if its day comes first, and if its month does."""
    if re.fullmatch(r"[3-5]\d{4}", text):  # a spreadsheet's count of days, from 1982 on
        return dict.fromkeys(_ORDERS, date(1899, 12, 30) + timedelta(int(text)))
    midnights = read_date(re.split(r"[ T]\d{1,2}:\d\d", text)[0])
    return {
        order: datetime.fromtimestamp(time_s, UTC).date()
        for order, time_s in zip(_ORDERS, midnights, strict=False)
        if not math.isnan(time_s)
    }


def _site(
    line: int, cells: Cells, given: Mapping[str, Any], spelling: _Spelling, folder: Path
) -> Site:
    keywords, faults = dict(given), []
    for key, text in cells.items():
        try:
            if key in UNITS:
                keywords[key] = spelling.number(text, UNITS[key])
            elif key == "installed":
                keywords[key] = spelling.day(text)
            elif key == "columns":
                keywords[key] = given.get(key, {}) | _signals(text)
            else:
                keywords[key] = text
        except ValueError as error:
            faults.append(f"{key}: {error}")
    faults += [f"{key}: is blank" for key in REQUIRED if key not in cells and key not in given]
    name, logs = keywords.pop("site"), keywords.pop("logs", "")
    fault = f"line {line}: {'; '.join(faults)}" if faults else None
    return Site(name, folder, logs, keywords, fault)


def _signals(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in re.split(r"[;\n]", text) if part.strip()]
    columns = {signal.strip(): column.strip() for signal, _, column in pairs}
    if len(columns) < len(pairs) or not all(columns.values()):
        raise ValueError(f"cannot read {quoted(text)}; write it as load_a=NAME; ambient_c=NAME")
    return columns
