"""The part of a zone's file that outlasts its batteries: services, and weekly summaries."""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from sunwarden.base.records import Record, Records
from sunwarden.ontology.assessment import known
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.prognosis.ledger import SUMMARY
from sunwarden.store.slips import slips

WEEK_S = 7 * 86400.0
FIELDS = SUMMARY.names or ()


class ServiceBook:
    """A battery id may name several batteries in turn. Each goes by when it was first seen."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._db, self._path = connection, path

    def add_service(self, battery: str, service: Service) -> None:
        """Unless it is there already."""
        if (battery, service) not in self._stored():
            row = (battery, *service)
            self._db.execute("INSERT INTO services VALUES (NULL, ?, ?, ?, ?)", row)

    def all_services(self) -> list[tuple[str, Service]]:
        """In the order of recording, with those that are still slips. None is ever deleted."""
        waiting = slips(self._path).values()  # first, as a slip goes only once it is stored
        return list(dict.fromkeys([*self._stored(), *waiting]))

    def services(self, battery: str) -> list[Service]:
        return [service for name, service in self.all_services() if name == battery]

    def _stored(self) -> list[tuple[str, Service]]:
        rows = self._db.execute("SELECT battery, time_s, kind, soh FROM services ORDER BY number")
        return [(name, Service(time_s, ServiceKind(kind), soh)) for name, time_s, kind, soh in rows]

    def add_summary(self, battery: str, started_s: float, summary: Record) -> None:
        """Keep the first SUMMARY of each week of a battery's life."""
        values = dict(zip(FIELDS, map(known, summary.item()), strict=True))
        week = (values["time_s"] - started_s) // WEEK_S
        row = (battery, started_s, week, json.dumps(values))
        self._db.execute("INSERT OR IGNORE INTO summaries VALUES (?, ?, ?, ?)", row)

    def summaries(self) -> dict[str, dict[float, Records]]:
        """By battery id, and then by when the battery was first seen. Oldest first."""
        texts: dict[str, dict[float, list[str]]] = defaultdict(lambda: defaultdict(list))
        query = "SELECT battery, started_s, json FROM summaries ORDER BY battery, started_s, week"
        for battery, started_s, text in self._db.execute(query):
            texts[battery][started_s].append(text)
        return {b: {start: _records(t) for start, t in lives.items()} for b, lives in texts.items()}


def _records(texts: Iterable[str]) -> Records:
    """Fields go by name, so that one which a later release adds is unknown in older rows."""
    rows = (json.loads(text) for text in texts)
    values = [tuple(math.nan if row.get(f) is None else row[f] for f in FIELDS) for row in rows]
    return np.array(values, SUMMARY)
