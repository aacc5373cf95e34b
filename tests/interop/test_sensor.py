"""A sensor on another XMPP library, in a process of its own, joins a zone through Prosody."""

import asyncio
import sys
import time
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE

import pytest

from sunwarden.agents.certificates import write_identity
from sunwarden.agents.shell import Agent, online
from sunwarden.agents.transport import Endpoint
from sunwarden.base.errors import InputError
from sunwarden.devices.checks import check_zone
from sunwarden.ontology.commands import Command
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.signals import Quality, Relay
from sunwarden.supervision.operator import Operator
from tests import farms
from tests.live import live_farm
from tests.prosody import DOMAIN, HOST, Prosody, prosody
from tests.support import unavailable

pytestmark = pytest.mark.slow

PATIENCE_S = 60
SAMPLE_S = 0.1
SENSOR, COORDINATOR, TELEOPERATOR = "north.meter", "north.first", "teleoperator"
ACCOUNTS = [SENSOR, "north.operator", COORDINATOR, TELEOPERATOR]
SENT = {"voltage_v": 12.6, "current_a": -7.5, "temperature_c": 21.5}


@pytest.fixture(autouse=True)
def _needs_aioxmpp():
    if find_spec("aioxmpp") is None:
        unavailable("aioxmpp is not installed; it needs Python 3.12 or older")


@asynccontextmanager
async def sensor(server, ca_file):
    child = await asyncio.create_subprocess_exec(
        *(sys.executable, Path(__file__).with_name("sensor.py")),
        *(f"{SENSOR}@{DOMAIN}", "bank", "load-cutoff", f"--sample-seconds={SAMPLE_S}"),
        *(f"--host={HOST}", f"--port={server.port}", f"--ca={ca_file}"),
        stdin=PIPE,
    )
    try:
        child.stdin.write(f"{server.passwords[SENSOR]}\n".encode())
        child.stdin.close()
        async with asyncio.timeout(PATIENCE_S):
            yield child
    finally:
        if child.returncode is None:
            child.kill()
        await child.wait()


class Listener(Endpoint):
    def __init__(self, account, server):
        self.heard = asyncio.Queue()
        super().__init__(account, server, lambda _, message: self.heard.put_nowait(message))


def north_operator():
    meter = {"id": "meter", "driver": "external", "measures": [*SENT], "controls": ["load-cutoff"]}
    farm = farms.farm(farms.zone() | {"devices": [meter]})
    return Operator(farm, farm.zone("north"), SAMPLE_S, time.time())


def load_cutoff(command_id, active, life_s=PATIENCE_S):
    expires = time.time() + life_s
    times = {"issued": expires - PATIENCE_S, "expires": expires}
    return Command(id=command_id, battery="bank", relay=Relay.LOAD, active=active, **times)


EXTERNAL_ZONE = """
[[zones]]
name = "north"
batteries = [{ id = "bank", chemistry = "agm", volts = 12, capacity_ah = 100 }]

[[zones.devices]]
id = "meter"
driver = "external"
measures = ["voltage_v", "current_a", "temperature_c"]
controls = ["load-cutoff"]
allow_writes = true
"""


@pytest.mark.timeout(600)
def test_it_joins_a_deployed_farm_and_its_readings_reach_the_teleoperator(tmp_path):
    async def scenario(farm):
        server = farm.server("zone-north", SENSOR)
        async with sensor(server, server.ca_file):
            return await farm.until(lambda: (last := farm.latest("bank")) and last.estimate.soc)

    with live_farm(tmp_path, "version = 1\nsample_seconds = 0.1\n" + EXTERNAL_ZONE) as farm:
        farm.start(TELEOPERATOR, "north")
        farm.wait_until_up(TELEOPERATOR, "north")
        assert asyncio.run(scenario(farm)) > 0.5


def test_it_may_not_control_anything_until_writes_are_allowed(tmp_path):
    (tmp_path / "farm.toml").write_text("version = 1" + EXTERNAL_ZONE.replace("true", "false"))
    farm = load_farm(tmp_path)
    with pytest.raises(InputError, match="allow_writes: meter: an external device obeys"):
        check_zone(farm, farm.zone("north"))


def test_its_readings_are_good_and_it_obeys_a_fresh_command_once(tmp_path):
    async def scenario(server):
        operator = Agent(north_operator(), server, time.time)
        coordinator, teleoperator = Listener(COORDINATOR, server), Listener(TELEOPERATOR, server)

        async def answer_to(command):
            teleoperator.post(operator.account, command)
            answer = await teleoperator.heard.get()
            return answer.type, answer.command, answer.active

        async with online([operator, coordinator, teleoperator]), sensor(server, server.ca_file):
            snapshot = await coordinator.heard.get()
            for quantity, value in SENT.items():
                assert getattr(snapshot.measured, quantity) == value
                assert snapshot.measured.quality[quantity] is Quality.GOOD
            assert snapshot.relays == {Relay.LOAD: False}

            assert await answer_to(load_cutoff("a", True)) == ("receipt", "a", True)
            while not snapshot.relays[Relay.LOAD]:
                snapshot = await coordinator.heard.get()
            assert await answer_to(load_cutoff("a", False)) == ("refusal", "a", True)
            assert await answer_to(load_cutoff("b", False, life_s=-1)) == ("refusal", "b", True)
            assert operator.dropped == 0

    with prosody(tmp_path, ACCOUNTS) as instance:
        asyncio.run(scenario(instance.server))


async def exit_status(server, ca_file):
    async with sensor(server, ca_file) as child:
        return await child.wait()


def test_it_refuses_a_certificate_from_another_authority(tmp_path, capfd):
    stranger = write_identity(tmp_path, DOMAIN)
    with prosody(tmp_path / "server", ACCOUNTS) as instance:
        assert asyncio.run(exit_status(instance.server, stranger.certificate)) == 1
    assert "certificate verify failed" in capfd.readouterr().err


def test_it_refuses_a_trusted_certificate_for_another_domain(tmp_path, capfd):
    instance = Prosody(tmp_path, ACCOUNTS)
    for path in write_identity(tmp_path, "other.test"):
        path.replace(path.with_stem(DOMAIN))
    instance.start()
    try:
        assert asyncio.run(exit_status(instance.server, instance.server.ca_file)) == 1
    finally:
        instance.stop()
    assert "certificate verify failed" in capfd.readouterr().err
