"""The battery's current, from what is there, and held against physics."""

import numpy as np
import pytest

from tests.logs.days import CHARGER, LOAD, NET, SOC, TIME, VOLTS, read_days, table
from tests.logs.samples import read, refusal, said

LATE = np.arange(len(TIME)) >= 300
PERCENT = (100 * SOC).round()
EXPORT = np.where(CHARGER > 6, 30.0, 0.0)
SUN_W = CHARGER * VOLTS
WIND = 1.5 + np.sin(np.arange(len(TIME)) / 3)
NOISE = np.random.default_rng(2).uniform(-3, 3, len(TIME))


@pytest.mark.parametrize(
    "columns",
    [
        {"battery current": CHARGER, "load current": LOAD},
        {"Ladestrom": CHARGER, "Lastleistung (W)": LOAD * VOLTS},
        {"battery current": NET, "load current": LOAD, "pv power": CHARGER * VOLTS * 1.1},
        {"Solar_W": CHARGER * VOLTS + EXPORT, "Load_W": LOAD * VOLTS, "Grid_W": EXPORT},
        {"pCharge": (NET * VOLTS).clip(0), "pDischarge": (-NET * VOLTS).clip(0)},
        {"I1": 0.3 * NET, "I2": 0.7 * NET, "I3": np.nan},
        {"pack 1 current": NET / 2, "pack 2 current": NET / 2, "current": NET},
        {"current 1": CHARGER, "current 2": NET, "current 3": LOAD},
        {"Ichg": CHARGER, "Iload": LOAD},
        {"PV voltage": 35, "PV current": CHARGER * VOLTS / 35, "load current": LOAD},
        {"solar current": CHARGER, "wind current": WIND, "load current": LOAD + WIND},
        {"charge current": CHARGER, "wind current": WIND, "load current": LOAD + WIND},
        {"charge current": CHARGER, "load 1 current": LOAD - 1, "load 2 current": 1},
        {"PV1 (W)": SUN_W / 4, "PV2 (W)": 0.75 * SUN_W, "Load (W)": LOAD * VOLTS},
        {"PV1 W": SUN_W / 2, "PV2 W": SUN_W / 2, "Total PV W": SUN_W, "Load W": LOAD * VOLTS},
        {"PV W": SUN_W, "AC load W": (LOAD - 1) * VOLTS, "DC load W": VOLTS},
        {"PV W": SUN_W, "Load L1 W": (LOAD - 1) * VOLTS, "Load L2 W": VOLTS},
        {"PV W": SUN_W, "PV gen power": SUN_W, "Load W": LOAD * VOLTS},
        {"PV1 V": 40, "PV1 A": SUN_W / 80, "PV2 V": 60, "PV2 A": SUN_W / 120, "Load A": LOAD},
        {"current": abs(NET), "isCharging": NET > 0},
        {"current": NET % 655.36},
        {"current (\u00b5A)": NET * 1e6},
        {"Shunt_A_I": -LOAD, "Shunt_B_I": CHARGER},
        {"current": abs(NET), "status": 1 * (NET < 0)},
        {"current": abs(NET), "mode": np.where(NET < 0, 2, 7), "error state": 0},
        {"current": abs(NET), "Zustand": np.where(NET < 0, "Entladen", "Laden")},
        {"battery current": 0.0, "battery power": NET * VOLTS},
        {"Heating_A": NOISE, "battery W": NET * VOLTS},
        {"batteryMilliAmps": NET * 1000},
        {"current": (NET * 1000).round()},
        {"current": (NET * 100).round(), "soc": PERCENT},
        {"current (0.01A)": NET * 100},
        {"power": NET * VOLTS / 1000},
        {"current": np.where(LATE, -NET, NET)},
        {"current": np.where(LATE, NET, -NET), "soc": PERCENT},
        {"current": np.where(LATE & (np.arange(len(TIME)) < 440), -NET, NET)},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_the_net_current_is_found(columns):
    np.testing.assert_allclose(read_days(columns).current_a, NET, atol=1e-6)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"current": abs(NET)}, "lost its sign"),
        ({"current": abs(NET), "load current": LOAD}, "lost its sign"),
        ({"battery current": CHARGER}, "--load-column"),
        ({"current": -LOAD, "soc": PERCENT}, "one way only"),
        ({"battery current": CHARGER * 2, "load current": LOAD / 5}, "one way only"),
        ({"Motor_A": NOISE}, "explains neither"),
        ({"current": NOISE, "soc": PERCENT}, "explains neither"),
        ({"current": NET * VOLTS}, "--current-unit"),
        ({"current (A)": NET * 4, "soc": PERCENT}, "times what the log's own charge"),
        ({"current": np.where(LATE, 10 * NET, NET)}, "--current-unit"),
    ],
)
def test_a_current_that_cannot_be_the_batterys_is_refused(columns, cause):
    assert cause in refusal(table(columns))


@pytest.mark.parametrize(
    "columns",
    [
        {"current": NET + 1.5},  # a load that passes the shunt by
        {"current": NET, "soc": 100},
        {"current": NET, "soc": np.where(CHARGER > 0, 90, 11)},
        {"current": NET, "soc": 100 * (0.7 + 2 * (SOC - 0.7))},  # half of the bank is lost
        {"current": np.where(np.arange(len(TIME)) % 97 == 5, 1230, NET)},
        {"current": np.where(LATE, 0, NET)},
        {"current": NET, "battery voltage": VOLTS + 0.06 * NET * LATE},  # a bad joint
    ],
)
def test_a_real_fault_is_read_as_it_is(columns):
    np.testing.assert_array_equal(read_days(columns).current_a, columns["current"])


def test_options_name_a_load_a_sum_or_no_current():
    log = read_days({"a": CHARGER, "b": LOAD}, current_column="a", load_column="b")
    np.testing.assert_allclose([log.current_a, log.extras["load_a"]], [NET, LOAD])
    summed = read_days({"east": NET / 4, "west": 0.75 * NET}, current_column="east+west")
    np.testing.assert_allclose(summed.current_a, NET)
    thin = read_days({"current": abs(NET)}, current_column="none")
    assert (thin.lacks, thin.warnings) == (["current"], ())


def test_a_turned_sign_is_told_of_and_kept_if_the_option_says_so():
    turned = np.where(LATE, -NET, NET)
    assert "from 2024-06-22 02:00" in said(read_days({"current": turned}))
    np.testing.assert_array_equal(
        read_days({"i": turned}, current_sign="charging").current_a, turned
    )


def test_a_turn_that_only_the_logs_own_charge_shows_is_warned_of():
    flat = {"battery voltage": 12.6, "soc": PERCENT}
    turned = np.where(LATE, -NET, NET)
    assert "may turn around 2024-06-22 0" in said(read_days(flat | {"current": turned}))
    assert "may turn" not in said(read_days(flat | {"current": NET}))


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"current (A)": 4 * NET}, "would fill and empty 100 Ah"),
        ({"current (A)": NET, "battery voltage": 12.4 + 0.004 * NET}, "large for the steps"),
    ],
)
def test_a_current_that_is_possible_but_unusually_large_is_kept_with_a_warning(columns, doubt):
    log = read_days(columns)
    assert doubt in said(log)
    np.testing.assert_array_equal(log.current_a, columns["current (A)"])
    assert not read_days({"current (A)": 2 * NET}).warnings


def test_a_balance_that_the_voltage_does_not_bear_out_is_named_with_its_options():
    columns = {"PV W": SUN_W, "Load W": LOAD * VOLTS, "battery voltage": VOLTS + NOISE / 20}
    log = read_days(columns)
    assert log.lacks == ["current"]
    assert "--power-column and --load-column" in said(log)
    named = read_days(columns, power_column="PV W", load_column="Load W")
    np.testing.assert_allclose(named.current_a, NET, atol=0.15)


def test_raw_registers_are_scaled():
    columns = {"battery voltage": (100 * VOLTS).round(), "current": (100 * NET).round()}
    log = read_days(columns | {"temperature": 215})
    np.testing.assert_allclose([log.voltage_v, log.current_a], [VOLTS, NET], atol=1e-9)
    assert set(log.temperature_c) == {21.5}


def test_daily_files_are_judged_together(tmp_path):
    for day, rows in table({"battery current": CHARGER}).groupby(TIME.floor("6h")):
        rows.to_csv(tmp_path / f"{day:%d-%H}.csv", index=False)
    assert "one way only" in refusal(tmp_path)
    assert len(read(tmp_path, current_column="none")) == len(TIME)


def test_a_current_that_freezes_is_a_fault_to_report_and_no_wrong_unit():
    current = np.where(LATE, -7.0, NET)
    log = read_days({"current (A)": current})
    np.testing.assert_array_equal(log.current_a, current)
