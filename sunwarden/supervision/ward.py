"""All that the teleoperator knows of one battery, and its review of that."""

import math
from collections.abc import Callable, Iterable, Sequence

from sunwarden.ontology.accounts import account_of
from sunwarden.ontology.alarms import RELAY_OF, Action, Finding, Severity
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.farm_warnings import invented_readings
from sunwarden.ontology.names import OPERATOR
from sunwarden.ontology.policy import Policy
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.routines import Measure
from sunwarden.ontology.signals import Relay
from sunwarden.ontology.views import BatteryView
from sunwarden.supervision import left_open
from sunwarden.supervision.alarm_book import AlarmBook
from sunwarden.supervision.errands import Errands
from sunwarden.supervision.mandates import Mandates
from sunwarden.supervision.memory import Opening, SwitchState, WardState
from sunwarden.supervision.switch import Switch

SILENCE = "silence"
CHARGING = (Measure.TAKE_SUN, Measure.RUN_ENGINE)


class Ward:
    def __init__(
        self,
        zone: Zone,
        bank: Bank,
        policy: Policy,
        note: Callable[[Event], None],
        now_s: float,
        state: WardState,
        *,
        live: bool,
        sample_s: float,
        does_routine: bool,
    ) -> None:
        self.zone = zone
        self.battery = battery = bank.id
        self.operator = account_of(zone, OPERATOR)
        self.alarms = AlarmBook(battery, state)
        self.latest, self.latest_s = state.latest, state.heard
        self.guarding = state.guarding
        self.errands = Errands(battery, note, state.news_heard)
        saved = {switch.relay: switch for switch in state.switches}
        controls = {control for device in zone.devices_of(battery) for control in device.controls}
        self.switches = {
            relay: Switch(
                saved.get(relay) or SwitchState(battery=battery, relay=relay), policy, note
            )
            for relay in RELAY_OF.values()
            if relay in controls
        }
        coordinators = [account_of(zone, c.id) for c in zone.coordinators]
        self.silent = [c for c in coordinators if _was_silent(c, state)]
        self.heard_s = {c: -math.inf if c in self.silent else now_s for c in coordinators}
        self._openings: dict[Relay, Opening] = {
            relay: state.openings.get(relay) or Opening(since=switch.state.confirmed or now_s)
            for relay, switch in self.switches.items()
            if _is_opening(switch)
        }
        self.read_only = zone.read_only(battery) if live else ()
        self._barred = live and bool(zone.barred_writers(battery))
        self._policy = policy
        self._findings = {c: found for c, found in state.findings.items() if c in self.heard_s}
        self._reported_s: dict[str, float] = {}
        self._bank = bank
        self._note = note
        self._does_routine = does_routine
        self.mandates = Mandates(battery, sample_s, note, self.routine.values())

    @property
    def state(self) -> WardState:
        return WardState(
            alarms=list(self.alarms.open.values()),
            episodes=self.alarms.episodes,
            openings=self._openings,
            silent=self.silent,
            switches=[switch.state for switch in self.switches.values()],
            latest=self.latest,
            heard=self.latest_s,
            findings=self._findings,
            guarding=self.guarding,
            news_heard=self.errands.heard,
        )

    @property
    def view(self) -> BatteryView:
        return self.state.view(self.zone, self._bank)

    @property
    def leader(self) -> str | None:
        """The first coordinator of the farm file that is not silent."""
        return next(iter(self._live()), None)

    @property
    def in_step(self) -> bool:
        """Whether every live coordinator has reported on the same snapshot."""
        return len({self._reported_s.get(coordinator) for coordinator in self._live()}) <= 1

    @property
    def refuses_charge(self) -> bool:
        """Whether a relay keeps energy out of the battery, or is wanted to."""
        relays = [relay for relay in Relay if relay.does.stops_charge]
        states = (self.switches[relay].state for relay in relays if relay in self.switches)
        return any(map(self.hold_on, relays)) or any(s.active or s.demanded for s in states)

    @property
    def routine(self) -> dict[str, Finding]:
        """What the leading coordinator asks for as routine, and may have, by Measure."""
        if not (self.latest and self.latest.routine and self._does_routine and self._live()):
            return {}
        offered = self.guarding.routine if self.guarding else ()
        asked = (
            f
            for f in reversed(self.latest.routine)
            if f.action is Action.ALARM or RELAY_OF.get(f.action) in offered
        )
        wishes = {finding.code: finding for finding in asked}
        # The nets wait only for a plan that needs nobody's approval.
        if Relay.GENERATION not in offered or self._policy.mode(Action.GENERATE) == "approval":
            wishes.pop(Measure.PLAN_ENGINE, None)
        if wishes.keys() & set(CHARGING) and self.refuses_charge:
            return {code: finding for code, finding in wishes.items() if code not in CHARGING}
        return wishes

    def hold_on(self, relay: Relay) -> Hold | None:
        """The hold by which a protection net keeps a relay active."""
        holds = self.guarding.holds if self.guarding else ()
        return next((hold for hold in holds if hold.relay is relay and hold.in_force), None)

    def hear_guard(self, guarding: Guarding) -> bool:
        """Take the state of the protection nets. True if that calls for a review."""
        before, self.guarding = self.guarding, guarding
        was_active = {hold.relay for hold in before.holds if hold.active} if before else set()
        for hold in guarding.holds:
            if hold.active != (hold.relay in was_active):
                self._note(_hold_event(guarding, hold, self.switches.get(hold.relay)))
        told = [r and (r.holds, r.for_rules, r.routine, r.findings) for r in (before, guarding)]
        return told[0] != told[1]

    def recall(self, sender: str, report: Assessment | Guarding, now_s: float) -> None:
        """Enter a report's alarms at its own time, however late it comes. No relay is touched.

        A backlog may come before a coordinator's first report, so what it ends does not wait.
        """
        if isinstance(report, Guarding):
            before = self.guarding.findings if self.guarding else ()
            self.hear_guard(report)
        else:
            before, self._findings[sender] = self._findings.get(sender, ()), report.findings
            self._hear_news(sender, report)
        ended = [found for found in before if found not in report.findings]
        speaking = {sender, *self._live()} if self._live() else set(self.heard_s)
        views = [self._findings.get(c) for c in self.heard_s if c in speaking]
        findings = [finding for view in views for finding in view or ()]
        time_s = min(report.time, now_s)
        self._review_alarms(findings, time_s, complete=None not in views, ended=ended)

    def hear(self, coordinator: str, assessment: Assessment, now_s: float) -> bool:
        """Take an assessment. True if it says anything that calls for a review."""
        before, self._findings[coordinator] = self._findings.get(coordinator), assessment.findings
        self._reported_s[coordinator], self.heard_s[coordinator] = assessment.time, now_s
        moved = False
        if coordinator == next((c for c in self._live() if c in self._reported_s), coordinator):
            moved = assessment.routine != (self.latest.routine if self.latest else ())
            self.latest, self.latest_s = assessment, now_s
        self._hear_news(coordinator, assessment)
        for relay, active in assessment.relays.items():
            if switch := self.switches.get(relay):
                moved |= switch.state.active != active
                switch.report(active, assessment.time)
        return before != assessment.findings or moved or coordinator in self.silent

    def notice_silence(self, now_s: float, limit_s: float) -> bool:
        """Find the coordinators that have fallen silent. True if that list has changed."""
        before = self.silent
        self.silent = [c for c, heard_s in self.heard_s.items() if abs(now_s - heard_s) > limit_s]
        return self.silent != before

    def due_s(self, now_s: float) -> float:
        """When the passing of time alone may next change something."""
        times = [switch.due_s(now_s) for switch in self.switches.values()]
        return min([*times, self.alarms.due_s(self._policy.repeat_minutes)])

    def review(
        self, now_s: float, target: Callable[[], str | None], takers: Sequence[str] = ()
    ) -> None:
        """Update the alarms and the relays. What a silent zone last said is not taken back.

        `takers` are the neighbours that ask for its sun, the neediest first.
        """
        self.errands.review(now_s)
        live = self._live()
        views = {c: self._findings[c] for c in live if c in self._findings}
        complete = bool(live) and len(views) == len(live)
        findings = [finding for view in views.values() for finding in view]
        self._review_alarms(findings, now_s, complete=complete)
        wishes = self.routine
        for relay, switch in self.switches.items():
            held = relay is not Relay.GENERATION and self.hold_on(relay) is not None
            if self.guarding and relay in self.guarding.for_rules:
                switch.adopt(views, self.guarding.time)
            wish = _wish_for(switch, wishes.values(), takers)
            switch.review(
                views,
                (lambda: takers[0]) if wish and takers else target,
                now_s,
                complete=complete,
                held=held,
                routine=(live[0], wish) if wish else None,
            )
        keeps = (
            relay
            for relay, switch in self.switches.items()
            if switch.is_routine and (switch.state.demanded or switch.state.current)
        )
        self.mandates.revise(wishes, keeps, now_s, heard=bool(live))
        self._review_alarms([], now_s, complete=False)  # a command may have failed just now
        for event in self.alarms.remind(now_s, self._policy.repeat_minutes):
            self._note(event)

    def _hear_news(self, coordinator: str, assessment: Assessment) -> None:
        """Only the first coordinator records, so the others' news would claim too much."""
        if assessment.testing and coordinator == next(iter(self.heard_s)):
            self.errands.hear(assessment.testing.news)

    def _review_alarms(
        self,
        findings: list[Finding],
        now_s: float,
        *,
        complete: bool,
        ended: Iterable[Finding] = (),
    ) -> None:
        self._follow_openings(now_s)
        guarded = self.guarding.findings if self.guarding else ()
        everything = [*findings, *guarded, *self._own_findings(now_s)]
        for event in self.alarms.review(everything, now_s, complete=complete, ended=ended):
            self._note(event)

    def _follow_openings(self, now_s: float) -> None:
        for relay, switch in self.switches.items():
            if not _is_opening(switch):
                self._openings.pop(relay, None)
                continue
            opening = self._openings.setdefault(relay, Opening(since=now_s))
            if self.hold_on(relay) is None:
                writable = relay not in self.read_only
                left_open.follow(opening, switch.state, self._policy, now_s, writable=writable)

    def _live(self) -> list[str]:
        return [coordinator for coordinator in self.heard_s if coordinator not in self.silent]

    def _own_findings(self, now_s: float) -> Iterable[Finding]:
        if self.silent:
            yield self._silence(now_s)
        if self._barred:
            yield Finding(
                rule="simulated-sensor",
                code="writes-barred",
                severity=Severity.CRITICAL,
                since=now_s,
                message=invented_readings(self.zone, self.battery),
                advice="Give each device its `driver` in the farm file, or remove it.",
            )
        yield from filter(None, (opening.left for opening in self._openings.values()))
        for switch in self.switches.values():
            if switch.state.failure:
                yield Finding(
                    rule="read-back",
                    code="command-failed",
                    severity=Severity.CRITICAL,
                    since=now_s,
                    message=switch.state.failure,
                    advice="Check the relay and its device, or switch it by hand.",
                )

    def _silence(self, now_s: float) -> Finding:
        """A zone that falls silent with a relay open cannot be asked to close it: that latches."""
        lost = not self._live()
        message = f"Coordinator {', '.join(self.silent)} has gone silent."
        if lost:
            message = f"Zone {self.zone.name} has gone silent, so nothing is known of this battery."
            if self._openings:
                message += f" It was last heard with its {' and '.join(self._openings)} active."
        return Finding(
            rule=SILENCE,
            code="stale-data",
            severity=Severity.CRITICAL if lost else Severity.WARNING,
            since=now_s,
            message=message,
            advice="Check the zone's computer and its link to the XMPP server.",
            latch=lost and bool(self._openings),
        )


def _is_opening(switch: Switch) -> bool:
    """Whether somebody must see to its closing. The zone itself undoes routine control."""
    state = switch.state
    return state.active and state.relay is not Relay.GENERATION and not switch.is_routine


def _wish_for(switch: Switch, wishes: Iterable[Finding], takers: Sequence[str]) -> Finding | None:
    """Sun is given only for as long as the neighbour that has it asks for it."""
    state = switch.state
    if state.relay is Relay.REDIRECT:
        given = state.active or (state.current is not None and state.current.active)
        if not (state.target in takers if given else takers):
            return None
    return next((wish for wish in wishes if RELAY_OF.get(wish.action) is state.relay), None)


def _was_silent(coordinator: str, state: WardState) -> bool:
    """A restart of the teleoperator is no word from a zone."""
    if state.silent is not None:
        return coordinator in state.silent
    return any(
        alarm.rule == SILENCE
        and (alarm.severity is Severity.CRITICAL or coordinator in alarm.message)
        for alarm in state.alarms
    )


def _hold_event(guarding: Guarding, hold: Hold, switch: Switch | None) -> Event:
    """A hold is what the nets want. Whether the relay has moved is not known yet."""
    kind, verb = (Kind.HELD, "activate") if hold.active else (Kind.RELEASED, "release")
    if hold.withheld:
        deed = f"Writes are off; otherwise protection would {verb} the {hold.relay}"
    elif hold.active:
        deed = f"Protection calls for the {hold.relay}"
    else:
        still = ", but a rule still does" if switch and switch.state.demanded else ""
        deed = f"Protection no longer calls for the {hold.relay}{still}"
    text = f"{deed}. {hold.reason}"
    return Event(time=guarding.time, kind=kind, battery=guarding.battery, text=text, hold=hold)
