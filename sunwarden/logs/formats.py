"""Open a source as the kind of file that its first bytes show it to be."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from sunwarden.base.errors import InputError
from sunwarden.base.files import decode_text
from sunwarden.logs import databases, lines
from sunwarden.logs.binary import ParquetTable, sheet_tables
from sunwarden.logs.delimited import delimited_tables, encoding_of
from sunwarden.logs.documents import document_tables
from sunwarden.logs.header import Format, Header, find_header
from sunwarden.logs.histories import with_series_named
from sunwarden.logs.listed_cells import with_lists_apart
from sunwarden.logs.modules import with_modules_apart
from sunwarden.logs.names import is_elsewhere, parse_name, role
from sunwarden.logs.options import LogOptions
from sunwarden.logs.remarks import Kind, Remarks, quoted
from sunwarden.logs.sources import ZIP_MAGIC, Source, sources_in
from sunwarden.logs.stamps import has_clock
from sunwarden.logs.table import HEAD_ROWS, Table, title_of
from sunwarden.logs.vocabulary import FOREIGN

MAX_DOCUMENT_BYTES = 64 * 2**20
"""Of a JSON document, which takes over ten times its size in memory."""

_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]])')
_WHOLE_SCORE = 3


def tables_in(
    source: Source, options: LogOptions, remarks: Remarks
) -> Iterator[tuple[Table, Header]]:
    """The table in a file or, if it has several, each that looks like a log or a part of one."""
    source.check_size()
    with source.open() as stream:
        start = stream.read(2**16)
    if not start.strip(b"\0\t\n\r \xef\xbb\xbf\xff\xfe") and len(start) < 2**16:
        raise InputError(source.name, "has no rows: the file is empty")
    for magic, cause, at in FOREIGN:
        if start.startswith(magic.encode("latin-1"), at):
            raise InputError(source.name, cause)
    tables: Iterable[Table]
    if start.startswith((*ZIP_MAGIC, _OLD_WORKBOOK_MAGIC)):
        tables = sheet_tables(source)
    elif start.startswith(databases.MAGIC):
        tables = databases.database_tables(source)
    elif start.startswith(b"PAR1"):
        tables = [ParquetTable(source)]
    else:
        yield from _logs_among(_text_tables(source, start, options), source, remarks)
        return
    yield from _logs_among((_headed(table, options) for table in tables), source, remarks)


def whole_text(path: Path, most_bytes: int) -> str:
    """A small file as text with line feeds, however it is packed. Of a workbook, sheet 1."""
    with ExitStack() as stack:
        source = sources_in(path, stack)[0]
        lines.check_size(source, most_bytes, "such a file")
        with source.open() as stream:
            content = stream.read()
        if content.startswith((*ZIP_MAGIC, _OLD_WORKBOOK_MAGIC)):
            return next((sheet.as_text() for sheet in sheet_tables(source)), "")
    return decode_text(content).replace("\r\n", "\n").replace("\r", "\n")


def _headed(table: Table, options: LogOptions) -> tuple[Table, Header]:
    return _unfolded(table, find_header(table.head, options))


def _unfolded(table: Table, header: Header) -> tuple[Table, Header]:
    return with_modules_apart(*with_series_named(*with_lists_apart(table, header)))


def _text_tables(source: Source, start: bytes, options: LogOptions) -> list[tuple[Table, Header]]:
    encoding = options.encoding or encoding_of(start)
    text = start.decode(encoding, "replace").lstrip("\ufeff")
    head = [line.rstrip() for line in text.splitlines()[:HEAD_ROWS] if line.strip()]
    if "{" in text and (table := lines.json_lines(source, encoding, head)):
        return [_headed(table, options)]
    if _JSON.match(text):
        lines.check_size(source, MAX_DOCUMENT_BYTES, "a JSON document")
        with source.open() as stream:
            text = stream.read().decode(encoding, "replace").lstrip("\ufeff")
        return [_headed(table, options) for table in document_tables(source.name, text)]
    found = ((t, find_header(t.head, options)) for t in delimited_tables(source, encoding))
    parted, header = max(found, key=lambda each: each[1].score)
    best = _unfolded(parted, header)
    has_values = any(re.search(r"[=:] ?-?[0-9]", c) for row in header.rows for c in row.cells)
    if (best[1].score < 2 or has_values) and (table := lines.listed_format(source, encoding, head)):
        return [_headed(table, options)]
    widths = {len(row.cells) for row in parted.head if row.line >= header.last_row.line}
    clocks = (c for c in header.columns if c.title and any(map(has_clock, c.samples[:2])))
    is_askew = parted.separator == " " and (
        len(widths) > 1 or any(role(c.title) != "time" for c in clocks)
    )
    if (is_askew or best[1].score < 2) and (table := lines.aligned_columns(source, encoding, head)):
        return [max(_headed(table, options), best, key=lambda each: each[1].score)]
    return [best]


def _logs_among(
    found: Iterable[tuple[Table, Header]], source: Source, remarks: Remarks
) -> Iterator[tuple[Table, Header]]:
    """Tables named for something else, such as `load`, wait to see if another is the battery's."""
    others, foreign, scores = [], [], []
    for table, header in found:
        if header.score < 2:
            others.append((table, header))
        elif table.name != source.name and is_elsewhere(parse_name(title_of(table.name))):
            foreign.append((table, header))
        else:
            scores.append(header.score)
            yield table, header
    for table, header in foreign:
        if max(scores, default=0) >= _WHOLE_SCORE and header.format is Format.PLAIN:
            columns = [replace(c, group=c.group or title_of(table.name)) for c in header.columns]
            header = replace(header, columns=columns)
        yield table, header
    if foreign or scores:
        for table, _ in others:
            remarks.note(Kind.FORMAT, f"The table {quoted(table.name)} holds no log")
    elif others:
        yield max(others, key=lambda other: (other[1].score, len(other[0].head)))
    else:
        raise InputError(source.name, "has no rows: it holds no table")
