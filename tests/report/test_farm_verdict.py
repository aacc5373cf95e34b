import pytest

from sunwarden.ontology.forecast import Cause
from sunwarden.report.farm_money import cost_words, saving_words
from sunwarden.report.farm_verdict import Outcome, compare
from sunwarden.simulator.costs import Costs
from sunwarden.simulator.remedies import Saving


def outcome(soh, unserved_wh, demanded_wh=100_000, replacements=0):
    totals = (0, 0, 0, 0, 0, 0, replacements, 0, {})
    return Outcome(0.9, soh, {}, demanded_wh, unserved_wh, 0.5, 0.8, 30, *totals)


@pytest.mark.parametrize(
    ("supervised", "health", "load"),
    [
        (outcome(0.95, 15_000), "5.0 points more health", "5.00\u00a0kWh less load"),
        (outcome(0.88, 0), "2.0 points less health", "10.0\u00a0kWh more load"),
        (outcome(0.9004, 10_040), "the same health", "the same load"),
        (outcome(0.9006, 10_060), "0.1 points more health", "0.060\u00a0kWh less load"),
    ],
)
def test_the_comparison_says_which_way_it_came_out(supervised, health, load):
    assert compare(supervised, outcome(0.9, 10_000)).endswith(f"{health} and served {load}.")


def test_a_battery_without_a_load_has_none_unserved():
    assert outcome(1, 0, demanded_wh=0).unserved == 0


def test_a_newer_banks_health_is_no_merit():
    words = compare(outcome(0.99, 0, replacements=2), outcome(0.81, 0, replacements=1))
    assert "wore out 2 banks to its 1" in words
    assert "health" not in words


@pytest.mark.parametrize(
    ("ours", "words"), [(150, "50 less than"), (350, "150 more than"), (200.9, "about the same")]
)
def test_the_cost_says_which_way_it_came_out(ours, words):
    assert words in cost_words({"fuel": ours}, {"fuel": 150, "panels": 50}, "EUR")


@pytest.mark.parametrize(
    ("after", "words"),
    [
        (Costs(60, 30, 0, 0, 0, 0), "saves 30\u00a0EUR a year"),
        (Costs(95, 45, 0, 0, 0, 0), "costs 20\u00a0EUR a year more, mostly in panels"),
        (Costs(90, 30, 0, 0, 0, 0), "saves nothing"),
    ],
)
def test_a_remedy_that_does_not_pay_says_so(after, words):
    saving = Saving("a", Cause.UNDERCHARGE, Costs(100, 20, 0, 0, 0, 0), after)
    assert words in saving_words(saving, "EUR")
