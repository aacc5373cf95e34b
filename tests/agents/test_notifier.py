import asyncio
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from apprise.plugins.custom_json import NotifyJSON

from sunwarden.agents.notices import news_in
from sunwarden.agents.notifier import notifiers, senders
from sunwarden.base.errors import InputError
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.events import Event, Kind
from sunwarden.store.journal import Journal
from sunwarden.supervision.alarm_book import AlarmBook
from tests.farms import START_S, farm, finding
from tests.supervision.office import Office


class Webhook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.tries += 1
        status = 400 if self.server.refuses(body) else self.server.status
        if status == 200:
            self.server.notices.append(body)
        self.send_response(status)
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

    def find(self, *findings, at_s=0):
        self.store(*self.book.review(findings, START_S + at_s, complete=True))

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
        server.refuses = lambda body: False
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        with Journal(tmp_path / "journal.sqlite", writable=True) as journal:
            yield Rig(server, journal)
        server.shutdown()


def test_a_capacity_tests_headlines_are_sent_as_warnings(rig):
    step = {"time": START_S, "kind": Kind.EVIDENCE, "battery": "bank"}
    proposed = Event(text="Capacity test proposed: why.", headline="capacity test proposed", **step)
    rig.store(proposed, Event(text="Recorded: it was full.", **step))
    (notice,) = rig.look(0, 1)
    assert notice["title"] == "Ridge: capacity test proposed at bank (simulated)"
    assert notice["message"].endswith(proposed.text)
    assert news_in([proposed], Severity.CRITICAL) == []


def test_an_alarm_is_sent_once_with_its_reason_and_advice(rig):
    rig.find(finding(advice="Ventilate."))
    (notice,) = rig.look(0, 1, 2)
    assert notice["title"] == "Ridge: critical over-temperature at bank (simulated)"
    assert notice["message"].endswith("bank (simulated): It is hot. Ventilate.")
    assert notice["type"] == "failure"


def test_control_codes_do_not_reach_a_notice(rig):
    rig.find(finding(message="Hot\x1b[2J", advice="Run\x07\u202e."))
    assert rig.look(0)[0]["message"].endswith("Hot\ufffd[2J Run\ufffd\ufffd.")


def test_mild_and_shelved_alarms_are_not_sent(rig):
    rig.find(finding())
    rig.look(0)
    rig.store(rig.book.shelve(rig.book.open["over-temperature"], 600, "day-shift", START_S))
    rig.find(finding(code="mild", severity="info"))
    assert len(rig.look(1)) == 1


def test_a_flapping_alarm_is_limited_and_what_was_held_back_comes_in_one_message(rig):
    for second in range(0, 20, 2):
        rig.find(finding(), at_s=second)
        rig.look(second)
        rig.find()
        rig.look(second + 1)
    assert len(rig.look(590)) == 3
    *_, digest = rig.look(601)
    assert digest["title"].endswith("has cleared at bank (simulated), and 8 more")
    assert digest["message"].count("has cleared. It was critical: It is hot.") == 9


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


@pytest.mark.parametrize("limit", [160, 2000])
def test_a_backlog_fits_the_services_limit_with_the_worst_first(rig, monkeypatch, limit):
    monkeypatch.setattr(NotifyJSON, "body_maxlen", limit)
    mild = [finding(code=f"mild-{n}", severity="warning", advice="Wait. " * 30) for n in range(20)]
    rig.find(*mild)
    rig.find(*mild, finding())
    (notice,) = rig.look(0)
    assert len(notice["title"] + notice["message"]) <= limit
    assert notice["title"].endswith("critical over-temperature at bank (simulated), and 20 more")
    assert notice["message"].endswith("See the console.")
    assert limit == 160 or notice["message"].splitlines()[0].endswith("It is hot.")


@pytest.mark.parametrize("word", ["It is hot", "over-temperature"])
def test_a_notice_that_is_refused_goes_in_plainer_words_and_blocks_no_later_one(rig, word):
    rig.server.refuses = lambda body: word in str(body)
    rig.find(finding())
    (plain,) = rig.look(0, 5, 15, 35)
    assert "critical" in plain["title"]
    assert "could not be delivered" in plain["message"]
    rig.find(finding(), finding(code="overcharge", message="Too high."))
    assert rig.look(36)[1]["message"].endswith("Too high.")


def test_an_address_that_keeps_failing_is_on_record_until_it_works(rig):
    rig.server.status = 500
    rig.find(finding())
    rig.look(0, 5)
    assert not rig.journal.undelivered(rig.farm)
    rig.look(15, 35)
    rig.restart()
    assert "notify[1]" in rig.journal.undelivered(rig.farm)[0]
    rig.server.status = 200
    assert rig.look(0)[0]["message"].endswith("It is hot.")
    assert not rig.journal.undelivered(rig.farm)


def test_a_reminder_is_sent_with_every_trouble_that_holds(rig):
    rig.find(finding(), finding(rule="other", message="It swells."))
    rig.look(0)
    for time_s in (START_S, START_S + 900):
        rig.store(*rig.book.remind(time_s, [15]))
    reminder = rig.look(1)[1]
    assert reminder["title"].startswith("Ridge: still critical over-temperature")
    assert reminder["message"].endswith("after 15 min: It is hot. Also: It swells.")


def test_a_recommendation_that_has_lapsed_is_not_said_to_await_an_answer():
    office = Office(actions={"disconnect-charger": "approval"})
    office.report(finding("disconnect-charger"))
    assert [e.kind for e in news_in(office.events, Severity.INFO)][1:] == ["recommended"]
    office.report()
    assert [e.kind for e in news_in(office.events, Severity.INFO)] == ["alarm-cleared"]
