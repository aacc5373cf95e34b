import numpy as np
import pandas as pd

import sunwarden

DAYS = pd.date_range("2024-06-01", periods=20)


def judged(table):
    result = sunwarden.assess(table, chemistry="agm", volts=12, capacity_ah=100)
    answer = result.to_dict()
    assert (answer["charged_ah"], answer["discharged_ah"], answer["battery"]["soc"]) == (None,) * 3
    assert "charge, capacity and life are unknown" in answer["headline"]
    return result, {(a["code"], a["raised"][:10], a["cleared"]) for a in answer["alarms"]}


def daily(low_v, high_v, **more):
    return pd.DataFrame(
        {"Date": DAYS, "Min. battery voltage": low_v, "Max. battery voltage": high_v} | more
    )


def test_a_daily_history_of_a_healthy_bank_raises_nothing():
    assert judged(daily(12.3, 14.4))[1] == set()


def test_a_daily_history_shows_undercharge_and_the_extremes(tmp_path):
    low_v, high_v = np.full(20, 12.2), np.full(20, 13.2)
    low_v[3], high_v[15:] = 11.2, [14.4, 14.4, 14.4, 14.4, 15.6]
    result, alarms = judged(daily(low_v, high_v))
    assert alarms == {
        ("deep-discharge", "2024-06-04", "2024-06-05T00:00:00Z"),
        ("long-undercharge", "2024-06-10", "2024-06-16T00:00:00Z"),
        ("overcharge", "2024-06-20", None),
    }
    result.write_report(tmp_path / "report.html")
    assert "extremes of its voltage" in (tmp_path / "report.html").read_text("utf-8")


def test_the_chargers_own_word_on_absorption_counts():
    assert judged(daily(12.3, 13.7, **{"Time in absorption(m)": 90}))[1] == set()


def test_one_reading_a_day_counts_no_charge_and_says_nothing_of_the_peaks():
    table = pd.DataFrame({"date": DAYS, "volts": np.linspace(12.3, 12.5, 20), "amps": -2.0})
    assert judged(table)[1] == set()


def test_a_voltage_alone_is_judged_by_the_rules():
    time = pd.date_range("2024-06-01", periods=96, freq="15min")
    _, alarms = judged(pd.DataFrame({"time": time, "volts": np.linspace(12.6, 11.3, 96)}))
    assert "deep-discharge" in {code for code, _, _ in alarms}
