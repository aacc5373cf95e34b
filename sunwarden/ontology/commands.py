"""The messages that switch a relay, and report back."""

from typing import Annotated, ClassVar

from pydantic import Field

from sunwarden.ontology.alarms import Time
from sunwarden.ontology.messages import Message, Performative
from sunwarden.ontology.signals import Relay


class Command(Message):
    """Teleoperator to operator, and on to the device. A repeat has the same `id`.

    A `manual` one is a person's own, and so may reset a latched protection net. With `latch`, the
    rule behind it leaves the release to a person. A `routine` one stands only under a Mandate.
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
    routine: bool = False
    issued: Time
    expires: Time


class Mandate(Message):
    """Teleoperator to operator, and on to a device: the routine control that stands for `lasts_s`.

    It `keeps` relays that routine commands have activated. While it `plans_engine`, the nets'
    backstop demands wait. It goes only to a zone that has offered relays for routine control.
    """

    type = "mandate"
    performative = "request"
    battery: str
    keeps: tuple[str, ...] = ()
    plans_engine: bool = False
    lasts_s: Annotated[float, Field(gt=0, le=86_400)]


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
