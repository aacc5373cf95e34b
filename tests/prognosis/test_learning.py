import math

import numpy as np
import pytest

from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.prognosis.baselines import by_counting, by_straight_line
from sunwarden.prognosis.learning import compare_held_out, learn, vague_tables
from sunwarden.prognosis.lives import Weeks, balanced_accuracy, score
from sunwarden.prognosis.network import (
    DOUBT_VALUES,
    MARGINS,
    SHIPPED_0_1,
    SIGNS_0_1,
    as_rows,
    load_prognosis,
)
from sunwarden.prognosis.posterior import compile_tables, posteriors
from sunwarden.prognosis.recorded import recorded_lives
from tests.prognosis.bench import DAY_S, NEW_YEAR_S, life, shipped, summaries

PRIOR = load_prognosis().arrays()


def median_days(tables):
    return posteriors(compile_tables(tables), summaries(outlook_days=500, doubt=0.5))[0]["p50"]


def test_early_failures_shorten_the_forecast_and_many_more_than_few():
    few, many = (median_days(learn(PRIOR, [life(800, 550)] * count)) for count in (1, 40))
    assert many < 0.65 * median_days(PRIOR)
    assert 1.2 * many < few < median_days(PRIOR)


def learnt_by_0_1(lives):
    """That release's `learn` added the same cases to its own table, by its own sense of doubt."""
    was = load_prognosis(SHIPPED_0_1)
    signs = dict.fromkeys(SIGNS_0_1, np.full((6, 3, 3), 1 / 3))
    tables = as_rows((learn(was.arrays(), lives) if lives else was.arrays()) | signs)
    return was.model_copy(update={"tables": tables, "recorded_batteries": len(lives)})


def test_a_file_of_0_1_teaches_what_its_lives_would_teach_today(tmp_path):
    lives = [life(800, days) for days in range(450, 650, 20)]
    (path := tmp_path / "prognosis-2.toml").write_text(learnt_by_0_1(lives).as_toml())
    for each in lives:
        each.summaries["doubt"] = DOUBT_VALUES[-1]
    carried, today = load_prognosis(path).arrays()["margin"], learn(PRIOR, lives)["margin"]
    assert carried == pytest.approx(today, abs=0.001)
    assert np.abs(carried - PRIOR["margin"]).max() > 0.1


def test_a_copy_of_0_1s_file_keeps_its_edited_rows_and_takes_todays_for_the_rest():
    copied = learnt_by_0_1([])
    copied.tables["margin"][0] = [1 / MARGINS] * MARGINS
    expected = PRIOR["margin"].copy()
    expected[0, 0] = 1 / MARGINS
    assert copied.arrays()["margin"] == pytest.approx(expected)


def test_young_living_batteries_are_not_taken_for_failures():
    learnt = learn(PRIOR, [life(800, math.inf, watched_days=300)] * 40)
    assert median_days(PRIOR) <= median_days(learnt) < 1.25 * median_days(PRIOR)


def test_batteries_that_outlive_their_forecast_lengthen_it():
    assert median_days(learn(PRIOR, [life(600, math.inf, 1200)] * 40)) > 1.8 * median_days(PRIOR)


def test_censoring_at_random_leaves_the_answer_unbiased():
    random = np.random.default_rng(0)
    true_days, watched_days = random.normal(1000, 150, 300), random.uniform(400, 1400, 300)
    whole = learn(vague_tables(), [life(800, days) for days in true_days])
    cut = learn(vague_tables(), [life(800, *p) for p in zip(true_days, watched_days, strict=True)])
    assert median_days(cut) == pytest.approx(median_days(whole), rel=0.05)


def test_held_out_scores_gain_only_from_what_batteries_share():
    alike = compare_held_out(PRIOR, [life(800, days) for days in range(500, 600, 10)])
    assert alike.after.brier["within_6_months"] < 0.8 * alike.before.brier["within_6_months"]
    opposed = compare_held_out(PRIOR, [life(800, 400), life(800, 1400)])
    assert opposed.after.brier["within_6_months"] > opposed.before.brier["within_6_months"]


def test_a_living_battery_is_scored_only_where_the_answer_is_known():
    weeks = Weeks.of([life(800, math.inf, watched_days=100)])
    scored = score(weeks, weeks.forecasts(shipped()))
    assert sum(each.weeks for each in scored.calibration["within_8_weeks"]) == 7
    assert math.isnan(scored.brier["within_1_year"])
    assert math.isnan(scored.interval_coverage)


def test_balanced_accuracy_gives_no_credit_for_always_saying_no():
    came = np.arange(52) < 8
    assert balanced_accuracy(np.zeros(52, bool), came) == 0.5
    assert balanced_accuracy(np.arange(52) < 19, came) == 0.875


def at(day, kind="tested", soh=None):
    return Service(NEW_YEAR_S + day * DAY_S, ServiceKind(kind), soh)


@pytest.mark.parametrize(
    ("services", "end_day", "ended"),
    [
        ([], 693, False),
        ([at(500, "failed")], 500, True),
        ([at(500, "replaced")], 500, False),
        ([at(-5, "failed")], 693, False),
        ([at(720, soh=0.81)], 720, False),
        ([at(600, soh=0.8)], 600, True),
        ([at(600, "replaced"), at(600, soh=0.8)], 600, True),
        ([at(400, soh=0.85), at(600, soh=0.75), at(650, "failed")], 500, True),
    ],
)
def test_how_a_recorded_life_ends(services, end_day, ended):
    (found,) = recorded_lives({NEW_YEAR_S: life(800, 700).summaries}, services)
    assert ((found.end_s - NEW_YEAR_S) / DAY_S, found.ended) == (
        pytest.approx(end_day, abs=1),
        ended,
    )
    assert found.summaries["time_s"].max() < found.end_s


def test_a_replacement_ends_only_the_life_before_it():
    second_s = NEW_YEAR_S + 710 * DAY_S
    weeks = {NEW_YEAR_S: life(800, 700), second_s: life(800, 100, start_s=second_s)}
    lives = recorded_lives({s: each.summaries for s, each in weeks.items()}, [at(705, "failed")])
    assert [each.ended for each in lives] == [True, False]


def test_weeks_that_0_1_stored_count_as_rough():
    weeks = life(800, 700).summaries
    weeks["spent"][:50], weeks["doubt"][:4] = math.nan, math.nan
    (found,) = recorded_lives({NEW_YEAR_S: weeks}, [])
    np.testing.assert_equal(found.summaries["doubt"][[0, 10, 60]], [math.nan, 1.1, 0.5])


def test_the_baselines_are_right_where_their_assumptions_hold():
    age_days = np.arange(0.0, 700, 7)
    weeks = summaries(
        time_s=age_days * DAY_S,
        cycle_wear=age_days / 2000,
        thermal_age=age_days / 2000,
        capacity=1 - 0.2 * age_days / 800,
    )
    assert by_counting(weeks)[1:] == pytest.approx(1000 - age_days[1:])
    assert by_straight_line(weeks)[10:] == pytest.approx(800 - age_days[10:])
