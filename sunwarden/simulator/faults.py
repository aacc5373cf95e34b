"""Faults on a schedule: when each is active, and what it does to a string at its start and end."""

import math
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.equipment import FaultKind
from sunwarden.simulator.ageing import update_health
from sunwarden.simulator.battery import refresh
from sunwarden.simulator.sensors import measure_terminals
from sunwarden.simulator.state import MAX_FAULTS

USUAL_DAYS = {
    FaultKind.OVERHEAT: 1.0,
    FaultKind.REGULATOR_STUCK: 5.0,
    FaultKind.WEAK_BATTERY: math.inf,
    FaultKind.SHORTED_CELL: math.inf,
    FaultKind.SENSOR_STUCK: 2.0,
    FaultKind.SENSOR_DROPOUT: 1.0,
    FaultKind.CHARGER_LOST: 10.0,
    FaultKind.DARK_SPELL: 14.0,
    FaultKind.COLD_SNAP: 3.0,
    FaultKind.THERMAL_RUNAWAY: 3.0,
    FaultKind.CHARGER_UNREACHABLE: 1.0,
    FaultKind.START_FAILURE: 2.0,
    FaultKind.VOLTMETER_LOST: 7.0,
    FaultKind.SHUNT_LOST: 7.0,
    FaultKind.THERMOMETER_LOST: 7.0,
    FaultKind.THERMOMETER_RESET: 0.05,
}
DARK_SPELL_LIGHT = 0.04
RUNAWAY_RATE = 0.04  # at 25 °C
MOST_RUNAWAY_RATE = 0.3
RUNAWAY_PER_K = 0.07
EVERY_CHARGER = -1

_BIT = {kind: 1 << place for place, kind in enumerate(FaultKind)}
_OVERHEAT = _BIT[FaultKind.OVERHEAT]
_REGULATOR_STUCK = _BIT[FaultKind.REGULATOR_STUCK]
_WEAK_BATTERY = _BIT[FaultKind.WEAK_BATTERY]
_SHORTED_CELL = _BIT[FaultKind.SHORTED_CELL]
_SENSOR_STUCK = _BIT[FaultKind.SENSOR_STUCK]
_SENSOR_DROPOUT = _BIT[FaultKind.SENSOR_DROPOUT]
_CHARGER_LOST = _BIT[FaultKind.CHARGER_LOST]
_DARK_SPELL = _BIT[FaultKind.DARK_SPELL]
_COLD_SNAP = _BIT[FaultKind.COLD_SNAP]
_THERMAL_RUNAWAY = _BIT[FaultKind.THERMAL_RUNAWAY]
_CHARGER_UNREACHABLE = _BIT[FaultKind.CHARGER_UNREACHABLE]
_START_FAILURE = _BIT[FaultKind.START_FAILURE]
_VOLTMETER_LOST = _BIT[FaultKind.VOLTMETER_LOST]
_SHUNT_LOST = _BIT[FaultKind.SHUNT_LOST]
_THERMOMETER_LOST = _BIT[FaultKind.THERMOMETER_LOST]
_THERMOMETER_RESET = _BIT[FaultKind.THERMOMETER_RESET]


class ScheduledFault(NamedTuple):
    """A fault with its battery and times settled. `end_s` is infinite for lasting damage."""

    battery: str
    kind: FaultKind
    start_s: float
    end_s: float
    charger: int | None = None  # its place; None for all of them


def schedule(unit: Record, fault: ScheduledFault) -> bool:
    """Enter a fault in a unit's schedule. Returns False if that is full of faults not yet over."""
    for window in unit.faults.windows:
        if not window["kind"] or window["end_s"] <= unit.time_s:
            window["kind"] = _BIT[fault.kind]
            window["start_s"], window["end_s"] = fault.start_s, fault.end_s
            window["chargers"] = EVERY_CHARGER if fault.charger is None else 1 << fault.charger
            split_off_block(unit.battery, fault.kind)
            update_faults(unit)
            return True
    return False


def split_off_block(battery: Record, kind: FaultKind) -> None:
    """Give the first block a state of its own, if this kind of fault is to strike it alone."""
    strikes_a_block = kind in (FaultKind.WEAK_BATTERY, FaultKind.SHORTED_CELL)
    if strikes_a_block and battery.group_count == 1 and battery.cells_per_block < battery.cells:
        battery.groups[1] = battery.groups[0]
        battery.groups["cells"][:2] = (
            battery.cells_per_block,
            battery.cells - battery.cells_per_block,
        )
        battery.group_count = 2


@jit
def update_faults(unit: Record) -> None:
    """Start and end faults as the schedule says for the unit's present time."""
    faults = unit.faults
    active = faults.lost_chargers = faults.unreachable_chargers = 0
    faults.next_change_s = math.inf
    for index in range(MAX_FAULTS):
        window = faults.windows[index]
        if window.kind and unit.time_s < window.end_s:
            begun = unit.time_s >= window.start_s
            active |= window.kind if begun else 0
            if begun and window.kind == _CHARGER_LOST:
                faults.lost_chargers |= window.chargers
            if begun and window.kind == _CHARGER_UNREACHABLE:
                faults.unreachable_chargers |= window.chargers
            change_s = window.end_s if begun else window.start_s
            faults.next_change_s = min(faults.next_change_s, change_s)

    if not faults.sensor_stuck:
        unit.sensors.stuck_v, unit.sensors.stuck_a = measure_terminals(unit, unit.time_s)
    faults.overheat = active & _OVERHEAT != 0
    faults.regulator_stuck = active & _REGULATOR_STUCK != 0
    faults.weak_battery = active & _WEAK_BATTERY != 0
    faults.shorted_cell = active & _SHORTED_CELL != 0
    faults.sensor_stuck = active & _SENSOR_STUCK != 0
    faults.sensor_dropout = active & _SENSOR_DROPOUT != 0
    faults.charger_lost = active & _CHARGER_LOST != 0
    faults.dark_spell = active & _DARK_SPELL != 0
    faults.cold_snap = active & _COLD_SNAP != 0
    faults.thermal_runaway = active & _THERMAL_RUNAWAY != 0
    faults.charger_unreachable = active & _CHARGER_UNREACHABLE != 0
    faults.start_failure = active & _START_FAILURE != 0
    faults.voltmeter_lost = active & _VOLTMETER_LOST != 0
    faults.shunt_lost = active & _SHUNT_LOST != 0
    faults.thermometer_lost = active & _THERMOMETER_LOST != 0
    faults.thermometer_reset = active & _THERMOMETER_RESET != 0
    _damage_first_block(unit.battery, faults.weak_battery, faults.shorted_cell)


@jit
def runaway_rate(battery: Record) -> float:
    """A side current that doubles every 10 K, for as long as a charger feeds the battery."""
    if battery.current_a <= 0:
        return 0.0
    growth = math.exp(RUNAWAY_PER_K * (battery.temperature_c - 25.0))
    return min(RUNAWAY_RATE * growth, MOST_RUNAWAY_RATE)


@jit
def _damage_first_block(battery: Record, weak: bool, shorted: bool) -> None:
    block = battery.groups[0]
    block.cells += battery.shorted_cells - int(shorted)
    battery.shorted_cells = int(shorted)
    if weak != block.weak:
        before = block.soh
        block.weak = weak
        update_health(block)
        block.drawn *= block.soh / before  # the lost plate takes its share of the charge with it
        refresh(battery)
