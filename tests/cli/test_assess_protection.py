"""`assess --protection`, first on the captures of García et al. (2023)."""

import re

import numpy as np
import pandas as pd
import pytest

from sunwarden.base.errors import InputError
from tests.cli.test_assess import ask, run, ten_hours
from tests.protection.rig import PAPER
from tests.report.pages import Page
from tests.support import shared_data

PAPERS_BANK = "--chemistry gel --volts 12 --capacity 200"


def capture(name):
    return shared_data(f"relay-captures/table-{name}.csv")


def replayed(name):
    table = pd.read_csv(capture(name), skiprows=[0, 2])
    table["time"] = table.iloc[:, 0].str.replace(" ", "T") + "Z"
    return table, ask(capture(name), "--protection", PAPER, nameplate=PAPERS_BANK)


def switched(answer):
    return [(e["time"][11:16], e["relay"], e["active"]) for e in answer["relay_events"]]


@pytest.fixture
def log(tmp_path):
    def save(frame):
        frame.to_csv(tmp_path / "log.csv", index=False)
        return tmp_path / "log.csv"

    return save


@pytest.mark.parametrize(
    ("name", "relay", "logged", "cause"),
    [
        ("4-battery-hot", "battery-isolator", "Relay Status", "Battery hot"),
        ("5-battery-hot", "charger-cutoff", "Relay 2 State", "Battery temperature"),
        ("6-inverter-hot", "charger-cutoff", "Relay 2 State", "Inverter temperature"),
        ("7-battery-cold", "charger-cutoff", "Relay 2 State", "Battery temperature"),
        ("8-inverter-cold", "charger-cutoff", "Relay 2 State", "Inverter temperature"),
    ],
)
def test_tables_4_to_8_match_the_logged_relay_on_every_row(name, relay, logged, cause):
    table, answer = replayed(name)
    events = [event for event in answer["relay_events"] if event["relay"] == relay]
    states, active = {event["time"]: event["active"] for event in events}, False
    ours = [active := states.get(time, active) for time in table.time]
    assert ours == list(table[logged] == "Closed")
    assert [event["reason"].split(":")[0] for event in events] == [cause, cause]
    assert answer["rows"] == len(table)


def test_table_2s_alarm_clears_on_the_logged_row():
    table, answer = replayed("2-low-voltage")
    [alarm] = [alarm for alarm in answer["alarms"] if alarm["code"] == "low-voltage"]
    assert alarm["raised"] == table.time[0]
    assert alarm["cleared"] == table.time[table["Low Voltage Alarm"] == "No alarm"].iloc[0]


def test_table_3_starts_and_stops_in_order_for_the_logged_reason_within_5_s():
    table, answer = replayed("3-start-stop")
    logged = table[table["Relay 1 State"] != table["Relay 1 State"].shift()]
    assert len(logged) == 10
    for event, (_, row) in zip(answer["relay_events"], logged.iterrows(), strict=True):
        assert (event["relay"], event["active"]) == ("generation", row["Relay 1 State"] == "Closed")
        assert event["reason"].startswith(row["Generator Run Reason"])
        assert abs(pd.Timestamp(event["time"]) - pd.Timestamp(row.time)).total_seconds() <= 5


def test_a_log_of_temperatures_is_replayed_but_its_battery_is_not_judged(tmp_path):
    _, answer = replayed("6-inverter-hot")
    figures = ("soc", "soh", "capacity_ah", "p_good", "wear", "resistance_ohm")
    assert {answer["battery"][name] for name in figures} == {None}
    assert answer["charged_ah"] is answer["discharged_ah"] is None
    outputs = "--out", tmp_path, "--series", tmp_path / "soc.csv"
    result = run(capture("6-inverter-hot"), "--protection", PAPER, *outputs, nameplate=PAPERS_BANK)
    page = Page(tmp_path / "report.html")
    for text in (result.stdout, page.text):
        assert "not judged, as the log has no voltage or current" in text
        assert "charger-cutoff: active 1 time" in text
    assert [span["row"] for span in page.charts["Active relays"]["spans"]] == ["charger-cutoff"]
    assert pd.read_csv(tmp_path / "soc.csv").empty


def test_without_protection_it_is_refused_for_having_no_voltage():
    with pytest.raises(InputError, match="has no voltage column"):
        run(capture("6-inverter-hot"), nameplate=PAPERS_BANK)


def test_the_nets_follow_the_logs_own_state_of_charge_or_else_ours(log):
    own = ask(log(ten_hours(soc=np.where(np.arange(601) < 60, 80, 45))), "--protection", PAPER)
    assert own["protection"]["soc_source"] == "monitor"
    assert ("01:00", "monitor-relay", True) in switched(own)
    ours = ask(log(ten_hours(voltage=11.9)[:30]), "--protection", PAPER)
    assert ours["protection"]["soc_source"] == "estimate"
    assert ours["relay_events"][-1]["reason"].startswith("Low charge")


def test_the_shipped_nets_watch_a_midpoint_and_leave_the_estimates_alone(log):
    frame = ten_hours()
    path = log(frame.assign(**{"Mid-point voltage": frame.voltage * 0.47}))
    answer = ask(path, "--protection", "default")
    assert [alarm["rule"] for alarm in answer["alarms"]] == ["out-of-balance"]
    assert answer["alarms"] == ask(path)["alarms"]
    assert answer["battery"]["soc"] == ask(path)["battery"]["soc"]


def test_a_rule_and_a_net_that_raise_one_code_make_one_alarm(log):
    answer = ask(log(ten_hours(temperature=43)), "--protection", PAPER)
    assert [alarm["code"] for alarm in answer["alarms"]].count("over-temperature") == 1
    reasons = [change["reason"] for change in answer["changes"]]
    assert "over-temperature: 1 alarm, 10 hours, still open" in reasons


def test_a_nets_text_stays_text_and_its_file_is_never_replaced(log, tmp_path):
    nets, words = tmp_path / "nets.toml", "</script><marquee>"
    nets.write_text(PAPER.read_text("utf-8").replace("Battery voltage", words), "utf-8")
    run(log(ten_hours()), "--protection", nets, "--out", tmp_path)
    page = Page(tmp_path / "report.html")
    assert words in page.text
    assert "marquee" not in page.tags
    with pytest.raises(InputError, match="is one of the inputs"):
        run(log(ten_hours()), "--protection", nets, "--series", nets)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--protection", "absent.toml"], "absent.toml: cannot be read"),
    ],
)
def test_bad_options_are_refused_with_their_cause(log, options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(log(ten_hours()), *options)
