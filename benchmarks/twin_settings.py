"""Whether the plain twin's default settings are fair: its cost beside that of their neighbours.

    python benchmarks/twin_settings.py

Each row changes one setting, on simulated sites that are short of sun. It gives the cost a year
over that at the defaults, so a figure well under 1 is a setting that an installer should prefer.
"""

from pathlib import Path
from typing import NamedTuple

from sunwarden.ontology.farm import Farm, farm_from, read_farm_file
from sunwarden.ontology.installer import Regulator, settings_of
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.simulator.costs import costs_of
from sunwarden.simulator.run import simulate_plain
from sunwarden.simulator.scenario import Scenario

DAYS, STEP_S = 730, 300
SITES = {"sand-point": (3000, 4500), "greensboro": (1600, 5000)}  # peak watts, and Wh a day
VOLT_STEPS = (-0.06, -0.03, 0.03, 0.06)
ESSENTIAL, BOTH = ("essential", "essential"), ("essential", "optional")


class Kind(NamedTuple):
    priorities: tuple[str, ...]
    has_engine: bool
    changes: dict[str, tuple[float, ...]]


KINDS = {
    "Essential loads": Kind(ESSENTIAL, False, {"load_off_v": VOLT_STEPS}),
    "Half optional": Kind(BOTH, False, {"optional_off_v": VOLT_STEPS}),
    "With an engine": Kind(
        BOTH,
        True,
        {
            "engine_start_v": VOLT_STEPS,
            "engine_stop_v": (-0.08,),
            "engine_min_hours": (-1, 1),
            "engine_full_days": (-3, 7),
        },
    ),
}


def farm_of(chemistry: Chemistry, weather: str, kind: Kind, **settings: float) -> Farm:
    peak_w, daily_wh = SITES[weather]
    capacity_ah = 400 if chemistry.is_lead_acid else 250
    simulated = {"enclosure": "indoor", "regulator": settings}
    nameplate = {"id": "bank", "chemistry": chemistry, "volts": 48, "capacity_ah": capacity_ah}
    zone = {
        "name": "site",
        "batteries": [nameplate | {"simulated": simulated}],
        "arrays": [{"peak_w": peak_w}],
        "loads": [{"daily_wh": daily_wh / 2, "priority": p} for p in kind.priorities],
        "generators": [{"power_w": 4000}] * kind.has_engine,
        "devices": [{"id": "meter", "measures": ["voltage_v"], "controls": ["generation"]}],
    }
    document, path = {"version": 1, "site": {"weather": weather}, "zones": [zone]}, Path("twin")
    return farm_from(read_farm_file(document, path), path)


def cost(farm: Farm) -> float:
    scenario = Scenario(farm, DAYS, STEP_S, series_s=DAYS * 86400, replaces=True)
    return costs_of(simulate_plain(scenario).plant, "bank").total


def changed(chemistry: Chemistry, weather: str, kind: Kind, key: str, step: float) -> Farm:
    profile = default_profile(chemistry)
    settings = settings_of(Regulator(), profile, careful=True, has_engine=kind.has_engine)
    return farm_of(chemistry, weather, kind, **settings | {key: max(settings[key] + step, 0)})


def main() -> None:
    cases = [(chemistry, weather) for chemistry in Chemistry for weather in SITES]
    print(" " * 26, *(f"{chemistry:>7}/{weather[:4]}" for chemistry, weather in cases))
    for title, kind in KINDS.items():
        usual = {case: cost(farm_of(*case, kind)) for case in cases}
        print(f"{title:26}", *(f"{usual[case]:12.0f}" for case in cases))
        for key, steps in kind.changes.items():
            for step in steps:
                ratios = (cost(changed(*case, kind, key, step)) / usual[case] for case in cases)
                print(f"  {key:17}{step:+7g}", *(f"{ratio:12.3f}" for ratio in ratios), flush=True)


if __name__ == "__main__":
    main()
