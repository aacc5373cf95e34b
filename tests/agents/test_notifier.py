import asyncio
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sunwarden.agents.notifier import notifiers, senders
from sunwarden.base.errors import InputError
from sunwarden.store.journal import Journal
from sunwarden.supervision.alarm_book import AlarmBook
from tests.farms import START_S, farm, finding


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.tries += 1
        if self.server.status == 200:
            self.server.notices.append(body)
        self.send_response(self.server.status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Rig:
    def __init__(self, server, journal):
        self.server, self.journal, self.book = server, journal, AlarmBook("bank")
        url = f"json://user:hush@127.0.0.1:{server.server_port}/hook"
        self.farm = farm(name="Ridge", notify=[{"url": url, "per_hour": 6}])
        self.restart()

    def restart(self):
        (self.notifier,) = notifiers(self.farm, self.journal)

    def find(self, *findings):
        self.store(*self.book.review(findings, START_S, complete=True))

    def store(self, *events):
        self.journal.record(events, {}, {}, START_S)

    def look(self, *times_s):
        for time_s in times_s:
            asyncio.run(self.notifier.look(time_s))
        return self.server.notices


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Webhook) as server:
        server.status, server.tries, server.notices = 200, 0, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with Journal(tmp_path / "journal.sqlite", writable=True) as journal:
            yield Rig(server, journal)
        server.shutdown()


def test_an_alarm_is_sent_once_with_its_reason_and_advice(rig):
    rig.find(finding(advice="Ventilate."))
    (notice,) = rig.look(0, 1, 2)
    assert notice["title"] == "Ridge: critical over-temperature at bank"
    assert notice["message"].endswith("bank: It is hot. Ventilate.")
    assert notice["type"] == "failure"


def test_mild_and_shelved_alarms_are_not_sent(rig):
    rig.find(finding())
    rig.look(0)
    rig.store(rig.book.shelve(rig.book.open["over-temperature"], 600, "day-shift", START_S))
    rig.find(finding(code="mild", severity="info"))
    assert len(rig.look(1)) == 1


def test_a_flapping_alarm_is_limited_and_what_was_held_back_comes_in_one_message(rig):
    for second in range(0, 20, 2):
        rig.find(finding())
        rig.look(second)
        rig.find()
        rig.look(second + 1)
    assert len(rig.look(590)) == 3
    *_, digest = rig.look(601)
    assert digest["title"].endswith("and 16 more")
    assert digest["message"].endswith("And 2 more; see the console.")


def test_a_failure_is_retried_with_back_off_and_logged_once_without_the_password(rig, caplog):
    rig.server.status = 500
    rig.find(finding())
    rig.look(0, 4, 5, 14)
    assert rig.server.tries == 2
    rig.server.status = 200
    assert len(rig.look(15, 16)) == 1
    assert len(caplog.messages) == 2
    assert "hush" not in caplog.text


def test_a_restart_sends_what_was_waiting_and_nothing_twice(rig):
    rig.find(finding())
    rig.look(0)
    rig.find(finding(), finding(code="overcharge"))
    rig.restart()
    assert ["overcharge" in notice["title"] for notice in rig.look(0, 1)] == [False, True]


def test_a_bad_address_is_named_by_its_key_and_not_quoted():
    with pytest.raises(InputError, match=r"notify\[1\]\.url: is no address") as caught:
        senders(farm(notify=[{"url": "nonsense://hush"}]))
    assert "hush" not in str(caught.value)
