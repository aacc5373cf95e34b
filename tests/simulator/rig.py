"""Small farms, and a loop that runs them, for the plant's tests."""

import math
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np

from sunwarden.ontology.farm import farm_from, read_farm_file
from sunwarden.ontology.records import new_reading
from sunwarden.ontology.signals import Quantity
from sunwarden.simulator.plant import Plant, advance, sense
from sunwarden.simulator.state import TRUTH

CHEMISTRIES = ["flooded", "agm", "gel", "lifepo4"]
LEAD_ACID = CHEMISTRIES[:3]
CONTROLLER = {
    "id": "controller",
    "measures": ["voltage_v", "current_a", "temperature_c"],
    "controls": ["charger", "charger-cutoff", "load-cutoff"],
}


def zone(name="a", *, peak_w=400, daily_wh=400, load=None, simulated=None, **battery):
    """A zone with one battery, named as the zone is: 12 V 100 Ah flooded, indoors, unless told."""
    nameplate = {"id": name, "chemistry": "flooded", "volts": 12, "capacity_ah": 100} | battery
    return {
        "name": name,
        "batteries": [nameplate | {"simulated": {"enclosure": "indoor"} | (simulated or {})}],
        "arrays": [{"peak_w": peak_w}] if peak_w else [],
        "loads": [load or {"profile": "constant", "daily_wh": daily_wh}],
        "devices": [{"id": "meter", "measures": ["voltage_v"]}],
    }


def farm(*zones, folder=Path(), faults=(), **site):
    site = {"start": "2025-04-01"} | site
    data = {"version": 1, "site": site, "zones": zones or [zone()], "faults": faults}
    path = folder / "farm.toml"
    return farm_from(read_farm_file(data, path), path)


def plant(*faults, start="2025-04-01", **keys):
    """A plant of one zone. A fault is a kind, or a table as in a farm file."""
    tables = [{"kind": fault} if isinstance(fault, str) else fault for fault in faults]
    return Plant(farm(zone(**keys), faults=tables, start=start))


def laboratory(chemistry="flooded", temperature_c=25.0, **simulated):
    """A plant on an ample mains charger, with no load, whose battery is held at a temperature."""
    room = {"enclosure": "outdoor", "enclosure_gain_c": 0}
    made = plant(chemistry=chemistry, peak_w=0, daily_wh=0, simulated=room | simulated)
    made.environment.pv_w[:] = 2000
    made.environment.outside_c[:] = temperature_c
    unit = made.units[0]
    unit.enclosure.air_c = unit.battery.temperature_c = temperature_c
    unit.enclosure.cooling_hours = 0.1
    return made


def command(unit, voltage_v, current_a, load_on=True, expires_s=math.inf):
    unit.set_points = (voltage_v, current_a, load_on, expires_s)


def run(plant, days, step_s=60.0):
    """Run on from where the plant stands. Returns the truth after each step, as [unit, step]."""
    truth = np.zeros((len(plant.units), round(days * 86_400 / step_s)), TRUTH)
    _run(plant.units, plant.environment, plant.units[0].time_s, float(step_s), truth)
    return truth.view(np.recarray)


def read(unit, time_s=None):
    reading = new_reading()
    sense(unit, unit.time_s if time_s is None else float(time_s), reading)
    return SimpleNamespace(
        **dict(zip(Quantity, reading.values, strict=True)), details=reading.details
    )


def values(unit):
    reading = read(unit)
    return [getattr(reading, quantity) for quantity in Quantity]


@numba.njit
def _run(units, environment, start_s, step_s, truth):
    for step in range(truth.shape[1]):
        advance(units, environment, start_s + step * step_s, step_s)
        for index in range(len(units)):
            truth[index, step] = units[index].truth
