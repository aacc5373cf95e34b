"""Whatever the coordinators, the devices and the teleoperator go through, a cut-off ends."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sunwarden.ontology.commands import Command, Withheld
from sunwarden.ontology.reports import Guarding
from sunwarden.supervision.operator import Operator
from tests.farms import START_S, assessment, farm, finding, zone
from tests.supervision.office import Office

HOT = finding("disconnect-charger")
TWO = ("first", "second")


def is_open(office):
    return office.ward.switches["charger-cutoff"].state.active


@pytest.mark.parametrize("for_rules", [["charger-cutoff"], []])
@pytest.mark.parametrize("still_hot", [True, False])
def test_a_relay_that_another_teleoperator_opened_for_a_rule_is_released(for_rules, still_hot):
    office, findings = Office(), [HOT] * still_hot
    office.now_s += 1
    found = assessment(office.now_s, *findings, relays={"charger-cutoff": True})
    office.teleoperator.handle("north.first", found, office.now_s)
    guarding = Guarding(battery="bank", time=office.now_s, for_rules=for_rules)
    office.teleoperator.handle("north.operator", guarding, office.now_s)
    office.report(*findings)
    assert is_open(office) == (still_hot or not for_rules)
    office.report()
    assert is_open(office) == (not for_rules)


def test_a_release_for_want_of_readings_is_not_called_a_clearing():
    office = Office()
    office.report(HOT)
    office.report(finding())
    assert "has lost its readings" in office.events[-1].recommendation.reason
    assert (is_open(office), list(office.ward.alarms.open)) == (False, ["over-temperature"])


STEPS = st.one_of(
    st.tuples(st.just("report"), st.sampled_from(TWO), st.booleans()),
    st.tuples(st.just("silence"), st.sampled_from(TWO)),
    st.tuples(st.just("obeys"), st.booleans()),
    st.tuples(st.just("wait"), st.sampled_from([10, 90, 700])),
    st.tuples(st.just("restart")),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.sampled_from(["safest", "majority", "first"]), st.lists(STEPS, max_size=12))
def test_once_all_agree_the_relay_follows(arbitration, steps):
    office = Office(coordinators=TWO, arbitration=arbitration)
    for step in steps:
        match step:
            case "report", name, hot:
                office.report(*[HOT] * hot, by=name)
            case "silence", name:
                office.views.pop(f"north.{name}", None)
            case "obeys", obeys:
                office.obeys = obeys
            case "wait", seconds:
                office.wait(seconds)
            case _:
                office.restart()
    office.obeys = True
    for hot in (True, False):
        for name in TWO:
            office.report(*[HOT] * hot, by=name)
        office.wait(700)
        assert is_open(office) == hot


def test_an_external_device_beside_a_simulated_sensor_is_sent_no_command():
    north = zone()
    north["devices"][1] |= {"driver": "external", "allow_writes": True}
    site = farm(north)
    operator = Operator(site, site.file.zones[0], 10, START_S)
    times = {"issued": START_S, "expires": START_S + 60}
    command = Command(id="one", battery="bank", relay="load-cutoff", active=True, **times)
    ((account, answer),) = operator.handle("teleoperator", command, START_S)
    assert (account, type(answer)) == ("teleoperator", Withheld)
