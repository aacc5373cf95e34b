"""What the other sensors add: the spread of the cells, a monitor's charge, and their own faults."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import IDLE_RATE, Sample, rest_v
from sunwarden.diagnosis.tally import BELOW_FLOAT_V, BYPASS_RATE

HELD_DAYS = 3
TOP_SPREAD = 0.6  # sound lithium cells part by this share of their rise above the plateau
LEAD_WEIGHT, PARTED_V = 3.0, 0.5  # on discharge, sound lead-acid cells keep far closer than that
EMPTY_DEPTH = 0.8
NEWS_V = 0.02
LAG_HOURS = 0.25

OTHER_CAPACITY = 0.45  # a monitor may have been given a capacity that differs by this share
SLIP_HOURS = 72.0
SYNCHRONISED = 0.95
GLITCH_HOURS = 0.5
BRISK_RATE, PINNED_HOURS = 0.06, 1.0

PEAK = record_type(days=(float, HELD_DAYS), heard=(int, HELD_DAYS))
"""The highest of a measure on each of the last days, of which today is the first."""

CELLS = record_type(
    spread=PEAK,
    last_v=float,
    odd_cell=int,
    odd_v=float,
    apart_v=float,
    lag_v=float,
    least_lag_v=float,
    lag_hours=float,
)
MONITOR = record_type(
    slip=PEAK,
    gap=PEAK,
    still=PEAK,
    last_soc=float,
    has_moved=bool,
    from_soc=float,
    moved=float,
    hours=float,
    last_slip=float,
    last_gap=float,
)
SENSORS = record_type(
    last_v=float,
    last_rate=float,
    still_hours=float,
    swing_v=float,  # how far the voltage has moved today, and on the last day that it did
    low_v=float,
    high_v=float,
    doubted_hours=float,
    doubted=bool,
    glitches=float,  # a count that halves daily
)


@jit
def note_peak(peak: Record, value: float) -> None:
    if not math.isnan(value):
        peak.days[0], peak.heard[0] = max(peak.days[0], value), 1


@jit
def peak_of(peak: Record) -> float:
    highest = math.nan
    for day in range(HELD_DAYS):
        if peak.heard[day] and not peak.days[day] <= highest:
            highest = peak.days[day]
    return float(highest)


@jit
def close_peak(peak: Record) -> None:
    for day in range(HELD_DAYS - 1, 0, -1):
        peak.days[day], peak.heard[day] = peak.days[day - 1], peak.heard[day - 1]
    peak.days[0], peak.heard[0] = 0.0, 0


@jit
def follow_cells(
    cells: Record, norms: Record, details: Record, high_v: float, low_v: float, rate: float
) -> bool:
    """Take the highest and lowest cell, or each cell if the blocks are cells. True if it is news.

    Sound cells part near empty, and lead-acid's on charge. A spread must last for two readings.
    """
    highest = lowest = -1
    total_v = 0.0
    if details.block_count == norms.cells:
        highest = lowest = 0
        for cell in range(norms.cells):
            total_v += details.block_v[cell]
            highest = cell if details.block_v[cell] > details.block_v[highest] else highest
            lowest = cell if details.block_v[cell] < details.block_v[lowest] else lowest
        high_v, low_v = details.block_v[highest], details.block_v[lowest]
    if math.isnan(high_v + low_v):
        return False
    gassing = norms.lead_acid and (not rate < IDLE_RATE or high_v > norms.rest_v[0] + NEWS_V)
    if gassing or high_v < rest_v(norms, EMPTY_DEPTH):
        cells.last_v = 0.0
        return False
    spread_v = high_v - low_v - TOP_SPREAD * max(low_v - norms.float_v, 0.0)
    if norms.lead_acid:
        spread_v = max(spread_v, min(LEAD_WEIGHT * spread_v, PARTED_V))
    lasting_v, cells.last_v = min(spread_v, cells.last_v), spread_v
    before_v = peak_of(cells.spread)
    note_peak(cells.spread, lasting_v)
    if lasting_v <= before_v:
        return False
    cells.apart_v = high_v - low_v
    leads = high_v + low_v >= 2 * total_v / norms.cells
    cells.odd_cell, cells.odd_v = (highest + 1, high_v) if leads else (lowest + 1, low_v)
    return not lasting_v // NEWS_V <= before_v // NEWS_V


@jit
def follow_lag(cells: Record, lag_v: float, hours: float) -> bool:
    """Keep the lag of the weakest block that has lasted through a spell. True if it is news."""
    cells.least_lag_v = min(cells.least_lag_v, lag_v) if cells.lag_hours else lag_v
    cells.lag_hours += hours
    if cells.lag_hours < LAG_HOURS:
        return False
    before_v, cells.lag_v, cells.lag_hours = cells.lag_v, cells.least_lag_v, 0.0
    return bool(cells.lag_v > before_v + NEWS_V / 4)


@jit
def follow_monitor(
    monitor: Record, now: Sample, full: bool, told: float, soc: float, soc_sd: float
) -> None:
    """Compare the charge that a monitor has `told` with the count, and with our estimate."""
    monitor.moved += now.rate * now.hours
    monitor.hours += now.hours
    if math.isnan(told):
        return
    synchronised = full or (monitor.last_soc < SYNCHRONISED <= told and now.rate > -IDLE_RATE)
    monitor.has_moved |= told != monitor.last_soc
    monitor.last_soc = told
    if synchronised or not 0 < monitor.hours < SLIP_HOURS or not monitor.from_soc:
        monitor.from_soc, monitor.moved, monitor.hours = told, 0.0, 0.0
        monitor.has_moved = False
    monitor.moved = min(max(monitor.moved, -monitor.from_soc), 1 - monitor.from_soc)
    slip = abs(told - monitor.from_soc - monitor.moved)
    slip -= OTHER_CAPACITY * abs(monitor.moved)
    note_peak(monitor.still, 0.0 if monitor.has_moved else abs(monitor.moved))
    gap = abs(told - soc) - 2 * soc_sd
    note_peak(monitor.slip, min(slip, monitor.last_slip))
    if not math.isnan(gap):
        note_peak(monitor.gap, min(gap, monitor.last_gap))
        monitor.last_gap = gap
    monitor.last_slip = slip


@jit
def follow_sensors(
    sensors: Record, norms: Record, cell_v: float, rate: float, doubted: bool, hours: float
) -> None:
    """A reading that screening has `doubted` is a glitch if it soon passes."""
    if doubted:
        sensors.doubted_hours += hours * sensors.doubted
    else:
        sensors.glitches += sensors.doubted and sensors.doubted_hours < GLITCH_HOURS
        sensors.doubted_hours = 0.0
    sensors.doubted = doubted
    if math.isnan(cell_v + rate):
        sensors.still_hours += hours * (doubted and sensors.still_hours > GLITCH_HOURS)
        return
    # Screening trusts a steady voltage on a plateau, or where a charger may hold it. But a brisk
    # charge lifts it off the first, and a discharge off the second.
    held = cell_v > norms.float_v - (BELOW_FLOAT_V if norms.lead_acid else NEWS_V)
    must_move = rate < -BYPASS_RATE if held else rate > BRISK_RATE
    pinned = must_move or sensors.still_hours > PINNED_HOURS
    still = cell_v == sensors.last_v and (rate == sensors.last_rate or pinned)
    sensors.still_hours = sensors.still_hours + hours if still else 0.0
    sensors.last_v, sensors.last_rate = cell_v, rate
    sensors.low_v = min(sensors.low_v, cell_v) if sensors.low_v else cell_v
    sensors.high_v = max(sensors.high_v, cell_v)


@jit
def close_sensors(sensors: Record) -> None:
    """End a day."""
    sensors.glitches /= 2
    if sensors.still_hours < 1:
        sensors.swing_v = sensors.high_v - sensors.low_v
    sensors.low_v = sensors.high_v = 0.0
