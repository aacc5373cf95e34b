"""How a cell loses capacity: by corrosion, cycling, sulphation and overcharge.

Each cause uses up a share of the cell's life. The shares add, and the capacity has fallen to 80 %
when they reach 1. Only the pace comes from the profile's datasheet figures.
"""

import math

import numpy as np
from scipy.optimize import brentq

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.equipment import Fade, Simulated
from sunwarden.ontology.profiles import Profile

END_OF_LIFE_LOSS = 0.2
LEAST_SOH = 0.05
HOURS_PER_YEAR = 8766.0
WEAK_BLOCK_LOSS = 0.6
USUAL, ROOT, STRAIGHT, KNEE, STEPS, GAIN = range(len(Fade))

LEAD_ACID_PER_K = math.log(2) / 10
"""Life halves with each 10 K: Table 3 of Romero-Ternero et al. (2019), up to 45 °C."""
LITHIUM_PER_K = math.log(2) / 14
CORROSION_PER_V = 5.0
HARMLESS_GASSING_RATE = 0.02  # recombination, or topping up, makes good this much
FULL_DEPTH = 0.02
COARSENING_HOURS = 96.0  # sulphate starts to resist charging after about this long
HARDENING_HOURS = 30 * 24.0
DISSOLVING_CHARGE = 0.12  # the gassing of a full cell that dissolves most soft sulphate


def set_life(life: Record, profile: Profile, life_factor: float) -> None:
    """Fill a LIFE record, so that datasheet tests give the datasheet's lives times the factor.

    A cycle test lasts months or years, so the corrosion during it is not put down to cycling.
    """
    life.pace = 1 / life_factor
    life.float_v = profile.charging.float_v
    life.float_v_per_k = profile.charging.compensation_v_per_k
    life.calendar_per_hour = 1 / (profile.life.calendar_years * HOURS_PER_YEAR)
    depths, cycles = np.array(profile.life.cycles).T
    float_hours = 6 + 13 * depths if profile.chemistry.is_lead_acid else 1 + 2 * depths
    used = np.maximum(1 / cycles - float_hours * life.calendar_per_hour, 0.3 / cycles)
    life.depth_exponent = np.clip(np.polyfit(np.log(depths), np.log(used), 1)[0], 1, 3)
    life.full_cycle = np.exp(np.mean(np.log(used / depths**life.depth_exponent)))


def set_law(life: Record, simulated: Simulated) -> None:
    life.fade, life.first_soh = list(Fade).index(simulated.fade), simulated.first_soh
    life.resistance_rise = simulated.resistance_rise


def set_health(battery: Record, group: Record, soh: float) -> None:
    """Make a new group as worn as one that has faded from 1 to `soh`."""
    first_soh = battery.life.first_soh
    group.soh = soh + (first_soh - 1) * min(max(1 - (1 - soh) / END_OF_LIFE_LOSS, 0.0), 1.0)
    group.loss.initial = 1 - group.soh
    if soh < 1:
        lost = first_soh - group.soh
        group.life_used = brentq(lambda used: fade(battery, used) - lost, 0, 1e4)


@jit
def fade(battery: Record, used: float) -> float:
    """The capacity lost since it was new."""
    shape, late = battery.life.fade, battery.model.late_fade
    share = used
    if shape == USUAL:
        share = used * (1 - late + late * used * used)
    elif shape == ROOT:
        share = math.sqrt(used)
    elif shape == KNEE:
        share = 0.3 * used + 0.7 * (max(used - 0.7, 0.0) / 0.3) ** 2
    elif shape == STEPS:  # three, each taking a thirtieth of the life
        thirds = math.floor(3 * used)
        share = 0.4 * used + 0.2 * (thirds + min(max(10 * (3 * used - thirds) - 7, 0.0), 1.0))
    elif shape == GAIN:
        share = used * (2.6 * used - 1.6)
    return float((battery.life.first_soh - 1 + END_OF_LIFE_LOSS) * share)


@jit
def age(battery: Record, hours: float) -> None:
    """Age every group by the last `hours`, taken to have been as the present moment is."""
    model, life = battery.model, battery.life
    warmth_k = min(max(battery.temperature_c - 25.0, -20.0), 60.0)
    heat = math.exp(warmth_k * (LEAD_ACID_PER_K if battery.lead_acid else LITHIUM_PER_K))
    for index in range(battery.group_count):
        group = battery.groups[index]
        gassed = group.gassed - group.gassed_before
        depth = min(max(group.drawn / (battery.rating * group.soh), 0.0), 1.0)
        corrosion = life.calendar_per_hour * hours * heat * _stress(battery, group, depth)
        cycling = _cycling(battery, group) * math.sqrt(max(heat, 1.0))
        overcharge = max(gassed - HARMLESS_GASSING_RATE * hours, 0.0) / model.overcharge_life
        used = corrosion + cycling + overcharge
        before = fade(battery, group.life_used)
        group.life_used += used * life.pace
        faded = fade(battery, group.life_used) - before
        room = max(1 - LEAST_SOH - _worn(group.loss), 0.0)
        group.loss.initial += min(faded, 0.0)  # young plates may still be forming
        per_use = min(max(faded, 0.0), room) / used
        group.loss.corrosion += corrosion * per_use
        group.loss.cycling += cycling * per_use
        group.loss.overcharge += overcharge * per_use
        if battery.lead_acid:
            rate = model.sulphation_per_day / 24 * math.sqrt(heat) * life.pace
            _sulphate(group, depth, min(rate * hours, max(room - faded, 0.0)), gassed, hours)
        group.cycled, group.gassed_before = 0.0, group.gassed
        update_health(group)


@jit
def update_health(group: Record) -> None:
    """Bring `soh` into line with the losses, and with what faults have taken."""
    sound, weak = 1 - _worn(group.loss), WEAK_BLOCK_LOSS if group.weak else 0.0
    group.loss.fault = sound * (weak + group.sulphated * (1 - weak))
    group.soh = sound - group.loss.fault


@jit
def _worn(loss: Record) -> float:
    return float(loss.initial + loss.corrosion + loss.cycling + loss.sulphation + loss.overcharge)


@jit
def _stress(battery: Record, group: Record, depth: float) -> float:
    """Corrosion against that on float: faster at a high voltage, and in a cell's weak acid."""
    float_v = battery.life.float_v + battery.life.float_v_per_k * (battery.temperature_c - 25.0)
    above_v = min(group.cell_v - float_v, 0.5)
    if above_v > 0:
        return math.exp(CORROSION_PER_V * above_v)
    if battery.lead_acid:
        return float(max(1 + 2 * above_v, 0.8) + depth * depth)
    return 1 - 0.6 * depth  # lithium keeps best when part empty


@jit
def _cycling(battery: Record, group: Record) -> float:
    """The life that the latest discharge used: a stretch of the curve of wear against depth."""
    if group.cycled < 1e-9:
        return 0.0
    life = battery.life
    share = group.cycled / battery.rating
    depth = max(group.drawn / battery.rating - 0.5 * share, 0.02)
    steepness = life.depth_exponent * depth ** (life.depth_exponent - 1)
    return float(life.full_cycle * steepness * share)


@jit
def _sulphate(group: Record, depth: float, most: float, gassed: float, hours: float) -> None:
    """Sulphate grows while a cell waits for a full charge, and hardens unless it gets one."""
    grown = dissolved = 0.0
    if depth < FULL_DEPTH:
        group.hours_since_full *= max(1 - 2 * hours, 0.0)
        dissolved = group.soft_sulphate * min(gassed / DISSOLVING_CHARGE, 0.5)
    else:
        group.hours_since_full += hours
        coarse = group.hours_since_full / (group.hours_since_full + COARSENING_HOURS)
        grown = most * depth * coarse * coarse
    hardened = group.soft_sulphate * hours / HARDENING_HOURS
    group.soft_sulphate += grown - dissolved - hardened
    group.loss.sulphation += grown - dissolved
    group.life_used += hardened / END_OF_LIFE_LOSS
