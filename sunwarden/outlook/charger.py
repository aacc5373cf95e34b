"""Whether the charger is lost. A dull day still gives some current, and a lost charger none.

Snow on the panels looks the same, and needs a visit too.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.usual import DAYLIGHT, usual_load_a

P_LOST = 0.02  # on any one day
DULLEST = 0.08  # of the usual sun
DULL_DENSITY = 0.4  # of days, for each unit of that share
RELIABLY_LIT = 0.5
LEAST_DAYS = 3
LEAST_SHARE = 0.6  # of a usual day's sun, before which a late morning explains it
LOAD_DOUBT = 0.02
LIGHT_LOAD = 0.4  # of the usual one

SILENCE = record_type(
    due_ah=float,
    got_ah=float,
    doubt_ah=float,
    day_ah=float,  # a usual day's sun, as it was before
    deepest_a=float,  # the most that has been drawn in an hour of daylight
    overnight=bool,
    p_lost=float,
)
"""The sun that was due since the charger last showed itself, and what may have come."""


@jit
def end_silence(silence: Record) -> None:
    silence.due_ah = silence.got_ah = silence.doubt_ah = silence.day_ah = 0.0
    silence.deepest_a, silence.overnight, silence.p_lost = 0.0, False, 0.0


@jit
def follow_charger(silence: Record, usual: Record, hour: Record, at: int, idle_a: float) -> None:
    """Take an HOUR, before the usual day has learned from it."""
    if hour.aided or hour.sun_off:
        return
    metered = hour.metered > 0.5 * hour.seen
    if hour.lit or (metered and hour.supply > idle_a * hour.metered):
        end_silence(silence)
        return
    silence.overnight |= usual.lit[at] < DAYLIGHT
    if hour.chilled or usual.lit[at] < RELIABLY_LIT or usual.days[at] < LEAST_DAYS:
        return
    if silence.due_ah == 0:
        silence.day_ah = usual.sun_a.sum()
    silence.due_ah += usual.sun_a[at]
    silence.doubt_ah += 0.1 * idle_a
    if metered:
        silence.got_ah += hour.supply / hour.metered
    else:
        _infer_sun(silence, usual, hour, at)
    if silence.due_ah > LEAST_SHARE * silence.day_ah > 0:
        silence.p_lost = _p_lost(silence)


@jit
def _infer_sun(silence: Record, usual: Record, hour: Record, at: int) -> None:
    """No sun carries nearly all of a load from dawn on and yet never charges: that load is off."""
    drain_a, served = -hour.charge / hour.seen, 1 - hour.load_off / hour.seen
    load_a, doubt_a = served * usual_load_a(usual, at), served * usual.base_doubt_a
    silence.deepest_a = max(silence.deepest_a, drain_a)
    if silence.overnight and silence.deepest_a < LIGHT_LOAD * load_a:
        load_a, doubt_a = silence.deepest_a, 0.0
    silence.got_ah += load_a - drain_a
    silence.doubt_ah += (served * usual.noise_a + doubt_a) / 2
    silence.doubt_ah += load_a * (LOAD_DOUBT + hour.optional_off / hour.seen)


@jit
def _p_lost(silence: Record) -> float:
    """By Bayes's rule. The longer the silence, the less a dark cloud explains it."""
    share = max(silence.got_ah / silence.due_ah, 0.0)
    doubt = max(silence.doubt_ah / silence.due_ah, 0.003)
    days = silence.due_ah / silence.day_ah
    lost = P_LOST * math.exp(-0.5 * (share / doubt) ** 2) / (doubt * math.sqrt(2 * math.pi))
    dull = DULL_DENSITY / (1 + math.exp(min(1.7 * (DULLEST - share) / doubt, 50.0)))
    return float(lost / (lost + dull / (2 * days) ** 2))
