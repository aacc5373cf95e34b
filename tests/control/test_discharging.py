import random
from itertools import pairwise

import pytest

from sunwarden.control.controller import PAPER_FUZZY, load_fuzzy
from tests.control.rig import Rig
from tests.ontology.editing import edited


def shed():
    rig = Rig()
    assert not rig.load_on(2.0, 0.3, 90)
    return rig


@pytest.mark.parametrize(
    ("chemistry", "cell_v", "soc", "on"),
    [
        ("flooded", 2.0, 0.41, True),
        ("flooded", 2.0, 0.39, False),
        ("flooded", 1.86, 0.8, True),
        ("flooded", 1.84, 0.8, False),
        ("lifepo4", 3.2, 0.16, True),
        ("lifepo4", 3.2, 0.14, False),
        ("lifepo4", 2.99, 0.8, False),
    ],
)
def test_the_load_is_shed_below_the_profiles_reserve_or_voltage(chemistry, cell_v, soc, on):
    assert Rig(chemistry).load_on(cell_v, soc, 600) is on


def test_a_motors_start_sheds_nothing():
    rig = Rig()
    for _ in range(5):
        assert rig.load_on(1.7, 0.8, 80)
        assert rig.load_on(2.0, 0.8, 10)
    assert not rig.load_on(1.7, 0.8, 90)


def test_the_absolute_minimum_sheds_at_once_whatever_the_rules_say(tmp_path):
    changes = ("load is off", "load is on") * 2
    rig = Rig(knowledge=load_fuzzy(edited(PAPER_FUZZY, tmp_path, *changes)))
    assert rig.load_on(1.60, 0.1, 600)
    assert not rig.load_on(1.59, 0.1, 10)


@pytest.mark.parametrize(
    ("cell_v", "soc", "on"), [(2.10, 0.5, True), (2.09, 0.9, False), (2.3, 0.48, False)]
)
def test_the_load_returns_only_with_both_charge_and_voltage(cell_v, soc, on):
    assert shed().load_on(cell_v, soc, 3600) is on


def test_the_load_returns_after_ten_minutes():
    rig = shed()
    assert not rig.load_on(2.2, 0.6, 590)
    assert rig.load_on(2.2, 0.6, 10)


def test_noise_about_the_threshold_switches_the_load_once():
    rig, noise = Rig(), random.Random(1)
    states = [rig.load_on(noise.gauss(2.1, 0.02), noise.gauss(0.4, 0.02), 60) for _ in range(500)]
    assert sum(a != b for a, b in pairwise([True, *states])) == 1
