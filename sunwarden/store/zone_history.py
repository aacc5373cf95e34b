"""A zone's file: its batteries' readings, and the state from which its agents carry on."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.reports import Parcel
from sunwarden.ontology.running import Retention
from sunwarden.ontology.views import Trend
from sunwarden.store.columns import COLUMNS, mean, quoted, row_of, thinned
from sunwarden.store.database import DAY_S, Database, history_folder
from sunwarden.store.service_book import ServiceBook

SCHEMA_1 = """
CREATE TABLE readings (
    battery TEXT NOT NULL, time_s REAL NOT NULL,
    voltage_v REAL, current_a REAL, temperature_c REAL, ambient_c REAL,
    soc REAL, soh REAL, p_good REAL, samples INTEGER NOT NULL,
    PRIMARY KEY (battery, time_s)
) WITHOUT ROWID;
CREATE TABLE outbox (
    number INTEGER PRIMARY KEY, owner TEXT NOT NULL, id TEXT NOT NULL UNIQUE, json TEXT NOT NULL
);
CREATE TABLE thinned (battery TEXT PRIMARY KEY, until_s REAL NOT NULL);
CREATE TABLE states (owner TEXT, battery TEXT, state BLOB NOT NULL, PRIMARY KEY (owner, battery));
CREATE TABLE services (
    number INTEGER PRIMARY KEY, battery TEXT NOT NULL, time_s REAL NOT NULL,
    kind TEXT NOT NULL, soh REAL
);
CREATE TABLE summaries (
    battery TEXT NOT NULL, started_s REAL NOT NULL, week INTEGER NOT NULL, json TEXT NOT NULL,
    PRIMARY KEY (battery, started_s, week)
)
"""
SCHEMA_2 = ""
"""The readings gain a column with its first value, so that what is not fitted takes no room.

A new signal or relay therefore needs no new version. Release 0.1 could not write to such a table.
"""

TREND_VALUES = ("voltage_v", "current_a", "temperature_c", "soc", "p_good")
TREND_POINTS = 240
THIN_AT_ONCE_S = DAY_S


def zone_history_path(farm: Farm, zone: Zone) -> Path:
    return history_folder(farm) / f"zone-{zone.name}.sqlite"


class ZoneHistory(Database):
    application_id = int.from_bytes(b"SWzh")
    migrations = (SCHEMA_1, SCHEMA_2)
    synchronous = "NORMAL"  # a power cut may cost the last readings, but never the file
    bulky = ("readings",)

    @property
    def service_book(self) -> ServiceBook:
        return ServiceBook(self._db, self.path)

    def add(self, assessment: Assessment) -> None:
        """Store a reading. After a step back of the clock, the older one at its time is kept."""
        row = row_of(assessment)
        insert = (
            f"INSERT OR IGNORE INTO readings (battery, time_s, {', '.join(map(quoted, row))}) "
            f"VALUES (?, ?{', ?' * len(row)})"
        )
        values = (assessment.battery, assessment.time, *row.values())
        try:
            self._db.execute(insert, values)
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:  # so it is not for want of a column
                raise
            for column in sorted(row.keys() - self._stored_columns()):
                self._db.execute(f"ALTER TABLE readings ADD COLUMN {quoted(column)} REAL")
            self._db.execute(insert, values)

    def save_state(self, owner: str, battery: str, state: bytes) -> None:
        self._db.execute("REPLACE INTO states VALUES (?, ?, ?)", (owner, battery, state))

    def state(self, owner: str, battery: str) -> bytes | None:
        query = "SELECT state FROM states WHERE owner = ? AND battery = ?"
        row = self._db.execute(query, (owner, battery)).fetchone()
        return row and bytes(row[0])

    def states(self) -> dict[tuple[str, str], bytes]:
        rows = self._db.execute("SELECT owner, battery, CAST(state AS BLOB) FROM states")
        return {(owner, battery): state for owner, battery, state in rows}

    def keep_parcels(self, owner: str, parcels: Sequence[Parcel]) -> None:
        """Bring the file into line with a queue, which grows only at its end."""
        query = "SELECT id FROM outbox WHERE owner = ?"
        stored = {name for (name,) in self._db.execute(query, (owner,))}
        gone = stored.difference(parcel.id for parcel in parcels)
        self._db.executemany("DELETE FROM outbox WHERE id = ?", ((name,) for name in gone))
        self._db.executemany(
            "REPLACE INTO outbox VALUES (NULL, ?, ?, ?)",
            ((owner, p.id, p.model_dump_json()) for p in parcels if p.id not in stored),
        )

    def outboxes(self) -> dict[str, list[Parcel]]:
        """By owner. A parcel that cannot be read is left out: the next makes it good."""
        found: dict[str, list[Parcel]] = {}
        for owner, text in self._db.execute("SELECT owner, json FROM outbox ORDER BY number"):
            with suppress(ValueError):
                if (parcel := Parcel.model_validate_json(text)).report:
                    found.setdefault(owner, []).append(parcel)
        return found

    def parcels(self, owner: str) -> list[Parcel]:
        return self.outboxes().get(owner, [])

    def batteries(self) -> list[str]:
        """Those that have readings, whether or not the farm file still names them."""
        found: list[str] = []
        query = "SELECT min(battery) FROM readings WHERE battery > ?"
        while battery := self._db.execute(query, (found[-1] if found else "",)).fetchone()[0]:
            found.append(battery)
        return found

    def readings(
        self, battery: str, since_s: float = -math.inf, until_s: float = math.inf
    ) -> Iterator[list[tuple[Any, ...]]]:
        """Batches of rows, oldest first: the time, and then the COLUMNS."""
        stored = self._stored_columns()
        chosen = (quoted(column) if column in stored else "NULL" for column in COLUMNS)
        rows = self._db.execute(
            f"SELECT time_s, {', '.join(chosen)} FROM readings "
            "WHERE battery = ? AND time_s >= ? AND time_s < ? ORDER BY time_s",
            (battery, since_s, until_s),
        )
        while batch := rows.fetchmany(10_000):
            yield batch

    def trend(self, battery: str, until_s: float, span_s: float, least_step_s: float) -> Trend:
        points = max(1, min(TREND_POINTS, int(span_s // least_step_s)))
        step_s = span_s / points
        start_s = max(0.0, (until_s // step_s + 1 - points) * step_s)
        rows = self._db.execute(
            "SELECT CAST((time_s - :start) / :step AS INTEGER) AS point, "
            f"{', '.join(map(mean, TREND_VALUES))} "
            "FROM readings WHERE battery = :battery AND time_s BETWEEN :start AND :until "
            "GROUP BY point",
            {"battery": battery, "start": start_s, "step": step_s, "until": until_s},
        )
        found = {point: means for point, *means in rows}
        blank = [None] * len(TREND_VALUES)
        columns = zip(*(found.get(point, blank) for point in range(points)), strict=True)
        curves = {
            name: tuple(None if value is None else round(value, 3) for value in column)
            for name, column in zip(TREND_VALUES, columns, strict=True)
        }
        return Trend(start=start_s, step_s=step_s, **curves)

    def thin(self, battery: str, now_s: float, retention: Retention) -> None:
        """Thin up to a day of old readings, and delete up to a day of the oldest.

        A day at a time keeps each call short.
        """
        step_s = 60.0 * retention.thinned_minutes
        with self.transaction():
            query = "SELECT until_s FROM thinned WHERE battery = ?"
            (done_s,) = self._db.execute(query, (battery,)).fetchone() or (-math.inf,)
            start_s = self._first_from(battery, done_s)
            full_s = self.horizon("readings", now_s, retention.full_days, battery)
            end_s = min(start_s + THIN_AT_ONCE_S, full_s)
            if start_s < (end_s := end_s - end_s % step_s):
                self._thin_stretch(battery, start_s, end_s, step_s)
            oldest_s = self._first_from(battery, -math.inf)
            if oldest_s < now_s - retention.keep_days * DAY_S:
                kept_s = self.horizon("readings", now_s, retention.keep_days, battery)
                self._db.execute(
                    "DELETE FROM readings WHERE battery = ? AND time_s < ?",
                    (battery, min(oldest_s + THIN_AT_ONCE_S, kept_s)),
                )

    def _stored_columns(self) -> list[str]:
        """Those after the battery and the time."""
        return [name for _, name, *_ in self._db.execute("PRAGMA table_info(readings)")][2:]

    def _first_from(self, battery: str, time_s: float) -> float:
        query = "SELECT min(time_s) FROM readings WHERE battery = ? AND time_s >= ?"
        (first_s,) = self._db.execute(query, (battery, time_s)).fetchone()
        return math.inf if first_s is None else float(first_s)

    def _thin_stretch(self, battery: str, start_s: float, end_s: float, step_s: float) -> None:
        within = "battery = :battery AND time_s >= :start AND time_s < :end"
        values = {"battery": battery, "start": start_s, "end": end_s, "step": step_s}
        columns = self._stored_columns()
        rows = self._db.execute(
            f"SELECT battery, min(time_s), {', '.join(map(thinned, columns))} FROM readings "
            f"WHERE {within} GROUP BY CAST(time_s / :step AS INTEGER)",
            values,
        ).fetchall()
        self._db.execute(f"DELETE FROM readings WHERE {within}", values)
        self._db.executemany(f"INSERT INTO readings VALUES (?, ?{', ?' * len(columns)})", rows)
        self._db.execute("REPLACE INTO thinned VALUES (?, ?)", (battery, end_s))
