import numpy as np
import pytest

from sunwarden.base.records import copy_record
from sunwarden.ontology.bank import Bank
from sunwarden.protection.description import findings
from sunwarden.protection.stepping import reset, step
from tests.protection.rig import CHEMISTRIES, LOST, PAPER, Rig, net_file


def test_the_hot_cut_off_acts_within_one_sample_and_says_why():
    rig = Rig()
    assert not rig.sample(temperature_c=49.9)
    assert rig.sample(temperature_c=50.2)
    assert rig.reason("charger-cutoff") == (
        "Battery hot: battery temperature 50.2 °C was at or above 50 °C"
    )
    [finding] = findings(rig.protection, rig.record)
    assert finding.message == "The battery reached 50.2 °C, too hot to charge."
    assert (finding.since, finding.evidence) == (rig.time_s, {"temperature_c": 50.2})
    assert not rig.sample()


def test_the_isolator_waits_behind_the_expert_rules():
    rig = Rig()
    assert "battery-isolator" not in rig.hold(3600, temperature_c=57.9)
    assert "battery-isolator" in rig.hold(10, temperature_c=58)
    assert "battery-isolator" in rig.hold(3600, temperature_c=50.1)
    assert "battery-isolator" not in rig.hold(60, temperature_c=50)


def test_a_hold_must_be_unbroken_but_rides_through_a_missing_sample():
    rig = Rig(generation=False)
    assert not rig.hold(59, voltage_v=9.5)
    rig.sample(voltage_v=11)
    assert not rig.hold(57, voltage_v=9.5)
    rig.sample(voltage_v=LOST)
    assert "load-cutoff" not in rig.hold(0, voltage_v=9.5)
    assert "load-cutoff" in rig.hold(0)


def test_a_clock_set_back_neither_stalls_nor_hurries_a_timer():
    rig = Rig(generation=False)
    rig.hold(30, voltage_v=9.5)
    rig.sample(-3600)
    assert not rig.hold(28)
    assert "load-cutoff" in rig.hold(0)


def test_a_dead_thermometer_keeps_a_trip_for_an_hour_and_then_frees_the_site():
    rig = Rig()
    tripped = rig.hold(60, temperature_c=60)
    assert rig.hold(3599, temperature_c=LOST) == tripped
    assert not rig.hold(0)
    assert rig.codes == {"stale-data"}
    assert rig.net("battery-hot").condition == "signal-lost"
    assert not rig.hold(600, temperature_c=47)
    assert rig.hold(10, temperature_c=60) == tripped


@pytest.mark.parametrize(
    ("current_a", "days_apart", "latches"), [(10, 1, True), (0, 1, False), (10, 2.1, False)]
)
def test_heat_on_charge_latches_at_its_third_time(current_a, days_apart, latches):
    rig, held = Rig(), []
    for _ in range(3):
        rig.hold(0, temperature_c=50, current_a=current_a)
        held.append(bool(rig.hold(86400 * days_apart, 3600, temperature_c=25, current_a=0)))
    assert held == [False, False, latches]
    reset(rig.record)
    assert not rig.hold(0)


def test_blind_cold_lithium_is_left_to_its_own_protection_after_a_night():
    rig = Rig(bank=Bank.of("lifepo4", 12, 200))
    rig.hold(120, temperature_c=-5, current_a=10)
    assert rig.hold(12 * 3600 - 1, temperature_c=LOST, current_a=0)
    assert not rig.hold(0)


@pytest.mark.parametrize("chemistry", CHEMISTRIES)
def test_a_dead_thermometer_trips_nothing(chemistry):
    rig = Rig(bank=Bank.of(chemistry, 12, 200))
    assert not rig.hold(7200, temperature_c=LOST, current_a=10)


@pytest.mark.parametrize(("chemistry", "stays_off"), [("gel", False), ("lifepo4", True)])
def test_when_blind_only_cold_lithium_stays_cut_off(chemistry, stays_off):
    rig = Rig(bank=Bank.of(chemistry, 12, 200))
    assert "charger-cutoff" in rig.hold(120, temperature_c=-25, current_a=10)
    assert bool(rig.hold(600, temperature_c=LOST, current_a=0)) == stays_off
    reset(rig.record)
    assert not rig.hold(0)


def test_a_net_whose_signal_is_not_fitted_is_idle_rather_than_lost():
    rig = Rig(fitted=["voltage_v", "current_a", "temperature_c"])
    assert not rig.hold(7200, inverter_c=99, soc=LOST, midpoint_v=LOST)
    assert not rig.codes
    status = rig.net("inverter-hot")
    assert (status.condition, status.reason) == (
        "not-fitted",
        "Inverter hot: idle, as it needs inverter_c",
    )


def test_an_uneven_string_raises_imbalance():
    rig = Rig()
    rig.hold(1800, voltage_v=13, midpoint_v=6.25)
    assert not rig.codes
    rig.hold(1800, midpoint_v=6.23)
    assert rig.codes == {"imbalance"}


def test_tokens_fork_and_join(tmp_path):
    path = net_file(
        tmp_path,
        ("a", "b", "when = 'soc < 0.5'", "hold_seconds = 10"),
        ("b b", "a a", "when = 'soc > 0.6'"),
        start="['a', 'a']",
    )
    rig = Rig(path)
    assert rig.hold(10, soc=0.4) == {"fan"}
    rig.hold(10, soc=0.7)
    assert rig.net("x").marking == "a + b"
    rig.hold(10, soc=0.4)
    assert rig.net("x").marking == "b x2"
    assert not rig.hold(0, soc=0.7)


SPANS = {
    "voltage_v": (9, 15.5),
    "current_a": (-120, 40),
    "temperature_c": (-30, 65),
    "inverter_c": (-45, 80),
    "soc": (0, 1),
    "generator_running": (0, 1),
}


def wander(rig, seed, samples):
    """Jump signals about, lose them, move the clock either way, and give people's commands."""
    random = np.random.default_rng(seed)
    for _ in range(samples):
        name = random.choice(list(SPANS))
        value = np.round(random.uniform(*SPANS[name]), 0 if name[0] in "tig" else 1)
        rig.set(**{name: LOST if random.random() < 0.15 else value})
        if random.random() < 0.02:
            reset(rig.record)
        if random.random() < 0.05:
            rig.record.state.generator.manual = random.random() < 0.5
        yield random.choice([0, 1, 30, 60, 400, 4000, -3600])


@pytest.mark.parametrize("seed", range(3))
def test_no_relay_is_ever_in_a_state_that_the_papers_nets_forbid(seed):
    rig, seen = Rig(PAPER), set()
    for after_s in wander(rig, seed, 1500):
        rig.sample(after_s)
        now, active = rig.now, rig.active
        temperatures = now.temperature_c, now.inverter_c
        if any(t >= 40 or t <= 0 for t in temperatures):
            assert "charger-cutoff" in active
        if all(2 <= t <= 38 for t in temperatures):
            assert "charger-cutoff" not in active
        if now.temperature_c >= 40 or now.temperature_c <= 38:
            assert ("battery-isolator" in active) == (now.temperature_c >= 40)
        if now.voltage_v <= 12.5 or now.current_a <= -5.9 or now.soc <= 0.75:
            assert "generation" in active
        seen |= active
    assert seen == {"charger-cutoff", "battery-isolator", "generation", "monitor-relay"}


@pytest.mark.parametrize("seed", range(3))
def test_no_command_or_signal_gets_past_the_shipped_nets(seed):
    rig, loaded = Rig(), 0
    for after_s in wander(rig, seed, 1500):
        before = rig.active
        changed = rig.sample(after_s)
        active = rig.active
        assert changed or active == before
        if rig.now.temperature_c >= 50 or rig.now.inverter_c >= 75:
            assert "charger-cutoff" in active
        if "generator-load" in active:
            assert "generation" in active
            assert not active & {"charger-cutoff", "battery-isolator"}
            loaded += 1
    assert loaded


@pytest.mark.parametrize("path", [None, PAPER])
def test_watching_thresholds_equals_playing_every_net_on_every_sample(path):
    rig = Rig(path)
    thorough = copy_record(rig.record)
    for after_s in wander(rig, 7, 1500):
        thorough.state.reset_asked = rig.record.state.reset_asked
        thorough.state.generator = rig.record.state.generator
        thorough.watch.due_at = -np.inf
        assert rig.sample(after_s) == step(thorough, rig.signals, rig.time_s)
        assert rig.record.outputs == thorough.outputs
        assert (rig.record.state.nets["tokens"] == thorough.state.nets["tokens"]).all()
