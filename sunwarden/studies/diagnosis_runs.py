"""One trial of the diagnosis study, judged by the plant's truth and the audit trail."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import tomlkit

from sunwarden.ontology.alarms import Alarm, Severity
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.events import Kind
from sunwarden.report.verdict import OF_WEAR
from sunwarden.rules.rule_file import DEFAULT_RULES
from sunwarden.simulator.run import simulate
from sunwarden.simulator.scenario import Run, Scenario
from sunwarden.simulator.year import DAY_S
from sunwarden.studies.diagnosis_trials import AILMENTS, BATTERY, Trial, site_of
from sunwarden.studies.outlook_sites import seconds_of

WORN_SOH = 0.85
FULL_SOC = 0.98
ERROR_K = 1.0  # of a thermometer
HOT_C = 40 - ERROR_K
TRICKLE_RATE = 0.02
LEAST_BELIEF = 0.1


class Claim(NamedTuple):
    """The first time that an alarm named a cause. `day` counts from the fault, or the start."""

    cause: str
    probability: float
    day: float
    is_true: bool


class Harm(NamedTuple):
    """`gassed` is the charge that went into side reactions, in capacities."""

    peak_c: float
    gassed: float
    health_lost: float
    dark_hours: float


class Outcome(NamedTuple):
    """`beliefs` has each day's probability of each cause, and whether the bank had it."""

    claims: list[Claim]
    warnings: int
    false_codes: list[str]
    pointed: bool  # an alarm with a fitting code followed the fault
    warned: bool  # any warning did
    harm: Harm
    beliefs: list[tuple[float, bool]]


def write_rules_without_diagnosis(path: Path) -> None:
    """The shipped rules, less each one that reads the probability of a cause."""
    document = tomlkit.parse(DEFAULT_RULES.read_text("utf-8")).unwrap()
    document["rules"] = {
        name: rule
        for name, rule in document["rules"].items()
        if not any(cause.fact in str(rule["when"]) for cause in Cause)
    }
    path.write_text(tomlkit.dumps(document), "utf-8")


def try_out(job: tuple[Trial, Path | None]) -> Outcome:
    """Run a trial under a file of rules, or the shipped ones."""
    trial, rules = job
    site = site_of(trial)
    farm = site.farm(rules)
    run = simulate(Scenario(farm, site.days, site.step_s, trial.seed))
    return judge(trial, farm.banks[BATTERY], run)


def judge(trial: Trial, bank: Bank, run: Run) -> Outcome:
    ailment = AILMENTS[trial.kind] if trial.kind else None
    onset_s = run.plant.faults[0].start_s if ailment else run.plant.start_s
    series = run.series[BATTERY]

    def has(cause: str, time_s: float) -> bool:
        if ailment and cause == ailment.cause and time_s >= onset_s:
            return True
        if cause == Cause.CHARGE_BLOCKED and not bank.chemistry.is_lead_acid:
            return bool(_around(series, time_s, 2, 0)["temperature_c"].min() < ERROR_K)
        return cause == Cause.SULPHATION and _is_worn(series, time_s)

    claims: dict[tuple[str, bool], Claim] = {}
    for event in run.events:
        if event.alarm and (why := event.alarm.explanation) and event.alarm.cleared is None:
            day, is_true = (event.time - onset_s) / DAY_S, has(why.cause, event.time)
            claims.setdefault((why.cause, is_true), Claim(why.cause, why.probability, day, is_true))
    warnings = [alarm for alarm in run.alarms if alarm.severity is not Severity.INFO]
    false = [
        alarm.explanation.cause if alarm.explanation else alarm.code
        for alarm in warnings
        if not (
            has(alarm.explanation.cause, alarm.raised)
            if alarm.explanation
            else is_borne_out(alarm, bank, series)
        )
    ]
    return Outcome(
        claims=list(claims.values()),
        warnings=len(warnings),
        false_codes=false,
        pointed=bool(ailment and any(a.code in ailment.codes for a in _news(run, onset_s))),
        warned=any(alarm.severity is not Severity.INFO for alarm in _news(run, onset_s)),
        harm=_harm(run, _around(series, onset_s, 0, math.inf)),
        beliefs=[
            (probability, has(cause, day.time_s))
            for day in run.diaries[BATTERY]
            for cause, probability in day.diagnosis.items()
            if probability >= LEAST_BELIEF
        ],
    )


def is_borne_out(alarm: Alarm, bank: Bank, series: pd.DataFrame) -> bool:
    """Whether a healthy bank truly was as an alarm says. Any code that is not here is false."""
    near, profile = _around(series, alarm.raised, 1, 1), bank.profile
    low = near["true_soc"].min() < profile.discharging.reserve_soc or not near["load_on"].all()
    hot = near["temperature_c"].max() > HOT_C
    match alarm.code:
        case "deep-discharge" | "load-shed":
            return bool(low)
        case "over-temperature":
            return bool(hot)
        case "low-lifespan":
            return bool(low or hot)
        case "low-temperature":
            return bool(near["temperature_c"].min() < max(profile.limits.charge_min_c, 0) + ERROR_K)
        case "long-undercharge":
            return bool(_around(series, alarm.raised, 9, 0)["true_soc"].max() < FULL_SOC)
        case "no-charge":
            most_a = _around(series, alarm.raised, 0.5, 0)["current_a"].max()
            return bool(most_a < TRICKLE_RATE * bank.capacity_ah)
    return alarm.code in OF_WEAR and _is_worn(series, alarm.raised)


def _is_worn(series: pd.DataFrame, time_s: float) -> bool:
    return bool(_around(series, time_s, 1, 0)["true_soh"].min() < WORN_SOH)


def _around(series: pd.DataFrame, time_s: float, before: float, after: float) -> pd.DataFrame:
    """The rows from so many days before a time to so many after."""
    days = (seconds_of(series) - time_s) / DAY_S
    return series.iloc[np.flatnonzero((-before <= days) & (days <= after))]


def _news(run: Run, onset_s: float) -> Iterator[Alarm]:
    """The alarms that were raised, or got worse, after a time."""
    kinds = (Kind.RAISED, Kind.ESCALATED, Kind.JOINED)
    return (e.alarm for e in run.events if e.alarm and e.kind in kinds and e.time >= onset_s)


def _harm(run: Run, since_onset: pd.DataFrame) -> Harm:
    unit = run.plant.units[0]
    groups = unit.battery.groups[: unit.battery.group_count]
    return Harm(
        peak_c=float(since_onset["temperature_c"].max()),
        gassed=float(groups["gassed"].max()),
        health_lost=float(since_onset["true_soh"].iloc[0] - since_onset["true_soh"].iloc[-1]),
        dark_hours=float(unit.truth.dark_hours),
    )
