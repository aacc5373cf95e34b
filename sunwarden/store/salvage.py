"""Setting a damaged file aside, and copying from a file whatever can still be read."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import count, islice
from pathlib import Path
from typing import Any

from sunwarden.store.columns import quoted

ROWS_AT_ONCE = 10_000
UNREADABLE = (sqlite3.Error, UnicodeError)  # even the text of an error may be garbage
WAYS_TO_READ = ("mode=ro", "immutable=1")
"""The second needs no lock and no room on the disk, but does not see what is only in the WAL."""


def is_damage(error: BaseException) -> bool:
    if isinstance(error, UnicodeError) or "Could not decode to UTF-8" in str(error):
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path) -> Path:
    """Rename a file and its WAL. Close it only after this, so that SQLite changes neither."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(time.time()))
    names = (path.with_stem(f"{path.stem}.damaged-{stamp}-{number}") for number in count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside


def files_set_aside(path: Path) -> list[Path]:
    return sorted(path.parent.glob(f"{path.stem}.damaged-*{path.suffix}"))


def copy_tables(source: Path, target: sqlite3.Connection, tables: Iterable[str]) -> bool:
    """Change nothing in the source. False if it cannot be read at all."""
    if not source.is_file() or not source.stat().st_size:  # SQLite deletes an empty file's WAL
        return False
    for way in WAYS_TO_READ:
        try:
            reader = sqlite3.connect(f"{source.absolute().as_uri()}?{way}", 0.1, uri=True)
        except sqlite3.Error:
            continue
        with closing(reader):
            try:
                reader.execute("PRAGMA writable_schema = ON")  # or a file cut short is refused
                reader.execute("SELECT * FROM sqlite_master").fetchall()
            except UNREADABLE:
                continue
            for table in tables:
                _copy_table(reader, target, quoted(table))
            return True
    return False


def _copy_table(reader: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    try:
        layout = reader.execute(f"PRAGMA table_info({table})").fetchall()
    except UNREADABLE:
        return
    known = {name for _, name, *_ in target.execute(f"PRAGMA table_info({table})")}
    for _, name, kind, *_ in layout:
        if name not in known:
            target.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(name)} {quoted(kind)}")
    names = ", ".join(quoted(name) for _, name, *_ in layout)
    insert = f"INSERT OR IGNORE INTO {table} ({names}) VALUES ({', '.join('?' * len(layout))})"
    (sql,) = target.execute(
        "SELECT sql FROM sqlite_master WHERE '\"' || name || '\"' = ?", (table,)
    ).fetchone()
    keys = [quoted(name) for _, name, *_, key in layout if key]
    rows = _rows(reader, table, keys if "WITHOUT ROWID" in sql else ["rowid"])
    while batch := list(islice(rows, ROWS_AT_ONCE)):
        target.execute("BEGIN IMMEDIATE")
        with target, suppress(sqlite3.IntegrityError):  # garbage that passed for a row
            target.executemany(insert, batch)


def _rows(reader: sqlite3.Connection, table: str, keys: list[str]) -> Iterator[tuple[Any, ...]]:
    """From the start up to the first damage, and then from the end back to the last."""
    for direction in ("ASC", "DESC"):
        order = ", ".join(f"{key} {direction}" for key in keys)
        with suppress(*UNREADABLE):
            yield from reader.execute(f"SELECT * FROM {table} ORDER BY {order}")
            return
