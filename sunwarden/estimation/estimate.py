"""What the estimator tells the rest of the supervisor, worked out from its state."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import Unknown, depth_of, depth_variance
from sunwarden.estimation.capacity import EARLY_HOURS, TELLING_DEPTH
from sunwarden.estimation.cell import IDLE_RATE, reach
from sunwarden.estimation.counting import UNKNOWN_CHARGE_SD
from sunwarden.estimation.tables import look_up

MODEL_SOC_SD = 0.015
MODEL_CAPACITY_SD = 0.045
"""The errors that repeat in every cycle, and so never average out."""
TESTED_CAPACITY_SD = 0.01  # what is left of them just after a capacity test
LEAD_ACID_DOUBT, LITHIUM_DOUBT = (0.75, 0.28), (1.0, 0.42)
"""The capacity's error, as set on simulated banks: the share of the filter's own doubt that counts,
and the rest, which goes with the square of the share of the bank that has not been seen in use."""
FADE_SHOWN_SD = 0.2
"""Banks differ by this much in how much of a loss their voltage shows."""
KNOWN_SHRINKAGE_SD = 0.2
KNOWN_CAPACITY_SD = 0.18
KNOWN_RETAINED_SD = 0.12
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
    best, covariance = state.belief.best, state.belief.covariance
    soh, deepest = 1 / best[Unknown.SHRINKAGE], state.capacity.deepest
    share, unseen_sd = LEAD_ACID_DOUBT if cell.lead_acid else LITHIUM_DOUBT
    doubt = math.sqrt(covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE]) * soh
    unseen = (1 - deepest) ** 2
    shown_sd = FADE_SHOWN_SD * max(1 - soh, 0.0) * min(doubt / 0.1, 1.0)
    untested = (share * doubt * soh) ** 2 + (unseen_sd * unseen) ** 2 + shown_sd**2
    untested += MODEL_CAPACITY_SD**2
    tested = (doubt * soh) ** 2 + TESTED_CAPACITY_SD**2
    sd = math.sqrt(untested + state.capacity.tested * (tested - untested))
    known = deepest >= TELLING_DEPTH and doubt < KNOWN_SHRINKAGE_SD and sd < KNOWN_CAPACITY_SD
    estimate.soh, estimate.soh_sd = (soh, sd) if known else (math.nan, math.nan)
    estimate.capacity_ah = estimate.soh * cell.capacity_ah
    estimate.capacity_sd_ah = estimate.soh_sd * cell.capacity_ah
    _report_retained(state, 0.7 * share, estimate)
    known = covariance[Unknown.OFFSET, Unknown.OFFSET] < KNOWN_OFFSET_SD**2
    estimate.current_offset_a = best[Unknown.OFFSET] * cell.capacity_ah if known else math.nan


@jit
def _report_retained(state: Record, share: float, estimate: Record) -> None:
    """What is wrong with the nameplate, the profile and the shunt cancels out of this ratio."""
    best, covariance, capacity = state.belief.best, state.belief.covariance, state.capacity
    now, first = Unknown.SHRINKAGE.value, Unknown.FIRST.value
    retained = best[first] / best[now]
    variance = (
        covariance[first, first]
        - 2 * retained * covariance[first, now]
        + retained**2 * covariance[now, now]
    ) / best[now] ** 2
    unseen_sd, shown_sd = 0.15 * (1 - capacity.deepest) ** 2, FADE_SHOWN_SD * (1 - retained)
    sd = math.sqrt(share**2 * max(variance, 0.0) + unseen_sd**2 + shown_sd**2 + 0.02**2)
    known = capacity.hours >= EARLY_HOURS and capacity.deepest >= TELLING_DEPTH
    known &= sd < KNOWN_RETAINED_SD + abs(shown_sd)
    estimate.retained, estimate.retained_sd = (retained, sd) if known else (math.nan, math.nan)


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
