"""The capacity test on simulated banks. Its way through the agents is in tests/agents."""

import pytest

from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.evidence import Phase
from sunwarden.ontology.signals import Relay
from sunwarden.studies.capacity_trial import BATTERY, Trial
from tests.farms import finding


def last_news(trial):
    return trial.test.memory.news[-1].text


def ended(trial, days=8):
    return trial.run(days, lambda: trial.phase is not Phase.RUNNING)


def running(chemistry="agm", soh=0.9, **more):
    trial = Trial(chemistry, soh, **more)
    assert trial.begin()
    trial.run(0.5)
    assert trial.phase is Phase.RUNNING
    return trial


def soc(trial):
    return trial.supervisor.record["estimator"]["estimate"]["soc"]


def is_held(trial):
    return trial.supervisor.record["testing"]["held_v"] > 0


@pytest.mark.parametrize("chemistry", ["flooded", "agm", "gel", "lifepo4"])
@pytest.mark.parametrize("soh", [1.0, 0.75])
def test_it_finds_the_health_within_its_doubt_with_no_alarm_and_no_dark(chemistry, soh):
    trial = running(chemistry, soh, seed=3)
    assert ended(trial)
    assert abs(trial.result.soh - soh) < min(trial.result.soh_sd, 0.07)
    assert trial.run(3, lambda: trial.phase is Phase.IDLE)
    assert (trial.alarms - {"low-capacity"}, trial.dark_s) == (set(), 0)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (FaultKind.OVERHEAT, "not between 5 and 40 °C"),
        (FaultKind.COLD_SNAP, "not between 5 and 40 °C"),
        (FaultKind.SHUNT_LOST, "readings were interrupted"),
        (FaultKind.THERMOMETER_LOST, "readings were interrupted"),
        (FaultKind.SENSOR_DROPOUT, "readings were interrupted"),
        (FaultKind.REGULATOR_STUCK, "something is charging the bank"),
        (FaultKind.CHARGER_UNREACHABLE, "something is charging the bank"),
        (FaultKind.SHORTED_CELL, "the voltage is too low"),
    ],
)
def test_it_aborts_by_itself_with_no_result(fault, cause):
    trial = running()
    trial.plant.inject(fault, BATTERY, trial.now_s, days=2)
    assert ended(trial, days=1.2)
    assert "aborted" in last_news(trial)
    assert cause in last_news(trial)
    assert trial.test.memory.news[-1].headline.startswith("capacity test aborted")
    assert (trial.result, is_held(trial)) == (None, False)


def test_it_aborts_when_the_load_has_gone():
    trial = running()
    trial.plant.environment.load_w[:] = 0
    assert ended(trial)
    assert "took too long" in last_news(trial)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"relays": {Relay.GENERATION: True}}, "generation is on"),
        ({"relays": {Relay.CHARGER: True}}, "charger-cutoff is active"),
        ({"findings": (finding(),)}, "a critical alarm"),
    ],
)
def test_it_gives_way_to_the_nets_and_the_rules(change, cause):
    trial = running()
    trial.test.follow(trial.supervisor.assessment().model_copy(update=change))
    assert cause in last_news(trial)
    assert not is_held(trial)


def test_with_an_engine_it_is_proposed_and_ends_with_a_result_when_that_starts():
    trial = Trial("agm", 0.9)
    trial.run(15)
    trial.test.memory.phase, trial.test.memory.quiet_s = Phase.IDLE, 0.0
    assert trial.run(5, lambda: not trial.test.status.obstacle and soc(trial) > 0.96)
    trial.test.memory.phase = Phase.IDLE
    now = trial.supervisor.assessment()
    unknown = now.estimate.model_copy(update={"soh": None})
    trial.test.follow(
        now.model_copy(update={"estimate": unknown, "relays": {Relay.GENERATION: False}})
    )
    assert trial.test.memory.news[-1].headline == "capacity test proposed"
    assert trial.phase is Phase.PROPOSED
    assert trial.begin()
    assert trial.run(5, lambda: soc(trial) < 0.5)
    now = trial.supervisor.assessment().model_copy(update={"relays": {Relay.GENERATION: True}})
    result = trial.test.follow(now)
    assert result.soh == pytest.approx(0.9, abs=0.07)
    assert not is_held(trial)


def test_a_dead_process_ends_it_and_a_new_one_does_not_resume_it():
    trial = running()
    saved, unit = trial.test.memory.model_dump_json().encode(), trial.plant.units[0]
    trial.wait(86400)
    assert unit["truth"]["soc"] > 0.7
    trial.test.restore(saved)
    assert not is_held(trial)
    assert "restarted" in last_news(trial)


def test_it_is_proposed_once_and_never_starts_by_itself():
    trial = Trial("agm", 0.8)
    assert not trial.run(13.9, lambda: trial.phase is not Phase.IDLE)
    assert trial.run(10, lambda: trial.phase is Phase.PROPOSED)
    assert not trial.run(20, lambda: is_held(trial) or trial.phase is Phase.WAITING)
    assert [news.text.split(":")[0] for news in trial.test.memory.news] == [
        "Capacity test proposed",
        "Proposal of a capacity test withdrawn",
    ]


@pytest.mark.parametrize(
    ("soh", "sd", "days_ago", "worth"),
    [
        (None, None, 181, True),
        (None, None, 179, False),
        (0.95, 0.04, 999, False),
        (0.95, 0.13, 999, True),
        (0.83, 0.07, 999, True),
        (0.83, 0.04, 999, False),
        (0.6, 0.04, 999, False),
    ],
)
def test_when_it_is_worth_it(soh, sd, days_ago, worth):
    trial = Trial("agm", 1.0)
    trial.run(0.01)
    now = trial.supervisor.assessment()
    belief = {"soh": soh, "capacity_ah": soh and 200 * soh, "capacity_sd_ah": sd and 200 * sd}
    now = now.model_copy(update={"estimate": now.estimate.model_copy(update=belief)})
    trial.test.follow(now, tested_s=now.time - days_ago * 86400)
    assert bool(trial.test.status.reason) is worth


@pytest.mark.parametrize(
    ("site", "obstacle"),
    [
        ({"daily_wh": 150}, "too light"),
        ({"controls": []}, "no charger takes set points"),
        ({"measures": ["voltage_v", "current_a"]}, "temperature is not measured"),
        ({"daily_wh": 4000}, "sun to spare|load is shed|critical alarm"),
    ],
)
def test_not_even_a_person_starts_one_that_is_unsafe(site, obstacle):
    trial = Trial("agm", 1.0, **site)
    assert not trial.begin(within_days=4)
    assert any(words in trial.test.start("anybody") for words in obstacle.split("|"))


def test_a_charger_that_keeps_its_last_set_point_is_never_held_back():
    trial = Trial("agm", 1.0)
    (charger,) = trial.supervisor.chargers
    trial.supervisor.chargers = [charger.model_copy(update={"driver": "victron-mqtt"})]
    assert not trial.begin(within_days=4)
    assert "would stay held back" in trial.test.status.obstacle
