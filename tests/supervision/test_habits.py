import math

import pytest

from sunwarden.base.records import new_record
from sunwarden.supervision.habits import HABITS, follow_charges
from tests.control.rig import Rig


def habits_after(spells, chemistry="flooded"):
    """Follow spells of (cell voltage, C-rate, hours)."""
    habits, program = new_record(HABITS), Rig(chemistry).controller.program
    for cell_v, c_rate, hours in spells:
        follow_charges(habits, program, cell_v, float(c_rate), hours * 3600.0)
    return habits


def day(peak_v, float_v=2.27, float_hours=3):
    return [(peak_v, 0.1, 1), (float_v, 0.002, float_hours), *[(2.05, -0.02, 6)] * 2]


@pytest.mark.parametrize(
    ("cell_v", "c_rate", "hours"),
    [(2.05, 0.003, 15), (2.05, 0.004, 0), (2.25, 0, 0)],
)
def test_a_sensors_offset_is_no_charge_but_floating_is(cell_v, c_rate, hours):
    assert habits_after([(2.05, -0.02, 10), (cell_v, c_rate, 5)]).since_charge_s == hours * 3600


@pytest.mark.parametrize(
    ("chemistry", "peak_v", "count"),
    [("flooded", 2.29, 3), ("flooded", 2.31, 0), ("gel", 2.27, 3), ("gel", 2.30, 0)],
)
def test_each_charge_that_tapers_below_absorption_counts_once(chemistry, peak_v, count):
    assert habits_after(day(peak_v) * 3, chemistry).short_charges == count


def test_a_charge_that_the_sun_cuts_short_is_not_the_regulators_fault():
    assert habits_after(day(2.25, float_hours=0.9) * 3).short_charges == 0


def test_one_proper_charge_resets_the_count():
    assert habits_after(day(2.27) * 5 + day(2.40) + day(2.27)).short_charges == 1


@pytest.mark.parametrize("unknown", [(math.nan, 0), (math.nan, math.nan)])
@pytest.mark.parametrize(("blind_hours", "hours"), [(0.9, 12), (1, 1)])
def test_an_hour_without_readings_may_have_hidden_a_charge(unknown, blind_hours, hours):
    spells = [(2.05, -0.02, 10), *[(*unknown, blind_hours), (2.05, -0.02, 1)] * 2]
    assert habits_after(spells).since_charge_s == hours * 3600


@pytest.mark.parametrize(("noon_v", "hours"), [(2.12, 12), (2.16, 1)])
def test_without_a_current_only_a_lifted_voltage_is_a_charge(noon_v, hours):
    spells = [(2.05, math.nan, 10), (noon_v, math.nan, 1), (2.05, math.nan, 1)]
    assert habits_after(spells).since_charge_s == hours * 3600
