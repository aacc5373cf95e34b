"""The first start after an upgrade, with an empty compile cache, beside a start with a full one.

    PYTHONPATH=. python benchmarks/cold_start.py

The logs are one simulated day, at two rates. The demo runs for 10 s. The zone starts beside a
battery that is too hot to charge, and is timed from its launch until it opens the relay.
"""

import os
import tempfile
import time
from pathlib import Path

from machine import show_hardware
from measure import conclude, measure

from sunwarden.ontology.events import Kind
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.run import simulate_plain
from sunwarden.simulator.scenario import Scenario
from tests.live import HEAD, TELEOPERATOR, ZONE, live_farm

MOST_RATIO = 2.5
MOST_CUT_OFF_S = 15.0


def write_day(path: Path, step_s: float) -> list[object]:
    """Return the arguments that assess it."""
    farm = load_farm(EXAMPLE_FARM)
    bank = next(iter(farm.banks.values()))
    series = simulate_plain(Scenario(farm, days=1, step_s=step_s, series_s=step_s)).series[bank.id]
    columns = ["voltage_v", "current_a", "temperature_c"]
    series[columns].round(3).to_csv(path)
    nameplate = ["--chemistry", bank.chemistry, "--volts", bank.nominal_v]
    return ["assess", path, *nameplate, "--capacity", bank.capacity_ah]


def first_cut_off_s(folder: Path) -> float:
    with live_farm(folder, HEAD + ZONE.format(name="hot", warmth_c=40)) as farm:
        farm.start(TELEOPERATOR)
        farm.wait_until_up(TELEOPERATOR)
        started_s = time.time()
        farm.start("hot")
        held = farm.wait(lambda: [e for e in farm.events("hot-bank") if e.kind is Kind.HELD])
    return float(held[0].time - started_s)


def main() -> None:
    show_hardware()
    with tempfile.TemporaryDirectory() as name:
        folder, targets = Path(name), {}
        full = os.environ["NUMBA_CACHE_DIR"] = str(folder / "full")
        commands = {
            "the demo": ["demo", "--headless", "--seconds", 10],
            "a day's log, a row a minute": write_day(folder / "60.csv", 60),
            "a day's log, a row every 10 s": write_day(folder / "10.csv", 10),
        }
        measure(*write_day(folder / "1.csv", 1))  # these two fill the cache
        measure("demo", "--headless", "--seconds", 90)
        for number, (title, command) in enumerate(commands.items()):
            os.environ["NUMBA_CACHE_DIR"] = str(folder / f"empty-{number}")
            cold = measure(*command)
            os.environ["NUMBA_CACHE_DIR"] = full
            warm = measure(*command)
            ratio = cold.wall_s / warm.wall_s
            print(f"{title}: empty {cold}; full {warm}: {ratio:.2f} times")
            targets[f"{title}: at most {MOST_RATIO} times"] = ratio <= MOST_RATIO
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty")
        cut_off_s = first_cut_off_s(folder)
    print(f"A zone's first cut-off: {cut_off_s:.1f} s")
    conclude(targets | {f"a cut-off within {MOST_CUT_OFF_S:g} s": cut_off_s <= MOST_CUT_OFF_S})


if __name__ == "__main__":
    main()
