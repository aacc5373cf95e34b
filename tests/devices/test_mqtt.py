import asyncio
import hashlib
import json
import logging
import ssl

import pytest

from sunwarden.agents.certificates import write_identity
from sunwarden.devices.interface import DeviceError
from sunwarden.devices.payloads import MAX_PAYLOAD_BYTES
from sunwarden.devices.probing import probe_live
from sunwarden.devices.writes import Outcome
from sunwarden.ontology.signals import Relay
from tests.devices.emulators import choosy_broker
from tests.devices.rig import (
    A,
    V,
    equipment,
    in_loop,
    one_sample,
    reads,
    running,
    set_points,
    until,
)

MAP = {
    "values": {
        "voltage_v": {"topic": "shed/volts"},
        "current_a": {"topic": "shed/json", "key": "pack.amps.1", "scale": -0.001},
        "generator_running": {"topic": "shed/engine"},
    },
    "switches": {"load-cutoff": {"topic": "stat/load", "command_topic": "cmnd/load"}},
    "set_points_topic": "shed/orders",
}


@in_loop
async def test_payloads_are_read_by_the_map(mosquitto):
    device = equipment("mqtt", mosquitto.settings | MAP)
    async with mosquitto.client() as node, device.connect():
        for topic, payload, values in [
            ("shed/volts", b" 12.6\n", {V: 12.6}),
            ("shed/volts", b"unavailable", {V: None}),
            ("shed/volts", b"nan", {V: None}),
            ("shed/volts", b"\xff\xfe", {V: None}),
            ("shed/volts", b"12".ljust(MAX_PAYLOAD_BYTES), {V: 12}),
            ("shed/volts", b"12".ljust(MAX_PAYLOAD_BYTES + 1), {}),
            ("shed/json", b'{"pack": {"amps": [0, 7500]}}', {A: -7.5}),
            ("shed/json", b'{"pack": {"amps": [0, null]}}', {A: None}),
            ("shed/json", b'{"pack": {"amps": [0, true]}}', {A: None}),
            ("shed/json", b'{"pack": 3}', {}),
            ("shed/json", b"[" * 50_000, {}),
            ("shed/engine", b"ON", {"generator_running": 1}),
        ]:
            await node.publish(topic, payload)
            assert (await device.read()).values == values


@in_loop
async def test_a_retained_value_is_not_fresh_but_a_retained_relay_state_holds(mosquitto):
    device = equipment("mqtt", mosquitto.settings | MAP)
    async with mosquitto.client() as node:
        await node.publish("shed/volts", "11.0", qos=1, retain=True)
        await node.publish("stat/load", "on", qos=1, retain=True)
        async with device.connect():
            await node.publish("shed/engine", "0")
            sample = await device.read()
    assert (sample.values, sample.relays) == ({"generator_running": 0}, {Relay.LOAD: True})


@in_loop
async def test_a_switch_is_confirmed_by_the_state_topic_and_set_points_are_let_go(mosquitto):
    device = equipment("mqtt", mosquitto.settings | MAP, (), ["charger", Relay.LOAD])
    async with mosquitto.client() as node, asyncio.timeout(20):

        async def next_payload():
            return (await anext(node.messages)).payload

        await node.subscribe([("cmnd/load", 0), ("shed/orders", 0)])
        async with running(device) as driver:
            assert json.loads(await next_payload()) == {"set_points": None}
            driver.switch(Relay.LOAD, True, None)
            assert await next_payload() == b"ON"
            assert not driver.settled
            await node.publish("stat/load", "ON")
            await until(lambda: driver.settled)
            assert driver.last[Relay.LOAD].outcome is Outcome.DONE
            driver.regulate(set_points(20, 20))
            orders = json.loads(await next_payload())["set_points"]
        assert json.loads(await next_payload()) == {"set_points": None}
    assert 40 < orders.pop("valid_seconds") <= 60
    assert orders == {"voltage_v": 15, "current_a": 20, "load_on": True}


@in_loop
async def test_a_restart_of_the_broker_is_one_line_lost_and_one_back(mosquitto, caplog):
    async def talk(volts):
        async with mosquitto.client() as node, asyncio.timeout(20):
            while reads(driver, V) != volts:
                await node.publish("shed/volts", volts)
                await asyncio.sleep(0.02)

    caplog.set_level(logging.INFO, "sunwarden")
    settings = mosquitto.settings | MAP | {"stale_seconds": 0.7}
    async with running(equipment("mqtt", settings, [V])) as driver:
        await talk(12)
        mosquitto.stop()
        await until(lambda: caplog.messages)
        assert reads(driver, V) is None
        mosquitto.start()
        await talk(13)
    assert [line.partition(":")[0][10:] for line in caplog.messages] == ["is lost", "is back"]


@in_loop
async def test_the_password_comes_from_a_file_and_stays_out_of_the_log(mosquitto, tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    mosquitto.require_login("warden", "right-horse")
    login = mosquitto.settings | MAP | {"username": "warden", "password_file": "password"}
    (tmp_path / "password").write_text("wrong-horse")
    async with running(equipment("mqtt", login, folder=tmp_path)):
        await until(lambda: "Not authorized" in caplog.text)
    (tmp_path / "password").write_text("right-horse\r\n", "utf-16")
    async with equipment("mqtt", login, folder=tmp_path).connect():
        assert "horse" not in caplog.text


@in_loop
async def test_tls_trusts_only_the_named_authority(mosquitto, tmp_path):
    identity = write_identity(tmp_path, "localhost")
    mosquitto.stop()
    mosquitto.start(
        "allow_anonymous true", f"certfile {identity.certificate}", f"keyfile {identity.key}"
    )
    settings = mosquitto.settings | MAP | {"host": "localhost", "tls": True}
    async with equipment("mqtt", settings | {"ca_file": str(identity.certificate)}).connect():
        pass
    with pytest.raises(DeviceError, match="certificate verify failed"):
        async with equipment("mqtt", settings).connect():
            pass


@pytest.fixture
def secured(mosquitto, tmp_path):
    """The settings of a broker like a secured GX's, its certificate, and its fingerprint."""
    identity = write_identity(tmp_path, "venus.local")
    mosquitto.stop()
    mosquitto.start(
        "allow_anonymous true", f"certfile {identity.certificate}", f"keyfile {identity.key}"
    )
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(identity.certificate.read_text())).digest()
    return mosquitto.settings | MAP | {"tls": True}, str(identity.certificate), digest


@in_loop
async def test_a_certificate_for_another_name_is_trusted_by_that_name_or_its_fingerprint(secured):
    settings, ca_file, digest = secured
    for trust in (
        {"ca_file": ca_file, "server_name": "venus.local"},
        {"fingerprint": f"sha256 Fingerprint={digest.hex(':').upper()}"},
    ):
        async with equipment("mqtt", settings | trust).connect():
            pass
    for trust, words in (
        ({"ca_file": ca_file}, "mismatch"),
        ({"ca_file": ca_file, "server_name": "mars.local"}, "mismatch"),
        ({"fingerprint": "0" * 64}, f"another fingerprint: {digest.hex()}"),
    ):
        with pytest.raises(DeviceError, match=words):
            async with equipment("mqtt", settings | trust).connect():
                pass


@in_loop
async def test_a_gx_whose_plain_port_is_closed_may_be_secured(mosquitto):
    mosquitto.stop()
    with pytest.raises(DeviceError, match="takes only TLS"):
        await one_sample("victron-mqtt", mosquitto.settings | {"portal_id": "1"})


@in_loop
async def test_a_refused_subscription_is_a_trouble_and_the_probes_answer():
    async with choosy_broker(["shed/json"]) as broker:
        async with running(equipment("mqtt", broker | MAP, [V]), allow_writes=False) as driver:
            await until(driver.troubles)
            [trouble] = driver.troubles()
        with pytest.raises(DeviceError, match="refuses to let us read shed/json"):
            await probe_live(equipment("mqtt", broker | MAP), 0.05, print)
    assert (trouble.kind, trouble.control) == ("refused", None)
    assert trouble.text.endswith("refuses to let us read shed/json")
