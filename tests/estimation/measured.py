"""The measured data sets, and replays of them, for the estimator's tests and its benchmark.

A log is a frame of `time_s`, `voltage_v`, `current_a` (into the battery) and `temperature_c`, with
the true `soc` where that is known.
"""

import functools

import numpy as np
import pandas as pd

from sunwarden.base.compiled import jit
from sunwarden.estimation.estimate import ESTIMATE
from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.ontology.bank import Bank
from tests.support import shared_data

READINGS = ["time_s", "voltage_v", "current_a", "temperature_c"]


@jit
def _replay(estimator, readings, estimates):
    for row in range(len(readings)):
        time_s, voltage_v, current_a, temperature_c = readings[row]
        update(estimator, time_s, voltage_v, current_a, temperature_c)
        estimates[row] = estimator.estimate


def replay(bank, log, estimator=None):
    """The estimate after each row of a log."""
    estimates = np.zeros(len(log), ESTIMATE)
    readings = np.array(log[READINGS], float, order="C")
    _replay(new_estimator(bank) if estimator is None else estimator, readings, estimates)
    return pd.DataFrame(estimates, index=log.index)


def rms_points(errors):
    return 100 * float(np.sqrt(np.mean(np.square(np.asarray(errors)))))


def _seconds(times):
    return (pd.to_datetime(times, format="ISO8601") - pd.Timestamp(0)).dt.total_seconds()


def _drawn_ah(log):
    return (-log.current_a * log.time_s.diff().fillna(0) / 3600).cumsum()


@functools.cache
def lab_17ah():
    """The ten days. `discharge` numbers the seven full ones, and is 0 elsewhere."""
    rows = pd.read_csv(shared_data("lab-17ah/ten-days.csv"))
    rows = rows.assign(time_s=_seconds(rows.time)).sort_values("time_s", kind="stable")
    rows["temperature_c"] = rows.temperature.ffill()
    rows = rows.assign(voltage_v=rows.voltage, current_a=-rows.current).dropna(subset="voltage")
    log = rows[READINGS].reset_index(drop=True).assign(discharge=0, soc=np.nan, delivers_ah=np.nan)
    loaded = log.current_a < -0.3
    for _, run in log[loaded].groupby((~loaded).cumsum()):
        drawn_ah = _drawn_ah(run)
        if drawn_ah.iloc[-1] > 15:
            log.loc[run.index, "discharge"] = log.discharge.max() + 1
            log.loc[run.index, "soc"] = 1 - drawn_ah / drawn_ah.iloc[-1]
            log.loc[run.index, "delivers_ah"] = drawn_ah.iloc[-1]
    return log


@functools.cache
def lifepo4_dynamic():
    """The dynamic discharge from full, of a cell that holds 2.06 Ah."""
    rows = pd.read_csv(shared_data("lifepo4-cell/A123_DYN_50_P25_s1.csv"), skipinitialspace=True)
    log = rows.assign(time_s=rows.time, voltage_v=rows.voltage, current_a=-rows.current)
    return log.assign(temperature_c=25.0, soc=1 - (rows.disAh - rows.chgAh) / 2.06)


@functools.cache
def lifepo4_slow(charging):
    """The same cell's slow charge from empty, or slow discharge from full."""
    rows = pd.read_csv(shared_data(f"lifepo4-cell/A123_OCV_P25_S{3 if charging else 1}.csv"))
    log = rows[["Test_Time(s)", "Voltage(V)", "Current(A)"]].set_axis(READINGS[:3], axis=1)
    share = _drawn_ah(log) / _drawn_ah(log).iloc[-1]
    return log.assign(temperature_c=25.0, soc=share if charging else 1 - share)


@functools.cache
def field_site(number):
    """A site's whole log. `monitor_soc` is its own monitor's estimate, not the truth."""
    files = sorted(shared_data("field-48v").glob(f"site{number}_*.csv.xz"))
    rows = pd.concat(map(pd.read_csv, files), ignore_index=True).rename(columns=str.lower)
    rows = rows.assign(time_s=_seconds(rows.time), monitor_soc=rows.monitor_soc_pct / 100)
    return rows[[*READINGS, "monitor_soc"]]


def lifepo4_cycle(charge_first=False):
    """The slow discharge and the slow charge, as one log."""
    first, second = lifepo4_slow(charge_first), lifepo4_slow(not charge_first)
    later_s = second.time_s - second.time_s.iloc[0] + first.time_s.iloc[-1] + 30
    return pd.concat([first, second.assign(time_s=later_s)], ignore_index=True)


def lab_cut_errors(chemistry):
    """RMSE from a random part charge in each of six discharges, with a wrong nameplate."""
    log, random, errors = lab_17ah(), np.random.default_rng(0), []
    for discharge in range(1, 7):
        rest = log.loc[
            random.choice(log.index[(log.discharge == discharge) & log.soc.between(0.3, 0.85)]) :
        ]
        for share in (0.85, 1.15):
            estimates = replay(Bank.of(chemistry, 12, 17 * share), rest)
            errors.append(rms_points((estimates.soc - rest.soc).dropna()))
    return errors


def field_year(year):
    log = field_site(1)
    return log[pd.to_datetime(log.time_s, unit="s").dt.year == year]


def covered(truth, estimate, sd):
    """The share of the estimates given whose 90 % interval holds the truth."""
    return float(((estimate - truth).abs() <= 1.645 * sd)[estimate.notna()].mean())


def cold_start_error(bank, log):
    """The error, in points, of a new estimator after the first 30 minutes of a log."""
    first = log[log.time_s <= log.time_s.iloc[0] + 1800]
    return 100 * (replay(bank, first).soc.iloc[-1] - first.soc.iloc[-1])


def lab_cold_start_errors(bank):
    """From five places in each of the seven discharges."""
    log = lab_17ah()
    return [
        cold_start_error(bank, log[(log.discharge == discharge) & (log.soc < soc)])
        for discharge in range(1, 8)
        for soc in (0.8, 0.65, 0.5, 0.35, 0.2)
    ]
