"""The prognosis as the supervisor runs it."""

from datetime import UTC, datetime

import numpy as np
import pytest

from sunwarden.base.records import new_record
from sunwarden.fleet.draw import BATTERY, Ticket, draw_specimen
from sunwarden.fleet.lifetime import SENSORS
from sunwarden.fleet.weeks import BENCH, live_on
from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.forecast import Basis, Cause
from sunwarden.ontology.messages import decode, encode
from sunwarden.prognosis.network import MARGINS, SHIPPED, as_rows, load_prognosis
from sunwarden.protection.loading import Protection
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Scenario
from sunwarden.supervision import pipeline, replay
from sunwarden.supervision.checkpoint import checkpoint, restore
from sunwarden.supervision.guard_cycle import new_guard
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.pipeline import Pipeline
from sunwarden.supervision.supervisor import Supervisor, pool
from tests.farms import farm, zone
from tests.support import shared_data

pytestmark = pytest.mark.slow


def supervised(days):
    specimen = draw_specimen(Ticket(0, 0))
    bank, plant = specimen.farm.banks[BATTERY], Plant(specimen.farm)
    supervisor = Supervisor(bank, load_knowledge(bank.profile))
    line = Pipeline([(new_guard(Protection(bank), SENSORS, generation=False), [supervisor])])
    bench, arrays = new_record(BENCH, time_s=plant.start_s), (line.lines, line.records, line.asking)
    live_on(bench, plant.units, plant.environment, *arrays, days * 288)
    return supervisor


def test_the_forecast_survives_a_message_and_a_restart():
    supervisor = supervised(60)
    assert decode(encode(supervisor.assessment())).forecast.basis is Basis.HISTORY
    restarted = Supervisor(supervisor.bank, supervisor.knowledge)
    restore(restarted, checkpoint(supervisor))
    assert restarted.forecast() == supervisor.forecast()


def test_a_coordinators_own_tables_apply_from_its_restart(tmp_path):
    supervisor, shipped = supervised(60), load_prognosis(SHIPPED)
    tilted = shipped.arrays()["margin"] * np.linspace(1, 0.1, MARGINS)
    gloomy = {"margin": tilted / tilted.sum(axis=-1, keepdims=True)}
    path = tmp_path / "gloomy.toml"
    path.write_text(shipped.model_copy(update={"tables": as_rows(gloomy)}).as_toml())
    restarted = Supervisor(supervisor.bank, load_knowledge(supervisor.bank.profile, prognosis=path))
    restore(restarted, checkpoint(supervisor))
    assert restarted.forecast().p50 < 0.85 * supervisor.forecast().p50


def test_the_rules_warn_once_in_good_time_and_spare_a_healthy_bank():
    site = zone(batteries=("sound", "poor"))
    site["batteries"][1]["simulated"] |= {"life_factor": 0.5, "enclosure_warmth_c": 12}
    for load, array in zip(site["loads"], site["arrays"], strict=True):
        load["daily_wh"], array["peak_w"] = 1000, 700  # deep enough to show the capacity
    run = simulate(Scenario(farm(site), days=800, step_s=300, series_s=86400))
    events = [e for e in run.events if e.alarm and e.alarm.code == "end-of-life"]
    events = [e for e in events if e.kind != "alarm-repeated"]
    assert [(e.battery, e.alarm.rule) for e in events] == [
        ("poor", "plan-replacement"),
        ("poor", "replace-now"),
    ]
    end_s = (run.series["poor"]["true_soh"] <= 0.8).idxmax().timestamp()
    planned_days, urged_days = ((end_s - event.time) / 86400 for event in events)
    assert 60 < planned_days < 300
    assert -60 < urged_days < 120


def test_site_1_is_steady_until_its_loss_and_names_the_winter_undercharge(monkeypatch):
    bank = Bank.of("flooded", 48, 600)
    log = read_logs(sorted(shared_data("field-48v").glob("site1_*")), bank)
    watched, weekly = [], []
    monkeypatch.setattr(replay, "BLOCK_ROWS", 7 * 1440)
    monkeypatch.setattr(pipeline, "pool", lambda each: watched.extend(each) or pool(each))
    done = replay.replay(
        Protection(bank),
        load_knowledge(bank.profile),
        log.time_s,
        log.signals,
        lambda _: weekly.append(watched[0].forecast()),
    )
    medians = np.array([forecast.p50 for forecast in weekly if forecast.basis is Basis.HISTORY])
    sound = medians[:160]  # until the autumn of 2018
    assert sound[1:] == pytest.approx(sound[:-1], rel=0.25)
    assert medians[-1] < 183
    undercharge = next(each for each in weekly[-1].causes if each.cause is Cause.UNDERCHARGE)
    assert undercharge.share > 0.2
    assert undercharge.worst_month in (11, 12, 1, 2)
    raised_s = min(alarm.raised for alarm in done.alarms if alarm.code == "end-of-life")
    assert f"{datetime.fromtimestamp(raised_s, UTC):%Y-%m}" in ("2018-11", "2018-12")
