"""Thermal runaway: at a constant charge voltage, heat raises the current, which raises the heat.

A healthy bank's current falls at constant voltage. At sunrise current and temperature do rise
together, but the voltage rises with them.

An array often cannot give the current that would hold the voltage. Then the runaway takes all that
there is, the voltage sags, and the sign is a charge that turns into heat.

Means over five minutes take out the sensors' noise.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import AMBIENT, CURRENT, TEMPERATURE, VOLTAGE

WINDOW_S = 300.0
LEAST_WINDOWS = 4  # in a row, each with more current than the last
LEAST_GROWTH = 1.1  # of the current, over those windows
LEAST_RATE = 0.02  # ten times the float current of a healthy bank
COOLING_K = 0.2  # a smaller fall between windows is noise
CELL_RISE_V = 0.003
CELL_SAG_V = 0.010
BELOW_FLOAT_V = 0.03
LEAST_WARMING_K = 0.2  # in each window
ABOVE_ENCLOSURE_K = 5.0
HEATING_K = 40.0  # for a capacity's worth of charge; lead-acid gains about 130 K if all is lost

RUNAWAY_SETTINGS = record_type(
    cells=float, capacity_ah=float, least_a=float, regulated_v=float, compensation_v_per_k=float
)
_MEAN = record_type(total=float, count=int, last=float, first=float)
"""A window's running sum, the last window's mean, and the mean before the rise began."""
_WINDOW = record_type(ended_at=float, cell_v=float, current_a=float, temperature_c=float)
RUNAWAY = record_type(
    voltage=_MEAN,
    current=_MEAN,
    temperature=_MEAN,
    recent=(_WINDOW, LEAST_WINDOWS + 1),
    ends_at=float,
    rises=int,
    rise_k=float,
)


def set_runaway(settings: Record, bank: Bank) -> None:
    charging = bank.profile.charging
    settings.cells, settings.capacity_ah = bank.cells, bank.capacity_ah
    settings.least_a = LEAST_RATE * bank.capacity_ah
    settings.compensation_v_per_k = charging.compensation_v_per_k
    if bank.chemistry.is_lead_acid:
        settings.regulated_v = charging.float_v - BELOW_FLOAT_V
    else:  # lithium's plateau is constant without any regulator, and lies at its float voltage
        settings.regulated_v = (charging.float_v + charging.absorption_v) / 2


@jit
def track_runaway(runaway: Record, settings: Record, values: Records, now_at: float) -> float:
    """The kelvins gained in the present runaway; 0 without one, NaN if a signal is lost."""
    _add(runaway.voltage, values[VOLTAGE] / settings.cells)
    _add(runaway.current, values[CURRENT])
    _add(runaway.temperature, values[TEMPERATURE])
    if now_at >= runaway.ends_at:
        _close_window(runaway, settings, values[AMBIENT])
        _remember(runaway, now_at)
        if runaway.rise_k == 0:
            runaway.rise_k = _heating_k(runaway.recent, settings, values[AMBIENT])
        runaway.ends_at = now_at + WINDOW_S
    return float(runaway.rise_k)


@jit
def _add(mean: Record, value: float) -> None:
    if math.isfinite(value):
        mean.total += value
        mean.count += 1


@jit
def _close(mean: Record) -> float:
    """End a window, and return the change from the one before."""
    before = mean.last
    mean.last = mean.total / mean.count if mean.count else math.nan
    mean.total, mean.count = 0.0, 0
    return float(mean.last - before)


@jit
def _close_window(runaway: Record, settings: Record, ambient_c: float) -> None:
    voltage, current, temperature = runaway.voltage, runaway.current, runaway.temperature
    _close(voltage)
    more_a, warmer_k = _close(current), _close(temperature)
    gained_k = temperature.last - temperature.first
    sag_v = CELL_SAG_V - settings.compensation_v_per_k * max(gained_k, 0.0)
    regulated_v = settings.regulated_v + settings.compensation_v_per_k * (temperature.last - 25)
    steady = voltage.last >= regulated_v and -sag_v <= voltage.last - voltage.first <= CELL_RISE_V
    if steady and more_a > 0 and warmer_k > -COOLING_K:
        runaway.rises += 1
    else:
        runaway.rises = 0
        voltage.first, current.first = voltage.last, current.last
        temperature.first = temperature.last
    grown = current.last >= max(settings.least_a, LEAST_GROWTH * current.first)
    heated_from_outside = ambient_c >= temperature.last
    if math.isnan(voltage.last + current.last + temperature.last):
        runaway.rise_k = math.nan
    elif runaway.rises >= LEAST_WINDOWS and grown and not heated_from_outside:
        runaway.rise_k = max(gained_k, 0.0)
    else:
        runaway.rise_k = 0.0


@jit
def _remember(runaway: Record, now_at: float) -> None:
    for index in range(LEAST_WINDOWS):
        runaway.recent[index] = runaway.recent[index + 1]
    window = runaway.recent[LEAST_WINDOWS]
    window.ended_at, window.cell_v = now_at, runaway.voltage.last
    window.current_a, window.temperature_c = runaway.current.last, runaway.temperature.last


@jit
def _heating_k(recent: Records, settings: Record, ambient_c: float) -> float:
    """The warming over the recent windows, if a charge too low to gas the cells has caused it.

    Only the enclosure's temperature tells this from heat that comes from outside.
    """
    first, middle, last = recent[0], recent[LEAST_WINDOWS // 2], recent[LEAST_WINDOWS]
    charged_ah = 0.0
    for index in range(LEAST_WINDOWS):
        before, window = recent[index], recent[index + 1]
        warms = window.temperature_c - before.temperature_c >= LEAST_WARMING_K
        if not (warms and window.current_a >= settings.least_a):
            return 0.0
        charged_ah += window.current_a * (window.ended_at - before.ended_at) / 3600
    gained_k = float(last.temperature_c - first.temperature_c)
    sags = last.cell_v <= first.cell_v and last.cell_v < settings.regulated_v
    quickens = last.temperature_c - middle.temperature_c >= gained_k / 2
    wasted = gained_k >= HEATING_K * charged_ah / settings.capacity_ah
    from_within = last.temperature_c >= ambient_c + ABOVE_ENCLOSURE_K
    return gained_k if sags and quickens and wasted and from_within else 0.0
