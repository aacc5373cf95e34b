import numpy as np
import pytest

from sunwarden.ontology.bank import Bank
from sunwarden.protection.loading import Protection, load_protection
from sunwarden.supervision import replay as module
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.replay import TRACE, replay
from tests.protection.rig import GEL, PAPER

BANK = Bank.of("flooded", 12, 100)
START_S = 1_700_000_000


@pytest.fixture(scope="module")
def knowledge():
    return load_knowledge(BANK.profile)


def light_load(minutes=300, hot=slice(0)):
    """A healthy bank that gives about 2 A, at 20 °C but for the `hot` minutes at 43 °C."""
    minute = np.arange(minutes)
    ripple = np.sin(minute)
    temperature_c = np.full(minutes, 20.0)
    temperature_c[hot] = 43
    voltage_v = 12.5 - 0.0002 * minute + 0.01 * ripple
    return {"voltage_v": voltage_v, "current_a": -2 + 0.5 * ripple, "temperature_c": temperature_c}


def judged(knowledge, signals, *progress):
    time_s = START_S + 60.0 * np.arange(len(signals["voltage_v"]))
    return replay(Protection(BANK), knowledge, time_s, signals, *progress)


def test_no_row_depends_on_a_later_reading_or_on_where_progress_is_told(knowledge, monkeypatch):
    readings, done = light_load(hot=slice(50, 200)), []
    whole = judged(knowledge, readings)
    monkeypatch.setattr(module, "BLOCK_ROWS", 1)
    start = judged(knowledge, {name: part[:120] for name, part in readings.items()}, done.append)
    for name in TRACE.names:
        np.testing.assert_array_equal(start.trace[name], whole.trace[name][:120])
    assert done == list(range(1, 121))


def test_a_healthy_log_raises_nothing_and_chooses_no_set_points(knowledge):
    replayed = judged(knowledge, light_load())
    assert (replayed.alarms, replayed.assessment.charging) == ([], None)


def test_a_glitch_and_a_row_of_zeros_are_one_sensor_fault_and_stay_out_of_the_trace(knowledge):
    readings = light_load()
    readings["temperature_c"][[40, 90]] = readings["voltage_v"][90] = readings["current_a"][90] = 0
    replayed = judged(knowledge, readings)
    assert [(a.code, a.raised) for a in replayed.alarms] == [("sensor-fault", START_S + 2400)]
    assert np.flatnonzero(np.isnan(replayed.trace["temperature_c"])).tolist() == [40, 90]
    assert np.flatnonzero(np.isnan(replayed.trace["voltage_v"])).tolist() == [90]


def test_changes_either_side_of_a_block_boundary_are_kept(monkeypatch):
    monkeypatch.setattr(module, "BLOCK_ROWS", 10)
    inverter_c = np.full(21, 20.0)
    inverter_c[[9, 20]] = 40
    signals = {"inverter_c": inverter_c, "monitor_soc": np.full(21, np.nan)}
    replayed = replay(load_protection(GEL, PAPER), None, np.arange(21.0), signals)
    assert [event.time_s for event in replayed.relay_events] == [9, 10, 20]
    watching = [net.net for net in replayed.nets if net.condition != "not-fitted"]
    assert watching == ["inverter-temperature"]


def test_the_nets_never_see_a_glitch_that_the_screen_withholds():
    signals = light_load()
    signals["temperature_c"][100:103] = 850
    signals["voltage_v"][200:203] = 0
    replayed = replay(load_protection(BANK), None, START_S + 60.0 * np.arange(300), signals)
    assert replayed.relay_events == []


def test_one_reading_is_enough(knowledge):
    assessment = judged(knowledge, light_load(1)).assessment
    assert (assessment.time, assessment.measured.voltage_v) == (START_S, 12.5)


def test_a_logs_midpoint_names_the_weak_half(knowledge):
    readings = light_load()
    readings["midpoint_v"] = readings["voltage_v"] / 2 - 0.1
    (alarm,) = judged(knowledge, readings).alarms
    assert (alarm.code, "negative end" in alarm.message) == ("imbalance", True)
