"""A user's network and rules on any signal, from a reading to an alarm."""

import re
from pathlib import Path

import numpy as np
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.base.errors import InputError
from sunwarden.bayes.lifespan import NETWORKS
from sunwarden.ontology.assessment import Measurements, Snapshot
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quality, Quantity
from sunwarden.protection.loading import Protection
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library, load_knowledge
from sunwarden.supervision.replay import replay
from tests.bayes.networks import on_one_fact, written
from tests.farms import farm, zone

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


def test_a_coordinator_explains_itself_by_the_nodes_of_the_manuals_example(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "lifespan.md").read_text("utf-8")
    hydrometer = re.search(r"\[nodes\.hydrometer\][^`]*", page)[0]
    written(tmp_path, (NETWORKS / "lead-acid.toml").read_text("utf-8") + hydrometer)
    site = farm(
        zone() | {"coordinators": [{"id": "first", "network": "mine.toml"}]}, folder=tmp_path
    )
    (north,) = site.file.zones
    coordinator = Coordinator(site, north, north.coordinators[0], Library(site), 10)

    def rated(time_s, **signals):
        signals |= {"voltage_v": 11.5, "current_a": -2, "temperature_c": 25}
        measured = Measurements(**signals, quality=dict.fromkeys(signals, Quality.GOOD))
        snapshot = Snapshot(battery="bank", time=time_s, measured=measured, relays={})
        with uncompiled():
            (_, assessment), *_ = coordinator.handle("north.operator", snapshot, time_s)
        nodes = coordinator.reasoning("bank").nodes
        assert nodes["lifespan"]["good"] == pytest.approx(assessment.p_good)
        return assessment.p_good, nodes["hydrometer"]["medium"]

    unsampled, sampled = rated(START_S), rated(START_S + 10, density_kg_l=1.2)
    assert (unsampled[1], sampled[1]) == pytest.approx((0.9 * 0.09 + 0.1 * 0.9, 1))
    assert sampled[0] > 1.04 * unsampled[0]


def test_a_network_that_the_shipped_rules_cannot_drive_is_refused_with_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"needs an evidence node 'temperature'.*keep that in"):
        load_knowledge(BANK.profile, network=written(tmp_path, on_one_fact("soc", 0.5)))
