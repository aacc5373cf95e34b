"""What a lifespan network is made of, whichever file it came from, and what makes one usable."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import isfinite
from re import fullmatch
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.errors import Problem

Family = Literal["lead-acid", "lifepo4"]

MOST_BANDS = {"voltage": 10, "current": 9, "temperature": 7, "cycles": 4}
"""The evidence nodes, in the order used everywhere, and the bands that the compiled table holds."""

EVIDENCE = tuple(MOST_BANDS)
LIFESPAN = "lifespan"
GOOD = "good"
MOST_NODES = 32
MOST_NUMBERS = 100_000  # in one node's table
SUM_TOLERANCE = 0.002  # lets 0.333 stand for a third


class Bands(NamedTuple):
    """How a reading becomes a state: it is in the first band whose upper edge lies above it.

    The last band has no edge. Edges are in volts a cell, C-rate, °C or cycles.
    """

    states: tuple[str, ...]
    edges: tuple[float, ...]


class Node(NamedTuple):
    """`table` has an axis for each parent, then one for the node's own states."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: NDArray[np.float64]


@dataclass(frozen=True)
class Definition:
    """An evidence node has the states of its `bands`, in the same order."""

    family: str
    bands: Mapping[str, Bands]
    nodes: Mapping[str, Node]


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


def band_problems(key: str, node: str, bands: Bands) -> Iterator[Problem]:
    yield from name_problems(key, bands.states)
    if not 2 <= len(bands.states) <= MOST_BANDS[node]:
        yield Problem(key, f"needs 2 to {MOST_BANDS[node]} bands, not {len(bands.states)}")
    if not all(map(isfinite, bands.edges)) or any(a >= b for a, b in pairwise(bands.edges)):
        yield Problem(key, "each band must end above the one before")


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


def spell_case(
    parents: Sequence[str], states: Mapping[str, Sequence[str]], index: Iterable[int]
) -> str:
    """Name one combination of the parents' states, such as `voltage = flat, current = rest`."""
    return ", ".join(f"{p} = {states[p][i]}" for p, i in zip(parents, index, strict=True))
