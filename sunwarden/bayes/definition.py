"""What a lifespan network is made of, whichever file it came from, and what makes one usable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import isfinite, prod
from re import fullmatch
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.errors import Problem, unknown
from sunwarden.ontology.facts import FACTS, FRACTIONS

Family = Literal["lead-acid", "lifepo4"]

PAPER_FACTS = {
    "voltage": "cell_voltage_v",
    "current": "c_rate",
    "temperature": "temperature_c",
    "cycles": "deep_cycles",
}
"""The paper's evidence nodes, and the facts that they stand for."""

CONCLUSIONS = ("p_good", "remaining_days", *(name for name in FACTS if name.startswith("p_end_")))
"""The facts that follow from the network's own answer."""

LIFESPAN = "lifespan"
GOOD = "good"
MOST_NODES = 32
MOST_EVIDENCE = 9
MOST_BANDS = 16
MOST_CASES = 32_000  # combinations of evidence, in which each node is in a band or unknown
MOST_NUMBERS = 100_000  # in one node's table
MOST_CURVES, MOST_POINTS = 8, 8  # of all the strains, and of one curve
SUM_TOLERANCE = 0.002  # lets 0.333 stand for a third


class Bands(NamedTuple):
    """How a fact becomes a state: it is in the first band whose upper edge lies above it.

    The last band has no edge. Edges are in the fact's own unit.
    """

    fact: str
    states: tuple[str, ...]
    edges: tuple[float, ...]


class Node(NamedTuple):
    """`table` has an axis for each parent, then one for the node's own states."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: NDArray[np.float64]


class Soft(NamedTuple):
    """Live, a node reads this fact, and one band gives way to the next over this `width`."""

    fact: str
    width: float


Curves = Mapping[str, Sequence[tuple[float, float]]]
"""For each fact, points of its value and of the probability that it spoils a good life."""


@dataclass(frozen=True)
class Live:
    """What a supervisor adds to the network. Without it, evidence is hard and has no memory."""

    soft: Mapping[str, Soft] = field(default_factory=dict)
    strains: Mapping[str, Curves] = field(default_factory=dict)
    remembers: bool = False


@dataclass(frozen=True)
class Definition:
    """The nodes that have `bands` are the evidence. Each has its bands' states, in their order."""

    family: str
    bands: Mapping[str, Bands]
    nodes: Mapping[str, Node]
    live: Live = field(default_factory=Live)


def name_problems(key: str, names: Sequence[str]) -> Iterator[Problem]:
    """Names must differ, and be ones that XDSL and BIF can hold."""
    seen = set()
    for name in names:
        if not fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
            cause = "must be a letter and then up to 39 letters, digits and '_'"
            yield Problem(key, f"the name {name!r:.60} {cause}")
        elif name in seen:
            yield Problem(key, f"{name!r} is there twice")
        seen.add(name)


def fact_fault(fact: str) -> str | None:
    """Say why this name cannot be evidence, if it cannot."""
    if fact in CONCLUSIONS:
        return (
            f"{fact} follows from this network's own answer, so it cannot be evidence; "
            "for the bank's age, use 'soh', 'wear' or 'deep_cycles'"
        )
    if fact not in FACTS:
        return unknown("fact", fact, (name for name in FACTS if name not in CONCLUSIONS))
    return None


def band_problems(key: str, bands: Bands) -> Iterator[Problem]:
    if fault := fact_fault(bands.fact):
        yield Problem(key, fault)
    yield from name_problems(key, bands.states)
    if not 2 <= len(bands.states) <= MOST_BANDS:
        yield Problem(key, f"needs 2 to {MOST_BANDS} bands, not {len(bands.states)}")
    if not all(map(isfinite, bands.edges)) or any(a >= b for a, b in pairwise(bands.edges)):
        yield Problem(key, "each band must end above the one before")
    elif bands.fact in FRACTIONS and (edge := max(bands.edges, default=0)) > 2:
        yield Problem(key, f"{bands.fact} runs from 0 to 1; write {edge / 100:g}, not {edge:g}")


def strain_problems(key: str, strains: Mapping[str, Curves]) -> Iterator[Problem]:
    if (count := sum(map(len, strains.values()))) > MOST_CURVES:
        yield Problem(key, f"{count} curves are over the limit of {MOST_CURVES}")
    for name, curves in strains.items():
        if not curves:
            yield Problem(f"{key}.{name}", "needs a curve for at least one fact")
        for fact, points in curves.items():
            if fault := fact_fault(fact) or _curve_fault(fact, points):
                yield Problem(f"{key}.{name}.{fact}", fault)


def _curve_fault(fact: str, points: Sequence[tuple[float, float]]) -> str | None:
    values = [value for value, _ in points]
    if not 2 <= len(points) <= MOST_POINTS:
        return f"needs 2 to {MOST_POINTS} points, not {len(points)}"
    if not all(map(isfinite, values)) or any(a >= b for a, b in pairwise(values)):
        return "each point's value must be above the one before"
    if fact in FRACTIONS and values[-1] > 2:
        return f"{fact} runs from 0 to 1; write {values[-1] / 100:g}, not {values[-1]:g}"
    return next(filter(None, (distribution_fault([p, 1 - p]) for _, p in points)), None)


def evidence_problems(key: str, evidence: Mapping[str, Bands]) -> Iterator[Problem]:
    """Check the evidence as a whole, which the compiled table must hold."""
    if LIFESPAN in evidence:
        yield Problem(key, f"{LIFESPAN} is the network's answer, so it cannot be evidence")
    if not 1 <= len(evidence) <= MOST_EVIDENCE:
        yield Problem(key, f"needs 1 to {MOST_EVIDENCE} evidence nodes, not {len(evidence)}")
    elif (cases := prod(len(bands.states) + 1 for bands in evidence.values())) > MOST_CASES:
        cause = f"{cases:,} combinations of evidence are over the limit of {MOST_CASES:,}"
        yield Problem(key, f"{cause}; use fewer bands or fewer evidence nodes")


def graph_problems(key: str, parents: Mapping[str, Iterable[str]]) -> Iterator[Problem]:
    if len(parents) > MOST_NODES:
        yield Problem(key, f"{len(parents)} nodes are over the limit of {MOST_NODES}")
        return
    try:
        TopologicalSorter(parents).prepare()
    except CycleError as error:
        yield Problem(key, f"the parents form a loop: {' -> '.join(error.args[1])}")


def verdict_problems(key: str, states: Sequence[str] | None) -> Iterator[Problem]:
    """Check the states of the lifespan node; None if there is no such node."""
    if states is None:
        yield Problem(key, "is required")
    elif GOOD not in states:
        yield Problem(key, f"needs a state named {GOOD!r}")


def distribution_fault(values: Sequence[float]) -> str | None:
    """Say why these numbers are no probability distribution, if they are not."""
    for value in values:
        if not 0 <= value <= 1:
            return f"a probability runs from 0 to 1 (got {value})"
    if abs(sum(values) - 1) > SUM_TOLERANCE:
        return f"the probabilities add up to {sum(values):g}, not 1"
    return None


def in_band_order(name: str, nodes: Mapping[str, Node], bands: Mapping[str, Bands]) -> Node:
    """A node, with the states of the evidence in the order of their bands on every axis."""
    states, parents, table = nodes[name]
    for number, axis in enumerate((*parents, name)):
        if axis in bands:
            table = table.take([nodes[axis].states.index(s) for s in bands[axis].states], number)
    return Node(bands[name].states if name in bands else states, parents, table)


def spell_case(
    parents: Sequence[str], states: Mapping[str, Sequence[str]], index: Iterable[int]
) -> str:
    """Name one combination of the parents' states, such as `voltage = flat, current = rest`."""
    return ", ".join(f"{p} = {states[p][i]}" for p, i in zip(parents, index, strict=True))
