"""A lead-acid bank's voltage under load, as a sum of terms that are learnt from the bank itself.

Two terms are losses of capacity. All the others are there so that nothing else passes for one.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.cell import sluggishness
from sunwarden.estimation.tables import look_up


class Term(IntEnum):
    """Charge is a share of the rated capacity, current a C-rate, and voltage per cell."""

    KNOT_0 = 0  # the bank's first curve, at each KNOT_CHARGE drawn
    KNOT_1 = 1
    KNOT_2 = 2
    KNOT_3 = 3
    KNOT_4 = 4
    KNOT_5 = 5
    KNOT_6 = 6
    KNOT_7 = 7
    KNOT_8 = 8
    KNOT_9 = 9
    STEEPENING = 10  # of the curve since then: lost acid, or a lost string
    SULPHATE = 11  # the charge that no longer comes back, and so lowers the whole curve
    STEEPENING_PACE = 12  # a year
    SULPHATE_PACE = 13
    DRAWN = 14  # counted from the last full charge
    NIGHT_ERROR = 15  # what the other terms miss, for a night
    MONTH_ERROR = 16  # and for a month, in level and in slope
    MONTH_SLOPE_ERROR = 17
    OHMIC = 18  # the voltage lost to the load: in proportion,
    KINETIC = 19  # as its logarithm,
    LAGGED = 20  # within the hour,
    SLOW = 21  # over hours,
    DEEP_OHMIC = 22  # more at depth,
    DEEP_LAGGED = 23
    COLD_OHMIC = 24  # and in the cold
    WARMTH = 25  # the temperature's effect on the level, and on the slope
    WARMTH_SLOPE = 26
    MEMORY = 27  # the lift by a recent charge,
    LOADED_MEMORY = 28  # which a load wears down,
    SURFACE = 29  # whose first part goes sooner,
    TOP = 30  # and which differs near full,
    PARTIAL = 31  # and after a charge that did not fill the bank
    DEEP_PARTIAL = 32
    OFFSET = 33  # the count's own errors: what the sensor reads when nothing flows,
    LOSS = 34  # and the share of a charge that is lost, above the profile's


TERMS = len(Term)
KNOTS = Term.KNOT_9.value + 1
KNOT_CHARGE = 0.11
FIRST_LOAD_TERM, LAST_LOAD_TERM = Term.OHMIC.value, Term.COLD_OHMIC.value

LEVEL_SD_V, SLOPE_SD, BEND_SD_V, KINK_SD_V = 0.025, 0.3, 0.0016, 0.001
"""How far a bank's curve differs from its profile's. The last two are for each knot."""
PRIOR_SD = (
    (Term.STEEPENING_PACE.value, 0.05),
    (Term.SULPHATE_PACE.value, 0.04),
    (Term.DRAWN.value, 0.3),
    (Term.DEEP_LAGGED.value, 0.2),
    (Term.WARMTH.value, 0.0004),
    (Term.WARMTH_SLOPE.value, 0.001),
    (Term.MEMORY.value, 0.03),
    (Term.LOADED_MEMORY.value, 0.2),
    (Term.SURFACE.value, 0.03),
    (Term.TOP.value, 0.015),
    (Term.PARTIAL.value, 0.02),
    (Term.DEEP_PARTIAL.value, 0.05),
    (Term.OFFSET.value, 0.001),
    (Term.LOSS.value, 0.04),
)
LOAD_PRIOR = (
    (Term.OHMIC.value, 0.6, 1.0),
    (Term.KINETIC.value, 0.3, 1.0),
    (Term.LAGGED.value, 0.1, 0.15),
    (Term.SLOW.value, 0.05, 0.15),
    (Term.DEEP_OHMIC.value, 0.0, 1.0),
    (Term.COLD_OHMIC.value, 0.0, 0.01),
)
"""Mean and deviation, over the profile's polarisation."""

LEAST_SLOPE, MOST_SLOPE = 0.7, 3.0  # over the profile's
KINETIC_RATE, DIFFUSION_RATE, TOP_CHARGE = 0.02, 0.005, 0.03
USUAL_WARMTH_K, USUAL_RATE, USUAL_DRAWN, USUAL_MEMORY = -5.0, 0.025, 0.2, 0.3


class Reading(NamedTuple):
    """A cell's voltage under load, and what went before it."""

    cell_v: float
    rate: float
    lagged_rate: float
    slow_rate: float
    warmth_k: float
    memory: float
    partial: float  # the memory, if the charge did not fill the bank
    depth: float  # as the main filter has it


@jit
def set_first_curve(belief: Record, cell: Record) -> None:
    """Believe the profile, but loosely."""
    best, covariance = belief.best, belief.covariance
    for row in range(TERMS):
        best[row] = 0.0
        for column in range(TERMS):
            covariance[row, column] = 0.0
    slope_sd_v = SLOPE_SD * cell.acid_v * KNOT_CHARGE
    for row in range(KNOTS):
        best[row] = look_up(cell.rest_v, row * KNOT_CHARGE) - cell.acid_v * row * KNOT_CHARGE
        for column in range(KNOTS):
            near, far = min(row, column), max(row, column)
            bends = BEND_SD_V**2 * near * near * (3 * far - near) + KINK_SD_V**2 * near
            covariance[row, column] = LEVEL_SD_V**2 + slope_sd_v**2 * near * far + bends
    for term, sd in PRIOR_SD:
        covariance[term, term] = sd * sd
    for term, mean, sd in LOAD_PRIOR:
        best[term] = mean * cell.polarisation_v
        covariance[term, term] = (sd * cell.polarisation_v) ** 2


@jit
def first_slope(belief: Record, cell: Record, knot: int) -> float:
    """How fast the first curve falls just past a knot, over the profile's."""
    before, after = max(knot - 1, 0), min(knot + 2, KNOTS - 1)
    fall_v = (belief.best[before] - belief.best[after]) / ((after - before) * KNOT_CHARGE)
    return float(min(max(fall_v / cell.acid_v, LEAST_SLOPE), MOST_SLOPE))


@jit
def aim_at_voltage(belief: Record, probe: Record, cell: Record, now: Reading) -> float:
    """Fill the probe's gradient, and return the voltage that is expected."""
    best, gradient = belief.best, probe.gradient
    for term in range(TERMS):
        gradient[term] = 0.0
    drawn = min(max(best[Term.DRAWN], 0.0), (KNOTS - 1.001) * KNOT_CHARGE)
    knot, past_knot = int(drawn / KNOT_CHARGE), drawn / KNOT_CHARGE % 1.0
    gradient[knot], gradient[knot + 1] = 1 - past_knot, past_knot
    slope_v = -cell.acid_v * first_slope(belief, cell, knot)
    gradient[Term.STEEPENING] = gradient[Term.MONTH_SLOPE_ERROR] = slope_v * drawn
    gradient[Term.SULPHATE] = -cell.acid_v
    gradient[Term.NIGHT_ERROR] = gradient[Term.MONTH_ERROR] = 1.0
    cold, lagged = sluggishness(now.warmth_k), _diffused(now.lagged_rate)
    gradient[Term.OHMIC] = cold * now.rate
    gradient[Term.KINETIC] = cold * KINETIC_RATE * math.asinh(now.rate / KINETIC_RATE)
    gradient[Term.LAGGED], gradient[Term.SLOW] = lagged, _diffused(now.slow_rate)
    gradient[Term.DEEP_OHMIC] = cold * now.rate * drawn * drawn
    gradient[Term.DEEP_LAGGED] = lagged * drawn
    gradient[Term.COLD_OHMIC] = now.rate * now.warmth_k
    gradient[Term.WARMTH] = now.warmth_k - USUAL_WARMTH_K
    gradient[Term.WARMTH_SLOPE] = (now.warmth_k - USUAL_WARMTH_K) * drawn
    gradient[Term.MEMORY], gradient[Term.LOADED_MEMORY] = now.memory, now.memory * lagged
    gradient[Term.SURFACE], gradient[Term.TOP] = now.memory**3, math.exp(-drawn / TOP_CHARGE)
    gradient[Term.PARTIAL], gradient[Term.DEEP_PARTIAL] = now.partial, now.partial * drawn
    expected_v = 0.0
    for term in range(TERMS):
        expected_v += gradient[term] * best[term]
    gradient[Term.DRAWN] = slope_v * (1 + best[Term.STEEPENING])
    return expected_v


@jit
def usual_polarisation_v(belief: Record) -> float:
    """The voltage lost to a usual night's load."""
    best, rate = belief.best, USUAL_RATE
    kinetic = best[Term.KINETIC] * KINETIC_RATE * math.asinh(rate / KINETIC_RATE)
    lagged = best[Term.LAGGED] + USUAL_DRAWN * best[Term.DEEP_LAGGED]
    lagged += USUAL_MEMORY * best[Term.LOADED_MEMORY]
    return float(max(best[Term.OHMIC] * rate + kinetic + lagged * _diffused(rate), 0.001))


@jit
def _diffused(rate: float) -> float:
    """Diffusion's polarisation goes with the root of the current, unless that is very small."""
    return rate / math.sqrt(abs(rate) + DIFFUSION_RATE)


@jit
def reading_variance(cell: Record, now: Reading, roughness: float) -> float:
    """The error that is new in each reading. Near empty, the knee adds its own."""
    loaded = (0.03 * now.rate) ** 2 + (0.1 * (now.rate - now.lagged_rate)) ** 2
    usual = 0.002**2 + (0.004 * now.memory) ** 2 + cell.polarisation_v**2 * loaded
    return float(roughness * usual + (0.02 * max(now.depth - 0.6, 0.0)) ** 2)
