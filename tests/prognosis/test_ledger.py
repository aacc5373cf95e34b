import math
from datetime import date

import pytest

from sunwarden.ontology.forecast import BY_DATE, BY_DISCHARGE, BY_TEST, Basis, Cause
from sunwarden.prognosis.ledger import enter_replacement, enter_test
from sunwarden.prognosis.seasons import Harm
from tests.prognosis.bench import DAY_S, NEW_YEAR_S, Bench


def rising(bench, rise, days=400):
    for day in range(0, days, 10):
        bench.run(10, ohm=0.4 * (1 + rise * (day / days) ** 1.5))
    return bench


def test_it_rests_on_the_datasheet_until_four_weeks_are_seen():
    early, later = Bench().run(27).forecast(), Bench().run(30).forecast()
    assert (early.basis, early.causes, early.remedies) == (Basis.DATASHEET, (), ())
    assert early.p90 > 2.5 * early.p10 > 0
    assert later.basis is Basis.HISTORY


def test_a_gap_is_no_history():
    bench = Bench().run(10)
    bench.time_s += 200 * DAY_S
    assert bench.run(10).forecast().basis is Basis.DATASHEET


def test_blind_readings_are_no_history():
    assert Bench().run(60, soc=math.nan).forecast().basis is Basis.DATASHEET


def test_it_carries_on_after_the_clock_steps_back():
    bench = Bench().run(60)
    before_days = float(bench.summary["outlook_days"])
    bench.time_s -= 400 * DAY_S
    assert bench.run(3).summary["time_s"] > bench.time_s - 2 * DAY_S
    assert bench.summary["outlook_days"] == pytest.approx(before_days, rel=0.15)


def test_the_sample_rate_does_not_matter():
    slow, fast = (rising(Bench(step_s=step_s), 0.2, 100).summary for step_s in (300.0, 60.0))
    assert fast["outlook_days"] == pytest.approx(slow["outlook_days"], rel=0.02)


def fading(soh_at, days, rise=0.0):
    """The estimator sees the change well, and the level roughly."""
    bench = Bench()
    for day in range(0, days, 10):
        bench.estimate.soh, bench.estimate.retained = soh_at(day), soh_at(day) / soh_at(0)
        bench.run(10, ohm=0.4 * (1 + rise * (soh_at(0) - soh_at(day)) / 0.2))
    return bench


SHAPES = {
    "root": lambda used: used**0.5,
    "straight": lambda used: used,
    "knee": lambda used: 0.2 * used + 0.8 * used**6,
    "gain": lambda used: used * (3 * used - 2),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("life_days", "rise"), [(500, 0.0), (1500, 1.2)])
def test_capacity_brings_the_end_near_whatever_the_law(shape, life_days, rise):
    def soh_at(day):
        return 1 - 0.2 * SHAPES[shape](day / life_days)

    found = fading(soh_at, life_days - 30, rise).forecast()
    assert found.p10 <= 30 <= found.p90
    assert found.within_6_months > 0.5


def test_a_bank_that_keeps_its_capacity_outlives_its_datasheet():
    kept, unmeasured = fading(lambda day: 1.0, 1200).forecast(), Bench().run(1200).forecast()
    assert kept.p50 > 1.5 * unmeasured.p50
    assert kept.within_6_months < 0.15


def test_resistance_counts_but_proves_no_end_unless_it_passes_any_sound_banks():
    flat, risen, doubled = (rising(Bench(), rise).forecast() for rise in (0.0, 0.3, 1.3))
    assert flat.p50 > risen.p50 > doubled.p50
    assert risen.within_8_weeks < 0.4 < doubled.within_6_months


def test_thin_evidence_gives_a_wide_interval_and_says_what_would_narrow_it():
    bench = Bench().run(200)
    thin = bench.forecast()
    assert thin.p90 > 4 * thin.p10
    assert thin.narrowed_by == (BY_TEST, BY_DISCHARGE, BY_DATE)
    enter_test(bench.ledger, 0.99)
    tested = bench.run(1).forecast()
    assert tested.narrowed_by == (BY_DISCHARGE, BY_DATE)
    assert tested.p10 > thin.p10


def test_the_date_of_installation_counts_until_the_bank_is_replaced():
    new, unknown, old = (
        Bench(installed=day).run(60) for day in (date(2025, 1, 1), None, date(2021, 1, 1))
    )
    assert new.forecast().p50 > unknown.forecast().p50 > 1.5 * old.forecast().p50
    assert BY_DATE not in old.forecast().narrowed_by
    replaced = Bench(installed=date(2021, 1, 1))
    enter_replacement(replaced.ledger, NEW_YEAR_S)
    assert replaced.run(60).forecast() == new.forecast()


def test_a_loose_terminal_is_not_taken_for_age():
    steady, loose = Bench().run(200), Bench().run(100).run(100, ohm=0.8)
    assert loose.summary["outlook_days"] > 0.6 * steady.summary["outlook_days"]
    assert loose.forecast().within_1_year < 1.2 * steady.forecast().within_1_year


@pytest.mark.parametrize(("load", "measured"), [(0.009, False), (0.013, True)])
def test_resistance_is_not_read_from_a_light_load(load, measured):
    assert bool(Bench().run(40, load=load).ledger.books.evidence.resistance.count) is measured


def test_winter_is_not_taken_for_age_with_or_without_a_thermometer():
    steady_days = Bench().run(200).summary["outlook_days"]
    for known in (1.0, math.nan):
        bench = Bench()
        for cooling_k in range(20):
            ohm = 0.4 * math.exp(0.016 * cooling_k)
            bench.run(10, ohm=ohm, temperature_c=known * (25 - cooling_k))
        assert bench.summary["outlook_days"] > 0.6 * steady_days


@pytest.mark.parametrize(("soh", "ended"), [(0.4, True), (0.75, True), (0.9, False), (1.4, False)])
@pytest.mark.parametrize("installed", [None, date(2025, 1, 1)])
def test_a_bank_measured_under_80_percent_has_no_life_left(soh, ended, installed):
    bench = Bench(installed=installed)
    bench.estimate.soh = soh
    found = bench.run(3).forecast()
    assert (found.p50 == 0, found.within_8_weeks > 0.5) == (ended, ended)
    assert (found.basis is Basis.HISTORY) is ended


def test_a_bank_that_is_merely_estimated_at_80_percent_may_have_months_left():
    bench = Bench(installed=date(2025, 1, 1))
    bench.estimate.soh, bench.estimate.soh_sd = 0.8, 0.05
    assert bench.run(300).forecast().p50 > 60


def test_a_steady_fall_is_believed_over_the_datasheet():
    found, unmeasured = fading(lambda day: 1 - day / 3500, 490), Bench().run(490)
    assert 105 < found.forecast().p50 < 315 < unmeasured.forecast().p50  # 210 days are left


def test_a_ragged_trend_is_believed_less_than_a_steady_one():
    steady, ragged = (
        fading(lambda day, swing=swing: 1 - day / 3000 + swing * math.sin(day / 12), 450).forecast()
        for swing in (0.0, 0.04)
    )
    assert ragged.p90 - ragged.p10 > 1.2 * (steady.p90 - steady.p10)


def test_a_capacity_test_overrules_the_sensors_either_way():
    worn, sound = rising(Bench(), 1.3), Bench().run(100)
    enter_test(worn.ledger, 0.99)
    enter_test(sound.ledger, 0.79)
    assert worn.run(30, ohm=0.92).forecast().within_8_weeks < 0.25
    assert sound.run(1).forecast().p90 == 0
    enter_test(sound.ledger, 0.95)
    assert sound.run(1).forecast().p50 > 100


@pytest.mark.parametrize(
    ("cause", "stress"),
    [
        (Cause.HEAT, {"heat": 2.0}),
        (Cause.DEEP_DISCHARGE, {"soc": 0.45}),
        (Cause.UNDERCHARGE, {"soc": 0.6, "since_full_days": 20}),
        (Cause.OVERCHARGE, {"over_v": 0.05}),
    ],
)
def test_the_worst_cause_comes_first_with_its_remedy(cause, stress):
    stressed, calm = Bench().run(60, **stress).forecast(), Bench().run(60).forecast()
    assert stressed.causes[0].cause is stressed.remedies[0].cause is cause
    assert sum(each.share for each in stressed.causes) == pytest.approx(1, abs=0.02)
    assert stressed.p50 < calm.p50
    assert cause not in [remedy.cause for remedy in calm.remedies if remedy.days > 0.1 * calm.p50]


def test_a_remedy_returns_what_a_battery_that_takes_it_has():
    """Both have worn alike so far: one from heat, and one whose record of it is wiped."""
    hot, cooled = Bench().run(90, heat=1.0), Bench().run(90, heat=1.0)
    cooled.ledger["books"]["seasons"]["wear"][:, Harm.HEAT] = 0
    for bench in (hot, cooled):
        bench.ledger["books"]["last"]["time_s"] = math.nan  # for a summary with no lag
    before, after = hot.run(0.01).forecast(), cooled.run(0.01).forecast()
    assert before.p50 + before.remedies[0].days == pytest.approx(after.p50, rel=0.1)


def test_lithium_does_not_sulphate():
    forecast = Bench("lifepo4").run(60, soc=0.6, since_full_days=20).forecast()
    assert {each.cause for each in forecast.causes} == {Cause.CYCLING, Cause.AGE}


def test_a_seasonal_cause_names_its_month():
    bench = Bench().run(335).run(30, soc=0.5, since_full_days=20).run(2)
    months = {each.cause: each.worst_month for each in bench.forecast().causes}
    assert (months[Cause.UNDERCHARGE], months[Cause.CYCLING]) == (12, None)
