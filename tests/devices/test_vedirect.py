import asyncio
import logging
import random

import pytest

from sunwarden.devices.vedirect import sample_of
from tests.devices.emulators import Bmv, Cable
from tests.devices.rig import A, T, V, equipment, in_loop, reads, running, until
from tests.support import shared_data

RESTING = {"voltage_v": 12.6, "current_a": -1.5}


@pytest.mark.parametrize("largest_chunk", [16, 5000])
@pytest.mark.parametrize(
    ("name", "count"), [("bmv-702", 906), ("bluesolar", 247), ("smartsolar", 493)]
)
@in_loop
async def test_a_capture_comes_whole_through_a_pseudo_terminal(
    tmp_path, name, count, largest_chunk
):
    data, sizes = (shared_data("vedirect") / f"{name}.bin").read_bytes(), random.Random(0)

    async def send():
        at = 0
        while at < len(data):
            await cable.send(data[at : (at := at + sizes.randint(1, largest_chunk))])

    async def receive():
        return [await device.read() for _ in range(count)]

    with Cable(tmp_path / "port") as cable:
        device = equipment("vedirect", cable.settings)
        async with device.connect(), asyncio.timeout(60):
            await asyncio.gather(send(), receive())
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(device.read(), 0.05)
    assert device.parser.valid_blocks == count


def test_a_monitor_is_read_in_our_units_and_discharge_is_negative():
    sample = sample_of({"V": "12065", "I": "-7625", "T": "-4", "VM": "6010", "SOC": "839"})
    assert sample.values == {V: 12.065, A: -7.625, T: -4, "midpoint_v": 6.01, "monitor_soc": 0.839}
    assert sample.notes == {"monitor_soc": 0.839}


def test_dashes_and_garbage_are_unknown_and_never_zero():
    sample = sample_of({"V": "1_2", "I": "", "T": "---", "SOC": "---", "TTG": "---"})
    assert {*sample.values.values(), *sample.notes.values()} == {None}


def test_unknown_labels_and_codes_are_shown_as_they_are():
    notes = sample_of({"CS": "77", "ERR": "2", "AR": str(1 + 64 + 2**15), "NEW": "x"}).notes
    assert notes == {
        "state": "unknown (77)",
        "error": "battery voltage high",
        "alarms": "low voltage, high temperature, bit 15",
        "NEW": "x",
    }


def test_a_solar_charger_gives_its_own_output_with_its_load():
    values = sample_of({"V": "13000", "I": "2000", "IL": "500", "VPV": "30000"}).values
    assert (values[A], values["charger_a"], values["charger_v"]) == (2, 2.5, 13)
    assert (values["array_a"], values["load_a"]) == (2.5, 0.5)


@pytest.mark.parametrize("own", [{"CS": "3", "DC_IN_V": "1380"}, {"CS": "4", "V2": "13000"}])
def test_the_current_of_an_orion_or_a_mains_charger_is_not_the_batterys(own):
    values = sample_of({"V": "13000", "I": "30000"} | own).values
    assert values == {V: 13, A: None, "charger_a": 30, "charger_v": 13}


def test_an_inverter_gives_a_voltage_and_no_current():
    sample = sample_of({"V": "12800", "AC_OUT_V": "23000", "AC_OUT_I": "12", "CS": "9"})
    assert sample.values == {V: 12.8}
    assert sample.notes == {"ac_v": 230, "ac_a": 1.2, "state": "inverting"}


@pytest.mark.parametrize(("mode", "current_a"), [("0", 2), ("-9", None)])
def test_a_shunt_set_up_as_an_energy_meter_gives_no_battery_current(mode, current_a):
    assert sample_of({"V": "12800", "I": "2000", "MON": mode}).values[A] == current_a


@in_loop
async def test_unplugging_and_replugging_logs_one_line_each(tmp_path, caplog):
    caplog.set_level(logging.INFO, "sunwarden")
    bmv = Bmv(tmp_path / "port", lambda: RESTING)
    device = equipment("vedirect", bmv.settings | {"stale_seconds": 0.5}, [V, A, T])
    await bmv.__aenter__()
    async with running(device) as driver:
        await until(lambda: reads(driver, V))
        assert driver.measure(0) == RESTING | {T: None}
        await bmv.__aexit__()
        await until(lambda: caplog.messages)
        assert reads(driver, V) is None
        async with bmv:
            await until(lambda: reads(driver, V))
    assert [line.partition(":")[0] for line in caplog.messages] == [
        "north.box is lost",
        "north.box is back",
    ]


@in_loop
async def test_a_silent_port_does_not_hide_behind_its_last_value(tmp_path, caplog):
    values = dict(RESTING)
    async with Bmv(tmp_path / "port", lambda: values) as bmv:
        device = equipment("vedirect", bmv.settings | {"stale_seconds": 0.3}, [V])
        async with running(device) as driver:
            await until(lambda: reads(driver, V))
            values.clear()
            await until(lambda: "no valid data for 0.3 s" in caplog.text)
            assert reads(driver, V) is None
