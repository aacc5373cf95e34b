import numpy as np
import pytest

from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.simulator.plant import Plant
from tests.simulator import rig

HOUSE = {"profile": "household", "daily_wh": 700}


def stored_ah(battery):
    group = battery.groups[0]
    surface = battery.model.surface_ah_per_v * group["surface_v"]
    return (surface - group["drawn"]) * battery.size_ah


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
def test_every_ampere_hour_is_stored_gassed_or_leaked(chemistry):
    plant = rig.plant(chemistry=chemistry, load=HOUSE)
    battery = plant.units[0].battery
    before_ah = stored_ah(battery)
    truth = rig.run(plant, 20)[0]
    net_ah = truth.current_a.sum() / 60
    lost_ah = (battery.groups[0]["gassed"] + battery.groups[0]["leaked"]) * battery.size_ah
    assert truth.charged_ah[-1] - truth.discharged_ah[-1] == pytest.approx(net_ah)
    assert stored_ah(battery) - before_ah + lost_ah == pytest.approx(net_ah, abs=1e-4)


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
def test_power_balances_on_the_bus_at_every_step(chemistry):
    fault = {"kind": "dark-spell", "start_day": 5, "days": 5}
    truth = rig.run(rig.plant(fault, chemistry=chemistry, load=HOUSE), 15)[0]
    used_w, unserved_w = (
        np.diff(wh, prepend=0) * 60 for wh in (truth.pv_used_wh, truth.load_unserved_wh)
    )
    assert unserved_w.max() > 0
    battery_w = truth.voltage_v * truth.current_a
    np.testing.assert_allclose(used_w, truth.load_w - unserved_w + battery_w, atol=1e-6)
    assert (used_w <= truth.pv_w + 1e-6).all()
    below_set_points = (truth.voltage_v < 13.2) & (truth.current_a < 24)
    np.testing.assert_allclose(used_w[below_set_points], truth.pv_w[below_set_points], atol=1e-6)


@pytest.mark.parametrize(
    ("chemistry", "least", "most"), [("agm", 0.8, 0.9), ("lifepo4", 0.96, 0.995)]
)
def test_the_energy_that_a_sealed_battery_does_not_return_becomes_heat(chemistry, least, most):
    plant = rig.plant(chemistry=chemistry, load=HOUSE)
    unit = plant.units[0]
    unit.enclosure.cooling_hours = np.inf
    model = unit.battery.model
    model.heat_wh_per_k_ah *= 100
    model.self_discharge_per_month = model.vented_v = 0
    truth = rig.run(plant, 30)[0]
    start = np.argmax(truth.soc[1440:2880]) + 1440
    end = start + 20 * 1440 + np.argmin(np.abs(truth.soc[start + 20 * 1440 :] - truth.soc[start]))
    put_wh, got_wh, warmed_k = (
        truth[name][end] - truth[name][start]
        for name in ("charged_wh", "discharged_wh", "temperature_c")
    )
    heat_wh = warmed_k * model.heat_wh_per_k_ah * unit.battery.size_ah * unit.battery.cells
    assert least < got_wh / put_wh < most
    assert heat_wh == pytest.approx(put_wh - got_wh, rel=0.03)


def test_a_seed_fixes_a_run_and_another_seed_changes_it():
    def history(seed):
        plant = Plant(rig.farm(rig.zone(load=HOUSE)), seed=seed)
        voltage_v = rig.run(plant, 2)[0].voltage_v.tolist()
        return voltage_v, rig.values(plant.units[0])[:4]

    assert history(1) == history(1)
    assert all(one != other for one, other in zip(history(1), history(2), strict=True))


def test_adding_a_zone_leaves_the_others_as_they_were():
    alone = rig.run(Plant(rig.farm(rig.zone("b", load=HOUSE))), 1)[0]
    second = rig.run(Plant(rig.farm(rig.zone("a", load=HOUSE), rig.zone("b", load=HOUSE))), 1)[1]
    np.testing.assert_array_equal(alone.voltage_v, second.voltage_v)


@pytest.mark.parametrize("step_s", [5, 3600])
def test_the_length_of_a_step_hardly_matters(step_s):
    usual, other = (rig.run(rig.plant(load=HOUSE), 3, s)[0][-1] for s in (60, step_s))
    assert other.soc == pytest.approx(usual.soc, abs=0.005)
    assert other.charged_ah == pytest.approx(usual.charged_ah, rel=0.01)


@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
@pytest.mark.parametrize(("volts", "blocks"), [(12, 2), (24, 2), (48, 4)])
def test_a_longer_string_lives_the_same_life_at_a_higher_voltage(chemistry, volts, blocks):
    def week(scale, **keys):
        plant = rig.plant(chemistry=chemistry, peak_w=400 * scale, daily_wh=600 * scale, **keys)
        plant.units[0].enclosure.cooling_hours = 5
        return rig.run(plant, 7)[0]

    small, large = week(1), week(volts // 12, volts=volts, blocks=blocks)
    np.testing.assert_allclose(large.voltage_v, small.voltage_v * volts / 12, rtol=1e-4)
    np.testing.assert_allclose(large.soc, small.soc, atol=1e-4)


def test_the_example_zones_live_different_lives():
    north, south, east = rig.run(Plant(load_farm(EXAMPLE_FARM)), 365, 3600)
    assert north.load_unserved_wh[-1] == 0
    assert north.soc.min() > 0.6
    assert south.loss.corrosion[-1] > 2.5 * north.loss.corrosion[-1]
    assert east.load_unserved_wh[-1] > 0
    assert east.loss.sulphation[-1] > 0.03 > north.loss.sulphation[-1]
