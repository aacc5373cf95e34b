"""An agent's news for the teleoperator, kept on disk until it has arrived: once, and in order."""

import logging
import math
import secrets
from collections import Counter, deque

from sunwarden.agents.trimming import trimmed
from sunwarden.ontology.accounts import TELEOPERATOR
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.reports import Guarding, Parcel, Received
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.duty import Mail

MOST_PARCELS = 10_000
RESEND_AFTER_S = 2.0

log = logging.getLogger(__name__)


class Outbox:
    """When it is full the oldest parcel goes: every report is complete, so the last says most.

    `latest` has each battery's last report, whether or not that could be sent.
    """

    def __init__(self, owner: str, store: ZoneStore) -> None:
        self.latest: dict[str, Assessment | Guarding] = {}
        self._owner, self._store = owner, store
        self._parcels = deque(_parcel(p.id, _report(p)) for p in store.parcels(owner))
        self._waiting = Counter(_report(parcel).battery for parcel in self._parcels)
        self._sent_s = -math.inf
        self._overflowed = False
        self._confirmed: str | None = None

    def put(self, report: Assessment | Guarding) -> None:
        """Queue a report. Store the state that it tells of `together` with it."""
        if len(self._parcels) >= MOST_PARCELS:
            if not self._overflowed:
                log.error("%s: the outbox is full; dropping its oldest news", self._owner)
            self._overflowed = True
            self._drop_first()
        self.latest[report.battery] = report
        self._parcels.append(_parcel(secrets.token_hex(8), report))
        self._waiting[report.battery] += 1
        self._store.keep_parcels(self._owner, self._parcels)

    def pass_on(self, report: Assessment | Guarding, now_s: float) -> Mail:
        """Send a routine report, unless it would overtake news of the same battery."""
        self.latest[report.battery] = report
        routine: Mail = [] if self._waiting[report.battery] else [(TELEOPERATOR, trimmed(report))]
        return routine + self.tick(now_s)

    def receive(self, received: Received, now_s: float) -> Mail:
        if self._parcels and self._parcels[0].id == received.id:
            self._drop_first()
            self._store.keep_parcels(self._owner, self._parcels)
            self._confirmed = received.id
            self._sent_s, self._overflowed = -math.inf, self._overflowed and bool(self._parcels)
        return self.tick(now_s)

    def tick(self, now_s: float) -> Mail:
        if not self._parcels or abs(now_s - self._sent_s) < RESEND_AFTER_S:
            return []
        self._sent_s, first = now_s, self._parcels[0]
        superseded = self._waiting[_report(first).battery] > 1
        return [(TELEOPERATOR, first.model_copy(update={"superseded": superseded}))]

    def knock(self) -> Mail:
        """Ask for a sign of life. A teleoperator confirms a repeated id, and stores nothing."""
        if self._parcels or self._confirmed is None or not self.latest:
            return []
        return [(TELEOPERATOR, _parcel(self._confirmed, next(iter(self.latest.values()))))]

    def _drop_first(self) -> None:
        self._waiting[_report(self._parcels.popleft()).battery] -= 1


def _parcel(name: str, report: Assessment | Guarding) -> Parcel:
    return Parcel.model_validate({"id": name, report.type: trimmed(report)})


def _report(parcel: Parcel) -> Assessment | Guarding:
    assert parcel.report is not None
    return parcel.report
