"""Wear as a cost, the replacement of a worn-out bank, and what remedies save."""

from dataclasses import replace

import pytest

from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.farm_warnings import farm_warnings
from sunwarden.ontology.forecast import Cause
from sunwarden.simulator.costs import costs_of
from sunwarden.simulator.remedies import try_remedies
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Scenario
from tests import farms
from tests.simulator import rig


def scenario(days, *faults, peak_w=400, **simulated):
    site = rig.zone(peak_w=peak_w, simulated=simulated) | {"devices": [rig.CONTROLLER]}
    farm = rig.farm(site, weather="miami", faults=[{"kind": kind} for kind in faults])
    return Scenario(farm, days, step_s=300, series_s=3600, replaces=True)


@pytest.mark.parametrize("fade", ["usual", "knee", "gain"])
def test_wear_costs_the_same_a_year_early_and_late_and_one_bank_for_each_life(fade):
    early, late = (simulate_plain(scenario(d, life_factor=0.05, fade=fade)) for d in (30, 365))
    first_s, second_s, *_ = late.plant.upkeep["a"].replaced_s
    assert not early.plant.upkeep["a"].replaced_s
    assert late.series["a"].true_soh.min() == pytest.approx(0.78, abs=0.03)
    by_the_bank = 125 * 1.2 * 365 * 86400 / ((second_s - late.plant.start_s) / 2)
    assert costs_of(late.plant, "a").battery == pytest.approx(by_the_bank, rel=0.1)
    assert costs_of(early.plant, "a").battery == pytest.approx(by_the_bank, rel=0.2)
    assert (first_s - late.plant.start_s) % (7 * 86400) == 0


def test_wear_from_before_the_run_is_not_charged():
    new, used = (simulate_plain(scenario(20, soh=soh)).plant for soh in (1, 0.85))
    assert costs_of(used, "a").battery == pytest.approx(costs_of(new, "a").battery, rel=0.3)
    assert costs_of(new, "a").panels == pytest.approx(0.4 * 1200 / 25)


@pytest.mark.parametrize(
    "kept",
    [
        scenario(15, "weak-battery"),
        scenario(15, soh=0.6),
        scenario(60, life_factor=0.01, replace_at_soh=0),
        replace(scenario(60, life_factor=0.01), replaces=False),
    ],
    ids=["spoilt by a fault", "old from the start", "by the farm file", "by a study"],
)
def test_a_bank_can_stay_past_its_end(kept):
    plant = simulate_plain(kept).plant
    assert plant.units[0].truth.soh < 0.7
    assert not plant.upkeep["a"].replaced_s


@pytest.mark.slow
def test_the_supervisor_starts_a_new_history_with_the_new_bank():
    run = simulate(scenario(40, soh=0.85, life_factor=0.02))
    series = run.series["a"]
    (replaced_s,) = run.plant.upkeep["a"].replaced_s
    row = round((replaced_s - run.plant.start_s) / 3600)
    assert series.true_soh.iloc[row - 1] < 0.8 < 0.99 < series.true_soh.iloc[row]
    assert series.wear.iloc[row] < 0.05 * series.wear.iloc[row - 1]


@pytest.mark.slow
def test_each_remedy_lessens_the_wear_that_it_is_for():
    hot = scenario(30, "charger-high", enclosure_warmth_c=15)
    starved = replace(scenario(30, peak_w=70), faults=(Fault(kind="dark-spell", days=2),))
    savings = try_remedies(hot, {Cause.HEAT: ["a"], Cause.OVERCHARGE: ["a"]})
    savings += try_remedies(starved, {Cause.UNDERCHARGE: ["a"], Cause.DEEP_DISCHARGE: ["a"]})
    assert [s.after.battery < 0.98 * s.before.battery for s in savings] == [True] * 4
    assert savings[2].after.panels == pytest.approx(1.5 * savings[2].before.panels)


def test_prices_left_in_dollars_beside_another_currency_are_warned_of():
    (words,) = farm_warnings(farms.farm(prices={"currency": "KES", "fuel_per_l": 170}).file)
    assert "battery_per_kwh" in words
    assert "fuel_per_l" not in words
    assert not list(farm_warnings(farms.farm(prices={"fuel_per_l": 2}).file))
