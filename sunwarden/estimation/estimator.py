"""One bank's estimator: readings in; charge, health and wear out.

Every reading is counted. The filter weighs the voltage every few minutes, however fast the
readings come. `docs/estimation.md` has the method.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.estimation.belief import BELIEF, PROBE, Unknown, depth_of, overflow
from sunwarden.estimation.capacity import CAPACITY, begin_once, let_fade
from sunwarden.estimation.cell import CELL, IDLE_RATE, REFERENCE_C, describe_cell
from sunwarden.estimation.clock import CLOCK, advance, is_gap
from sunwarden.estimation.correction import (
    FULL_SD,
    TRUST,
    correct_by_full_charge,
    correct_by_stillness,
    correct_by_voltage,
    find_charge,
    keep_possible,
    renew_trust,
)
from sunwarden.estimation.counting import RECENT, count, lose_sight, set_prior, spread_doubt
from sunwarden.estimation.estimate import ESTIMATE, report_capacity, report_charge, report_use
from sunwarden.estimation.fade import FADE, follow_fade
from sunwarden.estimation.full_charge import FULL_CHARGE, follow_charge
from sunwarden.estimation.past import PAST, PAST_PROBE, miss_in_past
from sunwarden.estimation.resistance import RESISTANCE, follow_steps, report_resistance
from sunwarden.estimation.voltage import conditions_of
from sunwarden.estimation.wear import LIFE, WEAR, age, cycle, describe_life
from sunwarden.ontology.bank import Bank

CORRECTION_HOURS = 290 / 3600
LOW_CORRECTION_HOURS = 25 / 3600
"""At a low voltage, where a collapse may last only a minute or two before the load is shed."""
LOST_HOURS = 6.0
"""After this long without a current, the charge is unknown."""
ABOVE_REST_V = 0.02
SURE_ROOM = 0.02
COLDEST_COMPENSATION_K = -20.0  # chargers stop compensating somewhere near freezing

STATE = record_type(
    clock=CLOCK,
    belief=BELIEF,
    capacity=CAPACITY,
    past=PAST,
    fade=FADE,
    recent=RECENT,
    trust=TRUST,
    full_charge=FULL_CHARGE,
    resistance=RESISTANCE,
    wear=WEAR,
    has_soc=bool,
    blind_hours=float,
    warmth_k=float,  # above 25 °C, when last measured
    charged_ah=float,
    discharged_ah=float,
)
"""All that must be saved across a restart."""

PROBES = record_type(main=PROBE, past=PAST_PROBE)
ESTIMATOR = record_type(cell=CELL, life=LIFE, probes=PROBES, state=STATE, estimate=ESTIMATE)


def new_estimator(bank: Bank) -> Record:
    """An estimator that knows the nameplate and nothing else."""
    estimator = new_record(ESTIMATOR)
    describe_cell(estimator.cell, bank)
    describe_life(estimator.life, bank.profile.life)
    set_prior(estimator.state.belief, bank.chemistry.is_lead_acid)
    for name in ESTIMATE.names or ():
        if ESTIMATE[name].kind == "f":
            estimator.estimate[name] = math.nan
    return estimator


@jit
def update(
    estimator: Record, time_s: float, voltage_v: float, current_a: float, temperature_c: float
) -> None:
    """Take one reading: bank volts, amperes into the battery, NaN for what is missing."""
    cell, state, estimate = estimator.cell, estimator.state, estimator.estimate
    begin_once(state)
    step_s = advance(state.clock, time_s)
    age(state.wear, estimator.life, step_s, temperature_c)
    if math.isfinite(temperature_c):
        state.warmth_k = min(max(temperature_c, -30.0), 60.0) - REFERENCE_C
    cell_v = voltage_v / cell.cells if 0.0 < voltage_v < math.inf else math.nan
    rate = current_a / cell.capacity_ah - state.belief.best[Unknown.OFFSET]
    if is_gap(state.clock, step_s) or not math.isfinite(rate):
        _miss(state, cell, step_s / 3600)
        step_s = 0.0
    due = step_s == 0.0
    if math.isfinite(rate):
        state.charged_ah += max(current_a, 0.0) * step_s / 3600
        state.discharged_ah -= min(current_a, 0.0) * step_s / 3600
        due |= _predict(state, cell, cell_v, rate, step_s)
        if due:
            gassing = cell.lead_acid and cell_v - _compensation_v(state, cell) > cell.float_v
            if cell.lead_acid:
                follow_fade(state, estimator.probes, cell, cell_v, rate, gassing)
            _correct(state, estimator.probes.main, cell, cell_v, rate, gassing)
        _measure_resistance(state, cell, cell_v, rate, step_s)
    report_charge(state, cell, rate, estimate)
    if state.has_soc:
        cycle(state.wear, estimator.life, 1 - depth_of(state.belief), estimate.soc_sd)
    report_use(state, cell, estimate)
    if due:
        report_capacity(state, cell, estimate)
        report_resistance(state.resistance, cell, estimate)


@jit
def _miss(state: Record, cell: Record, hours: float) -> None:
    let_fade(state.belief, state.capacity, cell.lead_acid, hours, 0.0)
    unseen = lose_sight(state.belief, state.recent, state.blind_hours, hours)
    miss_in_past(state.past, hours, unseen)
    state.blind_hours += hours
    state.has_soc &= state.blind_hours < LOST_HOURS
    state.full_charge.full = state.resistance.usable = False


@jit
def _predict(state: Record, cell: Record, cell_v: float, rate: float, step_s: float) -> bool:
    """Count one step. Returns whether a correction is due."""
    recent, hours = state.recent, step_s / 3600
    if not state.has_soc or state.blind_hours > 0.25:
        recent.rate, recent.drawn, state.full_charge.progress = rate, 0.0, 0.0
        recent.memory = 1.0 if rate > IDLE_RATE else 0.0
    renew_trust(state.trust, cell, recent.rate, hours + state.blind_hours)
    state.blind_hours = 0.0
    shift_v = _compensation_v(state, cell)
    count(state.belief, recent, cell, cell_v - shift_v, rate, hours)
    was_full = state.full_charge.full
    # Heat lowers charge voltages, but not rest voltages: a hot bank at rest is not on float.
    pushed = cell_v > cell.rested_full_v + ABOVE_REST_V
    held_v = cell_v - (shift_v if pushed else max(shift_v, 0.0))
    follow_charge(state.full_charge, cell, held_v, rate, step_s, _has_room(state))
    interval_hours = LOW_CORRECTION_HOURS if cell_v < cell.low_v else CORRECTION_HOURS
    return bool(
        recent.hours >= interval_hours or state.full_charge.full != was_full or not state.has_soc
    )


@jit
def _compensation_v(state: Record, cell: Record) -> float:
    return float(cell.compensation_v_per_k * max(state.warmth_k, COLDEST_COMPENSATION_K))


@jit
def _has_room(state: Record) -> bool:
    """Whether the count is sure that the bank is not full. After a charge it must be surer."""
    belief = state.belief
    room = belief.best[Unknown.DRAWN] - SURE_ROOM * (1 + 4 * state.recent.memory**2)
    doubt = belief.covariance[Unknown.DRAWN, Unknown.DRAWN]
    return bool(state.has_soc and room > 0.0 and room * room > 4 * doubt)


@jit
def _correct(
    state: Record, probe: Record, cell: Record, cell_v: float, rate: float, gassing: bool
) -> None:
    belief, recent, hours = state.belief, state.recent, state.recent.hours
    let_fade(belief, state.capacity, cell.lead_acid, hours, recent.passed)
    spread_doubt(belief, recent, cell.lead_acid)
    correct_by_stillness(belief, probe, recent, rate, hours)
    if state.full_charge.full:
        correct_by_full_charge(belief, state.trust, probe, cell.lead_acid)
        recent.drawn, recent.memory = 0.0, 1.0
    elif not (math.isnan(cell_v) or state.full_charge.refused):
        if gassing:  # a bank that never tapers is never called full, but it cannot be fuller
            overflow(belief, Unknown.DRAWN, FULL_SD)
        now = conditions_of(belief, recent, cell, cell_v, rate, state.warmth_k)
        if not state.has_soc:
            find_charge(belief, state.trust, cell, now)
            state.has_soc = True
        correct_by_voltage(state, probe, cell, now)
    keep_possible(belief, cell.lead_acid and recent.memory > 0.5)


@jit
def _measure_resistance(
    state: Record, cell: Record, cell_v: float, rate: float, step_s: float
) -> None:
    settled = not cell.lead_acid or (rate < IDLE_RATE and state.recent.memory < 0.6)
    usable = settled and cell_v > 0.0 and 0.05 < depth_of(state.belief) < 0.55
    follow_steps(state.resistance, cell, cell_v, rate, state.warmth_k, step_s, usable)
