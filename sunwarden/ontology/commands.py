"""The messages that switch a relay, and report back."""

from typing import ClassVar

from sunwarden.ontology.alarms import Time
from sunwarden.ontology.messages import Message, Performative
from sunwarden.ontology.signals import Relay


class Command(Message):
    """Teleoperator to operator, and on to the device. A repeat has the same `id`.

    A `manual` one is a person's own, and so may reset a latched protection net. With `latch`, the
    rule behind it leaves the release to a person.
    """

    type = "command"
    performative = "request"
    id: str
    battery: str
    relay: Relay
    active: bool
    target: str | None = None
    manual: bool = False
    latch: bool = False
    issued: Time
    expires: Time


class Receipt(Message):
    """The way back up: the relay was switched, and `active` is what was read back from it."""

    type = "receipt"
    performative: ClassVar[Performative] = "confirm"
    command: str
    battery: str
    time: Time
    active: bool | None
    cause: str = ""


class Refusal(Receipt):
    """The command was not tried: it had expired, was a replay, or has no device."""

    type = "refusal"
    performative = "refuse"


class Failure(Receipt):
    """The command was tried, and the relay does not read back as asked."""

    type = "failure"
    performative = "failure"


class Withheld(Receipt):
    """The command was not tried, as writes are off or a person has decided otherwise."""

    type = "withheld"
    performative = "refuse"
