"""The state of charge at which a site really goes dark, whatever it is that cuts the load off."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

FLAT_SOC = 0.1  # until a cut-off has been seen: about where inverters give up
LOW_SOC = 0.45  # a load that goes below this may have been cut off, at any voltage
HIGHEST_SOC = 0.75
GONE = 0.15  # of the usual load
DARK_AFTER_S = 1800.0
RECOVERY = 0.15  # of charge, by which the load is taken to be back though the sun hides it
PASSED = 0.04  # a level that the load outlasts by so much was wrong
LEARNING = 0.5

CUTOFF = record_type(
    soc=float,
    seen=bool,  # that level is more than an assumption
    dark=bool,
    dark_soc=float,
    told=bool,  # that the load is off
    loaded_soc=float,  # of the last reading with a load; NaN once the bank has been charged
    loaded_v=float,
    gone_s=float,
)


def start_cutoff(cutoff: Record, site: Record) -> None:
    cutoff.soc, cutoff.loaded_soc, cutoff.loaded_v = site.shed_soc, math.nan, math.nan


@jit
def follow_load(
    cutoff: Record, site: Record, sample: Record, night_a: float, step_s: float
) -> None:
    """Take a reading. `night_a` is this hour's usual load, or 0 if the sun may be carrying it."""
    drain_a, soc, gone_a = -sample.current_a, sample.soc, GONE * night_a
    if sample.load_off:
        if not cutoff.dark:
            _go_dark(cutoff, soc, soc)
    elif drain_a > max(gone_a, site.idle_a):
        cutoff.dark, cutoff.gone_s = False, 0.0
        cutoff.loaded_soc, cutoff.loaded_v = soc, sample.cell_v
        if soc < cutoff.soc - PASSED:
            above = soc >= site.shed_soc - PASSED
            cutoff.soc = site.shed_soc if above else max(min(FLAT_SOC, soc - PASSED), 0.0)
            cutoff.seen = False
    elif cutoff.dark:
        cutoff.dark = not cutoff.told and soc < cutoff.dark_soc + RECOVERY
    elif drain_a < -site.idle_a:
        cutoff.gone_s, cutoff.loaded_soc, cutoff.loaded_v = 0.0, math.nan, math.nan
    elif gone_a > 0.25 * site.idle_a and abs(drain_a) < gone_a and not sample.optional_off:
        cutoff.gone_s += step_s
        low = soc < LOW_SOC or cutoff.loaded_v < site.low_v
        if low and cutoff.gone_s >= DARK_AFTER_S:
            _go_dark(cutoff, soc, cutoff.loaded_soc)
    cutoff.told = sample.load_off


@jit
def _go_dark(cutoff: Record, soc: float, level: float) -> None:
    cutoff.dark, cutoff.dark_soc, cutoff.gone_s = True, soc, 0.0
    if level < HIGHEST_SOC:
        cutoff.soc += (LEARNING if cutoff.seen else 1.0) * (level - cutoff.soc)
        cutoff.seen = True
