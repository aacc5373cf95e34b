"""A capacity test and records, from a person through the agents to the beliefs and the book."""

import json
import math
import time
from collections import deque
from contextlib import ExitStack

import pytest

from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.api.service import entries, store_service, withdraw
from sunwarden.ontology.events import Kind
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.requests import Ask, AuditQuery, Denied, Done, Errand, Watch
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.plant import Plant, advance
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from tests.farms import START_S, farm, zone
from tests.promises.test_peers import accepted_by_0_1

STEP_S = 900.0


class Site:
    """Its messages go by hand, as text. Those of the `lost` type do not arrive."""

    def __init__(self, folder, files, coordinators):
        self.farm = farm(zone(coordinators=coordinators), folder=folder)
        self.zone, self.now_s = self.farm.zone("north"), START_S
        self.plant = Plant(self.farm, start_s=START_S)
        self.journal = files.enter_context(Journal(journal_path(self.farm), writable=True))
        path = zone_history_path(self.farm, self.zone)
        self.history = files.enter_context(ZoneHistory(path, writable=True))
        self.library, self.sent, self.lost = Library(self.farm), deque(maxlen=50), ()
        self.restart()

    def restart(self):
        drivers = simulated_drivers(self.farm, self.zone, self.plant)
        self.duties = ZoneDuties(self.farm, self.zone, drivers, STEP_S, self.now_s, self.history)
        for entry in self.zone.coordinators:
            self.duties.add(Coordinator(self.farm, self.zone, entry, self.library, STEP_S))
        self.office = StoredTeleoperator(self.farm, self.journal, STEP_S, self.now_s, prompt=True)
        self.agents = {duty.account: duty for duty in [*self.duties.all, self.office]}

    def post(self, sender, mail):
        queue = deque((sender, *item) for item in mail)
        while queue:
            sender, to, message = queue.popleft()
            self.sent.append(message)
            if to in self.agents and not isinstance(message, self.lost):
                answers = self.agents[to].handle(sender, decode(encode(message)), self.now_s)
                queue += ((to, *item) for item in answers)

    def run(self, steps=1, until=lambda: False):
        for _ in range(steps):
            advance(self.plant.units, self.plant.environment, self.now_s, STEP_S)
            self.now_s += STEP_S
            self.duties.operator.protect(self.now_s)
            for account, duty in self.agents.items():
                self.post(account, duty.tick(self.now_s))
            if until():
                return True
        return False

    def ask(self, step, person="day-shift", **more):
        self.post(person, [("teleoperator", Ask(battery="bank", step=step, **more))])
        return next(m for m in reversed(self.sent) if isinstance(m, Done | Denied))

    def record(self, kind, *values, ago_s=0.0, **more):
        store_service(self.farm, "bank", Service(self.now_s - ago_s, kind, *values, **more))
        self.run()

    def withdraw(self, number):
        withdraw(self.farm, "bank", number)
        self.run(2)

    def begin(self):
        assert self.run(500, lambda: not self.testing.obstacle)
        assert isinstance(self.ask("start"), Done)
        assert self.run(200, lambda: self.testing.phase == "running")

    def beliefs(self, name):
        """The coordinator's, and the guard's."""
        records = (
            self.duties.coordinators[0].supervisors["bank"].record,
            self.duties.guards[0].record,
        )
        return [float(record["estimator"]["estimate"][name]) for record in records]

    @property
    def latest(self):
        return self.office.core.wards["bank"].latest

    @property
    def testing(self):
        return self.latest.testing

    def audit(self, kind=Kind.EVIDENCE):
        return [(e.event.by, e.event.text) for e in self.journal.entries(kinds=[kind])]


@pytest.fixture
def site(tmp_path, request):
    with ExitStack() as files:
        made = Site(tmp_path, files, getattr(request, "param", ("first",)))
        made.run(2)
        yield made


@pytest.mark.parametrize("site", [("first", "second")], indirect=True)
def test_a_test_is_audited_recorded_and_believed_and_raises_no_alarm(site):
    site.begin()
    assert site.run(700, lambda: site.testing.phase == "recovering")
    site.restart()
    site.run(96)
    ((_, result, _),) = entries(site.farm, "bank")
    assert result.by == "day-shift"
    assert result.soh == pytest.approx(1.0, abs=result.soh_sd)
    assert site.beliefs("soh") == pytest.approx([result.soh] * 2, abs=result.soh_sd)
    told = [text.split(".")[0].split(":")[0].split()[-1] for _, text in site.audit()]
    assert told == ["test", "approved", "started", "done"]
    assert site.audit(Kind.RAISED) == []
    assert site.testing.reason == ""
    events = [entry.event for entry in site.journal.entries()]
    assert [event.headline for event in events if event.headline] == ["capacity test done"]


def test_a_restart_ends_it_and_says_so_once(site):
    site.begin()
    for _ in range(2):
        site.restart()
        site.run(2)
    assert site.latest.charging.voltage_v > 13
    assert [text for _, text in site.audit()][3:] == [
        "Capacity test aborted after 0 Ah: the zone was restarted."
    ]


def test_a_person_stops_it_and_the_charge_returns(site):
    site.begin()
    site.run(2)
    assert site.latest.charging.voltage_v < 12
    assert "already" in site.ask("start").text
    site.ask("stop", "night-shift")
    site.run()
    assert site.latest.charging.voltage_v > 13
    assert site.audit()[-1] == ("night-shift", "Capacity test stopped.")
    assert entries(site.farm, "bank") == []


@pytest.mark.parametrize(
    ("step", "more", "cause"),
    [
        ("start", {}, "sun to spare"),
        ("full", {"person": "visitor"}, "viewer"),
        ("density", {}, "not from 1 to 1.4 kg/L"),
        ("density", {"density_kg_l": 12.6}, "not from 1 to 1.4 kg/L"),
        ("density", {"density_kg_l": 1.2, "electrolyte_c": 77}, "not from -30 to 60"),
    ],
)
def test_what_cannot_be_is_denied(site, step, more, cause):
    reply = site.ask(step, **more)
    assert isinstance(reply, Denied)
    assert cause in reply.text
    assert site.audit() == []


def test_an_errand_is_repeated_is_done_once_and_is_not_done_late(site):
    site.lost = Errand
    site.ask("full")
    errand = next(m for m in site.sent if isinstance(m, Errand))
    site.lost = ()
    site.run(2)
    site.post("teleoperator", [("north.first", errand)])
    site.lost = Errand
    site.ask("density", density_kg_l=1.2)
    late = next(m for m in reversed(site.sent) if isinstance(m, Errand))
    site.run(14)
    site.lost = ()
    site.post("teleoperator", [("north.first", late)])
    site.run()
    assert [entry.service.kind for entry in entries(site.farm, "bank")] == ["full"]
    assert [text for _, text in site.audit()][1::2] == [
        "Recorded: it was full.",
        "The zone has not confirmed what it was asked.",
    ]


def test_a_hydrometer_and_a_full_charge_reach_both_estimators_and_can_be_undone(site):
    assert site.run(96, lambda: site.latest.measured.current_a < -0.5)
    site.run(8)
    before = site.beliefs("soc")
    site.ask("density", density_kg_l=1150, electrolyte_c=20)
    site.run()
    assert max(site.beliefs("soc")) < min(before) - 0.1
    site.withdraw(1)
    assert site.beliefs("soc") == pytest.approx(before, abs=0.05)
    site.record(ServiceKind.DENSITY, density_kg_l=1.15, ago_s=3600)
    assert site.beliefs("soc") == pytest.approx(before, abs=0.06)
    site.record(ServiceKind.DENSITY, density_kg_l=1.15)
    site.ask("full")
    site.run()
    assert min(site.beliefs("soc")) > 0.96


def test_warm_acid_reads_low():
    reading = Service(0, ServiceKind.DENSITY, density_kg_l=1.25, electrolyte_c=35)
    assert reading.density_at_25_c == pytest.approx(1.257)


def test_a_withdrawn_test_is_undone_and_a_later_one_stands(site):
    site.record(ServiceKind.TESTED, 0.95)
    site.run(4)
    good_p50 = site.latest.forecast.p50
    site.record(ServiceKind.TESTED, 0.5)
    assert site.beliefs("soh") == pytest.approx([0.5, 0.5], abs=0.03)
    assert site.latest.forecast.p50 < good_p50 / 5
    site.restart()
    site.withdraw(2)
    assert site.beliefs("soh") == pytest.approx([0.95, 0.95], abs=0.02)
    assert site.latest.forecast.p50 == pytest.approx(good_p50, rel=0.05)
    site.record(ServiceKind.TESTED, 0.85)
    site.withdraw(1)
    assert site.beliefs("soh") == pytest.approx([0.85, 0.85], abs=0.02)
    assert [service.soh for service in site.history.service_book.services("bank")] == [0.85]


def test_a_withdrawn_replacement_gives_the_old_battery_back(site):
    site.record(ServiceKind.TESTED, 0.9)
    site.record(ServiceKind.FAILED)
    site.run(2)
    book = site.history.service_book
    assert (site.latest.estimate.soh, len(book.summaries()["bank"])) == (None, 2)
    site.withdraw(2)
    assert site.beliefs("soh") == pytest.approx([0.9, 0.9], abs=0.02)
    assert len(book.summaries()["bank"]) == 1
    assert entries(site.farm, "bank")[1].withdrawn_s == pytest.approx(time.time(), abs=600)


def test_a_withdrawn_replacement_dates_no_installation(site):
    books = site.duties.coordinators[0].supervisors["bank"].record["ledger"]["books"]
    first_s = site.now_s - 900 * 86400
    site.record(ServiceKind.REPLACED, ago_s=900 * 86400)
    site.record(ServiceKind.REPLACED, ago_s=100 * 86400)
    site.withdraw(2)
    assert books["replaced_s"] == first_s
    site.withdraw(1)
    assert math.isnan(books["replaced_s"])


def test_release_0_1_is_sent_nothing_that_it_cannot_read(site):
    site.ask("full")
    site.sent.clear()
    site.run()
    site.post("visitor", [("teleoperator", Watch()), ("teleoperator", AuditQuery())])
    sent = [json.loads(encode(message)) for message in site.sent]
    assert {"parcel", "update", "audit"} <= {message["type"] for message in sent}
    assert all(accepted_by_0_1(m) for m in sent if m["type"] not in ("reading", "snapshot"))
    old = site.latest.model_copy(update={"testing": None})
    site.post("north.first", [("teleoperator", old)])
    assert "older release" in site.ask("full").text
