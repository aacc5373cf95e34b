"""Comma-separated text as spreadsheets save it, for the weather and load readers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError, Problem
from sunwarden.simulator.year import Series

_THOUSANDS = {
    mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+(?=$|[{mark}])")
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    place: str  # such as "line 12"
    cells: list[str]


def split_rows(text: str, path: Path) -> list[Row]:
    """Split text into trimmed cells, without empty rows or empty cells at the end of a row.

    Cells may be parted by commas, semicolons, tabs or bars.
    """
    sample = text[:50_000]
    lines = sample.count("\n") + 1
    delimiter = next((mark for mark in ";\t|" if sample.count(mark) > lines / 2), ",")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith(("#", "sep=")):
                rows.append(Row(f"line {reader.line_num}", cells))
    except csv.Error as error:
        problem = Problem(f"line {reader.line_num}", f"is not CSV: {error}")
        raise InputError(path, [problem]) from None
    return rows


def cell(row: Row, column: int) -> str:
    """A row's cell; empty if the row ends before it."""
    return row.cells[column] if column < len(row.cells) else ""


def numbers(rows: list[Row], column: int, name: str, low: float, high: float, path: Path) -> Series:
    """Read a column of numbers within a range, whichever decimal mark it uses."""
    marks = ".," if any("," in cell(row, column) for row in rows) else "."
    readers = [partial(_number, mark=mark, low=low, high=high) for mark in marks]
    invalid = f"must be a number from {low:,.0f} to {high:,.0f}"
    ambiguous = "its comma may mark decimals or thousands; write it with a decimal point alone"
    return read_column(rows, column, name, readers, (invalid, ambiguous), path)


def read_column(
    rows: list[Row],
    column: int,
    name: str,
    readers: Sequence[Callable[[str], float]],
    causes: tuple[str, str],
    path: Path,
) -> Series:
    """Read a column by the one convention that fits all of it. A reader gives NaN for a misfit.

    Raises InputError with the first cause if none fits, and the second if two fit but disagree.
    """
    texts = [cell(row, column) for row in rows]
    readings = np.array([[read(text) for text in texts] for read in readers], float)
    misfits = np.isnan(readings)
    fitting = readings[~misfits.any(axis=1)]
    if not len(fitting):
        place, cause = misfits.argmax(axis=1).max(), causes[0]
    elif (disputed := (fitting != fitting[0]).any(axis=0)).any():
        place, cause = disputed.argmax(), causes[1]
    else:
        return np.array(fitting[0])
    problem = Problem(f"{rows[place].place}, {name}", f"{cause} (got {texts[place]!r:.40})")
    raise InputError(path, [problem])


def _number(text: str, mark: str, low: float, high: float) -> float:
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if grouped := _THOUSANDS[mark].match(text):
        text = re.sub(r"\D", "", grouped[0]) + text[grouped.end() :]
    if mark == "," and "." in text:
        return math.nan
    try:
        value = float(text.replace(mark, "."))
    except ValueError:
        return math.nan
    return value if low <= value <= high else math.nan
