"""The fuzzy engine: Mamdani rules, minimum inference, and two defuzzifiers in closed form.

Each rule clips its output term at the rule's strength. The centre of sums (Canada-Bago and
Fernandez-Prieto 2022, section 3.4) adds the clipped terms, so that an overlap counts twice. The
centre of gravity (Morkoç and Yüzgeç, equation 2) takes their union.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

MAX_INPUTS = 4
MAX_TERMS = 32
MAX_RULES = 64

TRAPEZOID = record_type(rise=float, top_from=float, top_to=float, fall=float)

TERM = record_type(
    signal=int,  # which of the caller's signals it describes
    low=float,  # the signal is clamped to low..high first
    high=float,
    outline=TRAPEZOID,
    degree=float,  # at the last inference
)

RULE = record_type(
    term_count=int,
    terms=(int, MAX_INPUTS),
    output=TRAPEZOID,
    strength=float,  # at the last inference
)

RULE_BASE = record_type(
    by_gravity=bool,  # else by the centre of sums
    term_count=int,
    terms=(TERM, MAX_TERMS),
    rule_count=int,
    rules=(RULE, MAX_RULES),
    fired_count=int,  # at the last inference
    fired=(int, MAX_RULES),
)


@jit
def membership(outline: Record, x: float) -> float:
    """The degree, from 0 to 1, to which `x` belongs to a trapezoid."""
    if outline.top_from <= x <= outline.top_to:
        return 1.0
    if outline.rise < x < outline.top_from:
        return float((x - outline.rise) / (outline.top_from - outline.rise))
    if outline.top_to < x < outline.fall:
        return float((outline.fall - x) / (outline.fall - outline.top_to))
    return 0.0


@jit
def _shoulders(outline: Record, height: float) -> tuple[float, float]:
    """Where a trapezoid's sides reach `height`."""
    return (
        outline.rise + height * (outline.top_from - outline.rise),
        outline.fall - height * (outline.fall - outline.top_to),
    )


@jit
def _clipped(outline: Record, height: float) -> tuple[float, float]:
    """The area and first moment of a trapezoid cut off at `height`."""
    left, right = _shoulders(outline, height)
    rising = height * (left - outline.rise) / 2
    level = height * (right - left)
    falling = height * (outline.fall - right) / 2
    moment = (
        rising * (outline.rise + 2 * left) / 3
        + level * (left + right) / 2
        + falling * (outline.fall + 2 * right) / 3
    )
    return rising + level + falling, moment


@jit
def _centre_of_sums(base: Record) -> float:
    total_area = total_moment = 0.0
    for f in range(base.fired_count):
        rule = base.rules[base.fired[f]]
        area, moment = _clipped(rule.output, rule.strength)
        total_area += area
        total_moment += moment
    return total_moment / total_area


@jit
def _next_corner(base: Record, x: float) -> float:
    """The first corner beyond `x` of any clipped term, or infinity."""
    first = math.inf
    for f in range(base.fired_count):
        rule = base.rules[base.fired[f]]
        left, right = _shoulders(rule.output, rule.strength)
        for corner in (rule.output.rise, left, right, rule.output.fall):
            if x < corner < first:
                first = corner
    return first


@jit
def _side(rule: Record, a: float, b: float) -> tuple[float, float]:
    """A clipped term's heights at the ends of a stretch that has no corner inside."""
    outline = rule.output
    left, right = _shoulders(outline, rule.strength)
    if b <= outline.rise or a >= outline.fall:
        return 0.0, 0.0
    if b <= left:
        width = outline.top_from - outline.rise
        return (a - outline.rise) / width, (b - outline.rise) / width
    if a >= right:
        width = outline.fall - outline.top_to
        return (outline.fall - a) / width, (outline.fall - b) / width
    return rule.strength, rule.strength


@jit
def _union(base: Record, a: float, b: float) -> tuple[float, float]:
    """The area and first moment under the highest term, over a stretch with no corner inside.

    Every term is a straight line there. Follow the highest until another overtakes it.
    """
    at_a = at_b = 0.0
    for f in range(base.fired_count):
        other_a, other_b = _side(base.rules[base.fired[f]], a, b)
        if other_a > at_a:
            at_a, at_b = other_a, other_b
    area = moment = done = 0.0
    while done < 1.0:
        until, next_a, next_b = 1.0, at_a, at_b
        for f in range(base.fired_count):
            other_a, other_b = _side(base.rules[base.fired[f]], a, b)
            if other_b > at_b:
                lead = max(at_a - other_a, 0.0)
                crossing = max(lead / (lead + (other_b - at_b)), done)
                if crossing < until:
                    until, next_a, next_b = crossing, other_a, other_b
        x0, y0 = a + done * (b - a), at_a + done * (at_b - at_a)
        x1, y1 = a + until * (b - a), at_a + until * (at_b - at_a)
        area += (x1 - x0) * (y0 + y1) / 2
        moment += (x1 - x0) * (y0 * (2 * x0 + x1) + y1 * (x0 + 2 * x1)) / 6
        done, at_a, at_b = until, next_a, next_b
    return area, moment


@jit
def _centre_of_gravity(base: Record) -> float:
    total_area = total_moment = 0.0
    a = _next_corner(base, -math.inf)
    b = _next_corner(base, a)
    while b < math.inf:
        area, moment = _union(base, a, b)
        total_area += area
        total_moment += moment
        a, b = b, _next_corner(base, b)
    return total_moment / total_area


@jit
def infer(base: Record, signals: tuple[float, ...]) -> float:
    """The crisp output of a rule base. A checked base has no gap, so some rule always fires."""
    for t in range(base.term_count):
        term = base.terms[t]
        term.degree = membership(term.outline, min(max(signals[term.signal], term.low), term.high))
    fired_count = 0
    for r in range(base.rule_count):
        rule = base.rules[r]
        strength = 1.0
        for t in range(rule.term_count):
            strength = min(strength, base.terms[rule.terms[t]].degree)
        rule.strength = strength
        if strength > 0:
            base.fired[fired_count] = r
            fired_count += 1
    base.fired_count = fired_count
    return _centre_of_gravity(base) if base.by_gravity else _centre_of_sums(base)
