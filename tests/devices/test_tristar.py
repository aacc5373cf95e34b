import asyncio
import logging

import pytest

from sunwarden.devices import adapter, tristar
from sunwarden.devices.interface import DeviceError
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.signals import Relay
from tests.devices.emulators import TriStar, null_modem
from tests.devices.rig import (
    QUICK,
    T,
    V,
    equipment,
    in_loop,
    one_sample,
    reads,
    regulated,
    running,
    set_points,
    switched,
    until,
)

CHARGING = {"voltage_v": 13.5, "charger_a": 12.0, "temperature_c": -7}


def master(settings):
    return equipment("tristar", QUICK | settings, [V, T], ["charger", Relay.CHARGER])


@in_loop
async def test_readings_are_scaled_and_signed():
    async with TriStar(lambda: CHARGING) as unit:
        unit.words |= {(1, "holding", 0x36): 1, (1, "holding", 0x37): 5}
        sample = await one_sample("tristar", unit.settings)
    assert sample.values == pytest.approx(
        CHARGING | {"charger_v": 13.5, "array_a": CHARGING["charger_a"]}, abs=0.003
    )
    assert sample.notes["charged_ah"] == 6554.1  # past the wrap of one word
    assert (sample.notes["state"], sample.notes["faults"]) == ("MPPT", "none")


@in_loop
async def test_the_scale_has_a_fractional_word():
    async with TriStar(lambda: CHARGING) as unit:
        unit.FULL_V, unit.words[1, "holding", 1] = 180.5, 0x8000
        assert (await one_sample("tristar", unit.settings)).values[V] == pytest.approx(13.5, 3e-4)


@in_loop
async def test_an_absent_sensor_is_not_128_degrees():
    async with TriStar(lambda: CHARGING | {"temperature_c": None}) as unit:
        assert (await one_sample("tristar", unit.settings)).values[T] is None


@in_loop
async def test_another_kind_of_device_is_neither_read_nor_regulated():
    async with TriStar(lambda: CHARGING) as unit:
        unit.words[1, "holding", 0] = 0
        device = master(unit.settings)
        async with device.connect():
            for call in (device.read(), device.regulate(set_points())):
                with pytest.raises(DeviceError, match="no 150 V TriStar"):
                    await call
    assert unit.writes == []


@in_loop
async def test_the_set_point_is_kept_alive_and_let_go_on_exit(monkeypatch):
    monkeypatch.setattr(adapter, "REFRESH_S", 0.05)
    async with TriStar(lambda: CHARGING) as unit:
        async with running(master(unit.settings)) as driver:
            assert (await regulated(driver, set_points(14.4, 20))).outcome is Outcome.DONE
            assert (unit.slave_v, unit.slave_a) == (2621 * 180 / 32768, 20)  # just under 14.4 V
            await until(lambda: unit.writes.count((1, "holding", 0x59, 2621)) >= 3)
        assert (unit.slave_v, unit.slave_a) == (None, None)


@in_loop
async def test_a_charger_on_its_own_program_is_left_alone():
    async with TriStar(lambda: CHARGING) as unit, running(master(unit.settings)) as driver:
        await until(lambda: reads(driver, V))
    assert unit.writes == driver.audit == []


@in_loop
async def test_no_current_is_not_written_as_no_override():
    async with TriStar(lambda: CHARGING) as unit, running(master(unit.settings)) as driver:
        await regulated(driver, set_points(14.4, 0))
        assert 0 < unit.slave_a < 0.003


@in_loop
async def test_the_fault_after_a_dead_master_is_cleared_at_the_next_start():
    async with TriStar(lambda: CHARGING, timeout_s=0) as unit:
        crashed = master(unit.settings)
        async with crashed.connect():
            await crashed.regulate(set_points())
            assert (await crashed.read()).notes["faults"] == "slave control timed out"
        async with running(master(unit.settings)):
            await until(lambda: not unit.faulted)


@pytest.mark.parametrize("limit_current", [True, False])
@in_loop
async def test_firmware_without_the_current_override_needs_it_turned_off(limit_current):
    async with TriStar(lambda: CHARGING) as unit:
        del unit.words[1, "holding", 0x58]
        async with running(master(unit.settings | {"limit_current": limit_current})) as driver:
            driver.regulate(set_points())
            await until(lambda: any("14.40 V" in write.text for write in driver.audit))
            assert (driver.last["charger"].outcome is Outcome.FAILED) == limit_current
            assert (unit.slave_v is None) == limit_current


@in_loop
async def test_a_set_point_that_does_not_read_back_is_a_failure():
    async with TriStar(lambda: CHARGING) as unit, running(master(unit.settings)) as driver:
        unit.deaf = True
        assert "does not read back" in (await regulated(driver, set_points())).cause


@in_loop
async def test_it_is_read_regulated_and_cut_off_over_rtu(tmp_path):
    with null_modem(tmp_path) as (near, far):
        async with TriStar(lambda: CHARGING, serial_port=far) as unit:
            async with running(master({"serial_port": near})) as driver:
                await regulated(driver, set_points())
                assert unit.slave_v == pytest.approx(14.4, abs=0.006)
                assert (await switched(driver, Relay.CHARGER, True)).outcome is Outcome.DONE
                assert reads(driver, T) == -7
            assert (unit.slave_v, unit.disconnected) == (None, True)


@in_loop
async def test_a_hung_and_a_dead_device_hold_up_no_other(caplog):
    caplog.set_level(logging.INFO, "sunwarden")
    dead, values = TriStar(lambda: CHARGING), dict(CHARGING)
    async with TriStar(lambda: CHARGING) as hung, TriStar(lambda: values) as well:
        hung.delay_s = 600
        patient = {"timeout_seconds": 600, "stale_seconds": 600}
        async with (
            running(master(hung.settings | patient), allow_writes=False),
            running(master(dead.settings), allow_writes=False) as returning,
            running(master(well.settings)) as driver,
        ):
            for values["temperature_c"] in range(5):
                await until(lambda: reads(driver, T) == values["temperature_c"])
            await asyncio.sleep(0.3)  # long enough for a second try
            async with dead:
                await until(lambda: reads(returning, V))
    assert [line.partition(":")[0][10:] for line in caplog.messages] == ["is lost", "is back"]


@in_loop
async def test_it_is_let_go_by_the_value_that_works_also_from_where_the_first_release_left_it():
    async with TriStar(lambda: CHARGING) as unit:
        unit.words[1, "holding", 0x59], device = 0xFFFF, master(unit.settings)
        async with device.connect():
            for _ in range(2):
                assert await device.release()
                assert (await device.read()).notes["state"] == "MPPT"
                await device.regulate(set_points())


@in_loop
async def test_one_that_is_not_back_on_its_own_program_is_not_called_released(monkeypatch):
    monkeypatch.setattr(tristar, "READ_BACK_PAUSES_S", (0.01,))
    async with TriStar(lambda: CHARGING) as unit:
        unit.words[1, "holding", 0x59], unit.deaf, device = 0xFFFF, True, master(unit.settings)
        async with device.connect():
            with pytest.raises(DeviceError, match="stays in state 10"):
                await device.release()


@in_loop
async def test_a_write_may_read_back_late_and_a_count_off():
    async with TriStar(lambda: CHARGING) as unit:
        unit.lag_s, unit.rounding, device = 0.08, -1, master(unit.settings)
        async with device.connect():
            assert await device.regulate(set_points())
            assert await device.regulate(set_points())
            assert (device.remark, await device.release()) == ("", True)


@in_loop
async def test_it_is_asked_seldom():
    async with TriStar(lambda: CHARGING) as unit:
        assert equipment("tristar", unit.settings).settings.poll_seconds == 5
        assert equipment("tristar", unit.settings | {"stale_seconds": 3}).settings.poll_seconds == 1
        device = master(unit.settings)
        async with device.connect():
            await device.read()
            unit.requests = 0
            await device.read()
    assert unit.requests == 2


@in_loop
async def test_a_refresh_that_restores_or_meets_anothers_override_is_no_repeat(monkeypatch):
    monkeypatch.setattr(adapter, "REFRESH_S", 0.3)
    async with TriStar(lambda: CHARGING) as unit, running(master(unit.settings)) as driver:
        await regulated(driver, set_points(14.4, 20))
        for count, word in enumerate((0, 0, 4096), 2):
            unit.words[1, "holding", 0x58] = word
            await until(lambda count=count: len(driver.audit) == count)
        assert not any(write.repeat for write in driver.audit)
        await until(lambda: driver.audit[-1].repeat)
        assert unit.slave_a == 10
