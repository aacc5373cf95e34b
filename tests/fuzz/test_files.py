"""Whatever a file holds, reading it gives finite numbers or an InputError, and nothing else."""

import json
import shutil
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

from sunwarden.api.check import check_farm
from sunwarden.api.example import write_example
from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import load_network
from sunwarden.ontology.profiles import Chemistry
from sunwarden.simulator.load_file import read_load_w
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from sunwarden.simulator.weather import read_weather
from tests.fuzz.mutation import applied, edits, mutants, seeded, uncommented
from tests.logs.test_any_input import OPTIONS, TABLES, assert_sound_or_refused
from tests.simulator import weather_files

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FARM = """version = 1
name = "Shed"
[site]
weather = "greensboro"
albedo = 0.2
start = 2025-04-01
[[faults]]
kind = "overheat"
start_day = 0
days = 1
[[zones]]
name = "a"
[[zones.batteries]]
id = "bank"
chemistry = "flooded"
volts = 24
blocks = 2
capacity_ah = 150
profile = "profiles/flooded.toml"
protection = "protection.toml"
soc_window = [0.4, 0.8]
balancing = { method = "passive", threshold = 0.01, current_a = 1 }
simulated = { soc = 0.7, soh = 0.9, life_factor = 1, enclosure = "indoor" }
[[zones.arrays]]
peak_w = 400
tilt_deg = 30
losses = 0.1
[[zones.loads]]
daily_wh = 400
variation = 0.1
[[zones.devices]]
id = "regulator"
measures = ["voltage_v", "current_a", "temperature_c"]
reports = ["blocks_v"]
controls = ["charger", "balancer", "load-cutoff"]
[[zones.coordinators]]
id = "first"
rules = "rules.toml"
network = "lifespan.toml"
fuzzy = "fuzzy.toml"
"""
KNOWLEDGE = ["rules", "protection", "lifespan", "fuzzy", "profiles/flooded"]
LOADS = [
    "time,power_w\n06:00,25\n18:30,120.5\n23:00,10\n",
    "date;Load\n;kW\n13.01.2025 00:00;0,5\n14.01.2025 06:00;1\n15.01.2025 06:00;2\nTotal;3,5\n",
    "time,power_w\n45670,10 W\n45670.5,20 W\n45671.25,0 W\n",
    "time,power_w\n2025-01-13T05:00Z,10\n14 Jan 2025 6:00 PM,20\n",
]


def damage(path, text, data, within=None):
    changes = data.draw(edits(text, within))
    note([(text[max(start - 40, 0) : start], text[start:end], new) for start, end, new in changes])
    path.write_text(applied(text, changes), "utf-8")
    return path


@pytest.fixture(scope="module")
def shipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shipped")
    list(write_example(folder, knowledge=True, force=False))
    (folder / "farm.toml").write_text(FARM)
    check_farm(folder / "farm.toml").errors.raise_any()
    return folder


@pytest.mark.parametrize("name", ["farm", *KNOWLEDGE])
@seeded(12)
@given(data=st.data())
def test_a_farm_that_passes_the_check_can_be_simulated(shipped, tmp_path_factory, name, data):
    folder = shutil.copytree(shipped, tmp_path_factory.mktemp("farm"), dirs_exist_ok=True)
    damage(folder / f"{name}.toml", uncommented(shipped / f"{name}.toml"), data)
    try:
        checked = check_farm(folder / "farm.toml")
        checked.errors.raise_any()
    except InputError:
        return
    run = simulate(Scenario(checked.farm, days=1, step_s=600))
    for battery, series in run.series.items():
        assert np.isfinite(series[["true_soc", "true_soh", "unserved_wh"]]).all(axis=None)
        json.dumps(run.assessments[battery].model_dump(mode="json"), allow_nan=False)


@pytest.mark.parametrize(
    ("suffix", "examples"), [(".xdsl", 30), (".bif", 3)]
)  # pgmpy's BIF is slow
def test_a_network_from_another_program(tmp_path, suffix, examples):
    path = tmp_path / f"network{suffix}"
    load_network(Chemistry.FLOODED).export(path)
    text = path.read_text("utf-8")

    @seeded(examples)
    @given(data=st.data())
    def reads(data):
        damage(path, text, data, data.draw(st.sampled_from([4000, None])))
        with suppress(InputError):
            answers = load_network(Chemistry.FLOODED, path).table()["answers"]
            assert ((answers >= 0) & (answers < 1 + 1e-9)).all()

    reads()


@seeded(150)
@given(text=mutants(*LOADS))
def test_a_load_file(tmp_path, text):
    (tmp_path / "load.csv").write_text(text, "utf-8")
    with suppress(InputError):
        power_w = read_load_w(tmp_path / "load.csv", 3600)
        assert ((power_w >= 0) & (power_w < 1.01e7)).all()


@pytest.mark.parametrize("kind", ["tmy3", "epw", "pvgis_epw", "pvgis_csv", "pvgis_json"])
def test_a_weather_file(tmp_path, kind):
    text = getattr(weather_files, kind)()

    @seeded(4)
    @given(data=st.data())
    def reads(data):
        path = damage(tmp_path / "weather", text, data, data.draw(st.sampled_from([150, 2000])))
        with suppress(InputError):
            weather = read_weather(path)
            assert np.isfinite(weather.hours).all(axis=None)
            assert np.isfinite(weather.sun).all(axis=None)

    reads()


@seeded(100)
@given(
    text=mutants(*("\n".join(table[:14]) for table in TABLES.values())),
    options=st.sampled_from(OPTIONS),
)
def test_a_log(tmp_path, text, options):
    (tmp_path / "log.csv").write_text(text, "utf-8")
    assert_sound_or_refused([tmp_path / "log.csv"], options)
