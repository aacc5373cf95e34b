import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.base.records import new_record
from sunwarden.supervision.obedience import OBEDIENCE, follow_shedding


@pytest.mark.parametrize("step_s", [300.0, 900.0])
@pytest.mark.parametrize(("c_rate", "is_shed"), [(0.0, 1), (-0.03, 0)])
def test_the_reading_that_led_to_shedding_is_not_held_against_the_charger(step_s, c_rate, is_shed):
    obedience = new_record(OBEDIENCE)
    with uncompiled():
        follow_shedding(obedience, True, -0.03, step_s)
        assert follow_shedding(obedience, True, c_rate, step_s) == is_shed
