import json

import pytest

from sunwarden.base.errors import InputError
from sunwarden.devices import gx_mqtt
from sunwarden.devices.gx_points import OUTPUTS, Point
from sunwarden.devices.interface import DeviceError, Memory, RefusedError, Setup
from sunwarden.devices.registry import make_equipment
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.ontology.signals import Detail, Relay
from tests.devices.emulators import GxOverModbus, GxOverMqtt, vendor_map
from tests.devices.rig import (
    BANK,
    QUICK,
    A,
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

pytestmark = pytest.mark.slow

CURRENT_CAP = "settings/0/Settings/SystemSetup/MaxChargeCurrent"
VOLTAGE_CAP = "settings/0/Settings/SystemSetup/MaxChargeVoltage"
DVCC = "settings/0/Settings/Services/Bol"
BMS = "battery/225/Info/MaxChargeVoltage"
VALUES = {
    "battery/225/Dc/0/Voltage": 12.61,
    "battery/225/Dc/0/Current": -7.5,
    "battery/225/Dc/0/Temperature": -3.5,
    "battery/225/Dc/0/MidVoltage": None,
    "battery/225/Soc": 80,
    "system/0/Dc/Battery/Voltage": 12.6,
    "system/0/Dc/Battery/Current": -7.5,
    "system/0/Relay/1/State": 1,
    "temperature/24/Temperature": 31.25,
    "generator/1/State": 0,
    "generator/1/ManualStart": 0,
    "generator/1/ManualStartTimer": 0,
    "generator/1/AutoStartEnabled": 1,
    "generator/1/RunningByConditionCode": 0,
    "generator/1/Alarms/NoGeneratorAtAcIn": 0,
    "settings/0/Settings/Relay/1/Function": 2,
    **{
        f"solarcharger/{unit}/{path}": value
        for unit in (223, 224)
        for path, value in {
            "Dc/0/Voltage": 12.7,
            "Dc/0/Current": 4,
            "Mode": 1,
            "State": 77,
            "Yield/User": 7000,
        }.items()
    },
    CURRENT_CAP: -1,
    VOLTAGE_CAP: 0,
    DVCC: 1,
    BMS: None,
}
SETTINGS = QUICK | {
    "battery": 225,
    "solar_chargers": [223, 224],
    "generator": 1,
    "sensors": {"inverter_c": 24},
    "switches": {
        "charger-cutoff": "solar-chargers",
        "load-cutoff": "relay-1",
        "generation": "generator",
    },
    "inverted": ["load-cutoff"],
    "caps": ["current"],
    "timeout_seconds": 0.5,
}


def emulator(kind, request):
    if kind == "victron-modbus":
        gx = GxOverModbus(dict(VALUES))
    else:
        gx = GxOverMqtt(request.getfixturevalue("mosquitto"), dict(VALUES))
    gx.driver, gx.settings = kind, gx.settings | SETTINGS
    return gx


@pytest.fixture(params=["victron-modbus", "victron-mqtt"])
def gx(request):
    return emulator(request.param, request)


@pytest.fixture
def over_mqtt(request):
    return emulator("victron-mqtt", request)


def cerbo(gx, saves=None, **settings):
    controls = ["charger", Relay.CHARGER, Relay.LOAD, Relay.GENERATION]
    return equipment(gx.driver, gx.settings | settings, [V, A, T], controls, saves=saves)


def test_our_registers_are_the_vendors():
    rows = {row[2]: row for row in vendor_map()}
    written = {Point.CURRENT_CAP, Point.VOLTAGE_CAP, *(output.point for output in OUTPUTS.values())}
    for point in (point for point in Point if point.value.register):
        service, path, register, kind, scale, access = rows[point.value.register]
        assert point.value == (service, path, register, kind, float(scale))
        assert access == "W" or point not in written


@in_loop
async def test_battery_chargers_sensors_and_generator_are_read(gx):
    async with gx:
        sample = await one_sample(gx.driver, gx.settings)
    assert {name: v for name, v in sample.values.items() if v is not None} == {
        V: 12.61,
        A: -7.5,
        T: -3.5,
        "monitor_soc": 0.8,
        "inverter_c": 31.25,
        "generator_running": 0,
        "charger_a": 8,
        "charger_v": 12.7,
    }
    assert sample.relays == {Relay.CHARGER: False, Relay.LOAD: False, Relay.GENERATION: False}
    assert sample.notes["yield_kwh_223"] == 7000  # past the wrap at 6553.5
    assert sample.notes["charger_state_223"] == "unknown (77)"


OF_A_BMS = {
    "highest_cell_v": ("battery/225/System/MaxCellVoltage", 3.41, 3.41),
    "lowest_cell_v": ("battery/225/System/MinCellVoltage", 3.29, 3.29),
    "highest_cell_c": ("battery/225/System/MaxCellTemperature", 2.5, 2.5),
    "lowest_cell_c": ("battery/225/System/MinCellTemperature", -1.5, -1.5),
    "monitor_soc": ("battery/225/Soc", 80.5, 0.805),
    "monitor_soh": ("battery/225/Soh", 97, 0.97),
    "charge_allowed": ("battery/225/Io/AllowToCharge", 0, 0),
    "discharge_allowed": ("battery/225/Io/AllowToDischarge", 1, 1),
    "charge_limit_v": (BMS, 14.2, 14.2),
    "charge_limit_a": ("battery/225/Info/MaxChargeCurrent", 0, 0),
    "discharge_limit_v": ("battery/225/Info/BatteryLowVoltage", 11.2, 11.2),
    "discharge_limit_a": ("battery/225/Info/MaxDischargeCurrent", 100, 100),
    "array_a": ("system/0/Dc/Pv/Current", 8.5, 8.5),
    "load_a": ("system/0/Dc/System/Power", 63, 63 / 12.61),
}


@in_loop
async def test_a_bms_and_the_branches_are_read_where_the_farm_names_them(gx):
    gx.values |= {path: theirs for path, theirs, _ in OF_A_BMS.values()}
    async with gx:
        for name, (_, _, ours) in OF_A_BMS.items():
            device = equipment(gx.driver, gx.settings, [name])
            async with device.connect():
                values = (await device.read()).values
            assert values[name] == pytest.approx(ours)
            assert values.keys() & OF_A_BMS == {name}


@in_loop
async def test_a_battery_without_a_bms_does_not_seem_to_forbid_all(gx):
    names = [name for name, (path, *_) in OF_A_BMS.items() if path.startswith("battery")]
    gx.values |= {OF_A_BMS[name][0]: None for name in names}
    device, may_charge = equipment(gx.driver, gx.settings, names), OF_A_BMS["charge_allowed"][0]
    async with gx, device.connect():
        values = (await device.read()).values
        assert {values[name] for name in names} == {None}
        for allowed in (1, 0):
            gx.values[may_charge] = allowed
            assert (await device.read()).values["charge_allowed"] == allowed


@in_loop
async def test_without_a_monitor_the_systems_battery_is_read(gx):
    del gx.settings["battery"]
    async with gx:
        assert (await one_sample(gx.driver, gx.settings)).values[V] == 12.6


@pytest.mark.parametrize(("voltage_v", "current_a"), [(12.61, 0), (None, None)])
@in_loop
async def test_a_missing_value_is_no_measurement_but_no_current_is(gx, voltage_v, current_a):
    lost = {"Voltage": voltage_v, "Current": current_a, "Temperature": None}
    gx.values |= {f"battery/225/Dc/0/{name}": value for name, value in lost.items()}
    async with gx:
        values = (await one_sample(gx.driver, gx.settings)).values
    assert (values[V], values[A], values[T]) == (voltage_v, current_a, None)


@in_loop
async def test_a_charger_that_is_away_neither_hides_the_battery_nor_spares_the_other(gx):
    async with gx:
        gx.values = {name: value for name, value in gx.values.items() if "/223/" not in name}
        async with running(cerbo(gx, stale_seconds=1)) as driver:
            await until(lambda: reads(driver, V))
            assert driver.details(0).charger is None
            assert (await switched(driver, Relay.CHARGER, True)).outcome is Outcome.FAILED
    assert gx.values["solarcharger/224/Mode"] == 4


@in_loop
async def test_relays_chargers_and_the_generator_are_switched(gx):
    async with gx, running(cerbo(gx)) as driver:
        for relay in (Relay.CHARGER, Relay.LOAD, Relay.GENERATION):
            assert (await switched(driver, relay, True)).outcome is Outcome.DONE
    assert gx.writes[:4] == [
        ("solarcharger/223/Mode", 4),
        ("solarcharger/224/Mode", 4),
        ("system/0/Relay/1/State", 0),
        ("generator/1/ManualStart", 1),
    ]


@in_loop
async def test_the_cap_is_saved_before_it_is_changed_and_restored_on_exit(gx):
    class Saves(list):
        def append(self, raw):
            caps_when_saved.append(gx.values[CURRENT_CAP])
            super().append(raw)

    caps_when_saved, saves = [], Saves()
    async with gx, running(cerbo(gx, saves)) as driver:
        await regulated(driver, set_points(current_a=20.9))
    assert gx.writes == [(CURRENT_CAP, 20), (CURRENT_CAP, -1)]
    assert caps_when_saved == [-1, -1]
    assert saves[-1] == b""


@in_loop
async def test_a_cap_left_by_a_crash_is_restored_at_the_next_start(gx):
    gx.values[CURRENT_CAP], saves = 25, []
    async with gx:
        for amps in (10, 5):  # the second run must not take the first one's cap for the owner's
            crashed = cerbo(gx, saves)
            async with crashed.connect():
                await crashed.regulate(set_points(current_a=amps))
        async with running(equipment(gx.driver, gx.settings, [V], saves=saves)):
            await until(lambda: saves[-1] == b"")
    assert [amps for _, amps in gx.writes] == [10, 5, 25]


@in_loop
async def test_the_owners_cap_is_never_raised_and_flash_is_not_rewritten(gx):
    gx.values[CURRENT_CAP], device = 15, cerbo(gx)
    async with gx, device.connect():
        wrote = [await device.regulate(set_points(current_a=a)) for a in (16, 14.2, 14.9, 0, 30)]
    assert wrote == [False, True, False, True, True]
    assert [amps for _, amps in gx.writes] == [14, 0, 15]


@pytest.mark.parametrize("saved", [None, b"damaged"])
@in_loop
async def test_a_cap_that_could_not_be_put_back_is_not_changed(gx, saved):
    def full_disk(raw):
        raise OSError("no space left")

    setup = Setup(controls=["charger"], bank=BANK, memory=Memory(lambda: saved, full_disk))
    async with gx, running(make_equipment(gx.driver, gx.settings, setup)) as driver:
        assert (await regulated(driver, set_points())).outcome is Outcome.FAILED
    assert gx.writes == []


@in_loop
async def test_a_cap_that_does_not_read_back_is_refused(gx):
    gx.deaf, device = True, cerbo(gx)
    async with gx, device.connect():
        with pytest.raises(RefusedError, match="does not read back as 20"):
            await device.regulate(set_points())


@in_loop
async def test_the_voltage_cap_is_written_only_while_a_bms_is_there(gx):
    device = cerbo(gx, caps=["voltage"], bms=True)
    if gx.driver == "victron-mqtt":
        del gx.values[BMS]  # a shunt has no such path, where Modbus has a 0
    async with gx, device.connect():
        with pytest.raises(RefusedError, match="without a managed battery"):
            await device.regulate(set_points(14.19))
        gx.values[BMS] = 14.2
        await device.regulate(set_points(14.19))
        await device.release()
    assert gx.writes == [(VOLTAGE_CAP, 14.1), (VOLTAGE_CAP, 0)]


@in_loop
async def test_caps_are_refused_while_dvcc_is_off(over_mqtt):
    over_mqtt.values[DVCC], device = 2, cerbo(over_mqtt)
    async with over_mqtt, device.connect():
        with pytest.raises(RefusedError, match="DVCC is switched off"):
            await device.regulate(set_points())


@pytest.mark.parametrize("payload", [b"", b"\xff", b"[]", b'{"value": NaN}', b'{"value": {}}'])
@in_loop
async def test_an_empty_or_odd_payload_is_unknown(over_mqtt, payload):
    over_mqtt.values["battery/225/Dc/0/Voltage"] = payload
    async with over_mqtt:
        values = (await one_sample(over_mqtt.driver, over_mqtt.settings)).values
    assert (values[V], values[A]) == (None, -7.5)


@in_loop
async def test_only_the_first_keep_alive_asks_for_everything(over_mqtt, monkeypatch):
    monkeypatch.setattr(gx_mqtt, "KEEPALIVE_S", 0.01)
    async with over_mqtt, running(cerbo(over_mqtt), allow_writes=False):
        await until(lambda: len(over_mqtt.keepalives) > 1)
    assert over_mqtt.keepalives[0] == b""
    assert json.loads(over_mqtt.keepalives[1]) == {"keepalive-options": ["suppress-republish"]}


@in_loop
async def test_a_dead_gx_behind_a_live_broker_is_not_taken_for_steady(over_mqtt, mosquitto):
    async with mosquitto.client() as client:
        topic = f"N/{over_mqtt.PORTAL}/battery/225/Dc/0/Voltage"
        await client.publish(topic, '{"value": 12.6}', qos=1, retain=True)
    with pytest.raises(DeviceError, match="no GX with the portal id"):
        await one_sample(over_mqtt.driver, over_mqtt.settings)


@pytest.mark.parametrize("bms", [True, False])
@in_loop
async def test_a_managed_batterys_alarms_are_told_in_words(gx, bms):
    gx.values |= {"battery/225/Alarms/LowChargeTemperature": 2, "battery/225/Alarms/LowSoc": 0}
    gx.values["battery/225/Alarms/CellImbalance"] = 1
    expected = {"bms-alarm": "too cold to charge", "bms-warning": "cells out of balance"}
    async with gx, running(cerbo(gx, bms=bms), allow_writes=False) as driver:
        await until(lambda: reads(driver, V))
        assert {t.kind: t.text for t in driver.troubles()} == (expected if bms else {})
        gx.values["battery/225/Alarms/LowChargeTemperature"] = 0
        await until(lambda: len(driver.troubles()) == bms)


@in_loop
async def test_each_cell_comes_only_over_mqtt(gx):
    cells_v = (3.31, 3.32, 3.45, 3.3)
    gx.values |= {f"battery/225/Voltages/Cell{n}": v for n, v in enumerate(cells_v, 1)}
    bank = Bank("bank", default_profile(Chemistry.LIFEPO4), 4, 100, 20, blocks=4)

    def device():
        return equipment(gx.driver, gx.settings, [V], bank=bank, reports=[Detail.BLOCKS])

    if gx.driver == "victron-modbus":
        with pytest.raises(InputError, match="only MQTT gives cells"):
            device()
    else:
        async with gx, running(device()) as driver:
            await until(lambda: driver.details(0).blocks_v == cells_v)
