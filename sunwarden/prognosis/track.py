"""A Kalman filter, stepped daily, for the share of its life that a battery has used.

Wear drives it, at a pace of the battery's own. Resistance and capacity correct it. Each is compared
with what the same battery showed earlier, so that cables and sensor errors cancel.
"""

import math
from enum import IntEnum

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.prognosis.steps import log_resistance

END_OF_LIFE_LOSS = 0.2
END_OF_LIFE_RISE = math.log(1.47)
"""Resistance is taken to have risen by 47 % at the end of life."""
RISE_PER_K = 0.003  # the rise shows more in a warm battery
BEND = 0.55  # the share of the decline that goes with the square of the life used
SLOWEST_PACE = 0.5
DAY_SD = 0.016  # of a day's logarithm of resistance, however many steps it had
CAPACITY_DAYS_ALIKE = 50.0  # a good estimate's error lasts about this long
GOOD_CAPACITY_SD = 0.035  # a poorer one's follows the seasons, and lasts far longer
USED_SD, PACE_SD = 0.06, 0.12  # how far each strays in a whole life
LEVEL_VARIANCE_PER_DAY = 0.01**2 / 365
MOST_SDS = 2.5  # a greater surprise counts as this much
SCATTER_DAYS = 30.0
SHOCK_DAYS = 4  # of such surprises in a row: a cable or a sensor has changed, as ageing is slow


class Hidden(IntEnum):
    USED = 0
    PACE = 1  # life used for each unit of wear
    LEVEL = 2  # the logarithm of the resistance when new; then its slopes
    PER_K = 3
    PER_RATE = 4
    PER_DEPTH = 5
    CAPACITY_BIAS = 6


SIZE = len(Hidden)

PRIOR = {
    Hidden.USED: (0.0, 0.012),
    Hidden.PACE: (1.0, 0.45),
    Hidden.LEVEL: (0.0, 3.0),
    Hidden.PER_K: (-0.0164, 0.0008),
    Hidden.PER_RATE: (-0.185, 0.03),
    Hidden.PER_DEPTH: (0.15, 0.05),
    Hidden.CAPACITY_BIAS: (0.0, 0.1),
}
"""Mean and standard deviation."""

TRACK = record_type(
    best=(float, SIZE),
    covariance=(float, (SIZE, SIZE)),
    slopes=(float, SIZE),  # of the measurement being weighed
    spread=(float, SIZE),
    resistance_days=int,
    shocks=int,
    scatter=float,  # the mean square of the surprises in resistance, over what was expected
)


def set_prior(track: Record) -> None:
    for hidden, (mean, sd) in PRIOR.items():
        track["best"][hidden], track["covariance"][hidden, hidden] = mean, sd**2
    track["scatter"] = 1.0


@jit
def wear_on(track: Record, wear: float, days: float) -> None:
    best, covariance = track.best, track.covariance
    used, pace, level = Hidden.USED.value, Hidden.PACE.value, Hidden.LEVEL.value
    best[used] += best[pace] * wear
    for other in range(SIZE):
        covariance[used, other] += wear * covariance[pace, other]
    for other in range(SIZE):
        covariance[other, used] += wear * covariance[other, pace]
    covariance[used, used] += USED_SD**2 * abs(wear)
    covariance[pace, pace] += PACE_SD**2 * abs(wear)
    covariance[level, level] += LEVEL_VARIANCE_PER_DAY * days * track.scatter**2


@jit
def weigh_steps(track: Record, steps: Record) -> None:
    """Correct by the resistance that a day's steps show, if they show one."""
    measured, variance = log_resistance(steps)
    if math.isnan(measured):
        return
    slopes, warmth_k = track.slopes, steps.warmth_k / steps.change_change
    slopes[:] = 0.0
    slopes[Hidden.LEVEL.value], slopes[Hidden.PER_K.value] = 1.0, warmth_k
    slopes[Hidden.PER_RATE.value] = steps.log_rate / steps.change_change
    slopes[Hidden.PER_DEPTH.value] = steps.depth / steps.change_change
    at_end = END_OF_LIFE_RISE * (1 + RISE_PER_K * warmth_k)
    sds = _weigh(track, measured, (DAY_SD**2 + variance) * track.scatter, at_end)
    track.scatter = max(track.scatter * (1 + (sds * sds - 1) / SCATTER_DAYS), 1.0)
    track.resistance_days += 1
    track.shocks = track.shocks + 1 if abs(sds) >= MOST_SDS else 0
    if track.shocks >= SHOCK_DAYS:
        track.covariance[Hidden.LEVEL.value, Hidden.LEVEL.value] += 1.0


@jit
def weigh_capacity(track: Record, soh: float, sd: float) -> None:
    track.slopes[:] = 0.0
    track.slopes[Hidden.CAPACITY_BIAS.value] = 1.0
    days_alike = CAPACITY_DAYS_ALIKE * max(sd / GOOD_CAPACITY_SD, 1.0) ** 6
    _weigh(track, soh - 1, days_alike * sd * sd, -END_OF_LIFE_LOSS)


@jit
def _weigh(track: Record, measured: float, variance: float, at_end: float) -> float:
    """Take a measurement that the decline moves by `at_end`. Returns its surprise in SDs."""
    best, covariance, slopes, spread = track.best, track.covariance, track.slopes, track.spread
    used = max(best[Hidden.USED.value], 0.0)
    slopes[Hidden.USED.value] = at_end * (1 - BEND + 2 * BEND * used)
    measured += at_end * BEND * used * used  # the tangent's intercept
    for row in range(SIZE):
        spread[row] = 0.0
        for column in range(SIZE):
            spread[row] += covariance[row, column] * slopes[column]
        measured -= slopes[row] * best[row]
        variance += slopes[row] * spread[row]
    sd = math.sqrt(variance)
    sds = min(max(measured / sd, -MOST_SDS), MOST_SDS)
    for row in range(SIZE):
        best[row] += spread[row] * sds / sd
        for column in range(SIZE):
            covariance[row, column] -= spread[row] * spread[column] / variance
    _keep_ageing(track)
    return sds


@jit
def _keep_ageing(track: Record) -> None:
    """A battery may seem to recover for a season, but it does not stop ageing."""
    pace = Hidden.PACE.value
    shortfall = max(SLOWEST_PACE - track.best[pace], 0.0) / track.covariance[pace, pace]
    for row in range(SIZE):
        track.best[row] += shortfall * track.covariance[row, pace]


@jit
def used_at(soh: float) -> float:
    """The share of its life that a battery with this capacity has used. NaN stays NaN."""
    declined = (1 - soh) / END_OF_LIFE_LOSS
    if declined <= 0.0:
        return 0.0
    return (math.sqrt((1 - BEND) ** 2 + 4 * BEND * declined) - (1 - BEND)) / (2 * BEND)


@jit
def decline(used: float) -> float:
    """How far capacity and resistance have gone, from 0 when new to 1 at the end of life."""
    return used * (1 - BEND + BEND * max(used, 0.0))


def weigh_test(track: Record, soh: float, sd: float) -> None:
    """Start again from a capacity test. The sensors' baselines move, so that they agree with it."""
    best, covariance = track["best"], track["covariance"]
    change = decline(used_at(soh)) - decline(best[Hidden.USED])
    best[Hidden.USED] = used_at(soh)
    best[Hidden.LEVEL] -= change * END_OF_LIFE_RISE
    best[Hidden.CAPACITY_BIAS] += change * END_OF_LIFE_LOSS
    for hidden in (Hidden.USED, Hidden.LEVEL, Hidden.CAPACITY_BIAS):
        covariance[hidden, :] = covariance[:, hidden] = 0.0
        covariance[hidden, hidden] = PRIOR[hidden][1] ** 2
    covariance[Hidden.USED, Hidden.USED] = (sd / END_OF_LIFE_LOSS) ** 2
