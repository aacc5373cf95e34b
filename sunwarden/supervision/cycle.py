"""A coordinator's compiled cycle for one battery: estimate, infer, control, and state the facts.

Live agents, logs and the simulator all run this one function.
"""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.bayes.table import LIFESPAN_TABLE, PINS, p_good
from sunwarden.control.balancing import (
    STRING,
    choose_balancing,
    count_balancing,
    follow_blocks,
    follow_midpoint,
)
from sunwarden.control.charging import REFERENCE_C
from sunwarden.control.controller import CONTROLLER
from sunwarden.control.sharing import (
    TEAM,
)
from sunwarden.diagnosis.symptoms import EXAMINER, examine
from sunwarden.estimation.estimator import ESTIMATOR, update
from sunwarden.estimation.neural import NETWORK, apply_network
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.records import GOOD, IMPLAUSIBLE, SET_POINTS, SNAPSHOT, STALE
from sunwarden.ontology.signals import CURRENT, MIDPOINT, TEMPERATURE, VOLTAGE, Quantity
from sunwarden.prognosis.ledger import LEDGER, enter, is_due
from sunwarden.prognosis.posterior import POSTERIOR, PROGNOSIS_TABLES, infer
from sunwarden.protection.cold import cold_corrected
from sunwarden.rules.watch import WATCH, look
from sunwarden.supervision.foresight import FORESIGHT, look_out
from sunwarden.supervision.habits import HABITS, follow_charges, follow_excess
from sunwarden.supervision.nameplate import NAMEPLATE, check_nameplate
from sunwarden.supervision.obedience import OBEDIENCE
from sunwarden.supervision.permits import PERMITS, state_permits
from sunwarden.supervision.steering import TESTING, steer

LONGEST_STEP_S = 3600.0  # a longer gap runs the timers no further
ONE_SIDED_90 = 1.2816  # standard deviations
MAY_LAPSE = np.array([quantity.signal.staleness.may_lapse for quantity in Quantity])

SUPERVISOR = record_type(
    cells=int,
    capacity_ah=float,
    in_control=bool,  # false for a log, whose charger obeyed somebody else
    heeded=bool,  # some device is written to with the set points
    lost_cells=int,  # as the rules say; the bank is judged and charged as that much shorter
    nameplate=NAMEPLATE,
    obedience=OBEDIENCE,
    set_point_life_s=float,
    last_s=float,
    snapshot=SNAPSHOT,
    estimator=ESTIMATOR,
    soc_network=NETWORK,
    lifespan=LIFESPAN_TABLE,
    pins=PINS,
    p_good=float,
    controller=CONTROLLER,
    testing=TESTING,
    foresight=FORESIGHT,
    permits=PERMITS,
    has_set_points=bool,
    set_points=SET_POINTS,
    team=TEAM,
    string=STRING,
    balances=bool,  # `string.orders` are this cycle's
    habits=HABITS,
    examiner=EXAMINER,
    ledger=LEDGER,
    prognosis=PROGNOSIS_TABLES,
    posterior=POSTERIOR,
    watch=WATCH,
)


@jit
def cycle(supervisor: Record, snapshot: Record) -> bool:
    """Judge a screened reading. True if the expert system must now be consulted."""
    supervisor.snapshot = snapshot
    now = supervisor.snapshot.reading
    elapsed_s = 0.0 if math.isnan(supervisor.last_s) else now.time_s - supervisor.last_s
    step_s = min(max(elapsed_s, 0.0), LONGEST_STEP_S)
    supervisor.last_s = now.time_s
    _state_signals(supervisor.watch.facts, supervisor.snapshot)
    facts = supervisor.watch.facts
    check_nameplate(supervisor.nameplate, now.time_s, facts[VOLTAGE], facts[CURRENT])
    if supervisor.in_control and supervisor.nameplate.misfit_v:
        facts[VOLTAGE] = math.nan
    whole_v = facts[VOLTAGE] * (supervisor.cells / (supervisor.cells - supervisor.lost_cells))
    update(supervisor.estimator, now.time_s, whole_v, facts[CURRENT], facts[TEMPERATURE])
    _state_readings(supervisor, whole_v / supervisor.cells, step_s)
    _state_estimates(facts, supervisor.estimator.estimate, supervisor.soc_network)
    steer(supervisor, step_s)
    look_out(supervisor)
    state_permits(supervisor)
    _follow_string(supervisor, step_s)
    rate_lifespan(supervisor)
    if is_due(supervisor.ledger, now.time_s):
        _keep_ledger(supervisor)
    has_news = examine(
        supervisor.examiner, now, facts, supervisor.estimator.estimate.soc_sd, step_s
    )
    return look(supervisor.watch, step_s) or has_news


@jit
def cycle_first(supervisors: Records, snapshot: Record) -> bool:
    """For Python, where passing so large a record costs far more than passing its array."""
    return cycle(supervisors[0], snapshot)


@jit
def rate_lifespan(supervisor: Record) -> None:
    """Ask the lifespan network, with whatever evidence there is."""
    facts = supervisor.watch.facts
    supervisor.p_good = facts[Fact.P_GOOD] = p_good(supervisor.lifespan, supervisor.pins, facts)


@jit
def _keep_ledger(supervisor: Record) -> None:
    facts = supervisor.watch.facts
    if enter(
        supervisor.ledger,
        supervisor.estimator.estimate,
        supervisor.last_s,
        facts[Fact.CELL_VOLTAGE_V],
        facts[Fact.COMPENSATED_V],
        facts[Fact.C_RATE],
        facts[TEMPERATURE],
    ):
        foresee(supervisor)


@jit
def foresee(supervisor: Record) -> None:
    """Ask the prognosis network. A forecast from the datasheet alone is no fact."""
    facts, posterior = supervisor.watch.facts, supervisor.posterior
    summary = supervisor.ledger.books.summary
    infer(supervisor.prognosis, summary, posterior)
    known = math.nan if math.isnan(summary.doubt) else 1.0
    facts[Fact.REMAINING_DAYS] = known * posterior.p50
    facts[Fact.P_END_8_WEEKS] = known * posterior.within_8_weeks
    facts[Fact.P_END_6_MONTHS] = known * posterior.within_6_months
    facts[Fact.P_END_1_YEAR] = known * posterior.within_1_year


@jit
def _state_signals(facts: Record, snapshot: Record) -> None:
    values, quality = snapshot.reading.values, snapshot.quality
    stale = implausible = 0
    for place in range(len(values)):
        facts[place] = values[place]
        if quality[place] == STALE and not MAY_LAPSE[place]:
            stale += 1
        elif quality[place] == IMPLAUSIBLE:
            implausible += 1
    facts[Fact.STALE_SENSORS], facts[Fact.IMPLAUSIBLE_SENSORS] = stale, implausible


@jit
def _state_readings(supervisor: Record, working_v: float, step_s: float) -> None:
    facts, program, habits = (
        supervisor.watch.facts,
        supervisor.controller.program,
        supervisor.habits,
    )
    cell_v, c_rate = facts[VOLTAGE] / supervisor.cells, facts[CURRENT] / supervisor.capacity_ah
    # Chargers stop compensating somewhere near these temperatures.
    warmth_k = min(max(facts[TEMPERATURE], 0.0), 50.0) - REFERENCE_C
    shift_v = 0.0 if math.isnan(facts[TEMPERATURE]) else program.compensation_v_per_k * warmth_k
    follow_charges(habits, program, working_v - shift_v, c_rate, step_s)
    follow_excess(habits, supervisor.estimator.estimate.soc, c_rate, step_s)
    facts[Fact.CELL_VOLTAGE_V], facts[Fact.WORKING_CELL_V] = cell_v, working_v
    facts[Fact.EXCESS_CHARGE] = habits.excess
    facts[Fact.TEMPERATURE_KNOWN] = not math.isnan(facts[TEMPERATURE])
    facts[Fact.COMPENSATED_V] = cell_v - shift_v
    facts[Fact.COLD_CORRECTED_V] = cold_corrected(
        cell_v, facts[TEMPERATURE], program.compensation_v_per_k, program.float_v
    )
    facts[Fact.C_RATE] = c_rate
    facts[Fact.HOURS_SINCE_CHARGE] = habits.since_charge_s / 3600
    facts[Fact.SHORT_CHARGES] = habits.short_charges


@jit
def _state_estimates(facts: Record, estimate: Record, network: Record) -> None:
    cell_v, c_rate = facts[Fact.CELL_VOLTAGE_V], facts[Fact.C_RATE]
    apply_network(network, estimate, cell_v, c_rate, facts[TEMPERATURE])
    facts[Fact.SOC], facts[Fact.SOC_KNOWN] = estimate.soc, not math.isnan(estimate.soc)
    facts[Fact.SOH] = estimate.soh
    soh_sd = estimate.soh * estimate.capacity_sd_ah / estimate.capacity_ah
    facts[Fact.SOH_AT_MOST] = estimate.soh + ONE_SIDED_90 * soh_sd
    facts[Fact.WEAR] = estimate.wear
    facts[Fact.DEEP_CYCLES] = estimate.deep_cycles
    facts[Fact.DAYS_SINCE_FULL] = estimate.since_full_s / 86400


@jit
def _follow_string(supervisor: Record, step_s: float) -> None:
    """Compare the string's parts, by the blocks' voltages or else the midpoint, and balance it."""
    string, state, facts = supervisor.string, supervisor.string.state, supervisor.watch.facts
    now = supervisor.snapshot.reading
    facts[Fact.BLOCK_LAG_V] = facts[Fact.WEAK_BLOCK] = math.nan
    facts[Fact.HALF_LAG_V] = facts[Fact.WEAK_HALF] = math.nan
    supervisor.balances = False
    if string.blocks < 2:
        return
    if string.most_a:
        count_balancing(string, now.time_s, step_s)
    if now.details.block_count:
        follow_blocks(string, now, supervisor.estimator.estimate.soc, step_s)
        if state.weak_block:
            facts[Fact.BLOCK_LAG_V], facts[Fact.WEAK_BLOCK] = state.block_lag_v, state.weak_block
        supervisor.balances = supervisor.has_set_points and string.most_a > 0
        if supervisor.balances:
            choose_balancing(string, facts[Fact.C_RATE], now.time_s, supervisor.set_point_life_s)
    elif supervisor.snapshot.quality[MIDPOINT] == GOOD:
        follow_midpoint(string, now, step_s)
        facts[Fact.HALF_LAG_V] = abs(state.half_lead_v)
        facts[Fact.WEAK_HALF] = 2 if state.half_lead_v > 0 else 1
