"""The slow and subtle faults, each with a size, and the habits of healthy equipment."""

import numpy as np
import pytest

from sunwarden.api.faults import parse_faults
from sunwarden.base.errors import InputError
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.fault_sizes import SIZES
from sunwarden.simulator.battery import block_socs
from sunwarden.simulator.plant import Plant
from tests.simulator import rig
from tests.simulator.test_faults import with_and_without

LITHIUM = {"chemistry": "lifepo4"}


def readings(plant, days, every_days=1 / 24):
    """Pairs of what the sensors say and what is true."""
    for _ in range(round(days / every_days)):
        truth = rig.run(plant, every_days)[0][-1]
        yield rig.read(plant.units[0]), truth


@pytest.mark.parametrize("kind", SIZES)
def test_a_size_is_drawn_from_the_seed_within_what_a_file_may_give(kind):
    plant, sizes = rig.plant(), []
    for seed in (*range(8), 0):
        plant._seed = seed
        plant.inject(kind, "a", plant.start_s + 1e6)
        sizes.append(plant.faults[-1].size)
    low, high = SIZES[kind].allowed
    assert all(low <= size <= high for size in sizes)
    assert len(set(sizes)) > 1
    assert sizes[0] == sizes[-1]


def test_sulphation_grows_to_its_size_and_no_charge_wins_it_back():
    fault = {"kind": "sulphation", "size": 0.4, "grow_days": 4, "days": 5}
    hard, sound = with_and_without(fault, 8)
    assert hard.soh[[2 * 1440, 4 * 1440, -1]] == pytest.approx([0.8, 0.6, 0.6], abs=0.01)
    assert hard.voltage_v[-1] < sound.voltage_v[-1] - 0.2
    assert hard.density_kg_l[-1] < sound.density_kg_l[-1] - 0.03


def test_a_bad_joint_drops_its_volts_and_warms_the_bank():
    fault = {"kind": "bad-joint", "size": 0.05, "grow_days": 0}
    bad, sound = with_and_without(fault, 0.1, peak_w=0, daily_wh=2400)
    assert bad.voltage_v[0] - sound.voltage_v[0] == pytest.approx(0.05 * bad.current_a[0], rel=0.05)
    assert bad.temperature_c[-1] > sound.temperature_c[-1] + 0.2


@pytest.mark.parametrize("keys", [{}, LITHIUM])
def test_a_bank_that_loses_one_string_of_two_is_like_one_of_half_the_size(keys):
    lost = rig.run(rig.plant("lost-string", simulated={"strings": 2}, **keys), 1)[0]
    half = rig.run(rig.plant(capacity_ah=50, **keys), 1)[0]
    assert lost.voltage_v[:300] == pytest.approx(half.voltage_v[:300], abs=0.005)
    assert lost.soh[-1] == pytest.approx(0.5, abs=0.001)
    assert sum(lost.loss[-1].item()) == pytest.approx(1 - lost.soh[-1])


def test_a_string_that_returns_brings_back_its_charge():
    fault = {"kind": "lost-string", "size": 0.5, "days": 0.5}
    lost, sound = with_and_without(fault, 0.6, peak_w=0)
    assert lost.soc[700] < sound.soc[700] - 0.1
    assert (lost.soc[-1], lost.soh[-1]) == pytest.approx((sound.soc[-1], 1), abs=0.005)


@pytest.mark.parametrize("size", [1.5, -1.5])
def test_a_block_drifts_by_its_size_in_a_month(size):
    fault = {"kind": "cell-drift", "size": size}
    plant = rig.plant(fault, blocks=4, peak_w=0, daily_wh=0, **LITHIUM)
    rig.run(plant, 3)
    first, *others = block_socs(plant.units[0].battery)
    assert [first - other for other in others] == pytest.approx([size / 10] * 3, rel=0.05)


def test_a_cell_that_runs_ahead_makes_the_bms_end_the_charge():
    plant = rig.plant({"kind": "cell-drift", "size": 2}, volts=48, peak_w=1600, **LITHIUM)
    plant.units[0].sensors.has_extras = True
    read, truth = max(readings(plant, 4, 1 / 288), key=lambda pair: pair[0].highest_cell_v)
    assert read.highest_cell_v > 3.7
    assert read.lowest_cell_v < 3.5
    assert truth.soc < 0.99


def test_a_replaced_bank_takes_its_wear_and_its_faults_with_it():
    swap = {"kind": "bank-replaced", "start_day": 1, "size": 0.98}
    plant = rig.plant("shorted-cell", "lost-string", "shunt-bypass", swap, simulated={"soh": 0.5})
    truth = rig.run(plant, 3)[0]
    assert truth.soh[1400] < 0.4
    assert truth.soh[-1] == pytest.approx(0.98, abs=0.001)
    assert truth.voltage_v[-1] > 12
    assert truth.soc[-1] != pytest.approx(0.9, abs=0.001)
    assert plant.units[0].faults.shunt_bypass


@pytest.mark.parametrize(
    ("fault", "seen"), [({"kind": "shunt-bypass", "size": 0.4}, 0.6), ("sensor-reversed", -1)]
)
def test_a_miswired_shunt_misreads_a_true_current(fault, seen):
    read, truth = next(readings(rig.plant(fault, daily_wh=2400), 1))
    assert read.current_a == pytest.approx(seen * truth.current_a, abs=0.1)


def test_a_glitching_sensor_is_wild_in_its_share_of_the_readings():
    unit = rig.plant({"kind": "sensor-glitch", "size": 0.1}).units[0]
    reads = [rig.read(unit, unit.time_s + 60 * minute) for minute in range(2000)]
    wild = [abs(read.current_a) > 90 or read.voltage_v < 11.5 for read in reads]
    assert np.mean(wild) == pytest.approx(0.1, abs=0.02)


def test_a_monitor_sticks_or_collapses_at_night():
    shown = {}
    for kind in ("monitor-stuck", "monitor-collapse"):
        plant = rig.plant({"kind": kind, "size": 0.1}, **LITHIUM)
        plant.units[0].sensors.has_extras = True
        shown[kind] = [read.monitor_soc for read, _ in readings(plant, 1)]
    assert max(shown["monitor-stuck"]) < 0.13
    assert shown["monitor-collapse"][2] < 0.13 < 0.9 < shown["monitor-collapse"][13]


@pytest.mark.parametrize("commanded", [False, True])
@pytest.mark.parametrize(
    ("kind", "size", "highest_v"),
    [("charger-high", 0.1, 15.0), ("charger-low", 0.2, 13.2), ("charger-short", 0.25, 14.4)],
)
def test_a_charger_that_is_set_wrongly_holds_the_wrong_voltage(kind, size, highest_v, commanded):
    plant = rig.laboratory(soc=0.6)
    plant.inject(FaultKind(kind), "a", plant.start_s, size=size)
    if commanded:
        rig.command(plant.units[0], 14.4, 25)
    voltage_v = rig.run(plant, 0.4)[0].voltage_v
    assert voltage_v.max() == pytest.approx(highest_v, abs=0.02)
    if kind == "charger-short":
        assert (voltage_v > 14.17).sum() == pytest.approx(15, abs=2)
        assert voltage_v[-1] == pytest.approx(13.5, abs=0.02)


def test_a_regulator_equalises_on_its_days_for_its_hours():
    plant = rig.laboratory(regulator={"equalise_v": 2.58, "equalise_days": 2, "equalise_hours": 3})
    high = rig.run(plant, 5)[0].voltage_v.reshape(5, -1) > 15.4
    assert high.sum(axis=1) == pytest.approx([0, 0, 180, 0, 180], abs=15)


@pytest.mark.parametrize(("temperature_c", "soc"), [(25, 1), (-5, 0.5)])
def test_behind_an_open_bms_the_bus_stands_at_the_chargers_voltage(temperature_c, soc):
    bms = {"opens_when_full": True, "bus_rises": True}
    regulator = {"float_v": 3.55}
    plant = rig.laboratory("lifepo4", temperature_c, soc=0.5, bms=bms, regulator=regulator)
    truth = rig.run(plant, 0.4)[0][-1]
    assert (truth.current_a, truth.soc) == pytest.approx((0, soc), abs=0.005)
    assert truth.voltage_v < 13.9
    assert rig.read(plant.units[0]).voltage_v == pytest.approx(14.2, abs=0.03)


@pytest.mark.parametrize(
    ("fault", "keys", "words"),
    [
        ({"kind": "overheat", "size": 1}, {}, r"faults\[1\].size: is no key of overheat"),
        ({"kind": "bad-joint", "size": 40}, {}, "size: is ohms: give 1e-05 to 1"),
        ({"kind": "charger-low", "grow_days": 4}, {}, "grow_days: is no key"),
        ({"kind": "sulphation"}, LITHIUM, "only a lead-acid bank sulphates"),
        ({"kind": "lost-string"}, {"simulated": {"strings": 1}}, "has only one string"),
        ({"kind": "overheat"}, {"simulated": {"bms": {"bus_rises": True}}}, "has no BMS"),
    ],
)
def test_a_fault_that_does_not_fit_is_refused(fault, keys, words):
    with pytest.raises(InputError, match=words):
        Plant(rig.farm(rig.zone(**keys), faults=[fault]))


def test_the_flag_refuses_a_fault_that_does_not_fit_too():
    with pytest.raises(InputError, match="--fault: only a lead-acid bank sulphates"):
        parse_faults(["sulphation@3"], rig.farm(rig.zone(**LITHIUM)))
