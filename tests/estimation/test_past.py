"""Lead-acid's capacity against its own past: what is a loss, and what only looks like one."""

import functools

import numpy as np
import pytest

from sunwarden.estimation.estimator import new_estimator
from sunwarden.estimation.evidence import believe_changed
from tests.estimation.measured import replay
from tests.estimation.other_banks import draw_life

DAY_S = 86400


def last_retained(bank, log, estimator=None):
    return replay(bank, log, estimator).retained.iloc[-1]


@functools.cache
def sound_bank():
    """The 200 days before a string is lost, in which the bank keeps all its capacity."""
    bank, log = draw_life(301, "agm", days=400, daily=0.25, change="string lost")
    return bank, log[log.soh == 1]


def test_a_sound_bank_has_lost_nothing():
    assert last_retained(*sound_bank()) == pytest.approx(1, abs=0.04)


def test_a_curve_that_sinks_is_a_loss_though_its_slope_stays():
    bank, log = sound_bank()
    sulphate = 0.15 * log.time_s / log.time_s.iloc[-1]
    sunk = log.assign(voltage_v=log.voltage_v - 6 * 0.22 * sulphate * (log.current_a < 0))
    last = replay(bank, sunk).iloc[-1]
    assert last.retained == pytest.approx(0.85, abs=0.05)
    assert last.soh == pytest.approx(0.85, abs=0.07)


@pytest.mark.parametrize("days", [1, 100])
def test_a_joint_that_doubles_the_resistance_is_no_loss(days):
    bank, log = sound_bank()
    ohm = 0.015 * np.clip((log.time_s / DAY_S - 90) / days, 0, 1)
    loose = log.assign(voltage_v=log.voltage_v + ohm * log.current_a)
    assert last_retained(bank, loose) == pytest.approx(last_retained(bank, log), abs=0.04)


def test_one_shorted_cell_in_24_is_not_taken_for_sulphate():
    bank, log = sound_bank()
    shorted = (log.time_s > 100 * DAY_S) & (log.current_a < 0)
    assert last_retained(bank, log.assign(voltage_v=log.voltage_v * (1 - shorted / 24))) > 0.9


@pytest.mark.parametrize("seed", [310, 311, 312])
def test_a_lost_string_shows_within_three_weeks(seed):
    bank, log = draw_life(seed, "flooded", days=160, daily=0.25, change="string lost")
    assert last_retained(bank, log[log.time_s < 101 * DAY_S]) == pytest.approx(0.5, abs=0.13)


def test_word_of_a_lost_string_makes_it_show_sooner():
    bank, log = draw_life(310, "flooded", days=160, daily=0.25, change="string lost")
    after, told = log[log.time_s.between(80.001 * DAY_S, 83.5 * DAY_S)], new_estimator(bank)
    replay(bank, log[log.soh == 1], told)
    believe_changed(told, False)
    untold = last_retained(bank, log[log.time_s <= 83.5 * DAY_S])
    assert last_retained(bank, after, told) < untold - 0.05


@pytest.mark.parametrize("seed", [202, 205])
def test_a_replaced_bank_is_learnt_anew(seed):
    bank, log = draw_life(seed, "agm", days=160, daily=0.35, change="replaced")
    last = replay(bank, log).iloc[-1]
    assert (last.soh, last.retained) == pytest.approx((1, 1), abs=0.1)


def test_a_bank_with_weak_acid_is_not_taken_for_an_empty_one():
    bank, log = draw_life(301, "agm", days=160, daily=0.4, change="string lost")
    log = log[log.soh == 1]
    estimates = replay(bank, log.assign(voltage_v=log.voltage_v - 6 * 0.06))
    assert (estimates.soc - log.soc)[log.time_s > 20 * DAY_S].abs().mean() < 0.05


@pytest.mark.parametrize("seed", [329, 332, 336])
def test_a_sound_bank_with_weak_acid_that_never_tapers_loses_nothing(seed):
    bank, log = draw_life(seed, "agm", days=600, gassing=0.1, change="string lost")
    log = log[log.soh == 1]
    estimates = replay(bank, log.assign(voltage_v=log.voltage_v - 6 * 0.06))
    assert estimates.retained.min() > 0.9
