"""The same readings in each kind of file and layout."""

import gzip
import json
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from sunwarden.logs import formats, held, lines
from tests.logs.samples import (
    AMPS,
    CELSIUS,
    TIME_S,
    VOLTS,
    assert_clean,
    counts,
    read,
    refusal,
    said,
    stamps,
)

ROWS = list(zip(stamps(), VOLTS.tolist(), AMPS.tolist(), strict=True))
UNIX = [(int(s), v, a) for s, (_, v, a) in zip(TIME_S, ROWS, strict=True)]
NAMES = ["time", "voltage", "current"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)
SERIES = {"battery_voltage": 1, "battery_current": 2}

DOCUMENTS = {
    "records": FRAME.to_dict("records"),
    "columns": FRAME.to_dict("list"),
    "pandas": json.loads(FRAME.to_json()),
    "split": FRAME.set_index("time").to_dict("split"),
    "rows": [NAMES, *ROWS],
    "nested": {
        "data": [{"ts": t, "battery": {"v": v, "i": a}, "pv": {"v": 13}} for t, v, a in UNIX]
    },
    "by time": {t: {"voltage": v, "current": a} for t, v, a in ROWS},
    "by id": {"log": {f"-N{n}x": row for n, row in enumerate(FRAME.to_dict("records"))}},
    "influx": {"results": [{"series": [{"name": "dc", "columns": NAMES, "values": ROWS}]}]},
    "graphite": [
        {"target": s, "datapoints": [[r[n], r[0]] for r in UNIX]} for s, n in SERIES.items()
    ],
    "prometheus": {
        "result": [
            {"metric": {"__name__": s}, "values": [[r[0], str(r[n])] for r in UNIX]}
            for s, n in SERIES.items()
        ]
    },
    "home assistant": [
        [{"entity_id": f"sensor.{s}", "state": r[n], "last_changed": r[0]} for r in ROWS]
        for s, n in SERIES.items()
    ],
    "thingspeak": {
        "channel": {"field1": "Voltage", "field2": "Current"},
        "feeds": [{"created_at": t, "field1": v, "field2": a} for t, v, a in ROWS],
    },
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("shape", DOCUMENTS)
def test_a_json_document_of_any_usual_shape(save, shape, indent):
    log = read(save([json.dumps(DOCUMENTS[shape], indent=indent)], "log.json"))
    assert_clean(log)
    assert not log.warnings


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ([], '{{"time": "{t}", "voltage": {v}, "current": {a}}}'),
        ([], '{t} tele/shed/SENSOR {{"INA219": {{"Voltage": {v}, "Current": {a}}}}}'),
        ([], "{t} INFO: voltage={v} current={a} state=ok"),
        ([], "[{t}] Battery voltage: {v} V, Battery current: {a} A"),
        ([], "battery,site=shed voltage={v},current={a} {s}000000000"),
        (["time                 Battery voltage  Battery current"], "{t}  {v:15}  {a:15}"),
        (["# time voltage current"], "{t} {v} {a}"),
        (
            [
                "name: dc",
                "time                current soc voltage",
                "----                ------- --- -------",
            ],
            "{t} {a:<7}     {v}",
        ),
        (["Voltage,Current"], "{v},{a},{t}"),
        ([], "{t} -> Shunt Voltage: 12 mV\n{t} -> Bus Voltage: {v} V\n{t} -> Current: {a} A"),
        (
            ["time topic value"],
            "{s} solar_pi/inverter/battery_voltage {v}\n{s} solar_pi/total/battery_current {a}",
        ),
        (["name,time,voltage,current"], "battery,{t},{v},{a}\nload,{t},{v},3"),
        (["time,name,unit,value"], "{t},battery,V,{v}\n{t},battery,A,{a}"),
        ([], '{{\n "time": "{t}",\n "voltage": {v},\n "current": {a}\n}}'),
        (["Series;Time;Value"], "Battery voltage;{t};{v}\nBattery current;{t};{a}"),
        (["Zeit,Was,Zahl,Einheit"], "{t},Spannung,{v},V\n{t},Strom,{a},A"),
        (
            ["_time,_value,_field,_measurement"],
            "{t},{v},voltage,battery\n{t},{a},current,battery\n{t},12,voltage,load",
        ),
        (["statistic_id,start,min,mean"], "sensor.bat_v,{t},0,{v}\nsensor.bat_a,{t},0,{a}"),
    ],
)
def test_text_of_any_usual_layout(save, head, line):
    rows = [line.format(t=t, v=v, a=a, s=int(s)) for s, (t, v, a) in zip(TIME_S, ROWS, strict=True)]
    log = read(save([*head, *rows]))
    assert_clean(log)
    assert not log.warnings


@pytest.mark.parametrize("late_s", [0, 2])
def test_modules_that_take_turns_are_added_up(save, late_s):
    rows = [
        f"{n} {v * 1000:.0f} {a * 500:.0f} {s + late_s * (n - 2)}"
        for s, v, a in UNIX
        for n in (1, 2)
    ]
    log = read(save(["Power Volt Curr Time", *rows]))
    at = np.searchsorted(log.time_s, TIME_S)
    np.testing.assert_allclose([log.voltage_v[at], log.current_a[at]], [VOLTS, AMPS])


def test_a_counter_that_comes_round_numbers_no_modules(save):
    rows = [f"{n % 3},{t},{v},{a}" for n, (t, v, a) in enumerate(ROWS)]
    assert_clean(read(save(["seq,time,voltage,current", *rows])))


def test_each_rows_length_may_stand_for_the_time(save):
    rows = [f"{60 + n % 2},{v},{a}" for n, (_, v, a) in enumerate(ROWS)]
    assert read(save(["elapsed_s,V,A", *rows])).time_s[:3].tolist() == [60, 121, 181]


def test_a_line_may_name_each_series(save):
    sections = ([name, *(f"{r[0]},{r[n]}" for r in ROWS)] for name, n in SERIES.items())
    assert_clean(read(save(["Time stamp,State", *(row for rows in sections for row in rows)])))


def test_an_inverters_replies_are_read_by_their_fields(save):
    reply = "[{}](230.0 50.0 230.0 50.0 0200 0180 004 380 {:.2f} {:03.0f} 060 0030 0000 140.0 "
    reply += "00.00 {:05.0f} 00010111 00 00 00100 010"
    rows = [reply.format(t, v, max(a, 0), max(-a, 0)) for t, v, a in ROWS]
    log = read(save([*rows, "[2024-06-20 11:00:00](NAK"]))
    np.testing.assert_allclose([log.voltage_v, log.current_a], [VOLTS, AMPS.round()], atol=0.006)
    assert (log.extras["inverter_c"][0], counts(log)) == (30, {"malformed-row": 1})


def test_a_damaged_json_line_costs_only_itself(save):
    rows = [json.dumps(row) for row in DOCUMENTS["records"]]
    log = read(save([*rows, rows[0][:20]]))
    assert_clean(log)
    assert [(w.kind, w.line) for w in log.warnings] == [("malformed-row", 121)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a": [1,\n2', "is not valid JSON"),
        ("[" * 50_000, "nested too deeply"),
        ('{"a": 1}', "no rows"),
    ],
    ids=["cut", "deep", "empty"],
)
def test_json_that_is_no_log_is_refused(save, text, cause):
    assert cause in refusal(save([text]))


@pytest.mark.parametrize(
    ("module", "limit", "orient"),
    [
        (formats, "MAX_DOCUMENT_BYTES", {}),
        (lines, "MAX_BYTES", {"lines": True}),
        (held, "MAX_CELLS", {}),
    ],
)
def test_a_container_past_its_limit_is_refused(save, monkeypatch, module, limit, orient):
    monkeypatch.setattr(module, limit, 100)
    content = gzip.compress(FRAME.to_json(orient="records", **orient).encode())
    assert "than the limit" in refusal(save(content))


def test_a_running_loggers_database_is_read_whole_and_left_as_it_is(tmp_path):
    with closing(sqlite3.connect(tmp_path / "log.db")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        FRAME.to_sql('the "battery"', database, index=False)
        FRAME.assign(current=3).to_sql("load", database, index=False)
        FRAME[["time"]].assign(temp=CELSIUS).to_sql("probes", database, index=False)
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        log = read(tmp_path / "log.db")
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert_clean(log)
    np.testing.assert_array_equal(log.temperature_c, CELSIUS)


def test_home_assistants_recorder_is_read(tmp_path):
    states = [(n, str(r[n]), r[0]) for n in (1, 2) for r in UNIX]
    with closing(sqlite3.connect(tmp_path / "ha.db")) as database:
        columns = ["metadata_id", "state", "last_updated_ts"]
        pd.DataFrame(states, columns=columns).to_sql("states", database)
        names = {"metadata_id": [1, 2], "entity_id": [f"sensor.{s}" for s in SERIES]}
        pd.DataFrame(names).to_sql("states_meta", database)
    assert_clean(read(tmp_path / "ha.db"))


def test_a_damaged_database_is_refused(save):
    assert "not a readable SQLite database" in refusal(save(b"SQLite format 3\0" + b"x" * 4096))


def test_a_file_for_each_series_is_joined_but_not_another_places_temperature(save, tmp_path):
    for name, values in {"battery voltage": VOLTS, "current": AMPS, "temperature": CELSIUS}.items():
        save([f"{s:.0f},{value}" for s, value in zip(TIME_S, values, strict=True)], f"{name}.csv")
    save(["time,temperature", *(f"{t},40" for t in stamps())], "greenhouse.csv")
    log = read(tmp_path)
    assert_clean(log)
    np.testing.assert_array_equal(log.temperature_c, CELSIUS)
    assert counts(log) == {"skipped-file": 0}


@pytest.mark.parametrize(
    "name",
    ["2024-06-20.csv", "log_20240620.txt", "20.06.2024.csv", "2024/06/20.csv", "20 Jun 2024"],
)
def test_times_of_day_take_the_date_in_the_files_name(save, name):
    log = read(save(["Time,V,A", *(f"{t[11:]},{v},{a}" for t, v, a in ROWS)], name))
    assert_clean(log)
    assert "file's name" in said(log)


@pytest.mark.parametrize(
    ("title", "tail"),
    [("", " (UTC+10:00)"), ("", " AEST+1000"), ("", " (Australia/Sydney)"), (" (UTC+10:00)", "")],
)
def test_a_zone_may_follow_the_time_or_its_name(save, title, tail):
    log = read(save([f"Time{title},V,A", *(f"{t}{tail},{v},{a}" for t, v, a in ROWS)]))
    assert_clean(log, TIME_S - 36000)


def test_julian_days_are_dates(save):
    assert_clean(
        read(save(["time,V,A", *(f"{s / 86400 + 2440587.5},{v},{a}" for s, v, a in UNIX)]))
    )


def test_a_database_may_name_its_sensors_in_a_table_of_their_own(tmp_path):
    sensors = {"id": [1, 2], "name": ["Battery voltage", "Battery current"], "unit": ["V", "mA"]}
    rows = [row for t, v, a in ROWS for row in ((t, 1, v), (t, 2, 1000 * a))]
    with closing(sqlite3.connect(tmp_path / "log.db")) as database:
        pd.DataFrame(sensors).to_sql("sensors", database, index=False)
        pd.DataFrame(rows, columns=["time", "sensor_id", "value"]).to_sql("samples", database)
    log = read(tmp_path / "log.db")
    assert_clean(log)
    assert not log.warnings


def test_one_name_may_have_several_values_with_units(save):
    assert_clean(read(save([f"[{t}] PV: 35.1V 2A | Battery: {v}V, {a}A" for t, v, a in ROWS])))


@pytest.mark.parametrize(("tail", "hours"), [("Z+0000", 0), (" AEST", 10), (" ACST", 9.5)])
def test_further_spellings_of_an_offset(save, tail, hours):
    log = read(save(["time,V,A", *(f"{t}{tail},{v},{a}" for t, v, a in ROWS)]))
    assert_clean(log, TIME_S - 3600 * hours)


TIMES_OF_DAY = ["Time,V,A", *(f"{t[11:]},{v},{a}" for t, v, a in ROWS)]


@pytest.mark.parametrize("days", [("240620", "240621"), ("200624", "210624"), ("062024", "062124")])
def test_six_digits_in_the_names_are_dates_if_the_days_follow_each_other(save, days):
    log = read(*(save(TIMES_OF_DAY, f"LG{day}.CSV") for day in days))
    np.testing.assert_array_equal(log.time_s, [*TIME_S, *(TIME_S + 86400)])


def test_six_digits_that_nothing_bears_out_are_no_date(save):
    assert read(*(save(TIMES_OF_DAY, f"{count}.csv") for count in ("000101", "000102"))).elapsed
    alone = save(TIMES_OF_DAY, "240620.csv")
    assert read(alone).elapsed
    assert "--date-order" in said(read(alone))
    assert_clean(read(alone, date_order="ymd"))
