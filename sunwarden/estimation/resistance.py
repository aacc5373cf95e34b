"""Internal resistance, from how the voltage answers a step of the current.

No nameplate gives a resistance, and cables add to it. So its state of health compares the bank
with itself: the resistance when it was first measured, over the present one.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.cell import polarisation_v, sluggishness
from sunwarden.estimation.voltage import PROMPT_SHARE

LEAST_STEP_RATE = 0.008
LONGEST_STEP_S = 330.0
PAUSE_S = 300.0
"""Steps in quick succession share their errors, so only one in this time is used."""
STEP_SD = 0.35
"""Of one step's logarithm, as are the next two."""
CONDITIONS_SD = 0.1  # what the season and the pattern of use do, however many steps there are
DRIFT_VARIANCE_PER_S = 0.25**2 / (365.25 * 86400)
KNOWN_STEPS = 3
BASELINE_STEPS = 20

RESISTANCE = record_type(
    usable=bool,  # the last reading can begin a step
    last_v=float,
    last_rate=float,
    since_s=float,  # the last step used
    steps=int,
    level=float,  # the logarithm of the voltage's answer over a typical cell's
    variance=float,
    typical_ohm_ah=float,  # a typical cell's answer to the steps seen
    first_level=float,
    first_variance=float,
)


@jit
def follow_steps(
    resistance: Record,
    cell: Record,
    cell_v: float,
    rate: float,
    warmth_k: float,
    step_s: float,
    usable: bool,
) -> None:
    """Take one reading. It is `usable` away from full, from empty and from gassing."""
    resistance.since_s += step_s
    change = rate - resistance.last_rate
    is_step = usable and resistance.usable and abs(change) >= LEAST_STEP_RATE
    if is_step and step_s <= LONGEST_STEP_S and resistance.since_s >= PAUSE_S:
        steady_v = polarisation_v(cell, rate) - polarisation_v(cell, resistance.last_rate)
        ratio = (cell_v - resistance.last_v) / (PROMPT_SHARE * steady_v * sluggishness(warmth_k))
        if ratio > 0.02:  # else the two sensors were not read together
            _weigh(resistance, math.log(ratio), PROMPT_SHARE * steady_v / change)
    resistance.usable, resistance.last_v, resistance.last_rate = usable, cell_v, rate


@jit
def _weigh(resistance: Record, level: float, typical_ohm_ah: float) -> None:
    variance = resistance.variance + DRIFT_VARIANCE_PER_S * resistance.since_s
    gain = variance / (variance + STEP_SD**2) if resistance.steps else 1.0
    error = level - resistance.level
    if resistance.steps >= KNOWN_STEPS:
        error = min(max(error, -2 * STEP_SD), 2 * STEP_SD)
    resistance.level += gain * error
    resistance.typical_ohm_ah += gain * (typical_ohm_ah - resistance.typical_ohm_ah)
    resistance.variance = gain * STEP_SD**2
    resistance.since_s = 0.0
    resistance.steps += 1
    if resistance.steps <= BASELINE_STEPS:
        resistance.first_level, resistance.first_variance = resistance.level, resistance.variance


@jit
def report_resistance(resistance: Record, cell: Record, estimate: Record) -> None:
    """Fill in the estimate's resistance at 25 °C and its health, as far as they are known."""
    estimate.resistance_ohm = estimate.resistance_sd_ohm = math.nan
    estimate.resistance_soh = estimate.resistance_soh_sd = math.nan
    variance = resistance.variance + DRIFT_VARIANCE_PER_S * resistance.since_s + CONDITIONS_SD**2
    if resistance.steps >= KNOWN_STEPS:
        ohm_ah = math.exp(resistance.level) * resistance.typical_ohm_ah
        estimate.resistance_ohm = ohm_ah * cell.cells / cell.capacity_ah
        estimate.resistance_sd_ohm = estimate.resistance_ohm * math.sqrt(variance)
    if resistance.steps >= 2 * BASELINE_STEPS:
        health = math.exp(resistance.first_level - resistance.level)
        estimate.resistance_soh = health
        estimate.resistance_soh_sd = health * math.sqrt(variance + resistance.first_variance)
