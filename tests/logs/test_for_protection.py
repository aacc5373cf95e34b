"""Logs as they are read for protection nets: with guesses, or with fewer signals."""

import numpy as np
import pytest

from tests.logs.samples import (
    AMPS,
    CELSIUS,
    VOLTS,
    assert_clean,
    lines,
    read,
    refusal,
    said,
    stamps,
)


def thermometers(*devices):
    """A VRM export in which the first thermometer reads 30 °C, the second 31 °C."""
    count = len(devices)
    head = [",".join(("Timestamp", *devices)), "UTC (+00:00)" + ",Temperature" * count]
    values = ([30 + number] * len(VOLTS) for number in range(count))
    return [*head, *lines(",C" * count, stamps(), *values)]


def battery_and_inverter_c(log):
    both = log.temperature_c[0], log.extras.get("inverter_c", [np.nan])[0]
    return tuple(None if np.isnan(value) else value for value in both)


@pytest.mark.parametrize(
    ("devices", "options", "expected", "warned"),
    [
        (["Temperature Sensor [25]", "Temperature Sensor [24]"], {}, (31, 30), "is assumed"),
        (["Inverter [24]", "Battery box [25]"], {}, (31, 30), ""),
        (["Fridge [25]", "Temperature Sensor [24]"], {}, (31, None), "is assumed"),
        (["Temperature Sensor [20]", "Inverter [21]"], {}, (None, 31), "is not read"),
        (["Temperature Sensor [24]"], {"inverter_column": "2"}, (None, 30), ""),
        (["Temperature Sensor [25]"], {"temperature_column": "2"}, (30, None), ""),
    ],
)
def test_a_thermometer_is_placed_by_option_or_name_and_last_by_number(
    save, devices, options, expected, warned
):
    log = read(save(thermometers(*devices)), protection=True, **options)
    assert battery_and_inverter_c(log) == expected
    assert f"names no place, and {warned}" in said(log) if warned else "no place" not in said(log)


@pytest.mark.parametrize(
    ("header", "values", "lacks"),
    [
        ("voltage", VOLTS, ["current"]),
        ("current", AMPS, ["voltage"]),
        ("inverter temperature", CELSIUS, ["voltage", "current"]),
    ],
)
def test_one_signal_is_enough_and_what_is_lacking_is_said(save, header, values, lacks):
    log = read(save(lines(f"time,{header}", stamps(), values)), protection=True)
    assert (len(log), log.lacks) == (len(values), lacks)
    assert all(f"No {title} is read" in said(log) for title in lacks)


@pytest.mark.parametrize(
    ("header", "values"), [("soc", AMPS), ("power", AMPS), ("temp", "-" * 120)]
)
def test_a_table_with_no_signal_is_still_refused(save, header, values):
    path = save(lines(f"time,{header}", stamps(), values))
    assert "has no voltage column" in refusal(path, protection=True)


def test_an_inverters_own_file_joins_the_batterys(save):
    battery = save(lines("time,voltage,current"))
    inverter = save(lines("time,inverter_c", stamps(), CELSIUS), "inverter.csv")
    log = read(battery, inverter, protection=True)
    assert_clean(log)
    np.testing.assert_array_equal(log.extras["inverter_c"], CELSIUS)


def test_histories_of_one_entity_each_are_still_read_together(save):
    def history(entity, values):
        ids = [f"sensor.battery_{entity}"] * len(values)
        return save(lines("entity_id,state,last_changed", ids, values, stamps()), f"{entity}.csv")

    log = read(history("voltage", VOLTS), history("power", VOLTS * AMPS), protection=True)
    assert_clean(log)
