"""Relays that a rule opened, and that stay open although it has cleared."""

from datetime import UTC, datetime

from sunwarden.ontology.alarms import LEFT_OPEN, Action, Finding, Severity
from sunwarden.ontology.events import Status
from sunwarden.ontology.policy import Policy
from sunwarden.ontology.signals import Relay
from sunwarden.supervision.memory import Opening, SwitchState


def follow(
    opening: Opening, state: SwitchState, policy: Policy, now_s: float, *, writable: bool
) -> None:
    """Say why an open relay stays so. That stands until it reads back closed, or a person asks."""
    current, cause = state.current, state.opened_for
    if current is not None and current.active and current.rule is None:
        opening.left = None
    if cause is None or state.demanded:
        return
    by_hand = "In the console, choose the battery and press m"
    if current is not None:
        if current.status is not Status.PENDING or current.automatic_at is not None:
            return
    elif not (cause.latch or state.overruled or state.quiet_until > now_s):
        return
    if not writable:
        why, advice = "writes to its device are off", "Switch it back on the equipment."
    elif state.failure:
        why, advice = "the command to undo that failed", "Switch it back on the equipment."
    elif state.overruled:
        why, advice = "a person rejected undoing that", f"{by_hand} to switch it back."
    elif cause.latch and current is None:
        why, advice = "it latches", f"Find the cause first. {by_hand} to switch it back."
    elif policy.mode(Action.RECONNECT) == "approval":
        why = "nobody has approved undoing that"
        advice = f"Approve the recommendation, or switch it back yourself. {by_hand}."
    else:
        return
    opening.left = Finding(
        rule=cause.rule,
        code=LEFT_OPEN,
        severity=Severity.CRITICAL,
        since=opening.since,
        message=f"{what_is_off(state.relay, opening)} "
        f"The rule {cause.rule!r} did that and later stopped asking, but {why}.",
        advice=advice,
        evidence=cause.evidence,
    )


def what_is_off(relay: Relay, opening: Opening) -> str:
    since = datetime.fromtimestamp(opening.since, UTC).strftime("%Y-%m-%d %H:%M UTC")
    if relay is Relay.REDIRECT:
        return f"The array has been redirected since {since}."
    return f"The {relay.does.part} has been disconnected since {since}."
