"""Faults on a schedule: when each is active, and how large it is."""

import math
from typing import NamedTuple

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.fault_sizes import SIZES
from sunwarden.simulator.channels import random_key
from sunwarden.simulator.damage import damage, renew, split_off_block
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
    FaultKind.SENSOR_REVERSED: math.inf,
} | dict.fromkeys(SIZES, math.inf)
DARK_SPELL_LIGHT = 0.04
RUNAWAY_RATE = 0.04  # at 25 °C
MOST_RUNAWAY_RATE = 0.3
RUNAWAY_PER_K = 0.07
EVERY_CHARGER = -1
GROWTH_STEP_S = 3600.0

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
_SULPHATION = _BIT[FaultKind.SULPHATION]
_BAD_JOINT = _BIT[FaultKind.BAD_JOINT]
_LOST_STRING = _BIT[FaultKind.LOST_STRING]
_CELL_DRIFT = _BIT[FaultKind.CELL_DRIFT]
_BANK_REPLACED = _BIT[FaultKind.BANK_REPLACED]
_SHUNT_BYPASS = _BIT[FaultKind.SHUNT_BYPASS]
_SENSOR_GLITCH = _BIT[FaultKind.SENSOR_GLITCH]
_SENSOR_REVERSED = _BIT[FaultKind.SENSOR_REVERSED]
_MONITOR_STUCK = _BIT[FaultKind.MONITOR_STUCK]
_MONITOR_COLLAPSE = _BIT[FaultKind.MONITOR_COLLAPSE]
_CHARGER_HIGH = _BIT[FaultKind.CHARGER_HIGH]
_CHARGER_LOW = _BIT[FaultKind.CHARGER_LOW]
_CHARGER_SHORT = _BIT[FaultKind.CHARGER_SHORT]
_OF_THE_BANK = _WEAK_BATTERY | _SHORTED_CELL | _THERMAL_RUNAWAY | _SULPHATION | _BAD_JOINT
_OF_THE_BANK |= _LOST_STRING | _CELL_DRIFT | _BANK_REPLACED


class ScheduledFault(NamedTuple):
    """A fault with its battery and times settled. `end_s` is infinite for lasting damage."""

    battery: str
    kind: FaultKind
    start_s: float
    end_s: float
    charger: int | None = None  # its place; None for all of them
    size: float | None = None
    grow_s: float = 0.0


def draw_size(kind: FaultKind, bank: Bank, strings: int | None, seed: int) -> float:
    """A usual size, which depends only on the seed, the battery and the kind."""
    size, random = SIZES[kind], np.random.default_rng(random_key(seed, bank.id, kind.value))
    low, high = size.usual if bank.chemistry.is_lead_acid else size.usual_lithium or size.usual
    if kind is FaultKind.LOST_STRING:
        return 1 / (strings or int(random.integers(int(low), int(high), endpoint=True)))
    scale = bank.nominal_v / bank.capacity_ah if kind is FaultKind.BAD_JOINT else 1.0
    return float(random.uniform(low, high)) * scale


def schedule(unit: Record, fault: ScheduledFault) -> bool:
    """Enter a fault in a unit's schedule. Returns False if that is full of faults not yet over."""
    for window in unit.faults.windows:
        if not window["kind"] or window["end_s"] <= unit.time_s:
            window["kind"] = _BIT[fault.kind]
            window["start_s"], window["end_s"] = fault.start_s, fault.end_s
            window["chargers"] = EVERY_CHARGER if fault.charger is None else 1 << fault.charger
            window["full_size"], window["grow_s"] = fault.size or 0.0, fault.grow_s
            split_off_block(unit.battery, fault.kind)
            update_faults(unit)
            return True
    return False


@jit
def update_faults(unit: Record) -> None:
    """Start and end faults as the schedule says for the unit's present time."""
    faults = unit.faults
    faults.bank_replaced = _size(unit, _BANK_REPLACED)
    if faults.bank_replaced:
        _replace(unit, faults.bank_replaced)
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
            if begun and unit.time_s < window.start_s + window.grow_s:
                change_s = min(change_s, unit.time_s + GROWTH_STEP_S)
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
    faults.sensor_reversed = active & _SENSOR_REVERSED != 0
    faults.sulphation = _size(unit, _SULPHATION)
    faults.bad_joint = _size(unit, _BAD_JOINT)
    faults.lost_string = _size(unit, _LOST_STRING)
    faults.cell_drift = _size(unit, _CELL_DRIFT)
    faults.shunt_bypass = _size(unit, _SHUNT_BYPASS)
    faults.sensor_glitch = _size(unit, _SENSOR_GLITCH)
    faults.monitor_stuck = _size(unit, _MONITOR_STUCK)
    faults.monitor_collapse = _size(unit, _MONITOR_COLLAPSE)
    faults.charger_high = _size(unit, _CHARGER_HIGH)
    faults.charger_low = _size(unit, _CHARGER_LOW)
    faults.charger_short = _size(unit, _CHARGER_SHORT)
    damage(unit.battery, faults)


@jit
def _size(unit: Record, kind: int) -> float:
    """The present size of a kind of fault: of several, the largest; of none, 0."""
    size = 0.0
    for index in range(MAX_FAULTS):
        window = unit.faults.windows[index]
        if window.kind == kind and window.start_s <= unit.time_s < window.end_s:
            age_s = unit.time_s - window.start_s
            grown = window.full_size * (age_s / window.grow_s if age_s < window.grow_s else 1.0)
            size = grown if abs(grown) > abs(size) else size
    return size


@jit
def _replace(unit: Record, soh: float) -> None:
    """The old bank takes its faults with it."""
    renew(unit.battery, soh)
    for index in range(MAX_FAULTS):
        window = unit.faults.windows[index]
        if window.kind & _OF_THE_BANK and window.start_s <= unit.time_s:
            window.end_s = min(window.end_s, unit.time_s)


def replace_bank(unit: Record) -> None:
    """Put in a new bank of the same make."""
    _replace(unit, float(unit.battery.life.first_soh))
    update_faults(unit)


@jit
def runaway_rate(battery: Record) -> float:
    """A side current that doubles every 10 K, for as long as a charger feeds the battery."""
    if battery.current_a <= 0:
        return 0.0
    growth = math.exp(RUNAWAY_PER_K * (battery.temperature_c - 25.0))
    return min(RUNAWAY_RATE * growth, MOST_RUNAWAY_RATE)
