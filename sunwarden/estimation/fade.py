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
    shown_sd,
    weigh,
)
from sunwarden.estimation.past_model import Reading, Term, first_slope, usual_polarisation_v

LOSS_PER_SHOWN, LOSS_PER_SHOWN_SD = 1.05, 0.17
PLATE_PER_RISE, PLATE_PER_RISE_SD, MOST_PLATE_PER_SHOWN = 0.2, 0.12, 0.8
"""Lost plate raises the resistance, but does not show in the rest voltage. Bad joints raise it too,
so a rise alone is no loss: it only enlarges one that has shown, and the doubt."""
FIRST_LOAD_READINGS, RISE_HOURS = 600, 10 * 24.0
MOST_SHOWN_GAIN, RENEWED_GAIN = 0.03, 0.13
"""No more than the first is believed of a bank. One that shows the second is another bank."""
FOUND_LOSS, FOUND_HOURS = 0.08, 20 * 24.0
"""What shows soon after the main filter has found such a change is taken for the same change."""
KNOWING_READINGS = 200
NEW_RESISTANCE_SD, NEW_LEVEL_SD_V = 0.35, 0.02
FIRST_SLOPE_SD = 0.35
"""How far the top of a new bank's curve differs from its profile's slope."""

FADE = record_type(
    doubt=float,  # the variance that has been carried over
    carried=float,  # the loss that has, as a logarithm, as are the next four
    first_polarisation=float,
    rise=float,  # of the polarisation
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
    fade.carried = fade.doubt = fade.rise = fade.found = fade.sulphate = fade.steepening = 0.0
    fade.lost = _lost(state.belief)


@jit
def follow_fade(
    state: Record, probes: Record, cell: Record, cell_v: float, rate: float, gassing: bool
) -> None:
    """Take a lead-acid bank's reading, before the main filter does."""
    past, recent, belief = state.past, state.recent, state.belief
    if not past.begun:
        begin_fade(state, cell)
    count_in_past(past, recent, state.full_charge.full, gassing)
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
    if past.unsettled:
        return
    shown = shown_loss(past)
    _carry_curve(state, cell)
    _follow_rise(state.fade, past, hours)
    _carry_loss(belief, state.fade, max(shown, -MOST_SHOWN_GAIN), hours)
    if shown + 2 * shown_sd(past) < -RENEWED_GAIN:
        begin_again(belief, state.capacity)
        begin_fade(state, cell)
    elif past.readings <= FIRST_LOAD_READINGS or shown < -MOST_SHOWN_GAIN:  # it may be another bank
        state.capacity.suspicion = _signs_of_age(belief)
        if past.readings == KNOWING_READINGS and state.capacity.deepest < TELLING_DEPTH:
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
def _follow_rise(fade: Record, past: Record, hours: float) -> None:
    polarisation = math.log(usual_polarisation_v(past.belief))
    if past.readings <= FIRST_LOAD_READINGS:
        fade.first_polarisation = polarisation
    fade.rise += (polarisation - fade.first_polarisation - fade.rise) * hours / (hours + RISE_HOURS)


@jit
def _carry_loss(belief: Record, fade: Record, shown: float, hours: float) -> None:
    rise = min(max(fade.rise, 0.0), 1.0)
    plate = min(PLATE_PER_RISE * rise, MOST_PLATE_PER_SHOWN * max(shown, 0.0))
    loss = LOSS_PER_SHOWN * shown + plate
    fade.found = fade.found * math.exp(-hours / FOUND_HOURS) + _lost(belief) - fade.lost
    if abs(fade.found) < FOUND_LOSS:
        belief.best[Unknown.SHRINKAGE] *= math.exp(loss - fade.carried)
    doubt = max((LOSS_PER_SHOWN_SD * shown) ** 2 + (PLATE_PER_RISE_SD * rise) ** 2, fade.doubt)
    widen(belief, Unknown.SHRINKAGE, (doubt - fade.doubt) * belief.best[Unknown.SHRINKAGE] ** 2)
    fade.carried, fade.doubt, fade.lost = loss, doubt, _lost(belief)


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
