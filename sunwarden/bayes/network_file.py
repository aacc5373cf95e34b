"""The network's TOML file, whose short tables of rows expand to full probability tables."""

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section
from sunwarden.bayes.definition import (
    LIFESPAN,
    MOST_NODES,
    MOST_NUMBERS,
    PAPER_FACTS,
    Bands,
    Definition,
    Family,
    Live,
    Node,
    Soft,
    band_problems,
    distribution_fault,
    evidence_problems,
    fact_fault,
    graph_problems,
    in_band_order,
    name_problems,
    spell_case,
    strain_problems,
    verdict_problems,
)

ANY_STATE = "-"
EDGE_MARGIN = 1e-9  # so that rounding cannot move a reading on an edge to its other side

States = Mapping[str, tuple[str, ...]]


class Reference(Section):
    """The bank in whose volts and amperes the bands of `voltage` and `current` are written."""

    cells: Annotated[int, Field(ge=1, le=1000)]
    capacity_ah: Annotated[float, Field(ge=1, le=100_000)]


class Band(Section):
    state: str
    below: float | None = None
    up_to: float | None = None


class RootBand(Band):
    prior: Annotated[float, Field(ge=1e-9, le=1)]


class Rows(Section):
    """A node, as one of the paper's tables. With a `fact` and its `bands`, it is evidence."""

    parents: Annotated[tuple[str, ...], Field(max_length=16)]
    states: Annotated[tuple[str, ...], Field(min_length=2, max_length=32)]
    combine: Literal["first", "worst"] = "first"
    rows: Annotated[tuple[tuple[Any, ...], ...], Field(min_length=1, max_length=5000)]
    fact: str | None = None
    bands: tuple[Band, ...] | None = None


class Softness(Section):
    """`width` is in the unit of the node's bands. `fact` stands in for the node's own."""

    width: Annotated[float, Field(ge=0, le=1e9)]
    fact: str | None = None


class LiveSection(Section):
    soft: dict[str, Softness] = Field(default_factory=dict)
    strains: dict[str, dict[str, tuple[tuple[float, float], ...]]] = Field(default_factory=dict)


class NetworkFile(Document):
    """A key of `evidence` is a node with no parents, named for its fact or as in the paper."""

    family: Family
    reference: Reference | None = None
    evidence: dict[str, tuple[RootBand, ...]] = Field(default_factory=dict)
    nodes: dict[str, Rows]
    live: LiveSection | None = None

    def problems(self) -> list[Problem]:
        parents = dict.fromkeys(self.evidence, ()) | {n: r.parents for n, r in self.nodes.items()}
        if len(parents) > MOST_NODES:
            return list(graph_problems("nodes", parents))
        verdict, bands, states = self.nodes.get(LIFESPAN), self._bands(), self._states()
        found = [
            *(problem for name in self.evidence for problem in self._root_problems(name, bands)),
            *evidence_problems("evidence", bands),
            *name_problems("nodes", [*self.evidence, *self.nodes]),
            *verdict_problems(f"nodes.{LIFESPAN}", verdict.states if verdict else None),
        ]
        for name, rows in self.nodes.items():
            found += _binding_problems(f"nodes.{name}", rows)
            found += _node_problems(f"nodes.{name}", rows, states)
        return [*found, *graph_problems("nodes", parents), *self._live_problems()]

    def definition(self) -> Definition:
        """Expand a file that has no problems."""
        states, bands = self._states(), self._bands()
        nodes = {
            name: Node(states[name], (), np.array([band.prior for band in root]))
            for name, root in self.evidence.items()
        }
        nodes |= {name: _expand(rows, states)[0] for name, rows in self.nodes.items()}
        ordered = {name: in_band_order(name, nodes, bands) for name in nodes}
        return Definition(self.family, bands, ordered, self._live(bands))

    def _live(self, bands: Mapping[str, Bands]) -> Live:
        if self.live is None:
            return Live()
        soft = {
            name: Soft(given.fact or bands[name].fact, given.width / self._scale(name))
            for name, given in self.live.soft.items()
        }
        return Live(soft, self.live.strains, remembers=True)

    def _live_problems(self) -> Iterator[Problem]:
        if self.live is None:
            return
        for name, given in self.live.soft.items():
            if name not in self.evidence:
                yield Problem("live.soft", unknown("key of [evidence]", name, self.evidence))
            if given.fact is not None and (fault := fact_fault(given.fact)):
                yield Problem(f"live.soft.{name}.fact", fault)
        yield from name_problems("live.strains", list(self.live.strains))
        for name in sorted(self.live.strains.keys() & self._states().keys()):
            yield Problem("live.strains", f"{name!r} is a node already")
        yield from strain_problems("live.strains", self.live.strains)

    def _scale(self, name: str) -> float:
        bank = self.reference
        return {"voltage": bank.cells, "current": bank.capacity_ah}.get(name, 1) if bank else 1

    def _states(self) -> States:
        own = {name: rows.states for name, rows in self.nodes.items()}
        return own | {name: tuple(b.state for b in root) for name, root in self.evidence.items()}

    def _bands(self) -> dict[str, Bands]:
        roots = {
            name: _read_bands(PAPER_FACTS.get(name, name), self.evidence[name], self._scale(name))
            for name in (*PAPER_FACTS, *self.evidence)
            if name in self.evidence
        }
        return roots | {
            name: _read_bands(rows.fact, rows.bands)
            for name, rows in self.nodes.items()
            if rows.fact is not None and rows.bands is not None
        }

    def _root_problems(self, name: str, bands: Mapping[str, Bands]) -> Iterator[Problem]:
        key, root = f"evidence.{name}", self.evidence[name]
        if name in ("voltage", "current") and self.reference is None:
            yield Problem("reference", f"is required with {key}")
        yield from _limit_problems(key, root)
        yield from band_problems(key, bands[name])
        if fault := distribution_fault([band.prior for band in root]):
            yield Problem(key, f"prior: {fault}")


def _read_bands(fact: str, bands: Sequence[Band], scale: float = 1) -> Bands:
    edges = (
        limit / scale + margin
        for band in bands
        for limit, margin in ((band.below, -EDGE_MARGIN), (band.up_to, EDGE_MARGIN))
        if limit is not None
    )
    return Bands(fact, tuple(band.state for band in bands), tuple(edges))


def _limit_problems(key: str, bands: Sequence[Band]) -> Iterator[Problem]:
    for number, band in enumerate(bands, 1):
        limits = (band.below is not None) + (band.up_to is not None)
        if number < len(bands) and limits != 1:
            yield Problem(f"{key}[{number}]", "needs either below or up_to")
        elif number == len(bands) and limits:
            yield Problem(f"{key}[{number}]", "the last band has no end: remove its limit")


def _binding_problems(key: str, rows: Rows) -> Iterator[Problem]:
    if rows.fact is not None and rows.bands is not None:
        yield from _limit_problems(f"{key}.bands", rows.bands)
        yield from band_problems(key, _read_bands(rows.fact, rows.bands))
        if sorted(band.state for band in rows.bands) != sorted(rows.states):
            yield Problem(f"{key}.bands", f"needs one for each of {', '.join(rows.states)}")
    elif rows.fact is not None:
        yield Problem(f"{key}.bands", "is required with a fact")
    elif rows.bands is not None:
        yield Problem(f"{key}.fact", "is required with bands")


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
