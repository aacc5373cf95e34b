"""Health and its interval, on banks that are unlike their profile; and what a person can add."""

import math

import numpy as np
import pandas as pd
import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.estimation.belief import Unknown
from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.estimation.evidence import (
    believe_capacity,
    believe_changed,
    believe_full,
    believe_soc,
)
from sunwarden.ontology.bank import Bank
from tests.estimation import measured, other_banks
from tests.estimation.measured import covered, replay
from tests.estimation.simulated import bench_log, capacity_test

BANK = Bank.of("flooded", 12, 100)


@pytest.mark.slow
@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
def test_the_intervals_hold_the_truth_on_banks_unlike_their_profile(chemistry):
    days = pd.concat(other_banks.judged(seed, chemistry) for seed in range(500, 512))
    assert days.soh.notna().mean() > 0.5
    assert days.soh.max() <= 1.2
    assert covered(days.true_soh, days.soh, days.soh_sd) >= 0.8
    assert covered(days.true_retained, days.retained, days.retained_sd) >= 0.8
    assert (days.retained - days.true_retained).abs().mean() < 0.06


@pytest.mark.parametrize("seed", [520, 525, 528])
def test_a_bank_that_looks_old_when_first_seen_is_not_taken_for_a_new_one(seed):
    days = other_banks.judged(seed, "agm", days=150, first=0.55)[30:]
    assert days.soh.isna().all()
    assert covered(days.true_soc, days.soc, days.soc_sd) >= 0.8


@pytest.mark.slow
def test_one_real_bank_has_one_health_whatever_the_year_and_the_profile():
    logs = [measured.field_year(year) for year in (2016, 2017)]
    runs = [replay(Bank.of(c, 48, 600), log) for c in ("flooded", "agm", "gel") for log in logs]
    last = pd.DataFrame([run.iloc[-1] for run in runs])
    assert last.soh.notna().all()
    assert (last.soh - 1.645 * last.soh_sd).max() < (last.soh + 1.645 * last.soh_sd).min()
    assert max(run.soh.max() for run in runs) <= 1.2


@pytest.mark.slow
@pytest.mark.parametrize("chemistry", ["agm", "gel"])
def test_the_lab_battery_is_followed_from_a_part_charge_with_a_wrong_nameplate(chemistry):
    assert max(measured.lab_cut_errors(chemistry)) <= 8


@pytest.mark.parametrize("charge_first", [False, True])
@pytest.mark.parametrize("nameplate_ah", [2.3, 3.2])
def test_one_cycle_of_a_real_lithium_cell_gives_its_capacity(nameplate_ah, charge_first):
    estimates = replay(Bank.of("lifepo4", 3.2, nameplate_ah), measured.lifepo4_cycle(charge_first))
    assert estimates.capacity_ah.iloc[-1] == pytest.approx(2.06, abs=0.07 * nameplate_ah)


@pytest.mark.parametrize(("soh", "rate"), [(0.65, 0.2), (0.85, 0.5)])
def test_one_brisk_cycle_of_a_used_lithium_bank_gives_its_capacity(soh, rate):
    bank, hours = Bank.of("lifepo4", 12, 100), 0.99 * soh / rate
    rates = [0, -rate, 0, rate, 0.03, 0]
    log = bench_log(bank, [0.2, hours, 0.2, 0.97 * hours, 1.1 * soh, 0.2], rates, soh=soh)
    assert replay(bank, log).soh.iloc[-1] == pytest.approx(soh, abs=0.07)


def test_a_bank_that_was_weak_when_first_seen_has_lost_nothing_since():
    estimator, log = new_estimator(BANK), capacity_test(BANK, soh=0.6)
    assert math.isnan(replay(BANK, log, estimator).retained.iloc[-1])
    update(estimator, 35 * 86400.0, 12.4, -1.0, 25.0)
    assert estimator.estimate.retained == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("saved", "low", "high"), [(1.6, 0.85, 1.15), (0.5, 0.45, 0.6)])
def test_a_health_saved_by_0_1_is_kept_only_if_possible(saved, low, high):
    estimator = new_estimator(BANK)
    state = estimator.state
    state.clock.started, state.capacity.deepest = True, 0.7
    state.belief.best[Unknown.SHRINKAGE] = 1 / saved
    state.belief.covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE] = 0.04**2
    assert (
        low < replay(BANK, bench_log(BANK, [1, 2], [0.008, -0.03]), estimator).soh.iloc[-1] < high
    )
    assert np.linalg.eigvalsh(state.belief.covariance).min() > -1e-12


@pytest.fixture
def estimator():
    with uncompiled():
        estimator = new_estimator(BANK)
        update(estimator, 0.0, 12.4, -2.0, 25.0)
        yield estimator


@pytest.mark.parametrize("capacity_ah", [30.0, 76.0, 125.0])
def test_a_capacity_test_settles_the_health(estimator, capacity_ah):
    believe_capacity(estimator, capacity_ah, 2.0)
    assert estimator.estimate.capacity_ah == pytest.approx(capacity_ah, abs=1)
    assert estimator.estimate.soh_sd < 0.03


def test_a_capacity_test_is_not_overshot_as_time_passes(estimator):
    believe_capacity(estimator, 73.0, 2.0)
    for minutes in range(5, 120, 5):
        update(estimator, 60.0 * minutes, 12.4, -2.0, 25.0)
    assert estimator.estimate.soh == pytest.approx(0.733, abs=0.005)


def test_a_persons_word_sets_the_charge(estimator):
    believe_full(estimator)
    assert (estimator.estimate.soc, estimator.estimate.since_full_s) == (1, 0)
    believe_soc(estimator, 0.4, 0.05)
    assert estimator.estimate.soc == pytest.approx(0.4, abs=0.02)


def test_an_impossible_measurement_is_refused(estimator):
    with pytest.raises(ValueError, match="capacity"):
        believe_capacity(estimator, math.nan, 2.0)
    with pytest.raises(ValueError, match="charge"):
        believe_soc(estimator, 40.0, 0.05)


def test_a_replaced_bank_has_no_health_until_it_is_measured(estimator):
    believe_capacity(estimator, 45.0, 2.0)
    believe_changed(estimator, True)
    assert math.isnan(estimator.estimate.soh)
    assert estimator.state.belief.best[Unknown.SHRINKAGE] == 1
