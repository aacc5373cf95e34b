"""Whether the readings bear out the set points. A write that was taken may still be ignored."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

OVER_V, OVER_RATE = 0.04, 0.04  # per cell, and as a C-rate
UNDER_V = 0.06
STEADY_V, STEADY_S = 0.005, 3600.0  # the sun alone never holds a voltage so still
TAIL_RATE = 0.02  # at which the cables drop nothing
CHARGING_RATE, DRAINING_RATE = 0.002, -0.005
FOLLOWS_WITHIN_S = 300.0

OBEDIENCE = record_type(
    over_s=float,
    steady_v=float,
    steady_s=float,
    shed_s=float,  # how long the load has been asked off
    drained=bool,  # and the bank has gone on discharging
)


@jit
def charger_disobeys(
    obedience: Record,
    state: Record,
    held_from_v: float,
    cell_v: float,
    c_rate: float,
    step_s: float,
) -> bool:
    """It charges past a set point, or holds a lower voltage of its own, over `held_from_v`."""
    if abs(cell_v - obedience.steady_v) <= STEADY_V:
        obedience.steady_s += step_s
    else:
        obedience.steady_v, obedience.steady_s = cell_v, 0.0
    over_v = c_rate > CHARGING_RATE and cell_v > state.target_v + OVER_V
    over = over_v or c_rate > state.target_rate + OVER_RATE
    obedience.over_s = obedience.over_s + step_s if over else 0.0
    tapered = c_rate < min(TAIL_RATE, state.target_rate / 2)
    below = held_from_v <= cell_v < state.target_v - UNDER_V
    if not (tapered and below):
        obedience.steady_s = 0.0
    return bool(obedience.over_s >= FOLLOWS_WITHIN_S or obedience.steady_s >= STEADY_S)


@jit
def follow_shedding(obedience: Record, asked: bool, c_rate: float, step_s: float) -> float:
    """1 if a load that was asked off has gone, 0 if it is on, and NaN until that can be told."""
    obedience.shed_s = obedience.shed_s + step_s if asked else 0.0
    # The first reading was taken before the order, however long the step.
    settled = obedience.shed_s >= FOLLOWS_WITHIN_S and obedience.shed_s > step_s
    obedience.drained = asked and (obedience.drained or (settled and c_rate < DRAINING_RATE))
    if not asked or obedience.drained:
        return 0.0
    return 1.0 if settled else math.nan
