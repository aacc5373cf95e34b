import pytest

from sunwarden.base.errors import InputError
from sunwarden.ontology.bank import Bank
from sunwarden.protection.loading import load_protection
from sunwarden.protection.net_file import DEFAULT_NETS
from tests.protection.rig import CHEMISTRIES, GEL, PAPER, ROOT, Rig, edited


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
@pytest.mark.parametrize("volts", [12, 48])
def test_the_shipped_nets_follow_the_bank_and_leave_a_healthy_one_alone(chemistry, volts):
    bank = Bank.of(chemistry, volts, 400)
    rig, limits = Rig(bank=bank), bank.profile.limits
    full_v, full_a = limits.max_v * bank.cells, limits.max_charge_rate * 400
    assert not rig.hold(7200, voltage_v=full_v, current_a=full_a, temperature_c=49)
    assert not rig.hold(7200, current_a=0, temperature_c=limits.charge_min_c - 10)
    assert not rig.codes
    assert "charger-cutoff" in rig.hold(300, voltage_v=full_v + 0.05 * bank.cells, temperature_c=25)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("soc >= 0.9", "sok >= 0.9", "stop.when: unknown signal 'sok'; did you mean 'soc'"),
        ("soc >= 0.9", "soc >= 90", "soc runs from 0 to 1"),
        ("soc >= 0.9", "soc = 0.9", "cannot read"),
        ("inverter_c >= 75", "inverter_c >= 75%", "inverter_c is no percentage"),
        ("limits.min_v", "limits.minv", "did you mean 'limits.min_v'"),
        ("{soc}", "{charge}", "places.low: unknown signal"),
        ("Check the regulator", "\\u001b[2J", "control characters"),
        ('to = "uneven"', 'to = "unven"', "did you mean 'uneven'"),
        ('then = "hold"', 'then = "normal"', "would undo what release latches"),
        ('then = "idle"', 'then = ["idle", "wanted"]', "no marking of this net"),
        ('kind = "engine"', 'kind = "array"', "rest_minutes: is for kind = 'engine' only"),
        ("max_run_minutes = 360", "max_run_minutes = 29", "must not be below min_run_minutes"),
        ('blocked_by = ["charger-', 'blocked_by = ["charge-', "did you mean 'charger-cutoff'"),
        ('"load-cutoff"', '"generator-load"', "only generation control switches"),
        ("# quiet_hours = {", "quiet_hours = { x = 1,", "unknown key 'x'"),
        ("version = 1", "version = 2", "upgrade Sunwarden"),
    ],
)
def test_a_slip_is_named_with_its_key(tmp_path, old, new, expected):
    with pytest.raises(InputError) as raised:
        load_protection(GEL, edited(tmp_path, DEFAULT_NETS, old, new))
    assert expected in str(raised.value)


def test_absolute_volts_of_another_bank_are_refused():
    with pytest.raises(InputError, match=r"voltage_v runs from 28\.8 to 72 on a 48 V"):
        load_protection(Bank.of("gel", 48, 200), PAPER)


def restarted(rig, path):
    new = Rig(path, time_s=rig.time_s + 600)
    new.record = new.protection.new_record()
    new.record.state = rig.record.state
    return new, new.protection.resume(new.record)


def test_a_marking_outlives_a_restart_and_a_retuned_file(tmp_path):
    rig = Rig(PAPER)
    rig.sample(temperature_c=41)
    first = "[nets.generation-by-voltage]"
    path = edited(tmp_path, PAPER, first, f'{first}\nchemistries = ["agm"]')
    new, afresh = restarted(
        rig, edited(tmp_path, path, "temperature_c >= 40", "temperature_c > 42")
    )
    assert new.sample(temperature_c=39)
    assert (afresh, new.active) == ([], {"charger-cutoff", "battery-isolator"})


def test_a_net_that_no_longer_fits_its_saved_state_starts_afresh_and_is_named(tmp_path):
    rig = Rig(PAPER)
    rig.sample(temperature_c=41)
    new, afresh = restarted(rig, edited(tmp_path, PAPER, "isolated", "open"))
    new.sample(temperature_c=39)
    assert (afresh, new.active) == (["battery-isolation"], {"charger-cutoff"})


def test_the_manuals_example_runs_as_it_says(tmp_path):
    manual = (ROOT / "docs" / "protection.md").read_text("utf-8")
    path = tmp_path / "fan.toml"
    path.write_text(manual.partition("```toml\n")[2].partition("```")[0], "utf-8")
    rig = Rig(path)
    assert rig.hold(60, ambient_c=35.2) == {"fan"}
    assert rig.reason("fan") in manual


@pytest.mark.parametrize(
    ("chemistry", "cell_v", "temperature_c", "cut_off"),
    [
        ("flooded", 2.58 + 0.005 * 30, -5, False),  # equalising
        ("flooded", 2.47 + 0.005 * 43, -18, False),
        ("agm", 2.45 + 0.005 * 35, -10, False),
        ("flooded", 2.73, 10, True),
        ("flooded", 2.65, 40, True),
        ("flooded", 2.65, float("nan"), True),
        ("flooded", 2.80, -18, True),
        ("lifepo4", 3.70, 10, True),
    ],
)
def test_cold_raises_lead_acids_voltage_limit_but_only_so_far(
    chemistry, cell_v, temperature_c, cut_off
):
    rig = Rig(bank=(bank := Bank.of(chemistry, 48, 400)))
    active = rig.hold(400, voltage_v=cell_v * bank.cells, temperature_c=temperature_c)
    assert ("charger-cutoff" in active) == cut_off


@pytest.mark.parametrize(("c_rate", "cut_off"), [(0.03, False), (0.08, True)])
def test_a_stuck_regulator_is_told_from_a_cold_equalisation_by_its_current(c_rate, cut_off):
    rig = Rig(bank=Bank.of("flooded", 12, 100))
    active = rig.hold(1900, voltage_v=2.7 * 6, current_a=100 * c_rate, temperature_c=0)
    assert ("charger-cutoff" in active) == cut_off
