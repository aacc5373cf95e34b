"""Lifespan networks in XDSL and BIF, the formats of GeNIe and of other Bayesian tools.

Neither format knows of bands or chemistries, so these travel as properties of the nodes. A file
that has lost them takes the shipped network's.
"""

from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path

import numpy as np

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import read_text
from sunwarden.bayes.definition import (
    EVIDENCE,
    LIFESPAN,
    MOST_NUMBERS,
    Bands,
    Definition,
    Node,
    band_problems,
    distribution_fault,
    graph_problems,
    name_problems,
    spell_case,
    verdict_problems,
)
from sunwarden.bayes.engine import Parsed, Properties, parse_bif, parse_xdsl

MAX_FILE_BYTES = 2 * 2**20
BANDS_KEY = "sunwarden_bands"
FAMILY_KEY = "sunwarden_family"
VERSION_KEY = "sunwarden_version"
VERSION = "1"


def properties(definition: Definition) -> Properties:
    """What to attach to the nodes. Bands read `state edge state edge ... state`."""
    attached = {LIFESPAN: {VERSION_KEY: VERSION, FAMILY_KEY: definition.family}}
    for name, (states, edges) in definition.bands.items():
        steps = (f"{state} {edge!r} " for state, edge in zip(states[:-1], edges, strict=True))
        attached[name] = {BANDS_KEY: "".join(steps) + states[-1]}
    return attached


def read_definition(path: Path, shipped: Definition) -> Definition:
    """Read and check an XDSL or BIF file, reporting all its errors at once."""
    parsed = _parse(path)
    verdict = parsed.get(LIFESPAN)
    declared = {key: text.strip() for key, text in verdict.properties.items()} if verdict else {}
    if (version := declared.get(VERSION_KEY, VERSION)) != VERSION:
        cause = f"this Sunwarden reads version {VERSION} of the format, not {version!r:.20}"
        raise InputError(path, [Problem(f"{LIFESPAN}.{VERSION_KEY}", cause)])
    problems = [
        *name_problems("", list(parsed)),
        *verdict_problems(f"node {LIFESPAN}", verdict.states if verdict else None),
        *graph_problems("", {name: node.parents for name, node in parsed.items()}),
    ]
    bands = {}
    for name in EVIDENCE:
        try:
            bands[name] = _bands(parsed.get(name), shipped.bands[name])
        except ValueError as error:
            problems.append(Problem(f"node {name}", str(error)))
        else:
            problems += band_problems(f"node {name}", name, bands[name])
    for name, node in parsed.items():
        problems += _node_problems(f"node {name}", node, parsed)
    if problems:
        raise InputError(path, problems)
    nodes = {name: _in_band_order(name, parsed, bands) for name in parsed}
    return Definition(declared.get(FAMILY_KEY, shipped.family), bands, nodes)


def _parse(path: Path) -> dict[str, Parsed]:
    kind = path.suffix[1:].upper()
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return parse_xdsl(text) if kind == "XDSL" else parse_bif(text)
    except ValueError as error:
        raise InputError(path, f"is not valid {kind}: {error}") from None


def _bands(node: Parsed | None, shipped: Bands) -> Bands:
    if node is None:
        raise ValueError("is required")
    bands = shipped
    if words := node.properties.get(BANDS_KEY, "").split():
        try:
            bands = Bands(tuple(words[::2]), tuple(float(word) for word in words[1::2]))
        except ValueError:
            raise ValueError(f"every second word of {BANDS_KEY} must be a number") from None
        if len(bands.edges) == len(bands.states):
            raise ValueError(f"{BANDS_KEY} must end with a state")
    if sorted(node.states) != sorted(bands.states):
        raise ValueError(f"must keep the states {', '.join(bands.states)}")
    return bands


def _node_problems(key: str, node: Parsed, parsed: Mapping[str, Parsed]) -> Iterator[Problem]:
    yield from name_problems(key, node.states)
    yield from name_problems(key, node.parents)
    if strangers := [parent for parent in node.parents if parent not in parsed]:
        yield from (Problem(key, unknown("parent", parent, parsed)) for parent in strangers)
        return
    states = {parent: parsed[parent].states for parent in node.parents}
    shape = [len(states[parent]) for parent in node.parents]
    needed, given = prod(shape) * len(node.states), sum(len(row) for row in node.columns)
    if len(node.states) < 2:
        yield Problem(key, "needs at least two states")
    elif needed > MOST_NUMBERS:
        yield Problem(key, f"its table of {needed:,} numbers is over the limit of {MOST_NUMBERS:,}")
    elif given != needed:
        yield Problem(key, f"has {given:,} probabilities, but needs {needed:,}")
    else:
        for index, values in zip(np.ndindex(*shape), np.transpose(node.columns), strict=True):
            if fault := distribution_fault(values.tolist()):
                case = spell_case(node.parents, states, index)
                yield Problem(key, f"{fault}, where {case}" if case else fault)
                break


def _in_band_order(name: str, parsed: Mapping[str, Parsed], bands: Mapping[str, Bands]) -> Node:
    """Build a node's table, undoing any shuffle of the evidence states by an editor."""
    node = parsed[name]
    axes = [*node.parents, name]
    table = np.transpose(node.columns).reshape([len(parsed[axis].states) for axis in axes])
    for number, axis in enumerate(axes):
        if axis in bands:
            table = table.take([parsed[axis].states.index(s) for s in bands[axis].states], number)
    states = bands[name].states if name in bands else tuple(node.states)
    return Node(states, tuple(node.parents), table)
