"""What a driver tells of its own troubles."""

import time

import pytest

from sunwarden.base.errors import InputError
from sunwarden.devices.checks import check_zone
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.drivers import DriverSettings
from sunwarden.ontology.signals import Relay
from tests.devices.emulators import ModbusServer
from tests.devices.rig import (
    QUICK,
    equipment,
    in_loop,
    regulated,
    running,
    set_points,
    switched,
    until,
)
from tests.devices.test_adapter import Box
from tests.simulator import rig

COIL = (1, "coil", 3)
BOARD = QUICK | {"stale_seconds": 0.5, "switches": {"load-cutoff": {"address": 3}}}


def told(driver):
    return [(trouble.kind, trouble.control) for trouble in driver.troubles()]


@in_loop
async def test_a_dead_board_that_holds_only_relays_is_unreachable_until_it_is_back():
    board, started_s = ModbusServer({COIL: 0}), time.time()
    async with running(equipment("modbus", board.settings | BOARD, (), [Relay.LOAD])) as driver:
        assert told(driver) == []
        await switched(driver, Relay.LOAD, True)
        await until(lambda: len(told(driver)) == 2)
        troubles = {trouble.kind: trouble for trouble in driver.troubles()}
        assert set(told(driver)) == {("unreachable", None), ("write-failed", Relay.LOAD)}
        assert "cannot connect" in troubles["unreachable"].text
        assert started_s - 0.1 <= troubles["unreachable"].since_s <= time.time() - 0.5
        assert troubles["unreachable"] in driver.troubles()
        async with board:
            await until(lambda: not told(driver))


@in_loop
async def test_a_relay_whose_state_is_unknown_on_a_live_device_is_unreachable():
    settings = BOARD | {"values": {"voltage_v": {"address": 0}}}
    async with ModbusServer({(1, "holding", 0): 12}) as board:
        device = equipment("modbus", board.settings | settings, (), [Relay.LOAD])
        async with running(device) as driver:
            await until(lambda: told(driver) == [("unreachable", Relay.LOAD)])


@in_loop
async def test_a_set_point_that_does_not_read_back_is_a_trouble_until_one_does():
    async with ModbusServer({(1, "holding", 0): 12}) as server:
        settings = server.settings | QUICK | {"set_points": {"current_a": {"address": 0}}}
        async with running(equipment("modbus", settings, (), ["charger"])) as driver:
            server.deaf = True
            await regulated(driver, set_points(current_a=20))
            assert told(driver) == [("write-failed", "charger")]
            server.deaf = False
            await regulated(driver, set_points(current_a=21))
            assert told(driver) == []


@in_loop
async def test_a_redirect_is_refused_for_a_battery_that_it_is_not_wired_to():
    box = Box(controls=[Relay.REDIRECT])
    box.settings = DriverSettings(redirect_to="east")
    async with running(box) as driver:
        driver.switch(Relay.REDIRECT, True, "west")
        assert driver.last[Relay.REDIRECT].cause == "it is wired to east, not to west"
        assert (told(driver), box.calls) == ([("refused", Relay.REDIRECT)], [])
        driver.switch(Relay.REDIRECT, True, "east")
        await until(lambda: driver.settled)
        assert (driver.last[Relay.REDIRECT].outcome, told(driver)) == (Outcome.DONE, [])


@pytest.mark.parametrize(
    ("wired", "words"),
    [("like", None), ("big", "another voltage"), ("a", "unknown other battery"), (None, None)],
)
def test_check_holds_a_redirect_to_a_like_battery_of_the_zone(wired, words, caplog):
    zone = rig.zone(peak_w=0) | {"loads": []}
    zone["batteries"] += [
        zone["batteries"][0] | b for b in ({"id": "like"}, {"id": "big", "volts": 48})
    ]
    settings = {"host": "127.0.0.1", "switches": {"redirect": {"address": 0}}}
    settings |= {"redirect_to": wired} if wired else {}
    zone["devices"] = [
        *(
            {"id": b["id"], "battery": b["id"], "measures": ["voltage_v"]}
            for b in zone["batteries"]
        ),
        {
            "id": "r",
            "battery": "a",
            "driver": "modbus",
            "controls": ["redirect"],
            "settings": settings,
        },
    ]
    farm = rig.farm(zone)
    if words:
        with pytest.raises(InputError, match=words):
            check_zone(farm, farm.file.zones[0])
    else:
        check_zone(farm, farm.file.zones[0])
    assert ("which battery its redirect feeds" in caplog.text) == (wired is None)
