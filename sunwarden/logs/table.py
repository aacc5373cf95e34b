"""What the reader needs of a table, whatever kind of file holds it."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sunwarden.logs.log import Ints, Mask
from sunwarden.logs.remarks import Remarks

HEAD_ROWS = 300


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Chunk(NamedTuple):
    """Some rows: the line of each, and an Arrow array for each column that was asked for."""

    lines: Ints
    columns: dict[int, pa.Array]

    def only(self, rows: Mask) -> "Chunk":
        keep = pa.array(rows)
        return Chunk(self.lines[rows], {i: cells.filter(keep) for i, cells in self.columns.items()})


class Table(Protocol):
    """`head` is the first rows that are not blank, as trimmed text."""

    name: str
    head: list[Row]

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        """Read some columns of the rows below `header`, the last of the header's rows."""


def title_of(name: str) -> str:
    """What a table is called: its sheet, or else its file without folder and endings."""
    if sheet := re.search(r" \[(.*)\]$", name):
        return sheet[1]
    return re.sub(r"(\.[A-Za-z0-9]{2,5}){1,2}$", "", re.split(r"[/\\]", name)[-1])


def as_text(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(cells.cast(pa.string()).fill_null(""))


def text_chunk(lines: list[int], rows: list[list[str]], columns: Sequence[int]) -> Chunk:
    """Make a chunk of rows that hold just the cells of `columns`."""
    arrays = {c: pa.array([row[i] for row in rows], pa.string()) for i, c in enumerate(columns)}
    return Chunk(np.array(lines, np.int32), arrays)
