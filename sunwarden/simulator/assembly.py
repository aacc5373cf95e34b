"""Building a simulated battery that meets its nameplate."""

import functools
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

from sunwarden.base.records import Record, new_record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Simulated
from sunwarden.simulator.ageing import set_health, set_law, set_life
from sunwarden.simulator.battery import pass_current, refresh
from sunwarden.simulator.cells import CELL_MODELS, CellModel
from sunwarden.simulator.state import BATTERY, REST_POINTS, REST_POINTS_PER_DEPTH

REFERENCE_HOURS = 20.0


def new_battery(
    bank: Bank,
    *,
    soc: float | Sequence[float] = 1.0,
    soh: float | Sequence[float] = 1.0,
    temperature_c: float = 25.0,
    life_factor: float = 1.0,
    model: CellModel | None = None,
    law: Simulated | None = None,
) -> Record:
    """Make a BATTERY record at rest. `model` replaces the usual cell of the bank's chemistry.

    Given a `soc` or `soh` for each block, every block has a state of its own.
    """
    model = model or CELL_MODELS[bank.chemistry]
    battery = _new_cell(model, bank.chemistry.is_lead_acid)
    battery.reserve, battery.rating = _calibrate(model, battery.lead_acid, bank.rated_hours)
    battery.size_ah = bank.capacity_ah / battery.rating
    battery.cells = bank.cells
    battery.cells_per_block = bank.cells // bank.blocks
    battery.temperature_c = temperature_c
    set_life(battery.life, bank.profile, life_factor)
    set_law(battery.life, law or Simulated())
    socs, sohs = np.broadcast_arrays(np.atleast_1d(soc), soh)
    battery.blocks, battery.group_count = bank.blocks, len(socs)
    for group, own_soc, own_soh in zip(battery.groups, socs, sohs, strict=False):
        group.cells = bank.cells // len(socs)
        set_health(battery, group, own_soh)
        group.drawn = (1 - own_soc) * group.soh * battery.rating
    refresh(battery)
    pass_current(battery, 0.0, 0.0)
    return battery


def _new_cell(model: CellModel, lead_acid: bool) -> Record:
    """One full cell of 1 Ah that does not age."""
    battery = new_record(BATTERY, lead_acid=lead_acid, size_ah=1, rating=1, temperature_c=25)
    depths = np.arange(REST_POINTS) / REST_POINTS_PER_DEPTH
    rest_v = make_interp_spline(*np.array(model.rest_v).T, k=1)(depths)
    for name, value in (asdict(model) | {"rest_v": np.maximum(rest_v, 0)}).items():
        battery.model[name] = value
    battery.life.calendar_per_hour = battery.life.depth_exponent = 1
    battery.group_count = battery.groups["cells"][0] = battery.groups["soh"][0] = 1
    return battery


@functools.lru_cache(maxsize=256)
def _calibrate(model: CellModel, lead_acid: bool, rated_hours: float) -> tuple[float, float]:
    """Find by capacity tests the reserve of a 1 Ah cell, and its capacity over `rated_hours`."""
    new = np.array([_new_cell(model, lead_acid)], BATTERY)

    def margin_v(reserve: float, capacity: float, hours: float) -> float:
        cell = new.copy()[0]
        cell.reserve = reserve
        refresh(cell)
        pass_current(cell, -capacity / hours, hours * 3600 - 1)
        pass_current(cell, -capacity / hours, 1.0)
        return float(cell.voltage_v - model.end_v)

    reserve = brentq(margin_v, 0.5, 20, args=(1.0, REFERENCE_HOURS), xtol=1e-5)
    rating = brentq(lambda capacity: margin_v(reserve, capacity, rated_hours), 0.05, 3, xtol=1e-5)
    return reserve, rating
