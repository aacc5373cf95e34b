"""Whatever comes over a wire, a driver gives finite numbers or a DeviceError, and nothing else."""

import asyncio
import json
import math
import struct

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from sunwarden.devices.gx_points import Point
from sunwarden.devices.interface import DeviceError, RefusedError
from sunwarden.devices.modbus_line import decode, encode, width
from sunwarden.devices.mqtt_line import Heard
from sunwarden.devices.vedirect import NOTES, VALUES, sample_of
from sunwarden.devices.vedirect_text import Parser
from sunwarden.ontology.drivers import SIGNALS
from sunwarden.ontology.signals import Quantity, Relay
from tests.devices.emulators import vedirect_block
from tests.devices.rig import equipment
from tests.devices.test_gx import SETTINGS
from tests.prosody import HOST

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
KINDS = ("uint16", "int16", "uint32", "int32", "float32")
WORDS = st.integers(0, 0xFFFF) | st.sampled_from([0, 0x7F80, 0x7FC0, 0x8000, 0xFF80, 0xFFFF])
KEYS = st.sampled_from(["a", "0", "value", "relays", "load-cutoff", *SIGNALS[:16], "uptime_s"])
ODD = st.sampled_from([10**400, 1e308, "1e999", "nan", "ON", "٣", " 12 ", "\ud800"])
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=4) | ODD,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
PAYLOADS = st.binary(max_size=20) | (JSON | st.dictionaries(KEYS, JSON, max_size=4)).map(
    lambda body: json.dumps(body).encode()
)


def assert_sound(sample):
    assert set(sample.values) <= set(SIGNALS)
    assert all(v is None or (type(v) is float and math.isfinite(v)) for v in sample.values.values())
    assert all(state is None or type(state) is bool for state in sample.relays.values())
    json.dumps(sample.notes, allow_nan=False)


LABELS = st.sampled_from([*VALUES, *NOTES, "CS", "ERR", "AR", "MON", "DC_IN_V", "PID"])
FIELDS = st.integers().map(str) | st.text("-+_.0123456789eEx ON", max_size=64) | st.just("9" * 64)


@SEEDED
@given(st.dictionaries(LABELS, FIELDS, min_size=1), st.binary(max_size=30))
def test_vedirect(fields, noise):
    blocks = Parser().feed(noise + b"\n" + vedirect_block(**fields) * 3)
    assert blocks[-1] == fields
    for block in blocks:
        assert_sound(sample_of(block))


@SEEDED
@given(PAYLOADS)
def test_mqtt(payload):
    async def receive():
        return Heard("t", payload, retained=False)

    values = {
        "voltage_v": {"topic": "t", "scale": 1e300},
        "current_a": {"topic": "t", "key": "a.0.value"},
        "charge_allowed": {"topic": "t", "key": "a"},
    }
    switches = {Relay.LOAD: {"topic": "t", "key": "value", "command_topic": "c"}}
    device = equipment("mqtt", {"host": HOST, "values": values, "switches": switches})
    device._mqtt.receive = receive
    assert_sound(asyncio.run(device.read()))


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    folder = tmp_path_factory.mktemp("node")
    (folder / "token").write_text("a-token-0123456789")
    return equipment("http", {"token_file": "token"}, list(Quantity), folder=folder)


@SEEDED
@given(PAYLOADS)
def test_http(node, payload):
    try:
        reply = node.exchange(payload)
    except ValidationError:
        assert node._samples.empty()
    else:
        assert reply == {"set_points": None, "relays": {}}
        assert_sound(node._samples.get_nowait())


@SEEDED
@given(
    st.lists(
        st.none() | st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 10),
        min_size=1,
    )
)
@example([1e308])
def test_a_gxs_values(numbers):
    async def get(addresses):
        return {a: numbers[list(Point).index(a.point) % len(numbers)] for a in addresses}

    device = equipment("victron-modbus", SETTINGS | {"host": HOST}, probing=True)
    device.get = get
    assert_sound(asyncio.run(device.poll()))


@SEEDED
@given(st.sampled_from(KINDS), st.lists(WORDS, min_size=2, max_size=2), st.floats(allow_nan=False))
def test_a_modbus_number_comes_back_as_it_went_or_is_refused(kind, words, number):
    words = words[: width(kind)]
    if not math.isnan(read := decode(words, kind)):
        assert encode(read, kind) == words
    try:
        written = decode(encode(number, kind), kind)
    except RefusedError:
        assert not 0 <= number <= 32767
    else:
        assert written == pytest.approx(number, rel=1e-7, abs=0.5)


def counted(words):
    return struct.pack(f">B{len(words)}H", 2 * len(words), *words)


BODIES = st.binary(max_size=8) | st.lists(WORDS, max_size=4).map(counted)
REPLIES = st.tuples(st.sampled_from([None, None, None, 1, 3, 6, 0x83, 0x63]), BODIES)


@settings(SEEDED, max_examples=60)
@given(st.sampled_from(["holding", "coil"]), REPLIES)
@example("holding", (None, counted([0x7F7F, 0xFFFF])))
@example("holding", (4, counted([0, 0])))
@example("coil", (2, b"\x01\x01"))
@example("coil", (3, counted([1])))
@example("holding", (6, bytes(4)))
def test_modbus_replies(table, reply):
    async def answer(reader, writer):
        request = await reader.read(256)
        pdu = bytes([reply[0] or request[7]]) + reply[1]
        writer.write(request[:4] + struct.pack(">HB", len(pdu) + 1, request[6]) + pdu)
        writer.close()

    async def poll():
        async with await asyncio.start_server(answer, HOST, 0) as server:
            line = {
                "host": HOST,
                "port": server.sockets[0].getsockname()[1],
                "timeout_seconds": 0.05,
            }
            kind = {"type": "float32" if reply[0] != 6 else "uint16"} if table == "holding" else {}
            register = {"address": 0, "table": table, "scale": 1e300} | kind
            device = equipment("modbus", line | {"values": {"voltage_v": register}})
            async with device.connect():
                return await device.read()

    try:
        sample = asyncio.run(poll())
    except DeviceError:
        return
    assert_sound(sample)
    assert reply[0] in (None, {"holding": 3, "coil": 1}[table])
