"""The lives that a battery may be living: a fixed ensemble, spread over every law that we know of.

A life is `used` from 0 when new to 1 at the end, and its capacity has then `declined` from 0 to 1.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit

Floats: TypeAlias = NDArray[np.float64]

END_SOH = 0.8
COUNT, CURVE_COUNT = 4096, 251
KNOTS_A_LIFE = 40
USED_AT_KNOTS = np.arange(KNOTS_A_LIFE * 3 // 2 + 1) / KNOTS_A_LIFE
CURVE_SHARES = 10  # how many numbers fix a curve

PACE_SCALE = 0.35
"""Of the logistic logarithm of the pace: eight lives in ten are within 2.2 times the usual."""
DRAWN_PACE_SCALE = 0.5  # wider, so that evidence of a rare pace still finds candidates
USUAL_PACE = 1.15  # life used for each unit of wear
USUAL_WEAR_DAYS, DISTRUST = 1500.0, 0.25
"""Lives differ less than datasheets say, so an unusual wear is discounted by this power."""
FIRST_SOH_SPREAD = 0.1  # either side of the nameplate
SEEN_NEW = 0.8  # the share of batteries of unknown age that are new when first seen
MOST_USED_WHEN_SEEN = 1.3
GAINING, MOST_GAIN = 0.3, 0.6  # the share that gain capacity at first, and at most how much decline


def curve(shares: Floats) -> Floats:
    """The decline at each knot, as a blend of laws that CURVE_SHARES numbers from 0 to 1 fix."""
    used, (knee_at, sharpness, step_at, step_gap, gain, gain_time) = USED_AT_KNOTS, shares[4:]
    knee_at = 0.9 * math.sqrt(knee_at)
    steps_at = 0.1 + 0.85 * np.array([step_at, (step_at + step_gap) % 1])
    laws = np.array(
        [
            np.sqrt(used),
            used,
            (np.maximum(used - knee_at, 0) / (1 - knee_at)) ** (1 + sharpness),
            0.4 * used + 0.3 * np.clip((used - steps_at[:, None]) / 0.05, 0, 1).sum(axis=0),
        ]
    )
    weights = np.array([0.6, 1.5, 3.0, 0.3]) * np.log(shares[:4]) ** 2
    forming = (1 - np.exp(-used / (0.04 + 0.3 * gain_time))) * np.maximum(1 - used, 0)
    gained = MOST_GAIN * max(1 - gain / GAINING, 0) * forming / forming.max()
    return np.asarray((weights[:, None] * laws).sum(axis=0) / weights.sum() - gained)


def pace(share: Floats, scale: float = PACE_SCALE) -> Floats:
    return np.asarray(USUAL_PACE * (share / (1 - share)) ** scale)


def first_soh(share: Floats) -> Floats:
    """Triangular about the nameplate."""
    return np.asarray(1 + FIRST_SOH_SPREAD * np.sign(share - 0.5) * (1 - _tent(share)))


def used_when_seen(share: Floats) -> Floats:
    return np.asarray(MOST_USED_WHEN_SEEN * np.maximum(share - SEEN_NEW, 0) / (1 - SEEN_NEW))


def _tent(share: Floats) -> Floats:
    return np.asarray(np.sqrt(2 * np.minimum(share, 1 - share)))


def _evenly(count: int, primes: tuple[int, ...]) -> Floats:
    """Points that fill a unit cube without chance, so that every machine has the same."""
    return np.asarray(np.arange(1, count + 1)[:, None] * np.sqrt(primes) % 1)


def _pace_density(paces: Floats, scale: float) -> Floats:
    return np.asarray(1 / (scale * np.cosh(np.log(paces / USUAL_PACE) / (2 * scale)) ** 2))


CURVES = np.array(
    [curve(row) for row in _evenly(CURVE_COUNT, (2, 3, 5, 7, 11, 13, 17, 19, 23, 29))]
)
_FIRST, _SEEN = _evenly(COUNT, (2, 3)).T
PACES = pace((np.arange(COUNT) + 0.5) / COUNT, DRAWN_PACE_SCALE)
PRIORS = _pace_density(PACES, PACE_SCALE) / _pace_density(PACES, DRAWN_PACE_SCALE)
FIRST_SOHS, USED_WHEN_SEEN = first_soh(_FIRST), used_when_seen(_SEEN)
UNSEEN_WEAR = 0.6 + 0.8 * _SEEN
"""Between a known installation and the first reading: the pace of wear, over the pace since."""


@jit
def discount(daily_wear: float) -> float:
    """What every pace is multiplied by."""
    return math.exp(-DISTRUST * math.log(daily_wear * USUAL_WEAR_DAYS))


@jit
def declined(candidate: int, used: float) -> float:
    """Past the last knot the decline goes straight on."""
    knots, place = CURVES[candidate % CURVE_COUNT], used * KNOTS_A_LIFE
    knot = int(min(place, len(knots) - 2))
    return float(knots[knot] + (place - knot) * (knots[knot + 1] - knots[knot]))


@jit
def health(candidate: int, used: float) -> float:
    first = FIRST_SOHS[candidate]
    return float(max(first - (first - END_SOH) * declined(candidate, used), 0.05))
