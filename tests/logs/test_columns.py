import numpy as np
import pytest

from tests.logs.samples import (
    AMPS,
    CELSIUS,
    ROWS,
    VOLTS,
    assert_clean,
    counts,
    lines,
    read,
    refusal,
    said,
    stamps,
)

OTHER = np.linspace(13, 14, ROWS).round(2)


@pytest.mark.parametrize(
    "header",
    [
        "TIME,VOLTAGE,CURRENT",
        "Timestamp,Battery Voltage (V),Battery Current (A)",
        "datetime,vbat,ibat",
        "Date/Time,BattV,BattI",
        "ts,V,I",
        "time,U [V],I [A]",
        "Zeit,Batteriespannung,Batteriestrom",
        "Fecha,Tensión (V),Corriente (A)",
        "Horodatage,Tension batterie,Courant batterie",
        "created_at,volts,amps",
        "when,packVoltage,packCurrent",
        "time,V_batt,I_batt",
        "time,Voltage/V,Current/A",
        "time,Batt_Volt_Avg,Batt_Curr_Avg",
        "time,Total Voltage,Current",
        "time,Vb,Ib",
        "time,/Dc/0/Voltage,/Dc/0/Current",
        "time,Ecell/V,<I>/A",
        "time,bus_voltage,shunt_current",
        "time,Main voltage,Net amps",
        "time,Battery (V),Battery (A)",
        "time,VDC,IDC",
        "Czas,Napięcie akumulatora,Prąd akumulatora",
        "Время,Напряжение АКБ (В),Ток АКБ (А)",  # noqa: RUF001
        "时间,电池电压,电池电流",
        "Tijdstip,Accuspanning,Accustroom",
        "Zeitpunkt,Gesamtspannung,Akkustrom",
    ],
)
def test_usual_names_are_recognised(save, header):
    log = read(save(lines(header)))
    assert_clean(log)
    assert not log.warnings


@pytest.mark.parametrize(
    "rival",
    [
        "PV Voltage (V)",
        "Array Current(A)",
        "Load Current",
        "Starter battery voltage",
        "Max voltage",
        "Cell 1 voltage",
        "Charge current limit",
        "Battery voltage setpoint",
        "AC output voltage",
        "Current state",
        "Shunt voltage (mV)",
        "Ambient temperature",
        "Battery charge current",
        "Solar power (W)",
        "Charge voltage",
    ],
)
def test_other_measurements_are_not_taken_for_the_batterys(save, rival):
    log = read(save(lines(f"time,{rival},voltage,current", stamps(), OTHER, VOLTS, AMPS)))
    assert_clean(log)
    assert np.isnan(log.temperature_c).all()


def test_units_may_have_a_row_of_their_own(save):
    table = lines("time,U,I,T\n,mV,mA,K", stamps(), VOLTS * 1000, AMPS * 1000, CELSIUS + 273.15)
    log = read(save(table))
    assert_clean(log)
    np.testing.assert_allclose(log.temperature_c, CELSIUS)


def test_a_campbell_logger_with_four_header_rows_is_read(save):
    header = "TOA5,CR1000,CR1000,1234,Std.32\nTIMESTAMP,RECORD,BattV_Avg,BattI_Avg\n"
    header += "TS,RN,Volts,Amps\n,,Avg,Avg"
    assert_clean(read(save(lines(header, stamps(), range(ROWS), VOLTS, AMPS))))


def test_merged_cells_above_the_names_tell_devices_apart(save):
    header = ",Solar,,Battery,\nTime,Voltage,Current,Voltage,Current"
    assert_clean(read(save(lines(header, stamps(), OTHER, OTHER, VOLTS, AMPS))))


def test_the_current_is_derived_from_power(save):
    log = read(save(lines("time,voltage,battery power (kW)", stamps(), VOLTS, VOLTS * AMPS / 1e3)))
    assert_clean(log)
    assert "power divided by the voltage" in said(log)


def test_the_current_is_derived_from_charge_and_discharge_columns(save):
    header = "time,voltage,charge current,discharge current"
    assert_clean(read(save(lines(header, stamps(), VOLTS, AMPS.clip(0), (-AMPS).clip(0)))))


def test_a_chargers_current_alone_is_doubted(save):
    log = read(save(lines("time,Battery voltage,Charging current", stamps(), VOLTS, AMPS.clip(0))))
    assert "columns" in counts(log)


def test_equal_rivals_ask_for_the_option(save):
    path = save(lines("time,voltage 1,voltage 2,current", stamps(), OTHER, VOLTS, AMPS))
    assert "choose with --voltage-column" in refusal(path)
    assert_clean(read(path, voltage_column="Voltage 2"))


def test_a_blank_column_gives_way_to_the_next_best(save):
    header = "time,battery voltage,voltage,current"
    assert_clean(read(save(lines(header, stamps(), [""] * ROWS, VOLTS, AMPS))))


def test_unknown_names_are_listed_and_can_be_given(save):
    path = save(lines("when,ch1,ch2,ch3", stamps(), VOLTS, AMPS, OTHER))
    assert "--voltage-column; it has 'when', 'ch1', 'ch2'" in refusal(path)
    assert "has no --voltage-column 'ch9'" in refusal(path, voltage_column="ch9")
    assert_clean(read(path, voltage_column="ch1", current_column="CH2"))


def test_columns_without_a_header_are_given_by_number(save):
    path = save(lines("", stamps(), VOLTS, AMPS, OTHER)[1:])
    assert "give each column's number" in refusal(path)
    assert_clean(read(path, voltage_column="2", current_column="3"))


@pytest.mark.parametrize("skipped", [0, 1])
def test_columns_that_only_physics_names_are_read_with_a_warning(save, skipped):
    log = read(save(lines("when,ch1,ch2,ch3", stamps(), VOLTS * AMPS, VOLTS, AMPS)[skipped:]))
    assert_clean(log)
    assert "is taken for the voltage" in said(log)


@pytest.mark.parametrize(
    ("name", "cells"),
    [("Battery (%)", [9, 8]), ("Battery", [87, 86]), ("battery", ["Charging", "Idle"])],
)
def test_a_column_named_battery_need_not_hold_ids(save, name, cells):
    table = lines(f"time,voltage,current,{name}", stamps(), VOLTS, AMPS, np.resize(cells, ROWS))
    assert_clean(read(save(table)))
