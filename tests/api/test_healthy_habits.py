"""What healthy banks and their meters do, from the log to the JSON."""

import numpy as np
import pandas as pd
import pytest

import sunwarden


def assessed(chemistry, voltage_v, current_a, temperature_c=20):
    """A 12 V 100 Ah bank, read every five minutes."""
    ripple = 0.01 * (-1) ** np.arange(len(voltage_v))
    table = {
        "time": 1.75e9 + 300 * np.arange(len(voltage_v)),
        "voltage_v": voltage_v + ripple,
        "current_a": current_a + ripple,
        "temperature_c": temperature_c,
    }
    bank = {"chemistry": chemistry, "volts": 12, "capacity_ah": 100, "current_sign": "charging"}
    return sunwarden.assess(pd.DataFrame(table), protection="default", **bank).to_dict()


@pytest.mark.parametrize(
    ("chemistry", "volts", "temperature_c", "hours", "codes"),
    [
        ("flooded", 15.6 + 0.03 * 30, -5, 3, set()),
        ("agm", 14.7 + 0.03 * 30, -5, 5, set()),
        ("lifepo4", 14.6, 20, 8, set()),
        ("flooded", 16.2, 25, 1, {"overcharge"}),
        ("lifepo4", 14.4, 20, 16, {"charge-voltage"}),
    ],
)
def test_makers_charge_voltages_raise_nothing(chemistry, volts, temperature_c, hours, codes):
    spells = [36, 12 * hours, 12]
    voltage_v, current_a = np.repeat([13.5, volts, 13.5], spells), np.repeat([1, 2, 0.2], spells)
    result = assessed(chemistry, voltage_v, current_a, temperature_c)
    assert {alarm["code"] for alarm in result["alarms"]} == codes
    cut_off = any(event["relay"] == "charger-cutoff" for event in result["relay_events"])
    assert cut_off == ("overcharge" in codes)


def test_a_spike_is_a_sensor_fault_and_stays_out_of_the_totals_but_a_surge_counts():
    voltage_v, current_a = np.linspace(13.3, 13.2, 121), np.full(121, -2.0)
    current_a[[20, 70]] = 900
    voltage_v[100], current_a[100] = 12.7, -122
    result = assessed("lifepo4", voltage_v, current_a)
    assert (result["charged_ah"], result["discharged_ah"]) == pytest.approx((0, 30), abs=0.1)
    assert {alarm["code"] for alarm in result["alarms"]} == {"sensor-fault"}
