"""Tables in workbooks and Parquet files."""

import io
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError

from sunwarden.base.errors import InputError
from sunwarden.logs import sources
from sunwarden.logs.remarks import Remarks
from sunwarden.logs.sources import Source
from sunwarden.logs.table import HEAD_ROWS, Chunk, Row, text_chunk

MAX_WORKBOOK_MEMORY = 4 * 2**30
"""A sheet is held in memory whole, blank cells included."""
CHUNK_ROWS = 65_536
# What a workbook may take: enough for a stray cell at the foot of a narrow table, and for each
# byte of its unpacked file what the most compact format needs.
_SPARE_MEMORY, _MEMORY_A_BYTE = 256 * 2**20, 20
_TRIAL = Path(__file__).with_name("workbook_trial.py")


class SheetTable:
    """One sheet of a workbook. Its lines are the sheet's row numbers."""

    def __init__(self, name: str, sheet: CalamineSheet) -> None:
        self.name = name
        self._sheet = sheet
        with _parsing(name, "workbook"):
            rows = takewhile(lambda row: row[0] <= HEAD_ROWS, self._rows())
            head = [Row(n, [_text(c) if c != "" else c for c in cells]) for n, cells in rows]
        filled = [row for row in head if any(row.cells)]
        # Columns that are blank throughout the head come of a stray cell further down.
        width = max((i + 1 for row in filled for i, c in enumerate(row.cells) if c), default=0)
        self.head = [Row(row.line, row.cells[:width]) for row in filled]

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        rows = ((n, [_text(c[i]) for i in columns]) for n, c in self._rows() if n > header.line)
        while True:
            with _parsing(self.name, "workbook"):
                batch = list(islice(rows, CHUNK_ROWS))
            if not batch:
                return
            yield text_chunk([line for line, _ in batch], [row for _, row in batch], columns)

    def as_text(self) -> str:
        """The whole sheet, with tabs between its cells."""
        with _parsing(self.name, "workbook"):
            return "\n".join("\t".join(map(_text, cells)) for _, cells in self._rows())

    def _rows(self) -> Iterator[tuple[int, list[Any]]]:
        if self._sheet.start is not None:
            margin = [""] * self._sheet.start[1]
            for line, cells in enumerate(self._sheet.iter_rows(), 1):
                if cells.count("") < len(cells):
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
        content = stream.read()
        _check_memory(content, source.name)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for title in workbook.sheet_names:
        name = f"{source.name} [{title}]" if len(workbook.sheet_names) > 1 else source.name
        with _parsing(name, "workbook"):
            sheet = workbook.get_sheet_by_name(title)
        yield SheetTable(name, sheet)


def _check_memory(content: bytes, name: str) -> None:
    """Refuse a workbook that takes far more memory than its cells can account for."""
    size = len(content)
    if content.startswith(sources.ZIP_MAGIC):
        with sources.open_zip(io.BytesIO(content), name) as archive:
            if not sources.is_workbook(archive):
                raise InputError(name, "is an archive inside an archive; unpack it first")
            size = sum(member.file_size for member in archive.infolist())
    allowed = min(_SPARE_MEMORY + _MEMORY_A_BYTE * size, MAX_WORKBOOK_MEMORY)
    command = [sys.executable, "-P", str(_TRIAL), str(allowed)]
    trial = subprocess.run(command, input=content, capture_output=True, check=False)
    # Any other failure is met again by the reader itself, which words it.
    if trial.returncode < 0 or re.search(rb"MemoryError|Cell limit", trial.stderr):
        cause = f"has a sheet larger than the limit of {allowed / 2**20:,.0f} MiB for this file, "
        cause += "most often by a stray cell far from the table, which Ctrl+End finds; "
        raise InputError(name, f"{cause}delete its row and column, or save it as CSV")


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
