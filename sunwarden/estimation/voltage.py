"""The voltage that the filter expects of a cell, and how far it trusts that expectation."""

import math
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.belief import Unknown, aim, depth_variance
from sunwarden.estimation.cell import polarisation_v, reach, sluggishness
from sunwarden.estimation.tables import look_up

PROMPT_SHARE = 0.6
"""Of the polarisation. The rest builds up by diffusion."""
KNEE_RATE = 0.004
"""Under a smaller load than this, the knee fades from the voltage."""
SHALLOW, DEEP = 0.22, 0.34
"""Above the first depth the voltage tells of the last charge; below the second, of the capacity."""
KNEE_DEPTH = 0.85
"""Only from here does lead-acid's curve tell of the capacity. Its bends above differ by make."""
CHILL_SHARE = 0.3
"""Of the capacity that the cold takes, this much shows as a steeper voltage."""
FLOOR_MARGIN_V = 0.03
WEAKEST_ACID_V = 0.07
"""Tropical and tubular cells have weaker acid, and so rest up to this far under their profile."""
MOST_POLARISATION = 2.0
"""A sound bank's voltage lies no further under its profile's than these allow."""


class Conditions(NamedTuple):
    """A reading, and what sets its voltage apart from the unknowns."""

    cell_v: float
    rate: float
    polarisation_v: float  # of a typical cell
    unsettled_v: float  # the part of it that is still on its way
    memory: float
    knee: float  # from 0 at rest to 1 under load
    reach: float
    load: float
    chill: float  # the factor by which the cold steepens the voltage


@jit
def conditions_of(
    belief: Record, recent: Record, cell: Record, cell_v: float, rate: float, warmth_k: float
) -> Conditions:
    """Sum up the present and recent current, and the temperature."""
    cold = sluggishness(warmth_k)
    prompt_v, lagged_v = polarisation_v(cell, rate), polarisation_v(cell, recent.rate)
    load = max(-recent.rate, 0.0)
    least_load = max(min(load, -rate), 0.0)
    return Conditions(
        cell_v=cell_v,
        rate=rate,
        polarisation_v=cold * (PROMPT_SHARE * prompt_v + (1 - PROMPT_SHARE) * lagged_v),
        unsettled_v=cold * (1 - PROMPT_SHARE) * (prompt_v - lagged_v),
        memory=recent.memory - (0.25 if cell.lead_acid else 0.5),
        knee=min(least_load * (1 / KNEE_RATE), 1.0),
        reach=reach(cell, load, warmth_k, belief.best[Unknown.PEUKERT]),
        load=load,
        chill=1 - CHILL_SHARE * cell.capacity_per_k * warmth_k,
    )


@jit
def expected_v(belief: Record, cell: Record, now: Conditions, drawn: float) -> float:
    """The cell's voltage, if this much charge were missing."""
    best = belief.best
    depth = drawn * best[Unknown.SHRINKAGE]
    deep = _deepness(depth)
    return float(
        look_up(cell.rest_v, depth)
        + best[Unknown.LEVEL]
        - cell.acid_v * drawn * (1 + deep * (best[Unknown.ACID] * now.chill - 1))
        + best[Unknown.TOP] * (1 - deep)
        + best[Unknown.MEMORY] * now.memory
        + best[Unknown.POLARISATION] * now.polarisation_v
        - now.knee * look_up(cell.knee_v, depth / now.reach)
    )


@jit
def _deepness(depth: float) -> float:
    return min(max((depth - SHALLOW) * (1 / (DEEP - SHALLOW)), 0.0), 1.0)


@jit
def drawn_at(belief: Record, cell: Record, now: Conditions, cell_v: float) -> float:
    """The missing charge that would explain a voltage, by bisection."""
    low, high = 0.0, max(now.reach, 1.0) / belief.best[Unknown.SHRINKAGE]
    for _ in range(12):
        middle = (low + high) / 2
        if expected_v(belief, cell, now, middle) > cell_v:
            low = middle
        else:
            high = middle
    return float(low + high) / 2


@jit
def shown_depth(belief: Record, cell: Record, now: Conditions) -> float:
    """The least depth that lead-acid's voltage allows, whatever has been counted since full."""
    polarisation = 1.1 * min(belief.best[Unknown.POLARISATION], MOST_POLARISATION)
    rested_v = now.cell_v - polarisation * min(now.polarisation_v, 0.0) + FLOOR_MARGIN_V
    rested_v += min(max(-belief.best[Unknown.LEVEL], 0.0), WEAKEST_ACID_V)
    span_v = cell.rested_full_v - cell.rested_empty_v
    return float(min((cell.rested_full_v - rested_v) / span_v, 1.0))


@jit
def linearise(belief: Record, probe: Record, cell: Record, now: Conditions) -> float:
    """Aim the probe at the voltage, and return the variance of the model's own error."""
    best = belief.best
    drawn, shrinkage = best[Unknown.DRAWN], best[Unknown.SHRINKAGE]
    depth, doubt = drawn * shrinkage, max(math.sqrt(depth_variance(belief)), 0.01)
    rest_slope = _gentler_slope(cell.rest_v, depth, doubt)
    knee_slope = now.knee * _gentler_slope(cell.knee_v, depth / now.reach, doubt) / now.reach
    slope = rest_slope - knee_slope
    deep, telling = _deepness(depth), depth > SHALLOW
    if cell.lead_acid:
        telling = max(depth / now.reach, shown_depth(belief, cell, now)) > KNEE_DEPTH
    acid = 1 + deep * (best[Unknown.ACID] * now.chill - 1)
    aim(probe, slope * shrinkage - acid * cell.acid_v, slope * drawn * telling)
    excess = look_up(cell.peukert, now.load) - 1
    stranded = depth * excess / (1 + best[Unknown.PEUKERT] * excess)
    gradient = probe.gradient
    gradient[Unknown.LEVEL] = 1.0
    gradient[Unknown.ACID] = -cell.acid_v * drawn * deep * now.chill
    gradient[Unknown.TOP] = 1 - deep
    gradient[Unknown.MEMORY] = now.memory
    gradient[Unknown.POLARISATION] = now.polarisation_v
    gradient[Unknown.PEUKERT] = -knee_slope * stranded * telling
    loaded_v = best[Unknown.POLARISATION] * (0.15 * abs(now.polarisation_v) + abs(now.unsettled_v))
    if cell.lead_acid:
        # Knees differ in shape, but their end defines the capacity.
        knee_v = min(0.7 * now.knee * look_up(cell.knee_v, depth / now.reach), 0.015)
        return float(0.009**2 + loaded_v**2 + (0.04 * max(now.memory, 0.0)) ** 2 + knee_v**2)
    return float(0.035**2 + loaded_v**2 + (0.03 * slope) ** 2)


@jit
def _gentler_slope(curve: Record, depth: float, doubt: float) -> float:
    """The lesser of the slopes to either side: a steep end tells nothing of a plateau beside it."""
    here = look_up(curve, depth)
    before, after = here - look_up(curve, depth - doubt), look_up(curve, depth + doubt) - here
    return (before if abs(before) < abs(after) else after) / doubt
