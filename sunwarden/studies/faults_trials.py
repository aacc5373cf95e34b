"""The campaign's trials: a site, drawn from a seed, and the faults that strike it."""

import itertools
import random
from pathlib import Path
from typing import Any, NamedTuple

from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.ontology.profiles import Chemistry

BATTERY = "bank"
DAYS = 16
FIRST_FAULT_DAY = 3
PAIRS_A_SITE = 4
KINDS = tuple(FaultKind)[: list(FaultKind).index(FaultKind.SULPHATION)]
"""The sudden faults, which protection must survive. The rest are for diagnosis to find."""

SENSORS = {
    "V": ("voltage_v",),
    "V, T": ("voltage_v", "temperature_c"),
    "V, A": ("voltage_v", "current_a"),
    "V, A, T": ("voltage_v", "current_a", "temperature_c"),
    "V, A, T, enclosure": ("voltage_v", "current_a", "temperature_c", "ambient_c"),
}
_CUT_OFFS = ("charger-cutoff", "load-cutoff")
CONTROLS = {
    "cut-offs": _CUT_OFFS,
    "set points": ("charger",),
    "both, isolator": ("charger", *_CUT_OFFS, "battery-isolator"),
    "all, engine": ("charger", *_CUT_OFFS, "battery-isolator", "generation", "generator-load"),
}
# Weather, and the months in which its sun can carry a load
CLIMATES = (("greensboro", range(1, 13)), ("miami", range(1, 13)), ("sand-point", range(4, 9)))


class Trial(NamedTuple):
    chemistry: Chemistry
    sensors: str
    controls: str
    kinds: tuple[FaultKind, ...]
    seed: int

    @property
    def faults(self) -> str:
        return " + ".join(self.kinds) or "no fault"

    def __str__(self) -> str:
        return f"{self.faults}; {self.chemistry}; {self.sensors}; {self.controls}; {self.seed}"


def draw_trials(seed: int) -> list[Trial]:
    """Each kind of site with no fault, with each fault alone, and with some pairs."""
    chance, trials = random.Random(seed), []
    for site in itertools.product(Chemistry, SENSORS, CONTROLS):
        pairs = [tuple(chance.sample(KINDS, 2)) for _ in range(PAIRS_A_SITE)]
        for kinds in [(), *((kind,) for kind in KINDS), *pairs]:
            trials.append(Trial(*site, kinds, chance.getrandbits(31)))
    return trials


def farm_of(trial: Trial) -> Farm:
    """The seed settles the voltage, the sizes, the climate, the enclosure and each fault's time."""
    chance = random.Random(trial.seed)
    volts, capacity_ah = chance.choice((12, 12, 24, 48)), chance.choice((100, 200, 400))
    size_wh = volts * capacity_ah
    weather, months = chance.choice(CLIMATES)
    simulated = {
        "enclosure": chance.choice(("indoor", "outdoor", "insulated")),
        "enclosure_warmth_c": chance.choice((0, 0, 5, 12)),
    }
    nameplate = {"chemistry": trial.chemistry, "volts": volts, "capacity_ah": capacity_ah}
    device: dict[str, Any] = {"measures": SENSORS[trial.sensors]}
    zone: dict[str, Any] = {
        "name": "site",
        "batteries": [{"id": BATTERY, "simulated": simulated} | nameplate],
        "arrays": [{"peak_w": size_wh * chance.uniform(0.18, 0.3)}],
        "loads": [{"daily_wh": size_wh * chance.uniform(0.12, 0.25)}],
        "devices": [device],
    }
    device |= {"id": "controller", "controls": CONTROLS[trial.controls]}
    if "generation" in device["controls"]:
        zone["generators"], device["reports"] = [{"power_w": size_wh / 5}], ["generator_running"]
    first_day = FIRST_FAULT_DAY + chance.random()
    faults = [
        {"kind": kind, "start_day": first_day + place * chance.uniform(0, 1)}
        for place, kind in enumerate(trial.kinds)
    ]
    site = {"weather": weather, "start": f"2025-{chance.choice(months):02}-05"}
    document, path = {"version": 1, "site": site, "zones": [zone], "faults": faults}, Path("study")
    return farm_from(read_farm_file(document, path), path)
