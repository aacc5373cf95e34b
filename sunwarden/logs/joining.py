"""Make readings of rows: sort, de-duplicate and carry values forward."""

import math
from collections.abc import Hashable
from typing import NamedTuple, TypeVar

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.header import Format
from sunwarden.logs.log import Floats, Ints, Mask
from sunwarden.logs.part import ENDED, Part
from sunwarden.logs.quantities import CURRENT, EXTRAS, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, duration, quoted

SAME_UPDATE_S = 0.5
"""A device's voltage and current reach a history of changes within this time of each other."""

KeyT = TypeVar("KeyT", bound=Hashable)


class Repeats(NamedTuple):
    """The rows that a later row of the same time replaces, and two kinds among them."""

    replaced: Mask
    equal: Mask
    conflicting: Mask

    def kinds(self) -> list[tuple[Kind, str, Mask]]:
        conflict = "Dropped a row for a later one with the same time and other values"
        return [
            (Kind.DUPLICATE, "Dropped a row that is there twice", self.equal),
            (Kind.CONFLICT, conflict, self.conflicting),
        ]


def merge_repeats(time_s: Floats, values: dict[KeyT, Floats]) -> Repeats:
    """Gather into the last row of each time the last value of each quantity. Times are sorted."""
    replaced = np.append(time_s[1:] == time_s[:-1], False)
    shared, conflicting = np.zeros((2, len(time_s)), bool)
    rows = np.flatnonzero(replaced | np.roll(replaced, 1))
    last_row = np.searchsorted(time_s, time_s[rows], side="right") - 1
    for column in values.values():
        known = ~np.isnan(column[rows])
        mine, target = rows[known], last_row[known]
        is_last = np.diff(target, append=-1) != 0
        before = column[mine]
        column[target[is_last]] = before[is_last]
        shared[mine[~is_last]] = True
        conflicting[mine[before != column[target]]] = True
    return Repeats(replaced, shared & ~conflicting, conflicting)


def join(part: Part) -> None:
    """Leave one row for each time at which the part has a voltage or a current.

    In a table that has neither, any value makes a reading.
    """
    if part.format is not Format.CHANGES:
        _spread_coarse_times(part)
    backwards = np.diff(part.time_s, prepend=part.time_s[0]) < 0
    if backwards.any():
        if part.format is not Format.CHANGES:
            part.warn(Kind.OUT_OF_ORDER, "Sorted a row that was out of order", backwards)
        part.select(np.argsort(part.time_s, kind="stable"))
    main = part.main
    repeats = merge_repeats(part.time_s, main)
    if rest := {q: values for q, values in part.values.items() if q not in main}:
        merge_repeats(part.time_s, rest)
    del main, rest
    if repeats.conflicting.sum() > max(0.8 * len(part), 10):
        cause = f"its times, such as {quoted(part.first_stamp)}, are too coarse to tell its rows "
        raise InputError(part.name, f"{cause}apart; name another column with --time-column")
    for kind, text, rows in repeats.kinds():
        part.warn(kind, text, rows)
    part.select(~repeats.replaced)

    present = {quantity: ~np.isnan(values) for quantity, values in part.values.items()}
    primary = [rows for quantity, rows in present.items() if quantity in part.primary]
    is_reading = np.any(primary or list(present.values()), axis=0)
    is_used = is_reading.copy()
    if part.is_whole and (
        part.format is Format.CHANGES or not (present[VOLTAGE] & primary[-1]).any()
    ):
        is_reading &= ~_is_half_an_update(part, present[VOLTAGE], is_reading)
    for quantity, rows in present.items():
        if part.format is Format.CHANGES:
            text = f"The {quantity.title} becomes unavailable"
            if not _is_spare(part, quantity):
                part.warn(Kind.UNAVAILABLE, text, part.values[quantity] == ENDED)
            _carry(part, quantity, quantity.signal.staleness.hold_s, is_reading)
        elif (
            _has_own_rows(rows, is_reading, 0 if quantity in EXTRAS else 2)
            and not quantity.qualifiers
        ):
            _carry(part, quantity, quantity.signal.staleness.carry_s, is_reading)
        else:
            continue
        is_used |= rows
    lack = "neither a voltage nor a current" if primary else "no value"
    part.warn(Kind.BLANK_ROW, f"Left out a row with {lack}", ~is_used)
    part.select(is_reading)


def account_for_holes(part: Part) -> None:
    """Once the current is settled, tell of the rows that lack it or the voltage."""
    values = part.values
    if VOLTAGE not in values or CURRENT not in values:
        return
    no_voltage, no_current = np.isnan(values[VOLTAGE]), np.isnan(values[CURRENT])
    part.warn(Kind.MISSING_VALUE, "Kept a row without a voltage", no_voltage & ~no_current)
    part.warn(Kind.MISSING_VALUE, "Kept a row without a current", no_current & ~no_voltage)
    text = "Left out a row with neither a voltage nor a current"
    part.drop(Kind.BLANK_ROW, text, no_voltage & no_current)


def _spread_coarse_times(part: Part) -> None:
    """Space out the rows of each minute or second, where the log is finer than its times.

    A spreadsheet drops the seconds when it saves a CSV file again.
    """
    steps_s = np.diff(part.time_s)
    same = steps_s == 0
    if 3 * same.sum() < len(part) or not (steps_s > 0).any():
        return
    tick_s = np.median(steps_s[steps_s > 0])
    differs = np.any([np.abs(np.diff(values)) > 0 for values in part.main.values()], axis=0)
    if tick_s not in (1, 60) or (part.time_s % tick_s).any() or differs[same].mean() < 0.2:
        return
    first = np.flatnonzero(np.append(True, ~same))
    sizes = np.diff(first, append=len(part))
    share = (np.arange(len(part)) - first.repeat(sizes)) / sizes.repeat(sizes)
    part.time_s = part.time_s + share * tick_s
    text = f"Times are only to {duration(tick_s)}, so rows that share one are spaced evenly"
    part.warn(Kind.TIME, text, sizes.repeat(sizes) > 1)


def _has_own_rows(present: Mask, is_reading: Mask, fewest: int) -> bool:
    """Whether a quantity is logged at its own pace, rather than missing now and then."""
    present = present[present | is_reading]
    return bool(2 * (present[:-1] & ~present[1:]).sum() > max(present.sum(), fewest))


def _carry(part: Part, quantity: LogQuantity, limit_s: float, is_reading: Mask) -> None:
    values = part.values[quantity]
    source = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    carried = values[source]
    expired = (part.time_s - part.time_s[source] > limit_s) & np.isfinite(carried)
    if (expired & is_reading).any():
        part.sparse.add(quantity)
    if lasts_s := quantity.signal.staleness.lasts_s:
        # Screening makes such a value last, from the last reading that has it. So only one may.
        readings_before: Ints = np.cumsum(is_reading) - is_reading
        expired |= readings_before > readings_before[source]
    carried[expired | (carried == ENDED)] = np.nan
    part.values[quantity] = carried
    holds_s = lasts_s or limit_s
    lasting = f"for up to {duration(holds_s)}" if math.isfinite(holds_s) else "until the next"
    text = f"The {quantity.title} has rows of its own; each holds {lasting}"
    if not _is_spare(part, quantity):
        part.remarks.note(Kind.CARRIED, text)


def _is_spare(part: Part, quantity: LogQuantity) -> bool:
    return quantity.stands_for is not None and quantity not in part.primary


def _is_half_an_update(part: Part, has_voltage: Mask, is_reading: Mask) -> Mask:
    """Mark a new voltage that the current is about to follow, and the reverse."""
    rows = np.flatnonzero(is_reading)
    soon = np.diff(part.time_s[rows]) < SAME_UPDATE_S
    pairs = soon & (has_voltage[rows[:-1]] != has_voltage[rows[1:]])
    # In a quick, unbroken stream there is no telling one update from the next.
    pairs &= ~np.append(soon[1:], False)[: len(soon)]
    half = np.zeros(len(part), bool)
    half[rows[:-1][pairs]] = True
    return half
