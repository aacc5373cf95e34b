"""Cycle wear: streaming rainflow counting, and Miner's sum against a Wöhler curve.

Each cycle of depth d uses 1 / N(d) of the battery's life, and life ends when the sum reaches 1:
equations 12 to 14 of Qays et al., "Active Charge Balancing Strategy Using the State of Charge
Estimation Technique for a PV-Battery Hybrid System", 2020.
"""

from collections.abc import Sequence

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.tables import Floats, look_up

GATE = 0.01
"""A reversal of the state of charge smaller than this is ripple, not a cycle."""

MAX_TURNS = 32

RAINFLOW = record_type(
    turns=(float, MAX_TURNS),  # the residue: reversals of SOC that have closed no cycle yet
    count=int,  # of turns; the last is the extreme of the swing that is under way
    closed_wear=float,
    residue_wear=float,  # of the residue's finished swings, as half cycles
)


def cycle_damage(wohler: Sequence[tuple[float, float]], depth: Floats) -> Floats:
    """The share of life that one cycle uses, from (depth, cycles to end of life) pairs.

    The curve is a power law between its points. Beyond them the damage per ampere-hour holds, as
    no datasheet supports the claim that very shallow cycles are free.
    """
    depths, cycles = np.array(wohler).T
    within = np.log(np.clip(depth, depths[0], depths[-1]))
    return np.asarray(depth / np.exp(np.interp(within, np.log(depths), np.log(depths * cycles))))


@jit
def count_cycles(rainflow: Record, damage: Record, soc: float) -> float:
    """Follow the state of charge, and return the wear so far, with open swings as half cycles."""
    turns, count = rainflow.turns, rainflow.count
    if count < 2:
        if count == 0 or abs(soc - turns[0]) >= GATE:
            _push(rainflow, damage, soc)
    elif (soc - turns[count - 1]) * (turns[count - 1] - turns[count - 2]) > 0.0:
        turns[count - 1] = soc
        _close_cycles(rainflow, damage)
    elif abs(soc - turns[count - 1]) >= GATE:
        _push(rainflow, damage, soc)
        _close_cycles(rainflow, damage)
    wear: float = rainflow.closed_wear + rainflow.residue_wear
    if rainflow.count > 1:
        wear += _half_cycle(rainflow, damage, rainflow.count - 1)
    return wear


@jit
def _half_cycle(rainflow: Record, damage: Record, end: int) -> float:
    return 0.5 * look_up(damage, abs(rainflow.turns[end] - rainflow.turns[end - 1]))


@jit
def _push(rainflow: Record, damage: Record, soc: float) -> None:
    if rainflow.count == MAX_TURNS:
        rainflow.closed_wear += _half_cycle(rainflow, damage, 1)
        rainflow.count -= 1
        for place in range(rainflow.count):
            rainflow.turns[place] = rainflow.turns[place + 1]
    rainflow.turns[rainflow.count] = soc
    rainflow.count += 1
    _sum_residue(rainflow, damage)


@jit
def _close_cycles(rainflow: Record, damage: Record) -> None:
    """The four-point rule: a swing no larger than both its neighbours is a whole cycle."""
    turns = rainflow.turns
    while rainflow.count >= 4:
        last = rainflow.count - 1
        inner = abs(turns[last - 1] - turns[last - 2])
        before = abs(turns[last - 2] - turns[last - 3])
        if inner > before or inner > abs(turns[last] - turns[last - 1]):
            return
        rainflow.closed_wear += look_up(damage, inner)
        turns[last - 2] = turns[last]
        rainflow.count -= 2
        _sum_residue(rainflow, damage)


@jit
def _sum_residue(rainflow: Record, damage: Record) -> None:
    rainflow.residue_wear = 0.0
    for end in range(1, rainflow.count - 1):
        rainflow.residue_wear += _half_cycle(rainflow, damage, end)
