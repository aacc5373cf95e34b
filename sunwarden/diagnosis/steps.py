"""Resistance against the bank's own past, from how the voltage answers each step of the load.

The answer depends on the step's size, the load beneath it and the temperature, so each kind of step
has a past of its own. A kind that is first met later is learnt net of the change seen by then.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import CLIMATES, IDLE_RATE, Sample, climate_of, rest_v
from sunwarden.diagnosis.trend import TREND, add_day

LEAST_STEP_RATE, LARGE_STEP_RATE, LIGHT_RATE = 0.004, 0.02, 0.008
LONGEST_STEP_HOURS = 0.35
SETTLED_DRAWN = 0.015  # until then the voltage is still falling from the last charge
DEEPEST = 0.75
LEAST_V, LEAST_STEPS, MOST_ERROR = 0.025, 4, 0.1
ROUGH_ERROR, ROUGH_DAYS = 0.16, 2  # a sparse log would take a week to do better
LEARNS_DAYS = 7
LEAST_VOTES = 6.0
SUDDEN = 0.16  # of the resistance's logarithm
SHAPES = 4  # small or large, on a light load or not
KINDS = SHAPES * CLIMATES

_SUMS = record_type(n=float, x=float, y=float, xx=float, xy=float, yy=float)
"""Of steps: the answer that was expected of each, and the one that it had."""
_KIND = record_type(sums=_SUMS, days=int, learnt=bool, ratio=float)
"""`ratio` is this bank's first answer over a typical cell's, or 0 until that is known."""

STEPS = record_type(
    usable=bool,  # the last reading can begin a step
    last_v=float,
    last_load_v=float,
    last_rate=float,
    kinds=(_KIND, KINDS),
    today=_SUMS,
    today_rate=float,
    trend=TREND,
    first_ohm_ah=float,  # a cell's resistance as it first was, to the steps of these days
    added_ohm_ah=float,
    step_hours=float,  # the interval of the readings from which the kinds were learnt
    mean_hours=float,
    forward=float,  # fading counts of the steps that the voltage followed, and went against
    backward=float,
)


@jit
def follow_steps(steps: Record, norms: Record, now: Sample, lately_drawn: float) -> None:
    usable = now.rate < IDLE_RATE and lately_drawn >= SETTLED_DRAWN
    change, answer_v = now.rate - steps.last_rate, now.cell_v - steps.last_v
    if abs(change) >= LEAST_STEP_RATE and 0 < now.hours <= LONGEST_STEP_HOURS:
        answer_v *= math.copysign(1.0, change)
        if max(now.cell_v, steps.last_v) < norms.float_v:  # where no regulator interferes
            weight = min(abs(change) / LARGE_STEP_RATE, 1.0)
            steps.forward += weight * (answer_v > 0)
            steps.backward += weight * (answer_v < 0)
        unloaded_v = max(now.working_v - now.load_v, steps.last_v - steps.last_load_v)
        if usable and steps.usable and unloaded_v > rest_v(norms, DEEPEST):
            _weigh(steps, now, abs(change), answer_v)
    steps.usable, steps.last_v = usable, now.cell_v
    steps.last_load_v, steps.last_rate = now.load_v, now.rate


@jit
def _weigh(steps: Record, now: Sample, change: float, answer_v: float) -> None:
    light = max(now.rate, steps.last_rate) > -LIGHT_RATE
    place = SHAPES * climate_of(now.temperature_c) + 2 * (change >= LARGE_STEP_RATE) + light
    kind, trend = steps.kinds[place], steps.trend
    typical_v = abs(now.load_v - steps.last_load_v)
    steps.mean_hours += (now.hours - steps.mean_hours) * (0.05 if steps.mean_hours else 1.0)
    ratio = kind.ratio
    for near in (place - SHAPES, place + SHAPES):  # the next climate stands in for a new one
        if not kind.learnt and 0 <= near < KINDS and steps.kinds[near].learnt:
            ratio = steps.kinds[near].ratio
    if ratio:
        _add(steps.today, typical_v * ratio, answer_v)
        steps.today_rate += change
    if not kind.learnt and abs(trend.last - trend.past) < 2 * SUDDEN:
        _add(kind.sums, typical_v, answer_v * math.exp(-trend.level))


@jit
def _add(sums: Record, expected_v: float, answer_v: float) -> None:
    sums.n += 1
    sums.x += expected_v
    sums.y += answer_v
    sums.xx += expected_v * expected_v
    sums.xy += expected_v * answer_v
    sums.yy += answer_v * answer_v


@jit
def _error(sums: Record) -> float:
    """The relative standard error of the answers' ratio to those expected."""
    if sums.n < LEAST_STEPS or sums.y < LEAST_V:
        return math.inf
    ratio = sums.y / sums.x
    squares = max(sums.yy - 2 * ratio * sums.xy + ratio * ratio * sums.xx, 0.0)
    return float(math.sqrt(squares * sums.n / (sums.n - 2)) / sums.y)


@jit
def _fade(sums: Record, kept: float) -> None:
    sums.n, sums.x, sums.y = kept * sums.n, kept * sums.x, kept * sums.y
    sums.xx, sums.xy, sums.yy = kept * sums.xx, kept * sums.xy, kept * sums.yy


@jit
def close_steps(steps: Record) -> None:
    """End a day. Steps that are too few or too noisy to tell are kept for the next."""
    steps.trend.idle_days += 1
    steps.forward /= 2
    steps.backward /= 2
    # A slower log sees more of each answer, so its steps are learnt anew.
    relearn = not steps.step_hours / 1.8 <= steps.mean_hours <= steps.step_hours * 1.8
    for place in range(KINDS):
        kind = steps.kinds[place]
        if relearn and steps.step_hours:
            _fade(kind.sums, 0.0)
            kind.ratio, kind.days, kind.learnt = 0.0, 0, False
        kind.days += kind.sums.n > 0
        error = _error(kind.sums)
        if not kind.learnt and error < (ROUGH_ERROR if kind.days > ROUGH_DAYS else MOST_ERROR):
            kind.ratio = kind.sums.y / kind.sums.x
            kind.learnt = kind.days >= LEARNS_DAYS * (1 if error < 0.7 * MOST_ERROR else 2)
    today, kept = steps.today, 0.85
    if relearn:
        steps.step_hours, kept = steps.mean_hours, 0.0
    elif _error(today) < (ROUGH_ERROR if steps.trend.idle_days >= ROUGH_DAYS else MOST_ERROR):
        add_day(steps.trend, math.log(today.y / today.x), SUDDEN)
        steps.trend.scatter = max(steps.trend.scatter, _error(today) - MOST_ERROR / 2)
        steps.first_ohm_ah, kept = today.x / steps.today_rate, 0.0
        steps.added_ohm_ah = steps.first_ohm_ah * (math.exp(steps.trend.level) - 1)
    _fade(today, kept)
    steps.today_rate *= kept


@jit
def backward_share(steps: Record) -> float:
    votes = steps.forward + steps.backward
    return float(steps.backward / votes) if votes >= LEAST_VOTES else math.nan
