"""A measurement's whole history in a few marks, and how well a candidate life explains it.

Its errors are an unknown level, an unknown slope with temperature, a drift that lasts for months,
and noise. A Kalman filter over the marks takes them out. Its gains are the same for every
candidate, so they are worked out once.
"""

import math
from typing import NamedTuple

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.prognosis.candidates import Floats

MARKS = 16
MARK_DAYS = 14.0
RECENT_DAYS = 120.0  # marks grow longer with their age, beyond about this
TAILS = 10.0  # degrees of freedom: a trend that fits no candidate well counts for less

MARK = record_type(days=float, day=float, wear=float, value=float, sd=float, warmth_k=float)
"""Means over some `days` of measurements. `day` counts from the first reading."""

TREND = record_type(count=int, opened_day=float, marks=(MARK, MARKS))

FADE, SCALE, LEVEL_GAIN, SLOPE_GAIN, DRIFT_GAIN, SURPRISE = range(6)
"""The columns of a prepared trend."""


class Errors(NamedTuple):
    """Standard deviations. The drift's is each mark's own `sd`."""

    level: float
    per_k: float
    noise: float  # of one day, as a share of the drift
    drift_days: float
    gain: float  # how far the measurement moves for each unit that a candidate does
    gain_sd: float
    fresh: float  # what each mark is worth, in judging how large this bank's errors are


@jit
def add_to_trend(
    trend: Record, day: float, wear: float, value: float, sd: float, warmth_k: float
) -> None:
    if trend.count == 0 or day - trend.opened_day >= MARK_DAYS:
        if trend.count == MARKS:
            _make_room(trend, day)
        trend.marks[trend.count].days = 0.0
        trend.count, trend.opened_day = trend.count + 1, day
    _blend(trend.marks[trend.count - 1], 1.0, day, wear, value, sd, warmth_k)


@jit
def _blend(
    mark: Record, days: float, day: float, wear: float, value: float, sd: float, warmth_k: float
) -> None:
    mark.days += days
    share = days / mark.days
    mark.day += share * (day - mark.day)
    mark.wear += share * (wear - mark.wear)
    mark.value += share * (value - mark.value)
    mark.sd += share * (sd - mark.sd)
    mark.warmth_k += share * (warmth_k - mark.warmth_k)


@jit
def _make_room(trend: Record, day: float) -> None:
    """Join the two neighbours that are closest for their age. The first days matter as the last."""
    marks, joined, least = trend.marks, 0, math.inf
    for place in range(1, MARKS):
        early, late = marks[place - 1], marks[place]
        age_days = min(day - late.day, 2 * (early.day - marks[0].day))
        closeness = (late.day - early.day) / (abs(age_days) + RECENT_DAYS)
        if closeness < least:
            joined, least = place, closeness
    late = marks[joined]
    _blend(marks[joined - 1], late.days, late.day, late.wear, late.value, late.sd, late.warmth_k)
    for place in range(joined, MARKS - 1):
        marks[place] = marks[place + 1]
    trend.count -= 1


@jit
def prepare(trend: Record, errors: Errors) -> Floats:
    """A row for each mark: the filter's gains, and the surprise of the mark's own value."""
    rows, covariance = np.zeros((trend.count, SURPRISE + 1)), np.zeros((3, 3))
    slopes, spread = np.ones(3), np.zeros(3)
    covariance[0, 0], covariance[1, 1], covariance[2, 2] = errors.level**2, errors.per_k**2, 1.0
    level = per_k = drift = 0.0
    for place in range(trend.count):
        mark, row = trend.marks[place], rows[place]
        passed_days = abs(mark.day - trend.marks[max(place - 1, 0)].day)
        row[FADE] = fade = math.exp(-passed_days / errors.drift_days)
        for other in range(3):
            covariance[2, other] *= fade
            covariance[other, 2] *= fade
        covariance[2, 2] += 1 - fade * fade
        slopes[1], slopes[2] = mark.warmth_k, mark.sd
        variance = (errors.noise * mark.sd) ** 2 / mark.days
        for one in range(3):
            spread[one] = 0.0
            for other in range(3):
                spread[one] += covariance[one, other] * slopes[other]
            variance += slopes[one] * spread[one]
        for one in range(3):
            row[LEVEL_GAIN + one] = spread[one] / variance
            for other in range(3):
                covariance[one, other] -= spread[one] * spread[other] / variance
        row[SCALE] = 1 / math.sqrt(variance)
        row[SURPRISE], level, per_k, drift = _step(
            mark, rows, place, mark.value, level, per_k, drift
        )
    return rows


@jit
def _step(
    mark: Record, rows: Floats, place: int, value: float, level: float, per_k: float, drift: float
) -> tuple[float, float, float, float]:
    """The value's surprise in standard deviations, and the errors that then seem likeliest."""
    drift *= rows[place, FADE]
    missed = value - level - per_k * mark.warmth_k - drift * mark.sd
    return (
        missed * rows[place, SCALE],
        level + missed * rows[place, LEVEL_GAIN],
        per_k + missed * rows[place, SLOPE_GAIN],
        drift + missed * rows[place, DRIFT_GAIN],
    )


@jit
def likelihood(trend: Record, rows: Floats, errors: Errors, expected: Floats) -> float:
    """Of the marks, if a candidate moved as `expected`, summed over the unknown gain.

    The size of the errors is summed over too, so a steady trend is believed and a ragged one less.
    """
    level = per_k = drift = misfit = along = moved = 0.0
    for place in range(trend.count):
        mark = trend.marks[place]
        move, level, per_k, drift = _step(mark, rows, place, expected[place], level, per_k, drift)
        missed = rows[place, SURPRISE] - errors.gain * move
        misfit += missed * missed
        along += missed * move
        moved += move * move
    freedom = 1 + errors.gain_sd**2 * moved
    misfit -= (errors.gain_sd * along) ** 2 / freedom
    return student(misfit, TAILS, errors.fresh * trend.count) / math.sqrt(freedom)


@jit
def student(misfit: float, tails: float, count: float) -> float:
    """The likelihood of the sum of `count` squared surprises, whose common size is in doubt."""
    return math.exp(-0.5 * (tails + count) * math.log(1 + misfit / tails))
