import asyncio

import pytest

from sunwarden.devices.interface import DeviceError, RefusedError
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.signals import Relay
from tests.devices.emulators import ModbusServer, null_modem, slow_rtu_unit
from tests.devices.rig import (
    QUICK,
    A,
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


def holding(*words, unit=1, table="holding"):
    return {(unit, table, 10 + offset): word for offset, word in enumerate(words)}


@pytest.mark.parametrize(
    ("words", "register", "value"),
    [
        ([0xFFB5], {"type": "int16", "scale": 0.1}, -7.5),
        ([0xFFB5], {}, 65461),
        ([75], {"scale": -0.1}, -7.5),
        ([29925], {"scale": 0.1, "offset": -3000}, -7.5),
        ([1, 2], {"type": "uint32"}, 65538),
        ([0xFFFE, 0xFFFF], {"type": "int32", "word_order": "low-first"}, -2),
        ([0xC0F0, 0], {"type": "float32", "table": "input"}, -7.5),
        ([0x7FC0, 0], {"type": "float32"}, None),
        ([0x7FFF], {"type": "int16", "missing": [32767]}, None),
    ],
)
@in_loop
async def test_a_register_is_read_by_its_map(words, register, value):
    async with ModbusServer(holding(*words, table=register.get("table", "holding"))) as server:
        settings = server.settings | {"values": {"current_a": {"address": 10, **register}}}
        assert (await one_sample("modbus", settings)).values == {A: pytest.approx(value)}


@in_loop
async def test_a_wrong_address_costs_only_its_own_value():
    values = {"voltage_v": {"address": 10}, "current_a": {"address": 11}}
    async with ModbusServer(holding(12)) as server:
        sample = await one_sample("modbus", server.settings | {"values": values})
        with pytest.raises(DeviceError, match="unit 9, address 10: Modbus exception"):
            await one_sample("modbus", server.settings | {"values": values, "unit": 9})
    assert sample.values == {V: 12, A: None}
    assert "address 11: Modbus exception 2" in sample.notes["refused"]


@in_loop
async def test_coils_and_registers_are_switched_and_an_unknown_code_is_unknown():
    switches = {
        "load-cutoff": {"address": 3, "active": 0, "inactive": 1},
        "monitor-relay": {"address": 10, "table": "holding", "active": 4, "inactive": 1},
    }
    async with ModbusServer(holding(9) | {(1, "coil", 3): 1}) as server:
        settings = server.settings | QUICK | {"switches": switches}
        async with running(equipment("modbus", settings, (), list(switches))) as driver:
            await until(driver.relays)
            assert driver.relays() == {Relay.LOAD: False}
            for relay in (Relay.LOAD, Relay.MONITOR):
                assert (await switched(driver, relay, True)).outcome is Outcome.DONE
    assert server.writes == [(1, "coil", 3, 0), (1, "holding", 10, 4)]


@in_loop
async def test_set_points_round_down_and_are_put_back_on_exit():
    registers = {
        "voltage_v": {"address": 10, "scale": 0.1},
        "current_a": {"address": 11, "type": "float32", "word_order": "low-first"},
    }
    async with ModbusServer(holding(142, 0, 0x41C8)) as server:
        settings = server.settings | QUICK | {"set_points": registers}
        async with running(equipment("modbus", settings, (), ["charger"])) as driver:
            assert (await regulated(driver, set_points(14.49, 20.1))).outcome is Outcome.DONE
            assert server.words == holding(144, 0xCCCD, 0x41A0)
        assert server.words == holding(142, 0, 0x41C8)


@in_loop
async def test_a_set_point_too_large_for_its_register_is_refused_and_not_wrapped():
    async with ModbusServer(holding(1)) as server:
        registers = {"voltage_v": {"address": 10, "scale": 0.0001}}
        device = equipment("modbus", server.settings | {"set_points": registers})
        async with device.connect():
            await device.regulate(set_points(6.5535))
            with pytest.raises(RefusedError, match="does not fit"):
                await device.regulate(set_points(6.5536))
    assert server.writes == [(1, "holding", 10, 65535)]


@in_loop
async def test_two_units_share_one_serial_line(tmp_path):
    with null_modem(tmp_path) as (near, far):
        line = QUICK | {"serial_port": near, "values": {"voltage_v": {"address": 10}}}
        async with (
            ModbusServer(holding(12) | holding(24, unit=2), serial_port=far),
            running(equipment("modbus", line, [V])) as first,
            running(equipment("modbus", line | {"unit": 2}, [V])) as second,
        ):
            await until(lambda: (reads(first, V), reads(second, V)) == (12, 24))
            with pytest.raises(DeviceError, match="another device uses"):
                await one_sample("modbus", line | {"baud": 19200})


@in_loop
async def test_the_reply_to_an_abandoned_request_does_not_pass_for_the_next(tmp_path):
    with null_modem(tmp_path) as (near, far):
        first, second = (
            {"serial_port": near, "values": {"voltage_v": {"address": at}}} for at in (10, 11)
        )
        async with ModbusServer(holding(12, 24), serial_port=far) as server:
            server.delay_s = 0.3
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(one_sample("modbus", first), 0.1)
            assert (await one_sample("modbus", second)).values == {V: 24}


@in_loop
async def test_a_reply_that_comes_after_its_time_out_does_not_pass_for_the_next(tmp_path):
    values = {"voltage_v": {"address": 0}, "current_a": {"address": 1}}
    async with slow_rtu_unit(tmp_path / "port", [12, 3], delays_s=[0.02, 0.45]) as line:
        settings = line | {"values": values, "timeout_seconds": 0.3}
        with pytest.raises(DeviceError, match="no answer"):
            await one_sample("modbus", settings)
        assert (await one_sample("modbus", settings)).values == {V: 12, A: 3}
