import asyncio
import io
import json
import pickle
import re
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sunwarden
from sunwarden.ontology.signals import Quantity
from tests.report.pages import Page

BANK = {"chemistry": "flooded", "volts": 12, "capacity_ah": 100, "current_sign": "charging"}


def hot_hours():
    minute = np.arange(120)
    time = pd.date_range("2024-05-01", periods=len(minute), freq="min")
    voltage_v = (12.55 - 0.001 * minute).round(3)
    return pd.DataFrame({"time": time, "voltage": voltage_v, "current": -2.0, "temperature": 56.0})


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"
    hot_hours().to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def result(log):
    return sunwarden.assess(log, **BANK, protection="default")


def run_command(log, *more):
    options = "--chemistry flooded --volts 12 --capacity 100 --current-sign charging --json"
    line = [sys.executable, "-X", "importtime", "-m", "sunwarden", "assess", log, *options.split()]
    return subprocess.run([*line, *more], capture_output=True, text=True, check=True)


@pytest.fixture(scope="module")
def command(log, tmp_path_factory):
    series = tmp_path_factory.mktemp("out") / "series.csv"
    return run_command(log, "--protection", "default", "--series", series), series


def test_the_result_is_the_commands_json_down_to_its_types(result, command):
    printed = json.loads(command[0].stdout)
    assert printed["alarms"]
    assert printed["relay_events"]
    result.to_dict()["battery"].clear()
    assert repr(result.to_dict()) == repr(printed)


def test_the_series_is_the_commands_with_times_in_utc(result, command):
    written = pd.read_csv(command[1], parse_dates=["time"])
    pd.testing.assert_frame_equal(result.series, written, check_dtype=False)
    assert result.series["time"][1] == datetime(2024, 5, 1, 0, 1, tzinfo=UTC)


def test_a_short_log_waits_for_no_compiler_and_no_chart(log):
    imported = set(re.findall(r"\| +(\w+)$", run_command(log).stderr, re.MULTILINE))
    assert "numpy" in imported
    assert not imported & {"numba", "plotly", "jinja2", "pvlib", "spade"}


def test_a_battery_has_its_cells_and_every_signal_with_its_quality(result):
    battery = result.to_dict()["battery"]
    assert (battery["cells"], battery["temperature_c"], battery["load_a"]) == (6, 56, None)
    assert list(battery["quality"]) == list(Quantity)
    assert (battery["quality"]["voltage_v"], battery["quality"]["load_a"]) == ("good", "missing")


def test_a_later_signals_quality_is_with_the_others():
    table = hot_hours().assign(shown=80.0)
    battery = sunwarden.assess(table, **BANK, columns={"monitor_soc": "shown"}).to_dict()["battery"]
    assert (battery["monitor_soc"], battery["quality"]["monitor_soc"]) == (0.8, "good")
    assert "more_quality" not in battery


@pytest.mark.parametrize(
    "form",
    [
        str,
        lambda log: log.parent,
        lambda log: log.parent.glob("*.csv"),
        lambda log: hot_hours(),
        lambda log: hot_hours().set_index("time"),
        lambda log: (hot_hours()[:50], hot_hours()[50:]),
    ],
)
def test_a_log_is_judged_alike_in_every_form(log, result, form):
    again = sunwarden.assess(form(log), **BANK, protection="default").to_dict()
    assert all(again[key] == result.to_dict()[key] for key in ("rows", "battery", "alarms"))


def test_values_may_come_as_a_notebook_has_them(log, monkeypatch):
    monkeypatch.setenv("HOME", str(log.parent))
    given = {"chemistry": "LiFePO4", "volts": np.int64(12), "capacity_ah": np.float32(100)}
    assert sunwarden.assess("~/log.csv", **given, voltage_column=2).to_dict()["rows"] == 120
    counted = hot_hours().assign(time=60.0 * np.arange(120))
    placed = sunwarden.assess(counted, **BANK, start=pd.Timestamp("2024-05-01 08:00+02:00"))
    assert placed.to_dict()["start"] == "2024-05-01T06:00:00Z"


def test_in_an_event_loop_it_prints_and_writes_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    table, told = hot_hours(), []

    async def cell():
        return sunwarden.assess(table, **BANK, progress=lambda *news: told.append(news[1:]))

    assert len(asyncio.run(cell()).series) == 120
    assert told == [(0, 120), (120, 120)]
    assert (*capfd.readouterr(), *tmp_path.iterdir()) == ("", "")
    pd.testing.assert_frame_equal(table, hot_hours())


def test_the_repr_gives_the_verdict_and_the_readers_doubts_in_keywords():
    shown = repr(sunwarden.assess(hot_hours(), **BANK | {"current_sign": None}))
    assert all(words in shown for words in ("120 readings", "over-temperature", "charge "))
    assert "give temperature_unit='F'" in shown
    assert len(shown.splitlines()) == 4


def test_a_result_survives_pickling(result):
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_the_report_is_written_when_asked_but_never_over_a_log(result, log, tmp_path):
    result.write_report(str(tmp_path / "new" / "bank.html"))
    assert result.to_dict()["headline"] in Page(tmp_path / "new" / "bank.html").text
    by_folder = sunwarden.assess(log.parent, **BANK)
    for each in (result, by_folder):
        with pytest.raises(sunwarden.InputError, match="is one of the inputs"):
            each.write_report(log)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"logs": None}, "logs: must be a path, a pandas table or several of them, not None"),
        ({"logs": []}, "logs: is empty"),
        ({"logs": ""}, "logs: must be a path, not ''"),
        ({"logs": "a\0b"}, "logs: must be a path"),
        ({"logs": "time,voltage\n" * 500}, "logs: must be a path"),
        ({"logs": {"voltage": [12]}}, "not a value of type dict"),
        ({"logs": io.StringIO("time")}, "not a value of type StringIO"),
        ({"logs": pd.Series([12.5])}, "not a value of type Series"),
        ({"logs": np.array(3)}, "not a value of type ndarray"),
        ({"logs": pd.DataFrame()}, "the table: "),
        ({"logs": hot_hours()[:0]}, "the table: "),
        ({"logs": "absent.csv"}, "absent.csv: cannot be read"),
        ({"chemistry": "floded"}, "chemistry: unknown name 'floded'; did you mean 'flooded'?"),
        ({"chemistry": None}, "chemistry: must be text, not None"),
        ({"volts": "12"}, "volts: must be a number, not '12'"),
        ({"volts": 13}, "volts: 13 V is no whole number"),
        ({"volts": 48}, "try volts=12"),
        ({"capacity_ah": np.nan}, "capacity_ah: nan is not from 1 to 100,000"),
        ({"capacity_ah": -5}, "capacity_ah: -5.0 is not from"),
        ({"capacity_ah": 10**400}, "capacity_ah: inf is not from"),
        ({"capacity_ah": True}, "capacity_ah: must be a number, not True"),
        ({"capacity_ah": pd.NA}, "capacity_ah: must be a number"),
        ({"rated_hours": 0}, "rated_hours: 0.0 is not from"),
        ({"rules": 3}, "rules: must be a path, not 3"),
        ({"protection": True}, "protection: must be a path, not True"),
        ({"protection": Path("default")}, "default: cannot be read"),
        ({"series": "."}, "series: .: is a folder"),
        ({"progress": True}, "progress: must be a function"),
        ({"date_order": "ydm", "timezone": "Mars"}, "  timezone: unknown time zone"),
        ({"current_sign": -1}, "current_sign: must be text, not -1"),
        ({"voltage_column": ["a"]}, "voltage_column: must be a name or a number"),
        ({"voltage_column": "absent"}, "voltage_column"),
        ({"start": pd.NaT}, "start: must be a time"),
        ({"columns": ["load_a"]}, "columns: must be a mapping"),
        ({"columns": {"lode_a": "x"}}, "columns: unknown signal 'lode_a'"),
        ({"columns": {"load_a": None}}, "columns['load_a']: must be a name or a number"),
    ],
)
def test_bad_input_raises_one_exception_that_names_no_flag(log, given, message):
    with pytest.raises(sunwarden.InputError, match=re.escape(message)) as raised:
        sunwarden.assess(**{"logs": log} | BANK | given)
    assert "--" not in str(raised.value)


def test_the_date_of_installation_shortens_an_old_banks_forecast(log):
    new, old = (
        sunwarden.assess(log, **BANK, installed=day).to_dict()["battery"]["remaining_life_days"]
        for day in (datetime(2024, 5, 1, tzinfo=UTC), "2018-05-01")
    )
    assert old["p50"] < 0.5 * new["p50"]


@pytest.mark.parametrize(
    ("day", "cause"),
    [("2024-05-03", "after the log's first"), ("0024-05-01", "40 years"), ("May", "2021-06-30")],
)
def test_an_impossible_date_of_installation_is_refused(log, day, cause):
    with pytest.raises(sunwarden.InputError, match=f"^installed.*{cause}"):
        sunwarden.assess(log, **BANK, installed=day)
