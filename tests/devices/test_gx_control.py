"""Switching on a GX, where its own controllers and its owner also have a say."""

import asyncio

import pytest

from sunwarden.devices import adapter, gx_generator
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.signals import Detail, Relay
from tests.devices.rig import (
    V,
    equipment,
    in_loop,
    one_sample,
    reads,
    running,
    set_points,
    switched,
    until,
)
from tests.devices.test_gx import CURRENT_CAP, cerbo, gx, over_mqtt

__all__ = ["gx", "over_mqtt"]

ENGINE = Relay.GENERATION
START, TIMER, STATE, AUTOSTART, REASON, ABSENT = (
    f"generator/1/{path}"
    for path in (
        *("ManualStart", "ManualStartTimer", "State", "AutoStartEnabled"),
        *("RunningByConditionCode", "Alarms/NoGeneratorAtAcIn"),
    )
)
FUNCTION = "settings/0/Settings/Relay/1/Function"


@pytest.fixture(autouse=True)
def _quickly(monkeypatch):
    monkeypatch.setattr(adapter, "REFRESH_S", 0.05)
    monkeypatch.setattr(gx_generator, "TICKS_S", 0.05)


def told(driver):
    return [(trouble.kind, trouble.control, trouble.text) for trouble in driver.troubles()]


def written(gx, path):
    return [value for name, value in gx.writes if name == path]


async def polled(gx, driver):
    """Wait until a poll has begun and ended."""
    for volts in (12.5, 12.7):
        gx.values["battery/225/Dc/0/Voltage"] = volts
        await until(lambda volts=volts: reads(driver, V) == volts)


@in_loop
async def test_a_generator_that_a_person_stops_is_not_restarted_nor_their_start_cancelled(gx):
    async with gx, running(cerbo(gx)) as driver:
        await switched(driver, ENGINE, True)
        for chosen in (False, True):
            gx.values |= {START: int(chosen), TIMER: 0}
            await until(lambda chosen=chosen: driver.by_hand() == {ENGINE: chosen})
            assert (await switched(driver, ENGINE, not chosen)).outcome is Outcome.WITHHELD
        assert written(gx, START) == [1]
        assert (await switched(driver, ENGINE, False, manual=True)).outcome is Outcome.DONE


@in_loop
async def test_a_persons_run_from_before_our_start_is_left_alone(gx):
    gx.values |= {START: 1, AUTOSTART: int(gx.driver == "victron-mqtt")}  # Modbus has no timer
    async with gx, running(cerbo(gx)) as driver:
        await until(driver.by_hand)
        assert (await switched(driver, ENGINE, False)).outcome is Outcome.WITHHELD
        await asyncio.sleep(0.15)
    assert gx.writes == []


@in_loop
async def test_with_autostart_off_our_run_ends_and_only_a_person_may_start_it(gx):
    async with gx, running(cerbo(gx)) as driver:
        await switched(driver, ENGINE, True)
        gx.values[AUTOSTART] = 0
        await until(lambda: not driver.relays()[ENGINE] and driver.settled)
        assert "autostart is off" in (await switched(driver, ENGINE, True)).cause
        assert told(driver) == [("refused", ENGINE, gx_generator.AUTOSTART_OFF)]
        assert (await switched(driver, ENGINE, True, manual=True)).outcome is Outcome.DONE
        await asyncio.sleep(0.15)
    assert written(gx, START) == [1, 0, 1]


@in_loop
async def test_turning_autostart_off_and_on_hands_a_stopped_generator_back(gx):
    async with gx, running(cerbo(gx)) as driver:
        await switched(driver, ENGINE, True)
        gx.values[START] = 0
        await until(driver.by_hand)
        for gx.values[AUTOSTART] in (0, 1):
            await polled(gx, driver)
        assert (await switched(driver, ENGINE, True)).outcome is Outcome.DONE


@in_loop
async def test_our_run_lasts_while_we_or_our_successor_live_and_then_ends(over_mqtt):
    gx = over_mqtt
    async with gx:
        for start in (True, False):
            async with running(cerbo(gx)) as driver:
                if start:
                    await switched(driver, ENGINE, True)
                for _ in range(2):
                    gx.pass_time(600)
                    await until(lambda: gx.values[TIMER] > 600)
                assert (gx.values[START], driver.by_hand()) == (1, {})
        gx.pass_time(901)
    assert gx.values[START] == 0
    assert "keep the generation as it is" in {write.text for write in driver.audit}


@in_loop
async def test_a_start_that_the_gx_cancels_for_an_old_timer_is_made_again(over_mqtt):
    over_mqtt.values[STATE], over_mqtt.timer_owed_s = 3, 1000
    async with over_mqtt, running(cerbo(over_mqtt)) as driver:
        assert (await switched(driver, ENGINE, True)).outcome is Outcome.DONE
        await polled(over_mqtt, driver)
        assert (driver.relays()[ENGINE], driver.by_hand()) == (True, {})


@in_loop
async def test_a_run_that_the_gxs_own_condition_holds_is_told(gx):
    gx.values |= {STATE: 1, REASON: 4}
    async with gx, running(cerbo(gx)) as driver:
        await polled(gx, driver)
        assert told(driver) == []
        await switched(driver, ENGINE, False)
        await polled(gx, driver)
        text = "the GX keeps the generator running for state of charge"
        assert told(driver) == [("refused", ENGINE, text)]
        gx.values[STATE] = 3
        await until(lambda: not told(driver))


@pytest.mark.parametrize(
    ("state", "absent", "runs"), [(1, 0, 1), (1, 2, 0), (3, 0, None), (0, 0, 0)]
)
@in_loop
async def test_the_state_is_only_a_wish_and_a_cool_down_is_no_failure_to_stop(
    gx, state, absent, runs
):
    gx.values |= {STATE: state, ABSENT: absent}
    async with gx:
        assert (await one_sample(gx.driver, gx.settings)).values[Detail.GENERATOR] == runs


@in_loop
async def test_a_relay_whose_function_is_not_manual_is_not_written(over_mqtt):
    over_mqtt.values[FUNCTION] = 1
    async with over_mqtt, running(cerbo(over_mqtt)) as driver:
        await until(driver.troubles)
        assert (await switched(driver, Relay.LOAD, True)).outcome is Outcome.FAILED
        text = "the function of the GX's relay-1 is not manual"
        assert (told(driver), over_mqtt.writes) == ([("refused", Relay.LOAD, text)], [])
        over_mqtt.values[FUNCTION] = 2
        await until(lambda: not told(driver))


@in_loop
async def test_a_monitors_relay_that_does_not_move_names_the_mode_that_it_needs(gx):
    gx.values["battery/225/Relay/0/State"], gx.deaf = 0, True
    settings = {"switches": {Relay.LOAD: "monitor-relay"}, "inverted": [], "stale_seconds": 1}
    async with (
        gx,
        running(equipment(gx.driver, gx.settings | settings, [V], [Relay.LOAD])) as driver,
    ):
        await until(driver.relays)
        assert "must be REM" in (await switched(driver, Relay.LOAD, True)).cause


@in_loop
async def test_a_charger_that_a_person_switched_off_is_not_switched_on_with_the_others(gx):
    async with gx, running(cerbo(gx)) as driver:
        await until(driver.relays)
        gx.values["solarcharger/223/Mode"] = 4
        await polled(gx, driver)
        for active in (True, False):
            assert (await switched(driver, Relay.CHARGER, active)).outcome is Outcome.DONE
    assert gx.writes == [("solarcharger/224/Mode", 4), ("solarcharger/224/Mode", 1)]


@in_loop
async def test_a_cap_that_the_owner_lowers_is_neither_raised_nor_put_back(gx):
    device = cerbo(gx)
    async with gx, device.connect():
        await device.regulate(set_points(current_a=20))
        gx.values[CURRENT_CAP] = 8
        for amps in (20, 3, 20):
            await device.regulate(set_points(current_a=amps))
        await device.release()
    assert written(gx, CURRENT_CAP) == [20, 3, 8]


@in_loop
async def test_a_path_that_the_gx_lacks_is_seldom_asked_for_and_heard_when_it_appears(over_mqtt):
    gx, path = over_mqtt, "battery/225/Dc/0/Temperature"
    del gx.values[path]
    device = cerbo(gx, poll_seconds=0.01)
    async with gx, device.connect():
        for _ in range(30):
            await device.read()
        assert 0 < gx.errors.count(path) <= 5
        await gx.tell(path, 21)
        await device.read()
        assert (await device.read()).values["temperature_c"] == 21
