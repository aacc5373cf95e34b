"""Long tables, with a row for each value of each series, such as Home Assistant's histories."""

import posixpath
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.header import Column, Format, Header, is_data, squeeze
from sunwarden.logs.names import is_elsewhere, is_of_battery, is_unit, parse_name, role
from sunwarden.logs.numbers import is_number, mask
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.stamps import has_clock, has_date
from sunwarden.logs.table import Chunk, Row, Table, as_text, title_of
from sunwarden.logs.vocabulary import LONG, WORDS

MOST_ENTITIES = 5000


def with_series_named(table: Table, header: Header) -> tuple[Table, Header]:
    """Where a table has one column of values, find what says which series each is of.

    That is other columns, a line above each series, or else the table's own name.
    """
    if header.format is not Format.PLAIN or any(
        role(c.title) == "voltage_v" for c in header.columns
    ):
        return table, header
    untimed = [c for c in header.columns if c.samples and not _is_time(c)]
    numeric = [column for column in untimed if any(map(is_number, column.samples))]
    varied = [column for column in numeric if len(set(column.samples)) > 1]
    numeric = varied if len(varied) == 1 and not any(role(c.title) for c in numeric) else numeric
    named = (header.named(name) for name in LONG["value"])
    value = next((c for c in named if c and c.samples), numeric[0] if len(numeric) == 1 else None)
    if (
        value is None
        or role(value.title)
        or is_elsewhere(value.name)
        or len(untimed) == len(header.columns)
    ):
        return table, header
    texts = [c for c in untimed if c != value and not all(map(is_unit, c.samples))]
    series = [
        c for name in (*LONG["owner"], *LONG["series"]) for c in texts if squeeze(c.title) == name
    ]
    if not any(role(cell) for column in series for cell in column.samples):
        series += [c for c in texts if c not in series and any(map(role, c.samples))]
    series = series or [c for c in texts if not any(map(is_number, c.samples))][:3]
    unit = header.named(*LONG["unit"])
    if unit and series and parse_name(series[0].samples[0]).words <= WORDS["battery"]:
        series.append(unit)  # which alone tells the voltage from the current
    first = next((row for row in table.head if row.line > header.last_row.line), Row(0, [""]))
    if not series and first.cells[0] and not any(first.cells[1:]) and not is_data(first):
        series = [Column(len(header.columns), "series")]
        table = _Sections(table, series[0].index, value.index)
    if series:
        long = replace(header, format=Format.CHANGES, series=tuple(series), value=value)
        return table, replace(long, score=max(header.score, 3))
    if role(title := title_of(table.name)) not in ("", "time"):
        columns = [replace(c, title=title) if c == value else c for c in header.columns]
        return table, replace(header, columns=columns, score=2)
    return table, header


def _is_time(column: Column) -> bool:
    first = column.samples[:3]
    if role(column.title) == "time" or any(map(has_date, first)) or any(map(has_clock, first)):
        return True
    return not column.title and all(cell.isdigit() and len(cell) >= 10 for cell in first)


class _Sections:
    """A table in which a line names each series, seen as if a column at `index` did."""

    def __init__(self, table: Table, index: int, value_index: int) -> None:
        self.name, self.head = table.name, table.head
        self._table, self._index, self._value_index = table, index, value_index

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        last = pa.array([""])
        for chunk in self._table.chunks(range(self._index), header, remarks):
            first = as_text(chunk.columns[0])
            is_name = pc.and_(
                pc.match_substring_regex(first, r"^\pL"),
                pc.equal(as_text(chunk.columns[self._value_index]), ""),
            )
            names = pc.fill_null_forward(pa.concat_arrays([last, pc.if_else(is_name, first, None)]))
            last, cells = names[-1:], chunk.columns | {self._index: names[1:]}
            yield Chunk(chunk.lines, {i: cells[i] for i in columns}).only(~mask(is_name))


class JoinedTable:
    """Histories with the same header as one, for when each entity was exported by itself."""

    def __init__(self, tables: Sequence[Table]) -> None:
        self.name = f"{tables[0].name} or one of the {len(tables) - 1} read with it"
        self.head = max((table.head for table in tables), key=len)
        self._tables = tables

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        for table in self._tables:
            yield from table.chunks(columns, header, remarks)


class History:
    """Where a history's rows hold the entity, its state and perhaps its unit."""

    def __init__(self, header: Header) -> None:
        assert header.value
        self._header, self._state = header, header.value
        self._unit = header.named(*LONG["unit"])
        self.columns = [column for column in (*header.series, self._state, self._unit) if column]

    def entities(self, table: Table) -> list[Column]:
        """Describe each entity as if it were a column."""
        found: dict[str, Column] = {}
        indices = sorted({column.index for column in self.columns})
        for chunk in table.chunks(indices, self._header.last_row, Remarks()):
            names = self.names(chunk)
            for name in names.unique().to_pylist():
                if name and name not in found and len(found) < MOST_ENTITIES:
                    found[name] = self._describe(name, chunk, pc.equal(names, name))
        # The start that all topics share, such as a program's name, tells none from another.
        shared = posixpath.commonpath(
            [posixpath.dirname(name.strip("/")) for name in found] or [""]
        )
        if is_of_battery(parse_name(shared)):
            return list(found.values())
        return [replace(c, title=c.title.removeprefix(f"{shared}/")) for c in found.values()]

    def names(self, chunk: Chunk) -> pa.Array:
        texts = [as_text(chunk.columns[column.index]) for column in self._header.series]
        if len(texts) == 1:
            return texts[0]
        return pc.utf8_trim_whitespace(pc.binary_join_element_wise(*texts, " "))

    def states(self, chunk: Chunk, entity: Column) -> pa.Array:
        """One entity's states, null on the others' rows. A changed unit is put after its state."""
        states = as_text(chunk.columns[self._state.index])
        if self._unit:
            units = as_text(chunk.columns[self._unit.index])
            is_number = pc.match_substring_regex(states, "[0-9]$")
            changed = pc.and_(pc.not_equal(units, entity.unit_text), is_number)
            states = pc.if_else(changed, pc.binary_join_element_wise(states, units, " "), states)
        return pc.if_else(pc.equal(self.names(chunk), entity.entity), states, None)

    def _describe(self, name: str, chunk: Chunk, mine: pa.Array) -> Column:
        def first(column: Column) -> list[str]:
            return list(as_text(chunk.columns[column.index].filter(mine)[:40]).to_pylist())

        return Column(
            self._state.index,
            name.removeprefix("sensor."),
            unit_text=next(filter(None, first(self._unit)), "") if self._unit else "",
            code=name,
            entity=name,
            samples=tuple(first(self._state)),
        )
