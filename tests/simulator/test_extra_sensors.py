import math

import pytest

from sunwarden.base.compiled import uncompiled
from sunwarden.base.errors import InputError
from sunwarden.devices.checks import check_zone
from sunwarden.ontology.signals import Quantity
from sunwarden.simulator import sensors
from sunwarden.simulator.plant import Plant, advance
from tests.simulator import rig


@pytest.fixture(autouse=True)
def _as_python():
    with uncompiled():
        yield


def farm(measures, faults=(), **keys):
    zone = rig.zone(**keys) | {"devices": [{"id": "meter", "measures": measures}]}
    return rig.farm(zone, faults=[{"kind": kind} for kind in faults])


def after_a_minute(*faults, sun_w=0, battery_c=25, measures=("load_a",), **keys):
    plant = Plant(farm(measures, faults, **keys))
    plant.environment.pv_w[:], plant.environment.load_w[:] = sun_w, 60
    unit = plant.units[0]
    unit.battery.temperature_c = battery_c
    advance(plant.units, plant.environment, plant.start_s, 60.0)
    return rig.read(unit), unit.truth


def test_the_branches_add_up_to_the_batterys_current():
    read, truth = after_a_minute(sun_w=200, simulated={"soc": 0.5})
    assert read.load_a == pytest.approx(60 / truth.voltage_v, abs=0.1)
    assert read.array_a == pytest.approx(200 / truth.voltage_v, abs=0.1)
    assert read.array_a - read.load_a == pytest.approx(read.current_a, abs=0.1)


def test_the_array_gives_only_what_is_taken():
    read, truth = after_a_minute(sun_w=2000, simulated={"soc": 1.0})
    assert read.array_a == pytest.approx(truth.current_a + 60 / truth.voltage_v, abs=0.2)


@pytest.mark.parametrize(("soc", "density"), [(1.0, 1.27), (0.3, 1.16)])
def test_a_hydrometer_and_a_monitor_follow_the_charge(soc, density):
    read, _ = after_a_minute(simulated={"soc": soc})
    assert read.density_kg_l == pytest.approx(density, abs=0.01)
    assert read.monitor_soc == pytest.approx(soc, abs=0.03)
    assert math.isnan(read.charge_allowed)


def test_the_cell_extremes_are_those_of_the_fullest_and_emptiest_block():
    simulated = {"block_socs": [0.9, 0.5, 0.5, 0.05]}
    read, truth = after_a_minute(chemistry="lifepo4", blocks=4, simulated=simulated)
    assert read.lowest_cell_v + 0.1 < truth.voltage_v / 4 < read.highest_cell_v - 0.03
    assert 24 < read.lowest_cell_c <= read.highest_cell_c < 26


@pytest.mark.parametrize(("battery_c", "allowed"), [(25, (1, 1)), (-5, (0, 1)), (70, (0, 0))])
def test_a_bms_says_what_it_does(battery_c, allowed):
    keys = {"chemistry": "lifepo4", "simulated": {"soc": 0.5}, "battery_c": battery_c}
    (day, _), (night, _) = after_a_minute(sun_w=300, **keys), after_a_minute(**keys)
    assert (day.charge_allowed, night.discharge_allowed) == allowed
    assert (day.current_a > 1, night.current_a < -1) == allowed
    assert (day.charge_limit_a > 0, night.discharge_limit_a > 0) == allowed
    assert day.discharge_limit_v < day.voltage_v < day.charge_limit_v


def test_fitting_them_changes_no_other_reading_and_a_dropout_silences_them():
    (plain, _), (fitted, _) = after_a_minute(measures=["voltage_v"]), after_a_minute()
    assert (plain.voltage_v, plain.current_a) == (fitted.voltage_v, fitted.current_a)
    assert math.isnan(plain.load_a)
    assert math.isnan(after_a_minute("sensor-dropout")[0].load_a)


@pytest.mark.parametrize("chemistry", ["flooded", "lifepo4"])
def test_check_accepts_just_what_the_plant_gives(chemistry):
    read, _ = after_a_minute(chemistry=chemistry)
    for quantity in set(Quantity) - {Quantity.INVERTER, Quantity.MIDPOINT}:
        made = farm([quantity], chemistry=chemistry)
        if math.isnan(getattr(read, quantity)):
            with pytest.raises(InputError, match=f"measures: meter: {quantity}: "):
                check_zone(made, made.file.zones[0])
        else:
            check_zone(made, made.file.zones[0])


def test_a_signal_that_the_simulator_does_not_know_is_refused(monkeypatch):
    monkeypatch.setattr(sensors, "EXTRAS", ())
    made = farm(["load_a"])
    with pytest.raises(InputError, match="load_a: the simulator has no model of it"):
        check_zone(made, made.file.zones[0])
