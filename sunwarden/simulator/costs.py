"""What a simulated battery's site has burnt and cost."""

from typing import NamedTuple

from sunwarden.base.records import Record
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.year import DAY_S

YEAR_S = 365 * DAY_S


class Costs(NamedTuple):
    """A year's, at the pace of the run so far. Nothing is discounted."""

    battery: float
    panels: float
    fuel: float
    engine: float  # its hours and its starts
    essential_lost: float
    optional_lost: float

    @property
    def total(self) -> float:
        return sum(self)


def fuel_l(plant: Plant, battery: str) -> float:
    zone, unit = plant.farm.file.find(battery)[0], plant.unit_of(battery)
    given_kwh = float(unit.truth.generator_wh) / 1000
    return sum(
        engine.idle_l_per_kwh * _rated_kwh(unit) + engine.load_l_per_kwh * given_kwh
        for engine in zone.generators
        if zone.battery_of(engine) == battery
    )


def costs_of(plant: Plant, battery: str) -> Costs:
    """The plant must have run."""
    prices, bank, unit = plant.farm.file.prices, plant.farm.banks[battery], plant.unit_of(battery)
    zone, truth = plant.farm.file.find(battery)[0], unit.truth
    years = float(unit.time_s - plant.start_s) / YEAR_S
    bank_price = prices.of_battery(bank.chemistry) * bank.nominal_v * bank.capacity_ah / 1000
    peak_kw = sum(a.peak_w for a in zone.arrays if zone.battery_of(a) == battery) / 1000
    engine = prices.engine_hour_per_kw * _rated_kwh(unit)
    engine += prices.engine_start * int(truth.generator_starts)
    essential_kwh = float(truth.essential_unserved_wh) / 1000
    optional_kwh = max(round(float(truth.load_unserved_wh) / 1000 - essential_kwh, 9), 0.0)
    return Costs(
        battery=bank_price * plant.upkeep[battery].lives_used() / years,
        panels=prices.panels_per_kw * peak_kw / prices.panel_years,
        fuel=prices.fuel_per_l * fuel_l(plant, battery) / years,
        engine=engine / years,
        essential_lost=prices.essential_per_kwh * essential_kwh / years,
        optional_lost=prices.optional_per_kwh * optional_kwh / years,
    )


def _rated_kwh(unit: Record) -> float:
    """What the engine could have given in the hours that it ran."""
    return float(unit.generator.power_w * unit.truth.generator_hours) / 1000
