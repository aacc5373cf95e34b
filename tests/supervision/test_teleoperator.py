import pytest

from sunwarden.ontology.assessment import Charging
from sunwarden.ontology.commands import Failure, Receipt, Refusal, Withheld
from sunwarden.ontology.events import alarms_of
from sunwarden.ontology.messages import MessageError
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.requests import Decide
from tests.farms import assessment, finding, zone
from tests.supervision.office import Office

HOT = finding("disconnect-charger", evidence={"temperature_c": 51.0})
SHORTED = finding(code="cell-failure", rule="short", proposal="disconnect-charger")
APPROVAL = {"actions": {"disconnect-charger": "approval"}}
WAIT = {"actions": {"disconnect-charger": "wait"}, "wait_minutes": 10}
TWO = ("first", "second")


def decide(office, approve):
    return office.act(Decide(battery="bank", recommendation=office.pending().id, approve=approve))


def hold(office, active):
    holds = [Hold(relay="charger-cutoff", active=active, reason="A net says so.")]
    guarding = Guarding(battery="bank", time=office.now_s, holds=holds)
    office.teleoperator.handle("north.operator", guarding, office.now_s)
    office.wait(0)


def test_an_automatic_action_is_recommended_approved_commanded_and_read_back():
    office = Office()
    office.report(HOT)
    assert office.kinds == ["alarm-raised", "recommended", "approved", "relay-switched"]
    done = office.events[-1].recommendation
    assert (done.rule, done.evidence, done.decided_by) == ("too-hot", HOT.evidence, "policy")
    assert [(c.relay, c.active) for c in office.commands] == [("charger-cutoff", True)]


def test_the_relay_is_reconnected_when_the_rule_clears():
    office = Office()
    office.report(HOT)
    office.wait(600)
    office.report()
    assert [command.active for command in office.commands] == [True, False]
    assert not office.ward.alarms.open


def test_a_latching_rule_is_not_reconnected_until_a_rule_asks():
    office = Office()
    office.report(finding("disconnect-charger", latch=True))
    office.report()
    assert [command.active for command in office.commands] == [True]
    office.report(finding("reconnect", code="cooled"))
    assert [command.active for command in office.commands] == [True, False]


def test_an_action_that_needs_approval_waits_for_a_person():
    office = Office(**APPROVAL)
    office.report(HOT)
    office.wait(3600)
    assert not office.commands
    decide(office, True)
    assert len(office.commands) == 1
    assert office.events[-1].recommendation.decided_by == "day-shift"


@pytest.mark.parametrize(("policy", "unasked"), [({}, []), ({"proposals": "automatic"}, [True])])
def test_a_proposal_waits_for_a_person_unless_the_owner_says_otherwise(policy, unasked):
    office = Office(**policy)
    office.report(SHORTED)
    office.wait(600)
    assert "recommended" in office.kinds
    assert [command.active for command in office.commands] == unasked


def test_an_unanswered_proposal_is_not_made_again():
    office = Office(expiry_minutes=5)
    office.report(SHORTED)
    office.wait(1200)
    assert office.kinds.count("recommended") == 1


def test_an_approved_proposal_is_undone_unasked():
    office = Office()
    office.report(SHORTED)
    decide(office, True)
    office.report()
    assert [command.active for command in office.commands] == [True, False]


@pytest.mark.parametrize("rejected", [False, True])
def test_a_proposal_neither_holds_up_an_action_nor_prolongs_it(rejected):
    office = Office()
    office.report(SHORTED)
    if rejected:
        decide(office, False)
    office.report(SHORTED, HOT)
    assert [command.active for command in office.commands] == [True]
    office.report(SHORTED)
    office.wait(600)
    assert [command.active for command in office.commands] == [True, False]


def test_a_wait_ends_on_time_and_not_before():
    office = Office(**WAIT)
    office.report(HOT)
    office.wait(599)
    assert not office.commands
    office.wait(1)
    assert len(office.commands) == 1


def test_a_rejection_holds_for_the_episode_but_not_for_the_next():
    office = Office(**WAIT)
    office.report(HOT)
    decide(office, False)
    office.wait(86400)
    assert not office.commands
    office.report()
    office.report(HOT)
    assert office.kinds.count("recommended") == 2


def test_an_unanswered_recommendation_expires_and_is_not_repeated_at_once():
    office = Office(**APPROVAL, expiry_minutes=30, repeat_minutes=[])
    office.report(HOT)
    office.wait(1799)
    assert office.pending()
    office.wait(1790)
    assert office.kinds[-1] == "expired"
    office.wait(20)
    assert office.kinds[-1] == "recommended"
    assert not office.commands


def test_a_recommendation_that_is_no_longer_needed_is_withdrawn():
    office = Office(**WAIT)
    office.report(HOT)
    office.report()
    office.wait(3600)
    assert "withdrawn" in office.kinds
    assert not office.commands


@pytest.mark.parametrize(
    ("arbitration", "by", "disconnects"),
    [("safest", "third", True), ("majority", "first", False), ("first", "first", True)],
)
def test_coordinators_that_disagree_are_judged_by_the_policy(arbitration, by, disconnects):
    office = Office(coordinators=(*TWO, "third"), arbitration=arbitration)
    office.report(HOT, by=by)
    assert bool(office.commands) == disconnects
    assert "over-temperature" in office.ward.alarms.open


def test_a_recommendation_shows_both_views():
    office = Office(coordinators=TWO, **APPROVAL)
    office.report(HOT, by="second")
    assert office.pending().views == {
        "north.first": "sees no need",
        "north.second": "disconnect the charger: It is hot.",
    }


def test_an_unconfirmed_command_is_repeated_under_one_id_and_then_fails():
    office = Office()
    office.obeys = False
    office.report(HOT)
    office.wait(59)
    assert len(office.commands) > 3
    assert len({command.id for command in office.commands}) == 1
    assert "command-failed" not in office.ward.alarms.open
    office.wait(1)
    assert "no device confirmed it" in office.ward.alarms.open["command-failed"].message


def test_a_relay_that_does_not_move_is_an_alarm_until_a_later_try_works():
    office = Office()
    office.obeys = False
    office.report(HOT)
    office.answer("north.operator", office.commands[0], False, Failure, "the relay did not move")
    office.obeys = True
    office.wait(590)
    assert "command-failed" in office.ward.alarms.open
    office.wait(10)
    assert "command-failed" not in office.ward.alarms.open
    assert office.ward.switches["charger-cutoff"].state.active


def test_a_refused_repeat_counts_as_done_if_the_relay_reads_back_right():
    office = Office()
    office.obeys = False
    office.report(HOT)
    office.answer("north.operator", office.commands[0], True, Refusal, "the command is a replay")
    office.wait(0)
    assert office.kinds[-1] == "relay-switched"


def test_with_writes_off_the_audit_trail_says_once_what_would_have_been_done():
    office = Office(repeat_minutes=[])
    office.obeys = False
    office.report(HOT)
    office.answer("north.operator", office.commands[0], False, Withheld)
    office.wait(86400)
    assert office.events[-1].text.endswith("otherwise Sunwarden would: disconnect the charger.")
    assert (len(office.commands), list(office.ward.alarms.open)) == (1, ["over-temperature"])


@pytest.mark.parametrize(("back_s", "earlier_s"), [(59, 0), (60, 60), (3600, 3600)])
def test_no_command_is_dated_just_before_the_last_when_the_clock_is_set_back(back_s, earlier_s):
    office = Office()
    office.report(HOT)
    office.wait(-back_s)
    office.report()
    first, second = office.commands
    assert (second.active, first.issued - second.issued) == (False, earlier_s)


def test_after_the_clock_is_set_back_a_command_is_still_repeated_and_fails_in_time():
    office = Office()
    office.obeys = False
    office.report(HOT)
    office.wait(-86400)
    office.wait(60)
    assert len(office.commands) > 2
    assert "command-failed" in office.ward.alarms.open
    office.obeys = True
    office.wait(-86400)
    assert office.ward.switches["charger-cutoff"].state.active


def test_after_the_clock_is_set_back_a_wait_starts_again():
    office = Office(**WAIT)
    office.report(HOT)
    office.wait(-86400)
    office.wait(599)
    assert not office.commands
    office.wait(1)
    assert len(office.commands) == 1


def test_after_the_clock_is_set_back_a_relay_moved_by_hand_is_still_noticed():
    office = Office()
    office.report(HOT)
    office.wait(-86400)
    switch = office.ward.switches["charger-cutoff"]
    switch.report(False, office.now_s)
    assert not switch.state.active


def test_a_short_silence_is_ridden_through_and_a_long_one_is_one_alarm():
    office = Office()
    office.fall_silent()
    office.wait(60)
    assert not office.events
    office.wait(600)
    assert [(e.alarm.code, e.alarm.severity) for e in office.events] == [("stale-data", "critical")]
    office.report()
    assert office.kinds == ["alarm-raised", "alarm-cleared"]


def test_a_silent_zone_keeps_its_alarms_and_its_relays():
    office = Office()
    office.report(HOT)
    office.fall_silent()
    office.wait(3600)
    assert office.ward.alarms.open.keys() == {"over-temperature", "stale-data"}
    assert len(office.commands) == 1


def test_one_silent_coordinator_of_two_is_a_warning_and_the_other_leads():
    office = Office(coordinators=TWO)
    office.fall_silent("first")
    office.wait(120)
    assert office.ward.alarms.open["stale-data"].severity == "warning"
    assert (office.ward.leader, office.ward.latest.time) == ("north.second", office.now_s)


def test_rules_that_share_a_code_make_one_alarm_that_escalates():
    office = Office()
    mild = finding(severity="warning", rule="warm")
    office.report(mild)
    office.report(mild, finding())
    office.report(mild)
    assert office.kinds == ["alarm-raised", "alarm-escalated", "alarm-changed"]
    assert office.ward.alarms.open["over-temperature"].rule == "warm"
    assert [alarm.severity for alarm in alarms_of(office.events)] == ["critical"]
    office.report()
    assert office.events[-1].alarm.severity == "critical"


def test_energy_is_redirected_to_the_emptiest_battery_that_can_take_it():
    office = Office(zone(batteries=("bank", "fuller", "emptier", "emptiest-but-cold")))
    for battery, soc, current_a in (
        ("fuller", 0.8, 9),
        ("emptier", 0.5, 9),
        ("emptiest-but-cold", 0.2, 0),
    ):
        charging = Charging(
            stage="bulk", limit="supply", voltage_v=14.4, current_a=current_a, load_on=True
        )
        report = assessment(office.now_s, battery=battery, soc=soc, charging=charging)
        office.teleoperator.handle("north.first", report, office.now_s)
    office.report(finding("redirect"))
    assert [(c.relay, c.target) for c in office.commands] == [("redirect", "emptier")]


def test_a_lone_battery_redirects_nothing():
    office = Office()
    office.report(finding("redirect"))
    assert office.kinds == ["alarm-raised"]


def test_nothing_is_reconnected_while_a_net_holds_the_relay():
    office = Office()
    office.report(HOT)
    hold(office, True)
    office.report()
    assert [command.active for command in office.commands] == [True]
    hold(office, False)
    assert [command.active for command in office.commands] == [True, False]
    assert [kind for kind in office.kinds if kind in ("relay-held", "relay-released")] == [
        "relay-held",
        "relay-released",
    ]


@pytest.mark.parametrize("sender", ["south.first", "north.operator", "day-shift", "stranger"])
def test_only_a_zones_own_coordinators_report_for_its_batteries(sender):
    office = Office(zone(), zone("south", ["other"]))
    with pytest.raises(MessageError, match="not entitled"):
        office.teleoperator.handle(sender, assessment(office.now_s, HOT), office.now_s)
    with pytest.raises(MessageError, match="not entitled"):
        office.teleoperator.recall(sender, assessment(office.now_s, HOT), office.now_s)


def test_another_zones_operator_cannot_confirm_a_command():
    office = Office(zone(), zone("south", ["other"]))
    office.obeys = False
    office.report(HOT)
    with pytest.raises(MessageError, match="not entitled"):
        office.answer("south.operator", office.commands[0], True, Receipt)
