"""What the estimator tells the rest of the supervisor, worked out from its state."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import Unknown, depth_of, depth_variance
from sunwarden.estimation.capacity import EARLY_HOURS, TELLING_DEPTH
from sunwarden.estimation.cell import IDLE_RATE, reach
from sunwarden.estimation.counting import UNKNOWN_CHARGE_SD
from sunwarden.estimation.fade import KNOWING_READINGS
from sunwarden.estimation.past import shown_sd
from sunwarden.estimation.tables import look_up

MODEL_SOC_SD = 0.015
MODEL_CAPACITY_SD = 0.045
"""The errors that repeat in every cycle, and so never average out."""
TESTED_CAPACITY_SD = 0.01  # what is left of them just after a capacity test
LEAD_ACID_DOUBT, LITHIUM_DOUBT = (0.75, 0.28), (1.0, 0.42)
"""The capacity's error, as set on simulated banks: the share of the filter's own doubt that counts,
and the rest, which goes with the square of the share of the bank that has not been seen in use."""
MOST_UNSEEN, SUSPICION_WEIGHT = 0.2, 0.8
"""Lead-acid shows its fade in shallow nights too, so only its first capacity is unseen."""
WATCHED_HOURS = 90 * 24.0
"""A shallow bank has a health once it has been watched for this long, or has shown a loss."""
RETAINED_SHARE, MODEL_RETAINED_SD = 0.7, 0.01
FADE_SHOWN_SD = 0.2
"""Banks differ by this much in how much of a loss their voltage shows."""
KNOWN_SHRINKAGE_SD = 0.2
KNOWN_CAPACITY_SD = 0.18
KNOWN_RETAINED_SD = 0.15
"""In more doubt than these, a figure would say nothing."""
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
    best, covariance, capacity = state.belief.best, state.belief.covariance, state.capacity
    soh = 1 / best[Unknown.SHRINKAGE]
    share, unseen_sd = LEAD_ACID_DOUBT if cell.lead_acid else LITHIUM_DOUBT
    doubt = math.sqrt(covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE]) * soh
    trend_sd = _report_retained(state, cell, estimate)
    unseen = (1 - capacity.deepest) ** 2
    if cell.lead_acid:
        unseen = min(unseen, MOST_UNSEEN) * (1 + SUSPICION_WEIGHT * capacity.suspicion**2)
    first_sd = FADE_SHOWN_SD * max(1 - 1 / best[Unknown.FIRST], 0.0) * min(doubt / 0.1, 1.0)
    untested = (share * doubt * soh) ** 2 + (unseen_sd * unseen) ** 2 + first_sd**2
    untested += MODEL_CAPACITY_SD**2 + (trend_sd * soh) ** 2
    tested = (doubt * soh) ** 2 + TESTED_CAPACITY_SD**2
    sd = math.sqrt(untested + capacity.tested * (tested - untested))
    watched = capacity.hours >= WATCHED_HOURS or estimate.retained < 1 - 2 * estimate.retained_sd
    seen = capacity.deepest >= TELLING_DEPTH or (watched and math.isfinite(estimate.retained))
    known = seen and doubt < KNOWN_SHRINKAGE_SD and sd < KNOWN_CAPACITY_SD
    estimate.soh, estimate.soh_sd = (soh, sd) if known else (math.nan, math.nan)
    estimate.capacity_ah = estimate.soh * cell.capacity_ah
    estimate.capacity_sd_ah = estimate.soh_sd * cell.capacity_ah
    known = covariance[Unknown.OFFSET, Unknown.OFFSET] < KNOWN_OFFSET_SD**2
    estimate.current_offset_a = best[Unknown.OFFSET] * cell.capacity_ah if known else math.nan


@jit
def _report_retained(state: Record, cell: Record, estimate: Record) -> float:
    """What is wrong with the nameplate, the profile and the shunt cancels out of this ratio.

    Returns its relative error beyond the main filter's own doubt.
    """
    best, covariance, capacity = state.belief.best, state.belief.covariance, state.capacity
    now, first = Unknown.SHRINKAGE.value, Unknown.FIRST.value
    retained = best[first] / best[now]
    variance = (
        covariance[first, first]
        - 2 * retained * covariance[first, now]
        + retained**2 * covariance[now, now]
    ) / best[now] ** 2
    seen = capacity.deepest >= TELLING_DEPTH
    if cell.lead_acid:
        seen |= state.past.readings >= KNOWING_READINGS
        trend_sd = shown_sd(state.past)
        other_sd = trend_sd * retained
    else:
        trend_sd = FADE_SHOWN_SD * abs(1 - retained)
        other_sd = math.sqrt((0.15 * (1 - capacity.deepest) ** 2) ** 2 + trend_sd**2)
    sd = math.sqrt(RETAINED_SHARE**2 * max(variance, 0.0) + other_sd**2 + MODEL_RETAINED_SD**2)
    known = seen and capacity.hours >= EARLY_HOURS
    known &= sd < KNOWN_RETAINED_SD + FADE_SHOWN_SD * abs(1 - retained)
    estimate.retained, estimate.retained_sd = (retained, sd) if known else (math.nan, math.nan)
    return trend_sd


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
