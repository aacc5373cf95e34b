import pandas as pd
import pytest

from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.profiles import Chemistry
from sunwarden.rules.rule_file import load_rules
from sunwarden.studies.diagnosis import run_pairs, summarise
from sunwarden.studies.diagnosis_runs import is_borne_out, write_rules_without_diagnosis
from sunwarden.studies.diagnosis_trials import AILMENTS, BATTERY, Trial, draw_trials, site_of
from sunwarden.studies.study import Options
from tests.diagnosed import LOST, alarm_of, plain

HEALTHY = Trial(None, Chemistry.GEL, 547756574)


def test_the_trials_have_every_cause_that_can_be_simulated_on_a_valid_farm():
    trials = draw_trials(0, each_fault=2, healthy=8)
    assert all(site_of(trial).farm().banks for trial in trials)
    assert {AILMENTS[t.kind].cause for t in trials if t.kind} == set(Cause) - {Cause.MISFIT}
    assert not set(trials) & set(draw_trials(1, 2, 8))


def test_only_the_rules_that_read_a_cause_are_taken_out(tmp_path):
    write_rules_without_diagnosis(tmp_path / "rules.toml")
    left, shipped = load_rules(tmp_path / "rules.toml").rules, load_rules().rules
    assert "shorted-cell" not in left
    assert left["too-hot-to-charge"] == shipped["too-hot-to-charge"]


@pytest.mark.parametrize(
    ("code", "truth", "is_true"),
    [
        ("deep-discharge", {"true_soc": 0.2}, True),
        ("deep-discharge", {}, False),
        ("over-temperature", {"temperature_c": 41}, True),
        ("over-temperature", {}, False),
        ("low-capacity", {"true_soh": 0.8}, True),
        ("low-capacity", {}, False),
        ("overcharge", {"true_soc": 0.2, "temperature_c": 41, "true_soh": 0.8}, False),
    ],
)
def test_an_alarm_is_false_unless_the_plant_bears_it_out(code, truth, is_true):
    sound = {"true_soc": 0.8, "true_soh": 1.0, "temperature_c": 25, "load_on": True}
    series = pd.DataFrame(sound | truth, pd.to_datetime([LOST.since], unit="s", utc=True))
    bank = site_of(HEALTHY).farm().banks[BATTERY]
    assert is_borne_out(alarm_of(plain(code)), bank, series) is is_true


@pytest.mark.slow
def test_a_short_is_named_and_spared_its_overcharge_only_with_the_diagnosis():
    trials = [HEALTHY, Trial(FaultKind.SHORTED_CELL, Chemistry.AGM, 1647458476)]
    figures = summarise(run_pairs(trials, Options(), workers=1)).figures
    assert figures["causes"]["shorted_cell"]["named"] == 1
    assert figures["false_warnings"]["with"]["false"] == 0
    ours, bare = figures["outcomes"]["shorted-cell"].values()
    assert (ours["pointed"], bare["pointed"]) == (1, 0)
    assert ours["gassed"] < bare["gassed"] / 2
