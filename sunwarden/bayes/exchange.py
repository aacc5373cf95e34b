"""Lifespan networks in XDSL and BIF, the formats of GeNIe and of other Bayesian tools.

Neither format knows of facts, bands or chemistries, so these travel as properties of the nodes.
In version 1 the paper's four nodes are evidence by their names, and take the shipped network's
bands if they have lost their own. In version 2 every evidence node names its fact.
"""

from collections.abc import Iterator, Mapping
from math import prod
from pathlib import Path

import numpy as np

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import read_text
from sunwarden.bayes.definition import (
    LIFESPAN,
    MOST_NUMBERS,
    PAPER_FACTS,
    Bands,
    Definition,
    Node,
    band_problems,
    distribution_fault,
    evidence_problems,
    graph_problems,
    in_band_order,
    name_problems,
    spell_case,
    verdict_problems,
)
from sunwarden.bayes.engine import Parsed, Properties, parse_bif, parse_xdsl

MAX_FILE_BYTES = 2 * 2**20
BANDS_KEY = "sunwarden_bands"
FACT_KEY = "sunwarden_fact"
FAMILY_KEY = "sunwarden_family"
VERSION_KEY = "sunwarden_version"


def properties(definition: Definition) -> Properties:
    """What to attach to the nodes. Bands read `state edge state edge ... state`."""
    as_paper = {name: bands.fact for name, bands in definition.bands.items()} == PAPER_FACTS
    attached = {LIFESPAN: {VERSION_KEY: "1" if as_paper else "2", FAMILY_KEY: definition.family}}
    for name, (fact, states, edges) in definition.bands.items():
        steps = (f"{state} {edge!r} " for state, edge in zip(states[:-1], edges, strict=True))
        attached[name] = {BANDS_KEY: "".join(steps) + states[-1]}
        if not as_paper:
            attached[name][FACT_KEY] = fact
    return attached


def read_definition(path: Path, shipped: Definition) -> Definition:
    """Read and check an XDSL or BIF file, reporting all its errors at once."""
    parsed = _parse(path)
    verdict = parsed.get(LIFESPAN)
    declared = {key: text.strip() for key, text in verdict.properties.items()} if verdict else {}
    if (version := declared.get(VERSION_KEY, "1")) not in ("1", "2"):
        cause = f"this Sunwarden reads versions 1 and 2 of the format, not {version!r:.20}"
        raise InputError(path, [Problem(f"{LIFESPAN}.{VERSION_KEY}", cause)])
    problems = [
        *name_problems("", list(parsed)),
        *verdict_problems(f"node {LIFESPAN}", verdict.states if verdict else None),
        *graph_problems("", {name: node.parents for name, node in parsed.items()}),
    ]
    implied = shipped.bands if version == "1" else {}
    marks = {FACT_KEY} if version == "1" else {FACT_KEY, BANDS_KEY}
    marked = [name for name, node in parsed.items() if marks & set(node.properties)]
    bands, observed = {}, dict.fromkeys([*implied, *marked])
    for name in observed:
        try:
            bands[name] = _bands(parsed.get(name), implied.get(name))
        except ValueError as error:
            problems.append(Problem(f"node {name}", str(error)))
        else:
            problems += band_problems(f"node {name}", bands[name])
    if len(bands) == len(observed):
        problems += evidence_problems("", bands)
    for name, node in parsed.items():
        problems += _node_problems(f"node {name}", node, parsed)
    if problems:
        raise InputError(path, problems)
    listed = {name: _node(name, parsed) for name in parsed}
    nodes = {name: in_band_order(name, listed, bands) for name in listed}
    return Definition(declared.get(FAMILY_KEY, shipped.family), bands, nodes)


def _parse(path: Path) -> dict[str, Parsed]:
    kind = path.suffix[1:].upper()
    text = read_text(path, MAX_FILE_BYTES)
    try:
        return parse_xdsl(text) if kind == "XDSL" else parse_bif(text)
    except ValueError as error:
        raise InputError(path, f"is not valid {kind}: {error}") from None


def _bands(node: Parsed | None, shipped: Bands | None) -> Bands:
    if node is None:
        raise ValueError(f"is required, unless {VERSION_KEY} is 2")
    fact = node.properties.get(FACT_KEY, shipped.fact if shipped else "").strip()
    if not fact:
        raise ValueError(f"needs the property {FACT_KEY}")
    if words := node.properties.get(BANDS_KEY, "").split():
        try:
            bands = Bands(fact, tuple(words[::2]), tuple(float(word) for word in words[1::2]))
        except ValueError:
            raise ValueError(f"every second word of {BANDS_KEY} must be a number") from None
        if len(bands.edges) == len(bands.states):
            raise ValueError(f"{BANDS_KEY} must end with a state")
    elif shipped and fact == shipped.fact:
        bands = shipped
    else:
        raise ValueError(f"needs the property {BANDS_KEY}")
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


def _node(name: str, parsed: Mapping[str, Parsed]) -> Node:
    node = parsed[name]
    shape = [len(parsed[axis].states) for axis in (*node.parents, name)]
    return Node(tuple(node.states), tuple(node.parents), np.transpose(node.columns).reshape(shape))
