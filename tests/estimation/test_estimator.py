import math

import numpy as np
import pandas as pd
import pytest

from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.ontology.bank import Bank
from tests.estimation.measured import READINGS, replay
from tests.estimation.simulated import bench_log, capacity_test, partial_cycles

BANK = Bank.of("flooded", 12, 100)


def steady(hours, voltage_v, current_a, temperature_c=25.0):
    time_s = np.arange(0, hours * 3600 + 1, 60.0)
    return pd.DataFrame(
        dict(zip(READINGS, (time_s, voltage_v, current_a, temperature_c), strict=True))
    )


def then(*logs):
    log = pd.concat(logs, ignore_index=True)
    return log.assign(time_s=60.0 * log.index)


def restarted(estimator):
    """A new estimator with nothing but the saved state."""
    fresh = new_estimator(BANK)
    fresh["state"] = np.frombuffer(estimator.state.tobytes(), estimator.dtype["state"])[0]
    return fresh


def test_an_estimate_uses_only_the_readings_up_to_it():
    log = partial_cycles(BANK, days=3)
    pd.testing.assert_frame_equal(replay(BANK, log[:2000]), replay(BANK, log)[:2000])


def test_a_restart_from_the_saved_state_changes_nothing():
    log, estimator = partial_cycles(BANK, days=6), new_estimator(BANK)
    replay(BANK, log[:5000], estimator)
    resumed = replay(BANK, log[5000:], restarted(estimator))
    pd.testing.assert_frame_equal(resumed[5:], replay(BANK, log)[5005:])


@pytest.mark.parametrize("lost_hours", [3, 12])
def test_an_outdated_saved_state_is_doubted_and_put_right(lost_hours):
    log = bench_log(BANK, [1, 2, lost_hours, 2], [0.008, -0.03, -0.4 / lost_hours, -0.03])
    estimator = new_estimator(BANK)
    before = replay(BANK, log[:180], estimator).iloc[-1]
    after = replay(BANK, log[-100:], restarted(estimator))
    assert after.soc_sd.iloc[0] > 2 * before.soc_sd
    assert after.soc.iloc[30] == pytest.approx(log.soc.iloc[-70], abs=0.1)


@pytest.mark.parametrize(("silence_s", "counted_ah"), [(840, 10 * 840 / 3600), (960, 0)])
def test_no_charge_is_counted_across_a_gap(silence_s, counted_ah):
    log = steady(1, 12.2, -10.0)
    log.loc[log.index[-1], "time_s"] += silence_s - 60
    assert replay(BANK, log).discharged_ah.diff().iloc[-1] == pytest.approx(counted_ah)


def test_counting_goes_on_after_the_clock_is_set_far_back():
    log = pd.concat([steady(1, 12.2, -10.0).eval("time_s = time_s + 1e9"), steady(1, 12.1, -10.0)])
    assert replay(BANK, log).discharged_ah.iloc[-1] == pytest.approx(20)


@pytest.mark.parametrize(
    ("chemistry", "voltage_v", "current_a", "temperature_c", "hours", "full"),
    [
        ("flooded", 14.4, 1.8, 25, 0.3, True),
        ("flooded", 14.4, 2.2, 25, 0.3, False),
        ("flooded", 14.4, 4.0, 25, 3.2, True),  # an old bank, which never reaches the tail
        ("flooded", 14.4, 6.0, 25, 3.2, False),
        ("flooded", 13.5, 0.5, 25, 0.3, True),  # a charger that only floats
        ("flooded", 13.5, 1.8, 25, 0.3, False),
        ("flooded", 13.5, 0.5, 0, 0.3, False),  # too low a voltage for the cold
        ("flooded", 12.9, 0.5, 25, 3.2, False),  # weak sun
        ("lifepo4", 14.2, 4.0, 25, 0.1, True),
        ("lifepo4", 13.5, 1.0, 25, 3.2, False),  # the plateau
    ],
)
def test_a_full_charge_resynchronises_the_count_and_nothing_less_does(
    chemistry, voltage_v, current_a, temperature_c, hours, full
):
    bank = Bank.of(chemistry, 12, 100)
    low = steady(2, 12.0 if bank.chemistry.is_lead_acid else 12.8, -3.0)
    last = replay(bank, then(low, steady(hours, voltage_v, current_a, temperature_c))).iloc[-1]
    assert (last.full, last.since_full_s == 0, last.soc > 0.99) == (full, full, full)


def test_clouds_do_not_hide_a_full_charge():
    spell = [steady(0.05, 14.4, 1.5), steady(0.05, 12.9, -1.0)]
    assert replay(BANK, then(steady(1, 12.2, -3.0), *spell * 5)).full.any()


def test_what_the_readings_cannot_tell_is_unknown():
    last = replay(BANK, bench_log(BANK, [3, 5] * 20, [0.035, -0.02] * 20)).iloc[-1]
    assert last[["soh", "capacity_ah", "capacity_sd_ah"]].isna().all()
    last = replay(BANK, steady(1, 12.4, 0.0)).iloc[-1]
    unknown = ["resistance_ohm", "resistance_soh", "current_offset_a", "time_to_empty_s"]
    assert last[unknown].isna().all()


def test_without_a_current_the_charge_grows_doubtful_and_then_unknown():
    estimates = replay(BANK, then(steady(1, 13.6, 0.3), steady(7, 12.5, math.nan)))
    assert estimates.soc_sd[60] < 0.03 < 0.1 < estimates.soc_sd[240]
    assert math.isnan(estimates.soc.iloc[-1])


def test_without_a_voltage_counting_goes_on():
    last = replay(BANK, then(steady(1, 13.6, 0.3), steady(4, math.nan, -5.0, math.nan))).iloc[-1]
    assert (last.soc, last.consumed_ah) == (pytest.approx(0.8, abs=0.01), pytest.approx(20, abs=1))


@pytest.mark.parametrize("glitch_v", [0.0, 9.0, 16.0, math.inf, math.nan])
def test_single_false_voltages_change_little(glitch_v):
    log = partial_cycles(BANK, days=4)
    spoiled = log.assign(voltage_v=log.voltage_v.mask(log.index % 97 == 96, glitch_v))
    assert (replay(BANK, spoiled).soc - replay(BANK, log).soc).abs().max() < 0.02


def test_a_shorted_cell_in_a_full_bank_is_not_taken_for_an_empty_one():
    last = replay(BANK, then(steady(1, 13.6, 0.3), steady(2, 10.4, -2.0))).iloc[-1]
    assert last.soc > 0.9
    assert math.isnan(last.soh)


@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
def test_wild_readings_leave_the_estimate_in_range(chemistry):
    random = np.random.default_rng(0)
    rows = 50_000
    columns = (
        np.cumsum(random.choice([0, 0.1, 60, 60, 60, 3600], rows)),
        np.repeat(random.uniform(8, 16, rows // 10), 10),
        random.normal(0, 30, rows),
        random.uniform(-60, 90, rows),
    )
    log = pd.DataFrame(dict(zip(READINGS, columns, strict=True)))
    estimates = replay(Bank.of(chemistry, 12, 100), log)
    assert estimates.soc.between(0, 1).all()
    assert estimates.soc_sd.between(0.01, 0.3).all()


@pytest.mark.parametrize(("rate", "temperature_c"), [(0.05, 25), (0.2, 25), (0.05, 0)])
def test_time_to_empty_allows_for_the_load_and_the_cold(rate, temperature_c):
    log = bench_log(BANK, [1, 20], [0.008, -rate], temperature_c=temperature_c)
    log = log[(log.voltage_v > 10.5).cummin()]
    row = 60 + (len(log) - 60) // 3
    left_s = log.time_s.iloc[-1] - log.time_s[row]
    assert replay(BANK, log).time_to_empty_s[row] == pytest.approx(left_s, rel=0.15)


def test_a_heavy_load_strands_charge_and_a_rest_gives_it_back():
    estimates = replay(BANK, bench_log(BANK, [1, 1.6, 3], [0.008, -0.25, 0.0]))
    assert estimates.soc[155] < 0.5
    assert estimates.soc.iloc[-1] == pytest.approx(0.6, abs=0.04)


def test_resistance_is_measured_from_steps_and_its_health_falls_as_it_rises():
    def cycles(days, ohm):
        current_a = np.tile(np.repeat([-2.0, -8.0] * 4 + [10.0] * 4, 30), 4 * days)
        return steady(len(current_a) / 60 - 1 / 60, 12.5 + ohm * current_a, current_a)

    young, old = cycles(10, 0.02), cycles(30, 0.04)
    estimates = replay(BANK, then(young, old))
    before, after = estimates.iloc[len(young) - 1], estimates.iloc[-1]
    assert (before.resistance_ohm, before.resistance_soh) == pytest.approx((0.02, 1.0), rel=0.05)
    assert (after.resistance_ohm, after.resistance_soh) == pytest.approx((0.04, 0.5), rel=0.1)
    assert 0 < after.resistance_soh_sd < 0.15


def test_a_whole_discharge_is_one_deep_cycle_and_half_a_full_cycle_of_wear():
    last = replay(BANK, capacity_test(BANK)).iloc[-1]
    assert last.deep_cycles == 1
    assert last.cycle_wear == pytest.approx(0.5 / 750, rel=0.15)


def test_a_hot_bank_at_rest_is_not_taken_to_be_on_float():
    assert replay(BANK, steady(2, 12.4, 0.0, temperature_c=59)).soc.max() < 0.8
    assert replay(BANK, steady(2, 13.05, 0.1, temperature_c=45)).since_full_s.iloc[-1] == 0


@pytest.mark.parametrize(
    ("days", "aged_days"),
    [
        ((0, 20_000), 0),  # a boot in 1970, and then the right time
        ((20_000, 0, 20_001), 0),
        ((20_000, 19_700, 20_001), 1),  # a boot at the date of the system's image
        ((20_000, 47_000, 20_001), 0),
        ((20_000, 20_400), 400),
    ],
)
def test_a_clock_that_is_set_ages_nothing_and_a_gap_does(days, aged_days):
    estimator = new_estimator(Bank.of("agm", 12, 100))
    for day in days:
        update(estimator, 86400.0 * day, 12.6, -1.0, 25.0)
    assert estimator.estimate.calendar_wear * 8 * 365.25 == pytest.approx(aged_days, abs=0.3)


def test_a_bus_held_up_behind_an_open_switch_is_not_a_full_bank():
    bank, filled = Bank.of("lifepo4", 12, 100), steady(1, 14.2, 2.0)
    night = steady(10, 13.25, -1.0)
    last = replay(bank, then(filled, *[night, steady(5, 14.2, 0.0)] * 3)).iloc[-1]
    assert (last.full, last.soc) == (False, pytest.approx(0.7, abs=0.04))
    cut_off_when_full = then(filled, night, steady(0.45, 13.6, 20.0), steady(1, 14.2, 0.0))
    assert replay(bank, cut_off_when_full).full.iloc[-1]
