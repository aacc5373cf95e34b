import csv
import json
import os
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sunwarden
from sunwarden.api.sites import Survey
from sunwarden.api.sites_job import Site
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.app import app
from sunwarden.cli.workers import runner_for
from sunwarden.fleet.workers import DIED
from tests.fleet.clusters import loopback_cluster
from tests.report.pages import Page

HEADER = "site,logs,chemistry,volts,capacity_ah,current_sign\n"
HOT = "=1+1 <img src=x> [red]../.."
ROWS = (
    "cool,cool.csv,flooded,12,100,charging\n"
    "lost,absent.csv,flooded,12,100,\n"
    "odd,cool.csv,flooded,13,100,\n"
    f"{HOT},hot.csv,flooded,12,100,charging\n"
)


def run(*arguments):
    return CliRunner().invoke(app, ["assess", *map(str, arguments)], env={"COLUMNS": "80"})


@pytest.fixture
def table(tmp_path):
    time = pd.date_range("2024-05-01", periods=121, freq="5min")
    log = pd.DataFrame({"time": time, "voltage": 12.55 - 0.002 * np.arange(121), "current": -2.0})
    log.assign(temperature=20).to_csv(tmp_path / "cool.csv", index=False)
    log.assign(temperature=43).to_csv(tmp_path / "hot.csv", index=False)
    (tmp_path / "sites.csv").write_text(HEADER + ROWS)
    return tmp_path / "sites.csv"


@pytest.mark.slow
def test_each_site_is_judged_as_alone_and_its_name_stays_text(table, tmp_path):
    out = tmp_path / "out"
    result = run("--sites", table, "--workers", 1, "--json", "--out", out, "--site-reports")
    assert result.exit_code == 0
    answer = json.loads(result.stdout)
    cool, lost, odd, hot = answer["sites"]
    nameplate = {"chemistry": "flooded", "volts": 12, "capacity_ah": 100}
    alone = sunwarden.assess(tmp_path / "hot.csv", **nameplate, current_sign="charging").to_dict()
    assert {key: hot[key] for key in alone} == alone
    assert (hot["error"], cool["error"], cool["state"]) == (None, None, "unknown")
    assert "'absent.csv'" in lost["error"]
    assert "13 V is no whole number" in odd["error"]
    assert (lost.keys(), lost["alarms"]) == (hot.keys(), None)
    assert answer["visit"] == [HOT, "lost", "odd", "cool"]

    page = Page(out / "report.html")
    assert HOT in page.text
    assert not page.tags & {"img", "script"}
    pages = {out / unquote(link) for link in page.links if link.endswith(".html")}
    assert pages == set((out / "sites").iterdir()) == {out / s["report"] for s in (cool, hot)}
    rows = list(csv.DictReader((out / "ranking.csv").read_text("utf-8-sig").splitlines()))
    assert [row["site"] for row in rows] == [f"'{HOT}", "lost", "odd", "cool"]


@pytest.mark.slow
def test_a_site_that_kills_the_only_worker_loses_no_other(table, tmp_path):
    class Fatal:
        def __reduce__(self):
            return os._exit, (1,)

    nameplate = {"chemistry": "agm", "volts": 12, "capacity_ah": 100, "current_sign": "charging"}
    sites = [
        Site("fatal", tmp_path, "cool.csv", {"volts": Fatal()}),
        Site("next", tmp_path, "cool.csv", nameplate),
    ]
    with Survey(table, sites, [], None, 0) as survey:
        runner = runner_for(1, None, isolated=True)
        ranking = survey.judge(runner, lambda _: None, reports=False, remote=False)
    assert [each.error for each in ranking.standings] == [DIED.cause, None]


@pytest.mark.slow
def test_a_cluster_judges_what_it_sees_and_says_what_it_does_not(table):
    with loopback_cluster(1) as address:
        result = run("--sites", table, "--scheduler", address, "--json")
    cool, lost, *_ = json.loads(result.stdout)["sites"]
    assert cool["discharged_ah"] == pytest.approx(20)
    assert "on the worker" in lost["error"]


def test_it_fails_only_if_no_site_is_judged_and_still_shows_why(table):
    table.write_text(f"{HEADER}{'[red]' * 9},a.csv,gel,many,100,\n")
    result = run("--sites", table)
    assert type(result.exception) is SunwardenError
    assert "[red]" in result.stdout
    assert "'many'" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_the_table_is_never_overwritten(table, tmp_path):
    table = table.rename(tmp_path / "ranking.csv")
    assert "is one of the inputs" in str(run("--sites", table, "--out", tmp_path).exception)


@pytest.mark.parametrize(
    "more", [["a.csv"], ["--series", "s.csv"], ["--site-reports"], ["--workers", 0]]
)
def test_options_that_cannot_apply_are_refused(table, more):
    assert isinstance(run("--sites", table, *more).exception, InputError)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Missing argument"),
        ("a.csv --chemistry gel --volts 12", "Missing option '--capacity'"),
        ("a.csv --workers 2", "needs --sites"),
    ],
)
def test_one_bank_still_needs_its_logs_and_nameplate(arguments, cause):
    result = run(*arguments.split())
    assert result.exit_code == 2
    assert cause in result.output
