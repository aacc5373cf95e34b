"""A table made of records, whose names are known only once all are read. It is held in memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from sunwarden.base.errors import InputError
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.table import HEAD_ROWS, Chunk, Row, as_text

MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
_BATCH_ROWS = 8_192

Record: TypeAlias = tuple[int, Mapping[Any, Any] | None]
"""A line or a row's number, and its values by name. None if it cannot be read."""


class HeldTable:
    """`kind` says what held the records. Names that are whole numbers make no header."""

    def __init__(self, name: str, kind: str, records: Iterable[Record]) -> None:
        self.name, self.kind = name, kind
        self._places: dict[Any, int] = {}
        self._chunks: list[Chunk] = []
        self._unread: list[int] = []
        records, cells = iter(records), 0
        while batch := list(islice(records, _BATCH_ROWS)):
            self._unread += [line for line, values in batch if values is None]
            self._add([(line, values) for line, values in batch if values])
            cells += len(batch) * max(len(self._places), 1)
            if cells > MAX_CELLS:
                raise too_many_cells(name)
        is_named = not all(isinstance(key, int) for key in self._places)
        self.head = [Row(0, [str(key).strip() for key in self._places])] * is_named
        for chunk in self._chunks[:1]:
            columns = self._filled(chunk, range(len(self._places))).columns.values()
            rows = zip(*(as_text(cells[:HEAD_ROWS]).to_pylist() for cells in columns), strict=True)
            self.head += map(Row, chunk.lines.tolist(), map(list, rows))

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        remarks.note(Kind.FORMAT, f"The table is taken from {self.kind}")
        if self._unread:
            text = "Dropped a line that is unlike the others"
            remarks.warn(Kind.MALFORMED_ROW, text, len(self._unread), self.name, self._unread[0])
        for chunk in self._chunks:
            yield self._filled(chunk, columns).only(chunk.lines > header.line)

    def _add(self, batch: list[tuple[int, Mapping[Any, Any]]]) -> None:
        keys = {key: None for _, values in batch for key in values}
        if len(self._places.keys() | keys) > MAX_COLUMNS:
            raise InputError(self.name, f"has more names than the limit of {MAX_COLUMNS:,}")
        arrays = {
            self._places.setdefault(key, len(self._places)): pa.array(
                [_cell(values.get(key)) for _, values in batch], pa.string()
            )
            for key in keys
        }
        if batch:
            self._chunks.append(Chunk(np.array([line for line, _ in batch], np.int32), arrays))

    @staticmethod
    def _filled(chunk: Chunk, columns: Iterable[int]) -> Chunk:
        blank = pa.nulls(len(chunk.lines), pa.string())
        return Chunk(chunk.lines, {index: chunk.columns.get(index, blank) for index in columns})


def too_many_cells(name: str) -> InputError:
    return InputError(name, f"has more cells than the limit of {MAX_CELLS:,}; export it as CSV")


def _cell(value: Any) -> bytes | None:
    if value is None or isinstance(value, bytes):
        return None
    return str(value).encode(errors="replace")
