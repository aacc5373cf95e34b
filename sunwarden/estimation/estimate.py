"""What the estimator tells the rest of the supervisor, worked out from its state."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import Unknown, depth_of, depth_variance
from sunwarden.estimation.cell import IDLE_RATE, reach
from sunwarden.estimation.counting import UNKNOWN_CHARGE_SD
from sunwarden.estimation.tables import look_up

MODEL_SOC_SD = 0.015
MODEL_CAPACITY_SD = 0.03
"""The errors that repeat in every cycle, and so never average out."""
EXTRAPOLATION_SD = 0.2
"""Of the capacity, times the square of the share of it that has not been seen in use."""
KNOWN_CAPACITY_SD = 0.13
KNOWN_DEPTH = 0.33
"""In more doubt, or with no deeper discharge, the capacity would be only the nameplate's word."""
KNOWN_OFFSET_SD = 0.0003

ESTIMATE = record_type(
    soc=float,
    soc_sd=float,
    consumed_ah=float,
    time_to_empty_s=float,
    capacity_ah=float,
    capacity_sd_ah=float,
    soh=float,
    soh_sd=float,
    retained=float,
    retained_sd=float,
    resistance_ohm=float,
    resistance_sd_ohm=float,
    resistance_soh=float,
    resistance_soh_sd=float,
    current_offset_a=float,
    cycle_wear=float,
    calendar_wear=float,
    heat_wear=float,
    wear=float,
    deep_cycles=int,
    equivalent_cycles=float,
    previous_depth=float,
    full=bool,
    since_full_s=float,
    charged_ah=float,
    discharged_ah=float,
)
"""What the estimator believes. NaN is unknown."""


@jit
def report_charge(state: Record, cell: Record, rate: float, estimate: Record) -> None:
    """Fill in the state of charge, the charge consumed and the time to empty."""
    estimate.soc = estimate.soc_sd = estimate.consumed_ah = estimate.time_to_empty_s = math.nan
    if not state.has_soc:
        return
    best, load = state.belief.best, -state.recent.rate
    drawn, shrinkage, peukert = best[Unknown.DRAWN], best[Unknown.SHRINKAGE], best[Unknown.PEUKERT]
    # A heavy load strands charge, as Peukert's law says, and gives it back when it eases.
    excess = max(look_up(cell.peukert, load) / cell.usual_peukert - 1, 0.0)
    stranded = peukert * excess * min(state.recent.drawn, drawn) * shrinkage
    estimate.soc = min(max(1 - depth_of(state.belief) - stranded, 0.0), 1.0)
    variance = depth_variance(state.belief) + MODEL_SOC_SD**2 + (0.5 * stranded) ** 2
    estimate.soc_sd = min(math.sqrt(variance), UNKNOWN_CHARGE_SD)
    estimate.consumed_ah = max(drawn, 0.0) * cell.capacity_ah
    if rate < 0.0 and load > IDLE_RATE / 2:
        left = reach(cell, load, state.warmth_k, peukert) / shrinkage - drawn
        estimate.time_to_empty_s = 3600 * max(left, 0.0) / load


@jit
def report_capacity(state: Record, cell: Record, estimate: Record) -> None:
    """Fill in the capacity and the current sensor's offset, as far as they are known."""
    best, covariance = state.belief.best, state.belief.covariance
    soh = 1 / best[Unknown.SHRINKAGE]
    variance = covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE]
    deepest = state.recent.deepest
    known = variance * min(soh * soh, 1.0) < KNOWN_CAPACITY_SD**2 and deepest >= KNOWN_DEPTH
    estimate.soh = soh if known else math.nan
    estimate.capacity_ah = estimate.soh * cell.capacity_ah
    model_sd = (MODEL_CAPACITY_SD + EXTRAPOLATION_SD * (1 - deepest) ** 2) * max(soh, 1.0)
    sd = math.sqrt(variance * soh**4 + model_sd**2)
    estimate.soh_sd = sd if known else math.nan
    estimate.capacity_sd_ah = estimate.soh_sd * cell.capacity_ah
    known = covariance[Unknown.OFFSET, Unknown.OFFSET] < KNOWN_OFFSET_SD**2
    estimate.current_offset_a = best[Unknown.OFFSET] * cell.capacity_ah if known else math.nan


@jit
def report_use(state: Record, cell: Record, estimate: Record) -> None:
    """Fill in the wear and the counters."""
    wear = state.wear
    estimate.cycle_wear, estimate.deep_cycles = wear.cycle_wear, wear.deep_cycles
    estimate.calendar_wear, estimate.heat_wear = wear.calendar_wear, wear.heat_wear
    estimate.wear = wear.cycle_wear + wear.calendar_wear
    estimate.previous_depth = wear.previous_depth if wear.rainflow.count else math.nan
    estimate.equivalent_cycles = state.discharged_ah / cell.capacity_ah
    estimate.full, estimate.since_full_s = state.full_charge.full, state.full_charge.since_s
    estimate.charged_ah, estimate.discharged_ah = state.charged_ah, state.discharged_ah
