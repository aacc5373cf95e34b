"""The prognosis network's nodes, and the file that holds its tables.

`margin` is how the true remaining life compares with the ledger's outlook, and `course` its three
coarse states. Outlook and doubt set the margin's prior. Each sign is evidence of the course.
"""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeInt, PositiveInt

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, key_path, load_document
from sunwarden.bayes.definition import Node, distribution_fault

if TYPE_CHECKING:
    from sunwarden.bayes.engine import Engine

Floats: TypeAlias = NDArray[np.float64]
Tables: TypeAlias = dict[str, Floats]
"""`margin` by outlook and doubt, and each sign by outlook and course."""

SHIPPED = Path(__file__).parent / "data" / "prognosis.toml"

OUTLOOK_DAYS = (0.0, 30.0, 90.0, 200.0, 500.0, 1500.0)
"""The outlook is soft evidence, shared between the two of these that lie either side of it."""
DOUBTS = ("firm", "fair", "rough", "datasheet")
DOUBT_VALUES = (0.18, 0.32, 0.6)  # of the first three, and shared in the same way
_NEAR = (0.07, 0.14, 0.22, 0.31, 0.42, 0.55, 0.75, 1.0, 1.4, 2.0, 3.0, 4.5)
MARGIN_EDGES = (*(-edge for edge in reversed(_NEAR)), 0.0, *_NEAR)
"""Of the logarithm of remaining days over the outlook's, with the days of grace added to each."""
MARGINS = len(MARGIN_EDGES) - 1
COURSES = ("sooner", "as_expected", "later")
COURSE_OF = np.digitize(MARGIN_EDGES[:-1], (-0.14, 0.14))

SIGNS = {
    "capacity": (0.8, 0.9, 1.0),
    "capacity_trend": (-0.08, 0.0, 0.08),
    "resistance": (0.2, 0.6, 1.0),
    "resistance_trend": (0.6, 1.0, 1.6),
    "cycle_wear": (0.05, 0.35, 0.7),
    "thermal_age": (0.05, 0.35, 0.9),
    "low_charge": (0.0, 0.08, 0.25),
    "days_since_full": (0.5, 1.5, 5.0),
    "overcharge_v": (0.0, 0.001, 0.01),
    "p_good": (0.8, 0.88, 0.95),
}
"""The fields of the ledger's summary that are signs, and the value at each of their three states.

A value between two is soft evidence for both, so that no forecast jumps at the edge of a band.
"""
BANDS = ("low", "middle", "high")

SHAPES = {"margin": (len(OUTLOOK_DAYS), len(DOUBTS), MARGINS)} | dict.fromkeys(
    SIGNS, (len(OUTLOOK_DAYS), len(COURSES), len(BANDS))
)

HEADER = """\
# The tables of a Sunwarden prognosis network. docs/prognosis.md names their rows and columns.
version = 1
revision = {revision}
simulated_batteries = {simulated_batteries}
recorded_batteries = {recorded_batteries}

[tables]
"""


class PrognosisFile(Document):
    """`revision` is 1 for the shipped tables, and one more each time that they learn."""

    revision: PositiveInt
    simulated_batteries: NonNegativeInt
    recorded_batteries: NonNegativeInt
    tables: Annotated[dict[str, list[list[float]]], Field(max_length=100)]

    def problems(self) -> list[Problem]:
        found = [Problem(f"tables.{n}", "is required") for n in SHAPES if n not in self.tables]
        for name, rows in self.tables.items():
            if name in SHAPES:
                found += _table_problems(name, rows)
            else:
                found.append(Problem("tables", unknown("table", name, SHAPES)))
        return found

    def arrays(self) -> Tables:
        tables = {name: np.reshape(self.tables[name], shape) for name, shape in SHAPES.items()}
        return {name: table / table.sum(-1, keepdims=True) for name, table in tables.items()}

    def as_toml(self) -> str:
        lines = [HEADER.format_map(dict(self))]
        for name, rows in self.tables.items():
            spelled = (", ".join(f"{value:.4g}" for value in row) for row in rows)
            lines += [f"{name} = [\n", *(f"  [{row}],\n" for row in spelled), "]\n"]
        return "".join(lines)


def as_rows(tables: Tables) -> dict[str, list[list[float]]]:
    return {name: table.reshape(-1, table.shape[-1]).tolist() for name, table in tables.items()}


def _table_problems(name: str, rows: list[list[float]]) -> Iterator[Problem]:
    *parents, states = SHAPES[name]
    if len(rows) != math.prod(parents):
        yield Problem(f"tables.{name}", f"needs {math.prod(parents)} rows, not {len(rows)}")
        return
    for number, row in enumerate(rows):
        key = key_path(("tables", name, number))
        if len(row) != states:
            yield Problem(key, f"needs {states} probabilities, not {len(row)}")
        elif fault := distribution_fault(row):
            yield Problem(key, fault)
        elif min(row) < 1e-12:
            yield Problem(key, "must rule nothing out: give each state at least 1e-12")


def load_prognosis(path: Path | None = None) -> PrognosisFile:
    """Read and check a file of tables, or take the shipped one. Raises InputError."""
    return _shipped() if path is None else load_document(path, PrognosisFile)


@functools.cache
def _shipped() -> PrognosisFile:
    return load_document(SHIPPED, PrognosisFile)


def engine_of(tables: Tables) -> "Engine":
    """The network in pgmpy. Outlook and doubt are always given, so their priors are even."""
    from sunwarden.bayes.engine import Engine

    outlooks = tuple(f"days_{days:g}" for days in OUTLOOK_DAYS)
    margins = tuple(f"margin_{number}" for number in range(MARGINS))
    nodes = {
        "outlook": Node(outlooks, (), np.ones(len(outlooks))),
        "doubt": Node(DOUBTS, (), np.ones(len(DOUBTS))),
        "margin": Node(margins, ("outlook", "doubt"), tables["margin"]),
        "course": Node(COURSES, ("margin",), np.eye(len(COURSES))[COURSE_OF]),
    }
    return Engine(nodes | {n: Node(BANDS, ("outlook", "course"), tables[n]) for n in SIGNS})
