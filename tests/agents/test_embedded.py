import asyncio
import base64
import json
import os
import signal
import socket
import ssl
import stat
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import AsyncMock
from xml.etree.ElementTree import Element

import pytest

from sunwarden.agents import embedded, embedded_process
from sunwarden.agents.certificates import client_context
from sunwarden.agents.embedded import embedded_server
from sunwarden.base.errors import SunwardenError
from tests.support import unavailable

HEADER = (
    "<stream:stream to='localhost' xmlns='jabber:client' version='1.0' "
    "xmlns:stream='http://etherx.jabber.org/streams'>"
)
LISTENING = "0A"
LOOPBACK = "0100007F"

# Runs the server, notes each reach for the outside, and stops any that would use the network.
AUDITED = """
import json, os, runpy, sys
notes = open({notes!r}, "w", buffering=1)
def audit(event, args):
    if event == "socket.bind":
        print(json.dumps([event, args[1]]), file=notes)
        if args[1][0] != "127.0.0.1":
            raise PermissionError(event)
    elif event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR):
        print(json.dumps([event, str(args[0])]), file=notes)
    elif event.startswith(("socket.connect", "socket.send", "socket.getaddr", "socket.gethostby")):
        print(json.dumps([event]), file=notes)
        raise PermissionError(event)
sys.addaudithook(audit)
runpy.run_path({program!r}, run_name="__main__")
"""

PARENT = """
import asyncio, signal, socket
from sunwarden.agents.embedded import embedded_server
async def main():
    interrupted = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGINT, interrupted.set)
    async with embedded_server(["a"]) as server:
        print(server.ca_file.parent, flush=True)
        await interrupted.wait()
        await asyncio.sleep(0.5)
        socket.create_connection((server.host, server.port)).close()
        print("still serving", flush=True)
asyncio.run(main())
"""


class Client:
    """A client that speaks the protocol by hand, so that nothing hides what the server does."""

    def __init__(self, server):
        self.server = server
        self.plain = socket.create_connection((server.host, server.port), timeout=10)
        self.plain.sendall(HEADER.encode())
        self.tls = None
        self.read_until("starttls")
        self.plain.sendall(b"<starttls xmlns='urn:ietf:params:xml:ns:xmpp-tls'/>")
        self.read_until("proceed")
        self.incoming, self.outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        context = client_context(server.ca_file)
        self.tls = context.wrap_bio(self.incoming, self.outgoing, server_hostname=server.domain)
        self._pump(self.tls.do_handshake)
        # The end of the handshake and the new header leave in one packet, as they do under load.
        self.send(HEADER)
        self.features = self.read_until("PLAIN")

    def _pump(self, step):
        while True:
            try:
                return step()
            except ssl.SSLWantReadError:
                self.plain.sendall(self.outgoing.read())
                if not (data := self.plain.recv(65536)):
                    return b""
                self.incoming.write(data)

    def send(self, text):
        self.tls.write(text.encode())
        self.plain.sendall(self.outgoing.read())

    def read_until(self, word):
        """Read up to `word`, or to the end of the connection."""
        text = ""
        while word not in text:
            data = self._pump(lambda: self.tls.read(65536)) if self.tls else self.plain.recv(65536)
            if not data:
                break
            text += data.decode()
        return text

    def authenticate(self, account, password):
        token = base64.b64encode(f"\0{account}\0{password}".encode()).decode()
        self.send(
            f"<auth xmlns='urn:ietf:params:xml:ns:xmpp-sasl' mechanism='PLAIN'>{token}</auth>"
        )
        return "success" in self.read_until("success")

    def log_in(self, account):
        assert self.authenticate(account, self.server.passwords[account])
        self.send(HEADER)
        self.read_until("bind")
        self.send("<iq type='set' id='1'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/></iq>")
        self.read_until("jid")
        self.send("<presence/>")
        self.round_trip()
        return self

    def round_trip(self):
        self.send("<iq type='get' id='pong' to='localhost'><ping xmlns='urn:xmpp:ping'/></iq>")
        text = self.read_until("pong")
        assert "pong" in text
        return text


def descendants(pid):
    if not Path("/proc/net/tcp").exists():
        unavailable("there is no /proc to inspect processes with")
    found = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):
            if f"\nPPid:\t{pid}\n" in status.read_text():
                found += [int(status.parent.name), *descendants(status.parent.name)]
    return found


def alive(pid):
    try:
        return "\nState:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def network_sockets(pids):
    """Each socket of these processes as (protocol, local address, state)."""
    held = {str(fd.readlink()) for pid in pids for fd in Path(f"/proc/{pid}/fd").iterdir()}
    tables = (Path("/proc/net", name) for name in ("tcp", "tcp6", "udp", "udp6", "raw", "raw6"))
    return [
        (table.name, row[1], row[3])
        for table in tables
        if table.exists()
        for row in map(str.split, table.read_text().splitlines()[1:])
        if f"socket:[{row[9]}]" in held
    ]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    """One audited server: its address, its processes before any client, and its audit notes."""
    folder = tmp_path_factory.mktemp("audit")
    notes, program = folder / "notes", folder / "audited.py"
    program.write_text(AUDITED.format(notes=str(notes), program=str(embedded.PROGRAM)))
    before = set(descendants(os.getpid()))
    with asyncio.Runner() as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(embedded, "PROGRAM", program)
        context = embedded_server(["a", "b", "c"])
        server = runner.run(context.__aenter__())
        patch.undo()
        try:
            (pid,) = set(descendants(os.getpid())) - before
            yield server, pid, notes
        finally:
            runner.run(context.__aexit__(None, None, None))


@pytest.fixture
def connect(running):
    clients = []

    def connect():
        clients.append(Client(running[0]))
        return clients[-1]

    yield connect
    for client in clients:
        client.plain.close()


def test_it_listens_on_one_loopback_port_and_nowhere_else(running, connect):
    server, pid, _ = running
    connect().log_in("a")
    sockets = network_sockets([pid, *descendants(pid)])
    address = f"{LOOPBACK}:{server.port:04X}"
    assert [entry for entry in sockets if entry[2] == LISTENING] == [("tcp", address, LISTENING)]
    assert {entry[:2] for entry in sockets} == {("tcp", address)}
    assert descendants(pid) == []


def test_it_dials_nothing_and_writes_only_in_its_own_folder(running, connect):
    server, _, notes = running
    client = connect().log_in("a")
    client.send("<message to='nobody@localhost'><body>to no account</body></message>")
    client.send("<message><body>to nobody</body></message>")
    client.round_trip()
    seen = [json.loads(line) for line in notes.read_text().splitlines()]
    written = {Path(note[1]) for note in seen if note[0] == "open"} - {Path(os.devnull)}
    assert {path.parent for path in written} <= {server.ca_file.parent}
    assert [note for note in seen if note[0] != "open"] == [["socket.bind", ["127.0.0.1", 0]]]
    assert (server.ca_file.parent / "errors.log").read_text() == ""


@pytest.mark.parametrize(("domain", "routed"), [("localhost", 1), ("another", 0)])
def test_only_messages_for_its_own_domain_reach_the_router(monkeypatch, domain, routed):
    router = AsyncMock()
    handler = SimpleNamespace(handle_msg=router, _jid="a@localhost/1")
    monkeypatch.setattr(embedded_process, "StanzaHandler", handler)
    monkeypatch.setattr(embedded_process, "SASL", SimpleNamespace())
    embedded_process.confine("localhost")
    asyncio.run(handler.handle_msg(handler, Element("message", to=f"b@{domain}")))
    assert router.await_count == routed


def test_passwords_are_on_no_command_line_and_in_no_file(running):
    server, pid, _ = running
    folder = server.ca_file.parent
    places = [Path(f"/proc/{pid}/cmdline"), Path(f"/proc/{pid}/environ"), *folder.rglob("*")]
    visible = b"".join(place.read_bytes() for place in places if not place.is_dir())
    assert len(set(server.passwords.values())) == 3
    assert not any(password.encode() in visible for password in server.passwords.values())
    assert stat.S_IMODE((folder / "localhost.key").stat().st_mode) == 0o600


def test_nobody_can_register(connect):
    client = connect()
    assert "register" not in client.features
    client.send(
        "<iq type='set' id='1'><query xmlns='jabber:iq:register'>"
        "<username>guest</username><password>x</password></query></iq>"
    )
    assert "not-authorized" in client.read_until("not-authorized")
    assert not connect().authenticate("guest", "x")


def test_a_sender_cannot_pose_as_another(connect):
    a, b = connect().log_in("a"), connect().log_in("b")
    a.send("<message from='c@localhost' to='b@localhost'><body>hello</body></message>")
    assert 'from="a@localhost/' in b.read_until("hello")


def test_a_client_that_vanished_gets_nothing_old_and_everything_new(running, connect):
    a = connect().log_in("a")
    connect().log_in("b").plain.close()
    a.round_trip()
    a.send("<message to='b@localhost'><body>old</body></message>" * 50)
    a.round_trip()
    b = connect().log_in("b")
    a.send("<message to='b@localhost'><body>new</body></message>")
    assert b.read_until("new").count("body>") == 2
    assert (running[0].ca_file.parent / "errors.log").read_text() == ""


def test_a_session_with_a_priority_does_not_starve_the_others_of_its_account(connect):
    a, plain, preferred = (connect().log_in(account) for account in "acc")
    preferred.send("<presence><priority>5</priority></presence>")
    preferred.round_trip()
    a.send("<message to='c@localhost'><body>hello</body></message>")
    assert "hello" in preferred.read_until("hello")
    assert "hello" in plain.read_until("hello")


@pytest.mark.parametrize(
    ("code", "cause"),
    [("import absent_module", "No module named"), ("import time; time.sleep(60)", "not ready")],
)
def test_a_failed_start_gives_its_cause_and_leaves_no_process(tmp_path, monkeypatch, code, cause):
    before = set(descendants(os.getpid()))
    (tmp_path / "broken.py").write_text(code)
    monkeypatch.setattr(embedded, "PROGRAM", tmp_path / "broken.py")
    if "sleep" in code:
        monkeypatch.setattr(embedded, "START_TIMEOUT_S", 0.2)
    with pytest.raises(SunwardenError, match=f"did not start: .*{cause}"):
        asyncio.run(embedded_server(["a"]).__aenter__())
    assert set(descendants(os.getpid())) == before


@pytest.fixture
def parent():
    """A program that runs the server, in a process group of its own as under a shell."""
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            yield process, Path(process.stdout.readline().strip())
        finally:
            process.kill()


def test_it_outlives_ctrl_c_until_its_parent_closes_it(parent):
    process, folder = parent
    (child,) = descendants(process.pid)
    os.killpg(process.pid, signal.SIGINT)
    assert process.stdout.readline() == "still serving\n"
    assert process.wait() == 0
    assert not alive(child)
    assert not folder.exists()


def test_it_dies_and_cleans_up_when_its_parent_is_killed(parent):
    process, folder = parent
    (child,) = descendants(process.pid)
    assert folder.is_dir()
    process.kill()
    deadline = time.monotonic() + 20
    while alive(child) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not alive(child)
    assert not folder.exists()
