import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.logs.samples import (
    AMPS,
    CELSIUS,
    ROWS,
    TIME_S,
    TIMES,
    VOLTS,
    assert_clean,
    counts,
    lines,
    read,
    refusal,
    said,
    stamps,
)

NAIVE = [time.replace(tzinfo=None) for time in TIMES]
VRM_HEADER = [
    ["timestamp", *["Solar Charger [279]"] * 2, *["Battery Monitor [512]"] * 3],
    [
        "Europe/Madrid (+01:00)",
        "Voltage",
        "Current",
        "Starter battery voltage",
        "Voltage",
        "Current",
    ],
    ["", "V", "A", "V", "V", "A"],
]
VRM_COLUMNS = (VOLTS + 0.1, AMPS.clip(0), VOLTS + 0.2, VOLTS, AMPS)


def vrm(header=VRM_HEADER, columns=VRM_COLUMNS):
    return lines("\n".join(map(",".join, header)), stamps(), *columns)


@pytest.mark.parametrize("header_rows", [2, 3])
def test_vrm_reads_the_monitor_in_the_zone_that_it_names(save, header_rows):
    log = read(save(vrm(VRM_HEADER[:header_rows])))
    assert_clean(log, TIME_S - 7200)
    assert str(log.timezone) == "Europe/Madrid"


def test_vrm_without_a_monitor_is_refused(save):
    path = save(vrm([row[:3] for row in VRM_HEADER], VRM_COLUMNS[:2]))
    assert "has no battery monitor" in refusal(path)


def test_vrm_with_two_monitors_warns_and_lets_the_option_choose(save):
    devices = ["timestamp", *["Battery Monitor [1]"] * 2, *["Battery Monitor [2]"] * 3]
    path = save(vrm([devices, *VRM_HEADER[1:]]))
    assert "--battery" in said(read(path))
    assert_clean(read(path, battery="2"), TIME_S - 7200)


def history(*entities, header="entity_id,state,last_changed"):
    """Home Assistant lists each entity in turn, and only where its state changes."""
    table = [header]
    for delay_ms, (name, states) in enumerate(entities):
        for row, stamp in enumerate(stamps(f"%Y-%m-%dT%H:%M:%S.00{delay_ms}Z")):
            if row == 0 or states[row] != states[row - 1]:
                table.append(f"sensor.{name},{states[row]},{stamp}")
    return table


def test_a_history_holds_each_state_until_it_changes(save):
    table = history(
        ("battery_temperature", CELSIUS),
        ("pv_voltage", VOLTS + 1),
        ("battery_current", AMPS),
        ("battery_voltage", VOLTS),
        ("phone_battery_state", ["charging"] * ROWS),
    )
    log = read(save(table))
    assert_clean(log, TIME_S + 0.003)
    np.testing.assert_allclose(log.temperature_c, CELSIUS)
    assert not log.warnings


def test_a_history_has_no_current_while_it_is_unavailable(save):
    amps = [*AMPS[:30], *["unavailable"] * 20, *["unknown"] * 20, *AMPS[70:]]
    log = read(save(history(("shunt_current", amps), ("shunt_voltage", VOLTS))))
    assert np.flatnonzero(np.isnan(log.current_a)).tolist() == list(range(30, 70))
    assert counts(log) == {"unavailable": 2, "missing-value": 40, "gap": 1}


def test_a_history_in_millivolts_and_kilowatts_needs_no_option(save):
    table = history(("battery_power", VOLTS * AMPS / 1000), ("battery_voltage", VOLTS * 1000))
    log = read(save(table))
    assert_clean(log, TIME_S + 0.001)
    assert "taken as kW" in said(log)


def test_a_history_takes_another_devices_temperature_only_when_told(save):
    entities = ("shunt_current", AMPS), ("shunt_voltage", VOLTS), ("freezer_temperature", CELSIUS)
    path = save(history(*entities))
    assert np.isnan(read(path).temperature_c).all()
    assert "--temperature-column" in said(read(path))
    assert read(path, temperature_column="sensor.freezer_temperature").temperature_c[1] == 20


def test_a_history_follows_a_unit_that_changes(save):
    amps = [f"{a},A" for a in AMPS[:60]] + [f"{a * 1000},mA" for a in AMPS[60:]]
    entities = ("battery_current", amps), ("battery_voltage", [f"{v},V" for v in VOLTS])
    table = history(*entities, header="entity_id,state,unit_of_measurement,last_changed")
    assert_clean(read(save(table)), TIME_S + 0.001)


def test_a_history_may_come_as_one_file_for_each_entity(save):
    entities = (
        ("battery_temperature", CELSIUS),
        ("battery_current", AMPS),
        ("battery_voltage", VOLTS),
    )
    log = read(*(save(history(entity), f"{entity[0]}.csv") for entity in entities))
    assert_clean(log)
    np.testing.assert_allclose(log.temperature_c, CELSIUS)
    assert not log.warnings


@pytest.fixture
def workbook(tmp_path):
    def make(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append([cell if cell != "" else None for cell in row])
        book.save(tmp_path / "log.xlsx")
        return tmp_path / "log.xlsx"

    return make


def test_a_workbook_with_date_cells_a_margin_and_other_sheets(workbook):
    rows = [["", "", *row] for row in zip(NAIVE, VOLTS, AMPS, strict=True)]
    table = [[], [], ["", "", "Shed"], ["", "", "Time", "Volts", "Amps"], *rows]
    table.insert(20, ["", "", "reboot"])
    log = read(workbook(Notes=[["Bought in", 2021]], Data=table))
    assert_clean(log)
    assert [(w.kind, w.line) for w in log.warnings] == [("bad-time", 21)]


def test_a_workbook_with_date_and_time_cells_apart(workbook):
    midnight = NAIVE[0].replace(hour=0)
    rows = [(midnight, t.time(), v, a) for t, v, a in zip(NAIVE, VOLTS, AMPS, strict=True)]
    assert_clean(read(workbook(Data=[["Date", "Time", "Volts", "Amps"], *rows])))


def test_a_workbook_with_durations_of_over_a_day(workbook):
    elapsed_s = np.arange(ROWS) * 1800
    rows = zip((timedelta(seconds=int(s)) for s in elapsed_s), VOLTS, AMPS, strict=True)
    assert_clean(read(workbook(Data=[["Elapsed", "Volts", "Amps"], *rows])), elapsed_s)


def test_a_vrm_workbook(workbook):
    path = workbook(**{"Log Data": [*VRM_HEADER, *zip(NAIVE, *VRM_COLUMNS, strict=True)]})
    assert_clean(read(path), TIME_S - 7200)


def test_a_sheet_too_large_to_hold_is_refused_unread(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "time"
    book.save(tmp_path / "log.xlsx")
    assert "save it as CSV" in refusal(tmp_path / "log.xlsx")


@pytest.fixture(params=["csv", "parquet"])
def series(request, tmp_path):
    """Write the columns of Sunwarden's own export. Only the last battery has the clean values."""

    def make(*batteries):
        columns = {"time": TIMES, "temperature_c": CELSIUS, "true_soc": 0.9, "soc": 0.5}
        columns |= {"set_point_v": 14.4, "pv_w": 300.0, "ambient_c": 35.0, "current_a": AMPS}
        frames = [
            pd.DataFrame(
                {**columns, "battery": name, "voltage_v": VOLTS + 0.1 * (name != batteries[-1])}
            )
            for name in batteries
        ]
        frame = pd.concat(frames).sort_values("time").astype({"battery": "category"})
        path = tmp_path / f"series.{request.param}"
        getattr(frame, f"to_{request.param}")(path, index=False)
        return path

    return make


def test_sunwardens_own_series_is_read(series):
    log = read(series("north"))
    assert_clean(log)
    assert log.temperature_c.tolist() == CELSIUS.tolist()
    assert set(log.monitor_soc) == {0.5}
    assert not log.warnings


@pytest.mark.parametrize("names", [("north", "south"), ("1", "2"), ("1.1", "1.2")])
def test_several_batteries_are_listed_until_one_is_chosen(series, names):
    path = series(*names)
    assert f"--battery among '{names[0]}', '{names[1]}'" in refusal(path)
    assert f"only '{names[0]}', '{names[1]}'" in refusal(path, battery="west")
    assert_clean(read(path, battery=names[1]))


def test_a_stray_cell_is_passed_over_or_if_far_off_refused(workbook):
    path = workbook(Data=[["Time", "Volts", "Amps"], *zip(NAIVE, VOLTS, AMPS, strict=True)])
    book = openpyxl.load_workbook(path)
    book["Data"]["H20000"] = "x"
    book.save(path)
    assert_clean(read(path))
    book["Data"]["BE1048576"] = "x"
    book.save(path)
    assert "stray cell" in refusal(path)


@pytest.mark.parametrize("columns", [56, 16_000])
def test_a_far_cell_of_an_open_document_is_refused(tmp_path, columns):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    blanks = f'<table:table-cell table:number-columns-repeated="{columns}"/>'
    rows = (
        f"<table:table-row>{cell}</table:table-row>"
        f'<table:table-row table:number-rows-repeated="1000000">{blanks}</table:table-row>'
        f"<table:table-row>{blanks}{cell}</table:table-row>"
    )
    with zipfile.ZipFile(tmp_path / "log.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert "stray cell" in refusal(tmp_path / "log.ods")
