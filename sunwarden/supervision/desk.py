"""The teleoperator's dealings with people: what they see, and what they may do."""

import secrets
from collections.abc import Iterable

from sunwarden.ontology.alarms import Alarm, Severity
from sunwarden.ontology.events import Status
from sunwarden.ontology.evidence import Phase, Step
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.messages import fitting
from sunwarden.ontology.requests import (
    Acknowledge,
    Act,
    Ask,
    Decide,
    Denied,
    Done,
    Errand,
    Order,
    Shelve,
    Update,
    Watch,
)
from sunwarden.ontology.service import ONLY_LEAD_ACID, checked_electrolyte_c, in_kg_l
from sunwarden.ontology.signals import Relay
from sunwarden.supervision.teleoperator import Teleoperator
from sunwarden.supervision.ward import Ward


class DeniedError(Exception):
    """Why an act was not carried out, in words for the person."""


class Desk:
    def __init__(self, farm: Farm, teleoperator: Teleoperator, epoch: str) -> None:
        self.people = {person.name: person for person in farm.file.people}
        self.speed = 1.0
        self._farm = farm
        self._teleoperator = teleoperator
        self._epoch = epoch

    def update(
        self, person: str, watch: Watch, now_s: float, last_event: int, warnings: Iterable[str] = ()
    ) -> Update:
        teleoperator = self._teleoperator
        since = watch.revision if watch.epoch == self._epoch else 0
        changed = teleoperator.changed_since(since)
        views = fitting(ward.view for ward in changed)
        return Update(
            request=watch.request,
            epoch=self._epoch,
            revision=teleoperator.revisions[views[-1].battery] if views else since,
            more=len(views) < len(changed),
            farm=self._farm.file.name[:200],
            time=now_s,
            speed=self.speed,
            stale_after_s=teleoperator.stale_after_s,
            may_operate=self.people[person].role == "operator",
            last_event=last_event,
            battery_count=len(teleoperator.wards),
            batteries=tuple(views),
            warnings=tuple(warnings),
        )

    def act(self, person: str, act: Act, now_s: float) -> Done | Denied:
        try:
            text = self._carry_out(person, act, now_s)
        except DeniedError as denial:
            return Denied(request=act.request, text=str(denial))
        self._teleoperator.touch(act.battery)
        return Done(request=act.request, text=text)

    def _carry_out(self, person: str, act: Act, now_s: float) -> str:
        if self.people[person].role != "operator":
            raise DeniedError(f"{person} is a viewer, and may change nothing.")
        ward = self._teleoperator.wards.get(act.battery)
        if ward is None:
            raise DeniedError("The farm has no such battery.")
        match act:
            case Decide():
                return _decide(ward, act, person, now_s)
            case Order():
                return _order(ward, act, person, now_s)
            case Ask():
                return _ask(ward, act, person, now_s, now_s + self._teleoperator.silence_s)
            case Acknowledge():
                alarm = _open_alarm(ward, act.alarm)
                if alarm.acknowledged_by is not None:
                    return f"{alarm.acknowledged_by} has already acknowledged it."
                event = ward.alarms.acknowledge(alarm, person, now_s)
            case Shelve():
                alarm = _open_alarm(ward, act.alarm)
                if not act.minutes and alarm.shelved_until is None:
                    return "It is not on the shelf."
                event = ward.alarms.shelve(alarm, 60 * act.minutes, person, now_s)
        self._teleoperator.note(event)
        return event.text


def _open_alarm(ward: Ward, alarm_id: str) -> Alarm:
    for alarm in ward.alarms.open.values():
        if alarm.id == alarm_id:
            return alarm
    raise DeniedError("That alarm is no longer open.")


def _decide(ward: Ward, act: Decide, person: str, now_s: float) -> str:
    for switch in ward.switches.values():
        current = switch.state.current
        if current is None or current.id != act.recommendation:
            continue
        if current.status is not Status.PENDING:
            raise DeniedError(f"It was already approved by {current.decided_by}.")
        if now_s >= current.expires and current.automatic_at is None:
            raise DeniedError("That recommendation has expired.")
        switch.decide(act.approve, person, now_s)
        if not act.approve:
            return f"Rejected: {current.summary}."
        return f"Approved: {current.summary}.{_caveat(ward, current.relay)}"
    raise DeniedError("That recommendation is no longer open; the audit trail says why.")


def _order(ward: Ward, order: Order, person: str, now_s: float) -> str:
    switch = ward.switches.get(order.relay)
    if switch is None:
        raise DeniedError(f"No device of {ward.battery} controls the {order.relay}.")
    if now_s >= order.expires:
        raise DeniedError("The command took too long to arrive; give it again.")
    if order.turn != switch.state.count or switch.command is not None:
        raise DeniedError("The relay has been dealt with since you looked; look again.")
    hold = None if order.relay is Relay.GENERATION else ward.hold_on(order.relay)
    if hold and not order.active and not hold.latched:
        raise DeniedError(f"A protection net holds it, and outranks every command. {hold.reason}")
    redirecting = order.relay is Relay.REDIRECT and order.active
    targets = ward.zone.redirect_targets(ward.battery)
    if redirecting and order.target not in targets:
        raise DeniedError(
            "The array can be redirected only to another battery of its zone, of the same voltage, "
            f"that its relay feeds: {', '.join(targets) or 'there is none'}."
        )
    made = switch.order(order.active, order.target if redirecting else None, person, now_s)
    return f"Ordered: {made.summary}.{_caveat(ward, order.relay)}"


def _ask(ward: Ward, ask: Ask, person: str, now_s: float, expires_s: float) -> str:
    """The zone has the last word, as it knows best whether a test is safe."""
    testing = ward.latest.testing if ward.latest else None
    if testing is None:
        raise DeniedError("The zone has not reported, or runs an older release.")
    if ask.step is not Step.STOP and ward.leader != next(iter(ward.heard_s)):
        raise DeniedError("The zone's first coordinator is silent.")
    density_kg_l = electrolyte_c = None
    match ask.step:
        case Step.START:
            if testing.is_under_way:
                raise DeniedError("A capacity test is under way already.")
            if any(alarm.severity is Severity.CRITICAL for alarm in ward.alarms.open.values()):
                raise DeniedError("No test can start: a critical alarm is open.")
            if testing.obstacle:
                raise DeniedError(f"No test can start: {testing.obstacle}.")
            words = "start a capacity test"
        case Step.STOP:
            words = f"{'drop the proposed' if testing.phase == Phase.PROPOSED else 'stop the'} test"
        case Step.FULL:
            words = "record that the bank is full"
        case Step.DENSITY:
            density_kg_l, electrolyte_c = _hydrometer(ask, lead_acid=testing.lead_acid)
            words = f"record a density of {density_kg_l:.3f} kg/L"
    if ward.errands.open and ask.step is not Step.STOP:
        raise DeniedError("The zone has yet to confirm the last request; try again shortly.")
    errand = Errand(
        id=secrets.token_hex(8),
        battery=ward.battery,
        step=ask.step,
        density_kg_l=density_kg_l,
        electrolyte_c=electrolyte_c,
        by=person,
        time=now_s,
        expires=expires_s,
    )
    ward.errands.give(errand, words)
    return f"Asked the zone to {words}. The audit trail will have its answer."


def _hydrometer(ask: Ask, *, lead_acid: bool) -> tuple[float, float | None]:
    try:
        if not lead_acid:
            raise ValueError(ONLY_LEAD_ACID)
        warmth_c = ask.electrolyte_c and checked_electrolyte_c(ask.electrolyte_c)
        return in_kg_l(ask.density_kg_l or 0.0), warmth_c
    except ValueError as error:
        raise DeniedError(f"Nothing was recorded: {error}.") from None


def _caveat(ward: Ward, relay: Relay) -> str:
    """Why a command will not be carried out, if that is known already."""
    if relay in ward.read_only:
        return " Writes to its device are off, so nothing will be switched."
    return " The zone is silent, so it may not arrive." if ward.leader is None else ""
