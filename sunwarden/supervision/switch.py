"""The teleoperator's dealings with one relay: recommend, decide, command and confirm."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sunwarden.ontology.alarms import RELAY_OF, Action, Finding, Severity, iso_time
from sunwarden.ontology.commands import Command, Receipt, Withheld
from sunwarden.ontology.events import POLICY, Event, Kind, Recommendation, Status
from sunwarden.ontology.policy import Policy
from sunwarden.ontology.signals import Relay
from sunwarden.rules.arbitration import arbitrate
from sunwarden.supervision.alarm_book import gravity
from sunwarden.supervision.memory import SwitchState

COMMAND_LIFE_S = 60.0
RETRY_FAILED_AFTER_S = 600.0
ACTION_ON = {relay: action for action, relay in RELAY_OF.items()}

Views = Mapping[str, Sequence[Finding]]
"""Each live coordinator's findings, in the order of the farm file."""


def _firmness(finding: Finding) -> tuple[bool, tuple[int, int]]:
    return finding.proposal is None, gravity(finding)


class Switch:
    """At most one recommendation is open for a relay, so two people cannot command it twice."""

    def __init__(self, state: SwitchState, policy: Policy, note: Callable[[Event], None]) -> None:
        self.state = state
        self._policy = policy
        self._note = note

    @property
    def command(self) -> Command | None:
        """The command that awaits its receipt."""
        current = self.state.current
        if current is None or current.decided is None:
            return None
        return Command(
            id=current.id,
            battery=current.battery,
            relay=current.relay,
            active=current.active,
            target=current.target,
            manual=current.rule is None,
            latch=bool(self.state.opened_for and self.state.opened_for.latch),
            routine=self.is_routine,
            issued=current.decided,
            expires=current.decided + COMMAND_LIFE_S,
        )

    @property
    def is_routine(self) -> bool:
        """Whether it was last activated to save money, and by no alarm or person."""
        return bool(self.state.opened_for and self.state.opened_for.routine)

    def due_s(self, now_s: float) -> float:
        """When the passing of time alone may next change something."""
        current = self.state.current
        if current is None:
            return self.state.quiet_until if self.state.quiet_until > now_s else math.inf
        if current.decided is not None:
            return current.decided + COMMAND_LIFE_S
        return current.expires if current.automatic_at is None else current.automatic_at

    def report(self, active: bool, time_s: float) -> None:
        """Take the relay's state from a reading, unless that is older than the last receipt."""
        if time_s > self.state.confirmed and active != self.state.active:
            self.state.active, self.state.reason = active, "The device reports it so."

    def adopt(self, views: Views, reported_s: float) -> None:
        """The zone says that a rule has this relay. If we did not know, see to its release."""
        state = self.state
        if state.active and not (state.opened_for or state.current or reported_s < state.confirmed):
            demands = filter(None, map(self._demand, views.values()))
            state.opened_for = max(demands, key=gravity, default=None) or Finding(
                rule="an earlier one",
                code="left-open",
                severity=Severity.WARNING,
                since=reported_s,
                message="what is no longer on record.",
            )

    def review(
        self,
        views: Views,
        target: Callable[[], str | None],
        now_s: float,
        *,
        complete: bool,
        held: bool,
        routine: tuple[str, Finding] | None = None,
    ) -> None:
        """Follow the coordinators' views.

        Nothing is reconnected on an incomplete set of them, or while a protection net has it held.
        `routine` is the leading coordinator and its wish, which counts if no alarm asks for more.
        """
        state = self.state
        self._follow_clock(now_s)
        demands = {name: self._demand(findings) for name, findings in views.items()}
        wishes = [finding is not None for finding in demands.values()]
        demanded = bool(wishes) and arbitrate(self._policy.arbitration, wishes)
        proposed = demanded and all(found.proposal for found in demands.values() if found)
        if proposed and state.opened_for and not state.opened_for.proposal:
            demanded = proposed = False  # a proposal must not prolong what was done unasked
        if demanded:
            routine = None
        elif routine:
            demands, demanded = {routine[0]: routine[1]}, True
        # A refused or pending proposal, or routine, must not hold up an action.
        hardened = demanded and not routine and (state.routine or (state.proposed and not proposed))
        if hardened or (demanded != state.demanded and (demanded or complete)):
            self._turn(demanded, now_s)
        state.proposed, state.routine = proposed, routine is not None
        if state.current is None and not state.overruled and now_s >= state.quiet_until:
            if demanded and not state.active:
                self._recommend_opening(demands, target, now_s)
            elif complete and not demanded and state.active and not held:
                self._recommend_closing(views, now_s)
            elif not demanded and not state.active:
                state.opened_for = None
        self._follow_policy(now_s)

    def decide(self, approve: bool, by: str, now_s: float) -> None:
        """Approve or reject the pending recommendation."""
        decision = {"decided": self._issue(now_s) if approve else now_s, "decided_by": by}
        if approve:
            self._advance(Kind.APPROVED, Status.APPROVED, now_s, "Approved", by, **decision)
        else:
            self.state.overruled = True
            self._advance(Kind.REJECTED, Status.REJECTED, now_s, "Rejected", by, **decision)

    def order(self, active: bool, target: str | None, by: str, now_s: float) -> Recommendation:
        """Carry out a person's own command, in place of any pending recommendation."""
        if self.state.current is not None:
            self._advance(Kind.WITHDRAWN, Status.WITHDRAWN, now_s, "Replaced by a manual command")
        self.state.opened_for = None
        self.state.overruled = active != self.state.demanded
        made = self._open(active, now_s, rule=None, reason=f"Ordered by {by}.", target=target)
        self.decide(True, by, now_s)
        return made

    def receive(self, receipt: Receipt, now_s: float) -> None:
        """Judge by what was read back: a refused repeat may follow a confirmation that was lost."""
        command = self.command
        if command is None or receipt.command != command.id:
            return
        if receipt.active is not None:
            self.state.active, self.state.confirmed = receipt.active, receipt.time
        if isinstance(receipt, Withheld):
            self.state.overruled = True  # once an episode is enough to say so
            cause = receipt.cause or "writes to the device are off"
            verdict = f"{cause[0].upper()}{cause[1:]}; otherwise Sunwarden would"
            self._advance(Kind.WITHHELD, Status.WITHHELD, now_s, verdict)
        elif receipt.active == command.active:
            assert self.state.current is not None
            self.state.failure, self.state.reason = None, self.state.current.reason
            self._advance(Kind.SWITCHED, Status.DONE, now_s, "Done and read back")
        else:
            self._fail(receipt.cause or "the relay did not move", now_s)

    def _issue(self, now_s: float) -> float:
        """A device refuses a command dated just before its last, so a short step back is hidden."""
        if not now_s < self.state.issued < now_s + COMMAND_LIFE_S:
            self.state.issued = now_s
        return self.state.issued

    def _follow_clock(self, now_s: float) -> None:
        """After the clock was set back, nothing waits for it to catch up."""
        state, current, horizon_s = self.state, self.state.current, now_s + COMMAND_LIFE_S
        longest_quiet_s = max(RETRY_FAILED_AFTER_S, 60 * self._policy.expiry_minutes)
        if state.quiet_until > horizon_s + longest_quiet_s:
            state.quiet_until = now_s
        if state.confirmed > horizon_s:
            state.confirmed = 0.0
        if current is None:
            return
        if current.decided is not None and current.decided > horizon_s:
            state.current = current.model_copy(update={"decided": self._issue(now_s)})
        elif current.decided is None and current.made > horizon_s:
            self._advance(Kind.WITHDRAWN, Status.WITHDRAWN, now_s, "The clock was set back")

    def _demand(self, findings: Sequence[Finding]) -> Finding | None:
        asking = (f for f in findings if ACTION_ON[self.state.relay] in (f.action, f.proposal))
        return max(asking, key=_firmness, default=None)

    def _turn(self, demanded: bool, now_s: float) -> None:
        """A new episode begins: what was said of the last no longer holds."""
        state = self.state
        state.demanded, state.overruled, state.quiet_until = demanded, False, 0.0
        state.failure = None
        if state.current is not None and state.current.status is Status.PENDING:
            self._advance(Kind.WITHDRAWN, Status.WITHDRAWN, now_s, "No longer needed")

    def _recommend_opening(
        self, demands: Mapping[str, Finding | None], target: Callable[[], str | None], now_s: float
    ) -> None:
        redirect = self.state.relay is Relay.REDIRECT
        battery = target() if redirect else None
        if redirect and battery is None:
            self.state.quiet_until = now_s + RETRY_FAILED_AFTER_S
            return
        self.state.target = battery
        finding = self.state.opened_for = max(filter(None, demands.values()), key=_firmness)
        views = {
            name: f"{ACTION_ON[self.state.relay].replace('-', ' the ')}: {found.message}"
            if found
            else "sees no need"
            for name, found in demands.items()
        }
        self._recommend(True, finding, finding.message, now_s, views=views, target=battery)

    def _recommend_closing(self, views: Views, now_s: float) -> None:
        opened_for = self.state.opened_for
        if opened_for is None:
            return
        if opened_for.routine:
            reason = f"The rule {opened_for.rule!r} no longer applies."
            self._recommend(False, opened_for, reason, now_s)
            return
        if not opened_for.latch:
            lapsed = any(f.rule == opened_for.rule for found in views.values() for f in found)
            fate = "has lost its readings" if lapsed else "has cleared"
            reason = f"The rule {opened_for.rule!r} {fate}. It had found: {opened_for.message}"
            self._recommend(False, opened_for, reason, now_s)
            return
        for finding in (f for findings in views.values() for f in findings):
            if finding.action is Action.RECONNECT:
                self._recommend(False, finding, finding.message, now_s)
                return

    def _recommend(
        self, active: bool, why: Finding, reason: str, now_s: float, **more: Any
    ) -> None:
        made = self._open(
            active, now_s, rule=why.rule, reason=reason, evidence=why.evidence, **more
        )
        text = f"Recommended: {made.summary}. {reason}"
        self._note(self._event(Kind.RECOMMENDED, made, now_s, text))

    def _open(self, active: bool, now_s: float, **details: Any) -> Recommendation:
        state, policy = self.state, self._policy
        action = ACTION_ON[state.relay] if active else Action.RECONNECT
        mode = policy.mode(action, proposed=active and state.proposed)
        mode = "automatic" if self.is_routine and not active else mode  # it must come back
        waits_s = {"automatic": 0.0, "wait": 60 * policy.wait_minutes}.get(mode)
        state.count += 1
        state.current = Recommendation(
            id=f"{state.battery}/{state.relay}/{iso_time(now_s)}/{state.count}",
            battery=state.battery,
            action=action,
            relay=state.relay,
            made=now_s,
            automatic_at=None if waits_s is None else now_s + waits_s,
            expires=now_s + max(60 * policy.expiry_minutes, waits_s or 0.0),
            **details,
        )
        return state.current

    def _follow_policy(self, now_s: float) -> None:
        current = self.state.current
        if current is None or now_s < self.due_s(now_s):
            return
        if current.status is Status.APPROVED:
            self._fail("no device confirmed it in time", now_s)
        elif current.automatic_at is not None:
            self.decide(True, POLICY, now_s)
        else:
            self.state.quiet_until = now_s + 60 * self._policy.expiry_minutes
            self.state.overruled = self.state.proposed  # a proposal is made once an episode
            self._advance(Kind.EXPIRED, Status.EXPIRED, now_s, "Expired unanswered")

    def _fail(self, cause: str, now_s: float) -> None:
        assert self.state.current is not None
        self.state.failure = f"Could not {self.state.current.summary}: {cause}."
        self.state.quiet_until = now_s + RETRY_FAILED_AFTER_S
        self._advance(Kind.FAILED, Status.FAILED, now_s, f"Failed, as {cause}")

    def _advance(
        self,
        kind: Kind,
        status: Status,
        now_s: float,
        verdict: str,
        by: str | None = None,
        **more: Any,
    ) -> None:
        assert self.state.current is not None
        changed = self.state.current.model_copy(update={"status": status, **more})
        self.state.current = changed if status.is_open else None
        self._note(self._event(kind, changed, now_s, f"{verdict}: {changed.summary}.", by))

    @staticmethod
    def _event(
        kind: Kind, subject: Recommendation, now_s: float, text: str, by: str | None = None
    ) -> Event:
        return Event(
            time=now_s, kind=kind, battery=subject.battery, text=text, by=by, recommendation=subject
        )
