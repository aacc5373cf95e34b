"""The teleoperator agent's duty: keep the farm's alarms, and have the last word on its relays."""

import math
from collections.abc import Iterable, Mapping
from itertools import takewhile

from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.commands import Command, Receipt
from sunwarden.ontology.events import Event
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import Guarding
from sunwarden.ontology.requests import Errand
from sunwarden.ontology.routines import Measure
from sunwarden.supervision.duty import Mail, not_entitled, silence_s
from sunwarden.supervision.memory import WardState
from sunwarden.supervision.ward import Ward

RESEND_AFTER_S = 5.0


class Teleoperator:
    """`handle` only takes note. `tick` decides, so that the order of arrival cannot matter.

    Unless it is `live`, a simulation stands in for every device, whatever driver the farm names.
    """

    role = Role.TELEOPERATOR
    account = TELEOPERATOR

    def __init__(
        self,
        farm: Farm,
        sample_s: float,
        now_s: float,
        saved: Mapping[str, WardState] | None = None,
        *,
        live: bool = False,
        does_routine: bool = True,
    ) -> None:
        self._events: list[Event] = []
        self.wards = {
            b.id: Ward(
                zone,
                farm.banks[b.id],
                farm.file.teleoperator,
                self.note,
                now_s,
                (saved or {}).get(b.id) or WardState(),
                live=live,
                sample_s=sample_s,
                does_routine=does_routine,
            )
            for zone in farm.file.zones
            for b in zone.batteries
        }
        self.stale_after_s = silence_s(sample_s)
        # Later than an operator's change of leader, and than its report of silent devices.
        self.silence_s = 2 * silence_s(sample_s)
        self._due_s = dict.fromkeys(self.wards, now_s)
        self._ticked_s = now_s
        self.revisions = {battery: number for number, battery in enumerate(self.wards, 1)}
        self.revision = len(self.revisions)
        self._taking = {b for b, ward in self.wards.items() if Measure.TAKE_SUN in ward.routine}
        self._sent: dict[str, dict[str, float]] = {battery: {} for battery in self.wards}

    def note(self, event: Event) -> None:
        self._events.append(event)

    def take_events(self) -> list[Event]:
        """The events since the last call."""
        events, self._events = self._events, []
        return events

    def due_s(self) -> float:
        """When `tick` next has work, unless a message or a silence comes first."""
        return min(self._due_s.values())

    def changed_since(self, revision: int) -> list[Ward]:
        """The wards that have changed after a revision, the latest change last."""
        newer = takewhile(lambda b: self.revisions[b] > revision, reversed(self.revisions))
        return [self.wards[battery] for battery in newer][::-1]

    def is_touched(self, battery: str) -> bool:
        return self._due_s[battery] == -math.inf

    def touch(self, battery: str) -> None:
        """Have the next `tick` review a battery."""
        self._due_s[battery] = -math.inf

    def defer(self, battery: str, until_s: float) -> None:
        """Put off a review, because what is known of the battery is about to be superseded."""
        self._due_s[battery] = until_s

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        ward = self.wards.get(getattr(message, "battery", ""))
        match message:
            case Assessment() if ward and sender in ward.heard_s:
                self._revise(ward)
                if ward.hear(sender, message, now_s):
                    self.touch(ward.battery)
            case Guarding() if ward and sender == ward.operator:
                self._revise(ward)
                if ward.hear_guard(message):
                    self.touch(ward.battery)
            case Receipt() if ward and sender == ward.operator:
                for switch in ward.switches.values():
                    switch.receive(message, now_s)
                self.touch(ward.battery)
            case _:
                raise not_entitled(sender, message)
        return []

    def recall(self, sender: str, report: Assessment | Guarding, now_s: float) -> None:
        """Enter the alarms of a report that may be late. `handle` then acts on it, if current."""
        ward = self.wards.get(report.battery)
        from_guard = isinstance(report, Guarding)
        if ward is None or sender not in ([ward.operator] if from_guard else ward.heard_s):
            raise not_entitled(sender, report)
        ward.recall(sender, report, now_s)
        self._revise(ward)
        self.touch(ward.battery)

    def tick(self, now_s: float) -> Mail:
        if now_s < self._ticked_s:  # the clock was set back
            self._due_s = dict.fromkeys(self.wards, now_s)
        self._ticked_s = now_s
        mail: Mail = []
        for battery, ward in self.wards.items():
            if ward.notice_silence(now_s, self.silence_s) or now_s >= self._due_s[battery]:
                mail += self.review(ward, now_s)
        for battery, ward in self.wards.items():
            if self.is_touched(battery):  # by a neighbour, just now
                mail += self.review(ward, now_s)
            mail += [(ward.operator, mandate) for mandate in ward.mandates.due(now_s)]
        return mail

    def review(self, ward: Ward, now_s: float) -> Mail:
        """Review one battery, and send or repeat the commands that await a receipt."""
        ward.review(now_s, lambda: self._neediest_neighbour(ward), self._takers(ward))
        self._revise(ward)
        self._tell_givers(ward)
        mail: Mail = [(ward.operator, mandate) for mandate in ward.mandates.due(now_s)]
        before = self._sent[ward.battery]
        sent = self._sent[ward.battery] = {}
        commands = filter(None, (switch.command for switch in ward.switches.values()))
        orders: list[tuple[Command | Errand, Iterable[str]]] = [
            *((command, [ward.operator]) for command in commands),
            *((errand, ward.heard_s) for errand in ward.errands.open.values()),
        ]
        for order, accounts in orders:
            sent[order.id] = before.get(order.id, -math.inf)
            if not sent[order.id] <= now_s < sent[order.id] + RESEND_AFTER_S:
                sent[order.id] = now_s
                mail += [(account, order) for account in accounts]
        resend_s = min(sent.values(), default=math.inf) + RESEND_AFTER_S
        self._due_s[ward.battery] = min(ward.due_s(now_s), resend_s)
        return mail

    def _revise(self, ward: Ward) -> None:
        self.revision += 1
        del self.revisions[ward.battery]
        self.revisions[ward.battery] = self.revision

    def _takers(self, giver: Ward) -> list[str]:
        """The neighbours that ask for sun and that its array can feed, the emptiest first."""
        if not self._taking:
            return []
        socs = {
            battery: latest.estimate.soc or 0.0
            for battery in giver.zone.redirect_targets(giver.battery)
            if battery in self._taking and (latest := self.wards[battery].latest)
        }
        return sorted(socs, key=socs.__getitem__)

    def _tell_givers(self, ward: Ward) -> None:
        if (Measure.TAKE_SUN in ward.routine) != (ward.battery in self._taking):
            self._taking ^= {ward.battery}
            for other in ward.zone.batteries:
                if ward.battery in ward.zone.redirect_targets(other.id):
                    self.touch(other.id)

    def _neediest_neighbour(self, ward: Ward) -> str | None:
        """The emptiest battery that its array can feed, and that is in a state to be charged."""
        socs = {
            other.battery: other.latest.estimate.soc
            for other in (self.wards[b] for b in ward.zone.redirect_targets(ward.battery))
            if other.latest is not None
            and other.latest.estimate.soc is not None
            and other.latest.charging is not None
            and other.latest.charging.current_a > 0
            and not other.refuses_charge
        }
        return min(socs, key=socs.__getitem__, default=None)
