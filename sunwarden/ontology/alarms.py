"""Findings, alarms and the actions that they may call for."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, WrapValidator

from sunwarden.ontology.signals import Relay

LAST_TIME_S = 253_402_300_799.0  # the end of the year 9999
LEFT_OPEN = "left-open"
"""The code of a relay that stays open with nothing asking for that. It is announced daily."""


def iso_time(time_s: float) -> str:
    """Spell a Unix time in ISO 8601, in UTC."""
    return datetime.fromtimestamp(time_s, UTC).isoformat().replace("+00:00", "Z")


def _unix_time(value: Any, as_number: Any) -> float:
    if isinstance(value, str):
        moment = datetime.fromisoformat(value)
        if moment.tzinfo is None:
            raise ValueError("a time needs its offset from UTC")
        value = moment.timestamp()
    return float(as_number(value))


Time = Annotated[
    float,
    Field(ge=0, le=LAST_TIME_S),
    WrapValidator(_unix_time),
    PlainSerializer(iso_time, when_used="json"),
]
"""Unix seconds in Python, ISO 8601 in JSON."""


class Value(BaseModel):
    """Something that agents tell each other. Unknown keys are ignored, so senders may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


def only_known(names: type[StrEnum]) -> BeforeValidator:
    """For a table by signal or by relay: drop the names that only a later release knows."""
    known = frozenset(names)

    def drop(table: Any) -> Any:
        if not isinstance(table, dict) or known.issuperset(table):
            return table
        return {name: value for name, value in table.items() if name in known}

    return BeforeValidator(drop)


def _names_later_relay(item: Any) -> bool:
    name = item.get("relay") if isinstance(item, dict) else None
    return isinstance(name, str) and name not in list(Relay)


def _of_known_relays(items: Any) -> Any:
    return [i for i in items if not _names_later_relay(i)] if isinstance(items, list) else items


RelayStates = Annotated[dict[Relay, bool], only_known(Relay)]
OF_KNOWN_RELAYS = BeforeValidator(_of_known_relays)
"""The same, for a list of things that each name a `relay`."""
IF_KNOWN_RELAY = BeforeValidator(lambda item: None if _names_later_relay(item) else item)
"""And for one such thing, which may be null."""


class Severity(StrEnum):
    INFO = "info"
    WARNING = "warning"
    CRITICAL = "critical"

    @property
    def rank(self) -> int:
        return list(Severity).index(self)


class Action(StrEnum):
    ALARM = "alarm"
    DISCONNECT_CHARGER = "disconnect-charger"
    DISCONNECT_LOAD = "disconnect-load"
    DISCONNECT_BATTERY = "disconnect-battery"
    REDIRECT = "redirect"
    GENERATE = "generate"
    RECONNECT = "reconnect"
    DISCONNECT_OPTIONAL_LOAD = "disconnect-optional-load"  # never an alarm's: 0.1 cannot read it


RELAY_OF = {Action(relay.does.action): relay for relay in Relay if relay.does.action}


def _known_action(name: Any) -> Any:
    return Action.ALARM if isinstance(name, str) and name not in list(Action) else name


KnownAction = Annotated[Action, BeforeValidator(_known_action)]
"""A call for a relay that only a later release knows is still an alarm."""

Evidence = dict[str, float | bool | None]


def _absent(value: object) -> bool:
    return value is None


class Clue(Value):
    """A symptom that speaks for a cause. It multiplies the odds by its `weight`."""

    symptom: str
    value: float
    weight: float
    text: str


class Rival(Value):
    cause: str
    title: str
    probability: float


class Explanation(Value):
    """Why a cause is believed in, as that stood when its rule fired. The weightiest clue is first.

    `since` is when the first of the clues appeared, and `check` can be made with a meter.
    """

    cause: str
    title: str
    probability: float
    since: Time
    clues: tuple[Clue, ...]
    runner_up: Rival | None
    remedy: str
    check: str

    @property
    def grounds(self) -> str:
        """The clues and the runner-up, as sentences."""
        clues = "; ".join(clue.text for clue in self.clues)
        text = f"Since {iso_time(self.since)[:10]}: {clues}." if clues else ""
        if rival := self.runner_up:
            chance = f"{100 * rival.probability:.0f}" if rival.probability >= 0.01 else "under 1"
            text += f" Next likeliest is {rival.title}, at {chance} %."
        return text


class Finding(Value):
    """A rule that holds for a battery, with the facts that made it fire.

    A `proposal` is an action that waits for a person, unless the policy says otherwise. It is kept
    apart from `action`, which a teleoperator of release 0.1 would carry out at once.
    A `routine` one is no alarm, and travels apart from those: its `code` is a Measure.
    """

    rule: str
    code: str
    severity: Severity
    since: Time
    message: str
    advice: str = ""
    action: KnownAction = Action.ALARM
    latch: bool = False
    evidence: Evidence = Field(default_factory=dict)
    proposal: KnownAction | None = Field(default=None, exclude_if=_absent)
    explanation: Explanation | None = Field(default=None, exclude_if=_absent)
    routine: bool = Field(default=False, exclude_if=lambda routine: not routine)


class Alarm(Value):
    """One episode of one kind of trouble.

    While open, it is described by the gravest finding that holds, and `also` has the messages of
    the others. Once cleared, it is described by the gravest that it had.
    """

    id: str
    code: str
    battery: str
    severity: Severity
    raised: Time
    cleared: Time | None = None
    message: str
    advice: str = ""
    action: KnownAction = Action.ALARM
    rule: str
    evidence: Evidence = Field(default_factory=dict)
    acknowledged_by: str | None = None
    shelved_until: Time | None = None
    also: tuple[str, ...] = ()
    proposal: KnownAction | None = Field(default=None, exclude_if=_absent)
    explanation: Explanation | None = Field(default=None, exclude_if=_absent)
