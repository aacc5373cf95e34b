"""Routine control, through every duty of a farm, with messages passed by hand."""

import json

import pytest

from sunwarden.agents.lockstep import Lockstep
from sunwarden.base.errors import InputError
from sunwarden.control.controller import PAPER_FUZZY, load_fuzzy
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.requests import Order
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from sunwarden.supervision.desk import Desk
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.teleoperator import Teleoperator
from tests.farms import PEOPLE
from tests.farms import farm as farm_of
from tests.promises.test_peers import accepted_by_0_1
from tests.simulator.rig import CONTROLLER

STEP_S, HOUR_S = 900.0, 3600.0
SHED, REDIRECT, ENGINE = "optional-load-cutoff", "redirect", "generation"
HOLDERS = {SHED: "poor", REDIRECT: "rich", ENGINE: "lodge"}


def yard(relays=tuple(HOLDERS), *, poor_volts=12, device=None, **tables):
    """Each of these relays is on a bank that has a use for it within days."""
    names = [HOLDERS[relay] for relay in relays]
    names += ["poor"] * (REDIRECT in relays and SHED not in relays)
    panels = {"rich": (600, 200), "poor": (60, 250), "lodge": (40, 400)}
    more = {"rich": [REDIRECT], "poor": [SHED] * (SHED in relays), "lodge": [ENGINE]}
    volts = {"rich": 12, "poor": poor_volts, "lodge": 48}
    nameplate = {"chemistry": "flooded", "simulated": {"enclosure": "indoor"}}
    zone = {
        "name": "yard",
        "batteries": [
            nameplate | {"id": b, "volts": volts[b], "capacity_ah": 1800 / volts[b]} for b in names
        ],
        "arrays": [{"battery": b, "peak_w": panels[b][0]} for b in names],
        "loads": [{"battery": b, "daily_wh": panels[b][1]} for b in names]
        + [{"battery": "poor", "daily_wh": 200, "priority": "optional"}] * ("poor" in names),
        "generators": [{"battery": "lodge", "power_w": 400}] * ("lodge" in names),
        "devices": [
            CONTROLLER
            | {"id": b, "battery": b, "controls": CONTROLLER["controls"] + more[b]}
            | (device or {})
            for b in names
        ],
    }
    return farm_of(zone, site={"start": "2025-04-01"}, **tables)


class Swarm:
    """A lockstep run with no server. Whoever is `lost` neither hears nor speaks."""

    def __init__(self, farm):
        self.plant = Scenario(farm).new_plant()
        self.teleoperator = Teleoperator(farm, STEP_S, self.plant.start_s)
        self.desk = Desk(farm, self.teleoperator, "epoch")
        self.lockstep = Lockstep(farm, self.plant, STEP_S, self.teleoperator)
        self.duties = {duty.account: duty for duty in self.lockstep.duties}
        self.lost, self.sent, self.events = set(), [], []

    def is_on(self, relay):
        return bool(self.plant.unit_of(HOLDERS[relay]).relays[relay.replace("-", "_")])

    def step(self):
        self.lockstep.zones[0].operator.protect(self.lockstep.now_s())
        self._tick(Role.SENSOR_DEVICE)
        self._tick(Role.OPERATOR)
        while self._tick(Role.TELEOPERATOR):
            self._tick(Role.OPERATOR)
        self.events += self.teleoperator.take_events()
        self.lockstep.advance()

    def until(self, condition, hours):
        for _ in range(round(hours * HOUR_S / STEP_S)):
            self.step()
            if condition():
                return True
        return False

    def order(self, relay, active):
        battery, now_s = HOLDERS[relay], self.lockstep.now_s()
        turn = self.teleoperator.wards[battery].switches[relay].state.count
        order = Order(battery=battery, relay=relay, active=active, turn=turn, expires=now_s + 60)
        assert self.desk.act(PEOPLE[0]["name"], order, now_s).type == "done"
        self.step()

    def _tick(self, role):
        duties = [d for d in self.duties.values() if d.role is role and d.account not in self.lost]
        mails = [(duty.account, duty.tick(self.lockstep.now_s())) for duty in duties]
        for sender, mail in mails:
            self._post(sender, mail)
        return any(mail for _, mail in mails)

    def _post(self, sender, mail):
        for account, message in mail:
            self.sent.append(message)
            if account not in self.lost:
                duty = self.duties[account]
                self._post(account, duty.handle(sender, message, self.lockstep.now_s()))


def acting(relay, **keys):
    swarm = Swarm(yard([relay], **keys))
    assert swarm.until(lambda: swarm.is_on(relay), hours=6 * 24)
    assert (relay, True) in switched(swarm)
    return swarm


def switched(run):
    done = (e.recommendation for e in run.events if e.kind == "relay-switched")
    return [(each.relay, each.active) for each in done]


def five_days(farm):
    return simulate(Scenario(farm, days=5, step_s=STEP_S))


@pytest.fixture(scope="module")
def swarm():
    made = Swarm(yard())
    made.until(lambda: False, hours=5 * 24)
    return made


def test_each_measure_is_taken_and_undone_as_an_audited_decision_and_no_alarm(swarm):
    assert set(switched(swarm)) == {(relay, on) for relay in HOLDERS for on in (True, False)}
    assert len(switched(swarm)) <= 2 * 5 * len(HOLDERS)
    made = [e.recommendation for e in swarm.events if e.kind == "recommended"]
    assert all(each.evidence for each in made)
    assert not {each.rule for each in made} & {e.alarm.rule for e in swarm.events if e.alarm}
    assert any(e.kind == "routine" and "reserve" in e.text for e in swarm.events)


def test_the_direct_run_gives_the_swarms_events(swarm):
    direct = five_days(yard()).events
    assert direct == sorted(
        swarm.events, key=lambda e: (e.time, list(HOLDERS.values()).index(e.battery))
    )


def test_release_0_1_can_read_what_a_zone_reports_of_it(swarm):
    reports = [m for m in swarm.sent if m.type in ("assessment", "guarding") and m.routine]
    assert {report.type for report in reports} == {"assessment", "guarding"}
    for report in reports[::20]:
        assert accepted_by_0_1(json.loads(encode(report)))
        assert decode(encode(report)).routine == report.routine


def test_a_zone_that_offers_no_relay_is_sent_nothing_as_one_of_0_1_must_not_be():
    swarm = Swarm(yard([SHED]))
    swarm.lockstep.zones[0].guards[0]._routine = ()
    swarm.until(lambda: False, hours=4 * 24)
    assert "shed-optional" in {f.code for f in swarm.teleoperator.wards["poor"].latest.routine}
    assert not [message for message in swarm.sent if message.type in ("mandate", "command")]


@pytest.mark.parametrize("relay", [SHED, REDIRECT])
@pytest.mark.parametrize("lost", [TELEOPERATOR, "yard.coordinator", "readings", "exit"])
def test_what_was_switched_comes_back_whatever_is_lost(relay, lost):
    swarm = acting(relay)
    if lost == "readings":
        swarm.plant.inject(FaultKind.SHUNT_LOST, HOLDERS[relay], swarm.lockstep.now_s())
    elif lost == "exit":
        swarm.lockstep.zones[0].guards[0].end_routine(swarm.lockstep.now_s())
        assert not swarm.is_on(relay)
        return
    swarm.lost.add(lost)
    assert swarm.until(lambda: not swarm.is_on(relay), hours=2)  # six samples make a silence
    assert not swarm.until(lambda: swarm.is_on(relay), hours=24)
    assert not {"left-open", "command-failed"} & {e.alarm.code for e in swarm.events if e.alarm}


@pytest.mark.parametrize("lost", [TELEOPERATOR, "yard.coordinator"])
def test_the_nets_start_the_engine_when_nobody_plans_it(lost):
    swarm = acting(ENGINE)
    assert swarm.until(lambda: not swarm.is_on(ENGINE), hours=6)
    swarm.lost.add(lost)
    assert swarm.until(lambda: swarm.is_on(ENGINE), hours=5 * 24)
    assert 0.4 < swarm.plant.unit_of("lodge").truth.soc < 0.55


def test_the_planned_run_starts_in_the_dark_and_ends_before_the_tail():
    swarm = acting(ENGINE)
    truth = swarm.plant.unit_of("lodge").truth
    assert truth.pv_w < truth.load_w
    assert swarm.until(lambda: not swarm.is_on(ENGINE), hours=6)
    assert 0.75 < truth.soc < 0.96  # the engine is unloaded a step late


@pytest.mark.parametrize("relay", HOLDERS)
def test_a_person_who_undoes_it_is_not_fought(relay):
    swarm = acting(relay)
    swarm.order(relay, False)
    assert swarm.until(lambda: not swarm.is_on(relay), hours=0.75)
    assert not swarm.until(lambda: swarm.is_on(relay), hours=4)


def test_a_load_that_is_put_back_on_the_equipment_stays_on():
    swarm = acting(SHED)
    swarm.plant.unit_of("poor").relays.optional_load_cutoff = False
    assert not swarm.until(lambda: swarm.is_on(SHED), hours=6)


def test_it_comes_back_although_reconnections_need_approval():
    swarm = acting(REDIRECT, teleoperator={"actions": {"reconnect": "approval"}})
    assert swarm.until(lambda: not swarm.is_on(REDIRECT), hours=12)
    assert switched(swarm) == [(REDIRECT, True), (REDIRECT, False)]


def test_sun_goes_to_no_bank_of_another_voltage():
    assert switched(five_days(yard([REDIRECT], poor_volts=24))) == []


def test_real_devices_take_no_routine_until_their_owner_names_it():
    real = {"driver": "modbus", "allow_writes": True}
    farm = yard(device=real)
    run, [zone] = five_days(farm), farm.file.zones
    assert not [e for e in run.events if e.kind == "routine"]
    assert not {SHED, REDIRECT, ENGINE} & {relay for relay, _ in switched(run)}
    fuzzy = Library(farm).knowledge(zone, zone.coordinators[0], "poor").fuzzy
    assert fuzzy.bases == load_fuzzy(PAPER_FUZZY).bases
    assert (SHED, True) in switched(five_days(yard([SHED], device=real | {"routine": [SHED]})))


@pytest.mark.parametrize(
    ("device", "cause"),
    [
        ({"routine": [ENGINE]}, "generation is not among the device's controls"),
        ({"driver": "modbus", "routine": [REDIRECT]}, "say in settings.redirect_to"),
        ({"driver": "external", "routine": [REDIRECT]}, "could not restore an external"),
    ],
)
def test_a_routine_that_cannot_be_kept_is_refused(device, cause):
    with pytest.raises(InputError, match=cause):
        yard([REDIRECT], device=device)
