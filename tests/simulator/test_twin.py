"""The plant as an installer leaves it: cut-offs by priority, and an engine with a starter."""

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.installer import Regulator, setting_problems, settings_of
from sunwarden.ontology.profiles import Chemistry, default_profile
from sunwarden.simulator.costs import costs_of, fuel_l
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from tests.simulator import rig

LOADS = [
    {"profile": "constant", "daily_wh": 120},
    {"profile": "constant", "daily_wh": 360, "priority": "optional"},
]


def twin(controls=("generation",), engine_w=0, **keys):
    """With no sun."""
    device = {"id": "meter", "measures": ["voltage_v", "temperature_c"], "controls": controls}
    generators = [{"power_w": engine_w}] if engine_w else []
    site = rig.zone(peak_w=0, **keys) | {"loads": LOADS, "generators": generators}
    return Plant(rig.farm(site | {"devices": [device]}), careful=True, supervised=False)


def test_optional_loads_go_first_and_only_lost_essential_load_is_dark():
    plant = twin()
    truth = rig.run(plant, 7)[0]
    optional, essential = np.argmax(truth.load_unserved_wh > 0), np.argmax(truth.dark_hours > 0)
    assert truth.voltage_v[optional - 1] == pytest.approx(6 * 2.02, abs=0.01)
    assert truth.voltage_v[essential - 1] == pytest.approx(6 * 1.93, abs=0.01)
    assert truth.load_on[optional:essential].all()
    dark_hours = 7 * 24 - essential / 60
    assert truth.dark_hours[-1] == pytest.approx(dark_hours)
    assert truth.essential_unserved_wh[-1] == pytest.approx(5 * dark_hours)
    optional_wh = 15 * (7 * 24 - optional / 60)
    costs = costs_of(plant, "a")
    assert costs.essential_lost == pytest.approx(5 * 0.005 * dark_hours * 365 / 7)
    assert costs.optional_lost == pytest.approx(optional_wh / 1000 * 365 / 7)


def test_the_relay_sheds_the_optional_loads_alone():
    plant = twin()
    plant.units[0].relays.optional_load_cutoff = True
    last = rig.run(plant, 1)[0][-1]
    assert (last.load_unserved_wh, last.dark_hours) == pytest.approx((360, 0))


@pytest.mark.parametrize(
    ("wired", "commanded", "shed"), [(True, True, False), (True, False, True), (False, True, True)]
)
def test_the_regulator_sheds_optional_loads_unless_a_supervisor_can(wired, commanded, shed):
    plant = twin(controls=["optional-load-cutoff"] * wired, simulated={"soc": 0.4})
    if commanded:
        rig.command(plant.units[0], 14.4, 20)
    assert (rig.run(plant, 0.05)[0][-1].load_unserved_wh > 0) == shed


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
def test_the_starter_keeps_every_load_on_with_few_runs(chemistry):
    truth = rig.run(twin(engine_w=300, chemistry=chemistry), 10)[0]
    assert truth.load_unserved_wh[-1] == 0
    assert 3 <= truth.generator_starts[-1] <= 16
    assert truth.generator_hours[-1] < 50


def test_a_run_starts_and_stops_at_its_voltages_but_lasts_its_least_time():
    def first_run(hours):
        keys = {"engine_start_v": 2.05, "engine_stop_v": 2.25, "engine_min_hours": hours}
        truth = rig.run(twin(engine_w=300, simulated={"regulator": keys}), 1.5)[0]
        return truth, np.flatnonzero((truth.current_a > 0) & (truth.generator_starts == 1))

    truth, steps = first_run(0)
    assert truth.voltage_v[steps[0] - 7] == pytest.approx(12.3, abs=0.01)
    stop_v = 0.997 * (13.5 + 0.024 * (25 - truth.temperature_c[steps[-1]]))
    assert truth.voltage_v[steps[-1] - 1] < stop_v <= truth.voltage_v[steps[-1]]
    assert len(steps) < 120
    assert len(first_run(3)[1]) == pytest.approx(180, abs=2)


def test_a_bank_that_has_long_lacked_a_full_charge_gets_one_from_the_engine():
    def fullest(days):
        keys = {"engine_full_days": days, "engine_min_hours": 0}
        return rig.run(twin(engine_w=300, simulated={"soc": 0.6, "regulator": keys}), 4)[
            0
        ].soc.max()

    assert fullest(2) > fullest(0) + 0.1


def test_fuel_is_the_idle_share_and_the_load_share_and_upkeep_is_by_hour_and_start():
    plant = twin(engine_w=2000, simulated={"soc": 0.3})
    last = rig.run(plant, 1)[0][-1]
    litres = 0.16 * last.generator_hours + 0.25 * last.generator_wh / 1000
    assert fuel_l(plant, "a") == pytest.approx(litres) != 0
    upkeep = 0.094 * last.generator_hours + 0.25 * last.generator_starts
    costs = costs_of(plant, "a")
    assert (costs.fuel, costs.engine) == pytest.approx((365 * litres, 365 * upkeep))


@pytest.mark.slow
def test_with_no_shunt_the_nets_start_the_engine_before_the_regulator_sheds_the_load():
    scenario = Scenario(twin(engine_w=300).farm, days=4, step_s=300)
    truth = simulate(scenario).plant.units[0].truth
    assert truth.generator_starts > 0
    assert truth.dark_hours == 0


def test_an_array_is_not_redirected_to_a_bank_of_another_voltage():
    plant = Plant(rig.farm(rig.zone("a"), rig.zone("b", volts=24, peak_w=0)))
    plant.units[0].relays.redirect, plant.units[0].relays.redirect_to = True, 1
    giver, taker = rig.run(plant, 1)[:, -1]
    assert giver.charged_ah > taker.charged_ah == 0


@pytest.mark.parametrize("chemistry", Chemistry)
def test_the_installers_own_settings_pass_the_check(chemistry):
    profile = default_profile(chemistry)
    settings = settings_of(Regulator(), profile, careful=True)
    assert settings.keys() == Regulator.model_fields.keys()
    assert not list(setting_problems(Regulator(**settings), profile))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"load_off_v": 3.1}, "regulator.load_off_v: is for one flooded cell: give 1.6 to 2.86 V"),
        ({"load_off_v": 11.6}, "regulator.load_off_v: is for one flooded cell"),
        ({"load_on_v": 1.9}, r"load_on_v: must be above load_off_v \(1.93\)"),
        ({"float_v": 2.45}, r"float_v: must be at most absorption_v \(2.4\)"),
    ],
)
def test_a_setting_that_does_not_fit_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        rig.farm(rig.zone(simulated={"regulator": settings}))
