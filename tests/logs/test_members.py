"""Cells, probes and parallel modules."""

import numpy as np
import pytest

from tests.logs.days import NET, TIME, VOLTS, read_days, table
from tests.logs.samples import read, said

SHARES = np.array([1, 1, 0.94, 1.06, 1, 1]) / 6
CELLS = VOLTS[:, None] * SHARES


@pytest.mark.parametrize(
    ("name", "scale"),
    [("Cell Voltage {} (mV)", 1000), ("cell{}", 1000), ("vcell_{:02}", 1), ("V{}", 1)],
)
def test_cells_give_the_string_and_its_extremes(name, scale):
    cells = {name.format(n + 1): scale * CELLS[:, n] for n in reversed(range(6))}
    log = read_days({"current": NET, name.format(7): 0} | cells)
    np.testing.assert_allclose(log.blocks_v, CELLS)
    np.testing.assert_allclose(log.extras["lowest_cell_v"], CELLS[:, 2])
    np.testing.assert_allclose(log.extras["highest_cell_v"], CELLS[:, 3])


def test_blocks_in_series_add_up_to_the_voltage_and_share_one_current():
    halves = {"Battery 1 voltage": 0.48 * VOLTS, "Battery 2 voltage": 0.52 * VOLTS}
    frame = table(halves | {"Battery 1 current": NET, "Battery 2 current": NET})
    log = read(frame.drop(columns="battery voltage"))
    np.testing.assert_allclose([log.voltage_v, log.current_a], [VOLTS, NET])
    assert (log.blocks_v.shape[1], dict(log.extras)) == (2, {})


def test_some_of_the_cells_are_no_string():
    log = read_days({"current": NET, "cell 1": CELLS[:, 0], "cell 2": CELLS[:, 2]})
    assert log.blocks_v is None
    np.testing.assert_allclose(log.extras["lowest_cell_v"], CELLS[:, 2])


def test_parallel_modules_make_one_bank():
    modules = {"Voltage_1": VOLTS, "Current_1": NET / 2, "SoC_1": 70}
    modules |= {"Voltage_2": VOLTS, "Current_2": NET / 2, "SoC_2": 60}
    modules |= {"Voltage_3": 0, "Current_3": 0, "SoC_3": 0}
    log = read(table(modules).drop(columns="battery voltage"))
    np.testing.assert_allclose([log.voltage_v, log.current_a], [VOLTS, NET])
    np.testing.assert_allclose(log.monitor_soc, 0.65)


def test_a_file_for_each_module_makes_one_bank_but_a_second_copy_adds_nothing(tmp_path):
    for number, share, celsius in ((1, 0.4, 20), (2, 0.6, 45)):
        table({"current": share * NET, "temp": celsius}).to_csv(tmp_path / f"pack{number}.csv")
    log = read(tmp_path)
    np.testing.assert_allclose(log.current_a, NET)
    assert set(log.temperature_c) == {45}
    (tmp_path / "pack2.csv").write_bytes((tmp_path / "pack1.csv").read_bytes())
    np.testing.assert_allclose(read(tmp_path).current_a, 0.4 * NET)


@pytest.mark.parametrize(
    ("probes", "expected"),
    [((25, 56), 56), ((-3, 8), -3), ((0, 21), 21), ((-127, 21), 21), ((0, 0), np.nan)],
)
def test_the_temperature_is_that_of_the_probe_that_matters(probes, expected):
    log = read_days({"current": NET, "Temp 1": probes[0], "Temp 2": probes[1], "Temp MOS": 70})
    np.testing.assert_array_equal(log.temperature_c, expected)


@pytest.mark.parametrize("code", [lambda c: 100 - c, lambda c: 256 + c, lambda c: 6553.6 + c])
def test_frost_in_a_loggers_code_is_not_heat(code):
    celsius = np.linspace(6, -8, len(TIME)).round()
    log = read_days({"current": NET, "temp": np.where(celsius < 0, code(celsius), celsius)})
    np.testing.assert_allclose(log.temperature_c, celsius, atol=1e-9)
    assert "frost" in said(log)


def test_heat_that_builds_up_stays_heat():
    celsius = np.linspace(20, 110, len(TIME))
    np.testing.assert_array_equal(
        read_days({"current": NET, "temp": celsius}).temperature_c, celsius
    )


def test_a_probe_that_only_gives_its_reset_value_is_left_out_but_a_hot_one_is_not():
    probes = {"current": NET, "Temp 1": 85.0, "Temp 2": 21.0}
    assert set(read_days(probes).temperature_c) == {21}
    heating = np.linspace(80, 85, len(NET))
    np.testing.assert_allclose(read_days(probes | {"Temp 1": heating}).temperature_c, heating)
