"""A user's network and rules on any signal, from a reading to an alarm."""

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity
from sunwarden.protection.loading import Protection
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.replay import replay
from tests.bayes.networks import on_one_fact, written

BANK = Bank.of("flooded", 12, 100)
START_S = 1_700_000_000
BAD = """
version = 1
[rules.bad]
when = "p_good < 10 %"
alarm = "low-lifespan"
message = "P(good) is {p_good}, with a cell at {highest_cell_v}."
"""


def judged(folder, network, rules, **signals):
    knowledge = load_knowledge(
        BANK.profile, network=written(folder, network), rules=written(folder, rules, "rules.toml")
    )
    columns = {Quantity(name): np.array(values, float) for name, values in signals.items()}
    minute = np.arange(len(next(iter(columns.values()))))
    columns |= {Quantity.VOLTAGE: 12.5 - 0.001 * minute, Quantity.CURRENT: np.sin(minute) - 2}
    return replay(Protection(BANK), knowledge, START_S + 60.0 * minute, columns)


def test_a_new_signal_moves_p_good_and_a_gap_or_a_glitch_in_it_is_no_evidence(tmp_path):
    cell_v = [2.1, np.nan, 2.1, 65.535, 2.1, 2.6, 2.6, 2.1]
    replayed = judged(tmp_path, on_one_fact("highest_cell_v", 2.5), BAD, highest_cell_v=cell_v)
    assert replayed.trace["p_good"] == pytest.approx([0.9, 0.73, 0.9, 0.73, 0.9, 0.05, 0.05, 0.9])
    (alarm,) = replayed.alarms
    assert (alarm.raised, alarm.cleared) == (START_S + 300, START_S + 420)
    assert alarm.message == "P(good) is 5 %, with a cell at 2.600 V."


def test_a_derived_fact_counts_at_the_reading_that_gives_it(tmp_path):
    network = on_one_fact("implausible_sensors", 0.5)
    replayed = judged(tmp_path, network, BAD, density_kg_l=[1.2, 1200, 1.2])
    assert replayed.trace["p_good"] == pytest.approx([0.9, 0.05, 0.9])


def test_a_rule_can_set_a_users_evidence(tmp_path):
    pin = '[rules.pin]\nwhen = "charge_allowed == no"\nset_evidence = { highest_cell_v = "high" }'
    network = on_one_fact("highest_cell_v", 2.5)
    replayed = judged(tmp_path, network, BAD + pin, charge_allowed=[1, 0, 0, 1])
    assert replayed.trace["p_good"] == pytest.approx([0.73, 0.05, 0.05, 0.73])


def test_a_network_that_the_shipped_rules_cannot_drive_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"needs an evidence node 'temperature'.*keep that in"):
        load_knowledge(BANK.profile, network=written(tmp_path, on_one_fact("soc", 0.5)))
