"""The electrical model of a string of cells, lead-acid or lithium.

A cell is a source, an ohmic resistance and an electrode surface in series. Three currents share
the surface's overvoltage: the main reaction, gassing, and the charging of its capacitance. From
these follow the taper and tail of a charge, and the slow fall of the voltage afterwards.

A step is implicit in the overvoltage, and is solved by Newton's method: `begin_step`; then
`linearise`, choose a current, and `refine`, until that has settled; then `end_step`.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.simulator.ageing import age
from sunwarden.simulator.state import REST_POINTS, REST_POINTS_PER_DEPTH

LONGEST_STEP_S = 300.0
SLOW_STEP_HOURS = 299.0 / 3600
MOST_ITERATIONS = 30
SETTLED_V = 0.004
LARGEST_RISE_V = 0.12  # in one iteration, because gassing is exponential
KINETIC_V = 0.03  # the discharge overvoltage at which the reaction's resistance has halved
SMALL_RATE = 0.002  # below this, diffusion is linear in the current
STEEPEST_KNEE = 400.0
HYSTERESIS_CHARGE = 0.03  # the charge that carries the hysteresis most of the way across
DENSITY_OFFSET_V = 0.845  # a lead-acid cell rests at about this plus its acid's density in kg/l
HOURS_PER_MONTH = 730.5
JOINT_HEAT_SHARE = 0.5  # goes down the post into the cells, and the rest into the cable


@jit
def rest_voltage(model: Record, group: Record) -> float:
    """A cell's voltage after a long rest."""
    place = (group.drawn * group.depth_per_drawn + group.bound_depth) * REST_POINTS_PER_DEPTH
    place = min(max(place, 0.0), REST_POINTS - 1.001)
    below = int(place)
    low_v: float = model.rest_v[below]
    high_v: float = model.rest_v[below + 1]
    return low_v + (high_v - low_v) * float(place - below)


@jit
def refresh(battery: Record) -> None:
    """Work out what depends on temperature and age, which change slowly."""
    model = battery.model
    warmth_k = battery.temperature_c - 25.0
    sluggish = math.exp(-0.022 * min(warmth_k, 25.0))
    lively = math.exp(0.06 * min(warmth_k, 50.0))
    below_best_k = min(warmth_k, 22.0)
    thermal_capacity = max(1 + model.capacity_per_k * below_best_k * (1 - below_best_k / 45), 0.15)
    for index in range(battery.group_count):
        group = battery.groups[index]
        worn = 1 + 5.0 * battery.life.resistance_rise * max(1 - group.soh, 0.0)
        group.reach = battery.reserve * group.soh * thermal_capacity
        # Lead-acid loses plate faster than acid, so its rest voltage shows only half of a fade.
        group.depth_per_drawn = 2 / (1 + group.soh) if battery.lead_acid else 1 / group.soh
        group.bound_depth = 0.5 * (group.loss.sulphation + group.sulphated)
        group.ohmic_ohm_ah = model.ohmic_ohm_ah * worn * (0.5 + 0.5 * sluggish)
        group.transfer_ohm_ah = model.transfer_ohm_ah * worn * sluggish
        group.acceptance_v_h = model.acceptance_v_h * worn * sluggish
        poisoned = lively * (1 + 0.6 * min(group.life_used, 2.0))
        above_v = rest_voltage(model, group) - model.gassing_v
        group.exchange_rate = (
            model.gassing_rate * poisoned * math.exp(model.gassing_per_v * above_v)
        )
        left = max(1 - group.drawn / (battery.reserve * group.soh), 0.0)
        group.leak_rate = model.self_discharge_per_month / HOURS_PER_MONTH * poisoned * left
        group.leak_rate += group.drift_rate * min(10 * left, 1.0)


@jit
def begin_step(battery: Record) -> None:
    """Fix each cell's source voltage and its resistance to discharge for this step."""
    model = battery.model
    for index in range(battery.group_count):
        group = battery.groups[index]
        root = group.recent_rate / math.sqrt(abs(group.recent_rate) + SMALL_RATE)
        strain = max(-root, 0.0)
        used = max(group.drawn, 0.0) * (1 + model.rate_loss * strain)
        knee = used / max(group.reach - used, used / STEEPEST_KNEE)
        group.rest_v = rest_voltage(model, group)
        sag_v = model.knee_v * knee * min(strain * 20, 1.0)
        group.source_v = group.rest_v + group.hysteresis_v + model.diffusion_v * root - sag_v
        group.discharge_ohm_ah = group.transfer_ohm_ah * (1 + 0.15 * knee)
        group.guess_v = group.surface_v


@jit
def _reaction(group: Record, hours: float) -> tuple[float, float]:
    """The main reaction's rate at the guessed overvoltage, and its slope."""
    over_v = group.guess_v
    if over_v < 0:
        conductance = 1 / group.discharge_ohm_ah
        boost = -over_v * (1 / KINETIC_V)
        return conductance * over_v * (1 + boost), conductance * (1 + 2 * boost)
    # Implicit in the room that is left, so that no step can fill more than that.
    room = max(group.drawn, 0.0)
    hindrance_v_h = group.transfer_ohm_ah * room + group.acceptance_v_h
    share = 1 / (hindrance_v_h + over_v * hours)
    return room * over_v * share, room * hindrance_v_h * share * share


@jit
def linearise(battery: Record, hours: float) -> None:
    """Reduce the string to a voltage and a resistance, about the guessed overvoltages."""
    model = battery.model
    storage = model.surface_ah_per_v / hours
    idle_v = slope_ohm_ah = 0.0
    least, most = -math.inf, math.inf
    for index in range(battery.group_count):
        group = battery.groups[index]
        rate, per_v = _reaction(group, hours)
        group.gas_rate = group.gas_per_v = 0.0
        if group.guess_v > 0:
            growth = math.exp(model.gassing_per_v * group.guess_v)
            group.gas_rate = group.exchange_rate * (growth - 1)
            group.gas_per_v = group.exchange_rate * growth * model.gassing_per_v
        group.gas_rate += battery.runaway_rate
        rate += group.gas_rate + storage * (group.guess_v - group.surface_v) - group.balance_rate
        group.slope_ohm_ah = 1 / (per_v + group.gas_per_v + storage)
        group.idle_v = group.guess_v - rate * group.slope_ohm_ah
        cell_v = group.source_v + group.idle_v + group.ohmic_ohm_ah * group.balance_rate
        cell_ohm_ah = group.ohmic_ohm_ah + group.slope_ohm_ah
        idle_v += group.cells * cell_v
        slope_ohm_ah += group.cells * cell_ohm_ah
        if group.cells:
            conductance = 1 / cell_ohm_ah
            least = max(least, (model.lowest_v - cell_v) * conductance)
            most = min(most, (model.highest_v - cell_v) * conductance)
    battery.idle_v = idle_v
    battery.slope_ohm = slope_ohm_ah / battery.size_ah + battery.joint_ohm
    battery.least_a = min(least, 0.0) * battery.size_ah
    battery.most_a = max(most, 0.0) * battery.size_ah


@jit
def refine(battery: Record, current_a: float) -> bool:
    """Move the guesses to where this current puts them. Returns whether they were there."""
    rate = current_a / battery.size_ah
    settled = True
    for index in range(battery.group_count):
        group = battery.groups[index]
        guess_v = group.guess_v
        over_v = group.idle_v + group.slope_ohm_ah * rate
        if over_v * guess_v < 0:  # stop just past the corner between charge and discharge
            group.guess_v = math.copysign(1e-9, over_v)
            settled = False
        elif abs(over_v - guess_v) > SETTLED_V:
            group.guess_v = min(over_v, guess_v + LARGEST_RISE_V)
            settled = False
    return settled


@jit
def end_step(battery: Record, current_a: float, hours: float) -> None:
    """Pass the current, and account for all of its charge and heat."""
    model = battery.model
    rate = current_a / battery.size_ah
    blend = hours / (model.diffusion_hours + 0.5 * hours)
    vented_v = 0.0 if battery.runaway_rate else model.vented_v
    heat = 0.0
    for index in range(battery.group_count):
        group = battery.groups[index]
        over_v = group.idle_v + group.slope_ohm_ah * rate
        gas = max(group.gas_rate + group.gas_per_v * (over_v - group.guess_v), 0.0) * hours
        own_rate = rate + group.balance_rate
        stored = own_rate * hours - gas - model.surface_ah_per_v * (over_v - group.surface_v)
        leak = group.leak_rate * hours
        group.surface_v = over_v
        group.cell_v = group.source_v + over_v + group.ohmic_ohm_ah * own_rate
        group.drawn += leak - stored
        group.gassed += gas
        group.leaked += leak
        group.cycled += max(-stored, 0.0)
        group.recent_rate += (stored / hours - group.recent_rate) * blend
        crossing = min(abs(stored) * (1 / HYSTERESIS_CHARGE), 1.0)
        side_v = math.copysign(model.hysteresis_v, stored)
        group.hysteresis_v += (side_v - group.hysteresis_v) * crossing
        heat += group.cells * (
            stored * (group.cell_v - group.rest_v + model.reversible_heat_v)
            + gas * (group.cell_v - vented_v)
        )
    battery.current_a = current_a
    battery.voltage_v = max(battery.idle_v + battery.slope_ohm * current_a, 0.0)
    joint_w = JOINT_HEAT_SHARE * battery.joint_ohm * current_a * current_a
    battery.heat_w = heat * battery.size_ah / hours + joint_w
    battery.unaged_hours += hours
    if battery.unaged_hours >= SLOW_STEP_HOURS:
        age(battery, battery.unaged_hours)
        refresh(battery)
        battery.unaged_hours = 0.0


@jit
def pass_current(battery: Record, current_a: float, seconds: float) -> None:
    """Force a current through the string, as a test bench does, whatever the voltage."""
    steps = max(math.ceil(seconds / LONGEST_STEP_S), 1)
    hours = max(seconds, 1e-3) / steps / 3600
    for _ in range(steps):
        begin_step(battery)
        for _ in range(MOST_ITERATIONS):
            linearise(battery, hours)
            if refine(battery, current_a):
                break
        end_step(battery, current_a, hours)


@jit
def weakest_group(battery: Record) -> Record:
    """The working blocks with the least capacity."""
    weakest = battery.group_count - 1
    for index in range(weakest):
        if battery.groups[index].cells and battery.groups[index].soh < battery.groups[weakest].soh:
            weakest = index
    return battery.groups[weakest]


@jit
def state_of_charge(battery: Record) -> float:
    """The charge that the string can still give, over that of its weakest block when full."""
    left = capacity = math.inf
    for index in range(battery.group_count):
        group = battery.groups[index]
        if group.cells:
            capacity = min(capacity, group.soh * battery.rating)
            left = min(left, group.soh * battery.rating - group.drawn)
    return min(max(left / capacity, 0.0), 1.0)


@jit
def block_voltage(battery: Record, block: int) -> float:
    """One block's voltage. The last group stands for all the blocks from its place on."""
    cells = battery.cells_per_block - (battery.shorted_cells if block == 0 else 0)
    return float(max(cells * battery.groups[min(block, battery.group_count - 1)].cell_v, 0.0))


def block_socs(battery: Record) -> list[float]:
    """Each block's true state of charge."""
    groups = (battery.groups[min(b, battery.group_count - 1)] for b in range(battery.blocks))
    return [max(1 - float(g["drawn"] / (g["soh"] * battery.rating)), 0.0) for g in groups]
