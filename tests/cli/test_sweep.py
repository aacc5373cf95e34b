import csv
import socket
from collections import defaultdict
from statistics import mean

import pytest
from typer.testing import CliRunner

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.app import app
from sunwarden.cli.sweep import sweep
from sunwarden.fleet import sweep as sweeping
from sunwarden.fleet import workers
from sunwarden.fleet.plan import parse_setting, plan
from sunwarden.ontology.farm import EXAMPLE_FARM
from tests.fleet.clusters import loopback_cluster
from tests.fleet.commands import invoke

pytestmark = pytest.mark.slow

PEAK = "zones[*].arrays[1].peak_w"
SMALL = ("--days", 3, "--seeds", 2, "--set", f"{PEAK}=50,400")
LOCAL = ("--workers", 1)


def test_each_combination_is_run_and_tabled(tmp_path):
    found, error = invoke(sweep, *SMALL, *LOCAL, "--weather", "miami,sand-point", "--out", tmp_path)
    assert (error, found["done"], found["simulated"]) == (None, 8, True)
    rows = list(csv.DictReader((tmp_path / "results.csv").open()))
    assert (
        len({(row["seed"], row["site.weather"], row[PEAK], row["battery"]) for row in rows}) == 24
    )
    soc = {row[PEAK]: float(row["soc"]) for row in rows if row["site.weather"] == "miami"}
    assert soc["50"] < soc["400"]


def test_the_answer_is_what_a_reading_of_the_table_finds(tmp_path):
    size = "zones[*].batteries[1].capacity_ah"
    options = ("--days", 10, "--seeds", 2, *LOCAL, "--out", tmp_path)
    options += ("--set", f"{PEAK}=100,300,900", "--set", f"{size}=30,150")
    options += ("--set", "prices.essential_per_kwh=0.01")
    invoke(sweep, *options)
    cost, dark = defaultdict(lambda: [0, 0]), defaultdict(float)
    for row in csv.DictReader((tmp_path / "results.csv").open()):
        design = int(row[PEAK]), int(row[size])
        cost[design][int(row["seed"])] += float(row["cost_per_year"])
        dark[design] = max(dark[design], float(row["dark_hours_per_year"]))
        assert float(row["cost_panels"]) == pytest.approx(design[0] * 1.2 / 25)
        assert float(row["cost_battery"]) > 0
        assert (float(row["dark_hours_per_year"]) > 0) == (float(row["unserved"]) > 0)
    chosen = set()
    for budget in set(dark.values()):
        (answer,) = invoke(sweep, *options, "--dark-hours", budget)[0]["answers"]
        best = min((d for d in dark if dark[d] <= budget), key=lambda d: mean(cost[d]))
        found = answer["cheapest"]
        assert (found["settings"][PEAK], found["settings"][size]) == best
        assert found["cost_per_year"]["mean"] == pytest.approx(mean(cost[best]))
        assert found["dark_hours_per_year"]["most"] == dark[best]
        cheaper = [dark[d] for d in dark if mean(cost[d]) < mean(cost[best])]
        given = answer["next_cheaper"] and answer["next_cheaper"]["dark_hours_per_year"]["most"]
        assert given == min(cheaper, default=None)
        chosen.add(best)
    assert len(chosen) >= 3
    printed = CliRunner().invoke(app, ["sweep", *map(str, options), "--dark-hours", str(budget)])
    assert answer["headline"] in " ".join(printed.stdout.split())
    assert "may hold no winter" in printed.stderr


def test_a_worn_out_bank_is_replaced_and_paid_for(tmp_path):
    life = "zones[1].batteries[1].simulated.life_factor=0.01"
    found, _ = invoke(sweep, "--days", 73, *LOCAL, "--set", life, "--out", tmp_path)
    worn, sound, _ = found["runs"][0]["batteries"]
    assert (worn["replacements"] >= 1, sound["replacements"]) == (True, 0)
    banks_paid_for = worn["cost_parts"]["battery"] / 5 / (125 * 12 * 0.150)
    assert worn["replacements"] <= banks_paid_for < worn["replacements"] + 2


def test_it_carries_on_after_an_interruption(tmp_path, monkeypatch):
    whole, _ = invoke(sweep, *SMALL, *LOCAL, "--out", tmp_path / "whole")
    run_job, calls = sweeping.run_job, []

    def interrupted(job):
        calls.append(job.id)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return run_job(job)

    monkeypatch.setattr(sweeping, "run_job", interrupted)
    assert invoke(sweep, *SMALL, *LOCAL, "--out", tmp_path)[0] is None
    (tmp_path / "runs" / f"{calls[0]}.json").write_text('[{"id": "cut sh')
    resumed, _ = invoke(sweep, *SMALL, *LOCAL, "--out", tmp_path)
    assert (resumed["resumed"], len(calls), resumed["runs"]) == (2, 6, whole["runs"])


def test_a_failed_run_is_reported_and_the_rest_are_kept(tmp_path):
    found, error = invoke(
        sweep, "--days", 1, *LOCAL, "--weather", "=x.epw,miami", "--out", tmp_path
    )
    assert (found["done"], found["failed"], type(error)) == (1, 1, SunwardenError)
    assert "there is no file" in found["runs"][0]["error"]
    assert next(csv.DictReader((tmp_path / "results.csv").open()))["site.weather"] == "'=x.epw"


def test_no_result_outlives_a_change_to_a_file_that_it_read(tmp_path):
    farm, load = tmp_path / "farm.toml", tmp_path / "load.csv"
    farm.write_text(EXAMPLE_FARM.read_text("utf-8") + '[[notify]]\nurl = "json://secret"', "utf-8")
    axes, ids = {"zones[1].loads[1].file": ["load.csv"]}, set()
    for watts in (10, 10, 20):
        load.write_text(f"time,power_w\n06:00,{watts}\n")
        (job,) = plan(farm, axes, range(1), 1, 300)
        ids.add(job.id)
    assert len(ids) == 2
    assert "secret" not in str(job.data)


def test_two_dask_workers_give_what_one_process_does(tmp_path):
    local, _ = invoke(sweep, *SMALL, *LOCAL, "--out", tmp_path / "local")
    with loopback_cluster(2) as address:
        found, error = invoke(sweep, *SMALL, "--scheduler", address, "--out", tmp_path)
    assert (error, found) == (None, local)


def test_a_silent_scheduler_is_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_S", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        _, error = invoke(sweep, "--scheduler", address, "--out", tmp_path)
    assert isinstance(error, SunwardenError)
    assert "Dask" in str(error)


@pytest.mark.parametrize(
    ("text", "values"),
    [("a=1, 2.5", [1, 2.5]), ("a = gel,agm", ["gel", "agm"]), ('a=[1,2],"b,c"', [[1, 2], "b,c"])],
)
def test_values_are_toml_or_plain_words(text, values):
    assert parse_setting(text) == ("a", values)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--set", "peak"), "cannot read"),
        (("--set", "name=a,,b"), "a value is empty"),
        (("--set", "zones[4].name=x"), "has 3 of zones"),
        (("--set", "zones.name=x"), "a list needs"),
        (("--set", f"{PEAK}=100,-1"), "peak_w=-1"),
        (("--set", "site.wether=miami"), "did you mean 'weather'"),
        (("--weather", "miami", "--set", "site.weather=miami"), "given twice"),
        (("--seeds", 5001, "--weather", "miami,greensboro"), "10,002 runs are over the limit"),
        (("--days", "nan"), "--days"),
        (("--dark-hours", -1), "--dark-hours"),
        (("--dark-hours", "nan"), "--dark-hours"),
        (("--scheduler", "no address"), "write tcp://HOST:8786"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, arguments, cause):
    _, error = invoke(sweep, *arguments, "--out", tmp_path)
    assert isinstance(error, InputError)
    assert cause in str(error)
    assert not list(tmp_path.iterdir())
