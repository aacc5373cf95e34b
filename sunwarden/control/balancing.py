"""The blocks of a string: each one's charge, the weakest, and balancing after Qays et al. (2020).

A balancer's current moves its block's voltage far more than the imbalance does. So the blocks are
measured only while the balancers have long been idle, and their charge is counted in between.
Voltages here are per cell.
"""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm_file import Battery
from sunwarden.ontology.records import BALANCE
from sunwarden.ontology.signals import CURRENT, MAX_BLOCKS, MIDPOINT, VOLTAGE

CURVE_POINTS = 21
IDLE_RATE = 0.002
# Healthy blocks drift apart under charge, and near both ends. They are compared only between.
JUDGED_SOC = (0.15, 0.95)
SMOOTHING_S = 300.0
LEAST_SLOPE_V = 0.1  # for a whole charge; where the curve is flatter, voltage tells nothing
# A block that was bled reads low for hours, most of all at rest. Measured sooner, it would pass for
# the emptier one, and the others would be bled in turn.
SETTLE_S = 6 * 3600.0
MEASURE_S = 900.0

STRING_STATE = record_type(
    known=bool,
    excess=(float, MAX_BLOCKS),  # each block's SOC less the mean
    idle_s=float,  # since a balancer last ran
    measured_s=float,
    block_lag_v=float,  # how far the weakest block is below the mean of the others
    weak_block=int,  # from 1, at the negative end
    half_lead_v=float,  # how far the first half is above the second
)

STRING = record_type(
    blocks=int,
    cells=int,
    capacity_ah=float,
    rest_v=(float, CURVE_POINTS),  # from empty to full
    judged_from_v=float,
    judged_to_v=float,
    most_a=float,  # 0 without balancing
    active=bool,
    threshold=float,
    state=STRING_STATE,
    orders=BALANCE,
)


def new_string(bank: Bank, battery: Battery | None = None) -> Record:
    socs, rest_v = np.array(bank.profile.behaviour.rest_voltage).T
    string = new_record(STRING, blocks=bank.blocks, cells=bank.cells, capacity_ah=bank.capacity_ah)
    string.rest_v = np.interp(np.linspace(0, 1, CURVE_POINTS), socs, rest_v)
    string.judged_from_v, string.judged_to_v = np.interp(JUDGED_SOC, socs, rest_v)
    string.state.idle_s = SETTLE_S
    if battery and battery.balancing.method != "none":
        string.most_a, string.threshold = battery.balancer_a(), battery.balancing.threshold
        string.active = battery.balancing.method == "active"
    return string


@jit
def _comparable(string: Record, mean_v: float, highest_v: float, c_rate: float) -> bool:
    inside = highest_v >= string.judged_from_v and mean_v <= string.judged_to_v
    return bool(inside and c_rate < IDLE_RATE)


@jit
def follow_midpoint(string: Record, reading: Record, step_s: float) -> None:
    """Compare the two halves. With an odd number of blocks, the first half is the shorter."""
    first_cells = string.blocks // 2 * string.cells / string.blocks
    voltage_v, midpoint_v = reading.values[VOLTAGE], reading.values[MIDPOINT]
    first_v = midpoint_v / first_cells
    second_v = (voltage_v - midpoint_v) / (string.cells - first_cells)
    mean_v, c_rate = voltage_v / string.cells, reading.values[CURRENT] / string.capacity_ah
    if _comparable(string, mean_v, max(first_v, second_v), c_rate):
        state = string.state
        state.half_lead_v += _blend(step_s) * (first_v - second_v - state.half_lead_v)


@jit
def _blend(step_s: float) -> float:
    return min(step_s / (SMOOTHING_S + step_s), 0.5)


@jit
def follow_blocks(string: Record, reading: Record, soc: float, step_s: float) -> None:
    """Compare the blocks' voltages, and turn their differences into differences of charge."""
    state, block_v, blocks = string.state, reading.details.block_v, string.blocks
    cells = string.cells / blocks
    total_v = highest_v = 0.0
    lowest = 0
    for block in range(blocks):
        total_v += block_v[block]
        highest_v = max(highest_v, block_v[block])
        lowest = block if block_v[block] < block_v[lowest] else lowest
    mean_v = total_v / string.cells
    c_rate = reading.values[CURRENT] / string.capacity_ah
    if state.idle_s == 0 or not _comparable(string, mean_v, highest_v / cells, c_rate):
        return
    lag_v = (mean_v - block_v[lowest] / cells) * blocks / (blocks - 1)
    state.block_lag_v += _blend(step_s) * (lag_v - state.block_lag_v)
    state.weak_block = lowest + 1
    slope_v = _slope_v(string, soc)
    if state.idle_s >= SETTLE_S and slope_v >= LEAST_SLOPE_V:
        blend = _blend(step_s) if state.known else 1.0
        for block in range(blocks):
            seen = min(max((block_v[block] / cells - mean_v) / slope_v, -1.0), 1.0)
            state.excess[block] += blend * (seen - state.excess[block])
        state.known = True
        state.measured_s += step_s


@jit
def _slope_v(string: Record, soc: float) -> float:
    if math.isnan(soc):
        return 0.0
    below = min(max(int(soc * (CURVE_POINTS - 1)), 0), CURVE_POINTS - 2)
    return float((string.rest_v[below + 1] - string.rest_v[below]) * (CURVE_POINTS - 1))


@jit
def count_balancing(string: Record, now_s: float, step_s: float) -> None:
    """Credit each block with what its balancer was told to pass since the last sample."""
    state, orders = string.state, string.orders
    obeyed_s = min(max(orders.expires_s - (now_s - step_s), 0.0), step_s)
    mean_a, running = 0.0, False
    for block in range(string.blocks):
        mean_a += orders.current_a[block] / string.blocks
        running |= orders.current_a[block] != 0 and obeyed_s > 0
    for block in range(string.blocks):
        moved_ah = (orders.current_a[block] - mean_a) * obeyed_s / 3600
        state.excess[block] += moved_ah / string.capacity_ah
    state.idle_s = 0.0 if running else state.idle_s + step_s
    if running:
        state.measured_s = 0.0


@jit
def choose_balancing(string: Record, c_rate: float, now_s: float, life_s: float) -> None:
    """Discharge a block that is above the mean by the threshold, and charge one as far below.

    Once started, a balancer runs on to half the threshold. Bleeding burns charge, so a passive one
    starts only while the bank is not discharging.
    """
    state, orders = string.state, string.orders
    may_start = state.measured_s >= MEASURE_S and (string.active or c_rate > -IDLE_RATE)
    for block in range(string.blocks):
        excess, current_a = state.excess[block], orders.current_a[block]
        runs_on = current_a * excess < 0 and abs(excess) > string.threshold / 2
        starts = may_start and abs(excess) > string.threshold
        # No more than would reach the mean, should these orders be the last to arrive.
        size_a = min(abs(excess) * string.capacity_ah * 3600 / life_s, string.most_a)
        wanted = (runs_on or starts) and (string.active or excess > 0)
        orders.current_a[block] = -math.copysign(size_a, excess) if wanted else 0.0
    orders.expires_s = now_s + life_s
