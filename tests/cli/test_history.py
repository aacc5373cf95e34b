"""`status`, `alarms` and `export` on a stored history, with nothing running."""

import json
import math
import subprocess
import sys
import time
from datetime import date, timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.base.errors import InputError
from sunwarden.cli.app import app
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.ontology.forecast import Forecast
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from tests.farms import START_S, assessment, finding

BANK = "north-bank"
CHANCES = {"within_8_weeks": 0.04, "within_6_months": 0.35, "within_1_year": 0.8}
FORECAST = Forecast(p10=100, p50=200, p90=400, basis="history", **CHANCES)


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture
def new_farm(tmp_path):
    (tmp_path / "farm.toml").write_bytes(EXAMPLE_FARM.read_bytes())
    return tmp_path


@pytest.fixture
def old_farm(new_farm):
    """Ten hours of north's readings at 2 A, and one open alarm."""
    farm = load_farm(new_farm)
    with ZoneHistory(zone_history_path(farm, farm.zone("north")), writable=True) as history:
        for minute in range(601):
            report = assessment(START_S + 60 * minute, battery=BANK)
            measured = report.measured.model_copy(update={"voltage_v": 12.5 - minute / 3000})
            history.add(report.model_copy(update={"measured": measured}))
    with Journal(journal_path(farm), writable=True) as journal:
        teleoperator = StoredTeleoperator(farm, journal, 10, START_S, prompt=True)
        report = assessment(START_S, finding(message="[red]Hot\x1b[2J\u202e"), battery=BANK)
        report = report.model_copy(update={"forecast": FORECAST})
        teleoperator.handle("north.coordinator", report, START_S)
    return new_farm


def test_a_farm_that_has_never_run_is_unknown_and_not_zero(new_farm):
    result = run("status", new_farm, "--json")
    status = json.loads(result.stdout)
    assert (status["live"], status["alarms"]) == (False, [])
    assert [(battery["soc"], battery["stale"]) for battery in status["batteries"]] == [
        (None, True)
    ] * 3
    assert "never run" in result.stderr
    assert [path.name for path in new_farm.iterdir()] == ["farm.toml"]


def test_a_stopped_teleoperators_last_word_is_shown_as_stale(old_farm):
    status = json.loads(run("status", old_farm, "--json").stdout)
    north = status["batteries"][0]
    assert (status["live"], north["soc"], north["stale"]) == (False, 0.8, True)
    assert [alarm["code"] for alarm in status["alarms"]] == ["over-temperature"]
    assert "stale" in run("status", old_farm).stdout


def test_status_has_the_forecast_and_the_same_keys_for_an_unheard_battery(old_farm):
    north, south, _ = json.loads(run("status", old_farm, "--json").stdout)["batteries"]
    assert north["remaining_life_days"] == {"p10": 100, "p50": 200, "p90": 400}
    lists = {"causes": [], "remedies": [], "narrowed_by": []}
    assert north["forecast"] == CHANCES | {"basis": "history"} | lists
    assert south.keys() == north.keys()
    for key in ("remaining_life_days", "forecast"):
        assert south[key] == dict.fromkeys(north[key])
    assert "200d" in run("status", old_farm).stdout


def test_the_calendar_counts_from_the_last_assessment(old_farm):
    status = json.loads(run("status", old_farm, "--json").stdout)
    heard = date.fromisoformat(status["batteries"][0]["time"][:10])
    first, *_, last = status["calendar"]
    assert (first["battery"], first["p50"]) == (BANK, str(heard + timedelta(200)))
    assert last == dict.fromkeys(first) | {"battery": "south-bank"}
    table = run("status", old_farm, "--calendar").stdout
    assert all(words in table for words in (first["p50"][:4], "35%", "simulation"))


def test_an_alarms_text_is_neither_markup_nor_a_terminal_code(old_farm):
    assert "[red]Hot\ufffd[2J\ufffd" in run("alarms", old_farm).stdout


def test_status_loads_no_heavy_library(old_farm):
    script = (
        "import sys; from sunwarden.cli.app import app;"
        "app(['status', sys.argv[1]], standalone_mode=False);"
        "sys.exit(' '.join({'numba', 'pgmpy', 'pvlib', 'pandas', 'spade'} & set(sys.modules)) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", script, old_farm], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["readings.csv", "readings.parquet"])
def test_assess_reads_an_export(old_farm, name):
    assert "Zone south has no history" in run("export", old_farm, "--out", old_farm / name).stderr
    nameplate = ("--chemistry", "flooded", "--volts", 12, "--capacity", 150)
    verdict = json.loads(run("assess", old_farm / name, *nameplate, "--json").stdout)
    assert (verdict["rows"], verdict["start"]) == (601, "2025-06-15T15:06:40Z")
    assert math.isclose(verdict["discharged_ah"], 20)


def test_an_export_is_printed_for_the_chosen_battery_and_times(old_farm):
    times = ("--since", "2025-06-15T17:07+02:00", "--until", "2025-06-15T15:09Z")
    header, *rows = run("export", old_farm, "--battery", BANK, *times).stdout.splitlines()
    assert header.startswith("time,battery,voltage_v,current_a,temperature_c")
    assert [row.split(",")[:2] for row in rows] == [
        ["2025-06-15T15:07:40.000Z", BANK],
        ["2025-06-15T15:08:40.000Z", BANK],
    ]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--battery", "nort-bank"], "did you mean 'north-bank'"),
        (["--since", "yesterday"], "--since: cannot read 'yesterday'"),
        (["--since", "2025-02-01", "--until", "2025-01-01"], "later than --since"),
        (["--out", "readings.xls"], "must end in .csv or .parquet"),
    ],
)
def test_a_bad_export_option_is_named(old_farm, options, cause):
    with pytest.raises(InputError, match=cause):
        run("export", old_farm, *options)


def test_an_export_replaces_no_file_unless_forced(old_farm):
    (old_farm / "mine.csv").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        run("export", old_farm, "--out", old_farm / "mine.csv")
    assert (old_farm / "mine.csv").read_text() == "mine"


@pytest.mark.parametrize("command", [["run", "--zone", "north"], ["teleoperator"], ["console"]])
def test_a_live_command_says_that_it_needs_a_server(new_farm, command):
    with pytest.raises(InputError, match=r"add a \[server\] table"):
        run(*command, new_farm)


def test_status_fails_with_its_json_if_a_farm_that_has_a_server_has_no_teleoperator(old_farm):
    def status(*options):
        return CliRunner().invoke(app, ["status", str(old_farm), *options])

    assert [status(*live).exit_code for live in ([], ["--live"])] == [0, 1]
    with (old_farm / "farm.toml").open("a") as file:
        file.write('[server]\ndomain = "farm.test"\n[[notify]]\nurl = "json://127.0.0.1:9"\n')
    dead = status("--json")
    assert (dead.exit_code, json.loads(dead.stdout)["live"]) == (1, False)
    assert "The teleoperator is not running" in dead.stderr
    assert all(words in status().stdout for words in ("NOT LIVE", "simulated"))
    assert status("--last-known").exit_code == 0
    with Journal(journal_path(load_farm(old_farm)), writable=True) as journal:
        journal.set_undelivered("notify[1]", START_S)
        journal.record([], {}, {}, time.time())
    alive = status("--json")
    (warning,) = json.loads(alive.stdout)["warnings"]
    assert (alive.exit_code, "notify[1]" in warning) == (0, True)


@pytest.mark.parametrize("name", ["events.csv", "events.parquet"])
def test_stored_control_codes_do_not_reach_an_export(old_farm, name):
    run("export", old_farm, "--events", "--out", old_farm / name)
    read = pd.read_csv if name.endswith("csv") else pd.read_parquet
    assert "[red]Hot\ufffd[2J\ufffd" in read(old_farm / name)["text"][0]
