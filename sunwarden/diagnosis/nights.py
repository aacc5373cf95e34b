"""The voltage on discharge, against the bank's own at the same depth, load and temperature.

A shorted cell lowers the whole curve by a cell's voltage. Lost capacity makes it steeper. A bad
joint does neither, once the resistance that it has added is allowed for.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import CLIMATES, IDLE_RATE, Sample, climate_of, depth_at, rest_v
from sunwarden.diagnosis.tally import depth_of
from sunwarden.diagnosis.trend import FOLLOWS_DAYS, TREND, add_day
from sunwarden.ontology.diagnosis import Symptom

HEAVIEST_RATE = 0.08
SETTLED_DRAWN = 0.015
DEPTHS, DEPTH_STEP = 14, 0.035
LOADS, LIGHTEST_RATE = 4, 0.003  # each class of load is twice the last
KNOWN_DAYS, LEARNT_DAYS = 2, 6
EVENING_DEPTH = 0.12
LEAST_CELL_SHARE = 0.035  # in a longer string, one cell is lost in the scatter of the others
LEAST_SPREAD = 0.018  # the standard deviation of the depths that a slope needs
SUDDEN, SUDDEN_V = 0.15, 0.01  # of the slope's logarithm, and of the voltage
LEAP_SHARE = 0.35  # a sudden fault makes more of its change in one day
LITHIUM_DEPTH, LITHIUM_NOISE_V = 0.13, 0.003

# However flat, a whole lead-acid bank rebounds above the first; and the second soon after a charge.
FLAT_V, JUST_CHARGED_V, JUST_CHARGED_HOURS = 1.80, 1.85, 3.0
RESTING_RATE, REST_HOURS = 0.005, 0.4
REST_MARGIN_V, LITHIUM_MARGIN_V = 0.03, 0.06
TELLING_DRAWN, SURFACE_V = 0.08, 0.1  # until so much is drawn, a charge may lift the voltage
MOST_OF_A_CELL = 0.6

_HOUR = record_type(hours=float, cell_v=float, rate=float, depth=float)
_LINE = record_type(n=float, x=float, xx=float, sag=float, x_sag=float, usual=float, x_usual=float)

NIGHTS = record_type(
    hour=_HOUR,  # sums over the time on discharge
    usual_v=(float, (CLIMATES, LOADS, DEPTHS)),  # over the typical cell's
    seen=(int, (CLIMATES, LOADS, DEPTHS)),  # on how many days
    seen_on=(int, (CLIMATES, LOADS, DEPTHS)),
    day=int,
    line=_LINE,  # sums over the day's hours, by depth
    stretch=float,  # for lithium: sums of the logarithm of the apparent depth over the counted one
    stretch_weight=float,
    sag=TREND,
    leap_v=float,  # the most that the sag has moved in a day, since it left its past
    fall=TREND,
    evening_hours=float,
    evening_v=float,
    evening_sag_v=float,  # of the last evening that was long enough
    rest_hours=float,  # of this spell under a light load, and its least deficit
    deficit_v=float,
    since_charge_hours=float,
)


@jit
def follow_night(nights: Record, norms: Record, tally: Record, now: Sample, ohm_ah: float) -> None:
    """Take a reading. A cell's resistance has gained `ohm_ah`."""
    nights.since_charge_hours = (
        0.0 if now.rate > IDLE_RATE else nights.since_charge_hours + now.hours
    )
    if tally.full:
        nights.evening_hours = nights.evening_v = 0.0
    if not -HEAVIEST_RATE < now.rate < IDLE_RATE:
        return
    unloaded_v = now.cell_v - now.load_v - ohm_ah * now.rate
    least_v = math.nan
    if tally.least_soc >= 0.1:
        margin_v = REST_MARGIN_V if norms.lead_acid else LITHIUM_MARGIN_V
        least_v = rest_v(norms, 1 - tally.least_soc) - margin_v
    elif norms.lead_acid and now.rate > -RESTING_RATE:
        least_v = JUST_CHARGED_V if nights.since_charge_hours < JUST_CHARGED_HOURS else FLAT_V
    elif norms.lead_acid and unloaded_v > norms.rest_v[-1]:
        least_v = FLAT_V
    held_up = now.rate > -IDLE_RATE and now.held_v > norms.float_v - SURFACE_V
    if not (math.isnan(least_v) or held_up):
        deficit_v = least_v - unloaded_v
        nights.deficit_v = min(nights.deficit_v, deficit_v) if nights.rest_hours else deficit_v
        nights.rest_hours += now.hours
    if now.rate < -IDLE_RATE and tally.lately_drawn >= SETTLED_DRAWN:
        hour = nights.hour
        hour.hours += now.hours
        hour.cell_v += unloaded_v * now.hours
        hour.rate -= now.rate * now.hours
        hour.depth += depth_of(tally) * now.hours


@jit
def close_rest(nights: Record, symptoms: Record) -> bool:
    """State the deficit that has lasted through a spell, if one has ended. True if it is news."""
    if nights.rest_hours < REST_HOURS:
        return False
    was_low, nights.rest_hours = symptoms[Symptom.REST_DEFICIT_V] > 0, 0.0
    symptoms[Symptom.REST_DEFICIT_V] = nights.deficit_v
    return bool(was_low or nights.deficit_v > 0)


@jit
def close_night_hour(
    nights: Record, norms: Record, tally: Record, temperature_c: float, symptoms: Record
) -> None:
    hour = nights.hour
    if hour.hours >= 0.4:
        cell_v, depth = hour.cell_v / hour.hours, hour.depth / hour.hours
        if tally.lately_drawn >= TELLING_DRAWN:
            symptoms[Symptom.REST_EXCESS_V] = cell_v - rest_v(norms, 0.03)
        if 0 <= depth < DEPTHS * DEPTH_STEP:
            load = math.log(max(hour.rate / hour.hours / LIGHTEST_RATE, 1.0)) / math.log(2.0)
            place = climate_of(temperature_c), min(int(load), LOADS - 1), int(depth / DEPTH_STEP)
            _compare(nights, norms, place, depth, cell_v - rest_v(norms, depth))
        if nights.evening_hours >= 2:
            cell_share = max(1 / norms.cells, LEAST_CELL_SHARE)
            sag_v = nights.evening_v / nights.evening_hours - nights.sag.past
            nights.evening_sag_v = sag_v
            symptoms[Symptom.MISSING_CELLS] = sag_v / (cell_share * rest_v(norms, 0.1))
        # A mended bank must not wait for a full charge, which its lowered charger would never give.
        margin_v = REST_MARGIN_V if tally.lately_drawn >= TELLING_DRAWN else SURFACE_V
        whole = cell_v * norms.cells > (norms.rest_v[0] + margin_v) * (norms.cells - 1)
        if whole and symptoms[Symptom.MISSING_CELLS] > MOST_OF_A_CELL:
            symptoms[Symptom.MISSING_CELLS] = nights.evening_hours = nights.evening_v = 0.0
            nights.sag.level = nights.sag.last = nights.sag.before_last = nights.sag.past
    hour.hours = hour.cell_v = hour.rate = hour.depth = 0.0


@jit
def _compare(
    nights: Record, norms: Record, place: tuple[int, int, int], depth: float, over_v: float
) -> None:
    seen, usual_v, line = nights.seen[place], nights.usual_v[place], nights.line
    if seen >= KNOWN_DAYS:
        sag_v, curve_v = usual_v - over_v, rest_v(norms, depth)
        line.n += 1
        line.x += depth
        line.xx += depth * depth
        line.sag += sag_v
        line.x_sag += depth * sag_v
        line.usual += usual_v + curve_v
        line.x_usual += depth * (usual_v + curve_v)
        if depth < EVENING_DEPTH:
            nights.evening_hours += 1
            nights.evening_v += sag_v
        if not norms.lead_acid and depth >= LITHIUM_DEPTH:
            clear_v = math.copysign(max(abs(sag_v) - LITHIUM_NOISE_V, 0.0), sag_v)
            stretch = max(depth_at(norms, curve_v - clear_v) / depth, 0.3)
            nights.stretch += depth * math.log(stretch)
            nights.stretch_weight += depth
    # A place that is first met later is learnt only while the bank is much as it was.
    unchanged = abs(nights.sag.last) < (0.02 if norms.lead_acid else 0.008)
    if seen < LEARNT_DAYS and nights.seen_on[place] <= nights.day and unchanged:
        nights.seen[place], nights.seen_on[place] = seen + 1, nights.day + 1
        nights.usual_v[place] += (over_v + nights.sag.level - usual_v) / (seen + 1)


@jit
def _add_sag(nights: Record, sag_v: float) -> None:
    """Nights that sink a little each day are a creep, however far they get."""
    sag, before_v = nights.sag, nights.sag.level
    if abs(before_v - sag.past) < SUDDEN_V / 2:
        nights.leap_v = 0.0
    add_day(sag, sag_v, SUDDEN_V)
    nights.leap_v = max(nights.leap_v, abs(sag.level - before_v))
    if sag.level - sag.past > max(nights.leap_v / LEAP_SHARE, SUDDEN_V):
        sag.past += (sag.level - sag.past) / FOLLOWS_DAYS


@jit
def close_night(nights: Record, norms: Record) -> None:
    """End a day."""
    line = nights.line
    nights.day += 1
    nights.sag.idle_days += 1
    nights.fall.idle_days += 1
    if line.n >= 3:
        _add_sag(nights, line.sag / line.n)
        depth = line.x / line.n
        spread = line.xx - depth * line.x
        if nights.stretch_weight >= 2 * LITHIUM_DEPTH:
            add_day(nights.fall, nights.stretch / nights.stretch_weight, SUDDEN)
        elif norms.lead_acid and spread >= line.n * LEAST_SPREAD**2:
            typical = norms.rest_v[0] - norms.rest_v[-1]
            usual = max((depth * line.usual - line.x_usual) / spread, typical)
            added = (line.x_sag - depth * line.sag) / spread
            add_day(nights.fall, math.log(max(1 + added / usual, 0.3)), SUDDEN)
    line.n = line.x = line.xx = line.sag = line.x_sag = line.usual = line.x_usual = 0.0
    nights.stretch = nights.stretch_weight = 0.0
