"""A typical cell of a bank's chemistry, as its profile describes it. Currents are C-rates."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.tables import TABLE, Floats, look_up, tabulate
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Behaviour

REFERENCE_C = 25.0
HOURS_PER_MONTH = 730.5
YEAR_H = 8766.0
EXCHANGE_RATE = 0.01
"""Above about this current the reaction's overvoltage turns logarithmic (Butler-Volmer)."""
KNEE_WIDTH = 0.045
"""With this much charge left, lead-acid has half of its final collapse behind it."""
RESISTANCE_PER_K = 0.015
"""A cell's resistance about doubles from 25 °C to -20 °C."""
IDLE_RATE = 0.002  # a smaller current may be only the sensor's offset
SLOW_RATE = 0.005
LOW_SOC = 0.25
OVERSHOOT = 0.2  # the curves go on this far past full and empty, so that the filter can return

CELL = record_type(
    cells=int,
    capacity_ah=float,
    lead_acid=bool,
    efficiency=float,
    leak_rate=float,
    capacity_per_k=float,
    polarisation_v=float,  # under a steady load of 1 C
    kinetic_share=float,  # of that, which is logarithmic in the current
    acid_v=float,  # the rest voltage's straight fall over the rated capacity
    rest_v=TABLE,  # by depth, without that fall
    knee_v=TABLE,  # the collapse under load, by the depth of the charge within reach
    peukert=TABLE,  # by load: the rated capacity over the capacity at that load
    usual_peukert=float,  # at the rate at which the profile's cell is rated
    rested_full_v=float,
    rested_empty_v=float,
    low_v=float,
    float_v=float,
    absorption_v=float,
    compensation_v_per_k=float,
    tail_rate=float,
)


def describe_cell(cell: Record, bank: Bank) -> None:
    """Fill a `CELL` record from a nameplate."""
    behaviour, charging = bank.profile.behaviour, bank.profile.charging
    cell.cells, cell.capacity_ah = bank.cells, bank.capacity_ah
    cell.lead_acid = bank.chemistry.is_lead_acid
    cell.efficiency, cell.capacity_per_k = behaviour.charge_efficiency, behaviour.capacity_per_k
    cell.leak_rate = behaviour.self_discharge_per_month / HOURS_PER_MONTH
    cell.float_v, cell.absorption_v = charging.float_v, charging.absorption_v
    cell.compensation_v_per_k, cell.tail_rate = charging.compensation_v_per_k, charging.tail_rate
    # The same battery has a larger nameplate when it is rated over more hours.
    rating = float(_peukert(behaviour, np.array(1 / bank.rated_hours)))
    tabulate(cell.peukert, lambda load: _peukert(behaviour, load) / rating, 0.0, 2.0)
    cell.usual_peukert = 1 / rating
    cell.polarisation_v = behaviour.resistance_ohm_ah
    cell.kinetic_share = 0.22 if cell.lead_acid else 0.1
    _describe_voltage(cell, behaviour)


def _peukert(behaviour: Behaviour, load: Floats) -> Floats:
    """Peukert's law. It promises too much of slow discharges, so they get half the exponent."""
    ratio = np.maximum(load, SLOW_RATE) * behaviour.rated_hours
    return np.asarray(ratio ** ((behaviour.peukert - 1) * np.where(ratio > 1, 1.0, 0.5)))


def _describe_voltage(cell: Record, behaviour: Behaviour) -> None:
    socs, volts = np.array(behaviour.rest_voltage).T
    straight_v = volts[-1] - volts[0] if cell.lead_acid else 0.0
    cell.acid_v = straight_v * cell.usual_peukert
    cell.rested_empty_v, cell.low_v, cell.rested_full_v = np.interp([0, LOW_SOC, 1], socs, volts)
    bent = volts + straight_v * (1 - socs)
    below = bent[0] - OVERSHOOT * (bent[1] - bent[0]) / socs[1]
    above = bent[-1] + OVERSHOOT * (bent[-1] - bent[-2]) / (1 - socs[-2])
    curve = ([-OVERSHOOT, *socs, 1 + OVERSHOOT], [below, *bent, above])
    tabulate(cell.rest_v, lambda depth: np.interp(1 - depth, *curve), -OVERSHOOT, 1 + OVERSHOOT)
    loaded_v = volts[0] - polarisation_v(cell, 1 / behaviour.rated_hours)
    collapse_v = max(loaded_v - behaviour.empty_v, 0.0)
    tabulate(cell.knee_v, lambda depth: collapse_v * _knee(depth), 0.0, 1 + OVERSHOOT)


def _knee(depth: Floats) -> Floats:
    """From 0 at half charge to 1 when empty, and straight on from there."""
    left = np.maximum(1 - depth, 0.0)
    onset = np.clip(2 * depth - 1, 0.0, 1.0)
    return onset * KNEE_WIDTH / (left + KNEE_WIDTH) + np.maximum(depth - 1, 0.0) / KNEE_WIDTH


@jit
def polarisation_v(cell: Record, rate: float) -> float:
    """How far a steady current moves a typical cell's voltage at 25 °C."""
    ratio = abs(rate) * (1 / EXCHANGE_RATE)
    kinetic = math.log(ratio + math.sqrt(ratio * ratio + 1)) * (1 / math.asinh(1 / EXCHANGE_RATE))
    size = cell.kinetic_share * kinetic + (1 - cell.kinetic_share) * abs(rate)
    return math.copysign(cell.polarisation_v * size, rate)


@jit
def sluggishness(warmth_k: float) -> float:
    """A cell's resistance, over that at 25 °C."""
    return math.exp(-RESISTANCE_PER_K * warmth_k)


@jit
def reach(cell: Record, load: float, warmth_k: float, peukert: float) -> float:
    """The capacity that a load can reach at this temperature, over the rated one."""
    thermal = max(1 + cell.capacity_per_k * min(warmth_k, 15.0), 0.3)
    return float(thermal / (1 + peukert * (look_up(cell.peukert, load) - 1)))
