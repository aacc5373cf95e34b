"""Lives sketched a day at a time, with no plant: thousands of them cost seconds.

Each has a law of its own, and is seen through an estimator that lags, drifts and misjudges.
"""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_records, record_type
from sunwarden.estimation.estimate import ESTIMATE
from sunwarden.ontology.bank import Bank
from sunwarden.prognosis import candidates
from sunwarden.prognosis.candidates import END_SOH, Floats
from sunwarden.prognosis.ledger import DAY_S, SUMMARY, close_day, new_ledger, summarise
from sunwarden.prognosis.lives import Life
from sunwarden.prognosis.seasons import YEAR_DAYS, Harm

FIRST_DATE = date(2025, 1, 1)
LONGEST_DAYS = 30 * 365
USUAL_DAYS, USUAL_DAYS_SCATTER = 1300.0, 0.5  # that a unit of wear takes
ASKED_EVERY_DAYS = 56
WITH_CAPACITY, WITH_RESISTANCE, WITH_DATE = 0.9, 0.7, 0.25

DAY = record_type(wear=float, log_ohm=float, warmth_k=float, estimate=ESTIMATE)


def sketch(random: Generator) -> Life:
    """A life, summarised on its first day and then every eight weeks or so."""
    season = np.sin(2 * np.pi * (np.arange(LONGEST_DAYS) / YEAR_DAYS + random.random()))
    daily = 1 / (USUAL_DAYS * random.lognormal(0, USUAL_DAYS_SCATTER))
    wear = daily * np.exp(random.uniform(-0.7, 0.7) * season + _drift(random, 0.2, 200))
    heeded = random.uniform(0.3, 1.0)  # the rest of the ageing goes by the calendar
    pace = float(candidates.pace(random.random(1))[0]) * candidates.discount(daily)
    ageing = pace * (heeded * wear + (1 - heeded) * daily) * np.exp(_drift(random, 0.2, 120))
    start = float(candidates.used_when_seen(random.random(1))[0]) % 0.95
    used = start + np.cumsum(ageing)
    used = used[: max(int(np.searchsorted(used, 1.0)), 2)]

    curve = candidates.curve(random.random(candidates.CURVE_SHARES))
    declined = np.interp(used, candidates.USED_AT_KNOTS, curve)
    first_soh = candidates.first_soh(random.random(1))
    days = new_records(DAY, len(used))
    days["wear"] = wear[: len(days)]
    days["warmth_k"] = random.uniform(-12, 5) + random.uniform(0, 12) * season[: len(days)]
    _show_capacity(random, days, first_soh - (first_soh - END_SOH) * declined)
    following = random.random()
    _show_resistance(random, days, following * np.maximum(declined, 0) + (1 - following) * used)

    seen = FIRST_DATE + timedelta(int(random.integers(365)))
    bank = Bank.of("agm", 12, 100)
    if random.random() < WITH_DATE:
        bank = replace(bank, installed=seen - timedelta(start / (pace * daily)))
    ledger, start_s = new_ledger(bank), (seen - date(1970, 1, 1)).days * DAY_S
    ledger["datasheet_pace"] = daily * random.lognormal(0, USUAL_DAYS_SCATTER)
    asked = np.r_[0, np.arange(random.integers(ASKED_EVERY_DAYS) + 1, len(days), ASKED_EVERY_DAYS)]
    summaries = new_records(SUMMARY, len(asked))
    _keep_books(ledger, days, start_s, asked, summaries)
    return Life(summaries, start_s + len(days) * DAY_S, ended=True)


def _drift(random: Generator, sd: float, lasting_days: float, count: int = LONGEST_DAYS) -> Floats:
    kept, shocks = math.exp(-1 / lasting_days), random.normal(0, sd, count)
    shocks[1:] *= math.sqrt(1 - kept * kept)
    return np.asarray(lfilter([1], [1, -kept], shocks))


def _show_capacity(random: Generator, days: Records, soh: Floats) -> None:
    """As the estimator errs on simulated plants, but up to twice as badly."""
    estimate, count = days["estimate"], len(days)
    soh_sd, wrong = random.uniform(0.04, 0.13), random.uniform(0.8, 2)
    kept, retained_sd = math.exp(-1 / random.uniform(10, 100)), 0.015 + 0.35 * soh_sd
    shown = random.normal(0.85, 0.12 + 1.2 * soh_sd)
    retained = 1 + shown * lfilter([1 - kept], [1, -kept], soh / soh[0] - 1)
    retained += _drift(random, 0.27 * wrong * retained_sd, random.uniform(50, 250), count)
    retained += random.normal(0, 0.0007) * (days["warmth_k"] - days["warmth_k"][0])
    estimate["retained"], estimate["retained_sd"] = retained, retained_sd
    first = 0.99 + shown * (soh[0] - 1) + random.normal(0, wrong * (0.012 + 0.15 * soh_sd))
    estimate["soh"], estimate["soh_sd"] = retained * first, soh_sd
    known_from = int(random.uniform(5, 60)) if random.random() < WITH_CAPACITY else count
    estimate["soh"][:known_from] = estimate["retained"][: known_from + 30] = math.nan


def _show_resistance(random: Generator, days: Records, worn: Floats) -> None:
    count = len(days)
    days["log_ohm"] = np.log1p(random.uniform(0, 1.2) * worn) + random.normal(0, 0.05, count)
    days["log_ohm"] += random.uniform(-0.02, -0.004) * days["warmth_k"]
    days["log_ohm"] += _drift(random, random.uniform(0.01, 0.08), 120, count)
    if random.random() > WITH_RESISTANCE:
        days["log_ohm"] = math.nan


@jit
def _keep_books(
    ledger: Record, days: Records, start_s: float, asked: Records, summaries: Records
) -> None:
    books, answered = ledger.books, 0
    books.started_s = start_s
    for number in range(asked[-1] + 1):
        day, time_s = days[number], start_s + number * DAY_S
        books.day_start_s, books.day_seen, books.days_seen = time_s - DAY_S, 1.0, float(number)
        books.day_wear[Harm.CYCLING.value], books.day_warmth_k = day.wear, day.warmth_k
        close_day(books, day.estimate, time_s, day.log_ohm, day.warmth_k)
        if number == asked[answered]:
            summarise(ledger, day.estimate, time_s, False)
            summaries[answered] = books.summary
            answered += 1
