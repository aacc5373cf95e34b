"""A site's usual day, by which an hour's net current is parted into load and sun.

Hours are those of UTC. Nothing here needs to know which of them are the night.
"""

import math
from typing import NamedTuple

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

HOURS = 24
QUICK, SLOW = 0.25, 0.12  # the weight of the newest day in a mean
HOURLY = 0.03  # and of the newest hour
DAYLIGHT = 0.25  # an hour that is lit on this share of days has some sun on the others too
LITTLE = 0.1  # of an hour
CLEARNESS_MEMORY = 0.85  # from one hour to the next

USUAL = record_type(
    load_a=(float, HOURS),  # NaN until it has been seen apart from the sun
    essential=(float, HOURS),  # the share of it that is left without the optional load
    essential_mean=float,
    sun_a=(float, HOURS),
    lit=(float, HOURS),
    days=(int, HOURS),  # on which the sun could be told
    base_a=float,  # the load taken for hours in which the sun hides it
    base_doubt_a=float,
    noise_a=float,  # by which an hour's load misses the usual
    got_ah=float,  # of sun in the last few hours
    due_ah=float,
    height_a=float,  # of the arc that today's sun was following before the bank filled
)


class Parts(NamedTuple):
    """What the whole load would have taken, and the sun could have given."""

    load_a: float
    sun_a: float
    sun_seen: bool  # and not only inferred


def start_usual(usual: Record) -> None:
    usual.load_a[:] = usual.essential[:] = usual.essential_mean = math.nan


@jit
def blend(mean: float, value: float, weight: float) -> float:
    """A running mean, which starts at its first value."""
    return value if math.isnan(mean) else mean + weight * (value - mean)


@jit
def usual_load_a(usual: Record, at: int) -> float:
    """By day it is seen only under cloud, and then less some sun."""
    load_a = usual.load_a[at]
    if math.isnan(load_a) or (usual.lit[at] >= DAYLIGHT and load_a < usual.base_a):
        return float(usual.base_a)
    return float(load_a)


@jit
def night_load_a(usual: Record, at: int) -> float:
    """The usual load of an hour without sun, and 0 for any other."""
    load_a = usual.load_a[at]
    return float(load_a) if usual.lit[at] < DAYLIGHT and load_a > 0 else 0.0


@jit
def part(usual: Record, hour: Record, at: int, p_lost: float) -> Parts:
    """Part an HOUR, and learn from it. What relays, an engine or a full bank hid is made good."""
    seen = hour.seen
    net_a, dark, shed = hour.charge / seen, hour.load_off / seen, hour.optional_off / seen
    aided, metered = hour.aided > LITTLE * seen, hour.metered > (1 - LITTLE) * seen
    whole_a = usual_load_a(usual, at)
    share = essential_share(usual, at)
    served = max(1 - dark - (0.0 if math.isnan(share) else shed * (1 - share)), 0.0)
    sunless = hour.lit == 0 and usual.lit[at] < DAYLIGHT
    if metered:
        sun_a = max(hour.supply / hour.metered, 0.0 if aided else net_a, 0.0)
    else:
        sun_a = 0.0 if sunless else max(net_a + served * whole_a, 0.0)
    load_a = max(sun_a - net_a, 0.0)
    if not aided and dark < LITTLE and (metered or hour.lit == 0):
        _learn_load(usual, at, load_a if metered else max(-net_a, 0.0), shed, metered or sunless)
    if aided or dark + shed >= LITTLE:
        load_a = whole_a if aided else max(load_a, whole_a)
    if (aided and not metered) or hour.sun_off > LITTLE * seen:
        return Parts(load_a, usual.sun_a[at] * clearness(usual), False)
    held = hour.held / seen
    sun_a = _with_spare_sun(usual, at, sun_a, held)
    _learn_sun(usual, at, sun_a, usual.lit[at] if aided or p_lost > 0.5 else hour.lit / seen)
    return Parts(load_a, sun_a, held < LITTLE)


@jit
def clearness(usual: Record) -> float:
    """The sun of the last few hours, over the usual."""
    prior_ah = 0.2 * usual.base_a + 1e-6
    return float(min((usual.got_ah + prior_ah) / (usual.due_ah + prior_ah), 1.5))


@jit
def essential_share(usual: Record, at: int) -> float:
    """That of this hour, or else the mean of the hours at which the optional load has been off."""
    if not math.isnan(usual.essential[at]):
        return float(usual.essential[at])
    return float(usual.essential_mean)


@jit
def _learn_load(usual: Record, at: int, load_a: float, shed: float, exact: bool) -> None:
    if shed < LITTLE:
        if exact and not math.isnan(usual.load_a[at]):
            usual.noise_a += HOURLY * (abs(load_a - usual.load_a[at]) - usual.noise_a)
        usual.load_a[at] = blend(usual.load_a[at], load_a, QUICK)
        if exact:
            _find_base(usual)
    elif shed > 1 - LITTLE and exact and usual.load_a[at] > 0:
        share = min(load_a / usual.load_a[at], 1.0)
        usual.essential[at] = blend(usual.essential[at], share, QUICK)
        usual.essential_mean = blend(usual.essential_mean, share, SLOW)


@jit
def _find_base(usual: Record) -> None:
    """The day's load is taken to lie between the night's least and its mean."""
    least, total, count = math.inf, 0.0, 0
    for at in range(HOURS):
        load_a = usual.load_a[at]
        if usual.lit[at] < DAYLIGHT and not math.isnan(load_a):
            least, total, count = min(least, load_a), total + load_a, count + 1
    if count:
        usual.base_a, usual.base_doubt_a = (total / count + least) / 2, (total / count - least) / 2


@jit
def _with_spare_sun(usual: Record, at: int, sun_a: float, held: float) -> float:
    """While the bank refuses charge, the sun is taken to go on along its arc."""
    arc = _arc(usual, at)
    if arc == 0:
        usual.height_a = 0.0
        return sun_a
    if held < 0.5:
        usual.height_a = sun_a / max(arc, 0.5)
    else:
        usual.height_a = max(usual.height_a, sun_a / max(arc, 0.5))
    return float(sun_a + held * max(usual.height_a * arc - sun_a, 0.0))


@jit
def _arc(usual: Record, at: int) -> float:
    """From 0 outside the daylight to 1 in the middle of it. A bank on mains has none."""
    if usual.lit[at] < DAYLIGHT:
        return 0.0
    before = after = 0
    while before < HOURS and usual.lit[(at - before - 1) % HOURS] >= DAYLIGHT:
        before += 1
    while after < HOURS and usual.lit[(at + after + 1) % HOURS] >= DAYLIGHT:
        after += 1
    share = (before + 0.5) / (before + after + 1)
    return 4 * share * (1 - share) if before < HOURS else 0.0


@jit
def _learn_sun(usual: Record, at: int, sun_a: float, lit: float) -> None:
    usual.got_ah = CLEARNESS_MEMORY * usual.got_ah + sun_a
    usual.due_ah = CLEARNESS_MEMORY * usual.due_ah + usual.sun_a[at]
    usual.days[at] += 1
    weight = max(SLOW, 1 / usual.days[at])
    usual.sun_a[at] += weight * (sun_a - usual.sun_a[at])
    usual.lit[at] += weight * (lit - usual.lit[at])
