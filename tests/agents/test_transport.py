import asyncio
import logging
import os
import signal
import socket
import subprocess
import sys
from contextlib import asynccontextmanager
from dataclasses import replace
from xml.sax.saxutils import escape

import pytest
from spade.agent import Agent
from spade.behaviour import CyclicBehaviour
from spade.message import Message as SpadeMessage
from spade.template import Template

from sunwarden.agents import link, spade_base, throttle, transport
from sunwarden.agents.certificates import write_identity
from sunwarden.agents.embedded import embedded_server
from sunwarden.agents.server import Server
from sunwarden.agents.transport import Endpoint, RefusedError, Traffic, UnreachableError
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.messages import MAX_BODY_BYTES, MessageError, Reading, encode
from tests.prosody import DOMAIN, prosody

pytestmark = pytest.mark.slow

ACCOUNTS = ["north.meter", "north.operator", "teleoperator", "absent"]
A, B, C, ABSENT = ACCOUNTS
PATIENCE_S = 15


def reading(number=0, battery="bank"):
    return Reading(battery=battery, time=number, values={})


class Recorder(Endpoint):
    """An endpoint that keeps what it hears, and then does `react`."""

    def __init__(self, account, server, traffic=None):
        self.heard, self.changes, self.react = [], [], lambda message: None
        super().__init__(account, server, self.record, traffic, self.changes.append)

    def record(self, sender, message):
        self.heard.append((sender, message))
        self.react(message)

    def numbers(self):
        return [message.time for _, message in self.heard]

    def send_xml(self, to, body, attributes=""):
        address = f"{to}@{self.server.domain}"
        self.client.send_raw(f"<message to='{address}' {attributes}><body>{body}</body></message>")


@asynccontextmanager
async def swarm(server, *accounts, traffic=None):
    endpoints = [Recorder(account, server, traffic) for account in accounts]
    try:
        await asyncio.gather(*(endpoint.open(PATIENCE_S) for endpoint in endpoints))
        yield endpoints
    finally:
        await asyncio.gather(*(endpoint.close() for endpoint in endpoints))


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():
            await asyncio.sleep(0.005)


def run(scenario):
    """Run a test's coroutine now, and check that it leaves no task behind."""

    async def checked():
        await scenario()
        await until(lambda: len(asyncio.all_tasks()) == 1)

    asyncio.run(checked())


@pytest.fixture(scope="module")
def pyjabber():
    with asyncio.Runner() as runner:
        context = embedded_server(ACCOUNTS)
        try:
            yield runner.run(context.__aenter__())
        finally:
            runner.run(context.__aexit__(None, None, None))


@pytest.fixture
def real(tmp_path):
    with prosody(tmp_path, ACCOUNTS) as instance:
        yield instance


@pytest.fixture(params=["pyjabber", "real"])
def server(request):
    found = request.getfixturevalue(request.param)
    return found if isinstance(found, Server) else found.server


# Delivery


def test_a_burst_right_after_open_arrives_whole_and_in_order(server, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.INFO, "asyncio")
    caplog.handler.setLevel(logging.DEBUG)

    @run
    async def _():
        traffic = Traffic()
        async with swarm(server, A, B, traffic=traffic) as (a, b):
            for number in range(500):
                a.post(B, reading(number))
            await traffic.settled(PATIENCE_S)
            assert b.heard == [(A, reading(number)) for number in range(500)]
            assert (b.received, b.dropped, b.missed, a.unsent) == (500, 0, 0, 0)
            assert (a.connected, a.changes) == (True, [True])
        assert (a.connected, a.is_alive(), a.changes) == (False, False, [True])

    assert caplog.messages == []


def test_markup_quotes_and_large_bodies_arrive_intact(server):
    texts = ["<a href='x'>&amp; \"]]>\"</a>", "ñ☀\x00\x1b\r\n ", "x" * 60_000, "<&'\"" * 12_000]

    @run
    async def _():
        traffic = Traffic()
        async with swarm(server, A, B, traffic=traffic) as (a, b):
            for text in texts:
                a.post(B, reading(battery=text))
            await traffic.settled(PATIENCE_S)
            assert [message.battery for _, message in b.heard] == texts


@pytest.mark.parametrize("text", ["x" * MAX_BODY_BYTES, "&" * 60_000], ids=["json", "xml"])
def test_a_message_that_would_cost_the_connection_is_refused(pyjabber, text):
    @run
    async def _():
        traffic = Traffic()
        with pytest.raises(MessageError, match="over the size limit"):
            Recorder(A, pyjabber, traffic).post(B, reading(battery=text))
        assert traffic.posted == 0


def test_what_is_posted_just_before_close_is_delivered(server):
    @run
    async def _():
        async with swarm(server, A, B) as (a, b):
            for number in range(200):
                a.post(B, reading(number))
            await a.close()
            await until(lambda: b.received == 200)


def test_a_stock_spade_agent_of_the_same_process_talks_with_an_endpoint(pyjabber, monkeypatch):
    # SPADE dials the domain's name, which might also stand for an address that is not our server's.
    resolve = socket.getaddrinfo
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest: resolve(pyjabber.host, *rest))

    class Echo(CyclicBehaviour):
        async def run(self):
            if message := await self.receive(0.05):
                await self.send(SpadeMessage(message.sender.bare, body=message.body))

    @run
    async def _():
        async with swarm(pyjabber, A) as (a,):
            stock = Agent(f"{B}@localhost", pyjabber.passwords[B], pyjabber.port)
            fipa = {"performative": "inform", "ontology": "sunwarden"}
            stock.add_behaviour(Echo(), Template(metadata=fipa))
            assert not stock.container.has_agent(str(a.jid))
            await stock.start(auto_register=False)
            try:
                await stock.client.get_roster()
                a.post(B, reading(7))
                await until(lambda: a.heard == [(B, reading(7))])
            finally:
                await stock.stop()
                stock.container.unregister(stock.jid)
                for task in asyncio.all_tasks() - a._tasks - {asyncio.current_task()}:
                    task.cancel()


def test_nothing_arrives_without_the_server_even_inside_one_process(real):
    @run
    async def _():
        traffic = Traffic()
        async with swarm(real.server, A, B, traffic=traffic) as (a, b):
            real.process.send_signal(signal.SIGSTOP)
            a.post(B, reading())
            with pytest.raises(SunwardenError, match=f"1 of .* a reading from {A} to {B}"):
                await traffic.settled(0.2)
            real.process.send_signal(signal.SIGCONT)
            await traffic.settled(PATIENCE_S)
            assert b.received == 1


def test_messages_to_an_absent_peer_are_neither_stored_nor_bounced(server, caplog):
    @run
    async def _():
        async with swarm(server, A) as (a,):
            for number in range(150):
                a.post(ABSENT, reading(number))
                a.post("no-such-account", reading(number))
            a.post(A, reading())
            await until(lambda: a.heard)
            async with swarm(server, ABSENT) as (late,):
                a.post(ABSENT, reading(150))
                await until(lambda: late.heard)
                assert (late.numbers(), a.dropped) == ([150], 0)

    assert caplog.messages == []


def test_each_endpoint_of_a_shared_account_gets_every_message_once(server):
    @run
    async def _():
        async with swarm(server, A, B, B, B) as (a, first, second, leaver):
            a.post(B, reading(0))
            await until(lambda: first.heard and second.heard and leaver.heard)
            await leaver.close()
            second.client.transport.abort()
            await until(lambda: second.changes == [True, False, True])
            first.post(B, reading(1))
            await until(lambda: 1 in first.numbers() and 1 in second.numbers())
            a.post(B, reading(2))
            await until(lambda: 2 in first.numbers() and 2 in second.numbers())
            assert first.numbers() == second.numbers() == [0, 1, 2]
            assert first.changes == [True]


def test_endpoints_of_one_account_that_send_in_turn_show_only_real_gaps(server, monkeypatch):
    monkeypatch.setattr(transport, "MAX_TRACKED_SENDERS", 2)

    @run
    async def _():
        traffic = Traffic()
        async with swarm(server, A, B, B, traffic=traffic) as (a, first, second):

            async def send(*senders):
                for sender in senders:
                    sender.post(A, reading())
                    await traffic.settled(PATIENCE_S)

            await send(first, first, first, second, first, second, second, first)
            assert (a.received, a.missed) == (8, 0)
            second._posted_to[A] += 2  # As if two were lost on the way.
            await send(second)
            assert a.missed == 2
            await send(a)
            assert list(a._last_from) == [(B, second._token), (A, a._token)]


# Lockstep


def test_settled_waits_for_what_handlers_post_in_turn(server):
    @run
    async def _():
        traffic = Traffic()
        await traffic.settled(0)
        async with swarm(server, A, B, C, traffic=traffic) as (a, b, c):
            b.react = lambda message: (b.post(C, message), b.post(C, message))
            c.react = lambda message: c.post(A, message)
            for step in range(1, 10):
                a.post(B, reading(step))
                await traffic.settled(PATIENCE_S)
                assert (a.received, traffic.posted, traffic.handled) == (2 * step, *[5 * step] * 2)


def test_an_outside_message_does_not_settle_the_traffic(pyjabber):
    @run
    async def _():
        traffic = Traffic()
        async with swarm(pyjabber, A, traffic=traffic) as (a,), swarm(pyjabber, B) as (outsider,):
            a.post(ABSENT, reading())
            outsider.post(A, reading())
            await until(lambda: a.heard)
            with pytest.raises(SunwardenError, match="did not arrive"):
                await traffic.settled(0.01)


def test_a_failing_handler_is_logged_and_reraised_and_the_agent_lives_on(pyjabber, caplog):
    @run
    async def _():
        traffic = Traffic()
        async with swarm(pyjabber, A, B, traffic=traffic) as (a, b):
            b.react = lambda message: 1 / message.time
            a.post(B, reading(0))
            with pytest.raises(ZeroDivisionError):
                await traffic.settled(PATIENCE_S)
            a.post(B, reading(1))
            await traffic.settled(PATIENCE_S)
            assert b.numbers() == [0, 1]

    assert caplog.messages == [f"{B}: failed on a reading from '{A}'"]
    assert "ZeroDivisionError" in caplog.text


# Bad messages


def test_bad_bodies_are_dropped_and_a_bare_body_is_enough(server, caplog):
    good = escape(encode(reading(5)))

    @run
    async def _():
        async with swarm(server, A, B) as (a, b):
            for body in ["hello", "", good + " " * MAX_BODY_BYTES, good.replace("reading", "x\\n")]:
                a.send_xml(B, body)
            a.send_xml(B, good)
            await until(lambda: b.heard)
            assert (b.heard, b.dropped, b.changes) == ([(A, reading(5))], 4, [True])

    assert sorted(message.rpartition("': ")[2] for message in caplog.messages) == [
        "larger than the limit of 65536 bytes",
        "no body",
        "not JSON",
        "unknown type 'x\\n'",
    ]


@pytest.mark.parametrize(
    ("attributes", "cause"),
    [
        (f"from='{A}@{DOMAIN}'", "not from an account of localhost"),
        ("from='localhost'", "not from an account of localhost"),
        ("", "not from an account of localhost"),
        ("from='a&#10;@@&#155;'", "not a valid address"),
        (f"from='{A}@localhost' type='error'", "bounce"),
    ],
)
def test_a_good_body_from_a_wrong_source_is_dropped(pyjabber, caplog, attributes, cause):
    stanza = f"<message {attributes}><body>{encode(reading())}</body></message>"

    @run
    async def _():
        async with swarm(pyjabber, B) as (b,):
            b.client.data_received(stanza.encode())
            b.post(B, reading(1))
            await until(lambda: b.heard)
            assert (b.numbers(), b.dropped) == ([1], 1)

    (line,) = caplog.messages
    assert cause in line
    assert line.isprintable()


def test_a_real_bounce_is_dropped(real, caplog):
    @run
    async def _():
        async with swarm(real.server, A) as (a,):
            a.send_xml("no-such-account", encode(reading()), "type='chat'")
            await until(lambda: a.dropped)

    assert "service-unavailable" in caplog.text


def test_a_flood_of_bad_messages_makes_few_log_lines(pyjabber, caplog, monkeypatch):
    @run
    async def _():
        async with swarm(pyjabber, A, B) as (a, b):
            for _ in range(300):
                a.send_xml(B, "noise")
            await until(lambda: b.dropped == 300)
            assert len(caplog.messages) == 5
            later = throttle.time.monotonic() + 61
            monkeypatch.setattr(throttle, "time", type("Clock", (), {"monotonic": lambda: later}))
            a.send_xml(B, "noise")
            await until(lambda: b.dropped == 301)

    assert caplog.messages[5].endswith("(after 295 more that were not logged)")


# Logging in


def refusal(server, kind=RefusedError, timeout_s=PATIENCE_S, wait=True):
    causes = []

    @run
    async def _():
        endpoint = Recorder(A, server)
        with pytest.raises(kind) as caught:
            await asyncio.wait_for(endpoint.open(timeout_s, wait=wait), PATIENCE_S)
        assert (endpoint.connected, endpoint.behaviours, endpoint.changes) == (False, [], [])
        causes.append(str(caught.value))

    return causes[0]


def test_a_wrong_password_is_named_and_not_waited_out(server, caplog):
    assert "wrong password" in refusal(replace(server, passwords={A: "guess"}))
    assert caplog.messages == []


def test_a_certificate_that_nobody_vouches_for_is_refused(server, tmp_path_factory):
    other = write_identity(tmp_path_factory.mktemp("other"), server.domain).certificate
    assert "untrusted certificate" in refusal(replace(server, ca_file=other))
    assert "untrusted certificate" in refusal(replace(server, ca_file=None))


def test_a_wrong_domain_is_refused(real, pyjabber):
    assert "does not serve the domain" in refusal(replace(real.server, domain=pyjabber.domain))
    assert "Hostname mismatch" in refusal(replace(pyjabber, domain=real.server.domain))


def test_a_server_without_tls_is_refused(real):
    real.stop()
    config = real.config.read_text().replace('"tls", ', "")
    real.config.write_text(config.replace("encryption = true", "encryption = false"))
    real.start()
    assert "does not offer TLS" in refusal(real.server)


@pytest.mark.parametrize("text", ["", "not a certificate ñ"])
def test_a_bad_ca_file_is_named(pyjabber, tmp_path, text):
    (tmp_path / "ca.pem").write_text(text, "utf-8")

    @run
    async def _():
        with pytest.raises(InputError, match=r"ca\.pem: holds no certificate"):
            Recorder(A, replace(pyjabber, ca_file=tmp_path / "ca.pem"))


def test_a_closed_port_and_a_silent_one_are_told_apart(pyjabber):
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        server = replace(pyjabber, port=mute.getsockname()[1])
        assert refusal(server, UnreachableError, wait=False) == (
            f"the XMPP server at 127.0.0.1:{server.port} is unreachable: connection refused"
        )
        mute.listen()
        assert "does not answer" in refusal(server, UnreachableError, 0.2, wait=False)


def test_an_agent_may_boot_before_its_server(real, caplog):
    real.stop()

    @run
    async def _():
        early, given_up = Recorder(A, real.server), Recorder(B, real.server)
        early.post(A, reading())
        opening = [asyncio.create_task(each.open(wait=True)) for each in (early, given_up)]
        await until(lambda: caplog.text.count("waiting for it") == 2)
        await given_up.close()
        real.start()
        await opening[0]
        await until(lambda: early.heard)
        with pytest.raises(SunwardenError, match="was closed"):
            await opening[1]
        await early.close()

    assert len([line for line in caplog.messages if line.startswith(A)]) == 2


def test_clients_share_tls_send_at_once_and_look_up_no_name(server, monkeypatch):
    def forbidden(*args, **kwargs):
        raise AssertionError("a name was looked up")

    monkeypatch.setattr(socket, "getaddrinfo", forbidden)
    monkeypatch.setattr(link.Link, "get_dns_records", forbidden)

    @run
    async def _():
        async with swarm(server, A, B) as (a, b):
            assert a.client.ssl_context is b.client.ssl_context
            raw = a.client.transport.get_extra_info("socket")
            assert raw.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


# Outages


def test_a_restart_costs_two_log_lines_and_only_the_oldest_of_a_full_queue(real, caplog):
    @run
    async def _():
        async with swarm(real.server, A) as (a,):
            a.post(A, reading(0))
            await until(lambda: a.heard)
            real.stop()
            await until(lambda: a.changes == [True, False])
            assert not a.connected
            for number in range(1, 1004):
                a.post(A, reading(number))
            await asyncio.sleep(0.4)
            real.start()
            await until(lambda: a.received == 1001)
            assert a.numbers() == [0, *range(4, 1004)]
            assert (a.unsent, a.missed, a.changes) == (3, 3, [True, False, True])

    assert caplog.messages == [
        f"{A}: {real.server} is unreachable: it closed the connection; reconnecting",
        f"{A}: the queue is full; dropping the oldest messages",
        f"{A}: connected to {real.server}",
        f"{A}: missed 3 of the messages from '{A}'",
    ]


def test_an_idle_connection_is_kept_and_a_half_open_one_replaced(real, caplog, monkeypatch):
    pings = []
    ping = link.Link._ping
    monkeypatch.setattr(link.Link, "_ping", lambda self: (pings.append(self), ping(self)))
    monkeypatch.setattr(link, "TICK_S", 0.02)
    monkeypatch.setattr(link, "TICKS_TO_GIVE_UP", 50)

    @run
    async def _():
        async with swarm(real.server, A) as (a,):
            await until(lambda: len(pings) > 17)  # More ticks than a silent server is given.
            assert a.changes == [True]
            real.process.send_signal(signal.SIGSTOP)
            await until(lambda: not a.connected)
            real.process.send_signal(signal.SIGCONT)
            a.post(A, reading())
            await until(lambda: a.heard)

    assert "it stopped answering" in caplog.messages[0]


def test_traffic_between_agents_resumes_after_a_server_restart(real):
    @run
    async def _():
        async with swarm(real.server, A, B) as (a, b):
            real.stop()
            real.start()
            await until(lambda: a.changes == b.changes == [True, False, True])
            b.react = lambda message: b.post(A, message)
            a.post(B, reading(1))
            await until(lambda: a.heard == [(B, reading(1))])


def test_a_refusal_after_an_outage_is_logged_once_and_outlasted(real, caplog, monkeypatch):
    monkeypatch.setattr(transport, "REFUSED_RETRY_S", 0.01)
    monkeypatch.setattr(transport, "LONGEST_RETRY_S", 0.05)

    @run
    async def _():
        async with swarm(real.server, A) as (a,):
            real.set_password(A, "changed")
            a.client.transport.abort()
            await until(lambda: "wrong password" in caplog.text)
            await asyncio.sleep(0.4)
            real.set_password(A, real.server.passwords[A])
            await until(lambda: a.connected)

    assert caplog.text.count("wrong password") == 1


def test_an_agent_closed_during_an_outage_never_comes_back(real):
    @run
    async def _():
        async with swarm(real.server, A) as (a,):
            real.stop()
            await until(lambda: not a.connected)
        real.start()
        await asyncio.sleep(0)
        assert asyncio.all_tasks() == {asyncio.current_task()}
        assert not [timer for timer in a.loop._scheduled if not timer.cancelled()]


# SPADE's behaviours and container


def test_a_behaviour_outlives_an_exception_and_hoards_nothing(pyjabber, monkeypatch):
    monkeypatch.setattr(spade_base, "PAUSE_AFTER_FAILURE_S", 0)

    class Flaky(spade_base.Behaviour):
        runs = 0

        async def run(self):
            self.runs += 1
            if self.runs == 1:
                raise OSError
            await asyncio.sleep(3600)

    @run
    async def _():
        async with swarm(pyjabber, A) as (a,):
            a.add_behaviour(flaky := Flaky())
            a.post(A, reading())
            await until(lambda: a.heard and flaky.runs == 2)
            assert flaky.mailbox_size() == 0


def test_a_failing_program_ends_keeps_its_loop_policy_and_leaves_no_folder(pyjabber, tmp_path):
    code = f"""
import asyncio
from pathlib import Path
from sunwarden.agents.server import Server
from sunwarden.agents.transport import Endpoint
async def main():
    policy = asyncio.get_event_loop_policy()
    ca_file, passwords = Path({str(pyjabber.ca_file)!r}), {pyjabber.passwords!r}
    server = Server({pyjabber.domain!r}, {pyjabber.host!r}, {pyjabber.port}, ca_file, passwords)
    await Endpoint({A!r}, server, print).open()
    await asyncio.sleep(0.01)
    raise SystemExit(3 if asyncio.get_event_loop_policy() is policy else 4)
asyncio.run(main())
"""
    env = os.environ | {"TMPDIR": str(tmp_path)}
    result = subprocess.run(
        [sys.executable], input=code.encode(), env=env, capture_output=True, timeout=60
    )
    assert (result.returncode, result.stdout) == (3, b"")
    assert list(tmp_path.iterdir()) == []
