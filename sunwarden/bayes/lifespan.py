"""The lifespan network: how hard the present moment is on a battery.

Apart from the bank's age it has no memory, so it is no forecast of remaining life.

Reference: Romero-Ternero et al., "A Distributed Approach for Estimating Battery State-Of-Charge
in Solar Farms", 2019.
"""

import functools
import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import load_document, read_text
from sunwarden.bayes.definition import GOOD, LIFESPAN, PAPER_FACTS, Definition, Node, spell_case
from sunwarden.bayes.network_file import NetworkFile
from sunwarden.ontology.profiles import Chemistry

NETWORKS = Path(__file__).parent / "data"
FORMATS = (".toml", ".xdsl", ".bif")
EXPLANATIONS_KEPT = 256
NO_PINS: Mapping[str, str] = MappingProxyType({})

Places = tuple[int, ...]
"""For each evidence node, 0 if it is absent, else 1 + its state's index."""


@dataclass(frozen=True)
class Weight:
    """`effect` is P(good) less what it would be without this piece of evidence."""

    node: str
    state: str
    effect: float


@dataclass(frozen=True)
class Explanation:
    """`nodes` maps node to state to probability. `evidence` has the weightiest first."""

    p_good: float
    nodes: Mapping[str, Mapping[str, float]]
    evidence: tuple[Weight, ...]


class LifespanNetwork:
    """A checked network, and the file `source` that defines it."""

    def __init__(self, definition: Definition, source: Path) -> None:
        from sunwarden.bayes.engine import Engine

        self.definition = definition
        self.source = source
        self._nodes = _parents_first(definition)
        self.engine = Engine(self._nodes)
        self._answers, self._weights = self._tabulate()
        self._joint_with = functools.cache(self._query_with)
        self._explain = functools.lru_cache(EXPLANATIONS_KEPT)(self._infer)

    def evidence_states(self) -> dict[str, tuple[str, ...]]:
        """The states of each evidence node, lowest band first. A pin is 1 + an index here."""
        return {name: bands.states for name, bands in self.definition.bands.items()}

    def table(self) -> Any:
        """A new `LIFESPAN_TABLE` record, for one battery's `p_good`."""
        from sunwarden.bayes.table import new_table

        return new_table(self.definition, self._answers, self._weights)

    def live_nodes(self, table: Any) -> dict[str, dict[str, float]]:
        """Every node and strain, under the soft evidence that `p_good` last took in this table."""
        evidence = list(self.definition.bands)
        joint = self._joint_with(LIFESPAN).sum(axis=-1)
        likelihood = np.ones(())
        for axis, size in enumerate(joint.shape):
            place, share = table["evidence"][axis]["place"], table["evidence"][axis]["share"]
            support = np.zeros(size + 2)
            support[place : place + 2] = 1 - share, share
            ratios = support[1:-1] / _marginal(joint, axis) if place else np.ones(size)
            likelihood = np.multiply.outer(likelihood, ratios)
        nodes = {}
        for name, node in self._nodes.items():
            if name in evidence:
                masses = _marginal(joint * likelihood, evidence.index(name))
            else:
                masses = np.tensordot(likelihood, self._joint_with(name), len(evidence))
            nodes[name] = dict(zip(node.states, (masses / masses.sum()).tolist(), strict=True))
        verdict = nodes.pop(LIFESPAN)
        spoilt = "bad" if "bad" in verdict else next(state for state in verdict if state != GOOD)
        for name, harm in zip(self.definition.live.strains, table["harms"].tolist(), strict=False):
            nodes[name] = {"yes": harm, "no": 1 - harm}
            verdict[spoilt] = min(verdict[spoilt] + verdict[GOOD] * harm, 1.0)
            verdict[GOOD] *= 1 - harm
        return nodes | {LIFESPAN: verdict}

    def explain(
        self,
        cell_voltage_v: float | None,
        c_rate: float | None,
        temperature_c: float | None,
        cycles: float | None,
        pinned: Mapping[str, str] = NO_PINS,
    ) -> Explanation:
        """`explain_facts`, for the paper's four readings alone. `c_rate` is positive on charge."""
        readings = (cell_voltage_v, c_rate, temperature_c, cycles)
        return self.explain_facts(dict(zip(PAPER_FACTS.values(), readings, strict=True)), pinned)

    def explain_facts(
        self, facts: Mapping[str, float | None], pinned: Mapping[str, str] = NO_PINS
    ) -> Explanation:
        """Infer every node from hard evidence. A fact that is left out, None or NaN is no evidence.

        `pinned` maps evidence nodes to states that override their facts.
        """
        places = {
            name: 1 + bisect_right(bands.edges, value)
            for name, bands in self.definition.bands.items()
            if (value := facts.get(bands.fact)) is not None and not math.isnan(value)
        }
        places |= {name: self.pin(name, state) for name, state in pinned.items()}
        return self._explain(tuple(places.get(name, 0) for name in self.definition.bands))

    def pin(self, node: str, state: str) -> int:
        """The entry of `PINS` that sets an evidence node to a state."""
        states = self.evidence_states()
        if node not in states:
            raise InputError(self.source, unknown("evidence node", node, states))
        if state not in states[node]:
            raise InputError(self.source, unknown(f"{node} state", state, states[node]))
        return 1 + states[node].index(state)

    def export(self, path: Path, *, overwrite: bool = False) -> None:
        """Write the network as XDSL, BIF or its TOML source, as the suffix says."""
        text = self._as_text(path)
        try:
            with path.open("w" if overwrite else "x", encoding="utf-8", newline="\n") as file:
                file.write(text)
        except FileExistsError:
            raise InputError(path, "already exists; choose another name, or use --force") from None
        except OSError as error:
            raise InputError(path, f"cannot be written: {error.strerror}") from None

    def _as_text(self, path: Path) -> str:
        from sunwarden.bayes.exchange import properties

        suffix = network_format(path)
        if suffix == ".xdsl":
            return self.engine.to_xdsl(properties(self.definition))
        if suffix == ".bif":
            return self.engine.to_bif(properties(self.definition))
        if network_format(self.source) != ".toml":
            raise InputError(path, f"{self.source.name} has no TOML source; export .xdsl or .bif")
        return read_text(self.source)

    def _query_with(self, name: str) -> NDArray[np.float64]:
        return self.engine.joint([*self.definition.bands, name], {})

    def _tabulate(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """P(good) and its weight at all `Places`, from one query: absent evidence is summed out."""
        evidence = list(self.definition.bands)
        joint = self._query_with(LIFESPAN)
        impossible = np.argwhere(joint.sum(axis=-1) == 0)
        if len(impossible):
            case = spell_case(evidence, self.evidence_states(), impossible[0])
            cause = f"gives no chance at all to {case}, which sensors may report"
            cause += "; put a small probability in place of the 0 that rules it out"
            raise InputError(self.source, cause)
        apart = np.ones(())
        for axis in range(len(evidence)):
            apart = np.multiply.outer(apart, [1, *_marginal(joint, axis)])
        for axis in range(len(evidence)):
            joint = np.concatenate([joint.sum(axis, keepdims=True), joint], axis)
        good = self._nodes[LIFESPAN].states.index(GOOD)
        return joint[..., good] / joint.sum(axis=-1), joint.sum(axis=-1) / apart

    def _infer(self, places: Places) -> Explanation:
        p_good = float(self._answers[places])
        weights = []
        for axis, (name, states) in enumerate(self.evidence_states().items()):
            if places[axis]:
                without = float(self._answers[(*places[:axis], 0, *places[axis + 1 :])])
                weights.append(Weight(name, states[places[axis] - 1], p_good - without))
        observed = {weight.node: weight.state for weight in weights}
        nodes = {name: self._posterior(name, observed) for name in self._nodes}
        weights.sort(key=lambda weight: -abs(weight.effect))
        return Explanation(p_good, MappingProxyType(nodes), tuple(weights))

    def _posterior(self, name: str, observed: Mapping[str, str]) -> Mapping[str, float]:
        states = self._nodes[name].states
        if name in observed:
            values = [float(state == observed[name]) for state in states]
        else:
            values = self.engine.joint([name], observed).tolist()
        return MappingProxyType(dict(zip(states, values, strict=True)))


def load_network(chemistry: Chemistry, path: Path | None = None) -> LifespanNetwork:
    """The shipped network of a chemistry, or the one in a user's TOML, XDSL or BIF file."""
    family = "lead-acid" if chemistry.is_lead_acid else "lifepo4"
    if path is None:
        return _shipped(family)
    if network_format(path) == ".toml":
        definition = load_document(path, NetworkFile).definition()
    else:
        from sunwarden.bayes.exchange import read_definition

        definition = read_definition(path, _shipped(family).definition)
    if definition.family != family:
        cause = f"the network is for {definition.family:.40} banks, but this one is {chemistry}"
        raise InputError(path, [Problem("family", cause)])
    return LifespanNetwork(definition, path)


def network_format(path: Path) -> str:
    """The suffix of a network file, in lower case. Raises InputError for an unknown one."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(path, "the name of a network file must end in .toml, .xdsl or .bif")
    return path.suffix.lower()


@functools.cache
def _shipped(family: str) -> LifespanNetwork:
    path = NETWORKS / f"{family}.toml"
    return LifespanNetwork(load_document(path, NetworkFile).definition(), path)


def _marginal(joint: NDArray[np.float64], axis: int) -> NDArray[np.float64]:
    return np.asarray(np.moveaxis(joint, axis, 0).reshape(joint.shape[axis], -1).sum(axis=1))


def _parents_first(definition: Definition) -> dict[str, Node]:
    """Order the nodes as XDSL requires, and otherwise as their file does."""
    nodes = definition.nodes
    ordered: dict[str, Node] = {}

    def place(name: str) -> None:
        if name not in ordered:
            for parent in nodes[name].parents:
                place(parent)
            ordered[name] = nodes[name]

    for name in (*definition.bands, *nodes):
        place(name)
    return ordered
