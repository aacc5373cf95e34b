"""Find a stretch of a log in which the current's sign is the reverse of the rest."""

from typing import NamedTuple

import numpy as np

from sunwarden.logs.log import Floats, Mask
from sunwarden.logs.physics import IDLE_RATE, Trace, clipped

_FEWEST_VOTES = 12
_DOUBT = 4.0
"""Places for a turn whose scores lie within this of the best one's are all possible."""


class Turn(NamedTuple):
    """`unsure` is the share of the capacity that flows where the stretch's ends may lie."""

    rows: slice
    unsure: float


def _steps(trace: Trace) -> tuple[Floats, Floats, Mask, Floats]:
    """The steps of voltage and current, which of them count, and each one's vote for the sign."""
    near = trace.hours[:-1] > 0
    step_v, step = (clipped(np.diff(values) * near) for values in (trace.cell_v, trace.rate))
    is_free = trace.cell_v[1:] < trace.charging_v  # a regulator's steps may run either way
    steps = step_v * step * is_free
    usual = np.abs(steps[steps != 0]).mean() if steps.any() else 1
    return step_v, step, is_free, np.clip(steps / usual, -1, 1)


def suspect_turn(trace: Trace) -> int | None:
    """A row before which the witnesses together speak for one sign, and after it for the other.

    It takes less than `find_turn` does, and hears the log's own charge too: enough for a warning.
    """
    if len(trace.rate) < 2 * _FEWEST_VOTES:
        return None
    before, after = (np.interp(trace.time_s + s, trace.time_s, trace.soc) for s in (-3600, 3600))
    gained = np.nan_to_num(np.sign(after - before)) * np.sign(trace.rate)
    votes = _steps(trace)[-1] + (trace.course + gained * (np.abs(trace.rate) > IDLE_RATE))[1:] / 2
    sums = np.cumsum([votes, np.abs(votes), votes**2, trace.hours[:-1]], axis=1)
    at = int(np.abs(2 * sums[0] - sums[0, -1]).argmax())
    sides = np.array([sums[:, at], sums[:, -1] - sums[:, at]])
    balance, size, square, hours = sides.T
    is_clear = (np.abs(balance) > np.maximum(0.5 * size, 2.5 * np.sqrt(square))) & (hours >= 4)
    return at + 1 if is_clear.all() and balance.prod() < 0 else None


def find_turn(trace: Trace) -> Turn | None:
    """Both the voltage's steps and its course must speak against the stretch, and for the rest."""
    size, rate = len(trace.rate), trace.rate
    step_v, step, is_free, steps = _steps(trace)
    if np.count_nonzero(steps) < 2 * _FEWEST_VOTES:
        return None
    course = trace.course[1:]
    way = 1 if (steps + course).sum() >= 0 else -1
    gain = np.append(0, np.cumsum(-way * (steps + course / 2)))
    end = int(np.argmax(gain - np.minimum.accumulate(gain)))
    first = int(np.argmin(gain[: end + 1]))
    is_at_an_end = min(first, size - end) < _FEWEST_VOTES
    if trace.hours[first:end].sum() < (3 if is_at_an_end else 12):
        return None
    inside = (np.arange(size - 1) >= first) & (np.arange(size - 1) < end)
    for rows, sign in ((inside, -way), (~inside, way)):
        for votes, least_share in ((steps[rows], 0.15), (course[rows], 0.4)):
            by_chance = 2.5 * np.sqrt(votes @ votes)
            if sign * votes.sum() <= max(least_share * np.abs(votes).sum(), by_chance):
                return None
    # At a turn the current leaps, and the voltage does not.
    ohm = np.abs(step_v[is_free]).sum() / np.abs(step[is_free]).sum()
    usual_v = np.abs(step_v).mean() + np.abs(np.diff(trace.cell_v))
    leap = np.clip(ohm * (np.abs(np.diff(rate)) - np.abs(rate[1:] + rate[:-1])) / usual_v, -8, 8)
    # One turn is likelier than two, so the stretch runs to an end unless the voltage objects.
    starts = np.append(_DOUBT, leap - (gain[1:] + gain[:-1]) / 2)
    ends = np.append(leap + (gain[1:] + gain[:-1]) / 2, gain[-1] + _DOUBT)
    middle, moved = (first + end) // 2, np.append(0, np.cumsum(np.abs(trace.charge)))
    places, unsure = [], 0.0
    for scores, offset in ((starts[: middle + 1], 0), (ends[middle:], middle + 1)):
        possible = offset + np.flatnonzero(scores > scores.max() - _DOUBT / 2)
        places.append(offset + int(scores.argmax()))
        unsure += moved[possible[-1]] - moved[possible[0]]
    return Turn(slice(*places), unsure) if places != [0, size] else None
