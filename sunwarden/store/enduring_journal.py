"""The journal as a running teleoperator has it: it opens whatever ails the file."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sunwarden.ontology.farm import Farm
from sunwarden.store.journal import Journal, journal_path
from sunwarden.supervision.memory import WardState


class EnduringJournal(Journal):
    def __init__(self, farm: Farm) -> None:
        self._highest = 0  # of the event numbers that a notifier may have passed
        super().__init__(journal_path(farm), writable=True, enduring=True)
        self._keep_days = farm.file.history.keep_days

    @contextmanager
    def suspecting(self) -> Iterator[None]:
        """For reads, which may be the first to meet a damaged page."""
        try:
            yield
        except sqlite3.Error as error:
            self.suspect(error)
            raise

    def wards(self) -> dict[str, WardState]:
        """If one cannot be read, the file is set aside as it is, and they start afresh."""
        try:
            return super().wards()
        except ValueError:
            self.condemn("a battery's state cannot be read")
            return {}

    def forget(self, before_s: float) -> None:
        super().forget(min(before_s, self.horizon("events", time.time(), self._keep_days)))

    def set_mark(self, name: str, value: float) -> None:
        super().set_mark(name, value)
        self._highest = max(self._highest, self.last_event())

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
