"""Carrying on when a history file cannot be written, as on a full disk."""

import logging
import sqlite3
from collections.abc import Callable

from sunwarden.store.database import Database

log = logging.getLogger(__name__)


class Writer:
    """Makes each write a transaction. Logs once when writes fail, and once when they resume."""

    def __init__(self, database: Database) -> None:
        self.failure: str | None = None
        self._database = database

    def attempt(self, write: Callable[[], object], *, durable: bool = False) -> bool:
        try:
            with self._database.transaction(durable=durable):
                write()
        except sqlite3.Error as error:
            self._database.suspect(error)
            if self.failure is None:
                log.error("%s cannot be written (%s); carrying on", self._database.path, error)
            self.failure = str(error)
            return False
        if self.failure is not None:
            log.warning("%s is being written again", self._database.path)
        self.failure = None
        return True
