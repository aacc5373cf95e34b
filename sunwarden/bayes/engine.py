"""pgmpy, and every workaround that it needs. Importing this module is slow: do it late."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.deferred import deferring
from sunwarden.bayes.definition import Node

# These serve parts of pgmpy that we never call, and would cost a zone 3 s and 100 MB.
UNUSED = (
    "huggingface_hub",
    "joblib",
    "pgmpy.ci_tests",
    "pgmpy.estimators.LinearModel",
    "scipy.linalg",
    "scipy.stats",
    "sklearn.preprocessing",
)

with warnings.catch_warnings(), deferring(*UNUSED):
    warnings.simplefilter("ignore", FutureWarning)  # about pgmpy's own use of its old names
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.inference import VariableElimination
    from pgmpy.models import DiscreteBayesianNetwork
    from pgmpy.readwrite import BIFReader, BIFWriter, XDSLReader, XDSLWriter

NETWORK_ID = "sunwarden_lifespan"

Properties = Mapping[str, Mapping[str, str]]
"""Node, then key, then text: what XDSL and BIF let an application attach to a node."""


class ImpossibleEvidenceError(ValueError):
    """The evidence has probability zero, for which pgmpy answers NaN."""


class Parsed(NamedTuple):
    """A node as read and still unchecked. `columns` has a row for each of its states."""

    states: Sequence[str]
    parents: Sequence[str]
    columns: Sequence[Sequence[float]]
    properties: Mapping[str, str]


class Engine:
    """A network that pgmpy has checked. `nodes` lists parents before their children."""

    def __init__(self, nodes: Mapping[str, Node]) -> None:
        self.model = DiscreteBayesianNetwork()
        self.model.name = NETWORK_ID
        self.model.add_nodes_from(nodes)
        self.model.add_edges_from((p, name) for name, node in nodes.items() for p in node.parents)
        self.model.add_cpds(*(_cpd(name, nodes) for name in nodes))
        self._inference = VariableElimination(self.model)

    def joint(self, names: Sequence[str], evidence: Mapping[str, str]) -> NDArray[np.float64]:
        """The posterior of some nodes, with an axis for each, by variable elimination."""
        with np.errstate(invalid="ignore"):
            factor = self._inference.query(list(names), dict(evidence), show_progress=False)
        if np.isnan(factor.values).any():
            raise ImpossibleEvidenceError(evidence)
        return np.transpose(factor.values, [factor.variables.index(name) for name in names])

    def to_bif(self, properties: Properties) -> str:
        writer = BIFWriter(self.model)
        for name, entries in properties.items():
            writer.property_tag[name] = [f"{key} = {text}" for key, text in entries.items()]
        return str(writer)

    def to_xdsl(self, properties: Properties) -> str:
        writer = XDSLWriter(self.model, network_id=NETWORK_ID, num_samples="10000")
        for name, entries in properties.items():
            for key, text in entries.items():
                ElementTree.SubElement(writer.variables[name], "property", id=key).text = text
        self._lay_out(writer.root)
        ElementTree.indent(writer.root)
        body = ElementTree.tostring(writer.root, encoding="unicode")
        return f'<?xml version="1.0" encoding="UTF-8"?>\n{body}\n'

    def _lay_out(self, root: Any) -> None:
        """Draw each node below its parents. pgmpy heaps them up at random."""
        level: dict[str, int] = {}
        for name in self.model.nodes:
            row = max((level[parent] + 1 for parent in self.model.get_parents(name)), default=0)
            x, y = 40 + 200 * list(level.values()).count(row), 40 + 200 * row
            level[name] = row
            root.find(f".//node[@id='{name}']/position").text = f"{x} {y} {x + 128} {y + 48}"


def _cpd(name: str, nodes: Mapping[str, Node]) -> Any:
    states, parents, table = nodes[name]
    columns = table.reshape(-1, len(states)).T
    return TabularCPD(
        name,
        len(states),
        columns / columns.sum(axis=0),  # pgmpy accepts rounded numbers, but does not mend them
        evidence=list(parents),
        evidence_card=list(table.shape[:-1]),
        state_names={node: list(nodes[node].states) for node in (name, *parents)},
    )


def parse_xdsl(text: str) -> dict[str, Parsed]:
    """Read GeNIe's format. Raises ValueError with the cause."""
    if "<!DOCTYPE" in text:
        raise ValueError("XDSL has no DOCTYPE")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(str(error)) from None
    nodes = root.find("nodes")
    if root.tag != "smile" or nodes is None:
        raise ValueError("there is no <smile> element with <nodes>")
    for node in nodes:
        _mend_xdsl_node(node)
    bare = ElementTree.Element("smile", id=NETWORK_ID)
    bare.append(nodes)
    try:
        reader = XDSLReader(string=ElementTree.tostring(bare, encoding="unicode"))
    except (KeyError, RecursionError):
        raise ValueError("each node, and each state in it, needs an id") from None
    properties = {
        node.get("id"): {entry.get("id", ""): entry.text or "" for entry in node.iter("property")}
        for node in nodes
    }
    return _parsed(reader.variables, reader, reader.variable_CPD, properties)


def _mend_xdsl_node(node: ElementTree.Element) -> None:
    """pgmpy skips all but <cpt> nodes in silence, and splits lists at single spaces only."""
    name = node.get("id")
    if node.tag == "deterministic":
        states = [state.get("id") for state in node.findall("state")]
        results = node.findtext("resultingstates", "").split()
        table = " ".join(str(int(state == result)) for result in results for state in states)
        ElementTree.SubElement(node, "probabilities").text = table
        node.tag = "cpt"
    if node.tag != "cpt":
        raise ValueError(f"{name!r} is a <{node.tag}> node; make it a general chance node")
    if not node.findtext("probabilities", "").strip():
        raise ValueError(f"{name!r} has no probabilities")
    for entry in (*node.findall("parents"), *node.findall("probabilities")):
        entry.text = " ".join((entry.text or "").split())
        if not entry.text:
            node.remove(entry)


def parse_bif(text: str) -> dict[str, Parsed]:
    """Read the Bayesian Interchange Format. Raises ValueError with the cause."""
    # pgmpy ends a block only at a brace that a line feed follows at once.
    text = re.sub(r"(?m)\}[ \t]*(//.*)?$", "}", text) + "\n"
    try:
        reader = BIFReader(string=text, include_properties=True)
    except KeyError as error:
        raise ValueError(f"{error} has no variable block") from None
    except (AttributeError, IndexError, MemoryError, TypeError, ValueError):
        raise ValueError("a block is malformed, or a row names an unknown state") from None
    properties = {
        name: {key.strip(): value for key, _, value in (entry.partition("=") for entry in entries)}
        for name, entries in reader.variable_properties.items()
    }
    return _parsed(reader.variable_names, reader, reader.variable_cpds, properties)


def _parsed(names: list[str], reader: Any, tables: Any, properties: Any) -> dict[str, Parsed]:
    if not names:
        raise ValueError("it has no nodes")
    if len(set(names)) < len(names):
        raise ValueError("two nodes have the same name")
    return {
        name: Parsed(
            reader.variable_states[name],
            reader.variable_parents.get(name, []),
            tables.get(name, []),
            properties[name],
        )
        for name in names
    }
