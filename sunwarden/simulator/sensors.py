"""A battery's sensors, and which signals they give."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Sensors
from sunwarden.ontology.signals import (
    AMBIENT,
    CURRENT,
    INVERTER,
    MAX_BLOCKS,
    MIDPOINT,
    PLACES,
    TEMPERATURE,
    VOLTAGE,
    Quantity,
)
from sunwarden.simulator.battery import block_voltage
from sunwarden.simulator.channels import (
    FIRST_BLOCK,
    FIRST_CHARGER_A,
    FIRST_CHARGER_V,
    OF_AMBIENT,
    OF_CURRENT,
    OF_GLITCH,
    OF_INVERTER,
    OF_MIDPOINT,
    OF_TEMPERATURE,
    OF_VOLTAGE,
    bus_voltage,
    chance_of,
    measure,
    noise_of,
    random_key,
    terminal_voltage,
)
from sunwarden.simulator.chargers import LEAST_V
from sunwarden.simulator.extra_sensors import EXTRAS, OF_A_BMS, sense_extras, set_extras

# A good shunt monitor. Voltages are shares of the nominal voltage, and currents are C-rates.
VOLTAGE_NOISE, VOLTAGE_OFFSET = 0.0003, 0.001
CURRENT_NOISE, CURRENT_OFFSET, CURRENT_GAIN_ERROR = 0.0001, 0.0001, 0.004
TEMPERATURE_OFFSET_C = 0.5
RESET_C = 85.0  # what a DS18B20 gives after a loss of power

USUAL = (VOLTAGE, CURRENT, TEMPERATURE, AMBIENT, INVERTER, MIDPOINT)


def cannot_sense(quantity: Quantity, bank: Bank) -> str:
    """Why no simulated device can measure this of the bank. Empty if one can."""
    if PLACES[quantity] not in (*USUAL, *EXTRAS):
        return "the simulator has no model of it"
    if bank.chemistry.is_lead_acid:
        return "a simulated lead-acid bank has no BMS" if PLACES[quantity] in OF_A_BMS else ""
    return "only a lead-acid bank has one" if quantity is Quantity.DENSITY else ""


def set_sensors(sensors: Record, given: Sensors, bank: Bank, seed: int) -> None:
    """Fill a SENSORS record. An offset that is not given is drawn evenly within the usual bound."""
    sensors.key = random_key(seed, bank.id, "noise")
    draws = np.random.default_rng(random_key(seed, bank.id, "offsets")).uniform(-1, 1, 5)
    voltage, current, gain, temperature, ambient = draws
    sensors.voltage = (
        1.0,
        _or(given.voltage_offset_v, voltage * VOLTAGE_OFFSET * bank.nominal_v),
        _or(given.voltage_noise_v, VOLTAGE_NOISE * bank.nominal_v),
        given.voltage_resolution_v,
    )
    sensors.current = (
        1 + _or(given.current_gain_error, gain * CURRENT_GAIN_ERROR),
        _or(given.current_offset_a, current * CURRENT_OFFSET * bank.capacity_ah),
        _or(given.current_noise_a, CURRENT_NOISE * bank.capacity_ah),
        given.current_resolution_a,
    )
    for name, draw in (("temperature", temperature), ("ambient", ambient)):
        offset_c = _or(given.temperature_offset_c, draw * TEMPERATURE_OFFSET_C)
        sensors[name] = (1.0, offset_c, given.temperature_noise_c, given.temperature_resolution_c)
    sensors.block = (1.0, 0.0, given.block_noise_v, given.block_resolution_v)
    draws = np.random.default_rng(random_key(seed, bank.id, "blocks")).uniform(-1, 1, MAX_BLOCKS)
    sensors.block_bias_v = draws * given.block_offset_v
    draw = np.random.default_rng(random_key(seed, bank.id, "monitor")).uniform(-1, 1)
    set_extras(sensors.extras, bank, draw)


def _or(given: float | None, usual: float) -> float:
    return usual if given is None else given


@jit
def measure_terminals(unit: Record, time_s: float) -> tuple[float, float]:
    """The voltage and current, as the sensors would give them while they are not stuck."""
    sensors, faults = unit.sensors, unit.faults
    voltage_v, current_a = bus_voltage(unit), unit.battery.current_a
    if faults.shunt_bypass:
        current_a += faults.shunt_bypass * sensors.extras.load_w / max(voltage_v, LEAST_V)
    if faults.sensor_reversed:
        current_a = -current_a
    if faults.sensor_glitch:
        draw = chance_of(sensors.key, time_s, OF_GLITCH) / faults.sensor_glitch
        if draw < 0.25:  # the voltage drops to anything from half to nine tenths
            voltage_v *= 0.5 + 1.6 * draw
        elif draw < 1:  # the current leaps to 1 to 5 C, either way
            place = (draw - 0.625) / 0.375
            current_a = math.copysign(1 + 4 * abs(place), place) * unit.battery.size_ah
    return (
        measure(sensors.voltage, voltage_v, noise_of(sensors.key, time_s, OF_VOLTAGE)),
        measure(sensors.current, current_a, noise_of(sensors.key, time_s, OF_CURRENT)),
    )


@jit
def sense(unit: Record, time_s: float, reading: Record) -> None:
    """Fill a new or used READING with what a unit's sensors say. The unit is not changed."""
    sensors, values = unit.sensors, reading.values
    reading.time_s = time_s
    values[INVERTER] = values[MIDPOINT] = math.nan
    reading.details.block_count = 0
    _sense_equipment(unit, time_s, reading)
    if sensors.has_extras:
        sense_extras(unit, time_s, values)
    if unit.faults.sensor_dropout:
        values[VOLTAGE] = values[CURRENT] = math.nan
        values[TEMPERATURE] = values[AMBIENT] = math.nan
        return
    if unit.faults.sensor_stuck:
        values[VOLTAGE], values[CURRENT] = sensors.stuck_v, sensors.stuck_a
    else:
        values[VOLTAGE], values[CURRENT] = measure_terminals(unit, time_s)
    noise = noise_of(sensors.key, time_s, OF_TEMPERATURE)
    values[TEMPERATURE] = measure(sensors.temperature, unit.battery.temperature_c, noise)
    noise = noise_of(sensors.key, time_s, OF_AMBIENT)
    values[AMBIENT] = measure(sensors.ambient, unit.enclosure.air_c, noise)
    if unit.faults.voltmeter_lost:
        values[VOLTAGE] = math.nan
    if unit.faults.shunt_lost:
        values[CURRENT] = math.nan
    if unit.faults.thermometer_lost or unit.faults.thermometer_reset:
        values[TEMPERATURE] = math.nan if unit.faults.thermometer_lost else RESET_C
    if sensors.has_blocks or sensors.has_midpoint:
        _sense_string(unit, time_s, reading)


@jit
def _sense_string(unit: Record, time_s: float, reading: Record) -> None:
    sensors, battery, details = unit.sensors, unit.battery, reading.details
    details.block_count = battery.blocks if sensors.has_blocks else 0
    for block in range(details.block_count):
        biased_v = block_voltage(battery, block) + sensors.block_bias_v[block]
        noise = noise_of(sensors.key, time_s, FIRST_BLOCK + block)
        details.block_v[block] = measure(sensors.block, biased_v, noise)
    if sensors.has_midpoint:
        half_v = 0.0
        for block in range(battery.blocks // 2):
            half_v += block_voltage(battery, block)
        noise = noise_of(sensors.key, time_s, OF_MIDPOINT)
        reading.values[MIDPOINT] = measure(sensors.voltage, half_v, noise)


@jit
def _sense_equipment(unit: Record, time_s: float, reading: Record) -> None:
    """The inverter, engine and chargers measure for themselves, whatever ails the monitor."""
    sensors, details = unit.sensors, reading.details
    if unit.inverter.rated_w:
        noise = noise_of(sensors.key, time_s, OF_INVERTER)
        reading.values[INVERTER] = measure(sensors.ambient, unit.inverter.temperature_c, noise)
    details.generator_heard = unit.generator.power_w > 0
    details.generator_running = unit.generator.running
    details.charger_count = unit.charger_count if unit.charger_count > 1 else 0
    for place in range(details.charger_count):
        noise = noise_of(sensors.key, time_s, FIRST_CHARGER_V + place)
        unbiased_v = terminal_voltage(unit, place) - sensors.voltage.bias
        details.charger_v[place] = measure(sensors.voltage, unbiased_v, noise)
        noise = noise_of(sensors.key, time_s, FIRST_CHARGER_A + place)
        details.charger_a[place] = measure(sensors.current, unit.chargers[place].current_a, noise)
        if unit.faults.unreachable_chargers >> place & 1:
            details.charger_v[place] = details.charger_a[place] = math.nan
