"""A Petri net with its thresholds settled for one bank."""

import hashlib
import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from sunwarden.base.errors import Problem, unknown
from sunwarden.ontology.bank import Bank
from sunwarden.protection.guards import Guard, parse_guard
from sunwarden.protection.net_file import GENERATION, HOLD, NetTable, Place
from sunwarden.protection.signals import needs, signals_of

PLACEHOLDER = re.compile(r"\{(\w+)\}")

Marking = tuple[int, ...]
"""The tokens in each place, in the file's order."""


class Move(NamedTuple):
    """A transition."""

    name: str
    takes: Marking
    gives: Marking
    guards: tuple[Guard, ...]
    hold_s: float
    on_reset: bool

    def after(self, marking: Marking) -> Marking | None:
        """The marking that firing leaves, or None if the tokens are not there."""
        left = [has - taken for has, taken in zip(marking, self.takes, strict=True)]
        return None if min(left) < 0 else tuple(map(sum, zip(left, self.gives, strict=True)))


@dataclass(frozen=True)
class Net:
    """`safe` stands in for the marking once a signal is lost; None if the marking holds."""

    name: str
    title: str
    places: dict[str, Place]
    moves: tuple[Move, ...]
    start: Marking
    gap_s: float
    safe: Marking | None

    @cached_property
    def channels(self) -> set[int]:
        return {guard.signal.channel for move in self.moves for guard in move.guards}

    @cached_property
    def inputs(self) -> set[str]:
        return {name for channel in self.channels for name in needs(channel)}

    @cached_property
    def relays(self) -> set[str]:
        return {relay for place in self.places.values() for relay in place.relays}

    @cached_property
    def only_generates(self) -> bool:
        return self.relays == {GENERATION} and not any(p.alarm for p in self.places.values())

    @property
    def has_one_token(self) -> bool:
        """Whether one token goes round, so that one place names a marking."""
        arcs = (marking for move in self.moves for marking in (move.takes, move.gives))
        return all(sum(marking) == 1 for marking in (self.start, *arcs))

    @cached_property
    def fingerprint(self) -> int:
        """Names its structure but not its thresholds, so that a latch outlives a retuning."""
        arcs = [(move.takes, move.gives) for move in self.moves]
        digest = hashlib.sha256(repr((self.name, list(self.places), self.start, arcs)).encode())
        return int.from_bytes(digest.digest()[:6])

    def marked(self, marking: Marking) -> dict[str, Place]:
        pairs = zip(self.places.items(), marking, strict=True)
        return {name: place for (name, place), tokens in pairs if tokens}

    def spell(self, marking: Marking) -> str:
        pairs = zip(self.places, marking, strict=True)
        names = [name if tokens == 1 else f"{name} x{tokens}" for name, tokens in pairs if tokens]
        return " + ".join(names) or "no tokens"


def settle(name: str, table: NetTable, bank: Bank) -> tuple[Net, list[Problem]]:
    """Settle a net's thresholds. The net is usable only if there are no problems."""
    problems = []

    def marking(tokens: tuple[str, ...]) -> Marking:
        return tuple(tokens.count(place) for place in table.places)

    moves = []
    for key, transition in table.transitions.items():
        guards = []
        for text in transition.when:
            try:
                guards.append(parse_guard(text, bank))
            except ValueError as error:
                problems.append(Problem(f"nets.{name}.transitions.{key}.when", str(error)))
        arcs = marking(transition.takes), marking(transition.gives)
        moves.append(Move(key, *arcs, tuple(guards), transition.hold_seconds, transition.on_reset))
    signals = signals_of(bank)
    problems += [
        Problem(f"nets.{name}.places.{key}", unknown("signal", word, signals))
        for key, place in table.places.items()
        for word in PLACEHOLDER.findall(f"{place.message} {place.advice}")
        if word not in signals
    ]
    safe = None if table.lost.then == (HOLD,) else marking(table.lost.then)
    start, gap_s = marking(table.start), table.lost.after_seconds
    return Net(name, table.title or name, table.places, tuple(moves), start, gap_s, safe), problems
