"""Home Assistant as a source, against a loopback server that speaks its websocket protocol."""

import asyncio
import logging
import time

import pytest
from aiohttp import web

from sunwarden.base.errors import InputError
from sunwarden.devices.entities import Entities
from sunwarden.devices.interface import DeviceError
from sunwarden.ontology.drivers import EntitySettings
from tests.devices.rig import QUICK, A, V, equipment, in_loop, reads, running, until
from tests.prosody import HOST, free_port

TOKEN = "a-long-lived-token"
BOTH = {"voltage_v": "sensor.volts", "current_a": "sensor.amps"}


def state(value, unit=None, changed_s=None, **attributes):
    attributes |= {"unit_of_measurement": unit} if unit else {}
    return {"s": value, "a": attributes, "c": "01H", "lc": changed_s or time.time()}


class Home:
    def __init__(self, folder):
        self.states = {"sensor.volts": state("13.2", "V"), "sensor.amps": state("-1500", "mA")}
        self.asked, self.logins, self.answers_pings = set(), 0, True
        (folder / "token").write_text(TOKEN + "\n")
        self.settings = QUICK | {"host": HOST, "port": free_port(), "token_file": "token"}
        self._folder = folder

    def device(self, **settings):
        return equipment(
            "home-assistant", self.settings | {"values": BOTH} | settings, [V, A], (), self._folder
        )

    async def __aenter__(self):
        application = web.Application()
        application.router.add_get("/api/websocket", self._serve)
        self._runner = web.AppRunner(application, shutdown_timeout=0.05)
        await self._runner.setup()
        await web.TCPSite(self._runner, HOST, self.settings["port"]).start()
        return self

    async def __aexit__(self, *error):
        await self._runner.cleanup()

    async def change(self, entity, value):
        self.states[entity]["s"] = value
        await self._tell({"c": {entity: {"+": {"s": value, "lc": time.time()}}}})

    async def _tell(self, event):
        await self._socket.send_json({"id": self._subscription, "type": "event", "event": event})

    async def _serve(self, request):
        self._socket = socket = web.WebSocketResponse()
        await socket.prepare(request)
        await socket.send_json({"type": "auth_required", "ha_version": "2026.1.0"})
        self.logins += 1
        if await socket.receive_json() != {"type": "auth", "access_token": TOKEN}:
            await socket.send_json({"type": "auth_invalid", "message": "Invalid access token"})
            return socket
        await socket.send_json({"type": "auth_ok"})
        last_id = 0
        async for message in socket:
            call = message.json()
            assert call["id"] > last_id
            last_id = call["id"]
            self.asked.add(call["type"])
            if call["type"] == "subscribe_entities":
                self._subscription = last_id
                await socket.send_json({"id": last_id, "type": "result", "success": True})
                await self._tell(
                    {"a": {e: self.states[e] for e in self.states.keys() & call["entity_ids"]}}
                )
            elif self.answers_pings:
                await socket.send_json({"id": last_id, "type": "pong"})
        return socket


def entities(values, states, **settings):
    found = Entities(EntitySettings(host=HOST, token_file="token", values=values, **settings))
    found.hear({"a": states}, 0, time.time())
    return found


@in_loop
async def test_steady_values_stand_and_changes_and_outages_are_followed(tmp_path):
    home = Home(tmp_path)
    async with running(home.device(stale_seconds=0.5)) as driver:
        async with home:
            await until(lambda: driver.measure(0) == {V: 13.2, A: -1.5})
            await asyncio.sleep(0.7)
            await until(lambda: reads(driver, V) == 13.2)
            await home.change("sensor.amps", "unavailable")
            await until(lambda: driver.measure(0) == {V: 13.2, A: None})
            await home.change("sensor.amps", "250")
            await until(lambda: reads(driver, A) == 0.25)
        await until(lambda: reads(driver, V) is None)
        del home.states["sensor.amps"]
        async with home:
            await until(lambda: driver.measure(0) == {V: 13.2, A: None})
            assert [t.text for t in driver.troubles()] == ["Home Assistant has no sensor.amps"]
    assert home.asked == {"subscribe_entities", "ping"}


@in_loop
async def test_a_server_that_hangs_gives_no_reading(tmp_path):
    async with Home(tmp_path) as home:
        device = home.device(timeout_seconds=0.5)
        async with device.connect():
            await device.read()
            home.answers_pings = False
            with pytest.raises(DeviceError, match="no answer in time"):
                await device.read()


@in_loop
async def test_a_refused_token_is_not_logged_nor_tried_again_until_it_is_changed(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with Home(tmp_path) as home:
        (tmp_path / "token").write_text("an-old-token")
        async with running(home.device()) as driver:
            await until(lambda: "refuses the token" in caplog.text)
            await asyncio.sleep(0.4)
            assert home.logins == 1
            (tmp_path / "token").write_text(TOKEN)
            await until(lambda: reads(driver, V))
            assert driver.troubles() == []
    assert "an-old-token" not in caplog.text
    assert TOKEN not in caplog.text


@pytest.mark.parametrize(
    ("name", "source", "told", "value"),
    [
        ("temperature_c", {}, state("77", "°F"), 25),
        ("temperature_c", {}, state("263.15", "K"), -10),
        ("block_1_v", {}, state("3312", "mV"), 3.312),
        ("monitor_soc", {}, state("85", "%"), 0.85),
        ("monitor_soc", {"unit": "%"}, state("85"), 0.85),
        ("charge_allowed", {}, state("off"), 0),
        ("current_a", {"scale": -1}, state("0.25", "kW"), -20),
        ("current_a", {"attribute": "amps"}, state("85", "%", amps=3.5), 3.5),
        ("current_a", {"attribute": "amps"}, state("unavailable", amps=3.5), None),
        ("current_a", {}, state("unknown", "A"), None),
        ("current_a", {}, state("nan", "A"), None),
    ],
)
def test_units(name, source, told, value):
    values = {name: {"entity": "sensor.it"} | source, "voltage_v": "sensor.volts"}
    found = entities(values, {"sensor.it": told, "sensor.volts": state("12.5", "V")})
    assert (found.sample(0).values[name], found.faults) == (value, [])


@pytest.mark.parametrize(
    ("name", "unit", "cause"), [("current_a", "Ah", "is in 'Ah'"), ("monitor_soc", None, "no unit")]
)
def test_a_unit_that_does_not_fit_is_no_reading_and_is_named(name, unit, cause):
    found = entities({name: "sensor.it"}, {"sensor.it": state("1", unit)})
    assert found.sample(0).values == {name: None}
    assert cause in found.faults[0]


def test_a_frozen_source_goes_stale_also_if_it_froze_before_we_came():
    old_s = time.time() - 800
    states = {"sensor.volts": state("13", "V", old_s), "sensor.amps": state("0", "A", old_s)}
    states["sensor.heat"] = state("20", "°C")
    heat = {"temperature_c": {"entity": "sensor.heat", "quiet_seconds": 500}}
    found = entities(BOTH | heat, states)
    assert list(found.sample(90).values.values()) == [13, 0, 20]
    assert list(found.sample(110).values.values()) == [None, None, 20]
    found.hear({"c": {"sensor.volts": {"+": {"s": "13.1"}}}}, 490, time.time())
    assert list(found.sample(510).values.values()) == [13.1, 0, None]


def test_changed_units_removed_entities_and_odd_events():
    found = entities(BOTH, {"sensor.volts": state("13", "V"), "sensor.amps": state("2", "mA")})
    for odd in (None, [], {"a": 3, "r": [{}]}, {"c": {"sensor.volts": [], "sensor.other": {}}}):
        found.hear(odd, 0, 0)
    found.hear({"c": {"sensor.amps": {"+": {"a": {"unit_of_measurement": "A"}}}}}, 0, 0)
    assert found.sample(0).values == {V: 13, A: 2}
    found.hear({"r": ["sensor.volts"]}, 0, 0)
    assert found.sample(0).values == {V: None, A: 2}


def test_it_takes_no_control(tmp_path):
    settings = Home(tmp_path).settings | {"values": BOTH}
    with pytest.raises(InputError, match="only read"):
        equipment("home-assistant", settings, [V], ["load-cutoff"], tmp_path)
