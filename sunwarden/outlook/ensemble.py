"""Each of the last weeks' days, lived again from the present charge, with no engine.

One more member has no sun. It stands for a lost charger, or a sky darker than any in the diary.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.likeness import LIKENESS, SUNLESS, eve_of
from sunwarden.outlook.usual import HOURS

MEMBERS = SUNLESS + 1
SOON_HOURS = 4
STORED = 0.92  # of the charge that goes in
TRICKLE = 0.008  # of the capacity an hour, which even a nearly full bank takes
AS_YESTERDAY = 0.25  # the share of yesterday's load in each member's
LOAD_KEPT, LOAD_FADING = 0.4, 0.8  # of a late change: the share that stays, and does each hour
SUN_KEPT, SUN_FADING = 0.8, 0.93

_AHEAD, _EACH = (float, HOURS), (float, MEMBERS)
ENSEMBLE = record_type(
    # What every member starts from
    at=int,  # the hour of the day that begins
    soc=float,
    cutoff_soc=float,
    usable_ah=float,
    full_soc=float,
    uptake=float,
    night_in=int,  # hours, for which a sun that shines already does not count as having returned
    foreseen_a=_AHEAD,  # NaN without a forecast
    essential=_AHEAD,  # NaN where the load's essential share is not known
    likeness=LIKENESS,
    # The member in hand
    load_a=_AHEAD,
    sun_a=_AHEAD,
    dip=_AHEAD,
    # What becomes of each. No load is cut off, so a charge may be less than nothing
    weight=_EACH,
    lowest=_EACH,
    lowest_soon=_EACH,
    lowest_before_sun=_EACH,
    lowest_essential=_EACH,
    hours_to_cutoff=_EACH,
    hours_to_sun=_EACH,
    drop_a=_EACH,
    spilled_ah=_EACH,
    fills=_EACH,
    order=(int, MEMBERS),
)


@jit
def live_again(ensemble: Record, diary: Record, member: int) -> None:
    _lay_out(ensemble, diary, member)
    _follow(ensemble, member)
    if ensemble.essential[0] >= 0:
        ensemble.lowest_essential[member] = _lowest_essential(ensemble)


@jit
def _lay_out(ensemble: Record, diary: Record, member: int) -> None:
    """A day's load and sun, moved by as much as the last hours differ from those of its eve."""
    likeness, (day, sunny) = ensemble.likeness, (0, 0.0) if member == SUNLESS else (member, 1.0)
    eve = eve_of(likeness, day)
    more_a = LOAD_KEPT * (likeness.late_load_a[0] - likeness.late_load_a[eve])
    now_a, then_a = likeness.late_sun_a[0], likeness.late_sun_a[eve]
    brighter = SUN_KEPT * (now_a - then_a) / (now_a + then_a + 0.5 * likeness.load_a[0] + 1e-9)
    loads, suns, surprises, dips = diary.load_a, diary.sun_a, diary.surprise, diary.dip
    foreseen, at = ensemble.foreseen_a, ensemble.at
    for ahead in range(HOURS):
        load_a = (1 - AS_YESTERDAY) * loads[at, day] + AS_YESTERDAY * loads[at, 0]
        sun_a = suns[at, day] * (1 + brighter)
        if foreseen[ahead] >= 0 and surprises[at, day] > 0:
            sun_a = foreseen[ahead] * surprises[at, day]
        ensemble.load_a[ahead], ensemble.sun_a[ahead] = max(load_a + more_a, 0.0), sunny * sun_a
        ensemble.dip[ahead] = max(dips[at, day], 0.0)
        at = at + 1 if at < HOURS - 1 else 0
        more_a, brighter = more_a * LOAD_FADING, brighter * SUN_FADING


@jit
def _follow(ensemble: Record, member: int) -> None:
    loads, suns, dips = ensemble.load_a, ensemble.sun_a, ensemble.dip
    per_ah, uptake, level = 1 / ensemble.usable_ah, ensemble.uptake, ensemble.cutoff_soc
    soc = lowest = soon = before_sun = ensemble.soc
    to_cutoff, to_sun, returned = 0.0 if soc <= level else math.inf, float(HOURS), False
    full_soc = ensemble.full_soc
    spilled = drop = unfilled_hours = highest = 0.0
    for ahead in range(HOURS):
        before, offered = soc, (suns[ahead] - loads[ahead]) * per_ah
        soc = _an_hour_on(soc, offered, uptake)
        low, unfilled_hours = min(before, soc) - dips[ahead], unfilled_hours + 1
        if low < lowest:
            lowest = low
            soon = low if ahead < SOON_HOURS else soon
            before_sun = before_sun if returned else low
            if low < level:
                to_cutoff = min(to_cutoff, ahead + max(before - level, 0.0) / (before - low + 1e-9))
                drop = max(drop, (min(level, ensemble.soc) - low) / unfilled_hours)
        if offered > 0:
            spilled += offered - (soc - before) * (1 / STORED)
            highest, to_sun = max(highest, soc), min(to_sun, ahead)
            returned = returned or ahead >= ensemble.night_in
            unfilled_hours = 0.0 if soc >= full_soc else unfilled_hours
    ensemble.lowest[member], ensemble.lowest_soon[member] = lowest, soon
    ensemble.lowest_before_sun[member], ensemble.fills[member] = before_sun, highest >= full_soc
    ensemble.hours_to_cutoff[member], ensemble.hours_to_sun[member] = to_cutoff, to_sun
    ensemble.drop_a[member], ensemble.spilled_ah[member] = drop / per_ah, spilled / per_ah


@jit
def _lowest_essential(ensemble: Record) -> float:
    soc = lowest = ensemble.soc
    per_ah = 1 / ensemble.usable_ah
    for ahead in range(HOURS):
        net_a = ensemble.sun_a[ahead] - ensemble.essential[ahead] * ensemble.load_a[ahead]
        soc = _an_hour_on(soc, net_a * per_ah, ensemble.uptake)
        lowest = min(lowest, soc)
    return float(lowest)


@jit
def _an_hour_on(soc: float, offered: float, uptake: float) -> float:
    if offered <= 0:
        return soc + offered
    return min(soc + min(STORED * offered, uptake * (1 - soc) + TRICKLE), 1.0)
