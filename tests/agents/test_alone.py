"""A real zone on Prosody, with a hot battery, and without what it must not depend on."""

import asyncio
import json
import shutil
import socket
import sqlite3
import subprocess
import threading
import time
from contextlib import closing
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sunwarden.agents import certificates
from sunwarden.agents.transport import Endpoint, UnreachableError
from sunwarden.store.salvage import files_set_aside
from sunwarden.store.write_log import WriteLog
from sunwarden.store.zone_history import ZoneHistory
from tests.devices.bench import Panel, serving
from tests.live import HEAD, PATIENCE_S, TELEOPERATOR, command_line, live_farm
from tests.outages import NETS, RULES, ZONE
from tests.prosody import HOST, prosody

NOTIFY = '[[notify]]\nurl = "json://127.0.0.1:{port}/"\nper_hour = 3600\nfrom_zones = true\n'
NO_ROOM = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, r.RLIM_INFINITY))"
IMPATIENT = "from sunwarden.agents import deputy; deputy.KNOCK_EVERY_S, deputy.GONE_AFTER_S = 1, 6"
BROKEN_CYCLE = "from sunwarden.supervision import supervisor as s; s.Supervisor.judge = None"
QUICK_TAKE_OVER = (
    "from sunwarden.agents import copies as c; c.CLAIM_EVERY_S, c.TAKE_OVER_AFTER_S = 1, 5"
)
HANGS = (
    "from sunwarden.agents import watchdog; watchdog.STALLED_AFTER_S = 2\n"
    "from sunwarden.supervision import supervisor as s\n"
    "s.Supervisor.judge = lambda *_: time.sleep(99)"
)

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


class Phone(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.notices.append(json.loads(body)["message"])
        self.send_response(200)
        self.end_headers()


class Site:
    def __init__(self, farm, panel, notices):
        self.farm, self.panel, self.notices = farm, panel, notices
        self.folder = farm.host("north")
        self.file = self.folder / "history" / "zone-north.sqlite"
        self.since = 0

    def cuts_off(self):
        self.panel.show(temperature_c=31)
        return self.farm.wait(lambda: self.panel.is_active("charger-cutoff"))

    def events(self, kind):
        return [event for event in self.farm.events("north")[self.since :] if event.kind == kind]

    def alarm(self, code):
        """Wait until the teleoperator has raised it."""
        raised = lambda: [e.alarm for e in self.events("alarm-raised") if e.alarm.code == code]  # noqa: E731
        return self.farm.wait(raised)[0]

    def readings(self):
        with ZoneHistory(self.file) as history:
            return sum(map(len, history.readings("north")))


@pytest.fixture(scope="module")
def whole_site(tmp_path_factory):
    folder, panel = tmp_path_factory.mktemp("alone"), Panel("charger-cutoff", "load-cutoff")
    (folder / "nets.toml").write_text(NETS)
    (folder / "rules.toml").write_text(RULES)
    with HTTPServer((HOST, 0), Phone) as phone, serving(panel):
        phone.notices = []
        threading.Thread(target=phone.serve_forever, daemon=True).start()
        text = HEAD + NOTIFY.format(port=phone.server_port) + ZONE.format(name="north")
        with live_farm(folder, text + panel.table("north")) as farm:
            farm.set_clocks(0.0, "north", "copy")
            farm.start(TELEOPERATOR)
            farm.wait_until_up(TELEOPERATOR)
            yield Site(farm, panel, phone.notices)
        phone.shutdown()


@pytest.fixture
def site(whole_site):
    """The teleoperator runs. The zone does not, and its files are new."""
    site, farm = whole_site, whole_site.farm
    shutil.rmtree(site.file.parent, ignore_errors=True)
    ZoneHistory(site.file, writable=True).close()
    WriteLog(site.file.with_name("writes-north.sqlite"), writable=True).close()
    site.panel.show(temperature_c=28, ambient_c=20)
    site.panel.words.update({(1, "coil", 0): 0, (1, "coil", 1): 0})
    site.since = len(farm.events("north"))
    (farm.kit / "north.log").write_text("")
    farm.set_clocks(0.0, "north")
    yield site
    for name in farm.processes.keys() - {TELEOPERATOR}:
        farm.kill(name)


def test_with_truncated_files_and_a_broken_rule_file(site):
    files = [site.file, site.file.with_name("writes-north.sqlite")]
    for file in files:
        file.write_bytes(file.read_bytes()[:6000])
    (rules,) = site.folder.glob("files/*rules.toml")
    rules.write_text(RULES.replace("ambient_c >= 35", "ambient >= 35"))
    try:
        site.farm.start("north")
        assert site.cuts_off()
        assert "rules.toml" in site.alarm("coordinator-failed").message
    finally:
        rules.write_text(RULES)
    assert ".damaged-" in site.alarm("file-damaged").message
    assert [[aside.stat().st_size for aside in files_set_aside(f)] for f in files] == [[6000]] * 2


def test_with_a_disk_that_is_full_from_the_start(site):
    site.farm.start("north", prelude=NO_ROOM)
    assert site.cuts_off()
    assert "cannot be written" in site.alarm("storage-failed").message


def test_with_a_locked_file_and_a_coordinator_that_raises(site):
    with closing(sqlite3.connect(site.file)) as other:
        other.execute("BEGIN EXCLUSIVE")
        site.farm.start("north", prelude=BROKEN_CYCLE)
        assert "north.coordinator" in site.alarm("software-fault").message
        assert site.cuts_off()
        site.farm.wait(lambda: "database is locked" in site.farm.log("north"))
    site.farm.wait(lambda: "is being written again" in site.farm.log("north"))
    with ZoneHistory(site.file) as history:
        assert history.state("guard", "north")


def test_with_a_clock_in_1970_that_is_then_set(site):
    site.farm.set_clocks(60 - time.time(), "north")
    site.farm.start("north")
    assert site.cuts_off()
    assert site.alarm("clock-unset")
    before = site.farm.wait(site.readings)
    site.farm.set_clocks(0.0, "north")
    site.farm.wait(lambda: any(e.alarm.code == "clock-unset" for e in site.events("alarm-cleared")))
    site.farm.wait(lambda: site.readings() > before + 2)
    with ZoneHistory(site.file) as history:
        assert sum(map(len, history.readings("north", until_s=86400))) >= before


def test_systemd_hears_both_processes_and_a_stalled_zone_ends_and_says_so(site, monkeypatch):
    farm, address = site.farm, str(site.farm.kit / "s")
    with (
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
        monkeypatch.context() as patch,
    ):
        systemd.bind(address)
        systemd.settimeout(PATIENCE_S)
        patch.setenv("NOTIFY_SOCKET", address)
        farm.start("north", prelude=HANGS)
        assert [systemd.recv(200) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        while not systemd.recv(200).startswith(b"STATUS=zone north has stalled"):
            pass
        assert farm.processes["north"].wait(PATIENCE_S) == 70
        farm.kill(TELEOPERATOR)
        farm.start(TELEOPERATOR, "north")
        heard = []
        while heard.count(b"READY=1") < 2:
            heard.append(systemd.recv(200))
    assert "watchdog" in site.alarm("stalled").message


def test_a_second_copy_is_one_alarm_writes_nothing_and_takes_over(site):
    farm, copy = site.farm, site.farm.host("copy")
    shutil.copytree(site.folder, copy)
    farm.start("north", prelude=QUICK_TAKE_OVER)
    farm.wait_until_up("north")
    farm.start("copy", zone="north", prelude=QUICK_TAKE_OVER)
    assert f"a second copy was started, from {copy}" in site.alarm("second-copy").message
    farm.wait(lambda: "standing by" in farm.log("copy"))
    before = len(site.panel.writes)
    assert site.cuts_off()
    site.alarm("over-temperature")
    again = subprocess.run(
        command_line("run", "--zone", "north", site.folder), capture_output=True, check=False
    )
    assert (again.returncode, b"zone north is running already" in again.stderr) == (1, True)
    assert len(site.panel.writes) == before + 1
    codes = [event.alarm.code for event in site.events("alarm-raised")]
    assert (codes.count("second-copy"), codes.count("over-temperature")) == (1, 1)
    farm.kill("north")
    site.panel.words[1, "coil", 0] = 0
    assert site.cuts_off()


def test_with_no_server_a_zone_stores_follows_its_rules_notifies_and_reports_later(site):
    farm, panel = site.farm, site.panel
    farm.start("north", prelude=IMPATIENT)
    farm.wait_until_up("north")
    panel.show(ambient_c=40)
    farm.wait(lambda: site.events("relay-switched"))
    quiet_until_s = time.monotonic() + 7
    farm.wait(lambda: time.monotonic() > quiet_until_s)
    assert "gets no answer" not in farm.log("north")
    farm.kill(TELEOPERATOR)
    farm.prosody.stop()
    before = site.readings()
    site.notices.clear()
    for stuffy in (False, True, False):
        panel.show(ambient_c=40 if stuffy else 20)
        farm.wait(lambda stuffy=stuffy: panel.is_active("load-cutoff") == stuffy)
    assert site.cuts_off()
    for words in ("gets no answer from the teleoperator", "It is hot."):
        farm.wait(lambda words=words: words in "".join(site.notices))
    assert site.readings() > before
    before = site.readings()
    farm.wait(lambda: site.readings() > before + 1)
    farm.prosody.start()
    farm.start(TELEOPERATOR)
    farm.wait(lambda: len(site.events("relay-switched")) >= 4)
    switched = [
        (e.recommendation.active, "By the zone" in e.text) for e in site.events("relay-switched")
    ]
    assert switched == [(True, False), (False, True), (True, True), (False, True)]
    farm.wait(lambda: "hears the teleoperator again" in "".join(site.notices))


def test_a_certificate_that_is_not_yet_valid_is_waited_for(tmp_path, monkeypatch):
    async def log_in(server):
        await Endpoint(TELEOPERATOR, server, lambda *_: None).open()

    monkeypatch.setattr(certificates, "CLOCK_SLACK", timedelta(days=-1))
    with (
        prosody(tmp_path, [TELEOPERATOR]) as running,
        pytest.raises(UnreachableError, match="clock"),
    ):
        asyncio.run(log_in(running.server))
