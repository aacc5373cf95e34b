"""The lifespan network's answers as a table that compiled code looks up, without pgmpy."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.bayes.definition import MOST_BANDS, MOST_CASES, MOST_EVIDENCE, Bands
from sunwarden.ontology.facts import FACTS

LIFESPAN_TABLE = record_type(
    evidence_count=int,
    sources=(int, MOST_EVIDENCE),  # the place of each evidence node's fact
    spacing=(int, MOST_EVIDENCE),  # how far apart its states' answers lie
    edges=(float, (MOST_EVIDENCE, MOST_BANDS)),  # NaN follows its last
    answers=(float, MOST_CASES),
)
"""One type for every network. `answers` is P(good), flattened from an axis for each evidence node.

On an axis, 0 is absent, else 1 + the state's index.
"""

PINS = (int, MOST_EVIDENCE)
"""States that rules have set in place of the facts: 0 is none, else 1 + the state's index."""


def new_table(evidence: Mapping[str, Bands], answers: NDArray[np.float64]) -> Record:
    """Pack the bands, and P(good) with an axis for each evidence node, into a record."""
    table = new_record(LIFESPAN_TABLE, evidence_count=len(evidence), edges=math.nan)
    for node, (fact, _, edges) in enumerate(evidence.values()):
        table["sources"][node] = FACTS[fact]
        table["spacing"][node] = math.prod(answers.shape[node + 1 :])
        table["edges"][node, : len(edges)] = edges
    table["answers"][: answers.size] = answers.ravel()
    return table


@jit
def p_good(table: Record, pins: NDArray[np.int64], facts: NDArray[np.float64]) -> float:
    """P(lifespan = good). A fact that is NaN is no evidence, and a pin overrides its fact."""
    sources, spacing, edges = table.sources, table.spacing, table.edges
    case = 0
    for node in range(table.evidence_count):
        place, value = pins[node], facts[sources[node]]
        if place == 0 and not math.isnan(value):
            band = 0
            while value >= edges[node, band]:
                band += 1
            place = band + 1
        case += place * spacing[node]
    return float(table.answers[case])
