"""The signals beyond the bank's voltage, current and temperature."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from sunwarden.logs.extras import choose_extras
from sunwarden.logs.header import Column, Format
from sunwarden.logs.quantities import of_signal
from sunwarden.logs.remarks import Remarks
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import QUICK, Quantity, Range, Signal, Unit
from sunwarden.report.extracts import READINGS
from tests.logs.samples import (
    AMPS,
    BANK,
    ROWS,
    TIMES,
    VOLTS,
    assert_clean,
    lines,
    read,
    said,
    stamps,
)
from tests.support import shared_data


def table(columns, times=TIMES, head="time,voltage,current"):
    """The clean log with more columns, each of one cell repeated or of a list of cells."""
    cells = [c if isinstance(c, list) else [c] * ROWS for c in columns.values()]
    return lines(",".join([head, *columns]), stamps(times=times), VOLTS, AMPS, *cells)


def firsts(log):
    return {name: pytest.approx(values[0]) for name, values in log.extras.items()}


def only(rows, value):
    return [value if row in rows else "" for row in range(ROWS)]


@pytest.mark.parametrize(
    ("name", "cell", "signal", "value"),
    [
        ("Inverter heatsink temp (C)", 41, "inverter_c", 41),
        ("Ambient temperature [°F]", 95, "ambient_c", 35),
        ("Battery midpoint (V)", 6.2, "midpoint_v", 6.2),
        ("/Dc/0/MidVoltage", 6200, "midpoint_v", 6.2),
        ("Max cell voltage", 2.21, "highest_cell_v", 2.21),
        ("/System/MaxCellVoltage", 2210, "highest_cell_v", 2.21),
        ("Max cell voltage (mV)", '"2,210"', "highest_cell_v", 2.21),
        ("cell_min_mv", 2050, "lowest_cell_v", 2.05),
        ("Cell voltage (min)", 2.05, "lowest_cell_v", 2.05),
        ("Maximum cell temperature (F)", 104, "highest_cell_c", 40),
        ("BMS min temp", -3, "lowest_cell_c", -3),
        ("State of health", 97, "monitor_soh", 0.97),
        ("SOH (%)", 1, "monitor_soh", 0.01),
        ("ATC (Allow to Charge)", "Yes", "charge_allowed", 1),
        ("/Io/AllowToDischarge", 0, "discharge_allowed", 0),
        ("Charge MOS Status", "CHG OFF", "charge_allowed", 0),
        ("discharging_enabled", "TRUE", "discharge_allowed", 1),
        ("CVL - Charge Voltage Limit", 14.2, "charge_limit_v", 14.2),
        ("Charge current limit (CCL)", 0, "charge_limit_a", 0),
        ("/Info/MaxChargeCurrent", 50, "charge_limit_a", 50),
        ("DVL (V)", 11, "discharge_limit_v", 11),
        ("Pack Discharge Current Limit (DCL)", -80, "discharge_limit_a", 80),
        ("Specific gravity", 1.265, "density_kg_l", 1.265),
        ("SG", 1265, "density_kg_l", 1.265),
        ("Acid density (g/cm³)", 1.24, "density_kg_l", 1.24),
        ("Load current (mA)", 2500, "load_a", 2.5),
        ("PV charging current", 9, "array_a", 9),
    ],
)
def test_a_signal_is_found_by_its_name_and_read_in_its_unit(save, name, cell, signal, value):
    log = read(save(table({name: cell})))
    assert_clean(log)
    assert firsts(log) == {signal: value}
    assert np.isnan(log.temperature_c).all() != signal.endswith("cell_c")
    assert not log.warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"Mid-point deviation": 1, "Inverter voltage": 12, "Inverter temperature alarm": 1},
        {"Inverter battery temperature": 20, "Mid cell voltage": 2.1},
        {"Max Cell Voltage No": 2, "History; Max cell-voltage": 2.4, "Cell 1 voltage": 2.1},
        {"Max temp": 31, "Max charge current": 20},
        {
            "PV current": 3,
            "Array Current(A)": 3,
            "Array Voltage(V)": 17,
            "Solar charger PV current": 3,
        },
        {"AC load current": 3, "Load current L1": 3},
        {"Load current": 3, "Grid frequency": 50},
        {"Load current": 3, "Load voltage": 230},
        {"Charge enabled": "Bulk", "Air density": 1.2, "Load (%)": 30},
        {"soh": 0.9, "p_good": 1},
    ],
)
def test_what_only_resembles_a_signal_is_not_read(save, columns):
    log = read(save(table(columns)))
    assert_clean(log)
    assert not log.extras


@pytest.mark.parametrize("rival", ["MaxChargeVoltage", "BMS requested voltage", "MaxCellVoltage"])
def test_a_limit_or_a_cell_is_not_the_bank(save, rival):
    assert_clean(read(save(table({rival: 14.2, "BMS MaxChargeCurrent": 50}))))


@pytest.mark.parametrize(
    ("columns", "note"),
    [
        ({"Ambient temperature": "0.00"}, "is always 0"),
        ({"Ambient temperature": -127}, "is impossible"),
        ({"Midpoint voltage": 0.02}, "is impossible"),
        ({"highest_cell_v": 0}, "is always 0"),
        ({"Max cell voltage": 221}, "is impossible"),
        ({"SOC": 240}, "is impossible"),
        ({"Max cell voltage": only({0, 60}, 2.2)}, "is logged too seldom"),
        ({"Load current": only({5}, 2)}, "is logged too seldom"),
        ({"Charge allowed": 0.5}, "'Charge allowed' is mostly neither yes nor no"),
        ({"Max cell voltage": "high"}, "has no numbers"),
        ({"Load current": 3, "Grid frequency": 50}, "may be an AC current"),
        ({"Array current": 3, "Array voltage": 17}, "flows at another voltage"),
        ({"SOH 1": 97, "SOH 2": 95}, "'SOH 1', 'SOH 2' may each be it"),
    ],
)
def test_a_column_that_makes_no_sense_is_left_out_with_a_note(save, columns, note):
    log = read(save(table(columns)))
    assert_clean(log)
    assert not log.extras
    assert np.isnan(log.monitor_soc).all()
    assert note in said(log)
    assert not log.warnings


def test_a_column_that_is_named_is_read_whatever_it_holds(save):
    path = save(table({"probe": 0, "ch2": only({0, 60}, 2.2), "SOH 1": 97, "SOH 2": 95}))
    named = {"lowest_cell_v": "ch2", "monitor_soh": "SOH 2"}
    log = read(path, ambient_column="probe", columns=named)
    assert firsts(log) == {"ambient_c": 0, "lowest_cell_v": 2.2, "monitor_soh": 0.95}
    assert np.isfinite(log.extras["lowest_cell_v"]).sum() == 2 * 16


def test_a_limit_is_not_doubted_for_the_low_voltage_beside_it(save):
    log = read(save(table({"Discharge voltage limit": 8, "Discharge current limit": 90})))
    assert firsts(log) == {"discharge_limit_v": 8, "discharge_limit_a": 90}


def test_a_probe_that_fails_stays_in(save):
    cells = [20] * 40 + [-127] * 40 + [""] * 40
    ambient_c = read(save(table({"Ambient temperature": cells}))).extras["ambient_c"]
    np.testing.assert_array_equal(ambient_c[[0, 40, 80]], [20, -127, np.nan])


def test_a_setting_holds_until_it_changes_and_a_sample_may_lapse(save):
    allowed = ["on", *only({99}, "off")[1:]]
    log = read(save(table({"Allow to charge": allowed, "SG": only({10}, 1.25)})))
    assert log.extras["charge_allowed"].tolist() == [1] * 99 + [0] * 21
    assert np.flatnonzero(log.extras["density_kg_l"] == 1.25).tolist() == [10]
    assert "density has rows of its own; each holds for up to 6 h" in said(log)


def test_a_signal_may_begin_in_a_later_file_but_not_end_with_an_earlier(save):
    later = [time + timedelta(days=1) for time in TIMES]
    load = {"Load current": 2}
    begins = read(save(table({}), "a.csv"), save(table(load, later), "b.csv"))
    assert np.isfinite(begins.extras["load_a"]).sum() == ROWS
    ends = read(save(table(load), "a.csv"), save(table({}, later), "b.csv"))
    assert not ends.extras
    assert "'Load current' is missing from" in said(ends)


def test_rows_that_differ_only_in_an_extra_are_still_one_reading(save):
    rows = zip(table({"Load current": 1})[1:], table({"Load current": 2})[1:], strict=True)
    log = read(save(["time,voltage,current,Load current", *(r for pair in rows for r in pair)]))
    assert_clean(log)
    assert set(log.extras["load_a"]) == {2}


def test_every_signal_is_read_by_its_own_name_before_any_other(save):
    own = {q.value: float(np.mean(BANK.plausible(q))) for q in list(Quantity)[2:]}
    own |= {"charge_allowed": 1, "discharge_allowed": 0}
    rivals = {"Battery voltage": 13, "Battery SOC": 10, "soc": 0.2, "Max cell voltage": 2.4}
    log = read(save(table(rivals | own, head="time,voltage_v,current_a")))
    assert_clean(log)
    assert {q: log.signals[q][0] for q in own} == pytest.approx(own)


def test_in_an_export_our_estimates_do_not_stand_in_for_a_silent_monitor(save):
    export = pd.DataFrame({"time": TIMES, "voltage_v": VOLTS, "current_a": AMPS})
    export = export.assign(battery="north", soc=0.8, soh=0.9, p_good=1.0, load_a=2.0, samples=1)
    log = read(save(export.reindex(columns=READINGS.names).to_csv(index=False).encode()))
    assert_clean(log)
    assert np.isnan(log.monitor_soc).all()
    assert firsts(log) == {"load_a": 2}
    assert not log.warnings


def test_a_new_signal_needs_only_its_entry():
    signal = Signal("starter voltage", Unit.VOLT, 2, Range(0, 30), QUICK)
    starter = of_signal("starter_v", signal)
    columns = [Column(0, "Starter current"), Column(1, "Starter battery (mV)")]
    found = choose_extras([starter], columns, {}, Format.PLAIN, BANK, Remarks())
    assert found == {starter: columns[1]}
    assert starter.unit(columns[1].name.unit).scale == 0.001


def test_a_vrm_export_gives_the_batterys_limits_and_the_chargers_output(save):
    columns = [
        ("Solar Charger [279]", "Max charge current", 35),
        ("Solar Charger [279]", "PV current", 2),
        ("Solar Charger [279]", "Current", 7),
        ("Solar Charger [279]", "Load current", 1.5),
        ("VE.Bus System [276]", "Input frequency 1", 50),
        ("Battery Monitor [512]", "Max charge current", 60),
        ("Battery Monitor [512]", "Mid-point voltage", 5),
    ]
    devices, names, cells = zip(*columns, strict=True)
    head = ",".join(["timestamp", *["Battery Monitor [256]"] * 2, *devices])
    head += "\nUTC (+00:00),Voltage,Current," + ",".join(names)
    log = read(save(lines(head, stamps(), VOLTS, AMPS, *([cell] * ROWS for cell in cells))))
    assert firsts(log) == {"charge_limit_a": 60, "load_a": 1.5, "array_a": 7}


def test_a_history_gives_the_signals_of_the_batterys_own_device(save):
    states = {
        "sensor.shed_bms_voltage": VOLTS,
        "sensor.shed_bms_current": AMPS,
        "sensor.shed_bms_max_cell_voltage": [2.2],
        "binary_sensor.shed_bms_allow_to_charge": ["on", "off"],
        "sensor.car_min_cell_voltage": [2.1],
        "sensor.living_room_temperature": [21],
    }
    rows = [f"{e},{s},{t}" for e in states for s, t in zip(states[e], stamps(), strict=False)]
    log = read(save(["entity_id,state,last_changed", *rows]))
    assert_clean(log)
    assert {name: values[-1] for name, values in log.extras.items()} == {
        "highest_cell_v": 2.2,
        "charge_allowed": 0,
    }


def test_real_exports_have_their_midpoint_and_their_array():
    log = read(shared_data("vrm/export.csv"), bank=Bank.of("flooded", 24, 1000))
    assert firsts(log) == {"midpoint_v": 12.22}
    day = shared_data("field-48v/daily/site1/LG160109.CSV")
    assert read(day, bank=Bank.of("flooded", 48, 600)).extras["array_a"][11 * 60 + 37] == 0.52


@pytest.mark.parametrize("quantity", list(Quantity)[2:])
def test_a_column_with_a_signals_title_is_that_signal(save, quantity):
    value = 1 if quantity.signal.unit is Unit.FLAG else round(sum(BANK.plausible(quantity)) / 2, 2)
    log = read(save(table({quantity.signal.title.title(): value})))
    assert log.signals[quantity][0] == pytest.approx(value)


def test_a_density_between_two_readings_reaches_only_the_next(save):
    rows = table({"SG": ""})
    rows.insert(12, f"{stamps(times=[TIMES[10] + timedelta(seconds=30)])[0]},,,1.25")
    assert np.flatnonzero(read(save(rows)).extras["density_kg_l"] == 1.25).tolist() == [11]
