"""Tell the ordinary steps between readings from gaps, across which nothing is counted."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

SHORTEST_GAP_S = 900.0
"""Loggers that write on change, or slow down at rest, stay silent for up to about this long."""

LONGEST_STEP_S = 2.5 * 3600
"""An hourly log may lose a row. Anything longer is a gap, however usual it is."""

GAP_STEPS = 3.0
"""A gap is at least this many usual steps long."""

LONGEST_GAP_S = 3 * 365.25 * 86400
"""A longer leap is a clock that has been set, such as from 1970."""

CLOCK = record_type(started=bool, last_s=float, usual_step_s=float, behind_s=float)


@jit
def advance(clock: Record, time_s: float) -> float:
    """Move to `time_s`, and return the seconds passed: 0 for a first, repeated or earlier time.

    A clock that was set far back is followed, lest nothing be counted until it has caught up.
    No time passes when it is set right again.
    """
    step_s = time_s - clock.last_s if clock.started else 0.0
    if not -LONGEST_STEP_S <= step_s < 0.0:
        clock.started = True
        clock.last_s = time_s
    if step_s < -LONGEST_STEP_S:
        clock.behind_s = min(clock.behind_s - step_s, LONGEST_GAP_S)
    elif step_s > LONGEST_STEP_S:
        regained_s = min(clock.behind_s, step_s - LONGEST_STEP_S)
        clock.behind_s = 0.0
        return float(step_s - regained_s if step_s <= LONGEST_GAP_S else LONGEST_STEP_S)
    return max(step_s, 0.0)


@jit
def is_gap(clock: Record, step_s: float) -> bool:
    """Judge a step against the usual one, and learn from it."""
    if clock.usual_step_s == 0.0:
        clock.usual_step_s = min(step_s, LONGEST_STEP_S)
    limit_s = min(max(GAP_STEPS * clock.usual_step_s, SHORTEST_GAP_S), LONGEST_STEP_S)
    clock.usual_step_s += 0.2 * (min(step_s, limit_s) - clock.usual_step_s)
    return bool(step_s > limit_s)
