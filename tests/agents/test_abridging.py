import pytest

from sunwarden.agents.stanzas import write_stanza
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.messages import decode, encode
from sunwarden.ontology.requests import Watch
from sunwarden.store.journal import Journal
from tests.farms import START_S, assessment, farm


def watched(count, letter):
    """The update for a battery with so many long alarms, of which the last is critical."""
    site, text = farm(), letter * 300
    findings = [
        Finding(
            rule=f"rule-{n}",
            code=f"code-{n}",
            severity="critical" if n == count - 1 else "warning",
            since=START_S,
            message=text,
            advice=text,
        )
        for n in range(count)
    ]
    with Journal.in_memory() as journal:
        duty = StoredTeleoperator(site, journal, 10, START_S, prompt=True)
        duty.handle("north.first", assessment(START_S, *findings), START_S)
        ((_, update),) = duty.handle(site.file.people[0].name, Watch(request="a"), START_S)
    write_stanza("ana@farm.test", "1", update, to_self=False)
    return decode(encode(update))


@pytest.mark.parametrize("letter", ["x", "&", "ж"])
def test_a_hundred_long_alarms_all_arrive_and_the_gravest_whole(letter):
    update = watched(100, letter)
    alarms = {alarm.code: alarm for alarm in update.batteries[0].alarms}
    assert len(alarms) == 100
    assert alarms["code-99"].advice == letter * 300
    assert not update.warnings


def test_alarms_that_cannot_fit_are_counted_in_a_warning():
    update = watched(300, "x")
    codes = [alarm.code for alarm in update.batteries[0].alarms]
    assert "code-299" in codes
    assert f"{300 - len(codes)} are left out" in update.warnings[0]
