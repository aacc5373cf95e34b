"""Columns that differ only in a number: a string's cells, a battery's probes, parallel modules."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from sunwarden.logs.header import Column
from sunwarden.logs.log import Floats
from sunwarden.logs.names import Name, suitability
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import (
    BLOCK,
    MONITOR_SOC,
    SIGNALS,
    TEMPERATURE,
    VOLTAGE,
    LogQuantity,
    another,
)
from sunwarden.logs.remarks import Kind, Remarks, listed
from sunwarden.logs.scale import fits, may_fit, sampled
from sunwarden.logs.vocabulary import WORDS
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import MAX_BLOCKS, Quantity

MOST_MEMBERS = 256
_CELL_V = SIGNALS[Quantity.LOWEST_CELL_V], SIGNALS[Quantity.HIGHEST_CELL_V]
_CELL_C = SIGNALS[Quantity.LOWEST_CELL_C], SIGNALS[Quantity.HIGHEST_CELL_C]
_COLD_C, _WARM_C = 15.0, 30.0
_CODE_C, _FEWEST_ALIKE = 80.0, 20


def family_of(column: Column, columns: Sequence[Column]) -> list[Column]:
    """The column and those like it, in the order of their numbers."""
    stem = _stem(column)
    family = {c.label: c for c in columns if stem != column.name != stem and _stem(c) == stem}
    family = {label: c for label, c in family.items() if c.name != stem}
    order = sorted(family, key=lambda label: re.sub(r"\d+", lambda n: n[0].zfill(9), label))
    return [family[label] for label in order[:MOST_MEMBERS]] or [column]


def _stem(column: Column) -> Name:
    words = {word for word in column.name.words if not word.isdigit()}
    return Name(frozenset(words - WORDS["member"] or words), column.name.unit)


def string_of(columns: Sequence[Column], bank: Bank) -> list[Column]:
    """The voltages of the cells or blocks, if the table has them."""
    for column in columns:
        words, unit = column.name
        is_cell = _stem(column).words - {"battery", "pack", "bms"} - VOLTAGE.symbols in (
            {"cell"},
            {"c"},
        )
        is_voltage = suitability(column.name, VOLTAGE) or (is_cell and not unit)
        if is_voltage and words != _stem(column).words and not may_fit(column, bank):
            family = [
                c
                for c in family_of(column, columns)
                if not may_fit(c, bank) or not sampled(c).any()
            ]
            if len(family) > 1 and ("cell" in words or adds_up(family, bank)):
                return family
    return []


def adds_up(string: Sequence[Column], bank: Bank) -> bool:
    parts_v = [np.median(values) for values in map(sampled, string) if values.any()]
    if len(parts_v) < 2 or max(parts_v) > 1.5 * min(parts_v):
        return False
    return any(fits(np.array([sum(parts_v) * scale]), bank) for scale in (1, 1e-3))


def are_parallel(voltages: Sequence[Column]) -> bool:
    usual = [np.median(values) for values in map(sampled, voltages) if values.any()]
    return len(voltages) > 1 and bool(usual) and bool(max(usual) < 1.02 * min(usual))


def members(quantity: LogQuantity, columns: Sequence[Column]) -> dict[LogQuantity, Column]:
    return {another(quantity): column for column in columns}


def combine(part: Part, bank: Bank) -> None:
    """Replace each family by the signals that it gives."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a row without any value gives NaN
        if len(modules_v := _fitted(part, VOLTAGE)):
            part.values[VOLTAGE] = np.nanmedian(np.where(modules_v > 0, modules_v, np.nan), axis=0)
        if len(socs := _fitted(part, MONITOR_SOC)):
            part.values[MONITOR_SOC] = np.nanmean(socs, axis=0)
    if len(blocks_v := _fitted(part, BLOCK)):
        _take_blocks(part, blocks_v, bank)
    probes = [column for q, column in part.columns.items() if q.stands_for is TEMPERATURE]
    is_a_probe = part.columns.get(TEMPERATURE) in probes
    if len(probes_c := _fitted(part, TEMPERATURE)):
        _take_extremes(part, _CELL_C, probes_c)
        if is_a_probe:
            part.values.pop(TEMPERATURE, None)
    _temperature_from_extremes(part)


def whole_string(parts: Sequence[Part], remarks: Remarks) -> list[list[Floats]]:
    """For each block its values in each part, if all parts have blocks that make up the bank."""
    part = parts[0]
    if not part.blocks or any(len(other.blocks) != len(part.blocks) for other in parts):
        return []
    shares = sum(part.values[block] for block in part.blocks) / np.maximum(
        part.values[VOLTAGE], 0.1
    )
    if 2 * (np.abs(shares - 1) < 0.04).sum() <= np.isfinite(shares).sum():
        remarks.note(Kind.COLUMNS, "The cells' voltages do not add up to the bank's")
        return []
    return [[each.values[each.blocks[n]] for each in parts] for n in range(len(part.blocks))]


def _fitted(part: Part, kind: LogQuantity) -> Floats:
    """Take a family's values out of the part, a row for each member that is there."""
    family = {q: part.values.pop(q) for q in list(part.values) if q.stands_for is kind}
    low, high = TEMPERATURE.signal.plausible[:2] if kind is TEMPERATURE else (0, np.inf)
    # An empty socket reads 0, or the end of its scale.
    fitted = {
        q: v
        for q, v in family.items()
        if ((v > low + 10 * (low < 0)) & (v < high) & (v != 0)).any()
    }
    if kind is TEMPERATURE:
        fitted = {q: v for q, v in fitted.items() if not _is_code(v)} or fitted
    if absent := [part.columns[quantity].label for quantity in family if quantity not in fitted]:
        part.remarks.note(Kind.COLUMNS, f"Left out, as not fitted: {listed(absent)}")
    for extreme in {TEMPERATURE: _CELL_C, BLOCK: _CELL_V}.get(kind, ()) if fitted else ():
        part.columns.setdefault(extreme, part.columns[next(iter(family))])
    return np.array(list(fitted.values()))


def _is_code(probe_c: Floats) -> bool:
    """Whether a probe only ever gives one value that no battery keeps, as a DS18B20's 85 °C."""
    known_c = probe_c[np.isfinite(probe_c)]
    return len(known_c) >= _FEWEST_ALIKE and known_c.min() == known_c.max() >= _CODE_C


def _take_blocks(part: Part, blocks_v: Floats, bank: Bank) -> None:
    usual_v = np.nanmedian(blocks_v[blocks_v > 0])
    if usual_v > 200:
        blocks_v, usual_v = blocks_v / 1000, usual_v / 1000
    if usual_v < 1.5 * bank.profile.nominal_v:
        _take_extremes(part, _CELL_V, np.where(blocks_v > 0, blocks_v, np.nan))
    if part.summed:
        part.values[VOLTAGE] = blocks_v.sum(axis=0)
        part.remarks.note(Kind.DERIVED, "The voltage is the sum of the cells' or blocks'")
    if VOLTAGE in part.values and len(blocks_v) <= MAX_BLOCKS:
        part.blocks = [another(BLOCK) for _ in blocks_v]
        part.values |= dict(zip(part.blocks, blocks_v, strict=True))


def _take_extremes(part: Part, extremes: Sequence[LogQuantity], values: Floats) -> None:
    for quantity, reduce in zip(extremes, (np.fmin.reduce, np.fmax.reduce), strict=True):
        part.values.setdefault(quantity, reduce(values, axis=0))


def _temperature_from_extremes(part: Part) -> None:
    """Each end is what matters near its own limit, and a blend between spares a jump."""
    extremes = [quantity for quantity in _CELL_C if quantity in part.values]
    if extremes and not np.nan_to_num(part.values.get(TEMPERATURE, 0)).any():
        low_c, high_c = part.values[extremes[0]], part.values[extremes[-1]]
        warmth = np.clip((high_c - _COLD_C) / (_WARM_C - _COLD_C), 0, 1)
        part.values[TEMPERATURE] = low_c + warmth * (high_c - low_c)
        part.columns[TEMPERATURE] = part.columns[extremes[-1]]
        text = f"The temperature is the hottest probe's from {_WARM_C:g} °C, and the coldest one's "
        part.remarks.note(Kind.DERIVED, f"{text}up to {_COLD_C:g} °C")
