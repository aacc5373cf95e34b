"""From readings to alarms, through the whole pipeline."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sunwarden
from sunwarden.base.compiled import uncompiled
from sunwarden.base.records import new_record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.records import SNAPSHOT
from sunwarden.ontology.signals import PLACES, Quantity
from sunwarden.supervision.checkpoint import checkpoint, restore
from sunwarden.supervision.supervisor import Supervisor
from tests.diagnosis.banks import (
    DAY_S,
    DAYS,
    LEAD,
    LIFEPO4,
    START_S,
    STRIKES,
    judged,
    knowledge_of,
    lead,
    lithium,
    weeks,
)

STRIKES_S = START_S + STRIKES * DAY_S


def explained(result):
    return [alarm for alarm in result.alarms if alarm.explanation]


def suffering(bank, before=None, **fault):
    sound = LEAD if bank.chemistry.is_lead_acid else LIFEPO4
    time_s, signals, _ = weeks(bank, before or sound, **fault)
    return judged(bank, time_s, signals)


@pytest.mark.parametrize("bank", [lead(), lead(12), lithium()], ids=str)
def test_a_sound_bank_is_left_in_peace_and_has_a_diary(bank):
    result = suffering(bank)
    assert not result.alarms
    assert set(result.assessment.diagnosis) == set(Cause)
    assert len(result.diary) == pytest.approx(DAYS, abs=1)
    assert max(p for day in result.diary for p in day.diagnosis.values()) < 0.1
    assert result.diary[-1].symptoms["resistance_step"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    ("bank", "fault", "code", "days", "says"),
    [
        (lead(), {"working": 23 / 24}, "cell-failure", 3, "no more than 55.2 V"),
        (lead(12), {"working": 5 / 6}, "cell-failure", 2, "no more than 12.0 V"),
        (lead(), {"joint_ohm_ah": 0.4}, "high-resistance", 6, "from 17.9 to 42."),
        (lead(), {"size": 0.5}, "lost-string", 5, "load to 50 %"),
        (lithium(), {"size": 0.5}, "lost-string", 5, "clamp meter"),
        (lithium(), {"offset": 0.004}, "unmetered-current", 10, "too high"),
        (lithium(), {"offset": -0.004}, "unmetered-current", 10, "too low"),
        (lead(), {"absorption_v": 2.56, "float_v": 2.4}, "charge-voltage", 3, "absorb at 57.6 V"),
        (lithium(), {"absorption_v": 3.34, "float_v": 3.34}, "long-undercharge", 14, "53.4 V"),
        (lead(), {"sign": -1}, "sensor-fault", 3, "wrong sign"),
        (lithium(), {"blocked": True}, "no-charge", 2, "none of the charge"),
    ],
)
def test_a_fault_is_one_explained_alarm(bank, fault, code, days, says):
    (alarm,) = explained(suffering(bank, **fault))
    assert alarm.code == code
    assert STRIKES_S <= alarm.raised <= STRIKES_S + days * DAY_S
    assert says in f"{alarm.message} {alarm.advice}"
    why = alarm.explanation
    assert STRIKES_S - 2 * DAY_S <= why.since <= alarm.raised
    assert why.probability == pytest.approx(alarm.evidence[f"p_{why.cause}"], abs=1e-4)
    assert why.clues[0].text in alarm.message
    assert why.check in alarm.advice


def test_a_short_absorption_is_told_with_the_hours_that_it_needs():
    (alarm,) = explained(suffering(lead(), replace(LEAD, absorption_h=0.25, float_v=2.22)))
    assert alarm.code == "short-absorption"
    assert "Absorb for 2 hours, not 17 minutes" in alarm.advice


def test_an_equalisation_that_takes_two_days_is_no_fault():
    time_s, signals, _ = weeks(lead(), LEAD)
    hour = (time_s - STRIKES_S) / 3600
    signals[Quantity.VOLTAGE][(hour > 0) & (hour < 48) & (abs(hour % 24 - 13) < 1)] = 2.58 * 24
    assert not explained(judged(lead(), time_s, signals))


def test_a_saved_state_carries_a_fault_across_a_restart():
    bank = lead()
    time_s, signals, _ = weeks(bank, LEAD, joint_ohm_ah=0.4)
    rows = np.flatnonzero(time_s < STRIKES_S + 4 * DAY_S)
    first, second = (Supervisor(bank, knowledge_of(bank.profile)) for _ in range(2))
    snapshot = new_record(SNAPSHOT)
    snapshot.reading.values = np.nan
    for row in rows:
        snapshot.reading.time_s = time_s[row]
        for quantity, column in signals.items():
            snapshot.reading.values[PLACES[quantity]] = column[row]
        if row == rows[-1]:
            restore(second, checkpoint(first))
            second.judge(snapshot)
        first.judge(snapshot)
    assert second.assessment() == first.assessment()
    assert second.assessment().diagnosis["bad_joint"] > 0.5


def test_a_shorted_cell_only_proposes_the_disconnect():
    (alarm,) = explained(suffering(lead(), working=23 / 24))
    assert (alarm.action, alarm.proposal) == ("alarm", "disconnect-charger")


def test_a_replaced_bank_starts_afresh():
    time_s, signals, _ = weeks(lead(), replace(LEAD, size=0.5), size=1.0)
    kept = abs(time_s - STRIKES_S) > 3600
    result = judged(lead(), time_s[kept], {q: column[kept] for q, column in signals.items()})
    (alarm,) = explained(result)
    assert alarm.code == "bank-changed"
    assert all(other.cleared for other in result.alarms)
    assert result.assessment.estimate.wear < np.nanmax(result.trace["wear"]) * 0.9
    assert result.assessment.symptoms["resistance_step"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("stuck", "codes"), [(False, []), (True, ["monitor-disagrees"])])
def test_a_monitor_that_sticks_is_told_from_one_that_follows(stuck, codes):
    time_s, signals, soc = weeks(lithium(), LIFEPO4)
    signals[Quantity.MONITOR_SOC] = np.where(stuck & (time_s > STRIKES_S), 1.0, soc.round(2))
    assert [alarm.code for alarm in judged(lithium(), time_s, signals).alarms] == codes


@pytest.mark.parametrize(
    ("cell_v", "readings", "named"), [(3.62, 3, 1), (3.62, 1, 0), (3.44, 9, 0)]
)
def test_a_cell_that_runs_away_is_named_at_once_but_not_for_one_reading(cell_v, readings, named):
    blocks_v = np.full((20, 16), 3.39) + np.arange(20)[:, None] * 0.001
    blocks_v[10 : 10 + readings, 6] = cell_v
    signals = {Quantity.VOLTAGE: blocks_v.sum(axis=1), Quantity.CURRENT: 20 + np.arange(20) / 10}
    with uncompiled():
        result = judged(lithium(), START_S + 10 * np.arange(20), signals, blocks_v=blocks_v)
    assert ["cell 7 reached 3.62 V" in alarm.message for alarm in result.alarms] == [True] * named


@pytest.mark.parametrize(("bank", "cell_v"), [(lead(), 2.42), (lithium(), 3.37), (lithium(), 3.31)])
def test_a_voltage_that_freezes_alone_is_a_frozen_sensor(bank, cell_v):
    time_s, signals, _ = weeks(bank, LEAD if bank.chemistry.is_lead_acid else LIFEPO4)
    signals[Quantity.VOLTAGE][time_s > STRIKES_S] = cell_v * bank.cells
    first, *_ = explained(judged(bank, time_s, signals))
    assert first.explanation.cause == Cause.FROZEN_SENSOR
    assert STRIKES_S < first.raised < STRIKES_S + 2 * DAY_S


def test_a_coarse_voltmeter_on_lithium_is_not_frozen():
    bank = Bank.of("lifepo4", 12, 200)
    time_s, signals, _ = weeks(bank, LIFEPO4)
    signals[Quantity.VOLTAGE] = signals[Quantity.VOLTAGE].round(1)
    assert not explained(judged(bank, time_s, signals))


@pytest.mark.parametrize(("days", "larger"), [(16, "sag_creep_v"), (0.01, "sag_step_v")])
def test_nights_that_sink_daily_are_a_creep_and_all_at_once_a_step(days, larger):
    time_s, signals, _ = weeks(lead(), LEAD)
    sunk_v = 0.04 * 24 * np.clip((time_s - STRIKES_S) / DAY_S / days, 0, 1)
    signals[Quantity.VOLTAGE] -= sunk_v * (signals[Quantity.CURRENT] < 0)
    symptoms = judged(lead(), time_s, signals).diary[-1].symptoms
    assert max(("sag_step_v", "sag_creep_v"), key=symptoms.get) == larger


def test_no_message_claims_certainty():
    (alarm,) = explained(suffering(lead(), sign=-1))
    assert alarm.explanation.probability > 0.995
    assert "(over 99 %)" in alarm.message


def test_a_lost_string_is_not_told_as_the_end_of_a_life():
    time_s, signals, _ = weeks(lead(), LEAD, size=0.5)
    log = pd.DataFrame({"time": pd.to_datetime(time_s, unit="s", utc=True), **signals})
    result = sunwarden.assess(log, chemistry="flooded", volts=48, capacity_ah=400)
    assert result.to_dict()["battery"]["remaining_life_days"]["p50"] == 0
    assert "life left unknown" in repr(result)
