"""A bank's protection: its checked nets, and the record in which they run."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import load_document
from sunwarden.base.records import Record, new_record
from sunwarden.ontology.bank import Bank
from sunwarden.protection.analysis import flaws
from sunwarden.protection.generation import set_generator
from sunwarden.protection.net_file import (
    DEFAULT_NETS,
    GENERATION,
    KNOWN_RELAYS,
    Generation,
    NetFile,
)
from sunwarden.protection.nets import Move, Net, settle
from sunwarden.protection.records import NOT_FIRED, PROTECTION
from sunwarden.protection.runaway import set_runaway
from sunwarden.protection.signals import INPUTS


@dataclass(frozen=True)
class Protection:
    """`relays[n]` is bit n of a record's `outputs.relays`."""

    bank: Bank
    nets: tuple[Net, ...] = ()
    generation: Generation = field(default_factory=Generation)
    relays: tuple[str, ...] = KNOWN_RELAYS

    def new_record(self, fitted: Collection[str] = INPUTS, *, generation: bool = True) -> Record:
        """Make a record for a bank with these signals, with or without a generation relay.

        A net that needs what is not fitted stays idle.
        """
        record = new_record(PROTECTION, net_count=len(self.nets), nominal_v=self.bank.nominal_v)
        record.float_v = self.bank.profile.charging.float_v
        record.blockers = self._bits(self.generation.blocked_by)
        record.state.last_s = math.nan
        record.generator_settings.fitted = generation
        set_generator(record.generator_settings, self.generation)
        record.midpoint_share = self.bank.blocks // 2 / self.bank.blocks or 0.5
        set_runaway(record.runaway_settings, self.bank)
        for index, net in enumerate(self.nets):
            self._set_net(record["nets"][index], net)
            idle = not net.inputs <= set(fitted) or (net.only_generates and not generation)
            record["nets"][index]["idle"] = idle
            _start(record.state["nets"][index], net)
        running = record["nets"][~record["nets"]["idle"]]
        channels = running["reads"].any(axis=0).nonzero()[0]
        record.watch.count, record.watch.channels[: len(channels)] = len(channels), channels
        return record

    def resume(self, record: Record) -> list[str]:
        """Call this after copying a saved `state` into a new record.

        Each net takes back its own marking, wherever it now stands in the file. Returns the
        names of those that are new or rebuilt, which start afresh.
        """
        states = record.state["nets"]
        saved = {int(state["fingerprint"]): state for state in states.copy()}
        for index, net in enumerate(self.nets):
            if net.fingerprint in saved:
                states[index] = saved[net.fingerprint]
                states[index]["held_at"] = math.nan  # nobody watched the guards meanwhile
            else:
                _start(states[index], net)
        states["fingerprint"][len(self.nets) :] = 0
        settings, generator = record.generator_settings, record.state.generator
        if not settings.engine or not settings.fitted:
            record.state.generator = new_record(generator.dtype, manual=generator.manual)
        record.watch.due_at = -math.inf
        return [net.name for net in self.nets if net.fingerprint not in saved]

    def assume_array_on(self, record: Record) -> None:
        """Where an array is switched, and is evidently on: credit the first net that can."""
        for index, net in enumerate(self.nets if self.generation.kind == "array" else ()):
            marking = [GENERATION in place.relays for place in net.places.values()]
            if net.only_generates and net.has_one_token:
                tokens = record.state.nets["tokens"][index]
                tokens[:], tokens[marking.index(True)] = 0, 1
                return

    def _bits(self, relays: Iterable[str]) -> int:
        return sum(1 << self.relays.index(relay) for relay in set(relays))

    def _set_net(self, record: Record, net: Net) -> None:
        count = len(net.places)
        record["place_count"], record["move_count"] = count, len(net.moves)
        record["start"][:count], record["safe"][:count] = net.start, net.safe or 0
        record["holds"], record["gap_s"] = net.safe is None, net.gap_s
        record["only_generates"] = net.only_generates
        record["reads"][list(net.channels)] = True
        for index, place in enumerate(net.places.values()):
            record["relays"][index] = self._bits(place.relays)
            record["urgent"][index], record["alarms"][index] = place.urgent, bool(place.alarm)
            record["backstop"][index] = place.backstop
        for index, move in enumerate(net.moves):
            _set_move(record["moves"][index], move)


def _set_move(record: Record, move: Move) -> None:
    count = len(move.takes)
    record["takes"][:count], record["gives"][:count] = move.takes, move.gives
    record["hold_s"], record["on_reset"] = move.hold_s, move.on_reset
    record["guard_count"] = len(move.guards)
    for index, guard in enumerate(move.guards):
        record["guards"][index] = (guard.edge, guard.signal.channel, guard.above)


def _start(state: Record, net: Net) -> None:
    state["fingerprint"], state["fired"], state["lost"] = net.fingerprint, NOT_FIRED, False
    state["tokens"][: len(net.start)] = net.start
    state["held_at"] = state["missing_at"] = state["fired_on"] = math.nan
    state["marked_s"] = state["changed_s"] = 0


def load_protection(bank: Bank, path: Path | None = None) -> Protection:
    """Read a net file, by default the shipped one, and explore each net. Raises InputError."""
    path = path or DEFAULT_NETS
    file = load_document(path, NetFile)
    nets, problems = [], []
    for name, table in file.nets.items():
        if bank.chemistry in table.chemistries:
            net, unsettled = settle(name, table, bank)
            problems += unsettled or [Problem(f"nets.{name}", flaw) for flaw in flaws(net)]
            nets.append(net)
    if not nets:
        problems.append(Problem("nets", f"none is for a {bank.chemistry} bank"))
    if problems:
        raise InputError(path, problems)
    return Protection(bank, tuple(nets), file.generation, tuple(file.relays()))
