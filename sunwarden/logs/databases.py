"""The tables of an SQLite file. Only a copy is ever opened, so a logger's file stays as it is."""

import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from sunwarden.base.errors import InputError
from sunwarden.logs import held
from sunwarden.logs.header import squeeze
from sunwarden.logs.held import HeldTable
from sunwarden.logs.histories import MOST_ENTITIES
from sunwarden.logs.sources import Source
from sunwarden.logs.vocabulary import DATABASES, LONG

MAGIC = b"SQLite format 3\0"
MAX_TABLES = 200
# Views and virtual tables are left out: they would run what the file's author wrote.
_TABLES = """SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0
    AND name NOT LIKE 'sqlite^_%' ESCAPE '^'"""


def database_tables(source: Source) -> list[HeldTable]:
    """A row's line is its number in its table."""
    with TemporaryDirectory() as folder:
        copy = Path(folder, "log.db")
        with source.open() as stream, copy.open("wb") as file:
            shutil.copyfileobj(stream, file)
            # The newest rows of a running logger are in a file beside it.
            if source.path and (recent := Path(f"{source.path}-wal")).is_file():
                shutil.copyfile(recent, f"{copy}-wal")
        try:
            with closing(sqlite3.connect(f"{copy.as_uri()}?mode=ro", uri=True)) as database:
                database.text_factory = lambda raw: raw.decode(errors="replace")
                database.execute("PRAGMA trusted_schema = OFF")
                return list(_tables(database, source.name))
        except (sqlite3.Error, UnicodeError) as error:
            cause = f"is not a readable SQLite database: {str(error)[:200]!r}"
            raise InputError(source.name, cause) from None


def _tables(database: sqlite3.Connection, name: str) -> Iterator[HeldTable]:
    titles = [title for (title,) in database.execute(_TABLES)]
    if len(titles) > MAX_TABLES:
        raise InputError(name, f"has more tables than the limit of {MAX_TABLES}")
    known = next((entry for entry in DATABASES if set(entry.tables) <= set(titles)), None)
    queries = {title: f"SELECT * FROM {_quoted(title)}" for title in titles}
    if known:
        queries = {known.title: known.query}
    cells = 0
    for query in queries.values():
        (count,) = database.execute(f"SELECT count(*) FROM ({query})").fetchone()
        cells += count * len(database.execute(f"{query} LIMIT 0").description)
    if cells > held.MAX_CELLS:
        raise held.too_many_cells(name)
    for title, query in queries.items():
        cursor = database.execute(query)
        names = [column[0] for column in cursor.description]
        rows: Iterable[dict[str, Any]] = (dict(zip(names, row, strict=True)) for row in cursor)
        for key in () if known else names:
            if series := _series(database, key, [other for other in titles if other != title]):
                rows = _named(rows, key, series)
        yield HeldTable(
            f"{name} [{title}]" if len(queries) > 1 else name,
            known.title if known else "an SQLite database",
            enumerate(rows, 1),
        )


def _series(database: sqlite3.Connection, key: str, titles: list[str]) -> dict[Any, str]:
    """What the numbers in a column such as `sensor_id` stand for, by a table such as `sensors`."""
    stem = squeeze(key).removesuffix("id")
    title = next((t for t in titles if squeeze(t) in (stem, f"{stem}s")), None)
    if stem not in LONG["series"] or title is None:
        return {}
    cursor = database.execute(f"SELECT * FROM {_quoted(title)} LIMIT {MOST_ENTITIES}")
    places = {squeeze(column[0]): at for at, column in enumerate(cursor.description)}
    number, name, unit = (
        next((places[word] for word in words if word in places), None)
        for words in (("id", squeeze(key)), ("name", *LONG["series"]), LONG["unit"])
    )
    if number is None or name in (None, number):
        return {}
    return {
        row[number]: f"{row[name]}" + (f" ({row[unit]})" if unit is not None and row[unit] else "")
        for row in cursor
    }


def _named(
    rows: Iterable[dict[str, Any]], key: str, series: dict[Any, str]
) -> Iterator[dict[str, Any]]:
    return (row | {key: series.get(row[key], row[key])} for row in rows)


def _quoted(title: str) -> str:
    return '"{}"'.format(title.replace('"', '""'))
