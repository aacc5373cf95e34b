"""A pandas table, read like the file that it would be saved as."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from sunwarden.base.errors import InputError
from sunwarden.logs import sources
from sunwarden.logs.binary import CHUNK_ROWS, plain
from sunwarden.logs.header import Header, find_header
from sunwarden.logs.options import LogOptions
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.table import HEAD_ROWS, Chunk, Row, as_text


class FrameTable:
    """Its names count as line 1. Its index comes first, unless that only numbers the rows."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(name, f"must be a path or a DataFrame, not {type(frame).__name__}")
        if len(frame) > sources.MAX_ROWS:
            raise sources.too_many_rows(name)
        self.name, self._rows = name, len(frame)
        indices = _indices(frame)
        self._columns = [*indices.values(), *(series.array for _, series in frame.items())]
        self.head = _titles(frame, list(indices))
        self._numbers = [] if self.head else [*indices, *map(str, frame.columns)]
        self._first_line = len(self.head) + 1
        texts = [as_text(_cells(column[:HEAD_ROWS])).to_pylist() for column in self._columns]
        rows = enumerate(zip(*texts, strict=True), self._first_line)
        self.head += [Row(line, list(cells)) for line, cells in rows if any(cells)]

    def header(self, options: LogOptions) -> Header:
        """Columns that are numbered go by the table's own numbers."""
        header = find_header(self.head, options)
        if not self._numbers:
            return header
        columns = [replace(c, own_number=self._numbers[c.index]) for c in header.columns]
        return replace(header, columns=columns)

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        for first in range(max(header.line + 1 - self._first_line, 0), self._rows, CHUNK_ROWS):
            end = min(first + CHUNK_ROWS, self._rows)
            lines = np.arange(first, end, dtype=np.int32) + self._first_line
            yield Chunk(lines, {i: _cells(self._columns[i][first:end]) for i in columns})


def _indices(frame: pd.DataFrame) -> dict[str, pd.api.extensions.ExtensionArray]:
    """The levels of the index by name. One without a name is the time, or a row's number."""
    levels = (frame.index.get_level_values(n) for n in range(frame.index.nlevels))
    return {
        "time" if level.name is None else str(level.name): level.array
        for level in levels
        if level.name not in list(frame.columns)
        and (level.name is not None or level.dtype.kind not in "iu" or _is_unix_time(level))
    }


def _is_unix_time(level: pd.Index) -> bool:
    return len(level) > 0 and bool(level.min() > 10 * sources.MAX_ROWS)


def _titles(frame: pd.DataFrame, first: list[str]) -> list[Row]:
    """A row for each level of the columns' names, or none if the columns are only numbered."""
    if frame.columns.dtype.kind in "iu":
        return []
    return [
        Row(
            n + 1, [*(t * (n == 0) for t in first), *map(_title, frame.columns.get_level_values(n))]
        )
        for n in range(frame.columns.nlevels)
    ]


def _title(name: Hashable) -> str:
    return "" if str(name).startswith("Unnamed: ") else str(name).strip()


def _cells(column: pd.api.extensions.ExtensionArray) -> pa.Array:
    series = pd.Series(column)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind in "fiumM" and not isinstance(series.dtype, pd.SparseDtype):
        array = pa.array(series, from_pandas=True)
        return plain(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
    texts = [str(cell).encode(errors="replace") for cell in series]
    return pa.array(texts, pa.string(), mask=np.asarray(series.isna()))
