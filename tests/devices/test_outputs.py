import asyncio
import json

import aiohttp
from jinja2 import Template
from prometheus_client.parser import text_string_to_metric_families

from sunwarden.devices.home_assistant import (
    check_home_assistant,
    discovery,
    publish_to_home_assistant,
    state,
)
from sunwarden.devices.prometheus import _Collector, serve_metrics
from sunwarden.ontology.alarms import Alarm
from sunwarden.ontology.assessment import Assessment, Estimate, Measurements
from sunwarden.ontology.drivers import HomeAssistant, Prometheus
from sunwarden.ontology.signals import Quantity
from sunwarden.ontology.views import BatteryView
from tests.devices.mosquitto import hear
from tests.devices.rig import in_background, in_loop
from tests.prosody import HOST, free_port

ALARM = Alarm(
    id="1", code="overcharge", battery="b1", severity="warning", raised=0, message="", rule="r"
)
LATEST = Assessment(
    battery="b1",
    time=0,
    measured=Measurements(voltage_v=12.6, current_a=-2, quality={}),
    estimate=Estimate(soc=0.805),
    p_good=0.9,
)
VIEW = BatteryView(battery="b1", zone="north", nameplate="12 V", latest=LATEST, alarms=(ALARM,))


def test_each_entity_finds_its_state_and_unknown_is_never_zero():
    components = discovery(HomeAssistant(host=HOST), VIEW)["components"]
    shown = {
        key: Template(component["value_template"]).render(value_json=state(VIEW, stale=False))
        for key, component in components.items()
    }
    assert shown == {
        "soc": "80.5",
        "health": "None",
        "remaining_life": "None",
        "voltage": "12.6",
        "current": "-2.0",
        "temperature": "None",
        "alarms": "overcharge",
        "problem": "ON",
    }
    assert len({component["unique_id"] for component in components.values()}) == len(components)
    assert "state_class" not in components["remaining_life"]


def with_every_signal():
    measured = Measurements(**dict.fromkeys(Quantity, 0.8125) | {"charge_allowed": 0}, quality={})
    return VIEW.model_copy(update={"latest": LATEST.model_copy(update={"measured": measured})})


def test_each_fitted_signal_is_an_entity_with_its_precision():
    view = with_every_signal()
    components, states = discovery(HomeAssistant(host=HOST), view)["components"], state(view, False)
    assert len(components) == len(states) == len(Quantity) + 5
    assert components["voltage"]["suggested_display_precision"] == 2
    assert components["soc"]["suggested_display_precision"] == 0
    assert components["lowest_cell_v"]["device_class"] == "voltage"
    assert components["charge_allowed"]["platform"] == "binary_sensor"
    shown = ("lowest_cell_v", "monitor_soc", "charge_allowed", "discharge_allowed")
    assert [states[key] for key in shown] == [0.812, 81.25, "OFF", "ON"]


def test_a_sensor_that_has_gone_quiet_keeps_its_entity():
    measured = Measurements(quality={}, more_quality={"load_a": "stale"})
    view = VIEW.model_copy(update={"latest": LATEST.model_copy(update={"measured": measured})})
    assert "load_a" in discovery(HomeAssistant(host=HOST), view)["components"]
    assert state(view, stale=False)["load_a"] is None


def test_each_fitted_signal_is_a_gauge_and_no_other_is_mentioned():
    def gauges(view):
        families = _Collector(lambda: [(view, False)]).collect()
        return {family.name.removeprefix("sunwarden_battery_") for family in families}

    more = gauges(with_every_signal()) - gauges(VIEW)
    assert len(more) == len(Quantity) - 2
    assert more > {"temperature_celsius", "lowest_cell_volts", "load_amperes", "monitor_soc_ratio"}


def test_a_missing_password_file_is_found_by_the_check(tmp_path):
    settings = HomeAssistant(host=HOST, username="me", password_file="absent")
    assert [problem.key for problem in check_home_assistant(settings, tmp_path)] == [
        "password_file"
    ]


@in_loop
async def test_home_assistant_follows_staleness_a_broker_restart_and_our_exit(mosquitto, tmp_path):
    settings, batteries = HomeAssistant(**mosquitto.settings, every_seconds=0.05), [(VIEW, False)]
    async with in_background(publish_to_home_assistant(settings, lambda: batteries, tmp_path)):
        await hear(mosquitto, "sunwarden/status", b"online".__eq__)
        message = await hear(mosquitto, "homeassistant/device/sunwarden_b1/config")
        assert message.retain
        soc = json.loads(message.payload)["components"]["soc"]
        running, fresh = (entry["topic"] for entry in soc["availability"])
        assert (await hear(mosquitto, fresh)).payload == b"online"
        assert json.loads((await hear(mosquitto, soc["state_topic"])).payload)["soc"] == 80.5
        batteries[0] = (VIEW, True)
        await hear(mosquitto, fresh, b"offline".__eq__)
        assert json.loads((await hear(mosquitto, soc["state_topic"])).payload)["soc"] is None
        mosquitto.stop()
        mosquitto.start()
        await hear(mosquitto, "homeassistant/device/+/config")
        await hear(mosquitto, running, b"online".__eq__)
    assert (await hear(mosquitto, running)).payload == b"offline"


@in_loop
async def test_metrics_leave_out_what_is_unknown_or_stale():
    stale = VIEW.model_copy(update={"battery": "b2", "simulation": "partly simulated"})
    settings = Prometheus(port=free_port())
    async with in_background(serve_metrics(settings, lambda: [(VIEW, False), (stale, True)])):
        text = ""
        while not text:
            try:
                async with aiohttp.request("GET", f"http://{HOST}:{settings.port}/metrics") as got:
                    text = await got.text()
            except aiohttp.ClientConnectorError:
                await asyncio.sleep(0.01)
    samples = [s for family in text_string_to_metric_families(text) for s in family.samples]
    named = {(s.name.removeprefix("sunwarden_battery_"), s.labels["battery"]): s for s in samples}
    assert {key: sample.value for key, sample in named.items()} == {
        ("soc_ratio", "b1"): 0.805,
        ("p_good_ratio", "b1"): 0.9,
        ("voltage_volts", "b1"): 12.6,
        ("current_amperes", "b1"): -2,
        ("stale", "b1"): 0,
        ("stale", "b2"): 1,
        ("simulated", "b1"): 0,
        ("simulated", "b2"): 1,
        ("alarm", "b1"): 1,
        ("alarm", "b2"): 1,
    }
    assert named["alarm", "b1"].labels["code"] == "overcharge"
