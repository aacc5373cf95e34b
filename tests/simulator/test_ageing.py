import numpy as np
import pytest

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Fade, Simulated
from sunwarden.simulator.assembly import new_battery
from sunwarden.simulator.battery import pass_current
from sunwarden.simulator.plant import advance
from tests.simulator import rig

SHORT_LIFE = 0.1  # so that a life test takes a tenth of the steps


def float_years(chemistry, temperature_c=25, above_v=0.0):
    bank = Bank.of(chemistry, 12, 100)
    charging = bank.profile.charging
    cell_v = charging.float_v + charging.compensation_v_per_k * (temperature_c - 25) + above_v
    plant = rig.laboratory(chemistry, temperature_c, soc=1, life_factor=SHORT_LIFE)
    rig.command(plant.units[0], cell_v * bank.cells, 20)
    worn_out = rig.run(plant, 600, 86_400)[0].soh < 0.8
    assert worn_out[-1]
    return np.argmax(worn_out) / 365.25 / SHORT_LIFE


def cycle_life(bank, depth):
    """Discharge at the rated current and recharge in full, until 80 % is left."""
    plant = rig.laboratory(bank.chemistry, soc=1, life_factor=SHORT_LIFE)
    unit = plant.units[0]
    amperes, hours = (20, 4 + 5 * depth) if bank.chemistry.is_lead_acid else (50, 0.5 + 2 * depth)
    rig.command(unit, bank.profile.charging.absorption_v * bank.cells, amperes)
    for cycles in range(1, 2000):
        pass_current(unit.battery, -100 / bank.rated_hours, depth * bank.rated_hours * 3600)
        advance(plant.units, plant.environment, unit.time_s, hours * 3600.0)
        if unit.truth.soh < 0.8:
            return cycles / SHORT_LIFE, unit.truth.loss
    pytest.fail("it never wore out")


def left_standing(days, soc, chemistry="flooded"):
    plant = rig.laboratory(chemistry, soc=soc)
    rig.command(plant.units[0], 0, 0)
    return plant, rig.run(plant, days, 86_400)[0]


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
def test_on_float_it_lasts_the_datasheets_years(chemistry):
    years = Bank.of(chemistry, 12, 100).profile.life.calendar_years
    assert float_years(chemistry) == pytest.approx(years, rel=0.02)


def test_ten_degrees_halve_the_life_of_lead_acid():
    assert float_years("agm", 35) == pytest.approx(float_years("agm") / 2, rel=0.03)


def test_too_high_a_float_voltage_corrodes_faster():
    assert float_years("agm", above_v=0.1) < 0.7 * float_years("agm")


@pytest.mark.parametrize("chemistry", rig.CHEMISTRIES)
@pytest.mark.parametrize("depth", [0.5, 0.8])
def test_a_cycle_test_comes_within_a_quarter_of_the_datasheet(chemistry, depth):
    bank = Bank.of(chemistry, 12, 100)
    cycles, loss = cycle_life(bank, depth)
    assert cycles == pytest.approx(dict(bank.profile.life.cycles)[depth], rel=0.25)
    assert loss.cycling > loss.corrosion > 0


def test_sulphation_needs_time_without_a_full_charge_and_grows_with_depth():
    shallow, deep = (left_standing(60, soc)[1].loss.sulphation for soc in (0.8, 0.3))
    assert deep[0] < 1e-4
    assert deep[-1] > 2 * shallow[-1] > 0.01


def test_a_full_charge_wins_back_fresh_sulphate_but_not_old():
    def share_recovered(days):
        plant, truth = left_standing(days, 0.3)
        rig.command(plant.units[0], 15.0, 20)
        return 1 - rig.run(plant, 1)[0].loss.sulphation[-1] / truth.loss.sulphation[-1]

    assert share_recovered(10) > 0.75
    assert share_recovered(180) < 0.3


def test_lithium_keeps_better_part_empty():
    half, full = (left_standing(90, soc, "lifepo4")[1].soh[-1] for soc in (0.5, 1))
    assert full < half < 1


def test_the_losses_add_up_to_the_lost_health():
    plant = rig.plant("weak-battery", peak_w=120, simulated={"soh": 0.9})
    truth = rig.run(plant, 30, 3600)[0]
    assert sum(truth.loss[name] for name in truth.loss.dtype.names) == pytest.approx(1 - truth.soh)


def test_each_shape_of_fade_starts_at_the_first_capacity_and_ends_at_80_percent():
    bank, halfway = Bank.of("agm", 12, 100), {}
    for fade in Fade:
        law = Simulated(fade=fade, first_soh=1.05)
        new, half, worn = (new_battery(bank, soh=soh, law=law).groups[0] for soh in (1, 0.9, 0.8))
        assert (new.soh, half.soh, worn.soh) == pytest.approx((1.05, 0.925, 0.8))
        assert (new.life_used, worn.life_used) == pytest.approx((0, 1))
        halfway[fade] = half.life_used
    assert (halfway["root"], halfway["straight"]) == pytest.approx((0.25, 0.5))
    assert min(halfway["knee"], halfway["gain"]) > 0.8


@pytest.mark.parametrize("rise", [0.0, 1.2])
def test_resistance_rises_by_a_batterys_own_amount(rise):
    bank, law = Bank.of("agm", 12, 100), Simulated(resistance_rise=rise)
    new, worn = (new_battery(bank, soh=soh, law=law).groups[0] for soh in (1, 0.8))
    assert worn.ohmic_ohm_ah / new.ohmic_ohm_ah == pytest.approx(1 + rise)
