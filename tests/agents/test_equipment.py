"""Unmodified `run` and `teleoperator` processes, on emulated equipment.

The tests tell one story, in order: the last four need those before them.
"""

import asyncio
import json
import re
import urllib.request
from types import SimpleNamespace

import pandas as pd
import pytest

from sunwarden.ontology.profiles import PROFILES
from sunwarden.ontology.signals import Stage
from tests.devices.bench import Bank, Panel, serving
from tests.devices.mosquitto import hear, running_broker
from tests.live import HEAD, TELEOPERATOR, live_farm
from tests.prosody import HOST, free_port

ZONE = """
[outputs.prometheus]
port = {metrics_port}

[outputs.home_assistant]
host = "127.0.0.1"
port = {broker_port}
username = "farm"
password_file = "broker.password"
every_seconds = 0.5

[[zones]]
name = "north"

[[zones.batteries]]
id = "backed-up"
chemistry = "agm"
volts = 12
capacity_ah = 100
protection = "engine.toml"
"""

BANK = """
[[zones.batteries]]
id = "{name}"
chemistry = "agm"
volts = 12
capacity_ah = 100
profile = "quick.toml"

[[zones.devices]]
id = "{name}-bmv"
battery = "{name}"
driver = "vedirect"
measures = ["voltage_v", "current_a"]
settings = {{ port = "{bank.bmv.path}", stale_seconds = 60 }}

[[zones.devices]]
id = "{name}-tristar"
battery = "{name}"
driver = "tristar"
measures = ["temperature_c"]
controls = ["charger", "charger-cutoff"]
allow_writes = {writes}
settings = {{ host = "127.0.0.1", port = {bank.tristar.settings[port]}, stale_seconds = 60 }}
"""

ENGINE = """
version = 1
generation = { kind = "engine", warm_up_seconds = 1 }

[nets.low]
title = "Low voltage"
start = "idle"
lost = { after_seconds = 300, then = "idle" }
transitions.start = { from = "idle", to = "wanted", when = "voltage_v <= 12.7" }
transitions.stop = { from = "wanted", to = "idle", when = "voltage_v >= 14" }
places.idle = {}
places.wanted.relays = ["generation"]
"""

CUT_OFF = (1, "coil", 2, 1)

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("equipment")
    driven, watched = Bank(folder / "tty0"), Bank(folder / "tty1")
    engine, metrics_port = Panel("generation", "generator-load"), free_port()
    profile = (PROFILES / "agm.toml").read_text("utf-8")
    quick = re.sub(r"absorption_max_hours = \S+", "absorption_max_hours = 0.001", profile)
    (folder / "quick.toml").write_text(quick, "utf-8")
    (folder / "engine.toml").write_text(ENGINE)
    (folder / "broker.password").write_text("hush")
    with (
        serving(driven.tristar, driven.bmv, watched.tristar, watched.bmv, engine),
        running_broker(folder) as broker,
    ):
        broker.require_login("farm", "hush", "allow_anonymous true")
        text = (
            HEAD
            + ZONE.format(metrics_port=metrics_port, broker_port=broker.port)
            + engine.table("backed-up")
            + BANK.format(name="driven", bank=driven, writes="true")
            + BANK.format(name="watched", bank=watched, writes="false")
        )
        with live_farm(folder, text) as farm:
            farm.start(TELEOPERATOR, "north")
            farm.wait_until_up(TELEOPERATOR, "north")
            yield SimpleNamespace(
                farm=farm,
                driven=driven,
                watched=watched,
                engine=engine,
                broker=broker,
                metrics_url=f"http://{HOST}:{metrics_port}/metrics",
            )


def stage(farm):
    latest = farm.latest("driven")
    return latest and latest.charging and latest.charging.stage


def exported_writes(farm, battery):
    out = farm.kit / f"writes-{battery}.csv"
    farm.json("export", "zone-north", "--writes", "--battery", battery, "--out", out)
    return pd.read_csv(out)


def test_a_bank_is_charged_through_bulk_absorption_and_float(site):
    farm, bank = site.farm, site.driven
    farm.wait(lambda: stage(farm) is Stage.BULK and bank.tristar.slave_v)
    bank.course.clear()
    bank.sun_a = 50.0
    farm.wait(lambda: stage(farm) is Stage.FLOAT and bank.tristar.slave_v < 14)
    high = [(volts, amps) for target_v, volts, amps in list(bank.course) if target_v > 14]
    limit_a = 30 - Bank.LOAD_A
    assert max(amps for _, amps in high) == pytest.approx(limit_a, abs=0.1)
    assert any(volts < 14 and amps > limit_a - 0.1 for volts, amps in high)
    assert any(volts > 14.2 and amps < limit_a / 2 for volts, amps in high)
    assert max(volts for volts, _ in high) <= 14.7


def test_the_teleoperator_serves_prometheus_and_home_assistant(site):
    site.farm.wait(lambda: site.farm.latest("backed-up"))
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(site.metrics_url) as got:
        metrics = got.read().decode()
    assert 'sunwarden_battery_voltage_volts{battery="backed-up",zone="north"} 12.6\n' in metrics

    async def published_voltage():
        message = await hear(site.broker, "homeassistant/device/sunwarden_backed-up/config")
        topic = json.loads(message.payload)["components"]["soc"]["state_topic"]
        return await hear(site.broker, topic, lambda payload: json.loads(payload)["voltage"])

    assert json.loads(asyncio.run(published_voltage()).payload)["voltage"] == 12.6


def test_an_overheating_bank_is_cut_off(site):
    site.driven.temperature_c = 51
    site.farm.wait(lambda: site.driven.tristar.disconnected)
    held = site.farm.wait(lambda: [e for e in site.farm.events("driven") if e.kind == "relay-held"])
    assert held[0].text.startswith("Protection calls for the charger-cutoff")


def test_with_writes_off_nothing_is_written_and_the_trail_says_what_would_have_been(site):
    farm = site.farm
    farm.wait(lambda: (latest := farm.latest("watched")) and latest.charging)
    site.watched.temperature_c = 51
    held = farm.wait(lambda: [e for e in farm.events("watched") if e.kind == "relay-held"])
    assert held[0].text.startswith("Writes are off; otherwise protection would activate")
    writes = exported_writes(farm, "watched")
    assert set(writes["outcome"]) == {"withheld"}
    assert set(writes["control"]) == {"charger", "charger-cutoff"}
    assert site.watched.tristar.writes == []


def test_sigterm_releases_the_charger_stops_the_engine_and_leaves_the_cut_off(site):
    farm, tristar, engine = site.farm, site.driven.tristar, site.engine
    farm.wait(lambda: engine.is_active("generator-load") and tristar.slave_v)
    assert farm.stop("north") == 0
    assert (tristar.slave_v, tristar.slave_a, tristar.disconnected) == (None, None, True)
    assert engine.switchings()[-2:] == [("generator-load", False), ("generation", False)]
    assert site.watched.tristar.writes == []
    assert "Traceback" not in farm.log("north")


def test_export_shows_the_writes(site):
    writes = exported_writes(site.farm, "driven")
    done = list(writes["text"][writes["outcome"] == "done"])
    assert re.fullmatch(r"set points: 14\.\d\d V, at most 30\.0 A", done[0])
    assert "activate the charger-cutoff" in done
    assert done[-1] == "return the charger to its own program"


def test_a_restart_neither_lifts_the_cut_off_nor_skips_the_engines_rest(site):
    farm, tristar = site.farm, site.driven.tristar
    site.driven.temperature_c = 48  # too cool to trip the net anew, and too warm to release it
    before = len(site.engine.writes)
    farm.start("north")
    farm.wait(lambda: any(e.kind == "relay-released" for e in farm.events("backed-up")))
    farm.wait(lambda: tristar.slave_v)
    assert {write for write in tristar.writes if write[1] == "coil"} == {CUT_OFF}
    assert not any(event.kind == "relay-released" for event in farm.events("driven"))
    assert not any(active for _, active in site.engine.switchings()[before:])


def test_with_no_server_the_charger_still_gets_set_points(site):
    farm, tristar = site.farm, site.driven.tristar
    farm.prosody.stop()
    assert (farm.stop("north"), tristar.slave_v) == (0, None)
    farm.start("north")
    assert farm.wait(lambda: tristar.slave_v) > 12
