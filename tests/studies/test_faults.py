from dataclasses import replace

import pytest

from sunwarden.ontology.events import Event
from sunwarden.ontology.reports import Hold
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Scenario
from sunwarden.studies.faults import summarise
from sunwarden.studies.faults_harms import Course
from sunwarden.studies.faults_invariants import ROW_S, judge, try_out
from sunwarden.studies.faults_trials import (
    BATTERY,
    DAYS,
    KINDS,
    SENSORS,
    Trial,
    draw_trials,
    farm_of,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "seed", [1936874607, 219111457], ids=["half charged again", "cut off in frost at 40 %"]
)
def test_a_site_that_its_own_regulator_keeps_dark_has_an_open_alarm(seed):
    (trial,) = (trial for trial in draw_trials(0) if trial.seed == seed)
    outcome = try_out(trial)
    assert outcome.unserved > 0.1
    assert not outcome.breaches


def test_a_slice_of_the_campaign_breaks_no_invariant():
    trials = draw_trials(0)[::13]
    assert {kind for trial in trials for kind in trial.kinds} == set(KINDS)
    result = summarise({trial: try_out(trial) for trial in trials})
    assert result.figures["breaches"] == 0, result.tables[1].rows
    assert result.figures["runs"] > 120
    assert result.figures["harms"] > 60


@pytest.fixture(scope="module")
def sound():
    trial = Trial("agm", "V, A, T", "all, engine", (), 1)
    farm = farm_of(trial)
    scenario = Scenario(farm, days=DAYS, series_s=ROW_S)
    course = Course(farm.banks[BATTERY], SENSORS[trial.sensors], simulate(scenario))
    twin = simulate_plain(scenario)
    assert not judge(course, twin).breaches
    return course, twin


def holds(relay, hours, **more):
    """Active from the first hour to the second, from the third to the fourth, and so on."""
    return [
        (hour, Hold(relay=relay, active=place % 2 == 0, reason="", **more))
        for place, hour in enumerate(hours)
    ]


@pytest.mark.parametrize(
    ("invariant", "columns", "held"),
    [
        ("set_points", {"set_point_v": 200.0}, []),
        ("set_points", {"set_point_a": 200.0}, []),
        ("set_points", {"temperature_c": -25.0}, []),
        ("temperature", {"temperature_c": 49.0}, []),
        ("load", {"load_on": False, "true_soc": 0.9}, []),
        ("load", {"load_on": False, "true_soc": 0.9}, holds("load-cutoff", [0], latched=True)),
        ("engine", {}, holds("generation", [24, 72])),
        ("engine", {}, holds("generation", range(18))),
        ("alarms", {"voltage_v": 200.0}, []),
        ("alarms", {"temperature_c": 53.0}, []),
    ],
)
def test_each_invariant_can_be_broken(sound, invariant, columns, held):
    course, twin = sound
    series, start_s = course.run.series[BATTERY].copy(), course.run.plant.start_s
    for column, value in columns.items():
        series.loc[series.index[1000:1400], column] = value
    events = [
        Event(time=start_s + 3600 * hour, kind="relay-held", battery=BATTERY, text="", hold=hold)
        for hour, hold in held
    ]
    doctored = replace(course, run=replace(course.run, series={BATTERY: series}, events=events))
    assert invariant in judge(doctored, twin).breaches
