import numpy as np
import pytest

from sunwarden.simulator.plant import Plant
from tests.simulator import rig

CHANNELS = {
    "voltage_v": ("voltage_offset_v", "voltage_noise_v"),
    "current_a": ("current_offset_a", "current_noise_a"),
    "temperature_c": ("temperature_offset_c", "temperature_noise_c"),
}


def readings(unit, count=2000):
    taken = [rig.read(unit, unit.time_s + second) for second in range(count)]
    return {name: np.array([getattr(reading, name) for reading in taken]) for name in CHANNELS}


@pytest.mark.parametrize("quantity", CHANNELS)
def test_a_sensor_has_the_offset_and_white_noise_that_it_is_given(quantity):
    offset, noise = CHANNELS[quantity]
    unit = rig.plant(simulated={"sensors": {offset: 0.7, noise: 0.3}}).units[0]
    errors = readings(unit)[quantity] - unit.truth[quantity]
    assert errors.mean() == pytest.approx(0.7, abs=0.03)
    assert errors.std() == pytest.approx(0.3, rel=0.07)
    assert abs(np.corrcoef(errors[1:], errors[:-1])[0, 1]) < 0.08


def test_gain_error_and_resolution_apply():
    sensors = {"current_gain_error": 0.1, "current_noise_a": 0, "current_offset_a": 0}
    plant = rig.laboratory(soc=0.5, sensors=sensors | {"current_resolution_a": 0.5})
    rig.command(plant.units[0], 14.4, 10.3)
    rig.run(plant, 0.01)
    assert rig.read(plant.units[0]).current_a == 11.5


def test_offsets_that_are_not_given_come_from_the_seed_and_are_small():
    offsets_a = [Plant(rig.farm(), seed=seed).units[0].sensors.current.bias for seed in range(5)]
    assert len(set(offsets_a)) == 5
    assert max(map(abs, offsets_a)) <= 0.01


def test_a_reading_does_not_depend_on_who_read_before():
    unit = rig.plant(simulated={"sensors": {"voltage_noise_v": 1}}).units[0]
    assert readings(unit, 20)["voltage_v"].tolist() == readings(unit, 20)["voltage_v"].tolist()
