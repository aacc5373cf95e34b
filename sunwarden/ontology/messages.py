"""The messages between agents: typed, versioned JSON under a FIPA performative."""

import json
from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, TypeVar

from pydantic import Field, ValidationError

from sunwarden.base.files import key_path
from sunwarden.ontology.alarms import RelayStates, Time, Value, only_known
from sunwarden.ontology.later_relays import ASIDE, LATER, put_back, set_aside
from sunwarden.ontology.signals import MAX_BLOCKS, Quantity

ONTOLOGY = "sunwarden"
VERSION = 1
MAX_BODY_BYTES = 64 * 1024

ValueT = TypeVar("ValueT", bound=Value)

Performative = Literal["inform", "propose", "request", "confirm", "refuse", "failure", "subscribe"]


class MessageError(ValueError):
    """A body that is too large, or is no message of this ontology."""


class Message(Value):
    """A subclass names its `type` and `performative`. Importing it makes it known to `decode`."""

    type: ClassVar[str]
    performative: ClassVar[Performative] = "inform"
    types: ClassVar[dict[str, "type[Message]"]] = {}  # type: ignore[valid-type]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "type" in vars(cls):
            Message.types[cls.type] = cls


class ChargerOutput(Value):
    """What a charger measures at its own terminals."""

    current_a: float
    voltage_v: float


class Details(Value):
    """The optional parts of a reading. Null where the device has none, or could not tell."""

    generator_running: bool | None = None
    blocks_v: Annotated[tuple[float, ...], Field(max_length=MAX_BLOCKS)] | None = None
    charger: ChargerOutput | None = None


class Reading(Message):
    """Sensor-device to operator: what a device measured. Null where it could not."""

    type = "reading"
    battery: str
    time: Time
    values: Annotated[dict[Quantity, float | None], only_known(Quantity)]
    relays: RelayStates = Field(default_factory=dict)
    details: Details | None = None


def encode(message: Message) -> str:
    """Write a message as ASCII JSON, which no XMPP server can take offence at."""
    try:
        fields = message.model_dump_json(ensure_ascii=True)
    except ValueError:  # the quick way cannot write a lone surrogate
        fields = json.dumps(message.model_dump(mode="json"), separators=(",", ":"))
    if any(relay in fields for relay in LATER):
        fields = json.dumps(set_aside(json.loads(fields)), separators=(",", ":"))
    body = f'{{"ontology":"{ONTOLOGY}","version":{VERSION},"type":"{message.type}",{fields[1:]}'
    if len(body) > MAX_BODY_BYTES:
        raise MessageError(f"a {message.type} of {len(body)} bytes is over the size limit")
    return body


def fitting(items: Iterable[ValueT]) -> list[ValueT]:
    """As many of the first items as are sure to fit in one message, and at least one."""
    taken: list[ValueT] = []
    room = MAX_BODY_BYTES // 2
    for item in items:
        room -= len(json.dumps(item.model_dump(mode="json")))
        if room < 0 and taken:
            break
        taken.append(item)
    return taken


def decode(body: str) -> Message:
    """Read a message, or raise MessageError with the cause."""
    if len(body) > MAX_BODY_BYTES or len(body.encode(errors="replace")) > MAX_BODY_BYTES:
        raise MessageError(f"larger than the limit of {MAX_BODY_BYTES} bytes")
    try:
        data = json.loads(body, object_hook=put_back if ASIDE in body else None)
    except (ValueError, RecursionError):
        raise MessageError("not JSON") from None
    if not isinstance(data, dict) or data.get("ontology") != ONTOLOGY:
        raise MessageError(f"not of the ontology {ONTOLOGY!r}")
    if data.get("version") != VERSION:
        raise MessageError(f"version {data.get('version')!r:.20}, where we speak {VERSION}")
    model = Message.types.get(str(data.get("type")))
    if model is None:
        raise MessageError(f"unknown type {data.get('type')!r:.40}")
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = key_path(first["loc"])
        raise MessageError(f"bad {model.type}: {where!r:.60}: {first['msg']:.120}") from None
