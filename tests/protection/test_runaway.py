import numpy as np
import pytest

from sunwarden.ontology.bank import Bank
from sunwarden.protection.description import findings
from sunwarden.protection.loading import load_protection
from sunwarden.protection.stepping import reset
from sunwarden.supervision.replay import replay
from tests.protection.rig import GEL, LOST, NOON_S, Rig


def runaway(every_s=60, hours=4.0):
    """Float at 13.6 V. The current doubles every 10 K, and its heat outruns the cooling."""
    temperature_c, rows = 36.0, []
    while temperature_c < 70 and len(rows) * every_s < 3600 * hours:
        current_a = 5 * 2 ** ((temperature_c - 36) / 10)
        rows.append((13.6, current_a, temperature_c))
        temperature_c += (1.2 * current_a - 0.2 * (temperature_c - 30)) * every_s / 3600
    return np.array(rows).T


def starved(warming_k=(2, 12), volts=(12.6, 12.2), current_a=10):
    """Three hours on a weak array, with the warming in K/h at their start and end."""
    temperature_c = 28 + np.cumsum(np.linspace(*warming_k, 180)) / 60
    return np.array([np.linspace(*volts, 180), np.full(180, current_a), temperature_c])


def isolated_at_c(columns, every_s=60, seed=0, bank=GEL, **more):
    """The true temperature when runaway was found, through noisy sensors; None if never."""
    random, signals = np.random.default_rng(seed), {}
    noises = {"voltage_v": 0.01, "current_a": 0.1, "temperature_c": 0.2}
    for (name, noise), column in zip(noises.items(), columns, strict=True):
        signals[name] = column + random.normal(0, noise, len(column))
    time_s = NOON_S + every_s * np.arange(len(columns[0]))
    alarms = replay(load_protection(bank), None, time_s, signals | more).alarms
    times = [alarm.raised for alarm in alarms if alarm.code == "thermal-runaway"]
    return np.interp(times[0], time_s, columns[2]) if times else None


@pytest.mark.parametrize("every_s", [1, 60, 300])
@pytest.mark.parametrize("seed", range(3))
def test_runaway_is_isolated_well_before_the_absolute_limit(every_s, seed):
    assert isolated_at_c(runaway(every_s), every_s, seed) < 48


@pytest.mark.parametrize("seed", range(3))
def test_a_runaway_that_the_array_cannot_hold_at_voltage_is_isolated(seed):
    assert isolated_at_c(starved(), seed=seed, ambient_c=np.full(180, 25.0)) < 45


@pytest.mark.parametrize(
    ("columns", "ambient_c"),
    [
        pytest.param(starved(), LOST, id="no enclosure thermometer"),
        pytest.param(starved(), starved()[2] - 3, id="the enclosure warms too"),
        pytest.param(starved(current_a=0), 25, id="no charge"),
        pytest.param(starved(current_a=100), 25, id="a fast charge explains it"),
        pytest.param(starved(volts=(12.4, 13)), 25, id="the battery fills"),
        pytest.param(starved(volts=(14.4, 14.1)), 25, id="gassing"),
    ],
)
def test_other_warming_is_no_runaway(columns, ambient_c):
    assert isolated_at_c(columns, ambient_c=np.full(180, ambient_c, float)) is None


def test_heat_from_the_enclosure_is_no_runaway():
    columns = runaway()
    assert isolated_at_c(columns, ambient_c=columns[2] + 5) is None


@pytest.mark.parametrize(
    ("chemistry", "low_v", "high_v"), [("gel", 13.2, 14), ("lifepo4", 13.5, 13.5)]
)
def test_a_hot_sunrise_is_no_runaway(chemistry, low_v, high_v):
    columns = np.linspace((low_v, 1, 35), (high_v, 40, 47), 240).T
    assert isolated_at_c(columns, bank=Bank.of(chemistry, 12, 200)) is None


def test_a_warming_bank_whose_current_tapers_is_no_runaway():
    assert isolated_at_c(np.linspace((13.8, 30, 35), (13.8, 5, 47), 240).T) is None


def test_a_year_of_noise_on_a_warm_steady_charge_is_no_runaway():
    assert isolated_at_c(np.full((525_600, 3), (13.6, 5.0, 40.0)).T) is None


def test_runaway_latches_through_cooling_and_lost_signals_until_a_reset():
    rig = Rig()
    for voltage_v, current_a, temperature_c in runaway(hours=1).T:
        rig.sample(60, voltage_v=voltage_v, current_a=current_a, temperature_c=temperature_c)
    [finding] = findings(rig.protection, rig.record)
    assert (finding.code, finding.latch) == ("thermal-runaway", True)
    assert "battery-isolator" in rig.hold(7200, current_a=0, temperature_c=20)
    assert "battery-isolator" in rig.hold(7200, temperature_c=LOST)
    reset(rig.record)
    assert not rig.hold(600, temperature_c=20)
    assert rig.reason("battery-isolator") == "Thermal runaway: a person reset it"
