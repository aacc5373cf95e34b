import io
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

from sunwarden.base.errors import InputError
from sunwarden.simulator import load_file
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.year import SLOTS_PER_DAY, slot_at
from tests.simulator import rig

CLEAN = "time,power_w\n2025-01-13 00:00,10.5\n2025-01-13 18:30,1200\n2025-01-14 06:00,0\n"


@pytest.fixture
def read(tmp_path):
    def days_w(text, encoding="utf-8"):
        path = tmp_path / "load.csv"
        path.write_text(text, encoding)
        return load_file.read_load_w(path, -5 * 3600).reshape(-1, SLOTS_PER_DAY)

    return days_w


def profile_w(**load):
    return rig.plant(load=load).environment.load_w.reshape(-1, SLOTS_PER_DAY)


@pytest.mark.parametrize("profile", ["household", "constant", "night", "daytime"])
def test_a_profile_asks_for_its_daily_energy(profile):
    assert profile_w(profile=profile, daily_wh=600).mean() == pytest.approx(25, rel=1e-4)


def test_a_household_peaks_in_the_evening_and_its_days_differ():
    power_w = profile_w(profile="household", daily_wh=2400)
    assert 18 <= power_w.mean(axis=0).argmax() / 4 < 21
    assert power_w.mean(axis=1).std() == pytest.approx(15, abs=3)
    assert not profile_w(profile="household", daily_wh=2400, variation=0).std(axis=0).round(2).any()


def test_a_day_without_dates_repeats_and_wraps_round_midnight(read):
    power_w = read("time,power_w\n06:00,10\n22:05,40\n")
    assert power_w[200, [0, 23, 24, 87, 88, 89]] == pytest.approx([40, 40, 10, 10, 30, 40])


def test_dated_rows_lie_on_their_dates_and_repeat(read):
    power_w = read(CLEAN)
    assert power_w[12, [0, 73, 74]] == pytest.approx([10.5, 10.5, 1200])
    assert power_w[13, [23, 24]] == pytest.approx([1200, 0])
    assert power_w[14:16] == pytest.approx(power_w[12:14])


@pytest.mark.parametrize(
    "text",
    [
        "Time;Power (W)\n13.01.2025 00:00;10,5\n13.01.2025 18:30;1.200\n14.01.2025 06:00;0",
        'time,power_w\n1/13/25,10.5\n1/13/25 6:30 PM,"1,200"\n1/14/25 6:00 AM,0',
        "time\tpower_w\n13/01/2025 0:00\t10.5\n13/01/2025 18:30\t1,200\n14/01/2025 6:00\t0",
        "My house\n\npower_w,time\n0,2025/01/14 06:00\n10.5,2025/01/13\n1 200,2025/01/13 18:30",
        "time,power_w\n2025-01-13T05:00Z,10.5\n2025-01-13T23:30Z,1200\n2025-01-14T12:00+01:00,0",
        "time,power_w\n13 Jan 2025 00:00,10.5\n13-Jan-25 18:30,1200\nJanuary 14 2025 6:00 AM,0",
        "time,power_w\n45670,10.5\n45670.7708333333,1200\n45671.25,0",
        "time;power_w\n45670;10,5\n45670,7708333333;1200\n45671,25;0",
        CLEAN.replace("power_w\n", "power_w\n,W\n"),
        CLEAN + "Total,1210.5\n",
        CLEAN + "\n,1210.5\nExported by the meter\n",
        CLEAN.replace("10.5\n", "10.5 W\n# the oven\n").replace("1200", "1.2 kW"),
        "Date,Time,Load (kW)\n13.1.2025,0:00,0.0105\n13.1.2025,18:30,1.2\n14.1.2025,6:00,0",
        "A cabin;\n\ndate;Load\n ;W\n\n" + CLEAN.partition("\n")[2].replace(",", ";"),
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, text):
    assert read(text, "utf-8-sig") == pytest.approx(read(CLEAN))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,energy\n0:00,1", "header: needs the columns 'time' and 'power_w'"),
        ("time,a (W),b (kW)\n0:00,1,2", "header: has several columns of power"),
        ("time,power_w\n", "has no rows"),
        ("time,power_w\n0:00,5\nnoon,6\n18:00,7", "line 3, time: must be a time of day"),
        ("time,power_w\n0:00,5.5\n1:00,5,5\n2:00,5", "line 3: has more or fewer cells"),
        ("time,power_w\n0:00,5\n1:00,5 A", "line 3, power_w: must be a number"),
        ("time,power_w\n0,5\n1,6\n2,7", "line 2, time: must be a time such as"),
        ("time,power_w\n0:00,5\n1:00,-1", "line 3, power_w: must be a number from 0"),
        ("time,power_w\n0:00,5\n1:00,", "line 3, power_w: must be a number"),
        ("time;power_w\n0:00;5,5\n1:00;nan", "line 3, power_w: must be a number"),
        ("time;power_w\n0:00;5\n1:00;1,200", "line 3, power_w: its comma may mark"),
        ("time,power_w\n0:00,5\n25:00,5", "line 3, time: must be a time of day"),
        ("time,power_w\n2025-02-30 00:00,5", "line 2, time: must be a time such as"),
        ("time,power_w\n01/01/2025,5\n02/01/2025,5", "line 3, time: the day or the month"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=rf"load\.csv: {message}"):
        read(text)


def test_a_workbook_reads_like_the_clean_file(read, tmp_path):
    pd.read_csv(io.StringIO(CLEAN), parse_dates=["time"]).to_excel(tmp_path / "a.xlsx", index=False)
    assert load_file.read_load_w(tmp_path / "a.xlsx", 0) == pytest.approx(read(CLEAN).ravel())


def test_times_of_day_may_be_a_spreadsheets_shares_of_a_day(read):
    clean = read("time,power_w\n06:00,10\n18:00,40")
    assert read("time,power_w\n0.25,10\n0.75,40") == pytest.approx(clean)


def test_rows_may_be_a_month_apart_but_no_more(read):
    assert read("time,power_w\n2025-01-01,5\n2025-02-01,5") == pytest.approx(5)
    with pytest.raises(InputError, match=r"line 3, time: is more than 31 days .* line 2"):
        read("time,power_w\n2025-01-01,5\n2025-02-02,5")


def test_a_file_over_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(load_file, "MAX_BYTES", len(CLEAN) - 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read(CLEAN)


@pytest.mark.parametrize(("keys", "daily_wh"), [({}, 480), ({"daily_wh": 120}, 120)])
def test_a_plant_follows_the_file_in_local_time_scaled_if_told(tmp_path, keys, daily_wh):
    (tmp_path / "load.csv").write_text("time,power_w\n0:00,0\n12:00,40")
    plant = Plant(rig.farm(rig.zone(load={"file": "load.csv"} | keys), folder=tmp_path))
    demanded_wh = rig.run(plant, 1, 3600)[0].load_demanded_wh
    assert demanded_wh[[11, 23]] == pytest.approx([0, daily_wh])


def test_a_missing_file_is_a_fault_of_the_farm_file(tmp_path):
    with pytest.raises(InputError, match=r"farm\.toml: zones\[1\]\.loads\[1\]\.file: there is no"):
        Plant(rig.farm(rig.zone(load={"file": "load.csv"}), folder=tmp_path))


def test_the_year_keeps_its_dates_across_leap_years():
    dates = [(2025, 1, 1), (2028, 2, 28), (2028, 2, 29), (2028, 3, 1), (2029, 3, 1), (2096, 12, 31)]
    slots = np.array([slot_at(datetime(*date, tzinfo=UTC).timestamp())[0] for date in dates])
    assert (slots / SLOTS_PER_DAY).tolist() == [0, 58, 58, 59, 59, 364]
