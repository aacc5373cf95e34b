"""The protection file that an operator edits, and the checks that need no bank."""

import unicodedata
from collections.abc import Iterator
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, BeforeValidator, Field

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.names import Name
from sunwarden.ontology.profiles import Chemistry
from sunwarden.ontology.signals import Relay

DEFAULT_NETS = Path(__file__).parent / "data" / "protection.toml"

MAX_NETS = 24
MAX_PLACES = 8
MAX_TRANSITIONS = 8
MAX_GUARDS = 4
MAX_RELAYS = 32

GENERATION, GENERATOR_LOAD = Relay.GENERATION.value, Relay.GENERATOR_LOAD.value
KNOWN_RELAYS = tuple(dict.fromkeys((GENERATION, GENERATOR_LOAD, *map(str, Relay))))
HOLD = "hold"


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    if any(unicodedata.category(character) == "Cc" for character in line):
        raise ValueError("must not contain control characters")
    return line


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"unknown time zone {name!r:.60}; write it as 'Europe/Madrid'") from None
    return name


Sentence = Annotated[str, Field(max_length=300), AfterValidator(_one_line)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_listed), Field(max_length=8)]
Tokens = Annotated[Names, Field(min_length=1)]
"""Places, each named once for every token."""
Seconds = Annotated[float, Field(ge=0, le=1e7)]
Minutes = Annotated[float, Field(ge=0, le=1e5)]


class Place(Section):
    """What happens while a place holds a token."""

    relays: Names = ()
    urgent: bool = False
    backstop: bool = False  # its demand for generation waits while a coordinator plans the engine
    alarm: Name | None = None
    severity: Severity = Severity.WARNING
    message: Sentence = ""
    advice: Sentence = ""


class Transition(Section):
    takes: Tokens = Field(alias="from")
    gives: Names = Field(alias="to")
    when: Annotated[
        tuple[Sentence, ...], BeforeValidator(_listed), Field(max_length=MAX_GUARDS)
    ] = ()
    hold_seconds: Seconds = 0.0
    on_reset: bool = False


class Lost(Section):
    """The marking is kept for `after_seconds`. Then it still holds, or `then` stands in for it."""

    after_seconds: Seconds
    then: Tokens


class NetTable(Section):
    title: Sentence = ""
    chemistries: Annotated[tuple[Chemistry, ...], Field(min_length=1)] = tuple(Chemistry)
    start: Tokens
    lost: Lost
    places: Annotated[dict[Name, Place], Field(min_length=1, max_length=MAX_PLACES)]
    transitions: Annotated[dict[Name, Transition], Field(min_length=1, max_length=MAX_TRANSITIONS)]


class QuietHours(Section):
    start: time = Field(alias="from")
    end: time = Field(alias="to")
    timezone: Annotated[str, AfterValidator(_known_zone)]


class Generation(Section):
    """All but `kind` and `blocked_by` are for an engine."""

    kind: Literal["array", "engine"] = "array"
    blocked_by: Names = ()
    needs_thermometer: bool = True
    min_run_minutes: Minutes = 30.0
    max_run_minutes: Annotated[Minutes, Field(ge=1)] = 360.0
    rest_minutes: Annotated[Minutes, Field(ge=1)] = 30.0
    warm_up_seconds: Seconds = 60.0
    cool_down_seconds: Seconds = 120.0
    start_seconds: Annotated[Seconds, Field(ge=1)] = 120.0
    retry_seconds: Annotated[Seconds, Field(ge=1)] = 300.0
    start_attempts: Annotated[int, Field(ge=1, le=20)] = 3
    quiet_hours: QuietHours | None = None


class NetFile(Document):
    generation: Generation = Generation()
    nets: Annotated[dict[Name, NetTable], Field(min_length=1, max_length=MAX_NETS)]

    def relays(self) -> list[str]:
        """Every relay that the file may name. Those that the product knows come first."""
        places = (place for net in self.nets.values() for place in net.places.values())
        named = (relay for place in places for relay in place.relays)
        return list(dict.fromkeys([*KNOWN_RELAYS, *named]))

    def problems(self) -> list[Problem]:
        found = list(_generation_problems(self.generation, self.relays()))
        if len(self.relays()) > MAX_RELAYS:
            found.append(Problem("nets", f"name more relays than the limit of {MAX_RELAYS}"))
        for name, net in self.nets.items():
            found += [Problem(f"nets.{name}.{key}", cause) for key, cause in _net_problems(net)]
        return found


def _generation_problems(generation: Generation, relays: list[str]) -> Iterator[Problem]:
    if generation.kind == "array":
        for key in sorted(generation.model_fields_set - {"kind", "blocked_by"}):
            yield Problem(f"generation.{key}", "is for kind = 'engine' only")
    if generation.max_run_minutes < generation.min_run_minutes:
        cause = f"must not be below min_run_minutes ({generation.min_run_minutes:g})"
        yield Problem("generation.max_run_minutes", cause)
    if generation.warm_up_seconds >= 60 * generation.max_run_minutes:
        yield Problem("generation.warm_up_seconds", "must be shorter than the maximum run")
    if (quiet := generation.quiet_hours) and quiet.start == quiet.end:
        yield Problem("generation.quiet_hours.to", "must differ from `from`")
    blockers = [relay for relay in relays if relay not in (GENERATION, GENERATOR_LOAD)]
    for relay in generation.blocked_by:
        if relay not in blockers:
            yield Problem("generation.blocked_by", unknown("relay", relay, blockers))


def _net_problems(net: NetTable) -> Iterator[tuple[str, str]]:
    holds = net.lost.then == (HOLD,)
    named = {"start": net.start, "lost.then": () if holds else net.lost.then}
    for name, transition in net.transitions.items():
        key = f"transitions.{name}"
        named |= {f"{key}.from": transition.takes, f"{key}.to": transition.gives}
        if transition.on_reset and transition.hold_seconds:
            yield f"{key}.hold_seconds", "cannot be used with on_reset"
        exits = [t for t in net.transitions.values() if set(t.takes) & set(transition.takes)]
        if not holds and all(each.on_reset for each in exits):
            yield "lost.then", f"must be {HOLD!r}, or a lost signal would undo what {name} latches"
    for key, places in named.items():
        yield from ((key, unknown("place", p, net.places)) for p in places if p not in net.places)
    for name, place in net.places.items():
        if name == HOLD:
            yield f"places.{name}", "is a word of lost.then; give the place another name"
        if bool(place.alarm) != bool(place.message):
            yield f"places.{name}", "needs both `alarm` and `message`, or neither"
        if GENERATOR_LOAD in place.relays:
            yield f"places.{name}.relays", f"only generation control switches {GENERATOR_LOAD}"
        if place.urgent and GENERATION not in place.relays:
            yield f"places.{name}.urgent", f"is for a place that drives {GENERATION}"
