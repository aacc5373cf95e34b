"""What a sound bank of its kind does, and a reading in the terms that every symptom uses."""

import math
from typing import NamedTuple

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.ontology.bank import Bank

CURVE_POINTS = 51
IDLE_RATE = 0.002  # a smaller current may be only the sensor's offset
EXCHANGE_RATE = 0.01  # above about this, the reaction's overvoltage turns logarithmic
CLIMATES = 5
COLDEST_CLIMATE_C, CLIMATE_K = 3.0, 8.0
UNKNOWN_C = 20.0
LITHIUM_HEADROOM_V = 0.02

NORMS = record_type(
    cells=int,
    capacity_ah=float,
    lead_acid=bool,
    equalised=bool,
    rest_v=(float, CURVE_POINTS),  # from full to empty
    ohmic_v=float,  # what a load of 1 C costs, in proportion to the current
    kinetic_v=float,  # and for each e-fold of it
    resistance_per_k=float,
    float_v=float,
    absorption_v=float,
    ceiling_v=float,
    compensation_v_per_k=float,
    tail_rate=float,
)


class Sample(NamedTuple):
    """A reading that has a voltage and a current. Volts are per cell."""

    hours: float  # since the one before
    cell_v: float
    working_v: float  # for each cell that does not count as lost
    held_v: float  # the same at 25 °C, as a charger that compensates would have it
    load_v: float  # what the current adds to a typical cell's voltage
    rate: float
    temperature_c: float  # NaN if unknown


def describe_norms(norms: Record, bank: Bank) -> None:
    behaviour, charging = bank.profile.behaviour, bank.profile.charging
    norms.cells, norms.capacity_ah = bank.cells, bank.capacity_ah
    norms.lead_acid, norms.equalised = bank.chemistry.is_lead_acid, bool(bank.profile.equalising)
    norms.rest_v = np.interp(np.linspace(1, 0, CURVE_POINTS), *np.array(behaviour.rest_voltage).T)
    kinetic_share, norms.resistance_per_k = (0.15, 0.012) if norms.lead_acid else (0.05, 0.02)
    norms.ohmic_v = behaviour.resistance_ohm_ah * (1 - kinetic_share)
    norms.kinetic_v = behaviour.resistance_ohm_ah * kinetic_share / math.asinh(1 / EXCHANGE_RATE)
    norms.float_v, norms.absorption_v = charging.float_v, charging.absorption_v
    norms.ceiling_v, norms.tail_rate = charging.ceiling_v, charging.tail_rate
    if not norms.lead_acid:  # some makers ask for all that a cell may have
        norms.ceiling_v = max(charging.ceiling_v, bank.profile.limits.max_v - LITHIUM_HEADROOM_V)
    norms.compensation_v_per_k = charging.compensation_v_per_k


@jit
def sample_of(
    norms: Record, hours: float, cell_v: float, working_v: float, rate: float, temperature_c: float
) -> Sample:
    warmth_k = (UNKNOWN_C if math.isnan(temperature_c) else temperature_c) - 25.0
    load_v = 0.0
    if rate < IDLE_RATE:  # no symptom needs it on charge
        ratio = -rate / EXCHANGE_RATE
        kinetic_v = norms.kinetic_v * math.log(ratio + math.sqrt(ratio * ratio + 1))
        load_v = (norms.ohmic_v * rate - kinetic_v) * math.exp(-norms.resistance_per_k * warmth_k)
    held_v = working_v - norms.compensation_v_per_k * min(max(warmth_k, -25.0), 25.0)
    return Sample(hours, cell_v, working_v, held_v, load_v, rate, temperature_c)


@jit
def rest_v(norms: Record, depth: float) -> float:
    """A typical cell's rest voltage."""
    place = min(max(depth, 0.0), 1.0) * (CURVE_POINTS - 1)
    below = min(int(place), CURVE_POINTS - 2)
    low_v = norms.rest_v[below]
    return float(low_v + (place - below) * (norms.rest_v[below + 1] - low_v))


@jit
def depth_at(norms: Record, cell_v: float) -> float:
    """The depth at which a typical cell rests at this voltage."""
    for place in range(1, CURVE_POINTS):
        above_v, below_v = norms.rest_v[place - 1], norms.rest_v[place]
        if cell_v >= below_v:
            share = min((cell_v - below_v) / (above_v - below_v), 1.0)
            return float((place - share) / (CURVE_POINTS - 1))
    return 1.0


@jit
def climate_of(temperature_c: float) -> int:
    """The band of temperature within which a bank is compared with itself."""
    known_c = UNKNOWN_C if math.isnan(temperature_c) else temperature_c
    return int(min(max((known_c - COLDEST_CLIMATE_C) / CLIMATE_K + 1, 0.0), CLIMATES - 1.0))
