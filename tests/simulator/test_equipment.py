"""Switched arrays, the engine generator, the inverter, and thermal runaway."""

import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.equipment import FaultKind
from sunwarden.simulator.plant import Plant
from tests.simulator import rig
from tests.simulator.sites import MONITOR, four_chargers, string

RELAYS = {"id": "relays", "controls": ["generation", "generator-load"]}
MINUTE = 1 / 1440


def equipped(*faults, daily_wh=0, **tables):
    zone = rig.zone(peak_w=0, daily_wh=daily_wh, simulated={"soc": 0.5}) | tables
    zone["devices"].append(RELAYS)
    return Plant(rig.farm(zone, faults=[{"kind": kind} for kind in faults]))


def test_a_switched_array_delivers_only_while_generation_is_active():
    def offered_wh(generation):
        plant = equipped(arrays=[{"peak_w": 100}, {"peak_w": 200, "switched": True}])
        plant.units[0].relays.generation = generation
        return rig.run(plant, 1)[0][-1].pv_available_wh

    assert offered_wh(True) == pytest.approx(3 * offered_wh(False))


def test_tracking_efficiency_scales_an_array():
    whole, half = (equipped(arrays=[{"peak_w": 100, "tracking_efficiency": e}]) for e in (1, 0.5))
    assert half.environment.pv_w.sum() == pytest.approx(whole.environment.pv_w.sum() / 2)


def test_an_engine_cranks_runs_and_charges_only_once_it_is_loaded():
    plant = equipped(generators=[{"power_w": 200, "start_seconds": 90}])
    unit = plant.units[0]
    unit.relays.generation = True
    for running in (False, True, True):
        assert rig.run(plant, MINUTE)[0][-1].current_a == 0
        assert rig.read(unit).details.generator_running == running
    unit.relays.generator_load = True
    last = rig.run(plant, 60 * MINUTE)[0][-1]
    assert (last.generator_wh, last.charged_wh, last.pv_used_wh) == pytest.approx(
        (200, 200, 0), abs=1e-6
    )
    unit.relays.generation = False
    assert rig.run(plant, MINUTE)[0][-1].current_a == 0
    assert not rig.read(unit).details.generator_running


def test_an_engine_that_fails_to_start_gives_nothing():
    plant = equipped("start-failure", generators=[{"power_w": 200}])
    plant.units[0].relays.generation = plant.units[0].relays.generator_load = True
    assert rig.run(plant, 0.1)[0][-1].charged_wh == 0
    assert not rig.read(plant.units[0]).details.generator_running


@pytest.mark.parametrize(("load_w", "drawn_w"), [(0, 2), (50, 2 + 50 / 0.9), (100, 2 + 100 / 0.8)])
def test_an_inverter_draws_its_standby_and_losses_and_warms_with_them(load_w, drawn_w):
    inverter = {"rated_w": 100, "standby_w": 2, "efficiency": [[0.5, 0.9], [1, 0.8]]}
    plant = equipped(daily_wh=24 * load_w, inverters=[inverter])
    last = rig.run(plant, 90 * MINUTE)[0][-1]
    assert -last.voltage_v * last.current_a == pytest.approx(drawn_w, rel=1e-5)
    assert last.load_unserved_wh == 0
    rise_k = rig.read(plant.units[0]).inverter_c - last.enclosure_c
    assert rise_k == pytest.approx(35 * (drawn_w - load_w) / 27, abs=1)


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
def test_in_a_runaway_heat_and_current_rise_together_until_the_battery_is_isolated(chemistry):
    plant = rig.laboratory(chemistry, soc=0.98)
    unit = plant.units[0]
    rig.command(unit, 13.8, 100)
    rig.run(plant, 0.2)
    unit.enclosure.cooling_hours = 4.5
    plant.inject(FaultKind.THERMAL_RUNAWAY, "a", unit.time_s)
    truth = rig.run(plant, 0.3)[0]
    rising = truth[10 : np.argmax(truth.temperature_c > 50) : 10]
    assert len(rising) > 3
    assert (np.diff(rising.temperature_c) > 0).all()
    assert (np.diff(rising.current_a) > 0).all()
    assert rising.voltage_v == pytest.approx(13.8)
    unit.relays.battery_isolator = True
    assert rig.run(plant, 0.5)[0][-1].temperature_c < 35


def chargers(count, **keys):
    return [MONITOR, *({"id": f"c{n}", "controls": ["charger"]} | keys for n in range(count))]


@pytest.mark.parametrize(
    ("zone", "cause"),
    [
        (rig.zone() | {"devices": chargers(9, rated_a=5)}, "9 chargers, over the limit of 8"),
        (rig.zone() | {"devices": chargers(2)}, "rated_a: is required"),
        (rig.zone() | {"devices": chargers(1, simulated={})}, "only for one of several"),
        (four_chargers() | {"arrays": [{"peak_w": 9, "charger": "tow"}]}, "did you mean 'two'"),
        (rig.zone() | {"generators": [{"power_w": 9}]}, "no device controls generation"),
        (rig.zone() | {"inverters": [{"rated_w": 9}] * 2}, "is used 2 times"),
        (rig.zone(blocks=2, balancing={"method": "active"}), "needs a device that reports"),
        (rig.zone(soc_window=[0.8, 0.4]), "at least 0.2 above"),
        (string(simulated={"block_socs": [0.5]}), "for each of 4 blocks"),
        (string(blocks=1), "must be 2 or more"),
    ],
)
def test_equipment_that_cannot_work_is_refused(zone, cause):
    with pytest.raises(InputError, match=cause):
        rig.farm(zone)


def test_eight_chargers_are_allowed_and_a_fault_must_name_one_of_them():
    zone = rig.zone() | {"devices": chargers(8, rated_a=5)}
    plant = Plant(rig.farm(zone, faults=[{"kind": "charger-lost", "charger": "c7"}]))
    plant.environment.pv_w[:] = 10
    rig.run(plant, MINUTE)
    assert (plant.units[0].chargers["current_a"] > 0).tolist() == [True] * 7 + [False]
    with pytest.raises(InputError, match="unknown charger"):
        rig.farm(zone, faults=[{"kind": "charger-lost", "charger": "c8"}])
