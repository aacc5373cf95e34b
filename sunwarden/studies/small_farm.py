"""A farm of one battery, whose plant a study can set up by hand and run in several spells."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.scenario import Scenario
from sunwarden.simulator.year import SLOTS, SLOTS_PER_DAY

BATTERY = "bank"
LAMP_ON_HOUR = 20


@dataclass(frozen=True)
class Spell(Scenario):
    """Some days of a plant that exists already, from where it stands. The supervisor is new."""

    plant: Plant = field(kw_only=True)

    def new_plant(self, *, supervised: bool = True) -> Plant:
        self.plant.start_s = float(self.plant.units[0].time_s)
        return self.plant


def small_farm(battery: dict[str, Any], peak_w: float, start: str, *devices: Any) -> Farm:
    """An indoor battery with a panel, a monitored charger and no load yet, in Greensboro.

    With no routine control, it is charged by the rules of Canada-Bago's paper.
    """
    measures = ["voltage_v", "current_a", "temperature_c", "ambient_c"]
    simulated = {"enclosure": "indoor"} | battery.get("simulated", {})
    regulator = {"id": "regulator", "measures": measures, "controls": ["charger"], "routine": []}
    zone = {
        "name": "bench",
        "batteries": [battery | {"id": BATTERY, "simulated": simulated}],
        "arrays": [{"peak_w": peak_w}],
        "devices": [regulator, *devices],
    }
    document, path = {"version": 1, "site": {"start": start}, "zones": [zone]}, Path("study")
    return farm_from(read_farm_file(document, path), path)


def lit_plant(farm: Farm, seed: int, lamp_w: float, hours: float, steady_w: float = 0) -> Plant:
    """The farm's plant, with a lamp that burns for some hours each night."""
    plant = Plant(farm, seed=seed)
    lit = (np.arange(SLOTS) * 24 / SLOTS_PER_DAY - LAMP_ON_HOUR) % 24 < hours
    plant.environment.load_w[:, 0] = steady_w + lamp_w * lit
    return plant
