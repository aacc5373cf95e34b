"""Bringing a supervisor into line with the replacements and capacity tests that people record."""

import logging

from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.service import Service
from sunwarden.prognosis.ledger import enter_test
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.checkpoint import checkpoint, restore
from sunwarden.supervision.supervisor import Supervisor

FRESH_TEST_S = 28 * 86400.0
"""An older test says little of today, and serves only to learn from."""

log = logging.getLogger(__name__)


class Servicing:
    """Make it while the supervisor is still new: a replacement returns it to that state."""

    def __init__(self, account: str, supervisor: Supervisor, store: ZoneStore) -> None:
        self.unsaved = False
        self._account, self._supervisor, self._store = account, supervisor, store
        self._battery, self._books = supervisor.bank.id, supervisor.record["ledger"]["books"]
        self.when_new = checkpoint(supervisor)
        self._heeded = store.count(f"{account}, services", self._battery)
        self._retired: dict[str, bytes] = {}

    def catch_up(self, now_s: float) -> None:
        """Heed what has been recorded since the last call."""
        services = self._store.services(self._battery)
        for service in services[self._heeded :]:
            if service.is_replacement:
                self._replace(service)
            elif service.soh is not None and _is_current(service, services, now_s):
                enter_test(self._supervisor.record["ledger"], service.soh)
            self._heeded, self.unsaved = self._heeded + 1, True

    def save(self, *, with_summary: bool) -> None:
        """Call this `together` with the saving of the supervisor's checkpoint."""
        store, battery = self._store, self._battery
        if self.unsaved:
            store.save_state(f"{self._account}, services", battery, b"%d" % self._heeded)
            for owner, state in self._retired.items():
                store.save_state(owner, battery, state)
        self.unsaved = False
        if with_summary:
            life = battery, float(self._books["started_s"]), self._books["summary"].copy()
            store.append(lambda file: file.service_book.add_summary(*life))

    def _replace(self, service: Service) -> None:
        if service.time_s > self._books["started_s"]:  # else all that was seen is of the new one
            when = iso_time(service.time_s)
            self._retired[f"{self._account}, until {when}"] = checkpoint(self._supervisor)
            restore(self._supervisor, self.when_new)
            log.info("%s was replaced at %s, and starts a new history", self._battery, when)


def _is_current(test: Service, services: list[Service], now_s: float) -> bool:
    outdated = any(other.order > test.order for other in services)
    return not outdated and now_s - test.time_s <= FRESH_TEST_S
