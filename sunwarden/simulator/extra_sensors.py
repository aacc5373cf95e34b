"""The sensors that few banks have: branch shunts, a hydrometer, a monitor's opinions and a BMS."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import PLACES, Quantity
from sunwarden.simulator.bus import bms_allows_charge, bms_allows_discharge
from sunwarden.simulator.channels import FIRST_EXTRA, measure, noise_of
from sunwarden.simulator.chargers import LEAST_V

OPINION_OFFSET, OPINION_STEP = 0.02, 0.01
COLLAPSES_BELOW = 0.97
DENSITY_NOISE, DENSITY_STEP = 0.002, 0.001

LOAD, ARRAY, DENSITY = PLACES[Quantity.LOAD], PLACES[Quantity.ARRAY], PLACES[Quantity.DENSITY]
SOC, SOH = PLACES[Quantity.MONITOR_SOC], PLACES[Quantity.MONITOR_SOH]
HIGHEST_V, LOWEST_V = PLACES[Quantity.HIGHEST_CELL_V], PLACES[Quantity.LOWEST_CELL_V]
HIGHEST_C, LOWEST_C = PLACES[Quantity.HIGHEST_CELL_C], PLACES[Quantity.LOWEST_CELL_C]
MAY_CHARGE, MAY_DISCHARGE = PLACES[Quantity.CHARGE_ALLOWED], PLACES[Quantity.DISCHARGE_ALLOWED]
CHARGE_V, CHARGE_A = PLACES[Quantity.CHARGE_LIMIT_V], PLACES[Quantity.CHARGE_LIMIT_A]
DISCHARGE_V, DISCHARGE_A = PLACES[Quantity.DISCHARGE_LIMIT_V], PLACES[Quantity.DISCHARGE_LIMIT_A]

OF_A_BMS = (MAY_CHARGE, MAY_DISCHARGE, CHARGE_V, CHARGE_A, DISCHARGE_V, DISCHARGE_A)
EXTRAS = (LOAD, ARRAY, DENSITY, SOC, SOH, HIGHEST_V, LOWEST_V, HIGHEST_C, LOWEST_C, *OF_A_BMS)

OF_LOAD, OF_ARRAY, OF_DENSITY, OF_CELLS, OF_ONE_PROBE, OF_OTHER_PROBE = (
    FIRST_EXTRA + stream for stream in range(6)
)


def set_extras(extras: Record, bank: Bank, draw: float) -> None:
    """Fill an EXTRA_SENSORS record. `draw`, from -1 to 1, gives the monitor's error."""
    extras.opinion = (1.0, draw * OPINION_OFFSET, 0.0, OPINION_STEP)
    extras.density = (1.0, 0.0, DENSITY_NOISE, DENSITY_STEP)
    extras.discharge_a = bank.profile.limits.max_discharge_rate * bank.capacity_ah


@jit
def sense_extras(unit: Record, time_s: float, values: Record) -> None:
    if unit.faults.sensor_dropout:
        for place in EXTRAS:
            values[place] = math.nan
        return
    sensors, truth, extras = unit.sensors, unit.truth, unit.sensors.extras
    bus_v = max(unit.battery.voltage_v, LEAST_V)
    noise = noise_of(sensors.key, time_s, OF_LOAD)
    values[LOAD] = measure(sensors.current, extras.load_w / bus_v, noise)
    noise = noise_of(sensors.key, time_s, OF_ARRAY)
    values[ARRAY] = measure(sensors.current, extras.array_w / bus_v, noise)
    values[SOC] = min(max(measure(extras.opinion, _shown_soc(unit), 0.0), 0.0), 1.0)
    values[SOH] = min(max(measure(extras.opinion, truth.soh, 0.0), 0.0), 1.0)
    _sense_cells(unit, time_s, values)
    if unit.battery.lead_acid:
        noise = noise_of(sensors.key, time_s, OF_DENSITY)
        values[DENSITY] = max(measure(extras.density, truth.density_kg_l, noise), 1.0)
        return
    values[MAY_CHARGE] = 1.0 if bms_allows_charge(unit) else 0.0
    values[MAY_DISCHARGE] = 1.0 if bms_allows_discharge(unit) else 0.0
    values[CHARGE_V], values[DISCHARGE_V] = unit.regulator.absorption_v, unit.cut_outs.dropout_v
    values[CHARGE_A] = values[MAY_CHARGE] * unit.regulator.program.current_a
    values[DISCHARGE_A] = values[MAY_DISCHARGE] * extras.discharge_a


@jit
def _shown_soc(unit: Record) -> float:
    """A monitor that collapses does so once the bank has begun to discharge."""
    faults, truth = unit.faults, unit.truth
    if faults.monitor_stuck:
        return float(faults.monitor_stuck)
    if faults.monitor_collapse and truth.current_a < 0 and truth.soc < COLLAPSES_BELOW:
        return float(min(faults.monitor_collapse, truth.soc))
    return float(truth.soc)


@jit
def _sense_cells(unit: Record, time_s: float, values: Record) -> None:
    """The plant has one temperature for a bank, so its two probes differ only by their noise."""
    sensors, battery = unit.sensors, unit.battery
    highest_v, lowest_v = 0.0, 0.0 if battery.shorted_cells else math.inf
    for index in range(battery.group_count):
        group = battery.groups[index]
        if group.cells:
            highest_v, lowest_v = max(highest_v, group.cell_v), min(lowest_v, group.cell_v)
    noise = noise_of(sensors.key, time_s, OF_CELLS)
    values[HIGHEST_V] = measure(sensors.block, highest_v, noise)
    values[LOWEST_V] = measure(sensors.block, lowest_v, noise)
    probe, true_c = sensors.temperature, battery.temperature_c
    one_c = measure(probe, true_c, noise_of(sensors.key, time_s, OF_ONE_PROBE))
    other_c = measure(probe, true_c, noise_of(sensors.key, time_s, OF_OTHER_PROBE))
    values[HIGHEST_C], values[LOWEST_C] = max(one_c, other_c), min(one_c, other_c)
