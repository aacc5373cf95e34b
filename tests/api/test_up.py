import asyncio
import dataclasses
import json
import os
import signal
import stat
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from sunwarden.agents.client import FarmClient
from sunwarden.agents.server import server_of
from sunwarden.agents.site import SiteFiles
from sunwarden.agents.stanzas import write_stanza
from sunwarden.agents.transport import RefusedError
from sunwarden.api.status import picture_of
from sunwarden.ontology.events import Kind
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.requests import Acknowledge, Done
from sunwarden.store.journal import Journal, journal_path
from tests.agents.test_embedded import LISTENING, LOOPBACK, Client, network_sockets
from tests.site import Up, inbox, is_alive, relay_board, shunt, sunwarden, until

pytestmark = pytest.mark.slow

FARM = """
version = 1
sample_seconds = 0.5
notify = [{{ url = "json://{service}", per_hour = 3600 }}]
heartbeat = {{ url = "http://{service}/alive" }}

[[zones]]
name = "site"
batteries = [{{ id = "bank", chemistry = "agm", volts = 12, capacity_ah = 100 }}]
coordinators = [{{ extra_rules = "mine.toml" }}]

[[zones.devices]]
id = "shunt"
driver = "vedirect"
measures = ["voltage_v", "current_a", "temperature_c"]
settings = {{ port = "{folder}/cable" }}
"""
PARTS = ("embedded_process", "teleoperator", "zones")
# The alarm of each part is raised by its own load, and never clears.
RULES = "version = 1\n" + "".join(
    f'[rules.{part}]\nwhen = ["current_a < -{3 + 2 * n}"]\nclear_when = ["current_a > 50"]\n'
    f'alarm = "{part}"\nmessage = "A load."\n'
    for n, part in enumerate(PARTS)
)


def write_farm(folder, service, more=""):
    (folder / "farm.toml").write_text(FARM.format(folder=folder, service=service.address) + more)
    (folder / "mine.toml").write_text(RULES)
    return load_farm(folder)


def heard(farm):
    picture = picture_of(farm, None) if journal_path(farm).exists() else None
    return picture and picture.live and picture.batteries[0].heard


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    with inbox() as service, shunt(folder / "cable", T=20) as meter:
        farm = write_farm(folder, service)
        with Up(folder, folder / "log") as up:
            up.wait(lambda: service.beats and heard(farm))
            yield SimpleNamespace(up=up, farm=farm, folder=folder, service=service, meter=meter)


def test_commands_find_it_from_the_farm_file(site):
    for who in ([], ["--as", "console"]):
        status = json.loads(sunwarden("status", site.folder, "--json", *who, check=True).stdout)
        assert status["live"] is True
        assert status["batteries"][0]["voltage_v"] == 12.6
    assert json.loads(sunwarden("alarms", site.folder, "--json").stdout)["live"] is True
    assert sunwarden("record", site.folder, "bank", "--full").returncode == 0
    assert "12.6" in site.up.wait(lambda: sunwarden("export", site.folder).stdout)
    assert site.service.beats[0] == "/alive"


def test_a_second_up_is_refused(site):
    before, second = site.up.parts(), sunwarden("up", site.folder, timeout=60)
    assert second.returncode == 1
    assert second.stderr.startswith(f"Error: {site.farm.path} is up already")
    assert site.up.parts() == before


def test_it_listens_on_one_loopback_port_and_keeps_its_secrets(site):
    server, files = server_of(site.farm, ["console"]), SiteFiles.of(site.farm)
    pids = [site.up.process.pid, *site.up.parts().values()]
    listening = {entry[:2] for entry in network_sockets(pids) if entry[2] == LISTENING}
    assert listening == {("tcp", f"{LOOPBACK}:{server.port:04X}")}
    assert stat.S_IMODE(files.folder.stat().st_mode) == 0o700
    assert {stat.S_IMODE(path.stat().st_mode) for path in files.folder.iterdir()} == {0o600}
    shown = (Path(f"/proc/{pid}/{name}") for pid in pids for name in ("cmdline", "environ"))
    password = server.passwords["console"]
    assert not any(password.encode() in path.read_bytes() for path in shown)
    assert password not in site.up.log()


def test_it_loads_nothing_that_only_simulations_and_logs_need(site):
    maps = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in site.up.parts().values())
    assert "/numpy/" in maps
    assert [
        n for n in ("scipy", "pyarrow", "llvmlite", "sklearn", "h5py") if f"/{n}/" in maps
    ] == []


@pytest.mark.parametrize("part", PARTS)
def test_an_alarm_that_begins_while_a_part_is_dead_is_raised_and_told_once(site, part):
    before = site.up.parts()
    os.kill(before[part], signal.SIGKILL)
    site.meter["I"] = -4000 - 2000 * PARTS.index(part)
    site.up.wait(lambda: any(f" {part} at bank" in notice for notice in site.service.notices))
    with Journal(journal_path(site.farm)) as journal:
        events = [entry.event for entry in journal.entries()]
    kinds = [(e.alarm.code, e.kind) for e in events if e.alarm and e.alarm.code in PARTS]
    assert (part, Kind.RAISED) in kinds
    assert len(kinds) == len({code for code, _ in kinds})
    after = site.up.parts()
    assert [name for name in PARTS if after[name] != before[name]] == [part]


def test_a_client_without_the_secrets_can_neither_join_nor_command(site):
    site.meter["I"] = min(site.meter["I"], -4000)
    alarm = site.up.wait(lambda: picture_of(site.farm, None).alarms)[0]
    server = server_of(site.farm, ["console"])
    request = Acknowledge(battery="bank", alarm=alarm.id)

    def acknowledged_by():
        return next(
            a for a in picture_of(site.farm, None).alarms if a.id == alarm.id
        ).acknowledged_by

    async def acknowledge(server):
        client = FarmClient("console", server)
        try:
            await client.endpoint.open()
            await client.ask(request, Done)
        finally:
            await client.endpoint.close()

    with pytest.raises(RefusedError, match="wrong password"):
        asyncio.run(acknowledge(dataclasses.replace(server, passwords={"console": "guess"})))
    stanza = write_stanza("teleoperator@localhost", "0123456789ab-1", request, to_self=False)
    register = "<query xmlns='jabber:iq:register'><username>guest</username></query>"
    bind = "<bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/>"
    for first in ("", *(f"<iq type='set' id='1'>{query}</iq>" for query in (register, bind))):
        stranger = Client(server)
        with stranger.plain:
            assert "register" not in stranger.features
            stranger.send(first + stanza.decode())
            stranger.send("</stream:stream>")
            assert "result" not in stranger.read_until("</stream:stream>")
    for account in ("guest", "console"):
        stranger = Client(server)
        with stranger.plain:
            assert not stranger.authenticate(account, "")
    time.sleep(1)
    assert acknowledged_by() is None
    asyncio.run(acknowledge(server))  # the same request works with the password
    assert acknowledged_by() == "console"


def test_the_guard_switches_without_the_other_parts_and_nothing_outlives_up(tmp_path):
    with inbox() as service, shunt(tmp_path / "cable", T=20) as meter, relay_board() as node:
        farm = write_farm(tmp_path, service, node.table)
        with Up(tmp_path, tmp_path / "log") as up:
            up.wait(lambda: service.beats and heard(farm))
            parts, port = up.parts(), server_of(farm, []).port
            up.process.send_signal(signal.SIGSTOP)  # so that it starts none again
            try:
                for part in ("embedded_process", "teleoperator"):
                    os.kill(parts[part], signal.SIGKILL)
                assert not node.is_cut_off()
                meter |= {"T": 52, "V": 14_400, "I": 10_000}
                until(node.is_cut_off, up.log)
            finally:
                up.process.send_signal(signal.SIGCONT)
            up.wait(lambda: any("temperature" in notice for notice in service.notices))
            parts = up.parts()
            up.process.kill()
        # The next waits for the parts of the last, and so gets their port.
        with Up(tmp_path, tmp_path / "log", process_group=0) as up:
            up.wait_until_up()
            assert not any(map(is_alive, parts.values()))
            assert server_of(farm, []).port == port
            parts = up.parts()
            os.killpg(up.process.pid, signal.SIGINT)
            assert up.process.wait(60) == 0
    assert not any(map(is_alive, parts.values()))
    assert "Traceback" not in up.log()
    assert "ERROR" not in up.log()
    assert not picture_of(farm, None).live
    assert "sunwarden up" in sunwarden("console", tmp_path).stderr

    alarms = picture_of(farm, None).alarms
    kit = tmp_path / "kit"
    sunwarden("deploy", tmp_path, "--out", kit, "--domain", "a.test", "--move-history", check=True)
    moved = load_farm(kit / "teleoperator")
    assert alarms
    assert picture_of(moved, None).alarms == alarms
    assert "12.6" in sunwarden("export", kit / "zone-site").stdout
    assert list((tmp_path / "history").glob("*.sqlite")) == []
    assert "may be switching there" in sunwarden("up", tmp_path, timeout=60).stderr


def test_a_bad_setting_ends_it_with_the_cause(tmp_path):
    write_farm(tmp_path, SimpleNamespace(address="127.0.0.1:9"))
    text = (tmp_path / "farm.toml").read_text().replace("json://", "nonsense://")
    (tmp_path / "farm.toml").write_text(text)
    ended = sunwarden("up", tmp_path, timeout=120)
    assert ended.returncode == 2
    assert "notify[1].url: is no address" in ended.stderr
    assert "Traceback" not in ended.stderr
