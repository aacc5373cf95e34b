"""The CPU time of a simulated day, over two years and over eight, of a bank that wears out.

    python benchmarks/long_runs.py [FARM]

A dead bank keeps the rules busy, so a run that did not replace it would slow down.
"""

import argparse
import time
from pathlib import Path

from machine import show_hardware
from measure import conclude

from sunwarden.ontology.farm import Farm, farm_from, load_farm, read_farm_file
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario

MOST_RATIO = 1.3
REPEATS = 3


def hot_and_overloaded() -> Farm:
    simulated = {"enclosure_warmth_c": 10, "life_factor": 0.7}
    nameplate = {"id": "bank", "chemistry": "flooded", "volts": 12, "capacity_ah": 300}
    measures = ["voltage_v", "current_a", "temperature_c"]
    zone = {
        "name": "site",
        "batteries": [nameplate | {"simulated": simulated}],
        "arrays": [{"peak_w": 450}],
        "loads": [{"daily_wh": 1700}],
        "devices": [{"id": "controller", "measures": measures, "controls": ["charger"]}],
    }
    document = {"version": 1, "site": {"weather": "miami"}, "zones": [zone]}
    return farm_from(read_farm_file(document, "benchmark"), Path("benchmark"))


def day_ms(farm: Farm, days: int) -> float:
    """From the first report of progress to the last, which leaves out the start-up."""
    scenario, marks = Scenario(farm, days, replaces=True), []
    simulate(scenario, lambda step: marks.append((step, time.process_time())))
    (first, first_s), (last, last_s) = marks[0], marks[-1]
    return 1e3 * (last_s - first_s) / (last - first) * scenario.steps / days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("farm", nargs="?", type=Path)
    path = parser.parse_args().farm
    farm = load_farm(path) if path else hot_and_overloaded()
    show_hardware()
    short, long = (min(day_ms(farm, 365 * years) for _ in range(REPEATS)) for years in (2, 8))
    print(f"A day takes {short:.2f} ms over two years, and {long:.2f} ms over eight.")
    conclude({f"at most {MOST_RATIO} times as long": long <= MOST_RATIO * short})


if __name__ == "__main__":
    main()
