"""The lifespan network's answers as a table that compiled code looks up, without pgmpy."""

import math

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.bayes.definition import (
    MOST_BANDS,
    MOST_CASES,
    MOST_CURVES,
    MOST_EVIDENCE,
    MOST_POINTS,
    Definition,
)
from sunwarden.ontology.facts import FACTS, Fact

EVIDENCE = record_type(
    source=int,  # the place of its fact
    spacing=int,  # how far apart its states' answers lie
    starts=(float, MOST_BANDS),  # where each band begins to give way to the next; NaN follows
    ends=(float, MOST_BANDS),
    heard=float,  # the fact's last value
    place=int,  # the lower of the states that the value supports, and its share for the upper
    share=float,
)

CURVE = record_type(
    source=int,
    strain=int,
    values=(float, MOST_POINTS + 1),  # NaN follows the last
    harms=(float, MOST_POINTS),
    heard=float,
)

LIFESPAN_TABLE = record_type(
    remembers=bool,
    evidence_count=int,
    evidence=(EVIDENCE, MOST_EVIDENCE),
    curve_count=int,
    curves=(CURVE, MOST_CURVES),
    harms=(float, MOST_CURVES),  # the probability of each strain
    answers=(float, MOST_CASES),
    weights=("f4", MOST_CASES),
)
"""One type for every network, and one record for each battery, as it keeps the last evidence.

`answers` is P(good), flattened from an axis for each evidence node. On an axis, 0 is absent, else
1 + the state's index. `weights` is each case's probability, over that of its states one by one.
"""

PINS = (int, MOST_EVIDENCE)
"""States that rules have set in place of the facts: 0 is none, else 1 + the state's index."""


def new_table(
    definition: Definition, answers: NDArray[np.float64], weights: NDArray[np.float64]
) -> Record:
    """Pack a network, with its answers and their weights, into a record."""
    live = definition.live
    table = new_record(
        LIFESPAN_TABLE, remembers=live.remembers, evidence_count=len(definition.bands)
    )
    for axis, (name, bands) in enumerate(definition.bands.items()):
        node, edges = table["evidence"][axis], np.array(bands.edges)
        fact, width = live.soft.get(name, (bands.fact, 0.0))
        node["source"], node["spacing"] = FACTS[fact], math.prod(answers.shape[axis + 1 :])
        node["starts"] = node["heard"] = math.nan
        gaps = np.diff(edges, prepend=-math.inf, append=math.inf)
        reach = np.minimum(np.minimum(gaps[:-1], gaps[1:]), width) / 2
        node["starts"][: len(edges)], node["ends"][: len(edges)] = edges - reach, edges + reach
    for strain, curves in enumerate(live.strains.values()):
        for fact, points in curves.items():
            curve = table["curves"][table["curve_count"]]
            curve["source"], curve["strain"] = FACTS[fact], strain
            curve["values"] = curve["heard"] = math.nan
            curve["values"][: len(points)], curve["harms"][: len(points)] = np.transpose(points)
            table["curve_count"] += 1
    table["answers"][: answers.size] = answers.ravel()
    table["weights"][: weights.size] = weights.ravel()
    return table


@jit
def p_good(table: Record, pins: NDArray[np.int64], facts: NDArray[np.float64]) -> float:
    """P(lifespan = good). A fact that is NaN is no evidence, and a pin overrides its fact.

    While a sensor is down, its last value stands if that gives the lower answer.
    """
    down = table.remembers and facts[Fact.STALE_SENSORS] + facts[Fact.IMPLAUSIBLE_SENSORS] > 0
    for axis in range(table.evidence_count):
        _hear(table.evidence[axis], facts, down)
    recalls = down and _answer(table, pins, facts, True) < _answer(table, pins, facts, False)
    return _answer(table, pins, facts, recalls) * _unstrained(table, facts, down)


@jit
def _hear(listener: Record, facts: NDArray[np.float64], down: bool) -> None:
    value = facts[listener.source]
    if not (down and math.isnan(value)):
        listener.heard = value


@jit
def _answer(
    table: Record, pins: NDArray[np.int64], facts: NDArray[np.float64], recalls: bool
) -> float:
    """Sum over the cases that the evidence supports: two states of each node that is in doubt."""
    first = in_doubt = 0
    for axis in range(table.evidence_count):
        node = table.evidence[axis]
        _place(node, pins[axis], node.heard if recalls else facts[node.source])
        first += node.place * node.spacing
        in_doubt += int(node.share > 0)
    if not in_doubt:
        return float(table.answers[first])
    good = total = 0.0
    for corner in range(1 << in_doubt):
        case, support, uppers = first, 1.0, corner
        for axis in range(table.evidence_count):
            node = table.evidence[axis]
            if node.share > 0:
                case += node.spacing * (uppers & 1)
                support *= node.share if uppers & 1 else 1 - node.share
                uppers >>= 1
        support *= np.float64(table.weights[case])
        good += support * table.answers[case]
        total += support
    return float(good / total)


@jit
def _place(node: Record, pin: int, value: float) -> None:
    node.place, node.share = pin, 0.0
    if pin or math.isnan(value):
        return
    band = 0
    while value >= node.starts[band] and value >= node.ends[band]:
        band += 1
    node.place = band + 1
    if value > node.starts[band]:
        node.share = (value - node.starts[band]) / (node.ends[band] - node.starts[band])


@jit
def _unstrained(table: Record, facts: NDArray[np.float64], down: bool) -> float:
    """The probability that no strain spoils a good life. Each is the worst of its curves."""
    for index in range(table.curve_count):
        table.harms[index] = 0.0
    for index in range(table.curve_count):
        curve = table.curves[index]
        _hear(curve, facts, down)
        table.harms[curve.strain] = max(table.harms[curve.strain], _harm(curve))
    spared = 1.0
    for index in range(table.curve_count):
        spared *= 1 - table.harms[index]
    return float(spared)


@jit
def _harm(curve: Record) -> float:
    value, values, harms = curve.heard, curve.values, curve.harms
    if math.isnan(value):
        return 0.0
    point = 0
    while value >= values[point + 1]:
        point += 1
    if value <= values[point] or math.isnan(values[point + 1]):
        return float(harms[point])
    share = (value - values[point]) / (values[point + 1] - values[point])
    return float(harms[point] + share * (harms[point + 1] - harms[point]))
