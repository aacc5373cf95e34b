"""Random batteries, each with its site, its sensors and its hidden quality."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from sunwarden.ontology.equipment import Fade
from sunwarden.ontology.farm import Farm, farm_from
from sunwarden.ontology.farm_file import FarmFile

BATTERY = "battery"


class Climate(NamedTuple):
    tilt_deg: float
    sun_hours: float  # about the watt-hours a day from each peak watt


CLIMATES = {
    "greensboro": Climate(40, 4.0),
    "miami": Climate(25, 4.3),
    "sand-point": Climate(55, 2.4),
}
CHEMISTRIES = (*("agm", "flooded", "gel") * 6, "agm", "lifepo4")  # taken in turn
LOADS = {"household": 0.6, "night": 0.2, "daytime": 0.1, "constant": 0.1}
ENCLOSURES = {"outdoor": 0.4, "insulated": 0.2, "indoor": 0.4}
LIFE_SCATTER = 0.4  # the standard deviation of the logarithm, as is the next
RESISTANCE_SCATTER = 0.15
SUDDEN_EVERY = 19  # prime, so that it falls on every chemistry
FIRST_SOH_SD, MOST_RISE = 0.035, 1.2
SEEN_USED = 0.25  # the share that have lost capacity before they are first seen


class Ticket(NamedTuple):
    """Fixes one battery, whatever the size of its fleet."""

    seed: int
    number: int
    unfamiliar: bool = False  # it ages by fits and starts, as no candidate life does


@dataclass(frozen=True)
class Specimen:
    """A farm of one battery, and what no farm file can say of it."""

    farm: Farm
    seed: int
    controlled: bool  # else the supervisor only watches a plain regulator
    resistance_factor: float
    sudden_soh: float | None  # the health at which a hidden defect kills it without warning


def draw_specimen(ticket: Ticket) -> Specimen:
    # As text, because NumPy would split a large seed into words that a smaller one can match.
    random = np.random.default_rng(list(f"{ticket.seed}/{ticket.number}".encode()))
    weather = str(random.choice(list(CLIMATES)))
    start = date(2025, 1, 1) + timedelta(days=int(random.integers(365)))
    site = {"weather": weather, "start": start}
    sudden = (ticket.number + 1) % SUDDEN_EVERY == 0
    zone = _zone(random, CHEMISTRIES[ticket.number % len(CHEMISTRIES)], CLIMATES[weather])
    file = FarmFile.model_validate({"version": 1, "site": site, "zones": [zone]})
    return Specimen(
        farm=farm_from(file, Path("fleet.toml")),
        seed=int(random.integers(2**32)),
        controlled=random.random() < 0.5,
        resistance_factor=random.lognormal(0, RESISTANCE_SCATTER),
        sudden_soh=random.uniform(0.8, 0.87) if sudden else None,
    )


def _zone(random: Generator, chemistry: str, climate: Climate) -> dict[str, Any]:
    volts = int(random.choice([12, 24, 48]))
    capacity_ah = round(math.exp(random.uniform(math.log(50), math.log(800))))
    daily_share = random.uniform(0.5, 1.1) if chemistry == "lifepo4" else random.uniform(0.25, 0.7)
    daily_wh = daily_share * volts * capacity_ah
    peak_w = random.uniform(1.0, 2.2) * daily_wh / climate.sun_hours
    simulated = {
        "life_factor": random.lognormal(0, LIFE_SCATTER),
        "fade": str(random.choice(list(Fade))),
        "first_soh": np.clip(random.normal(1, FIRST_SOH_SD), 0.93, 1.1),
        "soh": random.uniform(0.92, 1) if random.random() < SEEN_USED else 1.0,
        "resistance_rise": random.uniform(0, MOST_RISE),
        "enclosure": "indoor" if chemistry == "lifepo4" else _pick(random, ENCLOSURES),
        "enclosure_gain_c": random.uniform(0, 12),
        "enclosure_warmth_c": random.uniform(0, 10),
        "sensors": _sensors(random, volts, capacity_ah),
    }
    nameplate = {"chemistry": chemistry, "volts": volts, "capacity_ah": capacity_ah}
    load = {"profile": _pick(random, LOADS), "variation": random.uniform(0.05, 0.25)}
    return {
        "name": "site",
        "batteries": [{"id": BATTERY, **nameplate, "simulated": simulated}],
        "arrays": [{"peak_w": peak_w, "tilt_deg": climate.tilt_deg}],
        "loads": [{"daily_wh": daily_wh, **load}],
        "devices": [{"id": "monitor", "measures": ["voltage_v", "current_a", "temperature_c"]}],
    }


def _sensors(random: Generator, volts: float, capacity_ah: float) -> dict[str, float]:
    """From better than the simulator's good shunt monitor to about three times as bad."""
    return {
        "voltage_noise_v": volts * random.uniform(0.0001, 0.0008),
        "voltage_offset_v": volts * random.uniform(-0.003, 0.003),
        "current_noise_a": capacity_ah * random.uniform(0.00005, 0.0003),
        "current_offset_a": capacity_ah * random.uniform(-0.0003, 0.0003),
        "current_gain_error": random.uniform(-0.012, 0.012),
        "temperature_offset_c": random.uniform(-1.5, 1.5),
    }


def _pick(random: Generator, shares: dict[str, float]) -> str:
    return str(random.choice(list(shares), p=list(shares.values())))
