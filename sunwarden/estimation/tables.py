"""Functions of one variable, tabulated on an even grid so that a look-up costs no search."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

INTERVALS = 200

TABLE = record_type(start=float, per_unit=float, heights=(float, INTERVALS + 1))

Floats = NDArray[np.float64]


def tabulate(table: Record, function: Callable[[Floats], Floats], low: float, high: float) -> None:
    """Fill `table` with `function` from `low` to `high`."""
    table.start = low
    table.per_unit = INTERVALS / (high - low)
    table.heights[:] = function(np.linspace(low, high, INTERVALS + 1))


@jit
def look_up(table: Record, x: float) -> float:
    """Interpolate linearly. Beyond the table's ends, their values hold."""
    place = (x - table.start) * table.per_unit
    if not place > 0.0:
        return float(table.heights[0])
    if place >= INTERVALS:
        return float(table.heights[INTERVALS])
    below = int(place)
    low = table.heights[below]
    return float(low + (place - below) * (table.heights[below + 1] - low))
