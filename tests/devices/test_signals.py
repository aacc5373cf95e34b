"""Each signal of the table, from each driver that can be mapped."""

import json
from contextlib import nullcontext

import pytest

from sunwarden.base.errors import InputError
from sunwarden.devices.interface import Polled, Sample, Setup
from sunwarden.ontology.drivers import PolledSettings
from sunwarden.ontology.signals import Quantity, Unit
from tests.devices.emulators import ModbusServer
from tests.devices.rig import BANK, V, equipment, in_loop, one_sample, reads, running, until

ALL = list(Quantity)
FLAGS = [quantity for quantity in Quantity if quantity.signal.unit is Unit.FLAG]
NUMBERS = {quantity: 1 if quantity in FLAGS else 10 + n for n, quantity in enumerate(Quantity)}
SPELLINGS = [(True, 1), (False, 0), ("ON", 1), ("off", 0), ("true", 1), ("False", 0), (0, 0)]
ALLOWED = Quantity.CHARGE_ALLOWED


def node(folder, measures):
    (folder / "token").write_text("a-token-0123456789")
    return equipment("http", {"token_file": "token"}, measures, folder=folder)


@in_loop
async def test_mqtt_gives_every_signal_and_flags_in_words(mosquitto):
    values = {quantity: {"topic": "bms", "key": quantity} for quantity in ALL}
    device = equipment("mqtt", mosquitto.settings | {"values": values}, ALL)
    async with mosquitto.client() as client, device.connect():
        await client.publish("bms", json.dumps(NUMBERS))
        assert (await device.read()).values == NUMBERS
        for said, meant in [*SPELLINGS, ("perhaps", None)]:
            await client.publish("bms", json.dumps(dict.fromkeys(FLAGS, said)))
            assert (await device.read()).values == dict.fromkeys(FLAGS, meant)


@in_loop
async def test_http_gives_every_signal_and_flags_in_words(tmp_path):
    device = node(tmp_path, ALL)
    device.exchange(json.dumps(NUMBERS).encode())
    assert (await device.read()).values == NUMBERS
    for said, meant in SPELLINGS:
        device.exchange(json.dumps(dict.fromkeys(FLAGS, said)).encode())
        assert (await device.read()).values == dict.fromkeys(FLAGS, meant)


@in_loop
async def test_a_node_that_used_a_later_signals_name_for_its_own_ends_is_still_heard(tmp_path):
    device = node(tmp_path, [V])
    device.exchange(b'{"voltage_v": 12.6, "load_a": [1, 2], "charge_allowed": "always"}')
    assert (await device.read()).values == {V: 12.6}


@in_loop
async def test_modbus_gives_every_signal():
    words = {(1, "holding", n): value for n, value in enumerate(NUMBERS.values())}
    values = {quantity: {"address": n} for n, quantity in enumerate(NUMBERS)}
    async with ModbusServer(words) as server:
        sample = await one_sample("modbus", server.settings | {"values": values}, measures=ALL)
    assert sample.values == NUMBERS


@pytest.mark.parametrize(
    ("register", "value"),
    [
        ({"bit": 10}, 1),
        ({"bit": 11}, 0),
        ({"bit": 10, "scale": -1, "offset": 1}, 0),
        ({"bit": 10, "missing": [0x0401]}, None),
        ({"table": "coil"}, 1),
        ({"table": "discrete"}, 0),
    ],
)
@in_loop
async def test_a_modbus_flag_is_a_bit_a_coil_or_a_discrete_input(register, value):
    words = {(1, "holding", 3): 0x0401, (1, "coil", 3): 1, (1, "discrete", 3): 0}
    async with ModbusServer(words) as server:
        settings = server.settings | {"values": {ALLOWED: {"address": 3} | register}}
        assert (await one_sample("modbus", settings)).values == {ALLOWED: value}


@pytest.mark.parametrize(
    "register", [{"bit": 16}, {"bit": 0, "type": "float32"}, {"table": "coil", "type": "int32"}]
)
def test_a_bit_that_the_register_lacks_is_refused(register):
    with pytest.raises(InputError, match="bit"):
        equipment("modbus", {"host": "127.0.0.1", "values": {ALLOWED: {"address": 3} | register}})


@in_loop
async def test_a_plug_in_gives_every_signal_and_what_is_no_number_is_unknown():
    said = NUMBERS | {FLAGS[0]: True, FLAGS[1]: "off", Quantity.LOAD: "n/a"}

    class Bms(Polled):
        def cannot(self, duty):
            return ""

        def connect(self):
            return nullcontext()

        async def poll(self):
            return Sample(said)

    async with running(Bms(PolledSettings(), Setup(ALL, bank=BANK))) as driver:
        await until(lambda: reads(driver, V))
        assert driver.measure(0) == NUMBERS | {FLAGS[1]: 0, Quantity.LOAD: None}
