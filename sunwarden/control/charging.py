"""The charge stages and their set points, after Canada-Bago and Fernandez-Prieto (2022).

The fuzzy rules choose how long absorption lasts, when it ends, and how far to shift the voltage.
The profile supplies the stages' voltages, and caps the result. Voltages here are per cell.
"""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.control.controller import Signals
from sunwarden.control.fuzzy import infer
from sunwarden.ontology.signals import Limit, Stage

REFERENCE_C, WARM_C = 25.0, 30.0
CELLS_PER_12_V = 6
AT_TARGET_V = 0.025  # allows for a sensor's error and the drop along the cables
RECHARGE_AFTER_S = 600.0  # so that a passing cloud or a motor's start begins no new cycle
THERMAL_HYSTERESIS_K = 2.0
WINDOW_HYSTERESIS = 0.02
# The current falls as the battery nears its limit, so that our own charge does not take it there.
DERATING_K, DERATED_TO_K, LEAST_SHARE = 3.0, 1.0, 0.02

# Several chargers as one
RESTED_AFTER_S = 1800.0
SHORTEST_ABSORPTION = 1 / 6  # of the longest
TAIL_WITHIN_V = 0.01  # further below the target, a small current means a cloud
TAIL_S = 180.0


@jit
def control_charge(
    controller: Record,
    signals: Signals,
    cell_v: float,
    c_rate: float,
    since_full_s: float,
    step_s: float,
) -> None:
    """Advance the stage by `step_s`, then choose the voltage and current for the charger."""
    program, state = controller.program, controller.state
    increment_v = infer(controller.increment, signals) / CELLS_PER_12_V
    state.increment_v = increment_v if program.compensation_v_per_k != 0 else 0.0
    if program.as_one:
        rules_want_float = _absorbed_as_one(program, state, cell_v, c_rate, step_s)
    else:
        state.absorption_s = 60 * infer(controller.absorption_time, signals)
        rules_want_float = infer(controller.regulation, signals) < 0.5
    _advance_stage(
        program, state, cell_v, signals.temperature_c, rules_want_float, since_full_s, step_s
    )
    state.target_v = _stage_voltage(program, state, signals.temperature_c)
    _limit_current(program, state, signals.temperature_c, signals.soc)
    state.limit = _limit(state, cell_v, c_rate)


@jit
def note_rest(state: Record, cell_v: float, delivering: bool, step_s: float) -> None:
    """Keep the last voltage of the night, before any charger has started."""
    state.idle_s = 0.0 if delivering else state.idle_s + step_s
    if state.stage == Stage.BULK and state.idle_s >= RESTED_AFTER_S:
        state.morning_v = cell_v


@jit
def _absorbed_as_one(
    program: Record, state: Record, cell_v: float, c_rate: float, step_s: float
) -> bool:
    """Whether the time that the morning's voltage called for is up, or the current has tailed."""
    span_v = program.shortest_from_v - program.longest_from_v
    fullness = min(max((state.morning_v - program.longest_from_v) / span_v, 0.0), 1.0)
    state.absorption_s = program.absorption_max_s * (1 - fullness * (1 - SHORTEST_ABSORPTION))
    held = state.stage == Stage.ABSORPTION and cell_v >= state.target_v - TAIL_WITHIN_V
    state.tail_s = state.tail_s + step_s if held and c_rate < program.tail_rate else 0.0
    return bool(state.tail_s >= TAIL_S or state.absorbed_s >= state.absorption_s)


@jit
def _advance_stage(
    program: Record,
    state: Record,
    cell_v: float,
    temperature_c: float,
    rules_want_float: bool,
    since_full_s: float,
    step_s: float,
) -> None:
    at_target = cell_v >= _stage_voltage(program, state, temperature_c) - AT_TARGET_V
    state.since_equalised_s += step_s
    may_equalise = (
        program.equalise_s > 0
        and not program.wary
        and state.since_equalised_s >= program.equalise_every_s
        and temperature_c <= program.equalise_max_c
    )
    state.below_recharge_s = state.below_recharge_s + step_s if cell_v < program.recharge_v else 0.0

    if state.stage != Stage.BULK and state.below_recharge_s >= RECHARGE_AFTER_S:
        state.stage = Stage.BULK
        state.absorbed_s = 0.0
    elif state.stage == Stage.BULK and at_target:
        state.stage = Stage.ABSORPTION
    elif state.stage == Stage.ABSORPTION:
        state.absorbed_s += step_s * at_target
        # The rules alone stop short of full, and a bank that is never full sulphates.
        needs_full = since_full_s >= program.full_charge_every_s
        if (rules_want_float and not needs_full) or state.absorbed_s >= program.absorption_max_s:
            state.stage = Stage.EQUALISE if may_equalise else Stage.FLOAT
    elif state.stage == Stage.EQUALISE:
        state.equalised_s += step_s * at_target  # what the sun cuts short goes on another day
        if state.equalised_s >= program.equalise_s:
            state.equalised_s = state.since_equalised_s = 0.0
            state.stage = Stage.FLOAT
        elif not may_equalise:
            state.stage = Stage.FLOAT


@jit
def _stage_voltage(program: Record, state: Record, temperature_c: float) -> float:
    """The rules raise the voltage for an old battery even in the heat; the caps fall with it.

    A warm bank gets no more than the profile's compensated voltage, as gassing warms it further.
    """
    derating_v = program.compensation_v_per_k * max(temperature_c - REFERENCE_C, 0.0)
    if state.stage == Stage.EQUALISE:
        return float(program.equalise_v + derating_v)
    stage_v = program.float_v if state.stage == Stage.FLOAT else program.absorption_v
    coolness = min(max((WARM_C - temperature_c) / (WARM_C - REFERENCE_C), 0.0), 1.0)
    headroom_v = coolness * (program.ceiling_v - program.absorption_v) + derating_v
    target_v = stage_v + min(state.increment_v, headroom_v)
    return float(min(target_v, program.absorption_v) if program.wary else target_v)


@jit
def _limit_current(program: Record, state: Record, temperature_c: float, soc: float) -> None:
    state.too_cold = temperature_c < program.charge_min_c + THERMAL_HYSTERESIS_K * state.too_cold
    state.too_hot = temperature_c > program.charge_max_c - THERMAL_HYSTERESIS_K * state.too_hot
    state.at_top = soc >= program.top_soc - WINDOW_HYSTERESIS * state.at_top
    barred = state.too_cold or state.too_hot or state.at_top
    coolness = (program.charge_max_c - DERATED_TO_K - temperature_c) / DERATING_K
    rate = min(program.max_charge_rate * min(max(coolness, LEAST_SHARE), 1.0), program.allowed_rate)
    state.target_rate = 0.0 if barred else rate


@jit
def _limit(state: Record, cell_v: float, c_rate: float) -> Limit:
    if state.too_cold:
        return Limit.COLD
    if state.too_hot:
        return Limit.HEAT
    if state.at_top:
        return Limit.WINDOW
    if cell_v >= state.target_v - AT_TARGET_V:
        return Limit.VOLTAGE
    return Limit.CURRENT if c_rate >= 0.97 * state.target_rate else Limit.SUPPLY
