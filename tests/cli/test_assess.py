import inspect
import json
import re

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.app import app
from sunwarden.logs.options import LogOptions
from sunwarden.ontology.profiles import PROFILES
from tests.estimation.other_banks import draw_life
from tests.report.pages import Page
from tests.supervision.test_supervisor import NETWORK
from tests.support import shared_data

pytestmark = pytest.mark.slow

NAMEPLATE = "--chemistry flooded --volts 12 --capacity 100 --current-sign charging"


def run(*arguments, nameplate=NAMEPLATE):
    arguments = ["assess", *nameplate.split(), *map(str, arguments)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "200"})
    assert result.exit_code == 0, result.output
    return result


def ask(*arguments, **options):
    return json.loads(run("--json", *arguments, **options).stdout)


def ten_hours(**columns):
    """A bank that gives a steady 2 A."""
    minute = np.arange(601)
    time = pd.date_range("2024-05-01", periods=len(minute), freq="min")
    voltage_v = (12.55 - 0.0004 * minute).round(3)
    return pd.DataFrame({"time": time, "voltage": voltage_v, "current": -2.0} | columns)


@pytest.fixture
def saved(tmp_path):
    def save(frame, name="log.csv"):
        frame.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


def test_json_has_the_keys_that_scripts_rely_on(saved):
    answer = ask(saved(ten_hours(temperature=43)))
    assert (answer["start"], answer["end"]) == ("2024-05-01T00:00:00Z", "2024-05-01T10:00:00Z")
    assert (answer["rows"], answer["charged_ah"]) == (601, 0)
    assert answer["discharged_ah"] == pytest.approx(20)
    assert (answer["relay_events"], answer["warnings"]) == ([], [])
    assert [(a["code"], a["cleared"]) for a in answer["alarms"]] == [("over-temperature", None)]
    battery = answer["battery"]
    assert {"id", "soc", "soh", "capacity_ah", "p_good", "remaining_life_days"} <= battery.keys()
    assert sum(battery["wear_by_cause"].values()) == pytest.approx(battery["wear"])
    assert battery["wear_by_cause"]["heat"] > 2 * battery["wear_by_cause"]["age"]


def test_what_a_log_cannot_tell_is_null_and_is_said(saved, tmp_path):
    log = saved(ten_hours()[:20])
    answer = ask(log)
    assert answer["battery"]["capacity_ah"] is answer["battery"]["intervals"]["capacity_ah"] is None
    assert answer["monitor_agreement"] is None
    for text in (run(log, "--out", tmp_path).stdout, Page(tmp_path / "report.html").text):
        assert re.search(r"Capacity\s*unknown\W*the log cannot tell", text)
        assert "cannot tell what heat has cost" in text
        assert "rests on the datasheet alone" in text
        assert "too short to rank the causes" in text


def test_the_verdict_ranks_the_causes_as_the_forecast_does(saved, tmp_path):
    hour = np.arange(60 * 24)
    swing = np.sin(2 * np.pi * hour / 24)
    columns = {"voltage": 12.5 + 0.3 * swing, "current": 3 * swing, "temperature": 40 + swing}
    time = pd.date_range("2024-05-01", periods=len(hour), freq="h")
    log = saved(
        pd.DataFrame({"time": time, **columns})
        .set_index("time")
        .resample("10min")
        .interpolate()
        .reset_index()
    )
    battery = ask(log)["battery"]
    days, forecast = battery["remaining_life_days"], battery["forecast"]
    assert 0 < days["p10"] < days["p50"] < days["p90"]
    causes = [each["cause"].replace("-", " ") for each in forecast["causes"]]
    assert "heat" in causes
    for text in (run(log, "--out", tmp_path).stdout, Page(tmp_path / "report.html").text):
        assert re.search("Of the wear during the log: " + ".*, ".join(causes), text)
        assert forecast["remedies"][0]["advice"] in text
        assert "trained and tested in simulation" in text


def test_what_a_bank_retains_of_its_first_capacity_is_in_the_json_and_the_verdict(saved):
    life = draw_life(2, "flooded")[1]
    time = pd.to_datetime(life.time_s + 1.7e9, unit="s")
    log = saved(life[["voltage_v", "current_a", "temperature_c"]].assign(time=time))
    battery = ask(log)["battery"]
    low, high = battery["intervals"]["retained"]
    assert low < life.soh.iloc[-1] / life.soh.iloc[0] < high
    assert low < battery["retained"] < 0.95
    assert f"it keeps {100 * low:.0f} to" in " ".join(run(log).stdout.split())


def test_the_series_has_a_row_for_each_reading_with_voltage_and_current(saved, tmp_path):
    frame = ten_hours()
    frame.loc[100:199, "current"] = np.nan
    answer = ask(saved(frame), "--series", tmp_path / "soc.csv")
    series = pd.read_csv(tmp_path / "soc.csv", parse_dates=["time"])
    assert ",".join(series).startswith("time,soc,soc_sd,soh,soh_sd,resistance_ohm,wear,p_good,")
    assert series["voltage_v"].tolist() == frame.dropna()["voltage"].tolist()
    assert series["time"].dt.tz_localize(None).tolist() == frame.dropna()["time"].tolist()
    assert series["soc"].iloc[-1] == pytest.approx(answer["battery"]["soc"])


def test_the_series_uses_neither_later_readings_nor_the_logs_own_soc(saved, tmp_path):
    run(saved(ten_hours()[:300]), "--series", tmp_path / "start.csv")
    answer = ask(saved(ten_hours(soc=35)), "--series", tmp_path / "whole.csv")
    start, whole = (pd.read_csv(tmp_path / name) for name in ("start.csv", "whole.csv"))
    pd.testing.assert_frame_equal(start, whole[:300])
    differences = whole["soc"] - 0.35
    assert list(answer["monitor_agreement"].values()) == pytest.approx(
        [601, differences.mean(), np.sqrt((differences**2).mean())]
    )


def test_the_series_never_replaces_a_log_even_in_a_named_folder(saved, tmp_path):
    log = saved(ten_hours())
    before = log.read_bytes()
    for source in (log, tmp_path):
        with pytest.raises(InputError, match="is one of the inputs"):
            run(source, "--series", log)
    assert log.read_bytes() == before


def test_outputs_left_among_the_logs_do_not_change_the_next_verdict(saved, tmp_path):
    saved(ten_hours())
    first = ask(tmp_path, "--series", tmp_path / "soc.csv", "--out", tmp_path)
    again = ask(tmp_path, "--out", tmp_path)
    assert (again["battery"], again["monitor_agreement"]) == (first["battery"], None)
    assert "soc.csv: is a series that assess wrote" in again["warnings"][0]
    with pytest.raises(InputError, match="is a series that assess wrote"):
        run(tmp_path / "soc.csv")


def test_text_from_logs_and_rules_stays_text(saved, tmp_path):
    words = "</script><marquee>[red]"
    rules = tmp_path / "rules.toml"
    rules.write_text(
        f'version = 1\n[rules.any]\nwhen = ["voltage_v > 1"]\nalarm = "mine"\n'
        f'message = "{words} said"\nadvice = "{words} advised"\n'
    )
    log = saved(ten_hours().rename(columns={"voltage": words}), "<blink>\x1b[2J.csv")
    result = run(log, "--voltage-column", 2, "--rules", rules, "--out", tmp_path)
    assert f"{words} advised" in result.stdout
    assert words in result.stderr
    assert "\x1b" not in result.output
    page = Page(tmp_path / "report.html")
    assert all(text in page.text for text in (f"{words} said", f"{words} advised", "<blink>"))
    assert not page.tags & {"marquee", "blink"}
    assert "<" not in page.charts["Alarms"]["spans"][0]["text"]


def test_an_elapsed_time_is_shown_as_hours_until_it_is_given_a_start(saved, tmp_path):
    log = saved(ten_hours().assign(time=60 * np.arange(601)).rename(columns={"time": "time (s)"}))
    assert "from hour 0.00 to hour 10.00" in run(log, "--out", tmp_path).stdout
    assert Page(tmp_path / "report.html").charts["Voltage, V"]["elapsed"]
    placed = ask(log, "--start", "2024-05-01T08:00", "--timezone", "Europe/Madrid")
    assert (placed["elapsed"], placed["start"]) == (False, "2024-05-01T06:00:00Z")


def test_every_option_of_the_reader_is_an_option_of_the_command():
    shown = run("--help").stdout
    names = (name.removesuffix("s") for name in inspect.signature(LogOptions).parameters)
    assert [name for name in names if f"--{name.replace('_', '-')} " not in shown] == []


def test_a_column_can_be_named_for_any_signal(saved):
    log = saved(ten_hours(**{"x=1": 31.5}).rename(columns={"voltage": "y"}))
    battery = ask(log, "--column", "temperature_c=x=1", "--column", "voltage_v=y")["battery"]
    assert (battery["temperature_c"], battery["voltage_v"]) == (31.5, 12.31)


def test_the_owners_profile_and_rating_are_used(saved, tmp_path):
    log, profile = saved(ten_hours()), tmp_path / "cell.toml"
    shipped = (PROFILES / "flooded.toml").read_text("utf-8")
    profile.write_text(re.sub(r"calendar_years = \d+", "calendar_years = 1", shipped), "utf-8")
    wear = ask(log, "--profile", profile)["battery"]["wear_by_cause"]
    assert wear["age"] == pytest.approx(10 / (365.25 * 24))
    assert ask(log, "--rated-hours", 100)["battery"]["soc"] != ask(log)["battery"]["soc"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--capacity", 0], "--capacity: 0.0 is not from"),
        (["--volts", "nan"], "--volts: nan is not from"),
        (["--volts", 13], "--volts: 13 V is no whole number"),
        (["--rated-hours", 241], "--rated-hours: 241.0 is not from 1 to 240"),
        (["--profile", PROFILES / "gel.toml"], "describes a gel cell, but --chemistry is flooded"),
        (["--date-order", "ydm"], "--date-order: must be one of"),
        (["--column", "load_a"], "--column: cannot read 'load_a'"),
        (["--column", "load_a=2", "--column", "load_a=3"], "--column: 'load_a' is given twice"),
        (["--column", "lode_a=2"], "--column: unknown signal 'lode_a'; did you mean 'load_a'"),
        (["--rules", "absent.toml"], "absent.toml: cannot be read"),
        (["--network", "absent.bif"], "absent.bif: cannot be read"),
    ],
)
def test_bad_options_are_refused_with_their_cause(saved, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(saved(ten_hours()), *options)


@pytest.fixture(scope="module")
def site_1():
    logs = sorted(shared_data("field-48v").glob("site1_*"))
    return ask(*logs, nameplate="--chemistry flooded --volts 48 --capacity 600")


def test_site_1_has_its_published_totals_and_few_alarms(site_1):
    totals_ah = site_1["charged_ah"], site_1["discharged_ah"]
    assert totals_ah == pytest.approx((124_084, 119_723), rel=0.01)
    assert len(site_1["alarms"]) <= 200


def raised_in(document, period):
    return {alarm["code"] for alarm in document["alarms"] if alarm["raised"].startswith(period)}


def test_site_1_is_undercharged_in_january_2016(site_1):
    assert "long-undercharge" in raised_in(site_1, "2016-01")


@pytest.mark.parametrize("day", ["2015-08-04", "2015-08-07", "2018-07-12"])
def test_site_1s_glitches_raise_nothing_but_a_sensor_fault(site_1, day):
    assert raised_in(site_1, day) == {"sensor-fault"}


def test_a_learned_network_can_give_the_charge(saved, tmp_path):
    (tmp_path / "soc.toml").write_text(NETWORK.format(chemistry="flooded"))
    answer = ask(saved(ten_hours()), "--soc-network", tmp_path / "soc.toml")
    assert answer["battery"]["soc"] == pytest.approx(1 / (1 + np.e), abs=1e-3)
