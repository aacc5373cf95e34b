"""The whole closed loop gives the same as plain Python and as machine code."""

import subprocess
import sys

import pandas as pd
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario

pytestmark = pytest.mark.slow

FARM = load_farm(EXAMPLE_FARM)
STORIES = [
    ("overheat", "sensor-dropout", "regulator-stuck"),
    ("shorted-cell", "thermal-runaway", "cold-snap"),
    ("sensor-stuck", "dark-spell", "weak-battery"),
]


@pytest.mark.parametrize("kinds", STORIES, ids="+".join)
def test_faulty_days_give_the_same_events_and_series(kinds):
    faults = tuple(
        Fault(kind=kind, battery=battery, start_day=0.4)
        for kind, battery in zip(kinds, FARM.banks, strict=True)
    )
    scenario = Scenario(FARM, days=2.5, step_s=600, faults=faults)
    compiled = simulate(scenario)
    with uncompiled():
        interpreted = simulate(scenario)
    told = [[(e.time, e.kind, e.text) for e in run.events] for run in (compiled, interpreted)]
    assert told[0] == told[1] != []
    for battery, series in compiled.series.items():
        pd.testing.assert_frame_equal(interpreted.series[battery], series, rtol=1e-6)


def test_a_short_log_is_judged_without_numba(tmp_path):
    rows = (f"2025-06-01T00:{m:02}:00Z,{12.5 - m / 1000},{-2 - m % 3}" for m in range(60))
    (tmp_path / "log.csv").write_text("\n".join(["time,voltage_v,current_a", *rows]))
    script = (
        "import sys; sys.modules['numba'] = None; from sunwarden.cli import main;"
        "sys.argv[1:] = 'assess log.csv --chemistry agm --volts 12 --capacity 100 --json'.split();"
        "sys.argv += ['--protection', 'default'];"
        "main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert '"rows": 60' in done.stdout, done.stderr
