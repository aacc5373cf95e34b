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
from sunwarden.ontology.service import Service, ServiceKind, standing
from sunwarden.prognosis.ledger import SUMMARY
from sunwarden.store.slips import slips

WEEK_S = 7 * 86400.0
LEARNING_SD = 0.05  # a rougher test dates no end of life
FIELDS = SUMMARY.names or ()


class ServiceBook:
    """A battery id may name several batteries in turn. Each goes by when it was first seen."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self._db, self._path = connection, path

    def add_service(self, battery: str, service: Service) -> None:
        """Unless it is there already. The table gains `details` when a service first has any."""
        if (battery, service) in self._stored():
            return
        row = {
            "battery": battery,
            "time_s": service.time_s,
            "kind": service.kind,
            "soh": service.soh,
        }
        if service.details:
            row["details"] = json.dumps(service.details)
            columns = (name for _, name, *_ in self._db.execute("PRAGMA table_info(services)"))
            if "details" not in list(columns):
                self._db.execute("ALTER TABLE services ADD COLUMN details TEXT")
        self._db.execute(
            f"INSERT INTO services ({', '.join(row)}) VALUES (:{', :'.join(row)})", row
        )

    def all_services(self) -> list[tuple[str, Service]]:
        """In the order of recording, with those that are still slips. None is ever deleted."""
        waiting = slips(self._path).values()  # first, as a slip goes only once it is stored
        return list(dict.fromkeys([*self._stored(), *waiting]))

    def entered(self, battery: str) -> list[Service]:
        return [service for name, service in self.all_services() if name == battery]

    def services(self, battery: str) -> list[Service]:
        """What there is to learn from: the replacements and the sure tests that still stand."""
        lasting = (s for s in standing(self.entered(battery)) if not s.tells_charge)
        return [service for service in lasting if (service.soh_sd or 0) <= LEARNING_SD]

    def _stored(self) -> list[tuple[str, Service]]:
        rows = self._db.execute("SELECT * FROM services ORDER BY number")
        return [
            (
                name,
                Service(
                    time_s, ServiceKind(kind), soh, **json.loads(next(filter(None, more), "{}"))
                ),
            )
            for _, name, time_s, kind, soh, *more in rows
        ]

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
        return {
            battery: {
                start_s: _records(weeks)
                for start_s, weeks in lives.items()
                if start_s == min(lives) or not self._is_false_start(battery, start_s)
            }
            for battery, lives in texts.items()
        }

    def _is_false_start(self, battery: str, started_s: float) -> bool:
        """Whether a life began with a replacement that was then withdrawn."""
        services = self.entered(battery)
        withdrawn_s = {service.withdraws: service.time_s for service in services}
        before = (s for s in services if s.is_replacement and s.time_s <= started_s)
        last = max(before, key=lambda s: (s.time_s, s.id not in withdrawn_s), default=None)
        return last is not None and started_s <= withdrawn_s.get(last.id, -math.inf)


def _records(texts: Iterable[str]) -> Records:
    """Fields go by name, so that one which a later release adds is unknown in older rows."""
    rows = (json.loads(text) for text in texts)
    values = [tuple(math.nan if row.get(f) is None else row[f] for f in FIELDS) for row in rows]
    return np.array(values, SUMMARY)
