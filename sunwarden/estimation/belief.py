"""What the Kalman filter believes about a bank: a few unknowns, and their covariance."""

import math
from enum import IntEnum

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type


class Unknown(IntEnum):
    """Charge is a share of the rated capacity, current a C-rate, and voltage per cell."""

    DRAWN = 0  # the charge missing from a full bank
    SHRINKAGE = 1  # the rated capacity over the present one
    OFFSET = 2  # what the current sensor reads when nothing flows
    LEVEL = 3  # how far the rest voltage lies above the profile's
    ACID = 4  # how fast the rest voltage falls with the charge drawn, over the profile's
    MEMORY = 5  # how far a recent charge lifts the voltage
    POLARISATION = 6  # the voltage lost under load, over the profile's
    PEUKERT = 7  # the capacity lost to a heavy load, over the profile's
    FIRST = 8  # the shrinkage when the bank was first seen
    TOP = 9  # how far the voltage of a nearly full bank lies off the rest voltage's line
    LOSS = 10  # the share of a charge that is lost, above the profile's


UNKNOWNS = len(Unknown)


def belief_type(unknowns: int) -> np.dtype[np.void]:
    """The best values of so many unknowns, and their covariance."""
    return record_type(best=(float, unknowns), covariance=(float, (unknowns, unknowns)))


def probe_type(unknowns: int) -> np.dtype[np.void]:
    """Working space for one measurement, so that a filter allocates nothing."""
    return record_type(
        gradient=(float, unknowns),  # of a measured quantity, by each unknown
        spread=(float, unknowns),  # its covariance with each unknown
    )


BELIEF, PROBE = belief_type(UNKNOWNS), probe_type(UNKNOWNS)


@jit
def aim(probe: Record, by_drawn: float, by_shrinkage: float) -> None:
    """Begin a measurement that depends on the charge and the capacity."""
    for unknown in range(UNKNOWNS):
        probe.gradient[unknown] = 0.0
    probe.gradient[Unknown.DRAWN] = by_drawn
    probe.gradient[Unknown.SHRINKAGE] = by_shrinkage


@jit
def project(belief: Record, probe: Record) -> float:
    """Fill the probe's spread, and return the variance of the quantity that it measures."""
    variance = 0.0
    for row in range(len(belief.best)):
        spread = 0.0
        for column in range(len(belief.best)):
            spread += belief.covariance[row, column] * probe.gradient[column]
        probe.spread[row] = spread
        variance += spread * probe.gradient[row]
    return variance


@jit
def observe(belief: Record, probe: Record, error: float, variance: float) -> None:
    """The Kalman update, after `project`. `variance` is the error's, noise included."""
    weight = 1.0 / variance
    for row in range(len(belief.best)):
        spread = probe.spread[row]
        belief.best[row] += spread * weight * error
        for column in range(len(belief.best)):
            belief.covariance[row, column] -= spread * probe.spread[column] * weight


@jit
def carry(belief: Record, unknown: IntEnum, source: IntEnum, share: float) -> None:
    """Carry the doubt about `source` into an unknown to which a share of it has been added."""
    place, other, covariance = unknown.value, source.value, belief.covariance
    for i in range(len(belief.best)):
        covariance[place, i] += share * covariance[other, i]
    for i in range(len(belief.best)):
        covariance[i, place] += share * covariance[i, other]


@jit
def relax(belief: Record, unknown: IntEnum, kept: float, sd: float) -> None:
    """Keep a share of a passing error, whose usual size is `sd`."""
    place, covariance = unknown.value, belief.covariance
    belief.best[place] *= kept
    for i in range(len(belief.best)):
        covariance[place, i] *= kept
        covariance[i, place] *= kept
    covariance[place, place] += (1 - kept * kept) * sd * sd


@jit
def overflow(belief: Record, unknown: IntEnum, least_sd: float) -> None:
    """Stop at zero an unknown that cannot pass it. What overflows takes as much off its doubt."""
    place = unknown.value
    surplus, sd = -belief.best[place], math.sqrt(belief.covariance[place, place])
    if surplus > 0.0 and sd > least_sd:
        belief.best[place] = 0.0
        relax(belief, unknown, max(sd - surplus, least_sd) / sd, 0.0)


@jit
def widen(belief: Record, unknown: IntEnum, variance: float) -> None:
    """Add doubt about one unknown."""
    belief.covariance[unknown.value, unknown.value] += variance


@jit
def widen_together(
    belief: Record, variance: float, shrinkage: float, acid: float, first: float
) -> None:
    """Add one doubt that moves these three unknowns, each by its given share."""
    shares = (
        (Unknown.SHRINKAGE.value, shrinkage),
        (Unknown.ACID.value, acid),
        (Unknown.FIRST.value, first),
    )
    for row, row_share in shares:
        for column, column_share in shares:
            belief.covariance[row, column] += variance * row_share * column_share


@jit
def forget(belief: Record, unknown: IntEnum, value: float, sd: float) -> None:
    """Set an unknown anew, and forget what tied it to the others."""
    place = unknown.value
    for other in range(len(belief.best)):
        belief.covariance[place, other] = belief.covariance[other, place] = 0.0
    belief.best[place], belief.covariance[place, place] = value, sd * sd


@jit
def restart_count(belief: Record, drawn: float, sd: float) -> None:
    """Set the charge anew."""
    forget(belief, Unknown.DRAWN, drawn, sd)


@jit
def impose(belief: Record, unknown: IntEnum, mean: float, variance: float) -> None:
    """Give an unknown this mean and variance, and move with it those that are tied to it."""
    place, covariance = unknown.value, belief.covariance
    held = covariance[place, place]
    move, growth = (mean - belief.best[place]) / held, variance / held
    for row in range(len(belief.best)):
        belief.best[row] += move * covariance[row, place]
        tie = covariance[row, place] * (growth - 1) / held
        for column in range(len(belief.best)):
            if place not in (row, column):
                covariance[row, column] += tie * covariance[place, column]
    for other in range(len(belief.best)):
        covariance[place, other] = covariance[other, place] = growth * covariance[place, other]


@jit
def confine(belief: Record, unknown: IntEnum, low: float, high: float) -> None:
    """Bring an unknown within its bounds, and move with it those that are tied to it."""
    place = unknown.value
    excess = belief.best[place] - min(max(belief.best[place], low), high)
    if excess != 0.0:
        share = excess / belief.covariance[place, place]
        for other in range(len(belief.best)):
            belief.best[other] -= share * belief.covariance[other, place]


@jit
def clip(belief: Record, unknown: IntEnum, low: float, high: float) -> None:
    """Bring an unknown within its bounds, and leave the others."""
    belief.best[unknown.value] = min(max(belief.best[unknown.value], low), high)


@jit
def depth_of(belief: Record) -> float:
    """The depth of discharge, from 0 to 1: the charge drawn times the shrinkage."""
    return float(min(max(belief.best[Unknown.DRAWN] * belief.best[Unknown.SHRINKAGE], 0.0), 1.0))


@jit
def depth_variance(belief: Record) -> float:
    """The variance of the depth of discharge."""
    drawn, shrinkage = belief.best[Unknown.DRAWN], belief.best[Unknown.SHRINKAGE]
    return float(
        shrinkage * shrinkage * belief.covariance[Unknown.DRAWN, Unknown.DRAWN]
        + 2 * shrinkage * drawn * belief.covariance[Unknown.DRAWN, Unknown.SHRINKAGE]
        + drawn * drawn * belief.covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE]
    )
