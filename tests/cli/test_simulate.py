import json
import re

import pandas as pd
import pytest
import tomlkit
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.app import app
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.events import Event, alarms_of
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.recorder import ROW
from tests.farms import zone
from tests.prosody import prosody
from tests.report.pages import Page

BATTERIES = ["north-bank", "south-bank", "east-bank"]
AWKWARD_NAME = "</title><marquee>[red]Farm\\u001b[2J"


def run(options, *more):
    arguments = ["simulate", *options.split(), *map(str, more)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False, env={"COLUMNS": "200"})
    assert result.exit_code == 0, result.output
    return result


def farm_with(folder, old, new):
    (folder / "farm.toml").write_text(EXAMPLE_FARM.read_text("utf-8").replace(old, new), "utf-8")
    return folder


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return tmp_path_factory.mktemp("simulation") / "new"


@pytest.fixture(scope="module")
def summary(out):
    return json.loads(run("--days 3 --fault overheat@1 --json --out", out).stdout)


def test_json_has_the_keys_that_scripts_rely_on_and_is_the_summary_file(summary, out):
    assert summary == json.loads((out / "summary.json").read_text())
    assert (summary["version"], summary["simulated"]) == (1, True)
    assert (summary["days"], summary["step_s"], summary["battery_steps"]) == (3, 60, 3 * 3 * 1440)
    assert summary["loop_seconds"] > 0
    assert [battery["id"] for battery in summary["batteries"]] == BATTERIES
    keys = {"soc", "soh", "capacity_ah", "p_good", "wear", "remaining_life_days"}
    assert keys <= summary["batteries"][0].keys()


def test_the_report_and_the_summary_have_the_replacement_calendar(summary, out):
    dates = [due["p50"] for due in summary["calendar"]]
    assert (len(dates), dates) == (3, sorted(dates))
    assert all(battery["remaining_life_days"]["p50"] > 0 for battery in summary["batteries"])
    calendar = Page(out / "report.html").text.split("Replacement calendar")[1].split("Beside a")[0]
    assert all(words in calendar for words in (*BATTERIES, dates[0][:4], "datasheet"))


def test_the_events_file_tells_of_the_same_alarms(summary, out):
    events = map(Event.model_validate_json, (out / "events.jsonl").read_text().splitlines())
    assert [alarm.model_dump(mode="json") for alarm in alarms_of(events)] == summary["alarms"]
    raised = {
        (alarm["battery"], alarm["code"], alarm["raised"][:10]) for alarm in summary["alarms"]
    }
    assert ("north-bank", "over-temperature", "2025-01-02") in raised


def test_the_series_has_each_battery_every_quarter_of_an_hour(summary, out):
    series = pd.read_csv(out / "series.csv")
    assert list(series) == ["time", "battery", *ROW.names[1:]]
    assert series["battery"].tolist() == [name for name in BATTERIES for _ in range(3 * 96)]
    assert series["time"][:2].tolist() == [summary["start"], "2025-01-01T05:15:00Z"]
    assert series["temperature_c"].max() == pytest.approx(
        summary["batteries"][0]["truth"]["highest_temperature_c"]
    )


def test_the_report_opens_with_the_verdicts_and_needs_no_other_file(summary, out):
    page = Page(out / "report.html")
    places = [page.text.index(battery["headline"]) for battery in summary["batteries"]]
    assert max(places) < page.text.index("Beside a plain regulator")
    assert "3 simulated days" in page.text
    assert all(link.startswith("#") for link in page.links)
    assert {"Temperature, °C", "P(good)", "Voltage, V", "Charge stage"} <= page.charts.keys()
    assert {"overheat", "over-temperature"} <= {s["row"] for s in page.charts["Alarms"]["spans"]}


def test_the_report_plots_the_plain_regulators_own_run(summary, out):
    lines = Page(out / "report.html").charts["Load unserved so far, kWh"]["lines"]
    north = summary["batteries"][0]
    assert north["truth"]["unserved_wh"] > north["plain_truth"]["unserved_wh"] + 100
    for line, key in zip(lines, ("plain_truth", "truth"), strict=True):
        assert 1000 * line["y"][-1] == pytest.approx(north[key]["unserved_wh"], abs=20)


def test_a_farms_name_stays_text_in_the_terminal_and_the_report(tmp_path):
    farm = farm_with(tmp_path, "Three-zone example", AWKWARD_NAME)
    result = run("--days 0.001 --out", tmp_path, farm)
    assert "</title><marquee>[red]Farm\ufffd[2J after 0.001 simulated days" in result.stdout
    assert "Under supervision" in result.stderr
    page = Page(tmp_path / "report.html")
    assert "</title><marquee>[red]Farm" in page.text
    assert "marquee" not in page.tags


def test_a_large_farms_report_lists_all_batteries_and_charts_the_worst(tmp_path):
    zones = [zone(f"z{n}", [f"bank-{n}"]) for n in range(8)]
    zones[7]["batteries"][0]["simulated"]["soh"] = 0.5
    (tmp_path / "farm.toml").write_text(tomlkit.dumps({"version": 1, "zones": zones}))
    run("--days 0.1 --out", tmp_path, tmp_path / "farm.toml")
    page = Page(tmp_path / "report.html")
    table = page.text.partition("Verdict at the end")[0]
    listed = re.findall(r"bank-\d", table)
    assert (listed[0], len(set(listed))) == ("bank-7", 8)
    assert list(dict.fromkeys(page.links)) == [f"#battery-{name}" for name in listed[:6]]
    assert page.text.count("The whole run") == 6


def test_a_seed_fixes_the_run():
    def batteries(seed):
        return json.loads(run("--days 0.2 --json --seed", seed).stdout)["batteries"]

    assert batteries(1) == batteries(1) != batteries(2)


def test_over_xmpp_it_writes_the_same_events_and_series(tmp_path):
    for via in ("direct", "xmpp"):
        run(f"--days 0.1 --step 300 --fault overheat --via {via} --out", tmp_path / via)
    for name in ("events.jsonl", "series.csv"):
        direct = (tmp_path / "direct" / name).read_text()
        assert direct
        assert (tmp_path / "xmpp" / name).read_text() == direct


def test_the_farms_own_server_can_carry_the_run(tmp_path):
    with prosody(tmp_path / "server", farm_accounts(load_farm(EXAMPLE_FARM).file)) as running:
        server = running.server
        keys = {"domain": server.domain, "host": server.host, "port": server.port}
        table = toml_lines(keys | {"ca_file": str(server.ca_file)})
        farm_with(tmp_path, "# [server]", f"[server]\n{table}")
        (tmp_path / "secrets.toml").write_text(toml_lines(server.passwords))
        result = run("--days 0.01 --via xmpp --farm-server --json", tmp_path)
    assert f"{server.host}:{server.port}" in result.stderr
    direct = json.loads(run("--days 0.01 --json", tmp_path).stdout)
    assert json.loads(result.stdout)["batteries"] == direct["batteries"]


def toml_lines(table):
    return "".join(f'"{key}" = {json.dumps(value)}\n' for key, value in table.items())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--days 0", "--days: 0.0 is not from"),
        ("--days nan", "--days: nan is not from"),
        ("--step 3601", "--step: 3601.0 is not from 1 to 3,600"),
        ("--seed -1", "--seed: -1 is not from"),
        ("--days 36500 --series-minutes 1", "--series-minutes: the series would have"),
        ("--fault overheet", "did you mean 'overheat'"),
        ("--days 2 --fault overheat@2", "would start after the run's 2 days"),
        ("--farm-server", "needs --via xmpp"),
        ("--via xmpp --farm-server", "add a [server] table"),
        ("absent.toml", "absent.toml: cannot be read"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        run(options)


def test_an_unusable_folder_is_refused_before_a_long_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file, not a folder"):
        run("--days 30000 --step 1 --out", tmp_path / "file")


def test_the_series_never_replaces_a_load_file(tmp_path):
    farm = farm_with(tmp_path, "daily_wh = 700", 'file = "series.csv"')
    (tmp_path / "series.csv").write_text("precious")
    with pytest.raises(InputError, match="is one of the inputs"):
        run("--out", tmp_path, farm)
