"""The accuracy targets, on measured batteries and on simulated ones."""

import numpy as np
import pandas as pd
import pytest

from sunwarden.ontology.bank import Bank
from tests.estimation import measured, simulated
from tests.estimation.measured import replay, rms_points

pytestmark = pytest.mark.slow

LEAD_ACID = ["flooded", "agm", "gel"]


@pytest.mark.parametrize("chemistry", LEAD_ACID)
def test_the_lab_battery_is_followed_within_2_points_and_5_percent_of_capacity(chemistry):
    log = measured.lab_17ah()
    estimates = replay(Bank.of(chemistry, 12, 17), log)
    assert rms_points((estimates.soc - log.soc)[log.discharge > 1]) <= 2
    assert estimates.capacity_ah.iloc[-1] == pytest.approx(18.46, rel=0.05)


def test_a_cold_start_on_the_lab_battery_is_within_10_points_after_30_minutes():
    assert np.abs(measured.lab_cold_start_errors(Bank.of("agm", 12, 17))).max() <= 10


@pytest.mark.parametrize(("volts", "capacity_ah"), [(12, 100), (48, 1200)])
def test_a_cold_start_on_a_flooded_bank_is_within_10_points_up_to_c_4(volts, capacity_ah):
    errors = simulated.bench_cold_start_errors(Bank.of("flooded", volts, capacity_ah))
    assert np.abs(errors).max() <= 10


def test_the_lithium_dynamic_test_is_followed_within_3_points():
    log = measured.lifepo4_dynamic()
    estimates = replay(Bank.of("lifepo4", 3.2, 2.06), log)
    assert rms_points(estimates.soc - log.soc) <= 3


@pytest.mark.parametrize("soc", [0.8, 0.5, 0.3])
def test_lithium_admits_its_doubt_on_the_plateau_and_finds_its_charge_at_the_knee(soc):
    log = measured.lifepo4_dynamic().query(f"soc < {soc}")
    estimates = replay(Bank.of("lifepo4", 3.2, 2.06), log)
    errors = (estimates.soc - log.soc).abs()
    assert estimates.soc_sd.iloc[1800] > 0.1
    assert (errors < 2.5 * estimates.soc_sd).all()
    assert errors.iloc[-1] < 0.05


@pytest.mark.parametrize("chemistry", LEAD_ACID)
@pytest.mark.parametrize("offset_a", [0.2, -0.2])
def test_counting_does_not_drift_in_a_month_with_an_offset_and_no_full_charge(chemistry, offset_a):
    bank = Bank.of(chemistry, 12, 100)
    log = simulated.partial_cycles(bank, offset_rate=offset_a / 100)
    estimates = replay(bank, log)
    assert estimates.since_full_s.iloc[-1] > 29 * 86400
    assert (estimates.soc - log.soc)[log.time_s >= 3600].abs().max() <= 0.08
    assert estimates.current_offset_a.iloc[-1] == pytest.approx(offset_a, abs=0.03)


@pytest.mark.parametrize("step_s", [10, 600, 3600])
def test_the_step_between_readings_matters_little(step_s):
    bank = Bank.of("agm", 24, 200)
    log = simulated.partial_cycles(bank, days=6, step_s=step_s)
    assert rms_points((replay(bank, log).soc - log.soc)[log.time_s > 86400]) < 5


@pytest.mark.parametrize("chemistry", [*LEAD_ACID, "lifepo4"])
@pytest.mark.parametrize("soh", [1.0, 0.7])
def test_a_discharge_to_empty_measures_the_capacity(chemistry, soh):
    bank = Bank.of(chemistry, 12, 100)
    last = replay(bank, simulated.capacity_test(bank, soh=soh)).iloc[-1]
    assert last.soh == pytest.approx(soh, abs=0.06)
    assert abs(last.capacity_ah - 100 * soh) < 2 * last.capacity_sd_ah < 20


def test_the_overloaded_bank_is_followed_in_closed_loop_and_its_weak_block_is_found():
    run = simulated.example_run(days=60, weak_from_day=30)
    east, north = run.series["east-bank"], run.series["north-bank"]
    sound = east[east.true_soh > 0.9]
    assert rms_points(sound.soc - sound.true_soc) < 5
    assert rms_points(north.soc - north.true_soc) < 3
    assert east.soh.iloc[-1] + 1.28 * east.soh_sd.iloc[-1] < 0.8
    assert {alarm.battery for alarm in run.alarms if alarm.code == "low-capacity"} == {"east-bank"}


@pytest.mark.parametrize("chemistry", LEAD_ACID)
def test_site_1_shows_its_undercharged_january_and_its_loss_in_late_2018(chemistry):
    log = measured.field_site(1)
    estimates = replay(Bank.of(chemistry, 48, 600), log)
    estimates.index = pd.to_datetime(log.time_s, unit="s")
    overdue = estimates.since_full_s > 10 * 86400
    assert overdue["2016-01-15":"2016-01-21"].all()
    assert not overdue[overdue.index.month.isin(range(4, 11))].any()
    sound, last = estimates[:"2018-06"], estimates.iloc[-1]
    assert (sound.soh + 1.28 * sound.soh_sd).min() > 0.8
    assert estimates.soh.max() <= 1.2
    assert last.retained + 1.645 * last.retained_sd < 0.95
    low = log.voltage_v.between(40, 45.8) & (log.current_a > -30)
    assert estimates.soc[low.to_numpy()].max() < 0.3
    assert estimates.soc.corr(log.monitor_soc.set_axis(estimates.index)) > 0.85
    assert estimates.discharged_ah.iloc[-1] == pytest.approx(119_723, rel=0.01)
