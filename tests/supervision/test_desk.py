import pytest

from sunwarden.ontology.messages import encode
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.requests import Acknowledge, Decide, Denied, Done, Order, Shelve, Watch
from tests.farms import assessment, finding, zone
from tests.supervision.office import Office

HOT = finding("disconnect-charger")


@pytest.fixture
def office():
    office = Office(actions={"disconnect-charger": "approval"})
    office.report(HOT)
    return office


def alarm_of(office):
    return office.ward.alarms.open["over-temperature"]


def order(office, active=True, relay="load-cutoff", **more):
    keys = {"turn": office.ward.switches[relay].state.count, "expires": office.now_s + 30} | more
    return Order(battery="bank", relay=relay, active=active, **keys)


def test_two_people_approving_at_once_make_one_command(office):
    act = Decide(battery="bank", recommendation=office.pending().id, approve=True)
    replies = [
        office.desk.act(person, act, office.now_s) for person in ("day-shift", "night-shift")
    ]
    office.wait(0)
    assert [type(reply) for reply in replies] == [Done, Denied]
    assert replies[1].text == "It was already approved by day-shift."
    assert len(office.commands) == 1


def test_two_people_ordering_at_once_make_one_command_and_a_replay_makes_none(office):
    act = order(office)
    assert isinstance(office.act(act), Done)
    assert isinstance(office.act(act, by="night-shift"), Denied)
    assert [(c.relay, c.manual) for c in office.commands] == [("load-cutoff", True)]


def test_an_order_that_comes_too_late_is_refused(office):
    assert "too long" in office.act(order(office, expires=office.now_s)).text
    assert not office.commands


def test_what_a_person_opened_only_a_person_closes(office):
    office.act(order(office))
    office.report()
    office.wait(3600)
    assert [command.active for command in office.commands] == [True]
    office.act(order(office, False))
    assert [command.active for command in office.commands] == [True, False]


def test_an_array_is_redirected_only_within_its_zone():
    office = Office(zone(batteries=("bank", "near")), zone("south", ["far"]))
    assert isinstance(office.act(order(office, relay="redirect", target="far")), Denied)
    assert isinstance(office.act(order(office, relay="redirect", target="near")), Done)


@pytest.mark.parametrize(
    ("wired", "allowed"), [({}, ["near", "lithium"]), ({"redirect_to": "lithium"}, ["lithium"])]
)
def test_an_array_goes_only_to_a_bank_of_its_voltage_that_its_relay_feeds(wired, allowed):
    north = zone(batteries=("bank", "high", "near", "lithium"))
    north["batteries"][1]["volts"] = 48
    north["batteries"][3] |= {"volts": 12.8, "chemistry": "lifepo4"}
    north["devices"][1]["settings"] = wired
    office = Office(north)
    assert "same voltage" in office.act(order(office, relay="redirect", target="high")).text
    assert list(office.ward.view.redirect_targets) == allowed
    charging = {"stage": "bulk", "limit": "supply", "voltage_v": 14, "current_a": 9, "load_on": 1}
    for battery, soc in (("high", 0.1), ("near", 0.5), ("lithium", 0.6)):
        report = assessment(office.now_s, battery=battery, soc=soc, charging=charging)
        office.teleoperator.handle("north.first", report, office.now_s)
    office.report(finding("redirect"))
    assert [command.target for command in office.commands] == allowed[:1]


@pytest.mark.parametrize(("latched", "reply"), [(False, Denied), (True, Done)])
def test_a_net_outranks_a_person_who_may_only_reset_its_latch(office, latched, reply):
    hold = Hold(relay="load-cutoff", active=True, reason="Too low.", latched=latched)
    office.ward.hear_guard(Guarding(battery="bank", time=office.now_s, holds=[hold]))
    shown = next(view for view in office.ward.view.relays if view.relay == "load-cutoff")
    assert (shown.active, shown.held, shown.reason) == (True, True, "Too low.")
    assert isinstance(office.act(order(office, False)), reply)


def test_a_viewer_changes_nothing(office):
    before = list(office.events)
    for act in (
        Decide(battery="bank", recommendation=office.pending().id, approve=True),
        Acknowledge(battery="bank", alarm=alarm_of(office).id),
        Shelve(battery="bank", alarm=alarm_of(office).id, minutes=5),
        order(office),
    ):
        assert "viewer" in office.act(act, by="visitor").text
    assert office.events == before


def test_an_acknowledgement_names_the_first_person_and_lapses_if_the_alarm_worsens(office):
    act = Acknowledge(battery="bank", alarm=alarm_of(office).id)
    office.act(act)
    office.act(act, by="night-shift")
    assert alarm_of(office).acknowledged_by == "day-shift"
    office.report(HOT, finding("disconnect-battery"))
    assert alarm_of(office).acknowledged_by is None


def test_a_shelved_alarm_comes_back_on_time(office):
    office.act(Shelve(battery="bank", alarm=alarm_of(office).id, minutes=30))
    office.wait(1799)
    assert alarm_of(office).shelved_until is not None
    office.wait(1)
    assert office.kinds[-1] == "alarm-unshelved"


def test_an_alarm_that_has_cleared_cannot_be_acknowledged(office):
    act = Acknowledge(battery="bank", alarm=alarm_of(office).id)
    office.report()
    assert office.act(act).text == "That alarm is no longer open."


def test_a_watch_gets_only_what_has_changed_unless_the_teleoperator_has_restarted():
    office = Office(zone(batteries=("bank", "other")))
    first = office.desk.update("visitor", Watch(), office.now_s, 0)
    assert {view.battery for view in first.batteries} == {"bank", "other"}
    office.wait(10)
    for epoch, expected in ((first.epoch, {"bank"}), ("an earlier one", {"bank", "other"})):
        watch = Watch(epoch=epoch, revision=first.revision)
        update = office.desk.update("visitor", watch, office.now_s, 0)
        assert {view.battery for view in update.batteries} == expected


def test_a_large_farm_comes_in_pages_that_fit_a_message():
    names = ["bank", *(f"b{number}" for number in range(200))]
    office = Office(zone(batteries=names))
    for name in names:
        office.teleoperator.handle(
            "north.first", assessment(office.now_s, HOT, battery=name), office.now_s
        )
    office.wait(0)
    seen, watch, more = [], Watch(), True
    while more:
        update = office.desk.update("visitor", watch, office.now_s, 0)
        encode(update)
        seen += [view.battery for view in update.batteries]
        watch, more = Watch(epoch=update.epoch, revision=update.revision), update.more
    assert sorted(seen) == sorted(names)
