"""Tables in which one cell lists several values, such as all of a string's cell voltages."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.header import Column, Format, Header
from sunwarden.logs.members import MOST_MEMBERS
from sunwarden.logs.names import role
from sunwarden.logs.quantities import TEMPERATURE, VOLTAGE
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.table import Chunk, Row, Table, as_text

_BRACKETS, _BETWEEN = "[](){} ;|", r"[,;|/ ]+"
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
_MORE = rf"(?:{_BETWEEN}{_NUMBER})"
_LIST = re.compile(rf"\[ ?{_NUMBER}{_MORE}* ?\]|[({{]?{_NUMBER}{_MORE}+[)}};|]?")
_GROUPED = re.compile(r"-?[0-9]{1,3}(?:[ .][0-9]{3})*(?:,[0-9]+)?|[0-9]{1,3}(?:,[0-9]{3})+\.[0-9]+")
"""One number, with a decimal comma or a mark between its thousands."""


def with_lists_apart(table: Table, header: Header) -> tuple[Table, Header]:
    """Give each place in a list of voltages or temperatures a numbered column of its own."""
    if header.format is not Format.PLAIN:
        return table, header
    columns, places = list(header.columns), {}
    for at, column in enumerate(header.columns):
        lists = _lists(column)
        for place in range(min(max(map(len, lists), default=0), MOST_MEMBERS)):
            index = len(columns) if place else at
            places[index] = (column.index, place)
            samples = tuple(values[place] for values in lists if place < len(values))
            member = replace(column, index=index, title=f"{column.title} {place + 1}")
            columns[index : index + 1] = [replace(member, samples=samples)]
    return (_Apart(table, places), replace(header, columns=columns)) if places else (table, header)


def _lists(column: Column) -> list[list[str]]:
    is_measure = role(f"{column.title} 1") in (VOLTAGE.key, TEMPERATURE.key)
    if not (is_measure or "cell" in column.name.words):
        return []
    cells = [c for c in column.samples if _LIST.fullmatch(c) and not _GROUPED.fullmatch(c)]
    is_listed = 2 * len(cells) > len(column.samples)
    return [re.split(_BETWEEN, cell.strip(_BRACKETS)) for cell in cells] if is_listed else []


class _Apart:
    """`places` gives, for the index of each new column, that of its list and its place there."""

    def __init__(self, table: Table, places: dict[int, tuple[int, int]]) -> None:
        self.name, self.head = table.name, table.head
        self._table, self._places = table, places

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        wanted = {index: self._places[index] for index in columns if index in self._places}
        listed = {index for index, _ in wanted.values()}
        for chunk in self._table.chunks(sorted({*columns} - {*wanted} | listed), header, remarks):
            lists = {index: _split(chunk.columns[index]) for index in listed}
            cells = chunk.columns | {i: _at(lists[of], at) for i, (of, at) in wanted.items()}
            yield Chunk(chunk.lines, {index: cells[index] for index in columns})


def _split(cells: pa.Array) -> pa.Array:
    return pc.split_pattern_regex(pc.utf8_trim(as_text(cells), _BRACKETS), _BETWEEN)


def _at(lists: pa.Array, place: int) -> pa.Array:
    """Null where a list is too short."""
    return pc.list_slice(lists, place, place + 1, return_fixed_size_list=True).flatten()
