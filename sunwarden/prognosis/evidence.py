"""What has been measured of one battery, and the candidate lives that it leaves standing."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.prognosis.candidates import (
    COUNT,
    PACES,
    PRIORS,
    UNSEEN_WEAR,
    USED_WHEN_SEEN,
    Floats,
    declined,
    health,
)
from sunwarden.prognosis.trend import (
    MARKS,
    TREND,
    Errors,
    add_to_trend,
    heavy_tailed,
    likelihood,
    prepare,
)

RETAINED = Errors(level=0.025, per_k=0.001, noise=1.5, drift_days=80.0, gain=0.9, gain_sd=0.2)
DRIFTING = 0.4  # of the stated error of `retained`; the rest is in its level and its gain
LEANING_SD = 0.2
"""The estimator leans on the nameplate: with this much doubt it would show half of a loss."""
STRAYING = 0.85  # the share of the health's stated error that is not from that leaning
RESISTANCE = Errors(level=3.0, per_k=0.005, noise=1.5, drift_days=180.0, gain=0.35, gain_sd=0.28)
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
OVERSTAY = 0.5  # the share of a life for which a worn-out battery typically stays in service

LEAST_WEAR_LEFT, BINS_AN_E, BINS = 0.002, 12, 120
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
def weigh(evidence: Record, wear: float, unseen_wear: float, belief: Record) -> None:
    """Weigh every candidate. `unseen_wear` came before the first reading, and is NaN if unknown."""
    retained, resistance = evidence.retained, evidence.resistance
    retained_rows, resistance_rows = prepare(retained, RETAINED), prepare(resistance, RESISTANCE)
    expected, left, spent = np.zeros(MARKS), np.zeros(BINS), 0.0
    measured = retained.count + resistance.count + evidence.soh.sd + evidence.tests[0].sd > 0
    for candidate in range(0, COUNT, 1 if measured else THINNING):
        pace, start = PACES[candidate], USED_WHEN_SEEN[candidate]
        if not math.isnan(unseen_wear):
            start = pace * unseen_wear * UNSEEN_WEAR[candidate]
        weight = PRIORS[candidate] * _fit_to_capacity(evidence, candidate, start)
        if retained.count:
            early = 1 / health(candidate, start + pace * evidence.early_wear)
            for place in range(retained.count):
                used = start + pace * retained.marks[place].wear
                expected[place] = health(candidate, used) * early - 1
            weight *= likelihood(retained, retained_rows, RETAINED, expected)
        if resistance.count:
            for place in range(resistance.count):  # it follows partly the capacity, partly the use
                used = start + pace * resistance.marks[place].wear
                expected[place] = 0.5 * (used + max(declined(candidate, used), 0.0))
            weight *= likelihood(resistance, resistance_rows, RESISTANCE, expected)
        unused = 1 - start - pace * wear
        if unused > 0.0:
            place = int(BINS_AN_E * math.log(1 + unused / (pace * LEAST_WEAR_LEFT)))
            left[min(place, BINS - 1)] += weight
        else:
            spent += weight / (1 - 0.5 * unused / OVERSTAY) ** 3
    alive = 0.0
    for place in range(BINS):
        alive += left[place]
    belief.spent = spent / (spent + alive) if alive > 0.0 else 1.0
    belief.early_wear = wear + _quantile(left, alive * SHARES[0])
    belief.likely_wear = wear + _quantile(left, alive * SHARES[1])
    belief.late_wear = wear + _quantile(left, alive * SHARES[2])


@jit
def _fit_to_capacity(evidence: Record, candidate: int, start: float) -> float:
    """The latest test is trusted whatever else is seen. The rest may each be far out."""
    fit = heavy_tailed(_misfit(evidence.soh, candidate, start))
    if evidence.tests[0].sd > 0.0:
        fit *= heavy_tailed(_misfit(evidence.tests[0], candidate, start) / 8) ** 8
        for place in range(1, TESTS):
            fit *= heavy_tailed(_misfit(evidence.tests[place], candidate, start))
    return fit


@jit
def _misfit(test: Record, candidate: int, start: float) -> float:
    """No candidate is far over its nameplate, so a capacity that is counts as the highest."""
    if not test.sd > 0.0:
        return 0.0
    missed = min(test.soh, MOST_SOH) - health(candidate, start + PACES[candidate] * test.wear)
    return float(missed * missed / (test.sd**2 + CURVE_SD**2))


@jit
def _quantile(left: Floats, weight: float) -> float:
    for place in range(BINS):
        if weight < left[place]:
            return LEAST_WEAR_LEFT * math.expm1((place + weight / left[place]) / BINS_AN_E)
        weight -= left[place]
    return 0.0
