"""A coordinator's set points, and the rule that less knowledge means less authority.

Set points replace the charger's own program, with its own thermometer. So we give none unless we
know the voltage, the current and the temperature, and the bank fits its nameplate.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.control.charging import REFERENCE_C, control_charge, note_rest
from sunwarden.control.controller import Signals
from sunwarden.control.discharging import control_load
from sunwarden.control.sharing import (
    any_delivers,
    count_silent,
    hear_chargers,
    share_out,
    total_output_a,
)
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.signals import (
    AMBIENT,
    CURRENT,
    PLACES,
    TEMPERATURE,
    VOLTAGE,
    Quantity,
    Stage,
)
from sunwarden.supervision.habits import CHARGING_RATE, NEAR_FLOAT_V
from sunwarden.supervision.nameplate import may_steer
from sunwarden.supervision.obedience import charger_disobeys, follow_shedding

END_OF_LIFE_LOSS = 0.2
UNDERCHARGE_MEMORY_S, LONG_UNFILLED_S = 10 * 86400.0, 4 * 86400.0
ASSUMED_C = 35.0  # of a failing bank that has no thermometer
MAY_CHARGE = PLACES[Quantity.CHARGE_ALLOWED]
CHARGE_LIMIT_V, CHARGE_LIMIT_A = PLACES[Quantity.CHARGE_LIMIT_V], PLACES[Quantity.CHARGE_LIMIT_A]

TESTING = record_type(
    wants_full=bool,
    held_v=float,  # per cell: the chargers give nothing above it. Zero leaves them free
    uses_reserve=bool,  # so the load is shed only for a low voltage
)
"""What a capacity test asks of the set points."""


@jit
def steer(supervisor: Record, step_s: float) -> None:
    """Choose set points, or none, so that the regulator takes over again."""
    controller, facts, team = supervisor.controller, supervisor.watch.facts, supervisor.team
    program, state, estimate = controller.program, controller.state, supervisor.estimator.estimate
    nameplate, cells = supervisor.nameplate, supervisor.cells - supervisor.lost_cells
    cell_v, c_rate = facts[Fact.WORKING_CELL_V], facts[Fact.C_RATE]
    temperature_c, most_v = facts[TEMPERATURE], math.inf
    if team.count:
        cell_v, c_rate, temperature_c = _best_measurements(supervisor, cells, step_s)
    testing = supervisor.testing
    facts[Fact.CAPACITY_TEST] = testing.uses_reserve
    facts[Fact.SILENT_CHARGERS] = count_silent(team)
    restrained = supervisor.lost_cells > 0 or program.allowed_rate < math.inf
    if restrained and nameplate.lead_acid and math.isnan(temperature_c):
        # A rule wants less charge, and this is less than the charger would give in any heat.
        temperature_c = ASSUMED_C
        hottest_v = program.compensation_v_per_k * (program.charge_max_c - REFERENCE_C)
        most_v = (program.float_v + hottest_v) * supervisor.cells
    # Among several chargers, an unknown current only means that no tail is seen.
    blind = math.isnan(cell_v + temperature_c + estimate.soc + (0.0 if team.count else c_rate))
    supervisor.has_set_points = supervisor.in_control and may_steer(nameplate) and not blind
    facts[Fact.LOAD_SHED] = facts[Fact.LOAD_NOT_SHED] = facts[Fact.CHARGER_DISOBEYS] = math.nan
    if not supervisor.has_set_points:
        return
    program.wary = restrained or (nameplate.lead_acid and not nameplate.kept.like_lead)
    if nameplate.lead_acid:
        _follow_undercharge(state, estimate, step_s)
    signals = _signals(controller, estimate, cell_v, temperature_c, testing.uses_reserve)
    since_full_s = math.inf if testing.wants_full else estimate.since_full_s
    control_charge(controller, signals, cell_v, c_rate, since_full_s, step_s)
    control_load(controller, signals, cell_v, step_s)
    state.target_v = min(state.target_v, most_v / cells)
    if testing.held_v:
        state.target_v = min(state.target_v, testing.held_v)
    _heed_bms(state, facts, cells, supervisor.capacity_ah)
    set_points = supervisor.set_points
    set_points.voltage_v = state.target_v * cells
    set_points.current_a = state.target_rate * supervisor.capacity_ah
    set_points.load_on = not state.load_shed
    set_points.expires_s = supervisor.last_s + supervisor.set_point_life_s
    if supervisor.heeded:
        _state_obedience(supervisor, cell_v, c_rate, step_s)
    if team.count:
        share_out(team, set_points.voltage_v, set_points.current_a, supervisor.cells)


@jit
def _follow_undercharge(state: Record, estimate: Record, step_s: float) -> None:
    """A discharge that is made good the next day does little harm, and counts for little."""
    waited = estimate.since_full_s / LONG_UNFILLED_S
    depth = (1 - estimate.soc) * (waited if waited < 1 else 1.0)
    state.undercharge += (depth - state.undercharge) * step_s / UNDERCHARGE_MEMORY_S


@jit
def _heed_bms(state: Record, facts: Record, cells: int, capacity_ah: float) -> None:
    """A BMS's limits only narrow ours. One that forbids charge may say so with a limit of 0 V."""
    limit_v, limit_rate = facts[CHARGE_LIMIT_V] / cells, facts[CHARGE_LIMIT_A] / capacity_ah
    if facts[MAY_CHARGE] == 0 or limit_v == 0:
        limit_rate = 0.0
    if 0 < limit_v < state.target_v:
        state.target_v = limit_v
    if limit_rate < state.target_rate:  # false for NaN, which is a limit that nobody gave
        state.target_rate = limit_rate


@jit
def _state_obedience(supervisor: Record, cell_v: float, c_rate: float, step_s: float) -> None:
    facts, obedience, controller = (
        supervisor.watch.facts,
        supervisor.obedience,
        supervisor.controller,
    )
    state, program = controller.state, controller.program
    facts[Fact.LOAD_SHED] = follow_shedding(obedience, state.load_shed, c_rate, step_s)
    facts[Fact.LOAD_NOT_SHED] = obedience.drained
    # Lithium rests at its float voltage, so there a steady voltage tells nothing.
    held_from_v = program.float_v - NEAR_FLOAT_V if supervisor.nameplate.lead_acid else math.inf
    if facts[TEMPERATURE] < REFERENCE_C:  # a weak sun takes a cold bank that much higher
        held_from_v += program.compensation_v_per_k * (facts[TEMPERATURE] - REFERENCE_C)
    facts[Fact.CHARGER_DISOBEYS] = charger_disobeys(
        obedience, state, held_from_v, cell_v, c_rate, step_s
    )


@jit
def _best_measurements(supervisor: Record, cells: int, step_s: float) -> tuple[float, float, float]:
    """The cell voltage, C-rate and temperature that several chargers share.

    Each is the battery's own while that is good. Next best are the leader's voltage, the sum of the
    chargers' currents, and the enclosure's temperature.
    """
    team, now = supervisor.team, supervisor.snapshot.reading
    cell_v = hear_chargers(team, now.details, now.values[VOLTAGE]) / cells
    current_a = total_output_a(team) if math.isnan(now.values[CURRENT]) else now.values[CURRENT]
    temperature_c = (
        now.values[AMBIENT] if math.isnan(now.values[TEMPERATURE]) else now.values[TEMPERATURE]
    )
    if not math.isnan(cell_v):
        charging = any_delivers(team) or current_a > CHARGING_RATE * supervisor.capacity_ah
        note_rest(supervisor.controller.state, cell_v, charging, step_s)
    return cell_v, current_a / supervisor.capacity_ah, temperature_c


@jit
def _signals(
    controller: Record, estimate: Record, cell_v: float, temperature_c: float, uses_reserve: bool
) -> Signals:
    program, state = controller.program, controller.state
    measured = not math.isnan(estimate.soh)
    return Signals(
        temperature_c=temperature_c,
        age=(1 - estimate.soh) / END_OF_LIFE_LOSS if measured else estimate.wear,
        previous_depth=0.0 if math.isnan(estimate.previous_depth) else estimate.previous_depth,
        soc=estimate.soc,
        absorbed=state.absorbed_s / max(state.absorption_s, 1.0),
        reserve=1.0 if uses_reserve else estimate.soc - program.shed_soc + 0.4,
        scaled_v=11 * cell_v / program.load_off_v,
        undercharge=state.undercharge,
        floating=1.0 if state.stage == Stage.FLOAT else 0.0,
    )
