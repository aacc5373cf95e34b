"""What has been measured of one battery, and the candidate lives that it leaves standing."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.prognosis.candidates import (
    COUNT,
    PACES,
    PRIORS,
    UNSEEN_WEAR,
    USED_WHEN_SEEN,
    Floats,
    declined,
    discount,
    health,
)
from sunwarden.prognosis.trend import (
    MARKS,
    TAILS,
    TREND,
    Errors,
    add_to_trend,
    likelihood,
    prepare,
    student,
)

RETAINED = Errors(
    level=0.04, per_k=0.001, noise=0.75, drift_days=180.0, gain=0.85, gain_sd=0.25, fresh=0.7
)
LAG_DAYS = 60.0  # by which the estimator is behind the capacity
DRIFTING = 0.45  # of the stated error of `retained`; the rest is in its level and its gain
LEANING_SD = 0.2
"""The estimator leans on the nameplate: with this much doubt it would show half of a loss."""
STRAYING = 0.85  # the share of the health's stated error that is not from that leaning
RESISTANCE = Errors(
    level=3.0, per_k=0.005, noise=1.5, drift_days=300.0, gain=0.3, gain_sd=0.28, fresh=0.0
)
"""Of its logarithm. The gain is its rise in a whole life, which is from none to 120 %."""
RESISTANCE_SD = 0.05
USUAL_PER_K = -0.014
CURVE_SD = 0.012  # by which a true capacity strays from the nearest candidate's
SHOCK, SHOCK_DAYS = 0.25, 4
"""So great a change for so many days is a cable's or a sensor's, as ageing is slow."""
SMOOTHING_DAYS, FORGOTTEN_DAYS = 7.0, 30.0
TESTS = 4
MOST_SOH = 1.1
THINNING = 9  # with nothing measured, one candidate in so many will do
ASTRAY = 0.15  # the share of banks whose sensors mislead, however steadily
TRUSTED_TAILS = 96.0  # of the latest test's error, which is all but normal
OVERSTAY, SHALLOW_OVERSTAY = 0.1, 0.5
"""The share of a life for which a worn-out bank stays in service. A shallow one is not missed."""

LEAST_WEAR_LEFT, BINS_AN_E, BINS = 0.002, 12, 120
SPENT, TINY = BINS, 1e-300  # the place after the last bin, and a weight of next to nothing
SHARES = (0.16, 0.5, 0.84)

TEST = record_type(wear=float, soh=float, sd=float)
"""A place with no `sd` is empty."""

EVIDENCE = record_type(
    soh=TEST,  # the estimator's latest
    tests=(TEST, TESTS),  # the latest first
    retained=TREND,
    early_wear=float,  # at which the estimator began, and `retained` was 1
    resistance=TREND,
    usual_ohm=float,  # these are logarithms too
    cable_ohm=float,
    shock_ohm=float,
    shocks=int,
    usual_day=float,
)

BELIEF = record_type(
    spent=float,  # the probability that the end has come
    early_wear=float,  # if it has not, the wear at which it will, at each of the SHARES
    likely_wear=float,
    late_wear=float,
)


@jit
def note_capacity(
    evidence: Record, day: float, wear: float, estimate: Record, warmth_k: float
) -> None:
    if math.isfinite(estimate.retained + estimate.retained_sd):
        sd = math.sqrt((DRIFTING * estimate.retained_sd) ** 2 + CURVE_SD**2)
        add_to_trend(evidence.retained, day, wear, estimate.retained - 1, sd, warmth_k)


@jit
def note_health(evidence: Record, wear: float, soh: float, sd: float) -> None:
    unleaning = 1 + (sd / LEANING_SD) ** 2
    latest = evidence.soh
    latest.wear, latest.soh, latest.sd = wear, 1 + (soh - 1) * unleaning, STRAYING * sd * unleaning


@jit
def note_resistance(
    evidence: Record, day: float, wear: float, log_ohm: float, warmth_k: float
) -> None:
    value = log_ohm - USUAL_PER_K * warmth_k - evidence.cable_ohm
    if evidence.resistance.count == 0 or day - evidence.usual_day > FORGOTTEN_DAYS:
        evidence.usual_ohm, evidence.usual_day = value, day
    change = value - evidence.usual_ohm
    if abs(change) > SHOCK:
        evidence.shocks += 1
        evidence.shock_ohm += (change - evidence.shock_ohm) / evidence.shocks
        if evidence.shocks >= SHOCK_DAYS:
            evidence.cable_ohm, evidence.shocks = evidence.cable_ohm + evidence.shock_ohm, 0
        return
    evidence.usual_ohm += change / SMOOTHING_DAYS
    evidence.shocks, evidence.usual_day = 0, day
    add_to_trend(evidence.resistance, day, wear, value, RESISTANCE_SD, warmth_k)


def note_test(evidence: Record, wear: float, soh: float, sd: float) -> None:
    tests = evidence["tests"]
    tests[1:] = tests[:-1].copy()
    tests[0] = (wear, soh, sd)


@jit
def weigh(
    evidence: Record, wear: float, daily_wear: float, unseen_days: float, belief: Record
) -> None:
    """Weigh every candidate. `unseen_days` came before the first reading; NaN is unknown."""
    retained, resistance, soh = evidence.retained, evidence.resistance, evidence.soh
    retained_rows, resistance_rows = prepare(retained, RETAINED), prepare(resistance, RESISTANCE)
    expected, sensed, blind = np.zeros(MARKS), np.zeros(BINS + 1), np.zeros(BINS + 1)
    lag, discounted = LAG_DAYS * daily_wear, discount(daily_wear)
    overstay = OVERSTAY if soh.sd > 0.0 else SHALLOW_OVERSTAY
    measured = retained.count + resistance.count + soh.sd + evidence.tests[0].sd > 0
    for candidate in range(0, COUNT, 1 if measured else THINNING):
        pace, start = discounted * PACES[candidate], USED_WHEN_SEEN[candidate]
        if not math.isnan(unseen_days):
            start = pace * daily_wear * unseen_days * UNSEEN_WEAR[candidate]
        fit = student(_misfit(soh, candidate, start + pace * max(soh.wear - lag, 0.0)), TAILS, 1)
        if retained.count:
            early = 1 / health(candidate, start + pace * evidence.early_wear)
            for place in range(retained.count):
                used = start + pace * max(retained.marks[place].wear - lag, evidence.early_wear)
                expected[place] = health(candidate, used) * early - 1
            fit *= likelihood(retained, retained_rows, RETAINED, expected)
        if resistance.count:
            for place in range(resistance.count):  # it follows partly the capacity, partly the use
                used = start + pace * resistance.marks[place].wear
                expected[place] = 0.5 * (used + max(declined(candidate, used), 0.0))
            fit *= likelihood(resistance, resistance_rows, RESISTANCE, expected)
        weight = PRIORS[candidate] * _fit_to_tests(evidence.tests, candidate, start, pace)
        unused, place = 1 - start - pace * wear, SPENT
        if unused > 0.0:
            place = min(int(BINS_AN_E * math.log(1 + unused / (pace * LEAST_WEAR_LEFT))), BINS - 1)
        else:
            weight /= (1 - 0.5 * unused / overstay) ** 3
        sensed[place] += weight * fit
        blind[place] += weight
    _conclude(sensed, blind, wear, belief)


@jit
def _conclude(sensed: Floats, blind: Floats, wear: float, belief: Record) -> None:
    """Blend the weights by the wear left, with and without what the sensors showed."""
    sensed_sum = blind_sum = TINY
    for place in range(BINS + 1):
        sensed_sum += sensed[place]
        blind_sum += blind[place]
    left, alive = np.zeros(BINS), 0.0
    for place in range(BINS):
        left[place] = (1 - ASTRAY) * sensed[place] / sensed_sum + ASTRAY * blind[place] / blind_sum
        alive += left[place]
    belief.spent = max(1 - alive, 0.0)
    belief.early_wear = wear + _quantile(left, alive * SHARES[0])
    belief.likely_wear = wear + _quantile(left, alive * SHARES[1])
    belief.late_wear = wear + _quantile(left, alive * SHARES[2])


@jit
def _fit_to_tests(tests: Records, candidate: int, start: float, pace: float) -> float:
    """The latest is trusted whatever else is seen. The rest may each be far out."""
    fit = 1.0
    for place in range(TESTS):
        if tests[place].sd > 0.0:
            misfit = _misfit(tests[place], candidate, start + pace * tests[place].wear)
            fit *= student(misfit, TAILS if place else TRUSTED_TAILS, 1)
    return fit


@jit
def _misfit(test: Record, candidate: int, used: float) -> float:
    """No candidate is far over its nameplate, so a capacity that is counts as the highest."""
    if not test.sd > 0.0:
        return 0.0
    missed = min(test.soh, MOST_SOH) - health(candidate, used)
    return float(missed * missed / (test.sd**2 + CURVE_SD**2))


@jit
def _quantile(left: Floats, weight: float) -> float:
    for place in range(BINS):
        if weight < left[place]:
            return LEAST_WEAR_LEFT * math.expm1((place + weight / left[place]) / BINS_AN_E)
        weight -= left[place]
    return 0.0
