"""The teleoperator's file: the audit trail, every alarm, and where each battery stands."""

import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

from sunwarden.ontology.alarms import Alarm, iso_time
from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.views import AuditEntry
from sunwarden.store.database import Database, history_folder
from sunwarden.supervision.memory import WardState

SCHEMA_1 = """
CREATE TABLE events (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    time_s REAL NOT NULL, battery TEXT NOT NULL, kind TEXT NOT NULL, person TEXT, json TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (time_s);
CREATE TABLE alarms (
    id TEXT PRIMARY KEY, raised_s REAL NOT NULL, cleared_s REAL, json TEXT NOT NULL
);
CREATE TABLE wards (battery TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE parcels (sender TEXT PRIMARY KEY, id TEXT NOT NULL);
CREATE TABLE marks (name TEXT PRIMARY KEY, value REAL NOT NULL)
"""

ALIVE = "alive"
"""The mark that says when the teleoperator last ran."""

LAST_NUMBER = 2**63 - 1


def journal_path(farm: Farm) -> Path:
    return history_folder(farm) / "teleoperator.sqlite"


class Journal(Database):
    application_id = int.from_bytes(b"SWtj")
    migrations = (SCHEMA_1, "")  # version 2 has kinds of event that release 0.1 cannot read
    synchronous = "FULL"  # a decision that a person was told of survives a power cut
    _highest = 0  # of the event numbers that a notifier may have passed
    _keep_days: float | None = None

    @classmethod
    def enduring(cls, farm: Farm) -> Self:
        """The journal as a running teleoperator has it: it opens whatever ails the file."""
        journal = cls(journal_path(farm), writable=True, enduring=True)
        journal._keep_days = farm.file.history.keep_days
        return journal

    @contextmanager
    def suspecting(self) -> Iterator[None]:
        """For reads, which may be the first to meet a damaged page."""
        try:
            yield
        except sqlite3.Error as error:
            self.suspect(error)
            raise

    def record(
        self,
        events: Iterable[Event],
        wards: Mapping[str, WardState],
        parcels: Mapping[str, str],
        now_s: float,
    ) -> None:
        """Store events together with the states that they led to, and the parcels they came in."""
        with self.transaction():
            for event in events:
                self._db.execute(
                    "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?)",
                    (event.time, event.battery, event.kind, event.by, event.model_dump_json()),
                )
                if alarm := event.alarm:
                    self._db.execute(
                        "REPLACE INTO alarms VALUES (?, ?, ?, ?)",
                        (alarm.id, alarm.raised, alarm.cleared, alarm.model_dump_json()),
                    )
            self._db.executemany(
                "REPLACE INTO wards VALUES (?, ?)",
                ((battery, state.model_dump_json()) for battery, state in wards.items()),
            )
            self._db.executemany("REPLACE INTO parcels VALUES (?, ?)", parcels.items())
            self.set_mark(ALIVE, now_s)

    def wards(self) -> dict[str, WardState]:
        """If one cannot be read, an enduring file is set aside as it is, and they start afresh."""
        rows = self._db.execute("SELECT battery, json FROM wards").fetchall()
        try:
            return {battery: WardState.model_validate_json(text) for battery, text in rows}
        except ValueError:
            if not self._enduring:
                raise
            self.condemn("a battery's state cannot be read")
            return {}

    def parcels(self) -> dict[str, str]:
        """The id of each sender's last parcel."""
        return dict(self._db.execute("SELECT sender, id FROM parcels"))

    def alarms(self) -> list[Alarm]:
        """Open and cleared, in the order of raising."""
        rows = self._db.execute("SELECT json FROM alarms ORDER BY raised_s, id")
        return [Alarm.model_validate_json(text) for (text,) in rows]

    def last_event(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(number), 0) FROM events").fetchone()[0])

    def entries(
        self,
        after: int = 0,
        before: int | None = None,
        *,
        newest_first: bool = False,
        most: int = -1,
        kinds: Sequence[str] = tuple(Kind),
    ) -> Iterator[AuditEntry]:
        rows = self._db.execute(
            "SELECT number, json FROM events WHERE number > ? AND number < ? "
            f"AND kind IN ({', '.join('?' * len(kinds))}) "
            f"ORDER BY number {'DESC' if newest_first else ''} LIMIT ?",
            (after, LAST_NUMBER if before is None else before, *kinds, most),
        )
        for number, text in rows:
            yield AuditEntry(number=number, event=Event.model_validate_json(text))

    def mark(self, name: str) -> float | None:
        row = self._db.execute("SELECT value FROM marks WHERE name = ?", (name,)).fetchone()
        return row and float(row[0])

    def set_mark(self, name: str, value: float) -> None:
        self._db.execute("REPLACE INTO marks VALUES (?, ?)", (name, value))
        self._highest = max(self._highest, self.last_event())

    def set_undelivered(self, address: str, since_s: float | None) -> None:
        """Note that a [[notify]] address keeps failing, or with None that it works."""
        if since_s is None:
            self._db.execute("DELETE FROM marks WHERE name = ?", (f"undelivered {address}",))
        else:
            self.set_mark(f"undelivered {address}", since_s)

    def undelivered(self, farm: Farm) -> list[str]:
        """A sentence for each of the farm's addresses that keeps failing."""
        addresses = (f"notify[{number + 1}]" for number in range(len(farm.file.notify)))
        return [
            f"Notices to {address} have been failing since {iso_time(round(since_s))}."
            for address in addresses
            if (since_s := self.mark(f"undelivered {address}")) is not None
        ]

    def forget(self, before_s: float) -> None:
        """Delete the events and the cleared alarms from before a time."""
        if self._keep_days is not None:  # on the real clock, which may have leapt
            before_s = min(before_s, self.horizon("events", time.time(), self._keep_days))
        with self.transaction():
            self._db.execute("DELETE FROM events WHERE time_s < ?", (before_s,))
            self._db.execute("DELETE FROM alarms WHERE cleared_s < ?", (before_s,))

    def _salvage(self) -> None:
        """A lost event's number is not used again, or a notifier would take the new one as sent."""
        super()._salvage()
        query = "SELECT coalesce(max(value), 0) FROM marks WHERE name LIKE 'notified %'"
        (sent,) = self._db.execute(query).fetchone()
        self._highest = max(self._highest, int(sent), self.last_event())
        self._db.executescript(
            "BEGIN IMMEDIATE; DELETE FROM sqlite_sequence WHERE name = 'events';"
            f"INSERT INTO sqlite_sequence VALUES ('events', {self._highest}); COMMIT"
        )
