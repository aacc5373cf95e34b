"""The filter's corrections: by the voltage, and by a full charge."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.estimation.belief import (
    Unknown,
    aim,
    clip,
    confine,
    observe,
    project,
    restart_count,
)
from sunwarden.estimation.capacity import LEAST_SOH, doubt_capacity, keep_capacity_possible
from sunwarden.estimation.cell import IDLE_RATE
from sunwarden.estimation.counting import UNKNOWN_CHARGE_SD
from sunwarden.estimation.voltage import Conditions, drawn_at, expected_v, linearise, shown_depth

LEAD_ACID_ERROR_HOURS = 6.0
LITHIUM_ERROR_HOURS = 12.0
ERROR_CHARGE = 0.2
"""The model's error stays much the same for this long, or over this much charge."""
DOUBTFUL_SD = 0.07
"""Lead-acid's voltage is heeded sooner while the count is in more doubt than this."""
FIRST_NOVELTY = 0.1
"""The first reading weighs little, as nothing is known of the current before it."""
USUAL_DEPTH, LOAD_DOUBT, LIGHT_LOAD_V = 0.27, 0.9, 0.035
BULK_RATE = 0.05
OUTLIER_SD = 3.0
SURFACE_V = 0.08  # a lead-acid cell this far above its rest voltage is still on charge

COLLAPSE_V = 0.035
COLLAPSE_DEPTH = 0.93
COLLAPSE_READINGS = 2
"""A voltage this far under the expected one, as low as at this depth, so many times running."""
COLLAPSE_SD = 0.04
FLOOR_DEPTH, FLOOR_SD = 0.6, 0.1
"""A voltage that shows at least this depth overrules a count that shows less."""
FLOOR_DRAWN, SURE_FLOOR_DEPTH = 0.35, 0.7
"""With less drawn, high resistance is the likelier cause, so the voltage must show more."""
DEAD_CELL_V = 0.13
"""No bank rests this far under its empty voltage unless a cell has failed."""
DISTRUST_HOURS = 36.0

STILL_RATE = 0.0005
FULL_SD = 0.005
TAIL_DEPTH = 0.015  # what lead-acid still takes in after its current has fallen to the tail

TRUST = record_type(
    novelty=float,  # the weight of the next voltage: 1 if its error is unlike the last one's
    sagging=int,  # readings in a row
    low=int,  # readings in a row that are lower than the count allows
    distrust_hours=float,  # for which the voltage is ignored
    at_full=bool,  # the last correction was by a full charge
)


@jit
def renew_trust(trust: Record, cell: Record, rate: float, hours: float) -> None:
    """Let time and charge pass, so that the next voltage has something new to say."""
    error_hours = LEAD_ACID_ERROR_HOURS if cell.lead_acid else LITHIUM_ERROR_HOURS
    trust.novelty = min(trust.novelty + hours * (1 / error_hours + abs(rate) / ERROR_CHARGE), 1.0)
    trust.distrust_hours = max(trust.distrust_hours - hours, 0.0)


@jit
def find_charge(belief: Record, trust: Record, cell: Record, now: Conditions) -> None:
    """With no count to go on, start from the charge that the voltage suggests."""
    cell_v = now.cell_v
    if cell.lead_acid and now.rate > IDLE_RATE:
        # The fuller a lead-acid cell, the harder it resists a charge.
        share = 0.4 * min(now.rate / BULK_RATE, 1.0)
        cell_v -= share * max(cell_v - expected_v(belief, cell, now, 0.7), 0.0)
    elif not cell.lead_acid:
        # A voltage that a different resistance could explain says only "on the plateau".
        doubt_v, off_v = abs(now.polarisation_v), cell_v - expected_v(belief, cell, now, 0.5)
        cell_v -= min(max(off_v, -doubt_v), doubt_v)
    drawn = drawn_at(belief, cell, now, cell_v)
    if cell.lead_acid and now.rate < 0.0:
        # Under a heavy load, an unusual resistance is likelier than an unusual charge.
        doubt = LOAD_DOUBT * max(-now.polarisation_v - LIGHT_LOAD_V, 0.0) / cell.acid_v
        drawn += min(max(USUAL_DEPTH / belief.best[Unknown.SHRINKAGE] - drawn, -doubt), doubt)
    restart_count(belief, drawn, UNKNOWN_CHARGE_SD)
    trust.novelty, trust.sagging, trust.low = FIRST_NOVELTY, 0, 0


@jit
def correct_by_voltage(state: Record, probe: Record, cell: Record, now: Conditions) -> None:
    """Weigh one reading of the voltage against the count."""
    belief, trust = state.belief, state.trust
    trust.at_full = False
    if cell.lead_acid and now.load < IDLE_RATE and now.cell_v < cell.rested_empty_v - DEAD_CELL_V:
        trust.distrust_hours = DISTRUST_HOURS
    if trust.novelty == 0.0 or trust.distrust_hours > 0.0:
        return
    error_v = now.cell_v - expected_v(belief, cell, now, belief.best[Unknown.DRAWN])
    if _has_collapsed(belief, trust, cell, now, error_v):
        depth = drawn_at(belief, cell, now, now.cell_v) * belief.best[Unknown.SHRINKAGE]
        _accept_depth(state, probe, depth, True)
    elif _is_lower_than_counted(belief, trust, cell, now):
        depth = shown_depth(belief, cell, now) * min(now.reach, 1.0)
        _accept_depth(state, probe, depth, False)
    elif _is_telling(belief, cell, now, error_v):
        _allow_for_outlasting(state, now, error_v)
        noise = linearise(belief, probe, cell, now)
        variance = project(belief, probe)
        surprise = max(error_v * error_v / (OUTLIER_SD**2 * (variance + noise)), 1.0)
        doubt = belief.covariance[Unknown.DRAWN, Unknown.DRAWN] * cell.lead_acid
        weight = min(trust.novelty * (1 + doubt / DOUBTFUL_SD**2), 1.0)
        observe(belief, probe, error_v, (variance + noise / weight) * surprise)
    trust.novelty = 0.0


@jit
def _allow_for_outlasting(state: Record, now: Conditions, error_v: float) -> None:
    """A bank that goes on when it should be empty holds more than was thought."""
    best = state.belief.best
    shrinkage = best[Unknown.SHRINKAGE]
    if error_v > COLLAPSE_V and now.knee > 0.5 and best[Unknown.DRAWN] * shrinkage > now.reach:
        doubt_capacity(state.belief, state.capacity, (0.3 * shrinkage) ** 2 * state.trust.novelty)


@jit
def _is_telling(belief: Record, cell: Record, now: Conditions, error_v: float) -> bool:
    """On charge, lead-acid's voltage depends on too much else. It can only expose a high count."""
    if cell.lead_acid and now.knee < 0.5 and now.cell_v < cell.rested_empty_v:
        return False  # it has been emptied, and takes hours to recover
    if cell.lead_acid and (now.rate > IDLE_RATE or now.cell_v > cell.rested_full_v + SURFACE_V):
        return bool(error_v < -belief.best[Unknown.POLARISATION] * now.polarisation_v)
    return True


@jit
def _has_collapsed(
    belief: Record, trust: Record, cell: Record, now: Conditions, error_v: float
) -> bool:
    best = belief.best
    doubt = math.sqrt(belief.covariance[Unknown.POLARISATION, Unknown.POLARISATION])
    margin_v = COLLAPSE_V + abs(now.polarisation_v) * (0.4 * best[Unknown.POLARISATION] + 2 * doubt)
    trust.sagging = trust.sagging + 1 if error_v < -margin_v and now.knee > 0.5 else 0
    if trust.sagging < COLLAPSE_READINGS:
        return False
    nearly_all = COLLAPSE_DEPTH * now.reach / best[Unknown.SHRINKAGE]
    return now.cell_v < expected_v(belief, cell, now, nearly_all)


@jit
def _is_lower_than_counted(belief: Record, trust: Record, cell: Record, now: Conditions) -> bool:
    """A slow decline never surprises the filter, which learns it. So the profile sets a floor."""
    shown = shown_depth(belief, cell, now) if cell.lead_acid and now.rate < IDLE_RATE else 0.0
    counted = belief.best[Unknown.DRAWN] * belief.best[Unknown.SHRINKAGE] / min(now.reach, 1.0)
    least = FLOOR_DEPTH if belief.best[Unknown.DRAWN] > FLOOR_DRAWN else SURE_FLOOR_DEPTH
    trust.low = trust.low + 1 if shown > max(counted + 0.05, least) else 0
    return bool(trust.low >= COLLAPSE_READINGS)


@jit
def _accept_depth(state: Record, probe: Record, depth: float, collapsed: bool) -> None:
    """The bank is low before its time: the count was wrong, or capacity has been lost."""
    belief = state.belief
    drawn, shrinkage = belief.best[Unknown.DRAWN], belief.best[Unknown.SHRINKAGE]
    error = depth - drawn * shrinkage
    if drawn >= LEAST_SOH:
        # A collapse may be a weak block, of any size. A low voltage moves the capacity by steps.
        room = error / drawn if collapsed else error * shrinkage
        doubt_capacity(belief, state.capacity, (0.5 * room) ** 2)
    elif belief.covariance[Unknown.DRAWN, Unknown.DRAWN] < LEAST_SOH**2:
        state.trust.distrust_hours = DISTRUST_HOURS  # a full bank that sags has a fault
        return
    aim(probe, shrinkage, drawn)
    sd = COLLAPSE_SD if collapsed else FLOOR_SD
    observe(belief, probe, error, project(belief, probe) + sd * sd)


@jit
def correct_by_full_charge(belief: Record, trust: Record, probe: Record, lead_acid: bool) -> None:
    """Learn from how far the count had strayed, and start it again."""
    if not trust.at_full:
        aim(probe, 1.0, 0.0)
        error = (TAIL_DEPTH if lead_acid else 0.0) - belief.best[Unknown.DRAWN]
        variance = project(belief, probe) + TAIL_DEPTH**2
        observe(belief, probe, error, max(variance, (error / 2) ** 2))
    restart_count(belief, 0.0, FULL_SD)
    trust.at_full, trust.sagging, trust.distrust_hours = True, 0, 0.0


@jit
def correct_by_stillness(
    belief: Record, probe: Record, recent: Record, rate: float, hours: float
) -> None:
    """A sensor that stays at zero has no offset, unless a load happens to cancel it."""
    offset = belief.best[Unknown.OFFSET]
    if hours > 0.0 and max(abs(rate + offset), abs(recent.rate + offset)) < STILL_RATE:
        aim(probe, 0.0, 0.0)
        probe.gradient[Unknown.OFFSET] = 1.0
        observe(belief, probe, -offset, project(belief, probe) + STILL_RATE**2 / hours)


@jit
def keep_possible(belief: Record, may_gas: bool) -> None:
    """Hold the unknowns to what a battery can be."""
    confine(belief, Unknown.PEUKERT, 0.0, 2.0)
    if not may_gas:  # else a surplus of charge is no sign of a wrong count
        confine(belief, Unknown.DRAWN, 0.0, math.inf)
    keep_capacity_possible(belief)
    clip(belief, Unknown.LOSS, -0.1, 0.25)
    clip(belief, Unknown.DRAWN, 0.0, 1.2 / belief.best[Unknown.SHRINKAGE])
    clip(belief, Unknown.OFFSET, -0.005, 0.005)
    clip(belief, Unknown.ACID, 0.3, 1 / LEAST_SOH)
    clip(belief, Unknown.POLARISATION, 0.1, 10.0)
    clip(belief, Unknown.PEUKERT, 0.0, 2.0)
