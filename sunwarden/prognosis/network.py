"""The prognosis network's nodes, and the file that holds its tables.

`margin` is how the true remaining life compares with the ledger's outlook, given that outlook and
its doubt. `life` is the margin, or none if the battery is `spent`.
"""

import functools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, key_path, load_document
from sunwarden.bayes.definition import Node, distribution_fault
from sunwarden.prognosis.candidates import Floats

if TYPE_CHECKING:
    from sunwarden.bayes.engine import Engine

Tables: TypeAlias = dict[str, Floats]
"""`margin` by outlook and doubt."""

SHIPPED = Path(__file__).parent / "data" / "prognosis.toml"
SHIPPED_0_1 = SHIPPED.with_name("prognosis-0.1.toml")

OUTLOOK_DAYS = (0.0, 30.0, 90.0, 200.0, 500.0, 1500.0)
"""The outlook is soft evidence, shared between the two of these that lie either side of it."""
DOUBTS = ("firm", "fair", "rough", "datasheet")
DOUBT_VALUES = (0.4, 0.7, 1.1)  # of the first three, and shared in the same way
_NEAR = (0.07, 0.14, 0.22, 0.31, 0.42, 0.55, 0.75, 1.0, 1.4, 2.0, 3.0, 4.5)
MARGIN_EDGES = (*(-edge for edge in reversed(_NEAR)), 0.0, *_NEAR)
"""Of the logarithm of remaining days over the outlook's, with the days of grace added to each."""
MARGINS = len(MARGIN_EDGES) - 1

SHAPES = {"margin": (len(OUTLOOK_DAYS), len(DOUBTS), MARGINS)}
PRIOR_CASES = 5.0  # the weight of a shipped row, when lives are learnt from
SIGNS_0_1 = (
    *("capacity", "capacity_trend", "resistance", "resistance_trend", "cycle_wear"),
    *("thermal_age", "low_charge", "days_since_full", "overcharge_v", "p_good"),
)
"""Release 0.1 wrote a table for each. They are checked and kept, but earn nothing in a forecast."""
_READ = SHAPES | dict.fromkeys(SIGNS_0_1, (len(OUTLOOK_DAYS), 3, 3))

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
            if name in _READ:
                found += _table_problems(name, rows)
            else:
                found.append(Problem("tables", unknown("table", name, SHAPES)))
        return found

    def arrays(self) -> Tables:
        """The tables to forecast by."""
        margin = self.as_written()["margin"]
        if self.tables.keys() & set(SIGNS_0_1):
            margin = _carried_over(margin, learnt=self.recorded_batteries > 0)
        return {"margin": margin}

    def as_written(self) -> Tables:
        tables = {name: np.reshape(rows, _READ[name]) for name, rows in self.tables.items()}
        return {name: table / table.sum(-1, keepdims=True) for name, table in tables.items()}

    def as_toml(self) -> str:
        lines = [HEADER.format_map(dict(self))]
        for name, rows in self.tables.items():
            spelled = (", ".join(f"{value:.4g}" for value in row) for row in rows)
            lines += [f"{name} = [\n", *(f"  [{row}],\n" for row in spelled), "]\n"]
        return "".join(lines)


def _carried_over(margin: Floats, *, learnt: bool) -> Floats:
    """Today's table, with all that a user added to release 0.1's, which was far too sure.

    A learnt row is the shipped one plus cases, so its least share of that gives the cases back.
    They count as rough, as that release's weeks do when they are learnt from again.
    """
    was, now = (_shipped(path).as_written()["margin"] for path in (SHIPPED_0_1, SHIPPED))
    if not learnt:
        edited = ~np.isclose(margin, was, rtol=0.002).all(axis=-1, keepdims=True)
        return np.where(edited, margin, now)
    cases = PRIOR_CASES * (margin / (margin / was).min(axis=-1, keepdims=True) - was)
    rough = DOUBTS.index("rough")
    cases[:, rough] += cases[:, :rough].sum(axis=1)
    cases[:, :rough] = 0.0
    cases += PRIOR_CASES * now
    return np.asarray(cases / cases.sum(axis=-1, keepdims=True))


def as_rows(tables: Tables) -> dict[str, list[list[float]]]:
    return {name: table.reshape(-1, table.shape[-1]).tolist() for name, table in tables.items()}


def _table_problems(name: str, rows: list[list[float]]) -> Iterator[Problem]:
    *parents, states = _READ[name]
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
    return _shipped(SHIPPED) if path is None else load_document(path, PrognosisFile)


@functools.cache
def _shipped(path: Path) -> PrognosisFile:
    return load_document(path, PrognosisFile)


def engine_of(tables: Tables) -> "Engine":
    """The network in pgmpy. Its roots are always given, so their priors are even."""
    from sunwarden.bayes.engine import Engine

    outlooks = tuple(f"days_{days:g}" for days in OUTLOOK_DAYS)
    margins = tuple(f"margin_{number}" for number in range(MARGINS))
    passed_on, none = np.eye(MARGINS + 1)[1:], np.eye(MARGINS + 1)[[0] * MARGINS]
    return Engine(
        {
            "outlook": Node(outlooks, (), np.ones(len(outlooks))),
            "doubt": Node(DOUBTS, (), np.ones(len(DOUBTS))),
            "spent": Node(("no", "yes"), (), np.ones(2)),
            "margin": Node(margins, ("outlook", "doubt"), tables["margin"]),
            "life": Node(("none", *margins), ("spent", "margin"), np.array([passed_on, none])),
        }
    )
