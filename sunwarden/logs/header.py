"""Find a table's header, and recognise the program that wrote it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import tzinfo
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

from sunwarden.logs.names import Name, is_unit, parse_name, role
from sunwarden.logs.numbers import read_number
from sunwarden.logs.options import LogOptions, find_zone
from sunwarden.logs.quantities import QUANTITIES, STUDER_CODE, UNIT_KEYS, unit_key
from sunwarden.logs.stamps import has_clock, has_date
from sunwarden.logs.table import Row
from sunwarden.logs.vocabulary import LONG

_VRM_DEVICE = re.compile(r".*\S\s*\[[0-9]+\]")
_VRM_MONITORS = ("batterymonitor", "smartshunt", "lynx", "bms", "bmv")
_VRM_ZONE = re.compile(r"(.*?)\s*\(((?:UTC|GMT)?[+-][0-9]{2}:[0-9]{2})\)", re.IGNORECASE)
_LONG_NAMES = frozenset({*LONG["series"], *LONG["value"]})


class Format(StrEnum):
    PLAIN = "a plain table"
    VRM = "a Victron VRM export"
    STUDER = "a Studer daily log"
    CHANGES = "a long table, with a row for each value of each series"


@dataclass(frozen=True)
class Column:
    """A column, or in a history of changes one `entity`. `samples` are its first filled cells.

    `own_number` is its label in a pandas table whose columns are numbered.
    """

    index: int
    title: str
    group: str = ""
    unit_text: str = ""
    code: str = ""
    entity: str | None = None
    samples: tuple[str, ...] = field(default=(), compare=False)
    own_number: str = ""

    @property
    def number(self) -> str:
        return self.own_number or str(self.index + 1)

    @property
    def label(self) -> str:
        return f"{self.group} {self.title}".strip() or f"column {self.number}"

    @cached_property
    def name(self) -> Name:
        words, unit = parse_name(self.title if _VRM_DEVICE.fullmatch(self.group) else self.label)
        in_cells = [n.unit for n in map(read_number, self.samples[:1]) if n and n.unit in UNIT_KEYS]
        stated = [unit_key(self.unit_text)] * is_unit(self.unit_text)
        return Name(words, unit or next(iter([*stated, *in_cells]), ""))

    @property
    def is_vrm_monitor(self) -> bool:
        return any(name in squeeze(self.group) for name in _VRM_MONITORS)

    @property
    def is_vrm_system(self) -> bool:
        return squeeze(self.group).startswith("systemoverview")

    @property
    def full_name(self) -> Name:
        """With the words of a VRM device too, which its owner may have named for its place."""
        return Name(self.name.words | parse_name(self.group).words, self.name.unit)


@dataclass(frozen=True)
class Header:
    """`rows` are the header's own. `score` counts the kinds of column that they name.

    In a long table, the `series` columns together say what the `value` column holds.
    """

    format: Format
    rows: list[Row]
    columns: list[Column]
    score: int
    zone: tzinfo | None = None
    series: tuple[Column, ...] = ()
    value: Column | None = None

    @property
    def last_row(self) -> Row:
        """The header's last line, with the cells of its widest."""
        cells = max((row.cells for row in self.rows), key=len, default=[""] * len(self.columns))
        return Row(self.rows[-1].line if self.rows else 0, cells)

    @property
    def is_own(self) -> bool:
        """Whether Sunwarden wrote the table."""
        return {"battery", "voltage_v", "current_a"} <= {column.title for column in self.columns}

    def named(self, *names: str) -> Column | None:
        """The first column to have one of `names`, in their order."""
        by_name = {squeeze(column.title): column for column in reversed(self.columns)}
        return next((by_name[name] for name in names if name in by_name), None)


def squeeze(name: str) -> str:
    """Reduce a name to what matters when a user types it."""
    return re.sub(r"[\W_]+", "", name.casefold())


def find_header(head: list[Row], options: LogOptions) -> Header:
    return _studer(head) or _vrm(head) or _plain(head, options)


def _studer(head: list[Row]) -> Header | None:
    """Names, then codes such as I7030, then each column's phase or device number."""
    for at, row in enumerate(head[1:20], 1):
        codes = [cell for cell in row.cells if STUDER_CODE.fullmatch(cell)]
        if len(codes) >= 2 and 2 * len(codes) > sum(map(bool, row.cells)):
            end = at + 1 + any(not any(map(has_date, r.cells)) for r in head[at + 1 : at + 2])
            columns = _columns(head[end:], head[at - 1], code=row)
            return Header(Format.STUDER, head[at - 1 : end], columns, len(QUANTITIES))
    return None


def _vrm(head: list[Row]) -> Header | None:
    """Devices, then the time zone and the names, then in newer exports the units."""
    for at, (devices, names) in enumerate(pairwise(head[:21])):
        keys = [squeeze(cell) for cell in devices.cells]
        if "timestamp" not in keys or has_date(names.cell(keys.index("timestamp"))):
            continue
        time = keys.index("timestamp")
        stated = _VRM_ZONE.fullmatch(names.cell(time))
        if not (stated or any(map(_VRM_DEVICE.fullmatch, devices.cells))) or is_data(names):
            continue
        zone = (find_zone(stated[1]) or find_zone(stated[2])) if stated else None
        units = [row for row in head[at + 2 : at + 3] if not is_data(row)]
        rows = [devices, names, *units]
        titles = [devices.cell(time) if i == time else c for i, c in enumerate(names.cells)]
        groups = ["" if i == time else cell for i, cell in enumerate(_spread(devices, names))]
        columns = _columns(head[at + len(rows) :], Row(0, titles), Row(0, groups), *units)
        zone = zone or find_zone(names.cell(time))
        return Header(Format.VRM, rows, columns, len(QUANTITIES), zone)
    return None


def _plain(head: list[Row], options: LogOptions) -> Header:
    """The row that names most kinds of column, with units below it and groups above it."""
    given = {squeeze(c) for c in (options.time_column, *map(options.column, QUANTITIES)) if c}
    first_run = next((i for i in range(len(head)) if _is_body(head[i : i + 30])), len(head))
    scores = [_score(row, given) for row in head[: first_run + 30]]
    if not any(scores):
        data = next((at for at, row in enumerate(head) if is_data(row)), 0)
        if data == 0:
            width = max((len(row.cells) for row in head), default=0)
            return Header(Format.PLAIN, [], _columns(head, Row(0, [""] * width)), 0)
        scores[data - 1] = 1
    at = scores.index(max(scores))
    if at and _is_units(head[at]) and _is_beside(head[at - 1], head[at]):
        at -= 1
    names = head[at]
    units = [row for row in head[at + 1 : at + 2] if _is_units(row)]
    groups = Row(0, [])
    repeats = [n for cell, n in Counter(names.cells).items() if n > 1 and role(cell)]
    if at and repeats and not is_data(head[at - 1]):
        groups = Row(0, _spread(head[at - 1], names))
    body = head[at + 1 + len(units) :]
    # Some programs give their last column, the time, no name.
    unnamed = [""] * bool(body and has_date(body[0].cell(len(names.cells))))
    columns = _columns(body, Row(names.line, [*names.cells, *unnamed]), groups, *units)
    return Header(Format.PLAIN, [names, *units], columns, max(scores))


def _score(row: Row, given: set[str]) -> int:
    if is_data(row):
        return 0
    kinds = set()
    for cell in filter(None, row.cells):
        key = squeeze(cell)
        kinds.add(key if key in given or key in _LONG_NAMES else role(cell))
        kinds.add("cell" if re.fullmatch(r"v?cell\d+(mv)?", key) else "")
    return len(kinds - {""})


def _is_value(cell: str) -> bool:
    if not any(map(str.isdigit, cell[:12])):
        return False
    number = read_number(cell)
    is_number = number is not None and (not number.unit or is_unit(number.unit))
    return is_number or has_date(cell) or has_clock(cell[:9])


def is_data(row: Row) -> bool:
    """Whether a row holds a date or, for the most part, numbers."""
    filled = [cell for cell in row.cells if cell][:24]
    if any(cell[0].isdigit() and has_date(cell) for cell in filled[:3]):
        return True
    return 3 * sum(map(_is_value, filled)) >= max(len(filled), 1)


def _is_body(rows: list[Row]) -> bool:
    """Whether the table has begun for certain: a list of settings is only two cells wide."""
    return all(len(row.cells) > 2 and is_data(row) for row in rows[::6])


def _is_units(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    is_short = all(len(cell) <= 6 or is_unit(cell) or not role(cell) for cell in filled)
    return is_short and any(map(is_unit, filled)) and not any(map(_is_value, filled))


def _is_beside(above: Row, row: Row) -> bool:
    """Whether `above` has a name over each cell of `row`."""
    return not is_data(above) and all(above.cell(i) for i, c in enumerate(row.cells) if c)


def _spread(groups: Row, names: Row) -> list[str]:
    """Repeat a merged cell's text over the columns that it covers."""
    spread = [""]
    for index in range(len(names.cells)):
        spread.append(groups.cell(index) or spread[-1])
    return spread[1:]


def _columns(
    data: list[Row],
    names: Row,
    groups: Row | None = None,
    units: Row | None = None,
    code: Row | None = None,
) -> list[Column]:
    groups, units, code = (row or Row(0, []) for row in (groups, units, code))
    sampled = data[:40] + data[40::10]
    return [
        Column(
            index,
            title,
            groups.cell(index),
            units.cell(index),
            code.cell(index),
            samples=tuple(filter(None, (row.cell(index) for row in sampled))),
        )
        for index, title in enumerate(names.cells)
    ]
