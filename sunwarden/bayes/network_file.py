"""The network's TOML file, whose short tables of rows expand to full probability tables."""

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section
from sunwarden.bayes.definition import (
    EVIDENCE,
    LIFESPAN,
    MOST_NUMBERS,
    Bands,
    Definition,
    Family,
    Node,
    band_problems,
    distribution_fault,
    graph_problems,
    name_problems,
    spell_case,
    verdict_problems,
)

ANY_STATE = "-"
EDGE_MARGIN = 1e-9  # so that rounding cannot move a reading on an edge to its other side

States = Mapping[str, tuple[str, ...]]


class Reference(Section):
    """The bank in whose volts and amperes the bands are written."""

    cells: Annotated[int, Field(ge=1, le=1000)]
    capacity_ah: Annotated[float, Field(ge=1, le=100_000)]


class Band(Section):
    state: str
    below: float | None = None
    up_to: float | None = None
    prior: Annotated[float, Field(ge=1e-9, le=1)]


class Evidence(Section):
    voltage: tuple[Band, ...]
    current: tuple[Band, ...]
    temperature: tuple[Band, ...]
    cycles: tuple[Band, ...]


class Rows(Section):
    """A node, as one of the paper's tables."""

    parents: Annotated[tuple[str, ...], Field(max_length=16)]
    states: Annotated[tuple[str, ...], Field(min_length=2, max_length=32)]
    combine: Literal["first", "worst"] = "first"
    rows: Annotated[tuple[tuple[Any, ...], ...], Field(min_length=1, max_length=5000)]


class NetworkFile(Document):
    family: Family
    reference: Reference
    evidence: Evidence
    nodes: dict[str, Rows]

    def problems(self) -> list[Problem]:
        verdict = self.nodes.get(LIFESPAN)
        found = [
            *(problem for name in EVIDENCE for problem in self._evidence_problems(name)),
            *name_problems("nodes", [*EVIDENCE, *self.nodes]),
            *verdict_problems(f"nodes.{LIFESPAN}", verdict.states if verdict else None),
        ]
        parents = dict.fromkeys(EVIDENCE, ()) | {n: rows.parents for n, rows in self.nodes.items()}
        states = self._states()
        for name, rows in self.nodes.items():
            found += _node_problems(f"nodes.{name}", rows, states)
        return [*found, *graph_problems("nodes", parents)]

    def definition(self) -> Definition:
        """Expand a file that has no problems."""
        states = self._states()
        nodes = {
            name: Node(states[name], (), np.array([band.prior for band in bands]))
            for name, bands in self.evidence
        }
        nodes |= {name: _expand(rows, states)[0] for name, rows in self.nodes.items()}
        return Definition(self.family, {name: self._bands(name) for name in EVIDENCE}, nodes)

    def _states(self) -> States:
        own = {name: rows.states for name, rows in self.nodes.items()}
        return own | {name: self._bands(name).states for name in EVIDENCE}

    def _bands(self, name: str) -> Bands:
        bands: tuple[Band, ...] = getattr(self.evidence, name)
        scale = {"voltage": self.reference.cells, "current": self.reference.capacity_ah}
        edges = (
            limit / scale.get(name, 1) + margin
            for band in bands
            for limit, margin in ((band.below, -EDGE_MARGIN), (band.up_to, EDGE_MARGIN))
            if limit is not None
        )
        return Bands(tuple(band.state for band in bands), tuple(edges))

    def _evidence_problems(self, name: str) -> Iterator[Problem]:
        key = f"evidence.{name}"
        bands: tuple[Band, ...] = getattr(self.evidence, name)
        for number, band in enumerate(bands, 1):
            limits = (band.below is not None) + (band.up_to is not None)
            if number < len(bands) and limits != 1:
                yield Problem(f"{key}[{number}]", "needs either below or up_to")
            elif number == len(bands) and limits:
                yield Problem(f"{key}[{number}]", "the last band has no end: remove its limit")
        yield from band_problems(key, name, self._bands(name))
        if fault := distribution_fault([band.prior for band in bands]):
            yield Problem(key, f"prior: {fault}")


def _node_problems(key: str, rows: Rows, states: States) -> Iterator[Problem]:
    yield from name_problems(f"{key}.states", rows.states)
    found = list(name_problems(f"{key}.parents", rows.parents))
    for parent in rows.parents:
        if parent not in states:
            found.append(Problem(f"{key}.parents", unknown("node", parent, states)))
    if not found:
        found += _row_problems(key, rows, states)
    yield from found or _coverage_problems(key, rows, states)


def _row_problems(key: str, rows: Rows, states: States) -> Iterator[Problem]:
    for number, row in enumerate(rows.rows, 1):
        try:
            _read_row(row, rows, states)
        except ValueError as error:
            yield Problem(f"{key}.rows[{number}]", str(error))


def _coverage_problems(key: str, rows: Rows, states: States) -> Iterator[Problem]:
    numbers = prod(len(states[parent]) for parent in rows.parents) * len(rows.states)
    if numbers > MOST_NUMBERS:
        yield Problem(
            key, f"its table of {numbers:,} numbers is over the limit of {MOST_NUMBERS:,}"
        )
        return
    node, idle = _expand(rows, states)
    for number in idle:
        yield Problem(f"{key}.rows[{number}]", "never applies: earlier rows take all its cases")
    gaps = np.argwhere(np.isnan(node.table[..., 0]))
    if len(gaps):
        more = f" (and {len(gaps) - 1} more cases)" if len(gaps) > 1 else ""
        case = spell_case(rows.parents, states, gaps[0])
        yield Problem(f"{key}.rows", f"no row fits {case}{more}")


def _expand(rows: Rows, states: States) -> tuple[Node, list[int]]:
    """Fill a node's table, with NaN where no row fits. Also list the rows that never apply."""
    table = np.full([*(len(states[parent]) for parent in rows.parents), len(rows.states)], np.nan)
    harm = rows.states.index("bad") if "bad" in rows.states else 0
    idle = []
    for number, row in enumerate(rows.rows, 1):
        chosen, values = _read_row(row, rows, states)
        cases = np.ix_(*chosen)
        so_far = table[cases][..., [harm]]
        applies = np.isnan(so_far)
        if rows.combine == "worst":
            applies |= so_far < values[harm]
        elif not applies.any():
            idle.append(number)
        table[cases] = np.where(applies, values, table[cases])
    return Node(rows.states, rows.parents, table), idle


def _read_row(
    row: Sequence[Any], rows: Rows, states: States
) -> tuple[list[list[int]], list[float]]:
    """Split a row into the states that it picks of each parent, and its probabilities."""
    cells, values = row[: len(rows.parents)], list(row[len(rows.parents) :])
    typed = all(type(cell) is str for cell in cells) and all(
        type(v) in (int, float) for v in values
    )
    if typed and len(values) == 1 and len(rows.states) == 2:
        values.append(1 - values[0])
    if not typed or len(values) != len(rows.states):
        raise ValueError(
            f"needs a quoted state for each of the {len(rows.parents)} parents, "
            f"then the probabilities of {', '.join(rows.states)}"
        )
    if fault := distribution_fault(values):
        raise ValueError(fault)
    pairs = zip(cells, rows.parents, strict=True)
    return [_pick(cell, parent, states[parent]) for cell, parent in pairs], values


def _pick(cell: str, parent: str, states: Sequence[str]) -> list[int]:
    if cell.strip() == ANY_STATE:
        return list(range(len(states)))
    picked: set[int] = set()
    for choice in cell.split("|"):
        ends = [name.strip() for name in choice.split("..", 1)]
        for name in ends:
            if name not in states:
                raise ValueError(unknown(f"{parent} state", name, states))
        places = [states.index(name) for name in ends]
        picked.update(range(min(places), max(places) + 1))
    return sorted(picked)
