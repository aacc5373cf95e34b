"""A lead-acid bank against its own past: how much of a loss its voltage has shown.

A second Kalman filter learns the bank's own curve, and follows how that steepens and sinks. It has
its own count of the charge, which the profile's voltages never correct. It learns that count's
errors for itself too: were the main filter to revise them, the curve would seem to change.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import (
    belief_type,
    carry,
    clip,
    forget,
    observe,
    overflow,
    probe_type,
    project,
    relax,
    widen,
)
from sunwarden.estimation.cell import IDLE_RATE, YEAR_H
from sunwarden.estimation.past_model import (
    FIRST_LOAD_TERM,
    KNOTS,
    LAST_LOAD_TERM,
    TERMS,
    Reading,
    Term,
    aim_at_voltage,
    reading_variance,
    set_first_curve,
)

WEIGHING_HOURS = 0.49
SETTLING_CHARGE = 0.03
"""The voltage is weighed once this much has been drawn since the last charge."""
SLOW_HOURS = 2.5
PARTIAL_CHARGE = 0.03
FULL_SD, ADRIFT_SD = 0.01, 0.15
ADRIFT_HOURS = 72.0
"""With no full charge for this long, the count starts from the main filter's."""

NIGHT_SD_V, NIGHT_CHARGE = 0.003, 0.15
MONTH_SD_V, MONTH_SLOPE_SD, MONTH_HOURS = 0.0015, 0.02, 720.0
YEARLY_SD = (
    (Term.STEEPENING.value, 0.01),
    (Term.SULPHATE.value, 0.008),
    (Term.STEEPENING_PACE.value, 0.05),
    (Term.SULPHATE_PACE.value, 0.07),
    (Term.MEMORY.value, 0.003),
    (Term.TOP.value, 0.003),
    (Term.OFFSET.value, 0.0002),
    (Term.LOSS.value, 0.015),
)
LOAD_YEARLY_SD, OWN_LOAD_YEARLY_SD = 0.3, 0.2
"""The share by which the load's terms change: all together, and each alone."""
HASTENING = 2.0
"""A fast loss changes its pace fast: by this many times itself in a year."""
LONGEST_PACE_YEARS = 0.25

USUAL_MISFIT = 0.3
"""The mean square of the errors, in deviations. It is under 1 as they are not independent."""
ROUGHNESS_READINGS, LEAN_READINGS = 300, 60
LEAST_ROUGHNESS, MOST_ROUGHNESS = 0.25, 100.0
OUTLIER_SD = 2.5
SEASONS_SD = 0.025
FITTING_LEAN, FALSE_LOSS_PER_LEAN = 0.09, 1.4
SHIFT_V, SHIFT_SD, SHIFT_READINGS = 0.05, 5.0, 3
UNSETTLED_READINGS = 60
STEP_SD, OWN_STEP_SD = 0.3, 0.12
STEP_LEAN, STEP_LEANS = 0.55, 5.0
"""Errors that keep to one side mean an abrupt change: by this many deviations, and by this many
times the bank's usual lean. A real bank leans far whenever its pattern of use changes."""
FIRST_LEAN, FIRST_LEAN_READINGS, USUAL_LEAN_READINGS = 0.25, 100, 8000

PAST = record_type(
    belief=belief_type(TERMS),
    begun=bool,
    anchored=bool,  # the count has had a start
    readings=int,
    roughness=float,  # the variance of this bank's errors, over the usual
    lean=float,  # the mean of the latest errors, in deviations
    lean_variance=float,
    unsettled=int,  # readings until an abrupt change has been told from the others
    leaps=int,  # readings in a row that are far off
    shifted_v=float,  # by failed cells
    slow_rate=float,
    settled=float,  # drawn since the last charge
    refilled=float,  # put in since the bank was full
    hours=float,  # since the last reading, as are the next two
    charged=float,
    passed=float,
)
PAST_PROBE = probe_type(TERMS)


@jit
def begin_past(past: Record, cell: Record) -> None:
    """Forget the past."""
    set_first_curve(past.belief, cell)
    past.begun, past.anchored, past.readings = True, False, 0
    past.roughness, past.lean, past.refilled, past.hours = 1.0, 0.0, PARTIAL_CHARGE, 0.0
    past.charged = past.passed = past.shifted_v = 0.0
    past.lean_variance = FIRST_LEAN**2


@jit
def count_in_past(past: Record, recent: Record, full: bool, gassing: bool) -> None:
    """Take over what has been counted since the main filter's last correction."""
    best, hours, charged = past.belief.best, recent.hours, recent.charged
    net = 2 * charged - recent.passed
    best[Term.DRAWN] += recent.counted + best[Term.OFFSET] * hours + best[Term.LOSS] * charged
    carry(past.belief, Term.DRAWN, Term.OFFSET, hours)
    carry(past.belief, Term.DRAWN, Term.LOSS, charged)
    if gassing:
        overflow(past.belief, Term.DRAWN, FULL_SD)
    clip(past.belief, Term.DRAWN, 0.0, math.inf)
    past.slow_rate += (net - past.slow_rate * hours) / (hours + SLOW_HOURS)
    past.settled = 0.0 if net > IDLE_RATE * hours else past.settled - net
    past.refilled += charged
    past.hours += hours
    past.charged += charged
    past.passed += recent.passed
    if full:
        forget(past.belief, Term.DRAWN, 0.0, FULL_SD)
        past.anchored, past.refilled, past.charged = True, 0.0, 0.0


@jit
def miss_in_past(past: Record, hours: float, variance: float) -> None:
    """Let time pass in which nothing was counted."""
    past.hours += hours
    widen(past.belief, Term.DRAWN, variance)


@jit
def is_due(past: Record, rate: float) -> bool:
    """Whether the voltage should be weighed now."""
    waited = past.hours >= (WEIGHING_HOURS if past.anchored else ADRIFT_HOURS)
    return bool(waited and rate < -IDLE_RATE and past.settled > SETTLING_CHARGE)


@jit
def weigh(past: Record, probe: Record, cell: Record, now: Reading, drawn: float) -> None:
    """Take a reading under load. `drawn` is the main filter's count."""
    belief = past.belief
    if belief.covariance[Term.DRAWN, Term.DRAWN] > (1.5 * ADRIFT_SD) ** 2:
        forget(belief, Term.DRAWN, drawn, ADRIFT_SD)
    _let_change(past)
    _let_errors_change(past, now.partial)
    error_v = now.cell_v - aim_at_voltage(belief, probe, cell, now)
    variance = project(belief, probe) + reading_variance(cell, now, past.roughness)
    misfit = error_v / math.sqrt(variance)
    if not _has_leapt(past, error_v, misfit):
        observe(belief, probe, error_v, variance * max((misfit / OUTLIER_SD) ** 2, 1.0))
    clip(belief, Term.STEEPENING, -0.8, 5.0)
    clip(belief, Term.SULPHATE, -0.5, 0.7)
    clip(belief, Term.OFFSET, -0.005, 0.005)
    clip(belief, Term.LOSS, -0.1, 0.25)
    past.anchored, past.hours, past.charged, past.passed = True, 0.0, 0.0, 0.0
    past.readings, past.unsettled = past.readings + 1, max(past.unsettled - 1, 0)
    _learn_from_misfit(past, min(max(misfit, -OUTLIER_SD), OUTLIER_SD))


@jit
def _let_change(past: Record) -> None:
    belief, best = past.belief, past.belief.best
    years = min(past.hours / YEAR_H, 5.0) if past.readings else 0.0
    paced = min(years, LONGEST_PACE_YEARS)
    best[Term.STEEPENING] += paced * best[Term.STEEPENING_PACE]
    best[Term.SULPHATE] += paced * best[Term.SULPHATE_PACE]
    carry(belief, Term.STEEPENING, Term.STEEPENING_PACE, paced)
    carry(belief, Term.SULPHATE, Term.SULPHATE_PACE, paced)
    widen(belief, Term.STEEPENING, (0.1 * (years - paced)) ** 2)
    uncounted = 0.02**2 * past.charged * max(past.roughness, 1.0)
    widen(belief, Term.DRAWN, uncounted + 0.0005**2 * past.hours)
    for term, sd in YEARLY_SD:
        belief.covariance[term, term] += sd * sd * years
    for pace in (Term.STEEPENING_PACE, Term.SULPHATE_PACE):
        widen(belief, pace, (HASTENING * max(best[pace.value], 0.0)) ** 2 * years)
    _widen_load_terms(belief, LOAD_YEARLY_SD**2 * years, OWN_LOAD_YEARLY_SD**2 * years)


@jit
def _widen_load_terms(belief: Record, together: float, alone: float) -> None:
    for row in range(FIRST_LOAD_TERM, LAST_LOAD_TERM + 1):
        belief.covariance[row, row] += alone * belief.best[row] ** 2
        for column in range(FIRST_LOAD_TERM, LAST_LOAD_TERM + 1):
            belief.covariance[row, column] += together * belief.best[row] * belief.best[column]


@jit
def _let_errors_change(past: Record, partial: float) -> None:
    """The model errs most after partial charges, and a rough bank errs for longer."""
    belief, lasting = past.belief, min(max(math.sqrt(past.roughness), 1.0), 2.0)
    night_v = NIGHT_SD_V * math.sqrt(past.roughness)
    night_v *= 1 + 2 * partial + 1.5 * min(past.refilled, 1.0)
    relax(
        belief, Term.NIGHT_ERROR, math.exp(-past.passed / NIGHT_CHARGE - past.hours / 24), night_v
    )
    kept = math.exp(-past.hours / MONTH_HOURS) if past.readings else 0.0
    relax(belief, Term.MONTH_ERROR, kept, MONTH_SD_V * lasting)
    relax(belief, Term.MONTH_SLOPE_ERROR, kept, MONTH_SLOPE_SD * lasting)


@jit
def _learn_from_misfit(past: Record, misfit: float) -> None:
    change = (misfit * misfit - USUAL_MISFIT) / min(past.readings + 20, ROUGHNESS_READINGS)
    past.roughness = min(max(past.roughness * (1 + change), LEAST_ROUGHNESS), MOST_ROUGHNESS)
    past.lean += (misfit - past.lean) / LEAN_READINGS
    readings = min(past.readings + FIRST_LEAN_READINGS, USUAL_LEAN_READINGS)
    past.lean_variance += (
        min(past.lean**2, 4 * past.lean_variance) - past.lean_variance
    ) / readings
    if past.lean**2 > max(STEP_LEAN**2, STEP_LEANS**2 * past.lean_variance):
        expect_step(past)


@jit
def expect_step(past: Record) -> None:
    """Make room for an abrupt change: a string lost, a bank replaced, a joint come loose."""
    belief, share, steep = past.belief, 1 / max(past.roughness, 1.0), Term.STEEPENING.value
    slope = 1 + belief.best[steep]
    # A bank that changes its size changes its slope and its resistance alike.
    widen(belief, Term.STEEPENING, (STEP_SD**2 + share * OWN_STEP_SD**2) * slope * slope)
    for term in range(FIRST_LOAD_TERM, LAST_LOAD_TERM + 1):
        belief.covariance[steep, term] += STEP_SD**2 * slope * belief.best[term]
        belief.covariance[term, steep] = belief.covariance[steep, term]
    _widen_load_terms(belief, STEP_SD**2, OWN_STEP_SD**2)
    if past.lean > 0.0:  # sulphate can go at once, with the bank, but it cannot come so
        sulphate = max(belief.best[Term.SULPHATE], 0.0)
        widen(belief, Term.SULPHATE, share * (0.04 + 0.5 * sulphate) ** 2)
    else:
        _shift_curve(belief, 0.0, SHIFT_V)
    past.lean, past.unsettled = 0.0, UNSETTLED_READINGS


@jit
def _has_leapt(past: Record, error_v: float, misfit: float) -> bool:
    """A voltage that leaps down is a failed cell. One that leaps up, a repair or a new bank."""
    leapt = abs(error_v) > SHIFT_V and abs(misfit) > SHIFT_SD
    past.leaps = past.leaps + 1 if leapt else 0
    if past.leaps < SHIFT_READINGS:
        return leapt
    past.leaps = 0
    if error_v > 0.0 and past.shifted_v > -SHIFT_V:
        widen(past.belief, Term.SULPHATE, STEP_SD**2)
        past.lean = OUTLIER_SD
        expect_step(past)
        return True
    past.shifted_v += error_v
    _shift_curve(past.belief, error_v, error_v)
    return True


@jit
def _shift_curve(belief: Record, shift_v: float, sd_v: float) -> None:
    for row in range(KNOTS):
        belief.best[row] += shift_v
        for column in range(KNOTS):
            belief.covariance[row, column] += sd_v * sd_v


@jit
def shown_loss(past: Record) -> float:
    """The logarithm of the first capacity over the present one, as far as the voltage shows it.

    Where the model fits badly, a change of use can look like a small loss, which is discounted.
    """
    best = past.belief.best
    loss = math.log((1 + best[Term.STEEPENING]) / (1 - best[Term.SULPHATE]))
    false_loss = FALSE_LOSS_PER_LEAN * max(math.sqrt(past.lean_variance) - FITTING_LEAN, 0.0)
    return loss**3 / (loss * loss + false_loss * false_loss + 1e-12)


@jit
def shown_sd(past: Record) -> float:
    """The doubt about `shown_loss`: the filter's own, and what the seasons do unnoticed."""
    best, covariance = past.belief.best, past.belief.covariance
    steep, sulphate = Term.STEEPENING.value, Term.SULPHATE.value
    by_steep, by_sulphate = 1 / (1 + best[steep]), 1 / (1 - best[sulphate])
    variance = (
        by_steep**2 * covariance[steep, steep]
        + 2 * by_steep * by_sulphate * covariance[steep, sulphate]
        + by_sulphate**2 * covariance[sulphate, sulphate]
    )
    return math.sqrt(max(variance, 0.0) + SEASONS_SD**2 * min(past.roughness, 4.0))
