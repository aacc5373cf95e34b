"""What uses a battery up: time, heat, cycles and deep discharges."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.rainflow import RAINFLOW, count_cycles, cycle_damage
from sunwarden.estimation.tables import TABLE, Floats, look_up, tabulate
from sunwarden.ontology.profiles import Life

YEAR_S = 365.25 * 86400

LIFE_LOST = {25: 0.0, 30: 0.30, 35: 0.50, 40: 0.65, 45: 0.77, 50: 0.87, 55: 0.95}
"""The share of life lost by temperature in °C. Table 3 of Romero-Ternero et al., "A Distributed
Approach for Estimating Battery State-Of-Charge in Solar Farms", 2019."""

DEEP_DEPTH = 0.6
"""A discharge past this depth is one deep cycle (the same paper)."""

REARM_DEPTH = 0.4
"""The next deep cycle counts only after a recharge to this depth."""

GUESS_SD = 0.2
"""A state of charge in this much doubt proves no deep cycle."""

NEARLY_FULL = 0.9
NEW_DISCHARGE = 0.05
"""A fall of SOC by this much from a nearly full charge starts a new discharge."""

LIFE = record_type(calendar_s=float, ageing_speed=TABLE, damage=TABLE)

WEAR = record_type(
    rainflow=RAINFLOW,
    cycle_wear=float,
    calendar_wear=float,
    heat_wear=float,
    deep_cycles=int,
    is_deep=bool,
    previous_depth=float,
    recharged_soc=float,  # the peak of a nearly full charge; 0 once the next discharge has begun
)


def ageing_speed(temperature_c: Floats) -> Floats:
    """How many times faster than at 25 °C a battery ages. The table gives no credit for cold."""
    return 1 / (1 - np.interp(temperature_c, list(LIFE_LOST), list(LIFE_LOST.values())))


def describe_life(life: Record, datasheet: Life) -> None:
    """Fill a `LIFE` record."""
    life.calendar_s = datasheet.calendar_years * YEAR_S
    tabulate(life.ageing_speed, ageing_speed, 15.0, 55.0)
    tabulate(life.damage, lambda depth: cycle_damage(datasheet.cycles, depth), 0.0, 1.0)


@jit
def age(wear: Record, life: Record, step_s: float, temperature_c: float) -> None:
    """Let time pass. An unknown temperature (NaN) counts as 25 °C."""
    share = step_s / life.calendar_s
    speed = 1.0 if math.isnan(temperature_c) else look_up(life.ageing_speed, temperature_c)
    wear.calendar_wear += share * speed
    wear.heat_wear += share * (speed - 1.0)


@jit
def cycle(wear: Record, life: Record, soc: float, soc_sd: float) -> None:
    """Follow the state of charge through its cycles."""
    wear.cycle_wear = count_cycles(wear.rainflow, life.damage, soc)
    depth = 1.0 - soc
    if depth > DEEP_DEPTH and not wear.is_deep and soc_sd < GUESS_SD:
        wear.is_deep = True
        wear.deep_cycles += 1
    elif depth <= REARM_DEPTH:
        wear.is_deep = False
    _follow_depth(wear, soc)


@jit
def _follow_depth(wear: Record, soc: float) -> None:
    depth = 1.0 - soc
    if soc >= NEARLY_FULL and depth <= wear.previous_depth - NEW_DISCHARGE:
        wear.recharged_soc = max(wear.recharged_soc, soc)
    if soc <= wear.recharged_soc - NEW_DISCHARGE:
        wear.recharged_soc = 0.0
        wear.previous_depth = depth
    wear.previous_depth = max(wear.previous_depth, depth)
