"""The lifespan network's answers as a table that compiled code looks up, without pgmpy."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.bayes.definition import EVIDENCE, MOST_BANDS, Bands

ABSENT = 0

BANDS = record_type(edge_count=int, edges=(float, max(MOST_BANDS.values()) - 1))

LIFESPAN_TABLE = record_type(
    **dict.fromkeys(EVIDENCE, BANDS),
    p_good=(float, tuple(MOST_BANDS[name] + 1 for name in EVIDENCE)),
)
"""`p_good` has an axis for each evidence node: 0 is absent, else 1 + the state's index."""

PINS = record_type(**dict.fromkeys(EVIDENCE, int))
"""States that rules have set in place of the readings: 0 is none, else 1 + the state's index."""


def new_table(bands: Mapping[str, Bands], answers: NDArray[np.float64]) -> Record:
    """Pack band edges, and P(good) indexed as in `LIFESPAN_TABLE`, into a record."""
    table = new_record(LIFESPAN_TABLE)
    for name, (_, edges) in bands.items():
        table[name]["edge_count"] = len(edges)
        table[name]["edges"][: len(edges)] = edges
    table["p_good"][tuple(slice(length) for length in answers.shape)] = answers
    return table


@jit
def _place(bands: Record, pin: int, value: float) -> int:
    if 0 < pin <= bands.edge_count + 1:
        return pin
    if math.isnan(value):
        return ABSENT
    band = 0
    while band < bands.edge_count and value >= bands.edges[band]:
        band += 1
    return band + 1


@jit
def p_good(
    table: Record,
    pins: Record,
    cell_voltage_v: float,
    c_rate: float,
    temperature_c: float,
    cycles: float,
) -> float:
    """P(lifespan = good). NaN is a missing reading; `c_rate` is positive into the battery.

    A pin overrides its reading. One that is no state of its node is ignored.
    """
    return float(
        table.p_good[
            _place(table.voltage, pins.voltage, cell_voltage_v),
            _place(table.current, pins.current, c_rate),
            _place(table.temperature, pins.temperature, temperature_c),
            _place(table.cycles, pins.cycles, cycles),
        ]
    )
