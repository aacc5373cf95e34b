"""Whether a log's discharges look like those of the chemistry and the cell count on the nameplate.

Voltages are per cell of the nameplate, with the profile's drop under load added back. Lead-acid is
never recounted: a bank that is a cell short has a shorted one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.records import Records, record_type
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank
from sunwarden.supervision.nameplate import (
    ABOVE_PLATEAU_V,
    AMBIGUOUS_CELLS,
    CHARGED_FROM_V,
    GENTLE_RATE,
    KNEE_V,
    LITHIUM_ABOVE_V,
    PLATEAU_DEPTH,
    PLATEAU_FOOT_V,
    PLATEAU_TOP_V,
    TELLING_DEPTH,
)

IDLE_RATE = 0.003
LONGEST_STEP_S = 2 * 3600.0
JUST_BEFORE_S = 8 * 3600.0  # a charge this long before a discharge is the one that it follows
LEAST_ROWS = 8
SEVERAL = 5
MOST = 0.8  # of the discharges that can tell
HIGHEST_CHARGE_V = 3.68
LEAD_TOP_V = 3.22  # six lead-acid cells, taken for four
LEAD_ABSORBS_V = 2.3

# The share of the voltage that a whole capacity costs. LiFePO4's plateau loses 2 to 5 %,
# lead-acid 8 to 12 %, NMC 12 to 25 %, and LiFePO4 under its knee over 70 %.
DEAD_FLAT, FLAT, SLOPED, STEEP, KNEE = 0.002, 0.045, 0.07, 0.13, 0.3


DISCHARGE = record_type(
    top_v=float,  # of the charge before it
    early_v=float,  # once the TELLING_DEPTH was drawn; NaN if it never was
    late_v=float,  # in its last quarter
    slope=float,  # from its second quarter to its last
    first_slope=float,  # and from its first to its second
)


class Fit(NamedTuple):
    """`doubt` says how the bank behaves as another chemistry. Unless `certain`, it is a hint."""

    cells: int
    doubt: str = ""
    certain: bool = False


def fit_of(bank: Bank, time_s: Floats, voltage_v: Floats, current_a: Floats) -> Fit:
    known = np.isfinite(current_a) & (voltage_v > 0.6 * bank.nominal_v)
    cell_v, rate = voltage_v[known] / bank.cells, current_a[known] / bank.capacity_ah
    found = list(_discharges(bank, time_s[known], cell_v, rate))
    if not found:
        return Fit(bank.cells)
    judge = _fit_lead_acid if bank.chemistry.is_lead_acid else _fit_lithium
    return judge(bank, np.array(found, DISCHARGE), float(np.percentile(cell_v, 99.5)))


def _discharges(
    bank: Bank, time_s: Floats, cell_v: Floats, rate: Floats
) -> Iterator[tuple[float, ...]]:
    step_s = np.diff(time_s, append=time_s[-1:])
    going = (rate <= IDLE_RATE) & (step_s <= LONGEST_STEP_S)
    drawn = np.cumsum(np.where(going, -rate.clip(-1, 0) * step_s / 3600, 0.0))
    rested_v = cell_v - rate * bank.profile.behaviour.resistance_ohm_ah
    bounds = np.flatnonzero(np.diff(going, prepend=False, append=False)).reshape(-1, 2)
    for first, end in bounds[drawn[bounds[:, 1] - 1] - drawn[bounds[:, 0]] >= PLATEAU_DEPTH]:
        rows = first + np.flatnonzero(
            (rate[first:end] < -IDLE_RATE) & (rate[first:end] > GENTLE_RATE)
        )
        if len(rows) < LEAST_ROWS or drawn[rows[-1]] - drawn[first] < PLATEAU_DEPTH:
            continue
        depth, volts = drawn[rows] - drawn[first], rested_v[rows]
        quarters = [np.minimum(4 * depth // depth[-1], 3) == number for number in (0, 1, 3)]
        if not all(quarter.any() for quarter in quarters):
            continue
        at, level_v = ([np.median(of[quarter]) for quarter in quarters] for of in (depth, volts))
        first_slope, slope = -np.diff(level_v) / np.diff(at) / level_v[-1]
        early = (depth >= TELLING_DEPTH) & (depth < 2 * TELLING_DEPTH)
        early_v = np.median(volts[early]) if early.any() else np.nan
        top_v = cell_v[np.searchsorted(time_s, time_s[first] - JUST_BEFORE_S) : end].max()
        yield top_v, early_v, level_v[-1], slope, first_slope


def _mostly(tells: NDArray[np.bool_]) -> bool:
    return bool(len(tells) and np.mean(tells) >= MOST)


def _slope(seen: Records) -> float:
    return float(np.median(seen["slope"])) if len(seen) else np.nan


def _fit_lead_acid(bank: Bank, seen: Records, top_v: float) -> Fit:
    deep = seen[np.isfinite(seen["early_v"])]
    if _mostly(deep["early_v"] > LITHIUM_ABOVE_V):
        held_v = float(np.median(deep["early_v"])) * bank.cells
        doubt = f"it still holds {held_v:.1f} V with a tenth of its capacity drawn, as lithium does"
        # Lead-acid would too, if it were far larger than its nameplate, or the shunt read high.
        return Fit(bank.cells, doubt, certain=_mostly(deep["late_v"] > LITHIUM_ABOVE_V))
    if bank.cells == 24 and top_v < LEAD_ABSORBS_V and DEAD_FLAT < _slope(deep) < FLAT:
        doubt = "its voltage hardly falls as it empties and never nears lead-acid's absorption"
        return Fit(bank.cells, f"{doubt}, as with a rack of 15 LiFePO4 cells")
    return Fit(bank.cells)


def _fit_lithium(bank: Bank, seen: Records, top_v: float) -> Fit:
    cells, late_v = bank.cells, seen["late_v"]
    if cells == AMBIGUOUS_CELLS and _is_plateau_of(cells - 1, cells, seen, top_v):
        return Fit(cells - 1)
    if cells == AMBIGUOUS_CELLS - 1 and _is_plateau_of(cells + 1, cells, seen, top_v):
        return Fit(cells + 1)
    held = np.fmax(seen["early_v"], late_v)
    if _mostly(held[seen["top_v"] > CHARGED_FROM_V] > ABOVE_PLATEAU_V) and _slope(seen) > SLOPED:
        held_v = float(held.max()) * cells
        doubt = f"it still holds {held_v:.1f} V well into a discharge, and falls steadily"
        return Fit(cells, f"{doubt}, as NMC does, for which Sunwarden has no profile", certain=True)
    charged = seen[(seen["top_v"] >= CHARGED_FROM_V) & np.isfinite(seen["early_v"])]
    if _mostly(charged["early_v"] < PLATEAU_FOOT_V):
        held_v = float(np.median(charged["early_v"])) * cells
        doubt = f"after a charge it is down to {held_v:.1f} V with a tenth of its capacity drawn"
        # So is LiFePO4 under load in a frost, but it then stays flat.
        certain = _mostly(charged["early_v"] < LEAD_TOP_V) and _slope(charged) > FLAT
        return Fit(cells, f"{doubt}, as lead-acid is", certain)
    deep = seen[np.isfinite(seen["early_v"]) & (late_v > bank.profile.discharging.load_off_v)]
    steep = np.minimum(deep["first_slope"], deep["slope"]) > STEEP
    if _mostly(steep[deep["early_v"] > KNEE_V]) or (held > ABOVE_PLATEAU_V).sum() > len(seen) / 5:
        return Fit(cells, "its voltage falls steadily as it empties, as NMC's does")
    if _mostly((deep["early_v"] < KNEE_V) & (deep["slope"] > FLAT) & (deep["slope"] < KNEE)):
        return Fit(cells, "it works far below LiFePO4's plateau, as lead-acid or NMC does")
    return Fit(cells)


def _is_plateau_of(cells: int, named: int, seen: Records, top_v: float) -> bool:
    """Whether the discharges lie flat where this many cells do, and the named number cannot."""
    late_v, top_v = seen["late_v"] * named / cells, top_v * named / cells
    level = np.percentile(late_v, 75)
    was_charged = top_v > ABOVE_PLATEAU_V or len(seen) >= SEVERAL  # and lead-acid would go higher
    flat = _slope(seen) < (STEEP if was_charged else SLOPED)
    return bool(flat and KNEE_V < level < PLATEAU_TOP_V and top_v < HIGHEST_CHARGE_V)
