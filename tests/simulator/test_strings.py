"""Strings of blocks in closed loop: balancing, the imbalance alarm and the SOC window."""

import numpy as np
import pytest

from sunwarden.simulator.battery import block_socs
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from tests.simulator import rig
from tests.simulator.sites import Site, string

QAYS = {"block_socs": [0.76, 0.77, 0.78, 0.79]}
ORDINARY = {"block_socs": [0.88, 0.9, 0.91, 0.9], "block_sohs": [1, 0.98, 1.02, 0.99]}
WINDOW = [0.4, 0.8]


def run(zone, days, faults=(), seed=0):
    return simulate(Scenario(rig.farm(zone, faults=faults), days=days, seed=seed))


def spread(plant):
    return np.ptp(block_socs(plant.units[0].battery))


def imbalances(result):
    return [alarm.message for alarm in result.alarms if alarm.code == "imbalance"]


@pytest.mark.parametrize("seed", range(3))
def test_balancing_brings_the_papers_string_together_without_a_full_charge(seed):
    none, passive, active = (
        run(string(method, simulated=QAYS, soc_window=WINDOW), 4, seed=seed).plant
        for method in ("none", "passive", "active")
    )
    assert spread(none) > 0.029
    assert spread(passive) < 0.01
    assert spread(active) <= 0.005
    lost_wh = [plant.units[0].truth.balancer_loss_wh for plant in (active, passive)]
    assert 0 < lost_wh[0] < lost_wh[1] / 5


def test_through_the_agents_high_blocks_give_low_blocks_take_and_the_rest_idle():
    site = Site(string("active", simulated={"block_socs": [0.6, 0.7, 0.7, 0.8]}))
    site.run(20)
    blocks = site.latest.blocks
    assert [block.balance_a for block in blocks] == pytest.approx([0.35, 0, 0, -0.35])
    assert blocks[3].soc - blocks[0].soc == pytest.approx(spread(site.plant), abs=0.04)


@pytest.mark.parametrize(("method", "moved"), [("active", 0.05), ("passive", 0.025)])
def test_a_balancer_keeps_its_current_limit_and_stops_when_its_orders_expire(method, moved):
    plant = Plant(rig.farm(string(method, peak_w=0, daily_wh=0, simulated={"soc": 0.6})))
    balance = plant.units[0].balance
    balance.current_a[:2], balance.expires_s = (9, -9), plant.start_s + 1800
    rig.run(plant, 0.25)
    assert spread(plant) == pytest.approx(moved, rel=0.05)
    assert np.mean(block_socs(plant.units[0].battery)) < 0.6 - 0.0008


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
@pytest.mark.parametrize(
    ("midpoint_only", "named"), [(False, "block 3 from"), (True, "positive end")]
)
def test_the_alarm_names_the_weak_part_and_spares_a_healthy_string(chemistry, midpoint_only, named):
    keys = {"chemistry": chemistry, "midpoint_only": midpoint_only, "peak_w": 120, "daily_wh": 220}
    healthy = run(string(simulated=ORDINARY, **keys), 20)
    assert healthy.series["a"].true_soc.max() > 0.97
    assert not imbalances(healthy)
    (message,) = imbalances(run(string(simulated={"block_sohs": [1, 1, 0.4, 1]}, **keys), 5))
    assert named in message


def test_a_shorted_cell_shows_at_the_midpoint_of_an_odd_string():
    zone = string(midpoint_only=True, volts=36, blocks=3)
    assert not imbalances(run(zone, 2))
    (message,) = imbalances(run(zone, 2, [{"kind": "shorted-cell"}]))
    assert "negative end" in message


def test_the_window_stops_the_charge_at_its_top_and_the_load_at_its_bottom():
    zone = string(soc_window=[0.55, 0.8], peak_w=120, simulated={"soc": 0.7})
    soc = run(zone, 8, [{"kind": "dark-spell", "start_day": 4}]).series["a"].true_soc
    assert soc.max() == pytest.approx(0.8, abs=0.05)  # as near as the estimate is
    assert soc.min() == pytest.approx(0.55, abs=0.05)
