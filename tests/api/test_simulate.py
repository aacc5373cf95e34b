import asyncio
import json
import re
import signal
import subprocess
import sys
import threading
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

import sunwarden
from sunwarden.api.own_loop import run_in_own_loop
from sunwarden.ontology.farm import EXAMPLE_FARM
from tests.report.pages import Page

pytestmark = pytest.mark.slow

RUN = {"days": 0.1, "step": 300, "seed": 4, "faults": "overheat", "series_minutes": 10}


@pytest.fixture(scope="module")
def result():
    return sunwarden.simulate(**RUN)


def test_the_result_and_its_series_are_the_commands(result, tmp_path):
    options = "--days 0.1 --step 300 --seed 4 --fault overheat --series-minutes 10 --json --out"
    line = [sys.executable, "-m", "sunwarden", "simulate", *options.split(), tmp_path]
    printed = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
    assert printed["alarms"]
    assert [battery["cells"] for battery in printed["batteries"]] == [6, 6, 6]
    untimed = {"loop_seconds": None}
    assert repr(result.to_dict() | untimed) == repr(printed | untimed)
    written = pd.read_csv(tmp_path / "series.csv", parse_dates=["time"])
    pd.testing.assert_frame_equal(result.series.astype({"stage": str}), written, check_dtype=False)
    assert result.series["time"][1] == datetime(2025, 1, 1, 5, 10, tzinfo=UTC)


@pytest.mark.parametrize("via", ["direct", "xmpp"])
def test_in_an_event_loop_it_prints_and_writes_nothing(result, via, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    async def cell():
        loop = asyncio.get_running_loop()
        again = sunwarden.simulate(str(EXAMPLE_FARM), **RUN, via=via)
        await asyncio.sleep(0)
        assert asyncio.get_event_loop_policy().get_event_loop() is loop
        return again

    again = asyncio.run(cell())
    assert (again.to_dict()["via"], again.to_dict()["alarms"]) == (via, result.to_dict()["alarms"])
    pd.testing.assert_frame_equal(again.series, result.series)
    assert (*capfd.readouterr(), *tmp_path.iterdir()) == ("", "")


def test_an_interruption_lets_the_agents_tidy_up():
    tidied = []

    async def work():
        try:
            await asyncio.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            await asyncio.sleep(60)
        except asyncio.CancelledError:
            await asyncio.sleep(0.05)
            tidied.append(True)
            raise

    with pytest.raises(KeyboardInterrupt):
        run_in_own_loop(work())
    assert tidied


def test_the_repr_and_the_report_give_each_verdict(result, tmp_path):
    result.write_report(tmp_path / "farm.html")
    for text in (repr(result), Page(tmp_path / "farm.html").text):
        assert "0.1 simulated days" in text
        assert all(battery["headline"] in text for battery in result.to_dict()["batteries"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"farm": 3}, "farm: must be a path, not 3"),
        ({"farm": "absent.toml"}, "absent.toml: cannot be read"),
        ({"farm": __file__}, "is not valid TOML"),
        ({"farm": EXAMPLE_FARM.read_text("utf-8")}, "farm: must be a path"),
        ({"days": 0}, "days: 0.0 is not from"),
        ({"days": float("nan")}, "days: nan is not from"),
        ({"days": timedelta(2)}, "days: must be a number, not a value of type timedelta"),
        ({"step": None}, "step: must be a number, not None"),
        ({"seed": 1.5}, "seed: must be a whole number, not 1.5"),
        ({"seed": -1}, "seed: -1 is not from"),
        ({"days": 36500, "series_minutes": 1}, "series_minutes: the series would have"),
        ({"faults": ["overheet"]}, "faults: unknown fault 'overheet'"),
        ({"faults": [3]}, "faults: must be text, not 3"),
        ({"faults": 3}, "faults: must be text or a list of it"),
        ({"faults": "overheat@2"}, "faults: overheat@2 would start after"),
        ({"via": "post"}, "via: unknown name 'post'; choose from direct, xmpp"),
        ({"farm_server": True}, "farm_server: needs via='xmpp'"),
        ({"farm_server": "no", "via": "xmpp"}, "farm_server: must be True or False"),
        ({"farm_server": True, "via": "xmpp"}, "add a [server] table"),
        ({"out": __file__}, "is a file, not a folder"),
    ],
)
def test_bad_input_raises_one_exception_that_names_no_flag(given, message):
    with pytest.raises(sunwarden.InputError, match=re.escape(message)) as raised:
        sunwarden.simulate(**{"days": 1} | given)
    assert "--" not in str(raised.value)
