"""Readings whose true state of charge is known: those of a log's full discharges."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.estimation.estimator import new_estimator, update
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank

Mask = NDArray[np.bool_]

EMPTY_MARGIN = 1.04
"""Over the profile's `empty_v`. The voltage falls so fast there that a logger misses the last."""
LEAST_DEPTH = 0.4
"""Of the rated capacity. A low voltage before this is a heavy load's doing."""
LAST_SHARE = 0.03
RECHARGE_SPAN = (0.9, 1.4)
"""A recharge is believed if it returns this multiple of what was drawn."""


class Readings(NamedTuple):
    """Every row has a voltage and a current. `after_gap` marks the first row after each gap."""

    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats
    after_gap: Mask


class Labelled(NamedTuple):
    """Readings with their true charge, NaN where unknown, and the rows of each whole cycle."""

    bank: Bank
    readings: Readings
    soc: Floats
    cycles: list[slice]


def usable(readings: Readings) -> Readings:
    """Drop the rows that lack a voltage or a current, and keep the gaps."""
    kept = np.isfinite(readings.voltage_v + readings.current_a)
    gaps_so_far = np.cumsum(readings.after_gap)[kept]
    after_gap = np.diff(gaps_so_far, prepend=0) > 0
    time_s, voltage_v, current_a, temperature_c, _ = readings
    return Readings(time_s[kept], voltage_v[kept], current_a[kept], temperature_c[kept], after_gap)


def filtered(bank: Bank, readings: Readings) -> tuple[Floats, Mask]:
    """The Kalman filter's charge at each reading, and whether it found the bank full."""
    soc, full = np.empty(len(readings.time_s)), np.empty(len(readings.time_s), bool)
    _filter(new_estimator(bank), readings, soc, full)
    return soc, full


@jit
def _filter(estimator: Record, readings: Readings, soc: Floats, full: Mask) -> None:
    time_s, voltage_v, current_a, temperature_c, _ = readings
    for row in range(len(time_s)):
        update(estimator, time_s[row], voltage_v[row], current_a[row], temperature_c[row])
        soc[row], full[row] = estimator.estimate.soc, estimator.estimate.full


def net_charge_ah(readings: Readings) -> Floats:
    """What has flowed in since the first reading. A current holds until the next."""
    flowed_as = np.diff(readings.time_s) * readings.current_a[:-1] * ~readings.after_gap[1:]
    return np.concatenate([[0.0], np.cumsum(flowed_as) / 3600])


def label(bank: Bank, readings: Readings) -> Labelled:
    """Find each discharge from full to empty, with the recharge that follows it.

    Within the discharge, the charge is the share of it that is still to come. The recharge is
    scaled to end at full, which spreads its losses evenly.
    """
    _, full = filtered(bank, readings)
    charge_ah, soc, cycles = net_charge_ah(readings), np.full(len(full), np.nan), []
    for top, empty, again in _discharges(bank, readings, charge_ah, full):
        delivered_ah = charge_ah[top] - charge_ah[empty]
        down, up = slice(top, empty + 1), slice(empty, again + 1)
        soc[down] = (charge_ah[down] - charge_ah[empty]) / delivered_ah
        returned_ah, end = charge_ah[again] - charge_ah[empty], empty + 1
        believed = RECHARGE_SPAN[0] < returned_ah / delivered_ah < RECHARGE_SPAN[1]
        if full[again] and believed and not readings.after_gap[up][1:].any():
            soc[up] = (charge_ah[up] - charge_ah[empty]) / returned_ah
            end = again + int(np.argmin(np.append(full[again:], False))) - 1
            soc[again:end] = 1.0
        cycles.append(slice(top, end))
    return Labelled(bank, readings, soc.clip(0, 1), cycles)


def _discharges(
    bank: Bank, readings: Readings, charge_ah: Floats, full: Mask
) -> Iterator[tuple[int, int, int]]:
    """The last full row, the emptiest, and the next full row or else the log's last."""
    marks = np.append(np.flatnonzero(full), len(full) - 1)
    empty_v = EMPTY_MARGIN * bank.profile.behaviour.empty_v * bank.cells
    for top, again in pairwise(marks.tolist()):
        if again - top < 2:
            continue
        rows = slice(top, again + 1)
        drawn_ah = charge_ah[top] - charge_ah[rows]
        deepest = int(drawn_ah.argmax())
        at_the_end = drawn_ah >= (1 - LAST_SHARE) * drawn_ah[deepest]
        if (
            drawn_ah[deepest] >= LEAST_DEPTH * bank.capacity_ah
            and readings.voltage_v[rows][at_the_end].min() <= empty_v
            and not readings.after_gap[rows][1 : deepest + 1].any()
        ):
            yield top, top + deepest, again
