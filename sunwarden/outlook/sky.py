"""A sun forecast from outside, and what this site makes of it.

Its unit does not matter. The scale is learned for each hour of the day, which takes in the array's
size, tilt and shade. It is used only while it has foreseen the sun better than the usual day has.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.usual import HOURS, Parts

AHEAD = 72
MEMORY = 0.93  # from one day to the next
ERROR_MEMORY = 0.985  # from one sunny hour to the next
POOLING = 0.05  # the weight of the whole day's scale in each hour's
LEAST_HOURS = 12
SOFTENING = 0.2  # of the usual sun, so that a small forecast makes no huge surprise


class SunForecast(NamedTuple):
    """The mean of each hour from `first_hour` since 1970, in any unit. NaN is unknown."""

    first_hour: int
    expected: Sequence[float]


SKY = record_type(
    first_hour=int,
    expected=(float, AHEAD),
    expected_sum=(float, HOURS),
    sun_sum=(float, HOURS),
    hours=int,  # in which both it and the usual day were put to the test
    error_a=float,
    usual_error_a=float,
)


def start_sky(sky: Record) -> None:
    sky.expected[:] = math.nan


def take_forecast(sky: Record, forecast: SunForecast | None) -> None:
    """Put it in place of the last. What has been learned of its scale stays."""
    start_sky(sky)
    if forecast:
        sky.first_hour, expected = forecast.first_hour, forecast.expected[:AHEAD]
        sky.expected[: len(expected)] = expected


def is_doubted(sky: Record) -> bool:
    """It has had days in which to prove itself, and has not."""
    return bool(sky.hours >= 3 * LEAST_HOURS and sky.error_a >= sky.usual_error_a)


@jit
def is_proven(sky: Record) -> bool:
    return bool(sky.hours >= LEAST_HOURS and sky.error_a < sky.usual_error_a)


@jit
def expected_at(sky: Record, hour: int) -> float:
    place = hour - sky.first_hour
    return float(sky.expected[place]) if 0 <= place < AHEAD else math.nan


@jit
def foreseen_a(sky: Record, hour: int, day_expected: float, day_sun: float) -> float:
    """The sun that the forecast promises for an hour, or NaN. It takes the whole day's sums."""
    at = hour % HOURS
    expected = sky.expected_sum[at] + POOLING * day_expected
    if expected == 0:
        return math.nan
    return float(expected_at(sky, hour) * (sky.sun_sum[at] + POOLING * day_sun) / expected)


@jit
def check_forecast(sky: Record, hour: int, parts: Parts, usual_a: float) -> float:
    """Learn from an hour that has passed. Return its sun over the forecast, or 0 without one."""
    expected, at = expected_at(sky, hour), hour % HOURS
    if math.isnan(expected):
        return 0.0
    promised_a = foreseen_a(sky, hour, sky.expected_sum.sum(), sky.sun_sum.sum())
    if parts.sun_seen:
        sky.expected_sum[at] = MEMORY * sky.expected_sum[at] + expected
        sky.sun_sum[at] = MEMORY * sky.sun_sum[at] + parts.sun_a
    if math.isnan(promised_a):
        return 0.0
    if parts.sun_seen and promised_a + usual_a > 0:
        sky.hours += 1
        sky.error_a = ERROR_MEMORY * sky.error_a + abs(parts.sun_a - promised_a)
        sky.usual_error_a = ERROR_MEMORY * sky.usual_error_a + abs(parts.sun_a - usual_a)
    soft_a = SOFTENING * usual_a + 1e-6
    surprise = min(max((parts.sun_a + soft_a) / (promised_a + soft_a), 0.01), 3.0)
    return float(surprise if parts.sun_seen else max(surprise, 1.0))
