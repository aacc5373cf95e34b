"""What a study is, and how one is found.

A study is a module of this package with a one-word name, which is its name on the command line.
Its docstring's first line says what it reruns, and it provides `run(options: Options) -> Result`.
A module that only serves a study has an underscore in its name, such as `converter_bench`.
"""

import ast
import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from sunwarden.base.errors import InputError, unknown
from sunwarden.ontology.bank import Bank


@dataclass(frozen=True)
class Options:
    """`progress` is told the share done, from 0 to 1, and `warn` what the user should know.

    `logs` are files or folders that the user named, and `bank` is the nameplate given with them.
    Only a study whose module sets `READS_LOGS = True` is given any.
    """

    seed: int = 0
    logs: Sequence[Path] = ()
    bank: Bank | None = None
    progress: Callable[[float], None] = lambda done: None
    warn: Callable[[str], None] = lambda text: None


class Table(NamedTuple):
    """Our figures beside the paper's, spelled for a reader: see `report.words`."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


class Curve(NamedTuple):
    """`ink` names a colour of the reports' style sheet; without one, colours are taken in turn."""

    name: str
    x: ArrayLike
    y: ArrayLike
    ink: str = ""
    dots: bool = False


class Plot(NamedTuple):
    """The title ends with the unit of y, as "Current, A", and `x_label` with that of x.

    Long curves are thinned for the page, keeping their extremes. NaN breaks a line.
    """

    title: str
    x_label: str
    curves: Sequence[Curve]
    note: str = ""


@dataclass(frozen=True)
class Result:
    """`figures` go to the top level of the JSON, where NaN becomes null."""

    title: str
    paper: str  # authors, title and year
    method: str  # the set-up, in a few sentences
    figures: Mapping[str, Any]
    tables: Sequence[Table]
    differences: Sequence[str]  # where we and the paper differ, and why
    plots: Sequence[Plot]
    basis: str = "simulated"  # or "measured", or both


class Study(NamedTuple):
    run: Callable[[Options], Result]
    reads_logs: bool


def catalogue() -> dict[str, str]:
    """Each study's name and subject. This imports none of them."""
    return {
        name: (ast.get_docstring(ast.parse(path.read_text("utf-8"))) or "").partition("\n")[0]
        for name, path in _modules().items()
    }


def find_study(name: str) -> Study:
    if name not in _modules():
        raise InputError("study", unknown("study", name, _modules()))
    module = importlib.import_module(f"{__package__}.{name}")
    return Study(module.run, getattr(module, "READS_LOGS", False))


def _modules() -> dict[str, Path]:
    frame = Path(__file__)
    paths = sorted(frame.parent.glob("*.py"))
    return {path.stem: path for path in paths if "_" not in path.stem and path != frame}
