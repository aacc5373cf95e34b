"""What a person has measured or seen, weighed against what the estimator believes."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.belief import (
    Unknown,
    aim,
    clip,
    observe,
    project,
    restart_count,
    widen,
)
from sunwarden.estimation.capacity import MOST_GAIN, begin_again, begin_once, doubt_capacity
from sunwarden.estimation.correction import FULL_SD, keep_possible
from sunwarden.estimation.estimate import report_capacity, report_charge, report_use
from sunwarden.estimation.fade import begin_fade
from sunwarden.estimation.past import expect_step


@jit
def believe_capacity(estimator: Record, capacity_ah: float, sd_ah: float) -> None:
    """Take a capacity test's result, referred to the rated current and 25 °C."""
    state, probe, rated_ah = estimator.state, estimator.probes.main, estimator.cell.capacity_ah
    if not (0.0 < capacity_ah < math.inf and 0.0 < sd_ah < math.inf):
        raise ValueError("a capacity and its standard deviation must be above zero")
    belief, shrinkage = state.belief, rated_ah / capacity_ah
    begin_once(state)
    error = shrinkage - belief.best[Unknown.SHRINKAGE]
    held = belief.covariance[Unknown.SHRINKAGE, Unknown.SHRINKAGE]
    doubt_capacity(belief, state.capacity, max(error * error - held, 0.0))
    aim(probe, 0.0, 1.0)
    observe(belief, probe, error, project(belief, probe) + (shrinkage * sd_ah / capacity_ah) ** 2)
    state.capacity.weighed_hours = math.inf  # the population has nothing to add to a test
    if belief.best[Unknown.SHRINKAGE] < 1 / MOST_GAIN:  # then the nameplate was wrong
        clip(belief, Unknown.FIRST, 0.0, MOST_GAIN * belief.best[Unknown.SHRINKAGE])
    state.capacity.deepest = state.capacity.tested = 1.0
    _report(estimator)


@jit
def believe_changed(estimator: Record, replaced: bool) -> None:
    """Take word that the bank has changed abruptly, within the last days.

    A `replaced` bank has no past. Any other change, such as a string lost or regained, is measured
    against the past, so `retained` shows it. Wear and the counters are left alone.
    """
    state = estimator.state
    begin_once(state)
    if replaced:
        begin_again(state.belief, state.capacity)
        begin_fade(state, estimator.cell)
        state.resistance.steps = 0
    else:
        state.capacity.tested = 0.0
        expect_step(state.past)
        sd = (0.1 if estimator.cell.lead_acid else 0.3) * state.belief.best[Unknown.SHRINKAGE]
        widen(state.belief, Unknown.SHRINKAGE, sd * sd)
    widen(state.belief, Unknown.POLARISATION, 0.5**2)
    _report(estimator)


@jit
def believe_full(estimator: Record) -> None:
    """Take somebody's word that the bank is full now."""
    state = estimator.state
    begin_once(state)
    restart_count(state.belief, 0.0, FULL_SD)
    state.has_soc, state.full_charge.since_s, state.recent.drawn = True, 0.0, 0.0
    _report(estimator)


@jit
def believe_soc(estimator: Record, soc: float, sd: float) -> None:
    """Take a measured state of charge, such as a hydrometer's."""
    state, probe = estimator.state, estimator.probes.main
    if not (0.0 <= soc <= 1.0 and 0.0 < sd < math.inf):
        raise ValueError("a charge must be from 0 to 1, and its standard deviation above zero")
    belief = state.belief
    begin_once(state)
    drawn, shrinkage = belief.best[Unknown.DRAWN], belief.best[Unknown.SHRINKAGE]
    if state.has_soc:
        error = 1 - soc - drawn * shrinkage
        widen(belief, Unknown.DRAWN, max((error / shrinkage) ** 2 - (2 * sd) ** 2, 0.0))
        aim(probe, shrinkage, drawn)
        observe(belief, probe, error, project(belief, probe) + sd * sd)
    else:
        restart_count(belief, (1 - soc) / shrinkage, sd / shrinkage)
    state.has_soc = True
    _report(estimator)


@jit
def _report(estimator: Record) -> None:
    state, cell, estimate = estimator.state, estimator.cell, estimator.estimate
    keep_possible(state.belief, False)
    report_charge(state, cell, state.recent.rate, estimate)
    report_capacity(state, cell, estimate)
    report_use(state, cell, estimate)
