"""Several chargers on one bus. Each sees the bank only through its own cable and voltmeter."""

import math
from collections.abc import Mapping

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import SimulatedCharger
from sunwarden.ontology.farm_file import Device
from sunwarden.simulator.channels import random_key, terminal_voltage
from sunwarden.simulator.regulator import misset_v, regulate, set_regulator

VOLTMETER_ERROR = 0.005  # of the nominal voltage
HALVINGS = 36
LEAST_V = 1e-3


def set_chargers(
    unit: Record, devices: list[Device], bank: Bank, settings: Mapping[str, float], seed: int
) -> None:
    """Fill a unit's CHARGER records. It has one even if no device controls it."""
    unit.charger_count = max(len(devices), 1)
    unit.chargers["rated_a"] = math.inf
    for charger, device in zip(unit.chargers, devices, strict=False):
        given = device.simulated or SimulatedCharger()
        draw = np.random.default_rng(random_key(seed, bank.id, device.id)).uniform(-1, 1)
        drawn_v = draw * VOLTMETER_ERROR * bank.nominal_v
        charger.offset_v = drawn_v if given.voltage_offset_v is None else given.voltage_offset_v
        charger.rated_a, charger.cable_ohm = device.rated_a or math.inf, given.cable_ohm
        set_regulator(charger.regulator, bank, settings)
        if given.absorption_hours:
            charger.regulator.absorption_hours = given.absorption_hours


@jit
def take_set_points(unit: Record, place: int, set_points: Record) -> None:
    """Hand set points to one charger, unless its link is down."""
    if not unit.faults.unreachable_chargers >> place & 1:
        unit.set_points = set_points
        unit.chargers[place].set_points = set_points


@jit
def aim_chargers(unit: Record, connected: bool) -> None:
    """Fix each charger's limits for the step: its set points, or else its own program."""
    for place in range(unit.charger_count):
        charger = unit.chargers[place]
        in_force = unit.time_s < charger.set_points.expires_s
        orders = charger.set_points if in_force else charger.regulator.program
        charger.holds_v = misset_v(unit, charger.regulator, orders.voltage_v) - charger.offset_v
        charger.most_a = min(max(orders.current_a, 0.0), charger.rated_a)
        if place == 0 and unit.faults.regulator_stuck:
            charger.holds_v, charger.most_a = math.inf, charger.rated_a
        if not connected or unit.faults.lost_chargers >> place & 1:
            charger.most_a = 0.0


@jit
def deliver(unit: Record, bank_v: float) -> float:
    """Work out each charger's current at this voltage of the bank. Returns their sum."""
    total_a = 0.0
    for place in range(unit.charger_count):
        charger = unit.chargers[place]
        root_v = math.sqrt(bank_v * bank_v + 4 * charger.cable_ohm * charger.supply_w)
        supplied_a = 2 * charger.supply_w / (bank_v + root_v)
        held_a = (charger.holds_v - bank_v) / charger.cable_ohm
        charger.current_a = max(min(supplied_a, held_a, charger.most_a), 0.0)
        total_a += charger.current_a
    return total_a


@jit
def _surplus_a(unit: Record, load_w: float, current_a: float) -> float:
    bank_v = max(unit.battery.idle_v + unit.battery.slope_ohm * current_a, LEAST_V)
    return float(deliver(unit, bank_v) - load_w / bank_v - current_a)


@jit
def shared_current(unit: Record, load_w: float, unaided_a: float, most_a: float) -> float:
    """The battery's current when all is in balance, given what it is without any charger."""
    battery = unit.battery
    low_a = max(unaided_a, -0.5 * battery.idle_v / battery.slope_ohm)
    if _surplus_a(unit, load_w, low_a) <= 1e-9:
        return unaided_a
    high_a = low_a + deliver(unit, max(battery.idle_v + battery.slope_ohm * low_a, LEAST_V))
    high_a = max(high_a, high_a - low_a)
    for _ in range(HALVINGS):
        middle_a = 0.5 * (low_a + high_a)
        if _surplus_a(unit, load_w, middle_a) > 0:
            low_a = middle_a
        else:
            high_a = middle_a
    return min(low_a, most_a)


@jit
def follow_battery(unit: Record, served_w: float, hours: float) -> None:
    """After the step, settle each charger's current and run its own program."""
    battery = unit.battery
    bank_v = max(battery.voltage_v, LEAST_V)
    offered_a = deliver(unit, bank_v)
    taken_a = max(battery.current_a + served_w / bank_v, 0.0)  # less if a BMS has opened
    for place in range(unit.charger_count):
        charger = unit.chargers[place]
        if offered_a > taken_a:
            charger.current_a *= taken_a / offered_a
        regulate(charger.regulator, terminal_voltage(unit, place), unit.enclosure.air_c, hours)
