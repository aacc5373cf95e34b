"""A zone's own teleoperator, which keeps to the standing policy while the real one is gone.

It starts afresh each time, from the zone's latest reports, and is dismissed by the real one's
first word. Nobody can answer it, so what needs approval is not done, nor any routine control.
"""

import logging
import math
import secrets
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pydantic import TypeAdapter

from sunwarden.agents.outbox import Outbox
from sunwarden.ontology.accounts import TELEOPERATOR, account_of
from sunwarden.ontology.alarms import Alarm, Severity, iso_time
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.commands import Receipt
from sunwarden.ontology.deputy import Deed
from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.messages import Message
from sunwarden.ontology.names import OPERATOR
from sunwarden.ontology.reports import Received
from sunwarden.store.journal import Journal
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.duty import Mail
from sunwarden.supervision.teleoperator import Teleoperator

KNOCK_EVERY_S = 15.0
GONE_AFTER_S = 90.0
MOST_DEEDS = 1000
OWNER = "deputy"
DEEDS = (Kind.APPROVED, Kind.SWITCHED, Kind.FAILED, Kind.WITHHELD)

_SAVED = TypeAdapter(list[Deed])

log = logging.getLogger(__name__)


class Deputy:
    """`notices` has its alarms, for the zone's notifiers. `steady_s` is monotonic time."""

    def __init__(
        self,
        farm: Farm,
        zone: Zone,
        store: ZoneStore,
        outboxes: Mapping[str, Outbox],
    ) -> None:
        self.notices = Journal.in_memory()
        self._farm = replace(farm, file=farm.file.model_copy(update={"zones": (zone,)}))
        self._zone, self._operator = zone, account_of(zone, OPERATOR)
        self._store, self._outboxes = store, outboxes
        self._core: Teleoperator | None = None
        self._heard: dict[tuple[str, str], Message] = {}
        self._absence: Alarm | None = None
        self._confirmed_s, self._knocked_s = math.inf, -math.inf
        self._deeds: deque[Deed] = deque(maxlen=MOST_DEEDS)
        store.resume(OWNER, "", lambda saved: self._deeds.extend(_SAVED.validate_json(saved)))

    def expect_answers(self, steady_s: float) -> None:
        """The time that a zone takes to load is no silence of the teleoperator's."""
        self._confirmed_s = steady_s

    def hear_teleoperator(self, message: Message, now_s: float, steady_s: float) -> Mail:
        """Any message of the real one shows that it is there."""
        self._confirmed_s = steady_s
        if self._core is not None:
            self._enter(self._core.take_events(), now_s)
            self._dismiss(now_s)
        if isinstance(message, Received) and self._deeds and self._deeds[0].id == message.id:
            self._deeds.popleft()
            self._save()
            return self._next_deed()
        return []

    def hear_receipt(self, receipt: Receipt, now_s: float) -> None:
        if self._core is not None:
            self._core.handle(self._operator, receipt, now_s)

    def call(self, steady_s: float) -> Mail:
        """What the operator is to send to the real teleoperator."""
        if steady_s - self._knocked_s < KNOCK_EVERY_S:
            return []
        self._knocked_s = steady_s
        return self._outboxes[self._operator].knock() + self._next_deed()

    def decide(self, now_s: float, steady_s: float) -> Mail:
        """Its commands, which the operator is to take as the teleoperator's."""
        if self._core is None and steady_s - self._confirmed_s >= GONE_AFTER_S:
            self._appoint(now_s)
        if self._core is None:
            return []
        for sender, outbox in self._outboxes.items():
            for battery, report in outbox.latest.items():
                before = self._heard.get((sender, battery))
                if before is not report:
                    self._heard[sender, battery] = report
                    self._core.handle(sender, report, now_s)
                    if _relays_moved(before, report):  # or the real one would move them again
                        outbox.put(report)
        commands = self._core.tick(now_s)
        self._enter(self._core.take_events(), now_s)
        return commands

    def _appoint(self, now_s: float) -> None:
        sample_s = self._farm.file.sample_seconds
        self._core = Teleoperator(self._farm, sample_s, now_s, live=True, does_routine=False)
        self._heard = {}
        battery, code = self._zone.batteries[0].id, "teleoperator-gone"
        text = (
            f"Zone {self._zone.name} gets no answer from the teleoperator. It protects its "
            "batteries and follows the standing policy, but does nothing that needs approval."
        )
        log.warning("%s", text)
        self._absence = Alarm(
            id=f"{battery}/{code}/{iso_time(now_s)}",
            code=code,
            battery=battery,
            severity=Severity.CRITICAL,
            raised=now_s,
            message=text,
            advice="Check the teleoperator, the XMPP server and the link to them.",
            rule="zone.deputy",
        )
        event = Event(time=now_s, kind=Kind.RAISED, battery=battery, text=text, alarm=self._absence)
        self._enter([event], now_s)

    def _dismiss(self, now_s: float) -> None:
        assert self._absence is not None
        text = f"Zone {self._zone.name} hears the teleoperator again, and leaves the alarms to it."
        log.warning("%s", text)
        self._core, alarm = None, self._absence.model_copy(update={"cleared": now_s})
        event = Event(time=now_s, kind=Kind.CLEARED, battery=alarm.battery, text=text, alarm=alarm)
        self._enter([event], now_s)

    def _enter(self, events: Iterable[Event], now_s: float) -> None:
        """The real one learns of the alarms from the outboxes, so only deeds are kept for it."""
        for event in events:
            if event.alarm:
                self.notices.record([event], {}, {}, now_s)
            elif event.kind in DEEDS and event.recommendation:
                text = f"By the zone, with the teleoperator gone. {event.text}"
                log.info("%s: %s", event.battery, text)
                told = event.model_copy(update={"text": text})
                self._deeds.append(Deed(id=secrets.token_hex(8), event=told))
                self._save()

    def _next_deed(self) -> Mail:
        return [(TELEOPERATOR, self._deeds[0])] if self._deeds else []

    def _save(self) -> None:
        self._store.save_state(OWNER, "", _SAVED.dump_json(list(self._deeds)))


def _relays_moved(before: Message | None, now: Message) -> bool:
    return (
        isinstance(before, Assessment)
        and isinstance(now, Assessment)
        and before.relays != now.relays
    )
