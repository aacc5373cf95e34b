"""A day's resistance, from how the voltage followed the load.

Each change of voltage is fitted to the change of current, and to the current itself, which drains
the battery meanwhile. Pooling a day's small steps sees far finer than any one of them.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.cell import REFERENCE_C

LONGEST_STEP_S = 1000.0
LEAST_LOAD = 0.002  # C-rate
LEAST_SOC, MOST_SOC = 0.4, 0.97
SETTLING_LOOKS = 3  # after a discharge begins, the voltage still falls from the charge
LEAST_STEPS = 12
USUAL_RATE, USUAL_DEPTH = 0.03, 0.25
PER_RATE, PER_DEPTH = -0.185, 0.15  # the logarithm's slopes, in our simulator
LIGHTEST_DAY = math.log(0.011 / USUAL_RATE)
"""Under a lighter load than 0.011 C, a real bank shows a far higher and unsteady resistance."""

STEPS = record_type(
    last_v=float,
    last_rate=float,
    loaded_looks=int,
    count=int,
    change_change=float,  # sums of products of the C-rate, its change, and that of the cell voltage
    change_rate=float,
    change_volts=float,
    rate_rate=float,
    rate_volts=float,
    warmth_k=float,  # sums of the conditions, weighted by the square of the change
    log_rate=float,
    depth=float,
)


@jit
def start_day(steps: Record) -> None:
    steps.count = 0
    steps.change_change = steps.change_rate = steps.change_volts = 0.0
    steps.rate_rate = steps.rate_volts = 0.0
    steps.warmth_k = steps.log_rate = steps.depth = 0.0


@jit
def follow_load(
    steps: Record, soc: float, step_s: float, cell_v: float, rate: float, temperature_c: float
) -> None:
    """Take a reading. Only a settled discharge counts, away from full and from empty.

    Without a temperature none counts, as the first winter would pass for old age.
    """
    measured = math.isfinite(cell_v + temperature_c)
    loaded = rate < -LEAST_LOAD and LEAST_SOC < soc < MOST_SOC and measured
    steps.loaded_looks = steps.loaded_looks + 1 if loaded and 0 < step_s <= LONGEST_STEP_S else 0
    if steps.loaded_looks > SETTLING_LOOKS:
        change, volts = rate - steps.last_rate, cell_v - steps.last_v
        weight = change * change
        steps.count += 1
        steps.change_change += weight
        steps.change_rate += change * rate
        steps.change_volts += change * volts
        steps.rate_rate += rate * rate
        steps.rate_volts += rate * volts
        steps.warmth_k += weight * (temperature_c - REFERENCE_C)
        steps.log_rate += weight * math.log((0.5 * change - rate) / USUAL_RATE)
        steps.depth += weight * (1 - soc - USUAL_DEPTH)
    steps.last_v, steps.last_rate = cell_v, rate


@jit
def log_resistance(steps: Record) -> tuple[float, float]:
    """The logarithm of the volts a cell for each C of current, and the warmth. Or NaN twice."""
    spread = steps.change_change - steps.change_rate**2 / steps.rate_rate
    answer = steps.change_volts - steps.change_rate * steps.rate_volts / steps.rate_rate
    telling = steps.count >= LEAST_STEPS and steps.log_rate >= LIGHTEST_DAY * steps.change_change
    if not (telling and spread > 1e-12 and answer > 0.0):
        return math.nan, math.nan
    unusual = (PER_RATE * steps.log_rate + PER_DEPTH * steps.depth) / steps.change_change
    return math.log(answer / spread) - unusual, steps.warmth_k / steps.change_change
