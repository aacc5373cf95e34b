from itertools import product

import pytest

from sunwarden.control.controller import fired_rules
from sunwarden.ontology.profiles import Chemistry
from sunwarden.ontology.signals import Limit, Stage
from tests.control.rig import DAY_S, PAPER, Rig


def absorbing(chemistry="flooded", days_since_equalised=0):
    rig = Rig(chemistry)
    rig.state.since_equalised_s = days_since_equalised * DAY_S
    assert rig.charge(rig.profile.charging.absorption_v) is Stage.ABSORPTION
    return rig


def test_a_day_runs_through_bulk_absorption_and_float_and_back():
    rig = Rig()
    assert rig.charge(2.37, 120) is Stage.BULK
    assert rig.state.target_v == pytest.approx(2.40)
    assert rig.charge(2.38) is Stage.ABSORPTION
    assert rig.charge(2.40, 29) is Stage.ABSORPTION
    assert rig.charge(2.40, 3) is Stage.FLOAT
    assert rig.state.target_v == pytest.approx(2.25)
    assert rig.charge(2.11, 300) is Stage.FLOAT
    assert rig.charge(2.09, 9) is Stage.FLOAT
    assert rig.charge(2.09, 1) is Stage.BULK
    assert rig.state.absorbed_s == 0


def test_an_old_battery_after_a_deep_discharge_absorbs_for_longer():
    rig = absorbing()
    assert rig.charge(2.5, 49, age=1, depth=1) is Stage.ABSORPTION
    assert rig.charge(2.5, 3, age=1, depth=1) is Stage.FLOAT


def test_time_under_a_cloud_is_not_absorption():
    rig = absorbing()
    assert rig.charge(2.30, 300) is Stage.ABSORPTION
    assert rig.state.absorbed_s == 0


def test_repeated_short_dips_begin_no_new_cycle():
    rig = absorbing()
    rig.charge(2.40, soc=1)
    for _ in range(10):
        assert (rig.charge(2.0, 9), rig.charge(2.25)) == (Stage.FLOAT, Stage.FLOAT)


@pytest.mark.parametrize(("soc", "stage"), [(0.94, Stage.ABSORPTION), (0.96, Stage.FLOAT)])
def test_a_nearly_full_battery_goes_straight_to_float(soc, stage):
    assert absorbing().charge(2.40, soc=soc) is stage


@pytest.mark.parametrize(("days", "stage"), [(4.9, Stage.FLOAT), (5, Stage.ABSORPTION)])
def test_a_battery_that_is_due_a_full_charge_absorbs_on(days, stage):
    assert absorbing().charge(2.40, 90, days_since_full=days) is stage


def test_absorption_ends_at_the_profiles_limit_even_if_the_battery_never_fills():
    rig = absorbing()
    assert rig.charge(2.40, 239, days_since_full=9) is Stage.ABSORPTION
    assert rig.charge(2.40, 1, days_since_full=9) is Stage.FLOAT


@pytest.mark.parametrize("chemistry", Chemistry)
@pytest.mark.parametrize("days", [29.9, 30])
def test_only_a_flooded_bank_is_equalised_and_only_when_due(chemistry, days):
    rig = absorbing(chemistry, days)
    due = chemistry == "flooded" and days == 30
    stage = rig.charge(rig.profile.charging.absorption_v, soc=1)
    assert stage is (Stage.EQUALISE if due else Stage.FLOAT)


def test_an_equalisation_that_night_cuts_short_goes_on_the_next_day():
    rig = absorbing(days_since_equalised=30)
    assert rig.charge(2.50, 1 + 80, soc=1) is Stage.EQUALISE
    assert rig.state.target_v == 2.50
    assert rig.charge(2.05, 600) is Stage.BULK
    assert rig.charge(2.50, 2 + 39, soc=1) is Stage.EQUALISE
    assert rig.charge(2.50, 1, soc=1) is Stage.FLOAT
    assert rig.state.since_equalised_s == 0


def test_heat_puts_off_an_equalisation_and_ends_one():
    hot = absorbing(days_since_equalised=30)
    assert hot.charge(2.40, soc=1, temperature_c=40.1) is Stage.FLOAT
    rig = absorbing(days_since_equalised=30)
    assert rig.charge(2.40, 5, soc=1, temperature_c=40) is Stage.EQUALISE
    assert rig.charge(2.40, soc=1, temperature_c=40.1) is Stage.FLOAT


@pytest.mark.parametrize(
    ("chemistry", "temperature_c", "cell_v"),
    [
        ("flooded", 0, 2.40 + 0.5 / 6),
        ("gel", 0, 2.40),
        ("agm", 0, 2.45),
        ("gel", 50, 2.25),
        ("gel", 30, 2.33),
        ("gel", 25, 2.40),
        ("lifepo4", 10, 3.55),
    ],
)
def test_the_profile_caps_what_the_rules_add_for_an_old_battery(chemistry, temperature_c, cell_v):
    rig = Rig(chemistry)
    rig.charge(2.0, temperature_c=temperature_c, age=1, depth=1)
    assert rig.state.target_v == pytest.approx(cell_v)


@pytest.mark.parametrize("chemistry", Chemistry)
def test_no_set_point_passes_the_profile(chemistry):
    rig = Rig(chemistry)
    rig.state.since_equalised_s = 30 * DAY_S
    limits, charging = rig.profile.limits, rig.profile.charging
    for stage, temperature_c, age, depth in product(Stage, range(-40, 70, 10), (0, 3), (0, 1)):
        if stage is not Stage.EQUALISE or rig.profile.equalising:
            rig.state.stage = stage
            rig.charge(charging.recharge_v, temperature_c=temperature_c, age=age, depth=depth)
            assert charging.recharge_v < rig.state.target_v <= charging.ceiling_v <= limits.max_v
            assert 0 <= rig.state.target_rate <= limits.max_charge_rate


@pytest.mark.parametrize(
    ("chemistry", "temperatures_c", "limit"),
    [
        ("lifepo4", (5, 4.9, 6.9, 7), Limit.COLD),
        ("flooded", (-20, -20.1, -18.1, -18), Limit.COLD),
        ("gel", (50, 50.1, 48.1, 48), Limit.HEAT),
    ],
)
def test_charging_stops_past_a_temperature_limit_and_resumes_2_k_within(
    chemistry, temperatures_c, limit
):
    rig, seen = Rig(chemistry), []
    for temperature_c in temperatures_c:
        rig.charge(2.0, temperature_c=temperature_c)
        seen.append((rig.state.target_rate, rig.state.limit))
    assert [(rate == 0, why == limit) for rate, why in seen] == [(0, 0), (1, 1), (1, 1), (0, 0)]


def test_the_current_falls_as_the_battery_nears_its_hottest():
    rig, rates = Rig("gel"), []
    for temperature_c in (-15, 46, 47.5, 49):
        rig.charge(2.0, temperature_c=temperature_c)
        rates.append(rig.state.target_rate)
    assert rates == pytest.approx([0.2, 0.2, 0.1, 0.004])


@pytest.mark.parametrize(
    ("cell_v", "c_rate", "limit"),
    [(2.2, 0.1, Limit.SUPPLY), (2.2, 0.25, Limit.CURRENT), (2.4, 0.1, Limit.VOLTAGE)],
)
def test_the_controller_says_what_limits_the_current(cell_v, c_rate, limit):
    rig = Rig()
    rig.charge(cell_v, c_rate=c_rate)
    assert rig.state.limit == limit


def test_the_rules_that_fired_are_told_with_their_strengths():
    rig = Rig()
    rig.charge(2.2, temperature_c=5)
    fired = fired_rules(rig.controller, PAPER)
    assert sorted(fired.values()) == pytest.approx([0.2, 0.2, 0.8, 0.8, 1])
    rule = "if temperature is low and age is new and depth is low then minutes is medium"
    assert fired[rule] == pytest.approx(0.8)
