"""A ledger fed by hand, and made-up lives."""

import math
from dataclasses import replace

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import new_record
from sunwarden.estimation.estimator import ESTIMATE
from sunwarden.ontology.bank import Bank
from sunwarden.prognosis.forecast import forecast_of
from sunwarden.prognosis.ledger import SUMMARY, enter, is_due, new_ledger
from sunwarden.prognosis.lives import Life
from sunwarden.prognosis.network import load_prognosis
from sunwarden.prognosis.posterior import compile_tables

DAY_S = 86400.0
NEW_YEAR_S = 1_735_689_600.0
DAILY_WEAR = 0.0005
USUAL = {
    "ohm": 0.4,
    "load": 0.03,
    "soc": 0.8,
    "heat": 0.0,
    "since_full_days": 0.5,
    "over_v": 0.0,
    "temperature_c": 25.0,
}


@jit
def _feed(ledger, estimate, times_s, loads, wears, ohm, heat, over_v, temperature_c):
    for time_s, load, wear in zip(times_s, loads, wears):  # noqa: B905 - Numba has no `strict`
        estimate.cycle_wear += wear
        estimate.calendar_wear += wear * (0.5 + heat)
        estimate.heat_wear += wear * heat
        if is_due(ledger, time_s):
            cell_v = 2.1 - ohm * load
            enter(ledger, estimate, time_s, cell_v, 2.45 + over_v, -load, temperature_c)


class Bench:
    """A bank under a load that changes each quarter of an hour."""

    def __init__(self, chemistry="agm", step_s=300.0, installed=None):
        bank = replace(Bank.of(chemistry, 12, 100), installed=installed)
        self.ledger, self.time_s = new_ledger(bank), NEW_YEAR_S
        self.estimate = new_record(
            ESTIMATE, soh=math.nan, soh_sd=0.04, retained=math.nan, retained_sd=0.02
        )
        self._step_s = step_s

    def run(self, days, **changes):
        now = USUAL | changes
        self.estimate.soc, self.estimate.since_full_s = now["soc"], now["since_full_days"] * DAY_S
        times_s = np.arange(self.time_s, self.time_s + days * DAY_S, self._step_s)
        loads = now["load"] * (1 + 0.3 * np.sin((times_s // 900) ** 2 % 97))
        wears = np.full(len(times_s), DAILY_WEAR * self._step_s / DAY_S)
        stress = (float(now[key]) for key in ("ohm", "heat", "over_v", "temperature_c"))
        _feed(self.ledger, self.estimate, times_s, loads, wears, *stress)
        self.time_s += days * DAY_S
        return self

    @property
    def summary(self):
        return self.ledger["books"]["summary"]

    def forecast(self):
        return forecast_of(self.ledger, shipped())


def shipped():
    return compile_tables(load_prognosis().arrays())


def summaries(**columns):
    """Unknown but for the columns given."""
    rows = np.array([(math.nan,) * len(SUMMARY)] * max(map(np.size, columns.values())), SUMMARY)
    for name, values in columns.items():
        rows[name] = values
    return rows


def life(expected_days, true_days, watched_days=math.inf, start_s=NEW_YEAR_S):
    """Its ledger expects the end at one age, and it comes at another, unless watching stops."""
    end_days = min(true_days, watched_days)
    age_days = np.arange(0.0, end_days, 7)
    outlook_days = np.maximum(expected_days - age_days, 0)
    weeks = summaries(
        time_s=start_s + age_days * DAY_S, outlook_days=outlook_days, doubt=0.5, spent=0
    )
    return Life(weeks, start_s + end_days * DAY_S, true_days <= watched_days)
