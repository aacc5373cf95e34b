"""What a lead-acid bank's own past has shown, carried into the main filter's capacity."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import Unknown, aim, depth_of, observe, project, widen
from sunwarden.estimation.capacity import TELLING_DEPTH, begin_again
from sunwarden.estimation.past import (
    PARTIAL_CHARGE,
    begin_past,
    count_in_past,
    is_due,
    shown_loss,
    weigh,
)
from sunwarden.estimation.past_model import Reading, Term, first_slope

LOSS_PER_SHOWN, LOSS_PER_SHOWN_SD = 1.2, 0.2
"""Lost plate does not show until the bank is nearly empty, so a loss is more than what shows."""
MOST_SHOWN_GAIN, RENEWED_GAIN = 0.03, 0.22
"""No more than the first is believed of a bank. One that shows the second is another bank."""
FOUND_LOSS, FOUND_HOURS = 0.08, 20 * 24.0
"""What shows soon after the main filter has found such a change is taken for the same change."""
KNOWING_READINGS = 200
NEW_RESISTANCE_SD, NEW_LEVEL_SD_V = 0.35, 0.02
FIRST_SLOPE_SD = 0.35
"""How far the top of a new bank's curve differs from its profile's slope."""

FADE = record_type(
    shown=float,  # the loss last carried over, as a logarithm, as are the next three
    most_shown=float,
    lost=float,  # by the main filter, just after that
    found=float,  # lately, by the main filter itself
    sulphate=float,  # the part of the main filter's level that is due to it
    steepening=float,
)


@jit
def begin_fade(state: Record, cell: Record) -> None:
    """Take the bank as it is now for the yardstick."""
    begin_past(state.past, cell)
    fade = state.fade
    fade.shown = fade.most_shown = fade.found = fade.sulphate = fade.steepening = 0.0
    fade.lost = _lost(state.belief)


@jit
def follow_fade(state: Record, probes: Record, cell: Record, cell_v: float, rate: float) -> None:
    """Take a lead-acid bank's reading, before the main filter does."""
    past, recent, belief = state.past, state.recent, state.belief
    if not past.begun:
        begin_fade(state, cell)
    count_in_past(past, recent, state.full_charge.full)
    trusted = state.has_soc and state.trust.distrust_hours == 0.0 and not math.isnan(cell_v)
    if not (trusted and is_due(past, rate)):
        return
    partial, hours = recent.memory * min(past.refilled / PARTIAL_CHARGE, 1.0), past.hours
    now = Reading(
        cell_v=cell_v,
        rate=rate,
        lagged_rate=recent.rate,
        slow_rate=past.slow_rate,
        warmth_k=state.warmth_k,
        memory=recent.memory,
        partial=partial,
        depth=depth_of(belief),
    )
    weigh(past, probes.past, cell, now, belief.best[Unknown.DRAWN])
    shown = shown_loss(past)
    _carry_curve(state, cell)
    _carry_loss(belief, state.fade, max(shown, -MOST_SHOWN_GAIN), hours)
    if shown < -RENEWED_GAIN:
        begin_again(belief, state.capacity)
        begin_fade(state, cell)
    elif past.readings == KNOWING_READINGS:
        state.capacity.suspicion = _signs_of_age(belief)
        if state.capacity.deepest < TELLING_DEPTH:
            _weigh_first_slope(state, probes.main, cell)


@jit
def _signs_of_age(belief: Record) -> float:
    """A high resistance and a low voltage, in deviations. Cables and weak acid can explain both."""
    resistance = math.log(belief.best[Unknown.POLARISATION]) / NEW_RESISTANCE_SD
    return float(max(resistance - belief.best[Unknown.LEVEL] / NEW_LEVEL_SD_V, 0.0) / math.sqrt(2))


@jit
def _lost(belief: Record) -> float:
    return math.log(belief.best[Unknown.SHRINKAGE] / belief.best[Unknown.FIRST])


@jit
def _carry_loss(belief: Record, fade: Record, shown: float, hours: float) -> None:
    fade.found = fade.found * math.exp(-hours / FOUND_HOURS) + _lost(belief) - fade.lost
    if abs(fade.found) < FOUND_LOSS:
        belief.best[Unknown.SHRINKAGE] *= math.exp(LOSS_PER_SHOWN * (shown - fade.shown))
    most = max(fade.most_shown, shown)
    sd = LOSS_PER_SHOWN_SD * belief.best[Unknown.SHRINKAGE]
    widen(belief, Unknown.SHRINKAGE, sd * sd * (most * most - fade.most_shown**2))
    fade.shown, fade.most_shown, fade.lost = shown, most, _lost(belief)


@jit
def _carry_curve(state: Record, cell: Record) -> None:
    """Move the main filter's curve too, lest it find the same change again."""
    best, fade, own = state.belief.best, state.fade, state.past.belief.best
    best[Unknown.LEVEL] -= cell.acid_v * (own[Term.SULPHATE] - fade.sulphate)
    best[Unknown.ACID] *= (1 + own[Term.STEEPENING]) / (1 + fade.steepening)
    fade.sulphate, fade.steepening = own[Term.SULPHATE], own[Term.STEEPENING]


@jit
def _weigh_first_slope(state: Record, probe: Record, cell: Record) -> None:
    """Shallow nights tell the main filter nothing. But a very steep one means a small bank."""
    belief = state.belief
    slope = first_slope(state.past.belief, cell, 0) * (1 + state.fade.steepening)
    aim(probe, 0.0, 0.0)
    probe.gradient[Unknown.ACID] = 1.0
    error = slope - belief.best[Unknown.ACID]
    observe(belief, probe, error, project(belief, probe) + FIRST_SLOPE_SD**2)
    state.capacity.sloped = True
