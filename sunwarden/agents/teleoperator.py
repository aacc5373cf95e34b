"""The teleoperator with its journal and its desk.

Whatever it decides is stored before any message tells of it, so a crash cannot take back a
command or a reply.
"""

import logging
import math
import secrets
from collections import deque
from itertools import islice

from sunwarden.agents.abridging import abridged
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.deputy import Deed
from sunwarden.ontology.events import POLICY, Event
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_warnings import farm_warnings
from sunwarden.ontology.messages import Message, fitting
from sunwarden.ontology.reports import Guarding, Parcel, Received
from sunwarden.ontology.requests import (
    Act,
    Audit,
    AuditQuery,
    Denied,
    Detail,
    DetailQuery,
    Done,
    Reply,
    Request,
    Watch,
)
from sunwarden.store.journal import Journal
from sunwarden.store.outage import Writer
from sunwarden.supervision.desk import Desk
from sunwarden.supervision.duty import Mail, not_entitled
from sunwarden.supervision.teleoperator import Teleoperator

SAVE_EVERY_S = 2.0
FORGET_EVERY_S = 86400.0
MOST_UNSAVED_EVENTS = 100_000
AUDIT_PAGE = 100
BACKLOG_PAUSE_S = 10.0

log = logging.getLogger(__name__)


class StoredTeleoperator:
    """With `prompt`, news is acted on as it arrives. Otherwise it waits for the next tick.

    Notifiers read from a journal, so events that cannot be stored go to the `spare` one, if any.
    """

    role = Role.TELEOPERATOR
    account = TELEOPERATOR

    def __init__(
        self,
        farm: Farm,
        journal: Journal,
        sample_s: float,
        now_s: float,
        *,
        prompt: bool,
        spare: Journal | None = None,
    ) -> None:
        self.core = Teleoperator(farm, sample_s, now_s, journal.wards(), live=True)
        self.desk = Desk(farm, self.core, epoch=secrets.token_hex(8))
        self._farm, self.journal = farm, journal
        self._writer = Writer(journal)
        self._spare, self._spared = spare, 0
        self._prompt = prompt
        self._keep_s = farm.file.history.keep_days * 86400
        self._unsaved: deque[Event] = deque(maxlen=MOST_UNSAVED_EVENTS)
        self._received = journal.parcels()
        self._unsaved_ids: dict[str, str] = {}
        self._saved_revision = 0
        self._saved_s = -math.inf
        self._forgot_s = now_s
        for warning in farm_warnings(farm.file):
            log.warning("%s", warning)

    @property
    def write_failure(self) -> str | None:
        """Why the journal cannot be written, while that is so."""
        return self._writer.failure

    def tick(self, now_s: float) -> Mail:
        mail = self.core.tick(now_s)
        self._save(now_s, anyway=abs(now_s - self._saved_s) >= SAVE_EVERY_S)
        if 0 <= now_s - self._forgot_s - FORGET_EVERY_S < FORGET_EVERY_S:
            self._writer.attempt(lambda: self.journal.forget(now_s - self._keep_s))
        if abs(now_s - self._forgot_s) >= FORGET_EVERY_S:  # a leap of the clock deletes nothing
            self._forgot_s = now_s
        return mail

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        if isinstance(message, Request) and sender in self.desk.people:
            return self._serve(sender, message, now_s)
        if isinstance(message, Deed):
            return self._enter(sender, message, now_s)
        if isinstance(message, Parcel) and message.report:
            return self._unpack(sender, message, message.report, now_s)
        ward = self.core.wards.get(getattr(message, "battery", ""))
        if ward and isinstance(message, Detail) and sender in ward.heard_s:
            return [(message.asker, message)] if message.asker in self.desk.people else []
        mail = self.core.handle(sender, message, now_s)
        if self._prompt and ward and self.core.is_touched(ward.battery) and ward.in_step:
            mail += self.core.review(ward, now_s)
        self._save(now_s)
        return mail

    def _unpack(
        self, sender: str, parcel: Parcel, report: Assessment | Guarding, now_s: float
    ) -> Mail:
        """A repeat is only confirmed again. With a full disk, the sender is not kept waiting."""
        mail: Mail = []
        if report.battery in self.core.wards and self._received.get(sender) != parcel.id:
            self.core.recall(sender, report, now_s)
            self._received[sender] = self._unsaved_ids[sender] = parcel.id
            self._save(now_s, anyway=True)
            if parcel.superseded:
                self.core.defer(report.battery, now_s + BACKLOG_PAUSE_S)
            else:
                mail = self.handle(sender, report, now_s)
        return [*mail, (sender, Received(id=parcel.id))]

    def _enter(self, sender: str, deed: Deed, now_s: float) -> Mail:
        """Record what a zone's deputy did."""
        ward, key = self.core.wards.get(deed.event.battery), f"{sender}, deputy"
        if ward is not None and self._received.get(key) != deed.id:
            done = deed.event.recommendation
            if sender != ward.operator or deed.event.alarm or not (done and done.rule):
                raise not_entitled(sender, deed)
            self.core.note(deed.event.model_copy(update={"by": deed.event.by and POLICY}))
            self._received[key] = self._unsaved_ids[key] = deed.id
            self._save(now_s, anyway=True)
        return [(sender, Received(id=deed.id))]

    def _serve(self, person: str, request: Request, now_s: float) -> Mail:
        match request:
            case Watch():
                last_event, warnings = self.journal.last_event(), self._warnings()
                update = self.desk.update(person, request, now_s, last_event, warnings)
                return [(person, abridged(update))]
            case AuditQuery():
                return [(person, self._audit(request))]
            case DetailQuery():
                ward = self.core.wards.get(request.battery)
                if ward is None or ward.leader is None:
                    text = "The zone is silent." if ward else "The farm has no such battery."
                    return [(person, Denied(request=request.request, text=text))]
                return [(ward.leader, request.model_copy(update={"asker": person}))]
            case Act():
                return self._act(person, request, now_s)
        raise not_entitled(person, request)

    def _warnings(self) -> list[str]:
        warnings = self.journal.undelivered(self._farm)
        if (failure := self._writer.failure) and self._spare is None:
            warnings.append(f"No notice can be sent: the journal cannot be written ({failure}).")
        return warnings

    def _audit(self, query: AuditQuery) -> Audit:
        found = list(
            self.journal.entries(
                query.after, query.before, newest_first=True, most=AUDIT_PAGE + 1, kinds=query.kinds
            )
        )
        entries = fitting(found[:AUDIT_PAGE])
        return Audit(request=query.request, entries=tuple(entries), more=len(entries) < len(found))

    def _act(self, person: str, act: Act, now_s: float) -> Mail:
        reply: Reply = self.desk.act(person, act, now_s)
        if not isinstance(reply, Done):
            return [(person, reply)]
        mail = self.core.review(self.core.wards[act.battery], now_s)
        self._save(now_s, anyway=True)
        if self._writer.failure:  # a full disk must not keep a person from opening a relay
            warning = (
                f"The journal cannot be written ({self._writer.failure}): a restart forgets it."
            )
            reply = Done(request=act.request, text=f"{reply.text} {warning}")
        return [*mail, (person, reply)]

    def _save(self, now_s: float, *, anyway: bool = False) -> None:
        events = self.core.take_events()
        self._unsaved.extend(events)
        if not (events or anyway):
            return
        self._saved_s = now_s
        wards = {w.battery: w.state for w in self.core.changed_since(self._saved_revision)}
        if self._writer.attempt(
            lambda: self.journal.record(self._unsaved, wards, self._unsaved_ids, now_s)
        ):
            self._unsaved.clear()
            self._unsaved_ids.clear()
            self._saved_revision = self.core.revision
        elif self._spare is not None and len(self._unsaved) > self._spared:
            self._spare.record(islice(self._unsaved, self._spared, None), {}, {}, now_s)
        self._spared = len(self._unsaved)
