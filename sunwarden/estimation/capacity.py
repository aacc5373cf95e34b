"""How the filter's doubt about the capacity begins, grows and is held to what a bank can be.

The voltage shows the capacity in two ways. Its collapse near empty measures it. Lead-acid's slope
only suggests it, for banks differ from their profile; but a slope that steepens is a sure loss.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import (
    Unknown,
    clip,
    depth_of,
    forget,
    impose,
    widen,
    widen_together,
)
from sunwarden.estimation.cell import YEAR_H

EARLY_HOURS = 30 * 24.0
"""What is found out in this time is taken to have been so from the start."""
TELLING_DEPTH = 0.3
"""With no deeper discharge, the capacity is only the nameplate's word."""

LEAST_SOH, MOST_SOH = 0.15, 1.5
MOST_GAIN = 1.1
"""Young plates gain up to this much on their first capacity."""
RENEWED = 1.3
"""A bank that seems to have gained this much has been replaced or revived."""

FIRST_SEEN = (
    (0.72, 0.99, 0.06, 0.7),  # new
    (0.2, 1.2, 0.17, 1.5),  # used
    (0.06, 1.8, 0.45, 3.0),  # worn out
    (0.02, 0.85, 0.12, 0.7),  # better than its nameplate
)
"""The banks that one meets: each kind's assumed share, its shrinkage's mean and deviation, and
how much `suspicion` it usually arouses."""
FALSE_SIGNS = 0.05
"""The share of banks that look old for another reason, such as weak acid or long cables."""
SHRINKAGE_SD = 0.25
INHERITED_SD = 0.12
WEIGHING_HOURS = 0.5

ACID_PER_SHRINKAGE = 0.67
"""Lead-acid can lose plate and keep its acid, so its rest voltage shows only part of a fade."""
ACID_SD = 0.17
"""How far the slopes of new banks differ from their profile's."""

CAPACITY = record_type(
    begun=bool,  # false also in a state that 0.1 saved
    hours=float,  # since then
    weighed_hours=float,  # when FIRST_SEEN was last weighed
    prior_weight=float,  # of the normal law that stands in for FIRST_SEEN: one over its variance,
    prior_pull=float,  # and its mean over its variance
    tested=float,  # 1 after a capacity test, fading
    deepest=float,  # the depth of discharge, forgotten slowly
    suspicion=float,  # how old the bank looked when first seen, in deviations
    sloped=bool,  # the slope of shallow nights has been weighed
)


@jit
def begin_once(state: Record) -> None:
    """Prepare a new estimator's state, or one that 0.1 saved, which knew no first capacity."""
    if not state.capacity.begun:
        _begin(state.belief, state.capacity, state.clock.started)


@jit
def begin_again(belief: Record, capacity: Record) -> None:
    """Forget all that was known of the capacity, for this is another bank."""
    capacity.deepest = 0.0
    _begin(belief, capacity, False)
    widen(belief, Unknown.LEVEL, 0.02**2)


@jit
def _begin(belief: Record, capacity: Record, inherited: bool) -> None:
    """Take the present capacity for the first. An `inherited` one counts as a rough measurement."""
    shrinkage, variance = 1.0, SHRINKAGE_SD**2
    if inherited:
        shrinkage = max(belief.best[Unknown.SHRINKAGE], 1 / MOST_GAIN)
        variance = belief.covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE] + INHERITED_SD**2
    forget(belief, Unknown.SHRINKAGE, shrinkage, 0.0)
    forget(belief, Unknown.FIRST, shrinkage, 0.0)
    forget(belief, Unknown.ACID, 1 + ACID_PER_SHRINKAGE * (shrinkage - 1), ACID_SD)
    widen_together(belief, variance, 1.0, ACID_PER_SHRINKAGE, 1.0)
    capacity.prior_weight = capacity.prior_pull = 0.0 if inherited else 1 / variance
    capacity.tested, capacity.suspicion, capacity.sloped = 0.0, 0.0, False
    capacity.begun, capacity.hours, capacity.weighed_hours = True, 0.0, 0.0


@jit
def let_fade(
    belief: Record, capacity: Record, lead_acid: bool, hours: float, passed: float
) -> None:
    """Let time and charge pass. Deep cycles move the capacity far more than shallow ones."""
    shrinkage = belief.best[Unknown.SHRINKAGE]
    years, depth = min(hours * (1 / YEAR_H), 5.0), depth_of(belief)
    # A bank that is low when first seen has not yet shown what lies between there and full.
    reached = min(depth, capacity.deepest + passed * shrinkage)
    capacity.deepest = max(capacity.deepest / (1 + years), reached)
    capacity.hours += hours
    capacity.tested /= 1 + 4 * years
    cycled = passed * depth * depth
    hidden = (0.04**2 if lead_acid else 0.1**2) * years + 0.005**2 * cycled
    widen_together(belief, hidden, shrinkage, 0.0, 0.0)
    if belief.best[Unknown.FIRST] > RENEWED * shrinkage:
        _begin(belief, capacity, True)
    due = capacity.hours >= capacity.weighed_hours + WEIGHING_HOURS
    if due and (capacity.deepest >= TELLING_DEPTH or capacity.sloped):
        _weigh_first_seen(belief, capacity)


@jit
def doubt_capacity(belief: Record, capacity: Record, variance: float) -> None:
    """Make room for a surprise. An early one is no loss: the bank was like that when first seen."""
    widen_together(belief, variance, 1.0, 0.0, 1.0 if capacity.hours < EARLY_HOURS else 0.0)


@jit
def _weigh_first_seen(belief: Record, capacity: Record) -> None:
    """Weigh all evidence of the first capacity against FIRST_SEEN (expectation propagation)."""
    held = 1 / belief.covariance[Unknown.FIRST, Unknown.FIRST]
    weight = max(held - capacity.prior_weight, 0.0)
    pull = held * belief.best[Unknown.FIRST] - capacity.prior_pull
    # Bounds and surprises leave a pull with no weight behind it, which would point anywhere.
    pull = min(max(pull, weight * 0.5 / MOST_SOH), weight / LEAST_SOH)
    shown = belief.best[Unknown.FIRST]
    lean = pull - weight * shown
    total = moved = squared = 0.0
    for share, mean, sd, signs in FIRST_SEEN:
        off, own = mean - shown, 1 / (sd * sd)
        variance = 1 / (weight + own)
        move = (lean + own * off) * variance
        fit = min(0.5 * (move * move / variance - own * off * off), 300.0)
        looks = FALSE_SIGNS + math.exp(-0.5 * (capacity.suspicion / signs) ** 2)
        odds = share * looks * math.sqrt(variance * own) * math.exp(fit) + 1e-300
        total += odds
        moved += odds * move
        squared += odds * (variance + move * move)
    mean, variance = shown + moved / total, squared / total - (moved / total) ** 2
    impose(belief, Unknown.FIRST, mean, variance)
    capacity.prior_weight, capacity.prior_pull = 1 / variance - weight, mean / variance - pull
    capacity.weighed_hours = capacity.hours


@jit
def keep_capacity_possible(belief: Record) -> None:
    """A bank gains little on its first capacity, or on its nameplate."""
    clip(belief, Unknown.FIRST, 1 / MOST_SOH, 1 / LEAST_SOH)
    least = max(min(belief.best[Unknown.FIRST], 1.0) / MOST_GAIN, 1 / MOST_SOH)
    clip(belief, Unknown.SHRINKAGE, least, 1 / LEAST_SOH)
