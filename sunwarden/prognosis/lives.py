"""Batteries' lives as weekly summaries, and how well forecasts from them came true."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.records import Record, Records
from sunwarden.prognosis.candidates import Floats
from sunwarden.prognosis.ledger import DAY_S
from sunwarden.prognosis.posterior import HORIZON_DAYS, posteriors

Mask = NDArray[np.bool_]

CALIBRATION_EDGES = (0.05, 0.15, 0.3, 0.5, 0.7, 0.85)


class Life(NamedTuple):
    """The SUMMARY records up to `end_s`. Unless it `ended` then, the battery lasted longer."""

    summaries: Records
    end_s: float
    ended: bool


class Weeks(NamedTuple):
    """The weeks of many lives, end to end. Where a life has not `ended`, `days` is a bound."""

    summaries: Records
    days: Floats
    ended: Mask

    @classmethod
    def of(cls, lives: Sequence[Life]) -> "Weeks":
        summaries = np.concatenate([life.summaries for life in lives])
        counts = [len(life.summaries) for life in lives]
        end_s = np.repeat([life.end_s for life in lives], counts)
        ended = np.repeat([life.ended for life in lives], counts)
        return cls(summaries, (end_s - summaries["time_s"]) / DAY_S, ended)

    def forecasts(self, tables: Record) -> Records:
        return posteriors(tables, self.summaries)


class Bin(NamedTuple):
    """The weeks with about the same forecast probability, and how often the end then came."""

    forecast: float
    observed: float
    weeks: int


class Score(NamedTuple):
    """NaN where no week can tell."""

    interval_coverage: float
    brier: dict[str, float]
    calibration: dict[str, list[Bin]]


def score(weeks: Weeks, forecasts: Records) -> Score:
    """A living battery counts for a horizon only in the weeks after which it was seen that long."""
    brier, calibration = {}, {}
    for horizon, days in HORIZON_DAYS.items():
        told = weeks.ended | (weeks.days > days)
        forecast, came = forecasts[horizon][told], weeks.days[told] <= days
        brier[horizon] = mean((forecast - came) ** 2)
        place = np.digitize(forecast, CALIBRATION_EDGES)
        masks = (place == number for number in np.unique(place))
        calibration[horizon] = [Bin(mean(forecast[m]), mean(came[m]), int(m.sum())) for m in masks]
    return Score(mean(covered(weeks, forecasts)[weeks.ended]), brier, calibration)


def covered(weeks: Weeks, forecasts: Records) -> Mask:
    return np.asarray((forecasts["p10"] <= weeks.days) & (weeks.days <= forecasts["p90"]))


def balanced_accuracy(said: Mask, came: Mask) -> float:
    return (mean(said[came]) + mean(~said[~came])) / 2


def mean(values: Floats | Mask) -> float:
    return float(values.mean()) if len(values) else np.nan
