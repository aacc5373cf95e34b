"""A pandas table reads like a file."""

import numpy as np
import pandas as pd
import pytest

from sunwarden.logs.reader import read_logs
from tests.logs.samples import (
    AMPS,
    BANK,
    TIME_S,
    TIMES,
    VOLTS,
    assert_clean,
    clean,
    read,
    refusal,
    said,
    stamps,
)
from tests.support import shared_data


def table(time=TIMES):
    return pd.DataFrame({"time": time, "Voltage (V)": VOLTS, "current": AMPS})


SHAPES = {
    "zoned": table,
    "naive": lambda: table(pd.DatetimeIndex(TIMES).tz_localize(None).as_unit("s")),
    "text": lambda: table(stamps("%d.%m.%Y %H:%M")).astype(str),
    "index": lambda: table().set_index("time").tz_convert("Asia/Kolkata"),
    "nameless index": lambda: table().set_index("time").rename_axis(None),
    "index and column": lambda: table().set_index("time", drop=False),
    "unix index": lambda: table(TIME_S.astype(int)).set_index("time").rename_axis(None),
    "periods": lambda: table(pd.PeriodIndex(stamps(), freq="min")).set_index("time"),
    "two levels": lambda: table().assign(site="shed").set_index(["site", "time"]),
    "shuffled": lambda: table().sample(frac=1, random_state=1),
    "objects": lambda: table().astype(object).assign(other=[[1, {}]] * len(VOLTS)),
    "narrow": lambda: table().astype({"Voltage (V)": "float32", "current": "category"}),
    "nullable": lambda: table().convert_dtypes(),
    "arrow": lambda: table().convert_dtypes(dtype_backend="pyarrow"),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_table_of_any_shape_is_read_and_left_as_it_was(shape):
    frame = SHAPES[shape]()
    assert_clean(read_logs(frame, BANK))
    pd.testing.assert_frame_equal(frame, SHAPES[shape]())


def test_naive_times_are_local_and_durations_are_elapsed():
    assert_clean(read(SHAPES["naive"](), timezone="+02:00"), TIME_S - 7200)
    log = read(table(pd.to_timedelta(TIME_S - TIME_S[0], unit="s")).set_index("time"))
    assert log.elapsed
    assert_clean(log, TIME_S - TIME_S[0])


def test_a_bad_cell_is_placed_as_in_the_saved_file():
    frame = table().astype({"current": object})
    frame.loc[3, "current"], frame.loc[4, "current"] = "oops", None
    log = read(frame)
    assert np.isnan(log.current_a).sum() == 2
    assert "not a number (the table, line 5: 'oops')" in said(log)


def test_tables_and_files_make_one_log(save):
    assert_clean(read(table()[80:], save(clean()[:41]), table()[40:80]))


def test_columns_are_named_by_signal():
    frame = table().set_axis(["time", "ch1", "ch2"], axis=1)
    assert_clean(read(frame, columns={"voltage_v": "ch1", "current_a": "ch2"}))
    assert "did you mean 'voltage_v'" in refusal(frame, columns={"voltage": "ch1"})


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (pd.DataFrame(), "the table: has no rows"),
        (table()[:0], "the table: has no rows"),
        (table().drop(columns="time"), "no time column; name it with --time-column; it has 'Volt"),
        (table().assign(more=VOLTS).set_axis([5, 6, 7, 8], axis=1), "column's number, from 5 to 8"),
        (
            table().set_index("time").resample("2min").agg(["mean", "max"]),
            "'2: Voltage (V) mean', '3: Voltage (V) max' may each be the voltage",
        ),
        (table()["current"], "must be a path or a DataFrame, not Series"),
    ],
)
def test_what_is_no_log_is_refused(given, cause):
    assert cause in refusal(given)


def test_a_vrm_export_with_its_two_header_rows():
    path, bank = shared_data("vrm/export.csv"), BANK.of("flooded", 24, 1000)
    from_table = read(pd.read_csv(path, header=[0, 1]), bank=bank)
    np.testing.assert_array_equal(from_table.current_a, read(path, bank=bank).current_a)


def test_a_number_is_a_label_where_the_columns_are_numbered():
    frame, named = table().set_axis(range(3), axis=1), {"voltage_column": "1"}
    assert_clean(read(frame, time_column="0", current_column="2", **named))
    assert_clean(read(frame.set_index(0).rename_axis(None), current_column="2", **named))
    assert "from 0 to 2" in refusal(frame, current_column="3", **named)
    assert "read as the voltage" in refusal(frame, time_column="1", current_column="2", **named)
