"""The outbox and the teleoperator's journal together: news arrives once, in order, or late."""

import random

import pytest

from sunwarden.agents import outbox
from sunwarden.agents.outbox import Outbox
from sunwarden.agents.stanzas import write_stanza
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.ontology.commands import Command
from sunwarden.ontology.messages import MessageError, decode, encode
from sunwarden.ontology.reports import Guarding, Parcel, Received
from sunwarden.ontology.requests import Order, Watch
from sunwarden.store.journal import Journal
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.store.zone_store import ZoneStore
from tests.farms import START_S, assessment, farm, finding, zone

SENDER = "north.first"
HOT = finding("disconnect-charger")


class Link:
    def __init__(self, history, journal):
        self.history, self.journal = history, journal
        self.now_s = START_S
        self.commands = []
        self.is_lost = lambda: False
        self.restart_zone()
        self.restart_teleoperator()

    def restart_zone(self):
        self.outbox = Outbox(SENDER, ZoneStore.attach(self.history))

    def restart_teleoperator(self):
        self.teleoperator = StoredTeleoperator(farm(), self.journal, 10, self.now_s, prompt=True)

    def news(self, *findings):
        report = assessment(self.now_s, *findings)
        self.outbox.put(report)
        self.carry(self.outbox.pass_on(report, self.now_s))

    def wait(self, seconds):
        for _ in range(seconds):
            self.now_s += 1
            self.carry(self.outbox.tick(self.now_s))
            self.carry(self.teleoperator.tick(self.now_s))

    def carry(self, mail):
        for _, sent in mail:
            message = decode(encode(sent))
            if isinstance(message, Command):
                self.commands.append(message)
            elif self.is_lost():
                pass
            elif isinstance(message, Received):
                self.carry(self.outbox.receive(message, self.now_s))
            else:
                self.carry(self.teleoperator.handle(SENDER, message, self.now_s))

    def episodes(self):
        heat = (alarm for alarm in self.journal.alarms() if alarm.code == HOT.code)
        return [(alarm.raised, alarm.cleared) for alarm in heat]


@pytest.fixture
def link(tmp_path):
    with (
        ZoneHistory(tmp_path / "zone.sqlite", writable=True) as history,
        Journal(tmp_path / "journal.sqlite", writable=True) as journal,
    ):
        yield Link(history, journal)


@pytest.mark.parametrize("sender", ["south.first", "north.operator", "day-shift"])
def test_a_parcel_is_taken_only_from_an_agent_that_may_send_its_report(link, sender):
    with pytest.raises(MessageError, match="not entitled"):
        link.teleoperator.handle(
            sender, Parcel(id="one", assessment=assessment(START_S, HOT)), START_S
        )
    link.wait(1)
    assert not link.episodes()


@pytest.mark.parametrize("sender", [SENDER, "north.operator", "stranger"])
def test_only_the_farms_people_may_watch_or_order(link, sender):
    order = Order(battery="bank", relay="load-cutoff", active=True, turn=0, expires=START_S + 30)
    for request in (Watch(), order):
        with pytest.raises(MessageError, match="not entitled"):
            link.teleoperator.handle(sender, request, START_S)


def test_trouble_that_came_and_went_in_an_outage_is_recorded_and_switches_nothing(link):
    link.is_lost = lambda: True
    for findings in ([HOT], [], [HOT], []):
        link.news(*findings)
        link.wait(100)
    link.restart_zone()
    link.is_lost = lambda: False
    link.wait(3)
    assert link.episodes() == [(START_S, START_S + 100), (START_S + 200, START_S + 300)]
    assert not link.commands
    assert not link.history.parcels(SENDER)


def guarding(time_s, *findings):
    return Guarding(battery="bank", time=time_s, findings=findings)


def deliver(link, sender, *reports):
    for report in reports:
        keys = {"id": str(report.time), "superseded": report is not reports[-1]}
        link.teleoperator.handle(sender, Parcel(**keys, **{report.type: report}), START_S + 10)


@pytest.mark.parametrize(("sender", "report"), [("north.operator", guarding), (SENDER, assessment)])
def test_episodes_stay_apart_though_a_coordinator_has_yet_to_report(link, sender, report):
    two = farm(zone(coordinators=("first", "second")))
    link.teleoperator = StoredTeleoperator(two, link.journal, 10, START_S, prompt=True)
    deliver(link, sender, report(START_S, HOT), report(START_S + 1), report(START_S + 2, HOT))
    assert link.episodes() == [(START_S, START_S + 1), (START_S + 2, None)]


def test_an_alarm_that_a_net_withdraws_stays_while_a_coordinator_reports_it(link):
    two = farm(zone(coordinators=("first", "second")))
    link.teleoperator = StoredTeleoperator(two, link.journal, 10, START_S, prompt=True)
    deliver(link, SENDER, assessment(START_S, HOT))
    deliver(link, "north.operator", guarding(START_S + 1, HOT), guarding(START_S + 2))
    assert link.episodes() == [(START_S, None)]


def test_trouble_that_outlasts_an_outage_is_acted_on(link):
    link.is_lost = lambda: True
    link.news(HOT)
    link.wait(100)
    link.is_lost = lambda: False
    link.wait(3)
    assert link.episodes() == [(START_S, None)]
    assert [command.relay for command in link.commands] == ["charger-cutoff"]


@pytest.mark.parametrize("seed", range(5))
def test_every_episode_arrives_once_through_losses_and_restarts(link, seed):
    chance = random.Random(seed)
    link.is_lost = lambda: chance.random() < 0.4
    times = []
    for number in range(30):
        times.append(link.now_s)
        link.news(*[HOT] * (number % 2 == 0))
        chance.choice([link.restart_zone, link.restart_teleoperator, lambda: None])()
        link.wait(chance.randint(1, 4))
    link.is_lost = lambda: False
    link.wait(3)
    assert link.episodes() == list(zip(times[::2], times[1::2], strict=True))


def test_a_full_outbox_drops_its_oldest_news_and_says_so_once(link, monkeypatch, caplog):
    monkeypatch.setattr(outbox, "MOST_PARCELS", 4)
    link.is_lost = lambda: True
    for _ in range(10):
        link.news(HOT)
        link.wait(1)
    assert [p.report.time - START_S for p in link.history.parcels(SENDER)] == [6, 7, 8, 9]
    assert caplog.text.count("outbox is full") == 1


@pytest.mark.parametrize("letter", ["x", "&", "\N{BATTERY}"])
def test_a_report_too_large_for_a_message_loses_words_and_no_finding(link, letter):
    words = {"message": letter * 300, "advice": letter * 300, "evidence": {"soc": 0.5}}
    many = [finding(code=f"code-{n}", rule=f"rule-{n}", **words) for n in range(99)]
    stored = Parcel(id="old", assessment=assessment(START_S, *many, HOT))
    link.history.keep_parcels(SENDER, [stored])
    link.restart_zone()
    ((_, parcel),) = link.outbox.tick(START_S)
    write_stanza("teleoperator@farm.test", "1", parcel, to_self=False)
    link.wait(3)
    link.news(*many, HOT)
    link.carry(link.outbox.pass_on(stored.assessment, link.now_s))
    assert len(link.journal.alarms()) == 100
    assert [command.relay for command in link.commands] == ["charger-cutoff"]
    assert not link.history.parcels(SENDER)


def test_a_knock_is_answered_and_enters_nothing(link):
    link.news(HOT)
    events, ((_, knock),) = link.journal.last_event(), link.outbox.knock()
    assert link.teleoperator.handle(SENDER, knock, START_S) == [(SENDER, Received(id=knock.id))]
    assert link.journal.last_event() == events
