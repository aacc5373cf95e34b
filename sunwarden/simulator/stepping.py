"""Moving the plant on in time."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records
from sunwarden.simulator.balancers import run_balancers
from sunwarden.simulator.battery import (
    DENSITY_OFFSET_V,
    LONGEST_STEP_S,
    state_of_charge,
    weakest_group,
)
from sunwarden.simulator.bus import bms_allows_charge, exchange
from sunwarden.simulator.channels import bus_voltage
from sunwarden.simulator.chargers import LEAST_V, aim_chargers, follow_battery
from sunwarden.simulator.environment import Environment
from sunwarden.simulator.faults import DARK_SPELL_LIGHT, runaway_rate, update_faults
from sunwarden.simulator.generator import run_engine, run_starter
from sunwarden.simulator.inverter import input_w, warm_inverter
from sunwarden.simulator.regulator import misset_v, regulate
from sunwarden.simulator.thermal import exchange_heat
from sunwarden.simulator.year import SLOTS, slot_at

SAME_VOLTAGE = 0.1  # as for `Zone.redirect_targets`, so that 12.8 V counts as 12


@jit
def advance(units: Records, environment: Environment, time_s: float, step_s: float) -> None:
    """Move every unit on from `time_s` by `step_s`. A step over five minutes is taken in parts."""
    pv = environment.pv_w
    parts = math.ceil(step_s / LONGEST_STEP_S)
    for part in range(parts):
        part_s = step_s / parts
        start_s = time_s + part * part_s
        slot, share = slot_at(start_s + part_s / 2 + environment.utc_offset_s)
        after = (slot + 1) % SLOTS
        outside_c = _between(environment.outside_c[slot], environment.outside_c[after], share)
        sun = _between(environment.sun[slot], environment.sun[after], share)
        for index in range(len(units)):
            units[index].truth.pv_w = 0.0
            for place in range(units[index].charger_count):
                units[index].chargers[place].supply_w = 0.0
        for index in range(len(units)):
            unit = units[index]
            redirected = unit.relays.redirect and _can_feed(units, index, unit.relays.redirect_to)
            receiver = units[unit.relays.redirect_to if redirected else index]
            for place in range(unit.charger_count):
                column, switched = unit.chargers[place].column, unit.chargers[place].switched_column
                pv_w = _between(pv[slot, column], pv[after, column], share)
                if switched and unit.relays.generation:
                    pv_w += _between(pv[slot, switched], pv[after, switched], share)
                receiver.chargers[0 if redirected else place].supply_w += pv_w * _light(unit)
                receiver.truth.pv_w += pv_w * _light(unit)
            unit.truth.load_w = environment.load_w[slot, index]
            unit.truth.optional_w = environment.optional_w[slot, index]
        for index in range(len(units)):
            _step(units[index], outside_c, sun, start_s, part_s)


@jit
def _can_feed(units: Records, giver: int, taker: int) -> bool:
    """An array is wired for one voltage, and its relay stays in place for any other."""
    if not 0 <= taker < len(units):
        return False
    one_v, other_v = units[giver].cut_outs.restart_v, units[taker].cut_outs.restart_v
    return bool(abs(one_v - other_v) <= SAME_VOLTAGE * max(one_v, other_v))


@jit
def _between(first: float, second: float, share: float) -> float:
    return first + (second - first) * share


@jit
def _light(unit: Record) -> float:
    return DARK_SPELL_LIGHT if unit.faults.dark_spell else 1.0


@jit
def _step(unit: Record, outside_c: float, sun: float, time_s: float, step_s: float) -> None:
    battery, relays, truth, inverter = unit.battery, unit.relays, unit.truth, unit.inverter
    hours = step_s / 3600
    unit.time_s = time_s
    in_force = time_s < unit.set_points.expires_s
    orders = unit.set_points if in_force else unit.regulator.program
    engine_w = run_engine(unit, step_s) if unit.generator.power_w else 0.0
    unit.chargers[unit.generator.charger].supply_w += engine_w
    if unit.balancer.most_a:
        run_balancers(unit, hours)
    battery.runaway_rate = runaway_rate(battery) if unit.faults.thermal_runaway else 0.0

    loaded = orders.load_on and not (relays.load_cutoff or relays.battery_isolator)
    # The regulator leaves the optional loads to a supervisor that is there, and has their relay.
    own_shed = unit.regulator.optional_shed and not (in_force and unit.has_optional_relay)
    shed_w = truth.optional_w if own_shed or relays.optional_load_cutoff else 0.0
    load_w = truth.load_w - shed_w if loaded else 0.0
    asked_w = input_w(inverter, load_w) if loaded and inverter.rated_w else load_w
    drawn_w = _run_bus(unit, orders, asked_w, hours)
    served_w = load_w if drawn_w == asked_w else load_w * drawn_w / asked_w
    truth.load_on = loaded and drawn_w == asked_w and not unit.cut_outs.discharge_blocked
    if inverter.rated_w:
        warm_inverter(inverter, drawn_w - served_w, unit.enclosure.air_c, hours)
        truth.inverter_loss_wh += (drawn_w - served_w) * hours

    exchange_heat(unit, outside_c, sun * _light(unit), hours)
    regulate(unit.regulator, bus_voltage(unit), battery.temperature_c, hours)
    if unit.starter.wired:
        run_starter(unit, hours)
    array_w = _meter_sources(
        truth, battery.current_a * battery.voltage_v + drawn_w, engine_w, hours
    )
    unit.sensors.extras.load_w, unit.sensors.extras.array_w = drawn_w, array_w
    _meter(truth, battery, served_w, hours)
    _meter_darkness(truth, served_w / load_w if load_w else 0.0, hours)
    unit.time_s = time_s + step_s
    if unit.time_s >= unit.faults.next_change_s:
        update_faults(unit)
    tell_truth(unit)


@jit
def _run_bus(unit: Record, orders: Record, load_w: float, hours: float) -> float:
    """Let the chargers do what they are told. Returns the watts that the loads drew."""
    connected = not (unit.relays.charger_cutoff or unit.relays.battery_isolator)
    several, charger = unit.charger_count > 1, unit.chargers[0]
    aim_v = misset_v(unit, unit.regulator, orders.voltage_v)
    limit_v, limit_a = aim_v, max(orders.current_a, 0.0)
    if several or unit.faults.regulator_stuck:
        limit_v = limit_a = math.inf
    if several:
        aim_chargers(unit, connected)
    rated_w = charger.rated_a * max(unit.battery.voltage_v, LEAST_V)
    supply_w = min(charger.supply_w, rated_w) if connected and not unit.faults.charger_lost else 0.0
    drawn_w = exchange(unit, supply_w, load_w, limit_v, limit_a, hours)
    if unit.cut_outs.bus_rises:
        kept_out = supply_w > 0 and unit.battery.current_a == 0 and not bms_allows_charge(unit)
        unit.cut_outs.risen_v = max(aim_v - unit.battery.voltage_v, 0.0) if kept_out else 0.0
    if several:
        follow_battery(unit, drawn_w, hours)
    return drawn_w


@jit
def _meter_sources(truth: Record, used_w: float, engine_w: float, hours: float) -> float:
    """The sun counts first, and the engine for the rest. Returns the watts of the sun."""
    fuelled_w = min(max(used_w - truth.pv_w, 0.0), engine_w)
    truth.pv_available_wh += truth.pv_w * hours
    array_w = max(used_w - fuelled_w, 0.0)
    truth.pv_used_wh += array_w * hours
    truth.generator_wh += fuelled_w * hours
    return float(array_w)


@jit
def _meter(truth: Record, battery: Record, served_w: float, hours: float) -> None:
    charge_ah = battery.current_a * hours
    energy_wh = charge_ah * battery.voltage_v
    truth.load_demanded_wh += truth.load_w * hours
    truth.load_unserved_wh += (truth.load_w - served_w) * hours
    truth.charged_ah += max(charge_ah, 0.0)
    truth.discharged_ah += max(-charge_ah, 0.0)
    truth.charged_wh += max(energy_wh, 0.0)
    truth.discharged_wh += max(-energy_wh, 0.0)


@jit
def _meter_darkness(truth: Record, served: float, hours: float) -> None:
    """`served` is the share of their demand that the connected loads got."""
    essential_w = truth.load_w - truth.optional_w
    if essential_w > 0 and served < 1:
        truth.essential_unserved_wh += essential_w * (1 - served) * hours
        truth.dark_hours += hours


@jit
def tell_truth(unit: Record) -> None:
    """Copy the battery's present state into the unit's TRUTH record."""
    battery, truth = unit.battery, unit.truth
    weakest = weakest_group(battery)
    truth.soc = state_of_charge(battery)
    truth.soh = weakest.soh * (1 - battery.lost_share)
    truth.loss = weakest.loss
    truth.loss.fault += weakest.soh * battery.lost_share
    truth.temperature_c = battery.temperature_c
    truth.enclosure_c = unit.enclosure.air_c
    truth.voltage_v = battery.voltage_v
    truth.current_a = battery.current_a
    density_kg_l = max(weakest.rest_v - DENSITY_OFFSET_V, 1.0)
    truth.density_kg_l = density_kg_l if battery.lead_acid else math.nan
