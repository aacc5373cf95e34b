import numpy as np
import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.equipment import FaultKind
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.state import MAX_FAULTS
from tests.simulator import rig


def with_and_without(fault, days, **keys):
    return rig.run(rig.plant(fault, **keys), days)[0], rig.run(rig.plant(**keys), days)[0]


@pytest.mark.parametrize("keys", [{}, {"volts": 48, "capacity_ah": 800}, {"chemistry": "lifepo4"}])
def test_overheat_passes_55_degrees_within_two_hours_even_in_winter_and_then_ends(keys):
    plant = rig.plant("overheat", start="2025-01-01", simulated={"enclosure": "outdoor"}, **keys)
    temperature_c = rig.run(plant, 3)[0].temperature_c
    assert temperature_c[0] < 15
    assert temperature_c[119] > 55
    assert temperature_c[-1] < 25


def test_a_cold_snap_freezes_the_battery():
    assert rig.run(rig.plant("cold-snap"), 0.25)[0].temperature_c[-1] < -15


def test_a_stuck_regulator_ignores_set_points_but_not_the_cut_off():
    plant = rig.plant("regulator-stuck")
    rig.command(plant.units[0], 13.5, 5)
    truth = rig.run(plant, 1)[0]
    assert truth.voltage_v.max() > 15.4
    assert truth.loss.overcharge[-1] > 0
    plant.units[0].relays.charger_cutoff = True
    assert rig.run(plant, 1)[0].current_a.max() < 0


def test_a_lithium_bms_stops_a_stuck_regulator():
    truth = rig.run(rig.plant("regulator-stuck", chemistry="lifepo4"), 2)[0]
    assert truth.voltage_v.max() == pytest.approx(4 * 3.75)
    assert truth.temperature_c.max() < 30


@pytest.mark.parametrize("keys", [{}, {"blocks": 6}, {"volts": 48, "blocks": 4, "daily_wh": 1600}])
def test_one_weak_block_limits_the_whole_string(keys):
    weak, sound = with_and_without("weak-battery", 5, peak_w=0, **keys)
    assert weak.soh[0] == pytest.approx(0.4)
    assert weak.discharged_ah[-1] / sound.discharged_ah[-1] == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("keys", [{}, {"blocks": 6}, {"volts": 24, "blocks": 2}])
def test_a_shorted_cell_takes_two_volts_away_and_the_rest_are_overcharged(keys):
    shorted, sound = with_and_without("shorted-cell", 2, **keys)
    assert sound.voltage_v[0] - shorted.voltage_v[0] == pytest.approx(2.1, abs=0.05)
    assert shorted.temperature_c.max() > sound.temperature_c.max() + 5
    assert shorted.loss.overcharge[-1] > sound.loss.overcharge[-1]


def test_a_stuck_sensor_repeats_its_last_reading_until_the_fault_ends():
    plant = rig.plant({"kind": "sensor-stuck", "start_day": 0.25, "days": 0.5})
    seen = []
    for _ in range(4):
        rig.run(plant, 0.25)
        reading = rig.read(plant.units[0])
        seen.append((reading.voltage_v, reading.current_a))
    assert seen[0] == seen[1] != seen[2] != seen[3]


def test_a_dropout_reads_as_unknown_and_leaves_the_battery_alone():
    plant = rig.plant("sensor-dropout")
    assert np.isnan(rig.values(plant.units[0])).all()
    np.testing.assert_array_equal(rig.run(plant, 1)[0].soc, rig.run(rig.plant(), 1)[0].soc)
    assert np.isfinite(rig.values(plant.units[0])[:4]).all()


def test_a_lost_charger_wastes_the_sun():
    lost, sound = with_and_without("charger-lost", 2)
    assert lost.pv_available_wh[-1] == sound.pv_available_wh[-1] > 0
    assert lost.charged_ah[-1] == 0


def test_a_dark_spell_dims_the_sun_and_empties_the_battery():
    dark, sound = with_and_without("dark-spell", 4)
    assert dark.pv_available_wh[-1] == pytest.approx(0.04 * sound.pv_available_wh[-1])
    assert dark.soc.min() < 0.1 < 0.7 < sound.soc.min()


def test_a_fault_strikes_only_its_battery_and_only_in_its_time():
    fault = {"kind": "charger-lost", "battery": "b", "start_day": 1, "days": 1}
    truth = rig.run(Plant(rig.farm(rig.zone("a"), rig.zone("b"), faults=[fault])), 3)
    charged = (truth.current_a > 0).reshape(2, 3, -1).any(axis=2)
    assert charged.tolist() == [[True, True, True], [True, False, True]]


def test_a_fault_for_an_unknown_battery_is_refused():
    plant = rig.plant(name="north")
    with pytest.raises(InputError, match="faults: unknown battery 'nort'; did you mean 'north'"):
        plant.inject(FaultKind.OVERHEAT, "nort", plant.start_s)


def test_a_full_schedule_refuses_a_fault_until_one_is_over():
    plant = rig.plant(*["sensor-dropout"] * MAX_FAULTS)
    with pytest.raises(InputError, match="more than the limit of 64 faults"):
        plant.inject(FaultKind.OVERHEAT, "a", plant.start_s)
    rig.run(plant, 1, 3600)
    plant.inject(FaultKind.OVERHEAT, "a", plant.units[0].time_s)
    assert plant.units[0].faults.overheat
