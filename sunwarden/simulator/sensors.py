"""A battery's sensors: gain error, offset, noise and resolution."""

import hashlib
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
    MAX_CHARGERS,
    MIDPOINT,
    TEMPERATURE,
    VOLTAGE,
)
from sunwarden.simulator.battery import block_voltage

# A good shunt monitor. Voltages are shares of the nominal voltage, and currents are C-rates.
VOLTAGE_NOISE, VOLTAGE_OFFSET = 0.0003, 0.001
CURRENT_NOISE, CURRENT_OFFSET, CURRENT_GAIN_ERROR = 0.0001, 0.0001, 0.004
TEMPERATURE_OFFSET_C = 0.5

# Each sensor's stream of noise. A seed gives the same run only while these stay as they are.
OF_VOLTAGE, OF_CURRENT, OF_TEMPERATURE, OF_AMBIENT, OF_INVERTER, OF_MIDPOINT, FIRST_BLOCK = range(7)
FIRST_CHARGER_V = FIRST_BLOCK + MAX_BLOCKS
FIRST_CHARGER_A = FIRST_CHARGER_V + MAX_CHARGERS


def random_key(seed: int, *names: str) -> int:
    """64 bits that depend only on the seed and the names, so that parts draw independently."""
    return int.from_bytes(hashlib.sha256(repr((int(seed), names)).encode()).digest()[:8])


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


def _or(given: float | None, usual: float) -> float:
    return usual if given is None else given


@jit
def _noise(key: np.uint64, time_s: float, channel: int) -> float:
    """Nearly normal noise of unit variance: four 16-bit fields of a SplitMix64 hash, summed."""
    bits = key + np.uint64(int(time_s * 1000) * 4 + channel) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    total = 0
    for shift in (0, 16, 32, 48):
        total += int(np.int64(bits >> np.uint64(shift))) & 0xFFFF
    return (total - 2 * 0xFFFF) * (math.sqrt(3) / 0x10000)


@jit
def _measure(channel: Record, true: float, noise: float) -> float:
    value = true * channel.gain + channel.bias + channel.noise * noise
    steps_per_unit = 1 / channel.resolution
    return float(np.rint(value * steps_per_unit) / steps_per_unit)


@jit
def measure_terminals(unit: Record, time_s: float) -> tuple[float, float]:
    """The voltage and current, as working sensors would give them."""
    sensors, battery = unit.sensors, unit.battery
    return (
        _measure(sensors.voltage, battery.voltage_v, _noise(sensors.key, time_s, OF_VOLTAGE)),
        _measure(sensors.current, battery.current_a, _noise(sensors.key, time_s, OF_CURRENT)),
    )


@jit
def sense(unit: Record, time_s: float, reading: Record) -> None:
    """Fill a new or used READING with what a unit's sensors say. The unit is not changed."""
    sensors, values = unit.sensors, reading.values
    reading.time_s = time_s
    values[INVERTER] = values[MIDPOINT] = math.nan
    reading.details.block_count = 0
    _sense_equipment(unit, time_s, reading)
    if unit.faults.sensor_dropout:
        values[VOLTAGE] = values[CURRENT] = math.nan
        values[TEMPERATURE] = values[AMBIENT] = math.nan
        return
    if unit.faults.sensor_stuck:
        values[VOLTAGE], values[CURRENT] = sensors.stuck_v, sensors.stuck_a
    else:
        values[VOLTAGE], values[CURRENT] = measure_terminals(unit, time_s)
    noise = _noise(sensors.key, time_s, OF_TEMPERATURE)
    values[TEMPERATURE] = _measure(sensors.temperature, unit.battery.temperature_c, noise)
    noise = _noise(sensors.key, time_s, OF_AMBIENT)
    values[AMBIENT] = _measure(sensors.ambient, unit.enclosure.air_c, noise)
    if sensors.has_blocks or sensors.has_midpoint:
        _sense_string(unit, time_s, reading)


@jit
def _sense_string(unit: Record, time_s: float, reading: Record) -> None:
    sensors, battery, details = unit.sensors, unit.battery, reading.details
    details.block_count = battery.blocks if sensors.has_blocks else 0
    for block in range(details.block_count):
        biased_v = block_voltage(battery, block) + sensors.block_bias_v[block]
        noise = _noise(sensors.key, time_s, FIRST_BLOCK + block)
        details.block_v[block] = _measure(sensors.block, biased_v, noise)
    if sensors.has_midpoint:
        half_v = 0.0
        for block in range(battery.blocks // 2):
            half_v += block_voltage(battery, block)
        noise = _noise(sensors.key, time_s, OF_MIDPOINT)
        reading.values[MIDPOINT] = _measure(sensors.voltage, half_v, noise)


@jit
def terminal_voltage(unit: Record, place: int) -> float:
    """What one of several chargers takes the bank's voltage to be."""
    charger = unit.chargers[place]
    return float(unit.battery.voltage_v + charger.cable_ohm * charger.current_a + charger.offset_v)


@jit
def _sense_equipment(unit: Record, time_s: float, reading: Record) -> None:
    """The inverter, engine and chargers measure for themselves, whatever ails the monitor."""
    sensors, details = unit.sensors, reading.details
    if unit.inverter.rated_w:
        noise = _noise(sensors.key, time_s, OF_INVERTER)
        reading.values[INVERTER] = _measure(sensors.ambient, unit.inverter.temperature_c, noise)
    details.generator_heard = unit.generator.power_w > 0
    details.generator_running = unit.generator.running
    details.charger_count = unit.charger_count if unit.charger_count > 1 else 0
    for place in range(details.charger_count):
        noise = _noise(sensors.key, time_s, FIRST_CHARGER_V + place)
        unbiased_v = terminal_voltage(unit, place) - sensors.voltage.bias
        details.charger_v[place] = _measure(sensors.voltage, unbiased_v, noise)
        noise = _noise(sensors.key, time_s, FIRST_CHARGER_A + place)
        details.charger_a[place] = _measure(sensors.current, unit.chargers[place].current_a, noise)
        if unit.faults.unreachable_chargers >> place & 1:
            details.charger_v[place] = details.charger_a[place] = math.nan
