"""A person wins: what somebody sets on the equipment is not undone."""

import json

import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.devices.interface import DeviceError, Memory, Sample, Setup
from sunwarden.devices.registry import make_equipment
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.signals import Relay
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.plant import Plant
from sunwarden.supervision.driver import TroubleKind
from tests.devices.emulators import ModbusServer
from tests.devices.rig import BANK, equipment, in_loop, running, set_points, switched, until
from tests.devices.test_adapter import Box
from tests.simulator import rig

LOAD = Relay.LOAD
LIMIT = (1, "holding", 10)


async def shows(box, *states, **values):
    for state in states:
        box.samples.put_nowait(Sample(values, {LOAD: state}))
    await box.say()


@in_loop
async def test_a_relay_that_a_person_moved_stays_until_a_person_switches_it():
    async with running(box := Box(controls=[LOAD])) as driver:
        await switched(driver, LOAD, True)
        assert driver.by_hand() == {}
        await shows(box, False)
        assert driver.by_hand() == {LOAD: False}
        assert (await switched(driver, LOAD, True)).outcome is Outcome.WITHHELD
        assert box.calls == [(LOAD, True)]
        assert (await switched(driver, LOAD, True, manual=True)).outcome is Outcome.DONE
        assert (driver.by_hand(), driver.relays()) == ({}, {LOAD: True})


@in_loop
async def test_a_relay_that_moves_back_is_ours_again_unless_we_wanted_it_there():
    async with running(box := Box(controls=[LOAD])) as driver:
        await shows(box, False, True)
        assert driver.by_hand() == {LOAD: True}
        await shows(box, False)
        assert driver.by_hand() == {}
        await shows(box, True)
        driver.switch(LOAD, True, None)
        await shows(box, False)
        assert (driver.by_hand(), box.calls) == ({LOAD: False}, [])


@pytest.mark.parametrize("sign", ["lost", "unknown", "uptime"])
@in_loop
async def test_a_reboot_is_no_person_and_the_write_that_restores_the_relay_is_audited(sign):
    async with running(box := Box(controls=[LOAD])) as driver:
        await switched(driver, LOAD, True)
        if sign == "lost":
            box.samples.put_nowait(DeviceError("gone"))
        await shows(box, *[None] * (sign == "unknown"), False)
        await box.say(uptime_s=5 if sign == "uptime" else None)
        assert driver.by_hand() == {}
        await switched(driver, LOAD, True)
    assert [(write.outcome, write.repeat) for write in driver.audit] == [(Outcome.DONE, False)] * 2


@in_loop
async def test_a_long_uptime_leaves_a_persons_choice_alone():
    async with running(box := Box(controls=[LOAD])) as driver:
        await shows(box, False, True, True, uptime_s=3600)
        assert driver.by_hand() == {LOAD: True}


@in_loop
async def test_a_relay_that_obeys_late_is_no_person_and_ends_its_trouble():
    box = Box(stale_s=0.3, controls=[LOAD])
    box.stuck, box.passive = True, True
    async with running(box) as driver:
        driver.switch(LOAD, True, None)
        while not driver.settled:
            await shows(box, False)
        assert [trouble.kind for trouble in driver.troubles()] == [TroubleKind.WRITE_FAILED]
        await shows(box, True)
        assert (driver.by_hand(), driver.troubles()) == ({}, [])


def regulator(server, saves):
    settings = server.settings | {"set_points": {"current_a": {"address": 10}}}
    return equipment("modbus", settings, (), ["charger"], saves=saves)


async def run_once(server, saves, *amps, crash=False):
    device = regulator(server, saves)
    async with device.connect():
        for step in amps:
            if isinstance(step, dict):
                server.words |= step
            else:
                await device.regulate(set_points(current_a=step))
        if not crash:
            await device.release()


@in_loop
async def test_a_limit_that_a_person_lowers_is_a_ceiling_also_after_a_restart():
    async with ModbusServer({LIMIT: 15}) as server:
        await run_once(server, saves := [], 20, {LIMIT: 8}, 20, 5, 20)
        await run_once(server, saves, 20)
        assert [word for *_, word in server.writes] == [20, 5, 8]
        await run_once(server, saves, {LIMIT: 25}, 20, 30)
    assert [word for *_, word in server.writes[3:]] == [20, 25]


@in_loop
async def test_a_limit_that_a_person_set_while_we_were_dead_is_not_put_back():
    async with ModbusServer({LIMIT: 15}) as server:
        await run_once(server, saves := [], 0, crash=True)
        await run_once(server, saves, {LIMIT: 9})
    assert server.words[LIMIT] == 9


@in_loop
async def test_a_limit_that_the_first_release_left_behind_is_put_back():
    place = '{"address":10,"type":"uint16","word_order":"high-first"}'
    async with ModbusServer({LIMIT: 0}) as server:
        await run_once(server, saves := [json.dumps({place: 15}).encode()])
    assert (server.words[LIMIT], saves[-1]) == (15, b"")


@in_loop
async def test_a_disk_that_fills_up_does_not_leave_the_charge_at_zero():
    def save(raw):
        if saves:
            raise OSError("no space left")
        saves.append(raw)

    saves = []
    setup = Setup(bank=BANK, memory=Memory(lambda: saves[-1] if saves else None, save))
    async with ModbusServer({LIMIT: 15}) as server:
        settings = server.settings | {"set_points": {"current_a": {"address": 10}}}
        device = make_equipment("modbus", settings, setup)
        async with device.connect():
            await device.regulate(set_points(current_a=0))
            with pytest.raises(OSError, match="no space"):
                await device.regulate(set_points(current_a=20))
    assert server.words[LIMIT] == 15


@in_loop
async def test_each_change_of_a_limit_is_audited_with_what_it_replaced():
    async with ModbusServer({LIMIT: 15}) as server, running(regulator(server, [])) as driver:
        for count in (1, 2, 3):
            server.words[LIMIT] = 25
            driver.regulate(set_points(current_a=20))
            await until(lambda count=count: len(driver.audit) == count)
        assert {(write.text, write.repeat) for write in driver.audit} == {
            ("set points: at most 20.0 A (current_a from 25 to 20)", False)
        }


def test_a_simulated_device_tells_the_same():
    box = {"id": "box", "measures": ["voltage_v"], "controls": ["charger", LOAD]}
    farm = rig.farm(rig.zone() | {"devices": [box]})
    with uncompiled():
        plant = Plant(farm)
    driver = simulated_drivers(farm, farm.file.zones[0], plant)["box"]
    driver.switch(LOAD, True, None)
    plant.units[0].relays.load_cutoff = False
    driver.switch(LOAD, True, None)
    assert driver.by_hand() == {LOAD: False}
    driver.switch(LOAD, True, None, manual=True)
    assert (driver.by_hand(), driver.relays()[LOAD]) == ({}, True)
