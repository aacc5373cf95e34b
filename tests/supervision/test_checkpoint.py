import json
import math

import pytest

from sunwarden.base.records import new_record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.records import SNAPSHOT
from sunwarden.ontology.signals import Quality, Quantity
from sunwarden.supervision.checkpoint import CheckpointError, checkpoint, restore
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.supervisor import Supervisor
from tests.farms import START_S, assessment

BANK = Bank.of("flooded", 12, 150)


@pytest.fixture(scope="module")
def knowledge():
    return load_knowledge(BANK.profile)


def feed(supervisor, minutes):
    """Hot days of deep discharge and charge."""
    snapshot = new_record(SNAPSHOT)
    for minute in minutes:
        hour = minute / 60 % 24
        values = {
            "voltage_v": 12.6 - 0.08 * hour if hour < 14 else min(12.2 + 0.4 * (hour - 14), 14.0),
            "current_a": -8.0 if hour < 14 else 20 * math.exp(min(0, 19 - hour)),
            "temperature_c": 42.0,
        }
        good = {"quality": {Quantity(name): Quality.GOOD for name in values}}
        measured = assessment(START_S).measured.model_copy(update=values | good)
        measured.fill(snapshot, START_S + 60 * minute)
        supervisor.judge(snapshot)
    return supervisor.assessment()


@pytest.mark.parametrize("cut", [10, 1150, 2600])
def test_a_restored_supervisor_goes_on_exactly_as_one_that_never_stopped(knowledge, cut):
    steady, restarted = (Supervisor(BANK, knowledge, 60) for _ in range(2))
    feed(steady, range(cut))
    restore(restarted, checkpoint(steady))
    for minutes in (range(cut, cut + 1), range(cut + 1, 4000)):
        assert feed(restarted, minutes) == feed(steady, minutes)
    last = steady.assessment()
    assert last.findings
    assert last.estimate.deep_cycles > 0


def test_a_field_that_is_new_starts_afresh_and_one_with_no_place_is_named(knowledge, caplog):
    saved, restarted = (Supervisor(BANK, knowledge, 60) for _ in range(2))
    before = feed(saved, range(300))
    document = json.loads(checkpoint(saved))
    document["fields"]["controller"]["state"]["since_dropped_s"] = 1.0
    del document["fields"]["controller"]["state"]["equalised_s"], document["fields"]["habits"]
    restore(restarted, json.dumps(document).encode())
    assert feed(restarted, [300]).estimate.soc == pytest.approx(before.estimate.soc, abs=0.005)
    assert caplog.messages[-1].endswith("no place for the saved controller.state.since_dropped_s")


def test_another_batterys_state_is_not_taken(knowledge):
    larger = Supervisor(Bank.of("flooded", 12, 300), knowledge, 60)
    with pytest.raises(CheckpointError, match="150 Ah"):
        restore(larger, checkpoint(Supervisor(BANK, knowledge, 60)))
