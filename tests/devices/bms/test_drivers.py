"""The drivers against emulated packs, which fail a test on any request that is not a read."""

import asyncio
import json
import logging
import socket
import struct

import pytest
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.app import app
from sunwarden.devices.bms import can_driver, serial_driver
from sunwarden.devices.interface import DeviceError, raised
from sunwarden.devices.registry import MODBUS_MAPS
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.ontology.signals import Detail, Quantity
from tests.devices.bench import serving
from tests.devices.bms import frames
from tests.devices.bms.emulators import Radio, RtuPacks, SerialPacks
from tests.devices.bms.frames import PASSWORD, Pack
from tests.devices.rig import A, V, equipment, in_loop, reads, running, until

QUICK = {"poll_seconds": 0.01, "timeout_seconds": 0.4}
RACKS = ("pylontech", "pace", "seplos")
CELLS_V = tuple((3300 + n) / 1000 for n in range(16))


def lithium(cells=16, blocks=16):
    return Bank("bank", default_profile(Chemistry.LIFEPO4), cells, 100, 20, blocks)


def device_for(emulator, bank=None, **settings):
    driver = emulator.dialect.removesuffix("-a5").removesuffix("-d2")
    port = "serial_port" if isinstance(emulator, RtuPacks) else "port"
    if driver in (*RACKS, "seplos-v3", "jk-pb", "renogy-battery"):
        settings = {"packs": list(emulator.packs)} | settings
    settings = QUICK | {port: str(emulator.path)} | settings
    return equipment(driver, settings, [V], bank=bank or lithium())


def emulator_of(folder, dialect, packs):
    return (RtuPacks if dialect in MODBUS_MAPS else SerialPacks)(folder / "tty", dialect, packs)


def told(driver):
    return {trouble.kind: trouble.text for trouble in driver.troubles()}


def assert_tells_of(sample, pack):
    values = sample.values
    assert values["voltage_v"] == pytest.approx(52.92, abs=0.05)
    assert (values["current_a"], values["monitor_soc"]) == (pack.current_a, 0.6)
    assert (values["temperature_c"], values["lowest_cell_c"]) == (23, 21)
    assert tuple(values[f"block_{n}_v"] for n in range(1, 17)) == CELLS_V
    assert (values["charge_allowed"], values["discharge_allowed"]) == (not pack.tripped, 1)
    assert [name.removeprefix("cell ") for name in raised(sample.alarms)] == [
        "over-voltage"
    ] * pack.tripped


@pytest.mark.parametrize(
    "dialect", ["jbd", "jk", "daly-a5", "daly-d2", *RACKS, "seplos-v3", "jk-pb"]
)
@in_loop
async def test_a_bms_gives_its_pack_and_its_alarm(tmp_path, dialect):
    pack = Pack()
    async with emulator_of(tmp_path, dialect, {2: pack}) as bms:
        device = device_for(bms)
        async with device.connect():
            assert_tells_of(await device.read(), pack)
            pack.tripped, pack.current_a = True, 7.5
            assert_tells_of(sample := await device.read(), pack)
    assert all(bool(device.cannot(q)) != (q in sample.values) for q in Quantity)


@pytest.mark.parametrize(
    ("dialect", "unit", "expected"),
    [
        ("voltronic", 1, {"current_a": -12}),
        ("epever", 1, {"current_a": -12, "temperature_c": -3}),
        ("renogy", 1, {"voltage_v": 52.9, "array_a": 4.2, "temperature_c": -3}),
        (
            "renogy-battery",
            48,
            {"voltage_v": 52.9, "current_a": -12, "temperature_c": -5}
            | {"lowest_cell_c": -5, "highest_cell_c": -3},
        ),
        *(
            (
                model,
                1,
                {"current_a": -12, "temperature_c": -3, "charge_limit_v": 56}
                | {"charge_limit_a": 25, "discharge_limit_a": 100},
            )
            for model in ("deye", "deye-three-phase")
        ),
    ],
)
@in_loop
async def test_a_device_without_cells(tmp_path, dialect, unit, expected):
    pack = Pack(current_a=-12, probes_c=(-5, -3))
    async with emulator_of(tmp_path, dialect, {unit: pack}) as emulator:
        device = device_for(emulator)
        async with device.connect():
            values = (await device.read()).values
    assert values == {"voltage_v": 52.92, "monitor_soc": 0.6} | expected
    assert all(bool(device.cannot(q)) != (q in values) for q in Quantity)


@in_loop
async def test_a_deye_without_a_bms_does_not_seem_to_forbid_charge(tmp_path):
    async with emulator_of(tmp_path, "deye", {1: Pack(limit_v=0, limit_a=0)}) as inverter:
        device = device_for(inverter)
        async with device.connect():
            assert "charge_limit_a" not in (await device.read()).values


@pytest.mark.parametrize("dialect", [*RACKS, "seplos-v3", "jk-pb"])
@in_loop
async def test_a_pack_that_goes_silent_is_not_a_smaller_current(tmp_path, dialect):
    first = 0 if dialect.startswith("seplos") else 2
    large = Pack(current_a=-20, full_ah=150, percent=80)
    packs = {first: Pack(current_a=-10, percent=40), first + 1: large}
    async with emulator_of(tmp_path, dialect, packs) as line:
        device = device_for(line, timeout_seconds=0.25)
        async with device.connect():
            whole = (await device.read()).values
            assert (whole["current_a"], whole["monitor_soc"]) == (-30, 0.7)
            del packs[first + 1]
            sample = await device.read()
            assert (sample.values["current_a"], sample.values["monitor_soc"]) == (None, None)
            assert sample.values["voltage_v"] == 52.92
            assert raised(sample.warnings) == [f"pack {first + 1} does not answer"]
            packs[first + 1] = large
            sample = await device.read()
            assert (sample.values, raised(sample.warnings)) == (whole, [])


@in_loop
async def test_a_bank_has_its_worst_packs_cells_and_only_the_limits_of_packs_that_are_on(tmp_path):
    worst = Pack(limit_v=55, tripped=True, probes_c=(30, 41))
    worst.cells_mv[6] = 3700
    async with emulator_of(tmp_path, "pylontech", {2: Pack(), 3: worst, 4: Pack()}) as line:
        device = device_for(line)
        async with device.connect():
            sample = await device.read()
    expected = {"block_7_v": 3.7, "highest_cell_v": 3.7, "temperature_c": 41, "charge_allowed": 1}
    expected |= {"charge_limit_v": 55, "charge_limit_a": 50, "discharge_limit_a": 75}
    assert {name: sample.values[name] for name in expected} == expected
    assert raised(sample.alarms) == ["over-voltage in pack 3"]
    assert raised(sample.warnings) == ["cell 7 voltage high in pack 3"]


@pytest.mark.parametrize("dialect", ["jk", "pace", "voltronic", "epever"])
@in_loop
async def test_a_late_reply_is_never_taken_for_the_next_requests(tmp_path, dialect):
    pack, delays_s = Pack(current_a=-10), [0.45]
    async with emulator_of(tmp_path, dialect, {1: pack}) as bms:
        bms.spoil = lambda request, reply: (delays_s.pop() if delays_s else 0.05, reply)
        device = device_for(bms, timeout_seconds=0.3)
        async with device.connect():
            with pytest.raises(DeviceError, match="no answer"):
                await device.read()
        pack.current_a = 20
        async with device.connect():
            assert (await device.read()).values["current_a"] == 20


@in_loop
async def test_a_late_reply_is_never_taken_for_the_next_packs(tmp_path):
    packs = {1: Pack(), 2: Pack([3400] * 16)}
    async with emulator_of(tmp_path, "pace", packs) as line:
        line.spoil = lambda request, reply: (0.45 * (request[3:5] == b"01"), reply)
        device = device_for(line, timeout_seconds=0.3)
        async with device.connect():
            values = (await device.read()).values
    assert (values["voltage_v"], values["current_a"]) == (54.4, None)


@pytest.mark.parametrize(
    "spoil", [lambda reply: reply[:-1], lambda reply: reply[:20] + b"\xff" + reply[21:]]
)
@in_loop
async def test_a_spoilt_reply_gives_no_reading_and_its_error_quotes_none_of_it(tmp_path, spoil):
    async with emulator_of(tmp_path, "jk", {0: Pack()}) as bms:
        bms.spoil = lambda request, reply: (0, spoil(reply))
        device = device_for(bms)
        async with device.connect():
            with pytest.raises(DeviceError, match=r"^\d+ bytes came, but no sound reply: [a-z ]+$"):
                await device.read()


@in_loop
async def test_an_echo_is_skipped_and_a_request_that_is_ignored_is_sent_ever_more_seldom(tmp_path):
    async with emulator_of(tmp_path, "jbd", {0: Pack()}) as bms:
        bms.spoil = lambda request, reply: (0, request + reply * (request[2] == 3))
        device = device_for(bms, timeout_seconds=0.2)
        async with device.connect():
            for _ in range(7):
                values = (await device.read()).values
                assert (values["current_a"], "block_1_v" in values) == (-12.5, False)
    assert sum(request[2] == 4 for request in bms.requests) == 3


@in_loop
async def test_a_current_that_runs_against_a_dalys_own_state_is_withheld(tmp_path):
    async with emulator_of(tmp_path, "daly-a5", {0: Pack()}) as bms:
        device = device_for(bms, invert_current=True)
        async with device.connect():
            currents_a = [(await device.read()).values["current_a"] for _ in range(3)]
    assert currents_a == [12.5, 12.5, None]
    assert "set invert_current = false" in device.refusals()[None]


@pytest.mark.parametrize(
    ("bank", "blocks_v", "refusal"),
    [
        (lithium(16, 4), (13.206, 13.222, 13.238, 13.254), None),
        (lithium(15, 15), None, "it has 16 cells, and the farm file's battery 15"),
    ],
)
@in_loop
async def test_cells_make_up_the_farm_files_blocks_or_none(tmp_path, bank, blocks_v, refusal):
    async with (
        emulator_of(tmp_path, "jbd", {0: Pack()}) as bms,
        running(device_for(bms, bank)) as driver,
    ):
        await until(lambda: reads(driver, V))
        assert driver.details(0).blocks_v == blocks_v
        assert told(driver).get("refused", "").partition(":")[0] == (refusal or "")


@in_loop
async def test_an_alarm_outlasts_a_pulled_cable_and_ends_when_the_bms_says_so(tmp_path):
    pack = Pack(tripped=True)
    bms = emulator_of(tmp_path, "jbd", {0: pack})
    async with running(device_for(bms, stale_seconds=1)) as driver:
        async with bms:
            await until(lambda: told(driver).get("bms-alarm") == "cell over-voltage")
        await until(lambda: "unreachable" in told(driver))
        assert (reads(driver, V), told(driver)["bms-alarm"]) == (None, "cell over-voltage")
        pack.tripped = False
        async with bms:
            await until(lambda: reads(driver, V) and not told(driver))


@pytest.fixture
def on_air(monkeypatch):
    def device(driver, radio):
        monkeypatch.setattr("bleak.BleakClient", radio)
        monkeypatch.setattr(serial_driver, "GREETING_S", 0)
        settings = QUICK | {"bluetooth": Radio.ADDRESS, "stale_seconds": 1.5}
        return equipment(driver, settings, [V], bank=lithium(), reports=[Detail.BLOCKS])

    return device


@pytest.mark.parametrize(
    ("driver", "dialect"),
    [("jbd", "jbd"), ("daly", "daly-a5-ble"), ("daly", "daly-d2"), ("jk", "jk-ble")],
)
@in_loop
async def test_bluetooth(on_air, driver, dialect):
    pack = Pack(tripped=True)
    device = on_air(driver, Radio(dialect, pack))
    async with device.connect():
        assert_tells_of(await device.read(), pack)


@in_loop
async def test_a_jk_is_greeted_once_a_connection_and_no_log_has_its_password(on_air, caplog):
    caplog.set_level(logging.DEBUG, "bleak")
    caplog.set_level(logging.DEBUG)
    radio = Radio("jk-ble", Pack())
    async with running(on_air("jk-ble", radio)) as driver:
        await until(lambda: driver.details(0).blocks_v == CELLS_V)
        radio.in_range = False
        radio.drop()
        await until(lambda: "by Bluetooth" in caplog.text and reads(driver, V) is None)
        radio.in_range = True
        await until(lambda: reads(driver, V))
    greeting = [frames.summed(b"\xaa\x55\x90\xeb" + bytes([c, *bytes(14)])) for c in (0x97, 0x96)]
    assert (radio.connections, radio.written) == (2, 2 * greeting)
    assert PASSWORD.decode() not in caplog.text


@in_loop
async def test_a_can_bus_is_only_listened_to(monkeypatch):
    ours, bus = socket.socketpair(type=socket.SOCK_DGRAM)
    monkeypatch.setattr(can_driver, "open_bus", {"can1": ours}.pop)
    measures = [V, A, Quantity.CHARGE_LIMIT_A, Quantity.CHARGE_ALLOWED]
    device = equipment("can", {"interface": "can1"}, measures, bank=lithium())
    with bus:
        async with running(device) as driver:
            others = [(0x80000356, bytes(8)), (0x356, b"\x01\x02")]  # extended, and cut
            for frame, data in [
                *frames.can(Pack(tripped=True)).items(),
                *others,
                (0x351, bytes(8)),
            ]:
                bus.send(struct.pack("=IB3x8s", frame, len(data), data))
                await asyncio.sleep(0.005)
            await until(lambda: reads(driver, V))
            assert list(driver.measure(0).values()) == [52.92, -12.5, 25, 0]
            assert told(driver) == {"bms-alarm": "over-voltage"}
            await until(lambda: reads(driver, Quantity.CHARGE_LIMIT_A) == 0)  # with no next round
            with pytest.raises(BlockingIOError):
                bus.recv(16, socket.MSG_DONTWAIT)


@pytest.mark.parametrize(("dialect", "unit"), [("pylontech", 2), ("seplos-v3", 0)])
def test_probe_asks_the_usual_address_on_a_port(tmp_path, dialect, unit):
    with serving(bms := emulator_of(tmp_path, dialect, {unit: Pack()})):
        arguments = ["probe", dialect, str(bms.path), "--seconds", "1.5", "--json"]
        reading = json.loads(CliRunner().invoke(app, arguments).stdout)["readings"][0]
    assert (reading["current_a"], reading["charge_limit_v"]) == (-12.5, 56)
    assert tuple(reading["blocks_v"]) == CELLS_V


@pytest.mark.parametrize(
    ("driver", "settings", "cause"),
    [
        ("pylontech", {"port": "tty"}, "list the address of every pack"),
        ("pace", {"port": "tty", "packs": [1, 1]}, "an address twice"),
        ("jbd", {"port": "tty", "packs": [1]}, "reads one device"),
        ("jbd", {}, "either port or bluetooth"),
        ("jbd", {"bluetooth": "JBD-SP04"}, "must be an address"),
        ("seplos", {"bluetooth": Radio.ADDRESS, "packs": [0]}, "needs a serial port"),
        ("jk", {"port": "spy://tty"}, "must be a serial port"),
        ("jk-pb", {"serial_port": "tty", "unit": 1, "packs": [1]}, "packs takes its place"),
        ("renogy", {"serial_port": "tty"}, "current_a: it is only read, and gives voltage_v"),
    ],
)
def test_bad_settings(driver, settings, cause):
    with pytest.raises(InputError, match=cause):
        equipment(driver, settings, [V, A])
