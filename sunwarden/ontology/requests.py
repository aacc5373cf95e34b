"""The messages between people's consoles and the teleoperator.

Every request gets one reply with the same `request`. The teleoperator remembers no console, so a
console recovers from any loss by asking again.
"""

from typing import Annotated

from pydantic import Field

from sunwarden.ontology.alarms import Time
from sunwarden.ontology.events import FIRST_KINDS
from sunwarden.ontology.evidence import Step
from sunwarden.ontology.messages import Message
from sunwarden.ontology.signals import Relay
from sunwarden.ontology.views import AuditEntry, BatteryView, Reasoning, Trend

LONGEST_SHELF_MINUTES = 30 * 24 * 60
LONGEST_TREND_S = 400 * 86400

Token = Annotated[str, Field(max_length=64)]
Count = Annotated[int, Field(ge=0, lt=2**63)]
Reference = Annotated[str, Field(max_length=200)]


class Request(Message):
    performative = "request"
    request: Token = ""


class Reply(Message):
    request: Token


class Watch(Request):
    """Ask for the batteries that have changed since the last Update's `epoch` and `revision`."""

    type = "watch"
    epoch: Token = ""
    revision: Count = 0


class Update(Reply):
    """A new `epoch` means that the teleoperator has restarted. `more` asks for another Watch."""

    type = "update"
    epoch: Token
    revision: Count
    more: bool
    farm: str
    time: Time
    speed: float
    stale_after_s: float
    may_operate: bool
    last_event: Count
    battery_count: Count
    batteries: tuple[BatteryView, ...]
    warnings: tuple[str, ...] = ()  # what is wrong with the teleoperator itself


class AuditQuery(Request):
    """Ask for the newest events that are numbered above `after` and below `before`.

    Only events of the `kinds` are sent, so that no asker gets one that it cannot read.
    """

    type = "audit-query"
    after: Count = 0
    before: Count | None = None
    kinds: Annotated[tuple[Token, ...], Field(max_length=100)] = FIRST_KINDS


class Audit(Reply):
    """Newest first. With `more`, older ones within the range are left."""

    type = "audit"
    entries: tuple[AuditEntry, ...]
    more: bool


class DetailQuery(Request):
    """The teleoperator fills in `asker`, and passes this on to the battery's zone."""

    type = "detail-query"
    battery: Reference
    span_s: Annotated[float, Field(ge=60, le=LONGEST_TREND_S)] = 86400.0
    asker: Token = ""


class Detail(Reply):
    """`reasoning` is null until the coordinator has had a reading."""

    type = "detail"
    battery: str
    asker: Token
    trend: Trend
    reasoning: Reasoning | None


class Act(Request):
    """Something that only an operator may do. Its reply is Done or Denied."""

    battery: Reference


class Decide(Act):
    type = "decide"
    recommendation: Reference
    approve: bool


class Acknowledge(Act):
    type = "acknowledge"
    alarm: Reference


class Shelve(Act):
    """Zero minutes takes an alarm off the shelf."""

    type = "shelve"
    alarm: Reference
    minutes: Annotated[float, Field(ge=0, le=LONGEST_SHELF_MINUTES)]


class Order(Act):
    """A manual command. Refused if the relay's `turn` has moved on since the person looked."""

    type = "order"
    relay: Relay
    active: bool
    target: Reference | None = None
    turn: Count
    expires: Time


class Ask(Act):
    """Start or stop a capacity test, or record what a person has seen. It becomes an Errand.

    Send it only for a battery whose assessment has `testing`: release 0.1 does not know it.
    """

    type = "ask"
    step: Step
    density_kg_l: float | None = None
    electrolyte_c: float | None = None


class Errand(Message):
    """Teleoperator to a battery's coordinators, until their news has its `id`."""

    type = "errand"
    performative = "request"
    id: Token
    battery: Reference
    step: Step
    density_kg_l: float | None = None
    electrolyte_c: float | None = None
    by: str
    time: Time
    expires: Time


class Done(Reply):
    """Sent only once the act is in the journal."""

    type = "done"
    performative = "confirm"
    text: str


class Denied(Reply):
    type = "denied"
    performative = "refuse"
    text: str
