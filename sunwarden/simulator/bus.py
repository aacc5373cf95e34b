"""The DC bus, where charger, loads and battery meet, and the cut-outs that nobody commands."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Bms
from sunwarden.simulator.battery import MOST_ITERATIONS, begin_step, end_step, linearise, refine
from sunwarden.simulator.chargers import LEAST_V, deliver, shared_current

RETRY_S = 600.0
BMS_MAX_C = 65.0
BMS_RELEASE_V = 3.45
BMS_FULL, BMS_NOT_FULL = 0.002, 0.03  # the charge missing from its fullest cell


def set_cut_outs(cut_outs: Record, bank: Bank, bms: Bms) -> None:
    """Fill a CUT_OUTS record: loads drop out at the profile's least voltage."""
    cut_outs.dropout_v = bank.profile.limits.min_v * bank.cells
    cut_outs.restart_v = bank.nominal_v
    for name, value in bms:
        cut_outs[name] = value


@jit
def _current_at(battery: Record, power_w: float) -> float:
    """The current that carries this power into the battery; -inf if it cannot give so much."""
    if power_w == 0:
        return 0.0
    square = battery.idle_v * battery.idle_v + 4 * battery.slope_ohm * power_w
    if square < 0 or (battery.idle_v <= 0 and power_w < 0):
        return -math.inf
    return float(2 * power_w / (battery.idle_v + math.sqrt(square)))


@jit
def _operating_current(
    battery: Record, pv_w: float, load_w: float, limit_v: float, limit_a: float
) -> float:
    """The most current that the array and both limits allow. A charger cannot sink power."""
    current_a = _current_at(battery, pv_w - load_w)
    allowed_a = min((limit_v - battery.idle_v) / battery.slope_ohm, limit_a, battery.most_a)
    if allowed_a >= current_a:
        return current_a
    return float(allowed_a if allowed_a >= 0 else max(allowed_a, _current_at(battery, -load_w)))


@jit
def bms_allows_charge(unit: Record) -> bool:
    battery, cut_outs = unit.battery, unit.cut_outs
    fit = cut_outs.charge_min_c <= battery.temperature_c <= BMS_MAX_C
    return bool(battery.lead_acid or (fit and not (cut_outs.charge_blocked or cut_outs.full)))


@jit
def bms_allows_discharge(unit: Record) -> bool:
    """A lead-acid bank has no BMS, but its loads drop out likewise."""
    battery = unit.battery
    fit = battery.temperature_c <= BMS_MAX_C and not battery.shorted_cells
    return bool((battery.lead_acid or fit) and not unit.cut_outs.discharge_blocked)


@jit
def exchange(
    unit: Record, pv_w: float, load_w: float, limit_v: float, limit_a: float, hours: float
) -> float:
    """Run the bus for a step, within the charger's limits. Returns the watts that the loads got."""
    battery, cut_outs = unit.battery, unit.cut_outs
    _release_cut_outs(unit)
    if not bms_allows_discharge(unit):
        load_w = 0.0
    if not bms_allows_charge(unit):
        limit_a = 0.0

    begin_step(battery)
    wanted_a = current_a = 0.0
    for _ in range(MOST_ITERATIONS):
        linearise(battery, hours)
        if unit.charger_count > 1:
            most_a = min(limit_a, battery.most_a)
            wanted_a = shared_current(unit, load_w, _current_at(battery, -load_w), most_a)
        else:
            wanted_a = _operating_current(battery, pv_w, load_w, limit_v, limit_a)
        dropout_a = min((cut_outs.dropout_v - battery.idle_v) / battery.slope_ohm, 0.0)
        current_a = max(wanted_a, dropout_a, battery.least_a)
        if refine(battery, current_a):
            break
    end_step(battery, current_a, hours)

    if not battery.lead_acid and current_a > 0 and current_a >= battery.most_a:
        cut_outs.charge_blocked = True
    if current_a > wanted_a:
        cut_outs.discharge_blocked = True
        cut_outs.retry_s = unit.time_s + RETRY_S
        if unit.charger_count > 1:
            pv_w = battery.voltage_v * deliver(unit, max(battery.voltage_v, LEAST_V))
        return float(min(pv_w - battery.voltage_v * current_a, load_w))
    return load_w


@jit
def _release_cut_outs(unit: Record) -> None:
    battery, cut_outs = unit.battery, unit.cut_outs
    if cut_outs.discharge_blocked and unit.time_s >= cut_outs.retry_s:
        cut_outs.discharge_blocked = battery.voltage_v < cut_outs.restart_v
    if cut_outs.charge_blocked:
        highest_v = 0.0
        for index in range(battery.group_count):
            if battery.groups[index].cells:
                highest_v = max(highest_v, battery.groups[index].cell_v)
        cut_outs.charge_blocked = highest_v > BMS_RELEASE_V
    if cut_outs.opens_when_full:
        missing = math.inf
        for index in range(battery.group_count):
            missing = min(missing, battery.groups[index].drawn)
        cut_outs.full = missing < (BMS_NOT_FULL if cut_outs.full else BMS_FULL)
