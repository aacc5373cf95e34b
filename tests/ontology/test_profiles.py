import math

import pytest

from sunwarden.base.files import load_document
from sunwarden.ontology.bank import Bank, cell_count
from sunwarden.ontology.profiles import PROFILES, Chemistry, Profile, default_profile
from tests.ontology.editing import complaints, edited


@pytest.mark.parametrize("chemistry", Chemistry)
def test_each_chemistry_ships_a_profile_and_only_flooded_equalises(chemistry):
    profile = default_profile(chemistry)
    assert profile.chemistry is chemistry
    assert (profile.equalising is not None) == (chemistry is Chemistry.FLOODED)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("float_v = 2.25", "float_v = 2.41", "charging.absorption_v: must not be below"),
        ("voltage_v = 2.50", "voltage_v = 2.61", "limits.max_v: must not be below equalising"),
        ("max_c = 55", "max_c = 49", "limits.max_c: must not be below limits.charge_max_c"),
        ("load_off_v = 1.85", "load_off_v = 2.10", "discharging.load_on_v: must be above"),
        ("recharge_v = 2.10", "recharge_v = 2.25", "charging.float_v: must be above"),
        ("nominal_v = 2.0", "nominal_v = 12", "nominal_v: is for one cell: give 1.9 to 2.1 V"),
        ("max_v = 2.60", "max_v = 15.6", "limits.max_v: is for one cell"),
        ("[1, 2.12]", "[1, 12.7]", "behaviour.rest_voltage: is for one cell"),
        ("max_charge_rate = 0.25", "max_charge_rate = 30", "limits.max_charge_rate: must be less"),
        ("= -0.004", "= -0.024", "charging.compensation_v_per_k: must be greater"),
        ('"flooded"', '"gel"', "equalising: would damage a gel battery"),
        ("[0.5, 2.03]", "[0.5, 2.13]", "behaviour.rest_voltage: must rise from SOC 0 to SOC 1"),
        ("empty_v = 1.75", "empty_v = 2.0", "behaviour.empty_v: must not be above"),
        ("[0.3, 3000]", "[0.3, 5000]", "life.cycles: cycles must fall"),
    ],
)
def test_a_profile_that_would_harm_a_battery_is_refused(tmp_path, old, new, expected):
    path = edited(PROFILES / "flooded.toml", tmp_path, old, new)
    (complaint,) = complaints(load_document, path, Profile)
    assert complaint.startswith(expected)


@pytest.mark.parametrize(
    ("chemistry", "volts", "cells"),
    [
        ("gel", 12, 6),
        ("agm", 48, 24),
        ("lifepo4", 12, 4),
        ("lifepo4", 25.6, 8),
        ("lifepo4", 48, 16),
    ],
)
def test_a_nominal_voltage_gives_the_cells_in_series(chemistry, volts, cells):
    assert Bank.of(chemistry, volts, 100).cells == cells


@pytest.mark.parametrize("chemistry", [Chemistry.FLOODED, Chemistry.LIFEPO4])
@pytest.mark.parametrize("volts", [14.4, 0, -12, math.nan, math.inf])
def test_a_voltage_that_is_not_nominal_is_refused(chemistry, volts):
    with pytest.raises(ValueError, match="give the nominal voltage"):
        cell_count(chemistry, volts)
