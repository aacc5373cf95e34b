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
