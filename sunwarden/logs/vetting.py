"""Leave out a signal that the reader found by itself, if it would only pass for a broken sensor.

The judgement is of the whole log, so that a sensor which worked and then failed stays in.
"""

from collections.abc import Sequence

import numpy as np

from sunwarden.logs.log import Floats
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Part
from sunwarden.logs.physics import IDLE_RATE
from sunwarden.logs.quantities import (
    CURRENT,
    EXTRAS,
    MONITOR_SOC,
    TEMPERATURE,
    VOLTAGE,
    LogQuantity,
)
from sunwarden.logs.remarks import Kind, Remarks, quoted
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity, Unit

FEWEST_PLAUSIBLE = 0.2
"""The share of a column's values that must be possible."""


def vet(parts: Sequence[Part], bank: Bank, options: LogOptions, remarks: Remarks) -> None:
    """`parts` are in the order of their first readings."""
    is_of_the_bank = any(VOLTAGE in part.values or CURRENT in part.values for part in parts)
    for quantity in (TEMPERATURE, MONITOR_SOC, *EXTRAS):
        for part in parts:
            if quantity in part.values and np.isnan(part.values[quantity]).all():
                del part.values[quantity]
        having = [part for part in parts if quantity in part.values]
        if not having:
            continue
        label = having[0].columns[quantity].label
        if quantity.signal.unit is Unit.AMPERE and label != quantity.key:
            _make_positive(having, quantity, bank, remarks)
        if options.column(quantity) is not None or not is_of_the_bank:
            continue
        cause = _nonsense([part.values[quantity] for part in having], quantity, bank)
        for_nets = options.insists_on(quantity) or (options.protection and label == quantity.key)
        if not (quantity.signal.staleness.may_lapse or for_nets or quantity is TEMPERATURE):
            cause = cause or _patchiness(parts, having, quantity)
        if cause:
            text = f"The {quantity.title} is left out, as {quoted(label)} {cause}"
            remarks.note(Kind.COLUMNS, text)
            for part in having:
                del part.values[quantity]


def _make_positive(parts: list[Part], quantity: LogQuantity, bank: Bank, remarks: Remarks) -> None:
    """Some loggers give a load, or a limit on discharge, the sign that it has for the battery."""
    highest = max(np.nanmax(part.values[quantity]) for part in parts)
    lowest = min(np.nanmin(part.values[quantity]) for part in parts)
    if highest <= 0 and lowest < -IDLE_RATE * bank.capacity_ah:
        for part in parts:
            part.values[quantity] = 0.0 - part.values[quantity]
        remarks.note(Kind.SIGN, f"The {quantity.title} is never positive, so its sign is turned")


def _nonsense(pieces: list[Floats], quantity: LogQuantity, bank: Bank) -> str:
    low, high = bank.plausible(Quantity(quantity.key))
    known = sum(np.isfinite(values).sum() for values in pieces)
    plausible = sum(((values >= low) & (values <= high)).sum() for values in pieces)
    may_be_zero = quantity.signal.unit in (Unit.AMPERE, Unit.FLAG) or quantity is MONITOR_SOC
    if not may_be_zero and not any((np.abs(values) > 0).any() for values in pieces):
        return "is always 0, like a sensor that is not fitted"
    if plausible < FEWEST_PLAUSIBLE * known and quantity is not TEMPERATURE:
        return "is impossible for this bank nearly throughout"
    return ""


def _patchiness(parts: Sequence[Part], having: list[Part], quantity: LogQuantity) -> str:
    if any(quantity in part.sparse for part in having):
        return "is logged too seldom"
    # Before its first value a signal is only missing. After it, it would have gone silent.
    begun_s = having[0].time_s[0]
    for part in parts:
        if quantity not in part.values and part.time_s[-1] > begun_s:
            return f"is missing from {quoted(part.name)}"
    return ""
