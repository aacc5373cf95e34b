"""The ways in which a table's columns may give the battery's current. `current.py` chooses."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sunwarden.logs.header import Column
from sunwarden.logs.members import family_of
from sunwarden.logs.names import PLAIN_MATCH, Name, may_be_partial, parse_name, role, suitability
from sunwarden.logs.numbers import is_number, read_way
from sunwarden.logs.part import Flow, Term, Trust
from sunwarden.logs.quantities import (
    CURRENT,
    CURRENT_SOURCES,
    INWARD,
    OUTWARD,
    POWER,
    STATUS,
    SUPPLY_V,
    VOLTAGE,
    LogQuantity,
    another,
)
from sunwarden.logs.remarks import quoted
from sunwarden.logs.scale import may_fit, sampled
from sunwarden.logs.vocabulary import WORDS
from sunwarden.ontology.bank import Bank

_MOST_RIVALS, _MOST_STATUSES, _MOST_GUESSES = 4, 3, 12
_OTHER_FLOWS = WORDS["supply"] | WORDS["source"] | WORDS["load"] | WORDS["exchange"]


class Proposer:
    """`score` says how well a column's name suits a quantity."""

    def __init__(
        self, columns: Sequence[Column], score: Callable[[Column, LogQuantity], float], bank: Bank
    ) -> None:
        self._columns, self._score, self._bank = columns, score, bank
        self._quantities: dict[Column, LogQuantity] = {}

    def flow(self, trust: Trust, quantity: LogQuantity, *columns: Column, share: float = 1) -> Flow:
        return Flow(trust, tuple(self._term(column, quantity, share) for column in columns))

    def by_name(self, voltage: Column | None, modules: int, blocks: int) -> list[Flow]:
        """The likeliest first. So many `modules` are in parallel, and `blocks` in series."""
        found = []
        for source in CURRENT_SOURCES:
            ranked = [self._ranked(quantity, voltage) for quantity in source]
            if all(ranked):
                merit = min(self._score(r[0], q) for r, q in zip(ranked, source, strict=True))
                if len(source) == 1:
                    flows = self._nets(source[0], ranked[0], modules, blocks)
                else:
                    flows = [self._in_less_out(source, ranked)]
                is_net = flows[0].trust is not Trust.DOUBTED
                found.append(((is_net, merit + 5 * (source[0] is CURRENT)), flows))
        # A current that is plainly the battery's wins; then whatever is most surely its own.
        return [f for _, flows in sorted(found, key=lambda f: f[0], reverse=True) for f in flows]

    def completions(self, flow: Flow, load: Column | None) -> list[Flow]:
        """What a flow may need if it never turns: a status for its sign, or a load to take off."""
        if any((sampled(term.column) < 0).any() or term.size_only for term in flow.terms):
            return []
        found = [replace(flow, status=self._term(column, STATUS)) for column in self._statuses()]
        taken = self._loads(load)
        if taken and flow.terms[0].column not in (term.column for term in taken):
            # A hybrid charger's current holds the other sources' already.
            others = self._with_other_sources(list(flow.terms))
            for sources in dict.fromkeys([tuple(others), flow.terms]):
                found.append(Flow(Trust.NAMED, (*sources, *taken), less_load=True))
        return found

    def balances(self, load: Column | None) -> list[Flow]:
        """All sources less all loads, and with what is exchanged with a grid, either way."""
        sun = self._beside(WORDS["supply"], 1) or self._at_own_voltage(WORDS["supply"])
        sources = self._with_other_sources(sun)
        if not (sources and (taken := self._loads(load))):
            return []
        grid = self._beside(WORDS["exchange"], 1)
        ways = [[t._replace(share=way, size_only=False) for t in grid] for way in (-1, 1) if grid]
        return [Flow(Trust.BALANCE, (*sources, *taken, *rest)) for rest in [[], *ways]]

    def guesses(self) -> list[Flow]:
        """Columns whose names say nothing."""
        return [
            self.flow(Trust.GUESSED, CURRENT, c) for c in nameless(self._columns)[:_MOST_GUESSES]
        ]

    def _term(self, column: Column, quantity: LogQuantity, share: float = 1) -> Term:
        own = self._quantities.setdefault(column, another(quantity))
        return Term(column, own, share, size_only=bool(quantity.qualifiers))

    def _ranked(self, quantity: LogQuantity, voltage: Column | None) -> list[Column]:
        def rank(column: Column) -> tuple[float, ...]:
            score = self._score(column, quantity)
            if voltage is None:
                return (score,)
            shared = len(column.name.words & voltage.name.words)
            return round(score), column.group == voltage.group, shared, score

        suitable = (column for column in self._columns if self._score(column, quantity))
        return sorted(suitable, key=rank, reverse=True)

    def _nets(
        self, quantity: LogQuantity, ranked: list[Column], modules: int, blocks: int
    ) -> list[Flow]:
        def trust(column: Column) -> Trust:
            is_plain = self._score(column, quantity) > PLAIN_MATCH - 2
            is_told = self._score(column, quantity) > PLAIN_MATCH / 2 and bool(column.name.unit)
            sure = (is_plain or is_told) and not may_be_partial(column.name)
            return Trust.NAMED if sure else Trust.DOUBTED

        best, family = ranked[0], family_of(ranked[0], ranked)
        flows = [self.flow(trust(column), quantity, column) for column in ranked[:_MOST_RIVALS]]
        if len(family) > 1 and modules != 1:
            totals = [c for c in ranked if c not in family and trust(c) is Trust.NAMED][:1]
            share = 1 / blocks if blocks == len(family) else 1
            whole = replace(
                self.flow(trust(best), quantity, *family, share=share), alike=not modules
            )
            rivals = [replace(flow, rival=True) for flow in flows if not modules]
            return [*(self.flow(Trust.NAMED, quantity, c) for c in totals), whole, *rivals]
        equal = [c for c in ranked if c.name.words ^ best.name.words and c.group == best.group]
        if len(family) == 1 and any(
            self._score(c, quantity) == self._score(best, quantity) for c in equal
        ):
            return [replace(flow, rival=True) for flow in flows]
        return flows

    def _in_less_out(self, source: Sequence[LogQuantity], ranked: list[list[Column]]) -> Flow:
        sides = zip(source, ranked, (1, -1), strict=True)
        terms = (self._term(c, q, way) for q, side, way in sides for c in family_of(side[0], side))
        return Flow(Trust.NAMED, tuple(terms))

    def _with_other_sources(self, terms: list[Term]) -> list[Term]:
        for kind in (frozenset([word]) for word in sorted(WORDS["source"])):
            found = self._beside(kind, 1) or self._at_own_voltage(kind, is_needed=True)
            terms = terms + [t for t in found if t.column not in (term.column for term in terms)]
        return terms

    def _loads(self, named: Column | None) -> list[Term]:
        """The one that is named, or a total, or else those on direct and on alternating current."""
        if named:
            is_power = suitability(_without(named.name, _OTHER_FLOWS), POWER) > 0
            return [self._size(named, POWER if is_power else CURRENT, -1)]
        found = self._beside(WORDS["load"], -1)
        for side, other in (("dc", "ac"), ("ac", "dc")):
            if found and found[0].column.name.words & {side, other} == {side}:
                rest = self._beside(WORDS["load"], -1, without=side)
                if rest and other not in rest[0].column.name.words:
                    return rest
                return found + rest
        return found

    def _beside(self, kind: frozenset[str], way: int, without: str = "") -> list[Term]:
        """A source's or a load's current at the bank's voltage, or else its power.

        A total goes before the numbered parts, which are otherwise all taken.
        """
        for quantity in (CURRENT, POWER):
            found = [c for c in self._columns if self._is_flow(c, kind, quantity)]
            found = [column for column in found if without not in column.name.words]
            if found:
                best = min(found, key=lambda column: len(column.name.words - WORDS["filler"]))
                return [self._size(column, quantity, way) for column in family_of(best, found)]
        return []

    def _size(self, column: Column, quantity: LogQuantity, way: int) -> Term:
        return self._term(column, quantity, way)._replace(size_only=True)

    def _at_own_voltage(self, kind: frozenset[str], is_needed: bool = False) -> list[Term]:
        """A source's currents, each with its voltage if the table has that or it `is_needed`."""
        currents, voltages = (
            [c for c in self._columns if role_without(c.name, kind) == quantity.key]
            for quantity in (CURRENT, VOLTAGE)
        )
        if len(currents) == 1 and not (voltages or is_needed):
            return [self._size(currents[0], CURRENT, 1)]
        strings = [family_of(each[0], each) for each in (currents, voltages) if each]
        if [*map(len, strings), len(voltages)] != [len(currents)] * 3:
            return []
        return [
            self._size(current, CURRENT, 1)._replace(at=self._term(voltage, SUPPLY_V))
            for current, voltage in zip(*strings, strict=True)
        ]

    def _is_flow(self, column: Column, kind: frozenset[str], quantity: LogQuantity) -> bool:
        name = column.name
        if name.words.isdisjoint(kind) or not suitability(_without(name, kind), quantity):
            return False
        if quantity is POWER or name.words & INWARD:
            return True
        voltages = [c for c in self._columns if role_without(c.name, kind) == VOLTAGE.key]
        has_ac = any(c.name.words & {"ac", "hz", "frequency"} for c in self._columns)
        is_dc = "dc" in name.words or ("ac" not in name.words and (bool(voltages) or not has_ac))
        is_at_bank = is_dc and all(may_fit(c, self._bank) for c in voltages)
        return kind not in (WORDS["supply"], WORDS["exchange"]) and is_at_bank

    def _statuses(self) -> Iterator[Column]:
        def is_worded(column: Column) -> bool:
            return any(map(read_way, set(column.samples)))

        def is_coded(column: Column) -> bool:
            is_named = column.name.words & (WORDS["status"] | INWARD | OUTWARD)
            is_few = len(set(column.samples)) <= 8 and not column.name.unit
            return bool(is_named) and is_few and not role(column.label)

        found = (c for test in (is_worded, is_coded) for c in self._columns if test(c))
        yield from list(dict.fromkeys(found))[:_MOST_STATUSES]


def nameless(columns: Sequence[Column]) -> list[Column]:
    """The columns of numbers whose names hold no word that the reader knows."""
    known = frozenset[str]().union(*WORDS.values()) - WORDS["filler"] - WORDS["battery"]
    return [
        column
        for column in columns
        if len(set(column.samples)) > 2
        and all(map(is_number, column.samples[:9]))
        and len(sampled(column))
        and not (column.name.unit or role(column.title) or parse_name(column.title).words & known)
    ]


def spelled(flow: Flow) -> str:
    """Such as `'Solar_W' less 'Load_W'`."""
    words = (("less " if t.share < 0 else "plus ") + quoted(t.column.label) for t in flow.terms)
    text = re.sub("^plus ", "", " ".join(words))
    return text + (f" with the sign of {quoted(flow.status.column.label)}" if flow.status else "")


def role_without(name: Name, kind: frozenset[str]) -> str:
    return role(" ".join([*sorted(name.words - kind), name.unit])) if name.words & kind else ""


def _without(name: Name, words: frozenset[str]) -> Name:
    return Name(name.words - words - {"output", "input", "ac", "l1", "l2", "l3"}, name.unit)
