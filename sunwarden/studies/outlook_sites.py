"""Simulated sites that run short of sun, on which `study outlook` measures the outlook."""

from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Fault, FaultKind
from sunwarden.ontology.events import Kind as EventKind
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.outlook.hour import HOUR_S
from sunwarden.outlook.sky import AHEAD, SunForecast
from sunwarden.rules.rule_file import load_rules
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.scenario import Run
from sunwarden.simulator.year import DAY_S, SLOTS, SLOTS_PER_DAY

ARRAY_BY_CLIMATE = {"greensboro": 1.0, "miami": 0.9, "sand-point": 2.2}
LOST_DAYS = 2
FORECAST_SD = 0.25  # of the logarithm of a day's sun


class Kind(NamedTuple):
    chemistry: str
    capacity_ah: float
    peak_w: float
    load: str
    daily_wh: float


KINDS = (
    Kind("flooded", 150, 260, "household", 600),
    Kind("agm", 150, 220, "night", 500),
    Kind("lifepo4", 100, 240, "household", 700),
    Kind("gel", 120, 280, "constant", 650),
)


def farm_in(climate: str) -> Farm:
    """A zone of each kind, whose monitor tells only the battery's own three signals."""
    zones = [_zone(kind, ARRAY_BY_CLIMATE[climate]) for kind in KINDS]
    document, path = {"version": 1, "site": {"weather": climate}, "zones": zones}, Path("study")
    return farm_from(read_farm_file(document, path), path)


def _zone(kind: Kind, array_share: float) -> dict[str, Any]:
    battery = {"id": kind.chemistry, "chemistry": kind.chemistry, "volts": 12}
    battery |= {"capacity_ah": kind.capacity_ah, "simulated": {"enclosure": "indoor"}}
    measures = ["voltage_v", "current_a", "temperature_c"]
    return {
        "name": f"{kind.chemistry}-zone",
        "batteries": [battery],
        "arrays": [{"peak_w": kind.peak_w * array_share, "tilt_deg": 40}],
        "loads": [{"profile": kind.load, "daily_wh": kind.daily_wh}],
        "devices": [{"id": "regulator", "measures": measures, "controls": ["charger"]}],
    }


def lost_chargers(farm: Farm, start_days: Floats) -> tuple[Fault, ...]:
    """Each battery's, from each of those midnights."""
    return tuple(
        Fault(kind=FaultKind.CHARGER_LOST, battery=battery, start_day=day, days=LOST_DAYS)
        for battery in farm.banks
        for day in start_days.tolist()
    )


def reserves_of(run: Run, bank: Bank) -> dict[float, float]:
    """When the reserve was lent or taken back, which is these sites' only routine control."""
    rules = load_rules().for_chemistry(bank.chemistry).values()
    kept = bank.profile.discharging.reserve_soc
    lent = kept * (1 - max(rule.reserve_share or 0.0 for rule in rules))
    times_s = (e.time for e in run.events if e.kind is EventKind.ROUTINE and e.battery == bank.id)
    return dict(zip(times_s, cycle((lent, kept)), strict=False))


def seconds_of(series: pd.DataFrame) -> Floats:
    return np.asarray((pd.DatetimeIndex(series.index) - pd.Timestamp(0, tz="UTC")).total_seconds())


def erring_forecast(plant: Plant, seed: int) -> Callable[[float], SunForecast]:
    """The true sun on level ground, with an error for each day. The plant starts at New Year."""
    errors = np.random.default_rng(seed).lognormal(0, FORECAST_SD, SLOTS // SLOTS_PER_DAY)
    hourly = (plant.environment.sun * errors.repeat(SLOTS_PER_DAY)).reshape(-1, SLOTS_PER_DAY // 24)
    means, new_year = hourly.mean(axis=1), round(plant.start_s / HOUR_S)

    def forecast(time_s: float) -> SunForecast:
        first = int((time_s - time_s % DAY_S) // HOUR_S) - 1
        return SunForecast(first, means.take(first - new_year + np.arange(AHEAD), mode="wrap"))

    return forecast
