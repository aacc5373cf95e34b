"""Nothing that needs a person is said only once, hidden, or taken back without evidence."""

import pytest

from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.ontology.events import Kind
from sunwarden.ontology.requests import Acknowledge, AuditQuery, Decide, Order, Shelve
from sunwarden.store.journal import Journal
from tests.farms import START_S, assessment, farm, finding
from tests.supervision.office import Office

DAY_S = 86400
FLAT = finding("disconnect-load", "deep-discharge", rule="flat", message="It is flat.")
DEAD_SENSOR = finding(code="stale-data", severity="warning", rule="mute", message="No sensor.")


def repeats_min(office, code="over-temperature"):
    events = (e for e in office.events if e.kind == "alarm-repeated" and e.alarm.code == code)
    return [(event.time - START_S) / 60 for event in events]


def answer(office, act=Acknowledge, code="over-temperature", **more):
    office.act(act(battery="bank", alarm=office.ward.alarms.open[code].id, **more))


def test_an_unanswered_critical_alarm_is_repeated_soon_then_daily_until_it_is_acknowledged():
    office = Office()
    office.report(finding(), finding(code="mild", severity="warning"))
    office.leap(3 * DAY_S)
    assert repeats_min(office) == [15, 135, 1575, 3015]
    assert office.events[-1].text.startswith("Still unanswered after ")
    answer(office)
    office.leap(3 * DAY_S)
    assert office.kinds.count("alarm-repeated") == 4


@pytest.mark.parametrize("found", [finding(latch=True), finding(code="left-open")])
def test_a_latch_is_announced_daily_when_acknowledged_but_not_while_shelved(found):
    office = Office(repeat_minutes=[])
    office.report(found)
    answer(office, code=found.code)
    office.leap(2 * DAY_S)
    answer(office, Shelve, found.code, minutes=3 * 1440)
    office.leap(4 * DAY_S)
    assert repeats_min(office, found.code) == [1440, 2880, 8640]


def test_repeats_keep_their_pace_through_a_restart_and_steps_of_the_clock():
    office = Office()
    office.report(finding())
    office.leap(3600)
    office.restart()
    office.leap(2 * 3600)
    assert repeats_min(office) == [15, 135]
    office.now_s += 400 * DAY_S
    office.wait(60)
    assert len(repeats_min(office)) == 3
    office.wait(-4000 * DAY_S)
    office.leap(DAY_S)
    assert len(repeats_min(office)) == 4


def left_open(office):
    return office.ward.alarms.open.get("left-open")


def test_a_latching_rule_that_has_cleared_is_an_alarm_until_the_relay_reads_back_closed():
    office = Office()
    office.report(FLAT.model_copy(update={"latch": True}))
    office.leap(3600)
    assert not left_open(office)
    office.report()
    office.restart()
    assert left_open(office).severity == "critical"
    assert left_open(office).message == (
        "The load has been disconnected since 2025-06-15 15:06 UTC. "
        "The rule 'flat' did that and later stopped asking, but it latches."
    )
    for office.obeys in (False, True):
        turn, expires = office.ward.switches["load-cutoff"].state.count, office.now_s + 9
        office.act(
            Order(battery="bank", relay="load-cutoff", active=False, turn=turn, expires=expires)
        )
        office.wait(70)
        assert bool(left_open(office)) != office.obeys


def test_a_reconnection_that_waits_expires_or_is_rejected_is_one_alarm():
    office = Office(actions={"reconnect": "approval"}, repeat_minutes=[])
    office.report(FLAT)
    office.report()
    office.leap(DAY_S + 60)
    assert "expired" in office.kinds
    assert "nobody has approved" in left_open(office).message
    pending = office.pending("load-cutoff").id
    office.act(Decide(battery="bank", recommendation=pending, approve=False))
    assert "a person rejected" in left_open(office).message
    told = [e.kind for e in office.events if e.alarm and e.alarm.code == "left-open"]
    assert told == ["alarm-raised", "alarm-repeated", "alarm-changed"]


@pytest.mark.parametrize("mode", ["automatic", "wait"])
def test_a_relay_that_will_close_by_itself_is_no_alarm_unless_that_fails(mode):
    office = Office(actions={"reconnect": mode})
    for office_obeys in (True, False):
        office.report(FLAT)
        office.obeys = office_obeys
        office.report()
        office.wait(700)
        assert any(e.alarm and e.alarm.code == "left-open" for e in office.events) != office_obeys


def test_a_zone_that_dies_with_a_relay_open_is_announced_daily():
    office = Office(repeat_minutes=[])
    office.report(FLAT)
    office.fall_silent()
    office.wait(70)
    office.leap(DAY_S)
    assert office.events[-1].kind == "alarm-repeated"
    assert office.events[-1].text.endswith("last heard with its load-cutoff active.")


def test_with_a_sensor_dead_each_death_of_the_zone_is_told():
    office = Office()
    office.report(DEAD_SENSOR)
    for _ in range(2):
        answer(office, Shelve, "stale-data", minutes=1440)
        office.fall_silent()
        office.wait(70)
        told = office.events[-1]
        assert (told.kind, told.alarm.shelved_until) == ("alarm-escalated", None)
        assert "Zone north" in told.text
        office.report(DEAD_SENSOR)
        assert office.ward.alarms.open["stale-data"].message == "No sensor."


def test_another_trouble_of_an_open_code_is_told_once_however_it_flickers():
    office = Office(coordinators=("first", "second"))
    office.report(DEAD_SENSOR)
    answer(office, code="stale-data")
    office.report(DEAD_SENSOR, by="second")
    for count in (1, 2, 3):
        other = DEAD_SENSOR.model_copy(update={"message": f"{count} chargers are away."})
        office.report(DEAD_SENSOR)
        office.report(DEAD_SENSOR, other)
    assert office.kinds == ["alarm-raised", "alarm-acknowledged", "alarm-joined"]
    alarm = office.ward.alarms.open["stale-data"]
    assert (alarm.acknowledged_by, alarm.also) == (None, ("3 chargers are away.",))


def test_a_trouble_whose_words_alternate_is_told_once_in_each():
    office = Office()
    for message in ["It timed out.", "It hung up."] * 5:
        office.report(finding(message=message))
    assert office.kinds == ["alarm-raised", "alarm-changed"]


@pytest.mark.parametrize("without", [None, {"episodes", "openings", "silent"}])
def test_a_restart_does_not_clear_the_alarm_of_a_zone_that_is_still_dead(without):
    office = Office()
    office.fall_silent()
    office.wait(70)
    office.restart(without)
    office.wait(300)
    assert office.kinds == ["alarm-raised"]
    office.report()
    assert office.kinds == ["alarm-raised", "alarm-cleared"]


def test_only_an_asker_who_names_a_later_kind_of_event_is_sent_it(tmp_path):
    with Journal(tmp_path / "journal.sqlite", writable=True) as journal:
        stored = StoredTeleoperator(farm(), journal, 3600, START_S, prompt=True)
        stored.handle("north.first", assessment(START_S, finding()), START_S)
        stored.tick(START_S + 900)
        for query, count in ((AuditQuery(), 1), (AuditQuery(kinds=list(Kind)), 2)):
            ((_, audit),) = stored.handle("visitor", query, START_S + 900)
            assert len(audit.entries) == count
