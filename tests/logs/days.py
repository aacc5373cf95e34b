"""Four sunny days of a modelled 12 V 100 Ah lead-acid bank, a row every ten minutes."""

import numpy as np
import pandas as pd

from tests.logs.samples import read

TIME = pd.date_range("2024-06-20", periods=4 * 144, freq="10min")
_chance = np.random.default_rng(1)
_sun = np.sin((np.arange(len(TIME)) / 6 - 6) * np.pi / 12).clip(0)
CHARGER = (11 * _sun * _chance.uniform(0.5, 1, len(TIME))).round(2)
LOAD = _chance.uniform(1, 4, len(TIME)).round(2)
NET = CHARGER - LOAD
SOC = 0.7 + np.cumsum(NET) / 600
VOLTS = (11.6 + 1.3 * SOC + 0.015 * NET + _chance.normal(0, 0.003, len(TIME))).round(2)


def table(columns):
    return pd.DataFrame({"time": TIME, "battery voltage": VOLTS} | columns)


def read_days(columns, **options):
    return read(table(columns), **options)
