"""What a zone tells the teleoperator of its protection, and how news is sure to arrive."""

from typing import Annotated, Literal

from pydantic import Field

from sunwarden.ontology.alarms import OF_KNOWN_RELAYS, Finding, Time, Value
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.messages import Message
from sunwarden.ontology.signals import Relay

ParcelId = Annotated[str, Field(max_length=64)]


class Hold(Value):
    """What the nets do with a relay. A `latched` one waits for a person.

    If `withheld`, the device's writes are off, and this is only what they would do.
    """

    relay: Relay
    active: bool
    reason: str
    latched: bool = False
    withheld: bool = False

    @property
    def in_force(self) -> bool:
        return self.active and not self.withheld


class NetState(Value):
    """The places of one net that hold a token, and why."""

    net: str
    condition: Literal["watching", "signal-lost", "not-fitted"]
    marking: str
    reason: str


class Guarding(Message):
    """Operator to teleoperator: the whole state of a battery's protection nets.

    `for_rules` are the relays that are active by a rule's command, and so await its clearing.
    `routine` are those that the zone offers for routine control, and restores if left alone.
    """

    type = "guarding"
    battery: str
    time: Time
    nets: tuple[NetState, ...] = ()
    holds: Annotated[tuple[Hold, ...], OF_KNOWN_RELAYS] = ()
    for_rules: tuple[str, ...] = ()
    routine: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()


class Parcel(Message):
    """A report that is sent until it is Received. An agent has one under way at a time.

    If `superseded`, a later report on the same battery is waiting, so this one is only history.
    """

    type = "parcel"
    id: ParcelId
    superseded: bool = False
    assessment: Assessment | None = None
    guarding: Guarding | None = None

    @property
    def report(self) -> Assessment | Guarding | None:
        return self.assessment or self.guarding


class Received(Message):
    """Teleoperator to a zone's agent: the parcel is in the journal."""

    type = "received"
    performative = "confirm"
    id: ParcelId
