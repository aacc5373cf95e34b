"""Tables in workbooks and Parquet files."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError

from sunwarden.base.errors import InputError
from sunwarden.logs import sources
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.sources import Source
from sunwarden.logs.table import HEAD_ROWS, Chunk, Row, text_chunk

MAX_SHEET_CELLS = 60_000_000
"""A sheet is held in memory whole, blank cells included."""
CHUNK_ROWS = 65_536
_DIMENSION = re.compile(rb'dimension ref="(?:\w+:)?([A-Z]{1,3})([0-9]{1,9})"')


class SheetTable:
    """One sheet of a workbook. Its lines are the sheet's row numbers."""

    def __init__(self, name: str, sheet: CalamineSheet) -> None:
        self.name = name
        self._sheet = sheet
        with _parsing(name, "workbook"):
            rows = [Row(n, list(map(_text, c))) for n, c in islice(self._rows(), HEAD_ROWS)]
        self.head = [row for row in rows if any(row.cells)]

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        rows = ((n, [_text(c[i]) for i in columns]) for n, c in self._rows() if n > header.line)
        while True:
            with _parsing(self.name, "workbook"):
                batch = list(islice(rows, CHUNK_ROWS))
            if not batch:
                return
            yield text_chunk([line for line, _ in batch], [row for _, row in batch], columns)

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        if self._sheet.start is not None:
            margin = [""] * self._sheet.start[1]
            for line, cells in enumerate(self._sheet.iter_rows(), 1):
                yield line, [*margin, *cells]


class ParquetTable:
    """A Parquet file. Its names count as line 1, as they would in a text file."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self._source = source
        with source.open() as stream, _parsing(self.name, "Parquet file"):
            file = pyarrow.parquet.ParquetFile(stream)
            if file.metadata.num_rows > sources.MAX_ROWS:
                raise sources.too_many_rows(self.name)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            if sum(group.total_byte_size for group in groups) > sources.MAX_BYTES:
                raise sources.too_large(self.name)
            self._names = [f.name for f in file.schema_arrow if not pa.types.is_nested(f.type)]
            self.head = [Row(1, self._names)]
            for batch in islice(file.iter_batches(HEAD_ROWS, columns=self._names), 1):
                texts = [plain(c).cast(pa.string()).fill_null("").to_pylist() for c in batch]
                rows = enumerate(zip(*texts, strict=True), 2)
                self.head += [Row(line, list(cells)) for line, cells in rows]

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        names = [self._names[index] for index in columns]
        line = 2
        with self._source.open() as stream, _parsing(self.name, "Parquet file"):
            file = pyarrow.parquet.ParquetFile(stream)
            for batch in file.iter_batches(CHUNK_ROWS, columns=names):
                arrays = {index: plain(batch[self._names[index]]) for index in columns}
                yield Chunk(np.arange(line, line + len(batch), dtype=np.int32), arrays)
                line += len(batch)


def sheet_tables(source: Source) -> Iterator[SheetTable]:
    """Open the sheets of an XLSX, XLS or ODS workbook, one at a time."""
    with source.open() as stream, _parsing(source.name, "workbook"):
        if stream.read(4) in sources.ZIP_MAGIC:
            _check_sheet_sizes(stream, source.name)
        stream.seek(0)
        workbook = CalamineWorkbook.from_filelike(stream)
    for title in workbook.sheet_names:
        name = f"{source.name} [{title}]" if len(workbook.sheet_names) > 1 else source.name
        with _parsing(name, "workbook"):
            sheet = workbook.get_sheet_by_name(title)
        yield SheetTable(name, sheet)


def _check_sheet_sizes(stream: IO[bytes], name: str) -> None:
    with sources.open_zip(stream, name) as archive:
        if not sources.is_workbook(archive):
            raise InputError(name, "is an archive inside an archive; unpack it first")
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                with archive.open(part) as sheet:
                    corner = _DIMENSION.search(sheet.read(4096))
                letters, rows = corner.groups() if corner else (b"", b"0")
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                if columns * int(rows) > MAX_SHEET_CELLS:
                    cause = f"has a sheet larger than the limit of {MAX_SHEET_CELLS:,} cells"
                    raise InputError(name, f"{cause}; save it as CSV")


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def plain(array: pa.Array) -> pa.Array:
    """Leave times and floats as they are, and turn all else into what a text file would hold."""
    if pa.types.is_duration(array.type):
        return pa.array(array.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    if pa.types.is_timestamp(array.type):
        return array.cast(pa.timestamp("us", array.type.tz and "UTC"), safe=False)
    if pa.types.is_float64(array.type):
        return array
    text = array.cast(pa.string())
    text.validate(full=True)
    return text


@contextmanager
def _parsing(name: str, kind: str) -> Iterator[None]:
    """Blame the file for whatever its parser raises, a Rust panic included."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except PasswordError:
        raise InputError(name, "is protected by a password; save it without one") from None
    except BaseException as error:
        raise InputError(name, f"is not a readable {kind}: {str(error)[:200]!r}") from None
