"""Recommendations, and the events that make up the audit trail."""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated, Any

from pydantic import Field

from sunwarden.ontology.alarms import IF_KNOWN_RELAY, Action, Alarm, Evidence, Finding, Time, Value
from sunwarden.ontology.reports import Hold
from sunwarden.ontology.signals import Relay

POLICY = "policy"
"""Who decided, when no person did."""


class Status(StrEnum):
    PENDING = "pending"
    APPROVED = "approved"
    DONE = "done"
    FAILED = "failed"
    REJECTED = "rejected"
    EXPIRED = "expired"
    WITHDRAWN = "withdrawn"
    WITHHELD = "withheld"

    @property
    def is_open(self) -> bool:
        return self in (Status.PENDING, Status.APPROVED)


class Recommendation(Value):
    """A proposal to switch a relay, with the rule and evidence behind it, and its fate.

    `rule` is null for a person's own command. `views` has each coordinator's opinion.
    """

    id: str
    battery: str
    action: Action
    relay: Relay
    target: str | None = None
    rule: str | None
    reason: str
    evidence: Evidence = Field(default_factory=dict)
    views: dict[str, str] = Field(default_factory=dict)
    made: Time
    automatic_at: Time | None = None
    expires: Time
    status: Status = Status.PENDING
    decided: Time | None = None
    decided_by: str | None = None

    @property
    def active(self) -> bool:
        """The state that it asks of the relay."""
        return self.action is not Action.RECONNECT

    @property
    def summary(self) -> str:
        """What it asks, in plain words."""
        if self.relay is Relay.REDIRECT:
            return f"redirect the array to {self.target}" if self.active else "take the array back"
        if self.relay is Relay.GENERATION:
            return "start generation" if self.active else "hand generation back to its nets"
        part = self.relay.does.part
        return f"disconnect the {part}" if self.active else f"reconnect the {part}"


class Kind(StrEnum):
    RAISED = "alarm-raised"
    ESCALATED = "alarm-escalated"
    CLEARED = "alarm-cleared"
    ACKNOWLEDGED = "alarm-acknowledged"
    SHELVED = "alarm-shelved"
    UNSHELVED = "alarm-unshelved"
    RECOMMENDED = "recommended"
    APPROVED = "approved"
    REJECTED = "rejected"
    EXPIRED = "expired"
    WITHDRAWN = "withdrawn"
    SWITCHED = "relay-switched"
    FAILED = "command-failed"
    WITHHELD = "command-withheld"
    HELD = "relay-held"
    RELEASED = "relay-released"
    REPEATED = "alarm-repeated"
    JOINED = "alarm-joined"  # by another trouble of its code
    CHANGED = "alarm-changed"  # the trouble that described it has ended, and another holds
    EVIDENCE = "evidence"  # a step of a capacity test, or a reading by hand
    ROUTINE = "routine"  # a measure that moves no relay has begun or ended


FIRST_KINDS = tuple(Kind)[: list(Kind).index(Kind.REPEATED)]
"""Those of release 0.1, whose consoles can read no other."""


class Event(Value):
    """One line of the audit trail. It carries its subject as that stood afterwards."""

    time: Time
    kind: Kind
    battery: str
    text: str
    by: str | None = None
    alarm: Alarm | None = None
    recommendation: Annotated[Recommendation | None, IF_KNOWN_RELAY] = None
    hold: Annotated[Hold | None, IF_KNOWN_RELAY] = None
    headline: str = Field(default="", exclude_if=lambda headline: not headline)
    """Of a capacity test's step that is worth a notice."""


def alarms_of(events: Iterable[Event]) -> list[Alarm]:
    """Each alarm as its last event left it, but in its gravest words, in the order of raising."""
    alarms: dict[str, Alarm] = {}
    for alarm in filter(None, (event.alarm for event in events)):
        worst = alarms.get(alarm.id)
        if worst is None or precedence(alarm) > precedence(worst):
            alarms[alarm.id] = alarm
        else:
            alarms[alarm.id] = alarm.model_copy(update=description(worst) | {"also": worst.also})
    return list(alarms.values())


def description(trouble: Finding | Alarm) -> dict[str, Any]:
    """What an alarm takes from a finding."""
    keys = (
        "severity",
        "message",
        "advice",
        "action",
        "rule",
        "evidence",
        "proposal",
        "explanation",
    )
    return {key: getattr(trouble, key) for key in keys}


def gravity(trouble: Finding | Alarm) -> tuple[int, int]:
    """Orders by severity, and then by how much the action takes out of service."""
    order = [
        Action.ALARM,
        Action.RECONNECT,
        Action.GENERATE,
        Action.REDIRECT,
        Action.DISCONNECT_OPTIONAL_LOAD,
        Action.DISCONNECT_CHARGER,
        Action.DISCONNECT_LOAD,
        Action.DISCONNECT_BATTERY,
    ]
    return trouble.severity.rank, 2 * order.index(trouble.action) + bool(trouble.proposal)


def precedence(trouble: Finding | Alarm) -> tuple[tuple[int, int], bool]:
    """Of two troubles that are as grave, one that names its cause describes the alarm."""
    return gravity(trouble), trouble.explanation is not None
