"""Open a source as the kind of file that its first bytes show it to be."""

from collections.abc import Iterator

from sunwarden.base.errors import InputError
from sunwarden.logs.binary import ParquetTable, sheet_tables
from sunwarden.logs.delimited import delimited_tables
from sunwarden.logs.header import Header, find_header
from sunwarden.logs.options import LogOptions
from sunwarden.logs.remarks import Kind, Remarks, quoted
from sunwarden.logs.sources import ZIP_MAGIC, Source
from sunwarden.logs.table import Table

_OLD_WORKBOOK_MAGIC = b"\xd0\xcf\x11\xe0"
_FOREIGN = {
    (257, b"ustar"): "is a tar archive; unpack it first",
    (0, b"7z\xbc\xaf"): "is a 7z archive; unpack it first",
    (0, b"Rar!\x1a"): "is a RAR archive; unpack it first",
    (0, b"\x28\xb5\x2f\xfd"): "is compressed with Zstandard; unpack it first",
    (0, b"\x1f\x8b"): "is compressed twice; unpack it first",
    (0, b"SQLite format"): "is a database; export its readings as CSV",
    (0, b'{"'): "is JSON; export its readings as CSV",
    (0, b"[{"): "is JSON; export its readings as CSV",
    (0, b"<?xml"): "is XML; export its readings as CSV or XLSX",
    (0, b"<!DOCTYPE"): "is a web page, not a table",
    (0, b"%PDF"): "is a PDF document, not a table",
}


def tables_in(
    source: Source, options: LogOptions, remarks: Remarks
) -> Iterator[tuple[Table, Header]]:
    """The table in a file, or each sheet of a workbook that looks like a log."""
    source.check_size()
    with source.open() as stream:
        start = stream.read(2**16)
    if not start.strip(b"\0\t\n\r \xef\xbb\xbf\xff\xfe") and len(start) < 2**16:
        raise InputError(source.name, "has no rows: the file is empty")
    for (at, magic), cause in _FOREIGN.items():
        if start.startswith(magic, at):
            raise InputError(source.name, cause)
    if start.startswith((*ZIP_MAGIC, _OLD_WORKBOOK_MAGIC)):
        yield from _log_sheets(source, options, remarks)
    elif start.startswith(b"PAR1"):
        table = ParquetTable(source)
        yield table, find_header(table.head, options)
    else:
        tables = delimited_tables(source, start, options.encoding)
        yield max(((t, find_header(t.head, options)) for t in tables), key=lambda t: t[1].score)


def _log_sheets(
    source: Source, options: LogOptions, remarks: Remarks
) -> Iterator[tuple[Table, Header]]:
    others, found = [], False
    for table in sheet_tables(source):
        header = find_header(table.head, options)
        if header.score >= 3:
            found = True
            yield table, header
        else:
            others.append((table, header))
    if found:
        for table, _ in others:
            remarks.note(Kind.FORMAT, f"The sheet {quoted(table.name)} holds no log")
    elif others:
        yield max(others, key=lambda other: (other[1].score, len(other[0].head)))
    else:
        raise InputError(source.name, "has no rows: the workbook has no sheets")
