"""What a sensor makes of a true value: gain error, offset, noise and resolution."""

import hashlib
import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.signals import MAX_CHARGERS

# Each sensor's stream of noise. A seed gives the same run only while these stay as they are.
OF_VOLTAGE, OF_CURRENT, OF_TEMPERATURE, OF_AMBIENT, OF_INVERTER, OF_MIDPOINT, FIRST_BLOCK = range(7)
FIRST_CHARGER_V = FIRST_BLOCK + 26  # blocks past the 26th share their streams with chargers
FIRST_CHARGER_A = FIRST_CHARGER_V + MAX_CHARGERS
FIRST_EXTRA = FIRST_CHARGER_A + MAX_CHARGERS
OF_GLITCH = FIRST_EXTRA + 16


def random_key(seed: int, *names: str) -> int:
    """64 bits that depend only on the seed and the names, so that parts draw independently."""
    return int.from_bytes(hashlib.sha256(repr((int(seed), names)).encode()).digest()[:8])


@jit
def _hash(key: np.uint64, time_s: float, stream: int) -> np.uint64:
    """SplitMix64."""
    bits = key + np.uint64(int(time_s * 1000) * 4 + stream) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@jit
def chance_of(key: np.uint64, time_s: float, stream: int) -> float:
    """A number drawn evenly from 0 to 1."""
    return int(np.int64(_hash(key, time_s, stream) >> np.uint64(11))) / 2**53


@jit
def noise_of(key: np.uint64, time_s: float, stream: int) -> float:
    """Nearly normal noise of unit variance: four 16-bit fields of a hash, summed."""
    bits, total = _hash(key, time_s, stream), 0
    for shift in (0, 16, 32, 48):
        total += int(np.int64(bits >> np.uint64(shift))) & 0xFFFF
    return (total - 2 * 0xFFFF) * (math.sqrt(3) / 0x10000)


@jit
def bus_voltage(unit: Record) -> float:
    """What voltmeters see: the bank's voltage, unless an open BMS stands between."""
    return float(unit.battery.voltage_v + unit.cut_outs.risen_v)


@jit
def terminal_voltage(unit: Record, place: int) -> float:
    """What one of several chargers takes the bank's voltage to be."""
    charger = unit.chargers[place]
    return float(bus_voltage(unit) + charger.cable_ohm * charger.current_a + charger.offset_v)


@jit
def measure(channel: Record, true: float, noise: float) -> float:
    value = true * channel.gain + channel.bias + channel.noise * noise
    steps_per_unit = 1 / channel.resolution
    return float(np.rint(value * steps_per_unit) / steps_per_unit)
