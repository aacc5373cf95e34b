"""The weather reader's rows, and the check of a column of numbers that load files share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs.delimited import split_lines
from sunwarden.logs.numbers import decimal_mark, parse_numbers
from sunwarden.logs.quantities import Unit
from sunwarden.simulator.year import Series

_AS_WRITTEN = Unit("")


class Row(NamedTuple):
    place: str  # such as "line 12"
    cells: list[str]


def split_rows(text: str) -> list[Row]:
    """Split text into trimmed cells, without empty rows or empty cells at the end of a row.

    Cells may be parted by commas, semicolons, tabs or bars.
    """
    sample = text[:50_000]
    lines = sample.count("\n") + 1
    delimiter = next((mark for mark in ";\t|" if sample.count(mark) > lines / 2), ",")
    rows = []
    for line, raw in split_lines(text.split("\n"), 1, delimiter):
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not cells[0].startswith("sep="):
            rows.append(Row(f"line {line}", cells))
    return rows


def cell(row: Row, column: int) -> str:
    """A row's cell; empty if the row ends before it."""
    return row.cells[column] if column < len(row.cells) else ""


def numbers(rows: list[Row], column: int, name: str, low: float, high: float, path: Path) -> Series:
    """Read a column of numbers within a range, whichever decimal mark it uses."""
    texts = [cell(row, column) for row in rows]
    return checked_numbers(texts, lambda at: f"{rows[at].place}, {name}", (low, high), path)


def checked_numbers(
    texts: list[str],
    key_of: Callable[[int], str],
    limits: tuple[float, float],
    path: Path,
    unit: Unit = _AS_WRITTEN,
    units: Mapping[str, Unit] | None = None,
) -> Series:
    """Unlike a log, which may have holes, these files need a number in every cell."""
    cells, (low, high) = pa.array(texts, pa.string()), limits
    marks = (decimal_mark(texts) or ".,") if any("," in text for text in texts) else "."
    values, *others = (parse_numbers(cells, mark, unit, units or {}).values for mark in marks)
    bad = ~((low <= values) & (values <= high))
    cause = f"must be a number from {low:,.0f} to {high:,.0f}"
    if others and not bad.any():
        bad = (values != others[0]) & (low <= others[0]).all() & (others[0] <= high).all()
        cause = "its comma may mark decimals or thousands; write it with a decimal point alone"
    elif others and ((low <= others[0]) & (others[0] <= high)).all():
        return others[0]
    if bad.any():
        at = int(np.argmax(bad))
        raise InputError(path, [Problem(key_of(at), f"{cause} (got {texts[at]!r:.40})")])
    return values
