"""Tables in text files, read block by block so that memory does not grow with their width.

Arrow parses a block whose lines all have the same cells. Any other block is split line by line,
so that one damaged line costs only itself.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import decode_text
from sunwarden.logs import sources
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.sources import Source
from sunwarden.logs.table import HEAD_ROWS, Chunk, Row, text_chunk

SEPARATORS = "\t;|,"
MAX_LINE_CHARS = 2**17
_BLOCK_CHARS = 2**21
_MOST_LINES_IN_A_CELL = 10
_ENCODINGS = ("utf-8-sig", "cp1252", "utf-16-le", "utf-16-be", "utf-16", "utf-32")
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,]*\s*")


class DelimitedTable:
    """A text file, as read with one separator. A space stands for any run of blanks."""

    def __init__(self, source: Source, encoding: str, separator: str, lines: list[str]) -> None:
        self.name = source.name
        self._source, self._encoding, self.separator = source, encoding, separator
        rows = (Row(r.line, [c.strip() for c in r.cells]) for r in split_lines(lines, 1, separator))
        self.head = [row for row in rows if any(row.cells)]

    def chunks(self, columns: Sequence[int], header: Row, remarks: Remarks) -> Iterator[Chunk]:
        width = self._width(header)
        most = max(width, len(header.cells))
        line = header.line + 1
        for block in self._blocks(header.line):
            count = block.count("\n") + (not block.endswith("\n"))
            if line + count > sources.MAX_ROWS + HEAD_ROWS:
                raise sources.too_many_rows(self.name)
            # Arrow would find a footer only after parsing all the rest in vain.
            last = block[block.rfind("\n", 0, -1) + 1 :]
            has_footer = last.count(self.separator) < width - 1
            if not has_footer and (chunk := self._regular(block, columns, width, line, count)):
                yield chunk
            else:
                yield from self._mixed(block, columns, range(width, most + 1), line, remarks)
            line += count

    def _width(self, header: Row) -> int:
        """The usual number of cells in a row of data."""
        rows = [row for row in self.head if row.line > header.line]
        widths = Counter(len(row.cells) for row in rows if len(row.cells) > len(header.cells) // 2)
        width = max(widths, key=lambda w: (widths[w], w), default=len(header.cells))
        spilling = [row for row in rows if any(row.cells[len(header.cells) :])]
        if len(spilling) * 2 > len(rows):
            has_points = any(re.fullmatch(r"-?\d+\.\d+", c) for row in rows for c in row.cells)
            if self.separator == " " or (self.separator == "," and not has_points):
                cause = (
                    f"has {len(spilling[0].cells)} cells under {len(header.cells)} names, so a "
                    "value holds the separator; save the file with semicolons or tabs"
                )
                raise InputError(self.name, [Problem(f"line {spilling[0].line}", cause)])
        return width

    def _blocks(self, skipped_lines: int) -> Iterator[str]:
        with self._source.open() as stream:
            text = io.TextIOWrapper(stream, self._encoding, errors="replace")
            for _ in range(skipped_lines):
                text.readline(MAX_LINE_CHARS)
            while block := text.read(_BLOCK_CHARS):
                block += text.readline(MAX_LINE_CHARS)
                if stream.tell() > sources.MAX_BYTES:
                    raise sources.too_large(self.name)
                if "\n" not in block and len(block) > _BLOCK_CHARS and block.strip("\0"):
                    raise InputError(self.name, f"has a line of over {_BLOCK_CHARS:,} characters")
                # A logger that loses power leaves runs of NUL, and glued files their marks.
                if block := block.replace("\0", "").replace("\ufeff", ""):
                    yield block

    def _regular(
        self, block: str, columns: Sequence[int], width: int, line: int, count: int
    ) -> Chunk | None:
        if self.separator == " " or max(columns) >= width or f'{self.separator} "' in block:
            return None
        names = [str(index) for index in range(width)]
        wanted = [names[index] for index in columns]
        data = block.encode(errors="replace")
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(data),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                pyarrow.csv.ParseOptions(delimiter=self.separator),
                pyarrow.csv.ConvertOptions(
                    include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != count:
            return None
        arrays = {index: table[names[index]].combine_chunks() for index in columns}
        return Chunk(np.arange(line, line + count, dtype=np.int32), arrays)

    def _mixed(
        self, block: str, columns: Sequence[int], widths: range, line: int, remarks: Remarks
    ) -> Iterator[Chunk]:
        """Leave to Arrow the lines before the first odd one, which is most often a footer."""
        texts = block.split("\n")
        odd = (t.count(self.separator) != widths[0] - 1 or t.count('"') % 2 for t in texts)
        count = next(compress(range(len(texts)), odd), 0)
        if chunk := self._regular("\n".join(texts[:count]), columns, widths[0], line, count):
            yield chunk
            texts, line = texts[count:], line + count
        yield self._ragged(texts, columns, widths, line, remarks)

    def _ragged(
        self, texts: list[str], columns: Sequence[int], widths: range, line: int, remarks: Remarks
    ) -> Chunk:
        unfinished = line + len(texts) - 1
        lines, rows = [], []
        odd: dict[tuple[Kind, str], list[int]] = {}
        for row in split_lines(texts, line, self.separator):
            fault = None if len(row.cells) in widths else _fault(row, widths, unfinished)
            if fault:
                odd.setdefault(fault, []).append(row.line)
            if not fault or fault[0] is Kind.SHORT_ROW:
                lines.append(row.line)
                rows.append([row.cell(index) for index in columns])
        for (kind, text), found in odd.items():
            remarks.warn(kind, text, len(found), self.name, found[0])
        return text_chunk(lines, rows, columns)


def delimited_tables(source: Source, encoding: str) -> list[DelimitedTable]:
    """Read the head of a text file with each separator that it may have, likeliest first."""
    with source.open() as stream:
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        lines = list(islice(iter(lambda: text.readline(MAX_LINE_CHARS), ""), HEAD_ROWS))
    lines = [line.rstrip("\n").replace("\0", "").replace("\ufeff", "") for line in lines]
    sample = "".join(lines)[:4096]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise InputError(source.name, "is not a table: it is not text, a workbook or a database")
    if any(len(line) >= MAX_LINE_CHARS for line in lines):
        raise InputError(source.name, f"has a line of over {MAX_LINE_CHARS:,} characters")
    filled = sum(1 for line in lines if line.strip())
    likely = [s for s in SEPARATORS if 4 * sum(s in line for line in lines) > filled]
    if not likely:
        likely = [*(s for s in SEPARATORS if s in sample), " "]
    return [DelimitedTable(source, encoding, separator, lines) for separator in likely]


def encoding_of(start: bytes) -> str:
    """Name the encoding in which the project's one decoder reads the start of a file."""
    whole_lines = start[: start.rfind(b"\n") + 1] if b"\0" not in start[:64] else start
    start = whole_lines or start
    if b"\0" not in start:
        # Only these lines tell 8-bit encodings apart, and the decoder is slow on a code page.
        start = b"\n".join(line for line in start.split(b"\n") if not line.isascii())
    text = decode_text(start)
    return next((e for e in _ENCODINGS if start.decode(e, "replace") == text), "utf-8-sig")


def _fault(row: Row, widths: range, unfinished_line: int) -> tuple[Kind, str] | None:
    """Judge a row of unusual width. Footers and remarks are left to fail by their time."""
    if len(row.cells) > widths[-1]:
        if any(_NUMBER.fullmatch(cell) for cell in row.cells[widths[-1] :]):
            return Kind.MALFORMED_ROW, "Dropped a row with more cells than the table has columns"
    elif row.cells[0][:1].isdigit() and len(row.cells) > 1:
        if row.line == unfinished_line:
            return Kind.MALFORMED_ROW, "Dropped the last row, where the file is cut short"
        if any(map(_NUMBER.fullmatch, row.cells[1:])):
            return Kind.SHORT_ROW, "Read a row with too few cells as if its last ones were blank"
    return None


def split_lines(lines: list[str], first_line: int, separator: str) -> Iterator[Row]:
    """Split lines into cells. A row that spans lines is numbered by its last."""
    at = 0
    while at < len(lines):
        line, taken = lines[at], 1
        if separator == " ":
            line = " ".join(line.split())
        if '"' not in line or len(line) >= MAX_LINE_CHARS:
            cells = line.split(separator)
        else:
            cells, taken = _quoted([line, *lines[at + 1 : at + _MOST_LINES_IN_A_CELL]], separator)
            # A spreadsheet that expects another separator saves each line as one cell.
            if len(cells) == 1 and separator != " ":
                cells = _quoted(cells, separator)[0]
        at += taken
        if line.strip():
            yield Row(first_line + at - 1, cells)


def _quoted(lines: list[str], separator: str) -> tuple[list[str], int]:
    """Split the first row of `lines` and count its lines. A quote left open is taken as text."""
    is_open = lines[0].count('"') % 2 == 1
    reader = csv.reader(
        (line + "\n" for line in lines) if is_open else lines[:1],
        delimiter=separator,
        skipinitialspace=separator != " ",
        strict=is_open,
    )
    try:
        return next(reader) or [""], reader.line_num
    except csv.Error:
        return lines[0].split(separator), 1
