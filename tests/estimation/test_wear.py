import math

import numpy as np
import pytest

from sunwarden.base.records import new_record
from sunwarden.estimation.wear import LIFE, WEAR, YEAR_S, age, cycle, describe_life
from sunwarden.ontology.profiles import Chemistry, default_profile


@pytest.fixture
def life():
    record = new_record(LIFE)
    describe_life(record, default_profile(Chemistry.FLOODED).life)
    return record


def through(life, turns, soc_sd=0.02):
    wear = new_record(WEAR)
    for soc in np.interp(np.arange(len(turns) * 20 - 19) / 20, range(len(turns)), turns):
        cycle(wear, life, soc, soc_sd)
    return wear


@pytest.mark.parametrize(("depth", "cycles"), [(0.2, 4500), (0.5, 1700), (0.8, 1000)])
def test_cycles_use_the_life_that_the_datasheet_gives(life, depth, cycles):
    wear = through(life, [1, 1 - depth] * 50 + [1])
    assert wear.cycle_wear == pytest.approx(50 / cycles, rel=0.001)


def test_a_small_cycle_within_a_large_one_counts_as_both(life):
    wear = through(life, [1, 0.4, 0.6, 0.2, 1])
    assert wear.cycle_wear == pytest.approx(1 / 1000 + 1 / 4500, rel=0.001)


def test_ripple_is_no_cycle(life):
    assert through(life, [0.9, 0.895] * 100).cycle_wear == 0


@pytest.mark.parametrize(
    ("turns", "count"),
    [
        ([1, 0.41, 1], 0),
        ([1, 0.39, 1], 1),
        ([1, 0.3, 0.5, 0.3, 0.45, 0.1, 1], 1),
        ([1, 0.3, 0.7, 0.3, 1, 0.1], 3),
    ],
)
def test_each_discharge_past_60_percent_is_one_deep_cycle(life, turns, count):
    assert through(life, turns).deep_cycles == count


def test_a_guessed_charge_proves_no_deep_cycle(life):
    assert through(life, [0.3, 0.2], soc_sd=0.25).deep_cycles == 0


@pytest.mark.parametrize(
    ("temperature_c", "years"), [(5, 12), (25, 12), (math.nan, 12), (35, 6), (45, 12 * 0.23)]
)
def test_heat_shortens_the_calendar_life_as_romeros_table_3_says(life, temperature_c, years):
    wear = new_record(WEAR)
    age(wear, life, YEAR_S, float(temperature_c))
    assert wear.calendar_wear == pytest.approx(1 / years)
    assert wear.heat_wear == pytest.approx(1 / years - 1 / 12, abs=1e-9)
