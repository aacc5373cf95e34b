"""An array's `tracker` and `converter` keys, from the farm file to the power on the bus."""

import pytest

from sunwarden.base.errors import InputError
from sunwarden.simulator.converter_bench import charging_efficiency
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.tracking import tracking_efficiency
from tests.simulator import rig


def farm(**keys):
    return rig.farm(rig.zone() | {"arrays": [{"peak_w": 400} | keys]})


def share_of_ideal(**keys):
    chosen, ideal = Plant(farm(**keys)), Plant(farm(tracking_efficiency=1))
    return chosen.environment.pv_w.sum(dtype=float) / ideal.environment.pv_w.sum(dtype=float)


def test_a_fixed_tracker_has_the_efficiency_that_the_file_gives():
    assert share_of_ideal(tracking_efficiency=0.8) == pytest.approx(0.8)


def test_perturb_and_observe_has_its_measured_efficiency_in_place_of_the_files():
    share = share_of_ideal(tracker="perturb-and-observe", tracking_efficiency=0.8)
    assert share == pytest.approx(tracking_efficiency())
    assert 0.99 < share < 0.9999


def test_the_fuzzy_converters_losses_come_on_top_of_the_trackers():
    efficiency = charging_efficiency(farm().banks["a"])
    assert 0.9 < efficiency < 0.999
    share = share_of_ideal(converter="fuzzy", tracking_efficiency=0.8)
    assert share == pytest.approx(0.8 * efficiency)


@pytest.mark.parametrize(("key", "offered"), [("tracker", "fixed"), ("converter", "fuzzy")])
def test_an_unknown_choice_is_refused_with_the_known_ones(key, offered):
    with pytest.raises(InputError, match=f"{key}.*{offered}"):
        farm(**{key: "pwm"})
