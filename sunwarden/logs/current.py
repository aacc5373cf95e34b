"""Choose the battery's current among the ways to get it, by how each explains the rest of the log.

What a fault of the battery, its shunt or its monitor can cause is never held against a column.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.flows import spelled
from sunwarden.logs.log import Floats, Ints
from sunwarden.logs.names import may_be_partial
from sunwarden.logs.numbers import DISCHARGING
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Flow, Part, Term, Trust
from sunwarden.logs.physics import IDLE_RATE, Trace
from sunwarden.logs.quantities import CURRENT, MONITOR_SOC, POWER, VOLTAGE
from sunwarden.logs.remarks import Kind, Remarks, listed, quoted
from sunwarden.logs.sizing import current_divisor
from sunwarden.ontology.bank import Bank

_MOST_ROWS, _STRETCH_ROWS = 50_000, 2_000
_GOOD_FIT, _POOR_FIT = 0.7, 0.25
_MOST_CODES = 12
_OR_NONE = "--current-column names another, and --current-column none judges by the voltage alone"


class _Reading(NamedTuple):
    """A flow that nothing contradicts. `ways` is the sign for each code of its status."""

    place: int
    flow: Flow
    trace: Trace
    divisor: float
    ways: dict[float, float]
    remarks: Remarks


def settle_current(parts: Sequence[Part], bank: Bank, options: LogOptions) -> None:
    """Give parts that have the same flows their current, if one fits. Raises InputError."""
    for part in parts:
        for term in part.flows[0].terms if part.flows else ():
            _unwrap(part.values[term.quantity], part.remarks)
    readings = _Hearing(parts, bank, options).readings()
    best = _best(readings, parts[0].name) if readings else None
    for part in parts:
        if best:
            flow = part.flows[best.place]
            part.values[CURRENT] = _amperes(part, flow, best.ways) / best.divisor
            part.columns[CURRENT], part.flow = flow.terms[0].column, flow
            part.current_divisor = best.divisor
        for term in (term for flow in part.flows for term in flow.read):
            part.values.pop(term.quantity, None)
    if best:
        parts[0].remarks.absorb(best.remarks)
        _explain(best.flow, parts[0])
    elif balance := next((flow for flow in parts[0].flows if flow.trust is Trust.BALANCE), None):
        source = "power" if balance.terms[0].quantity.units is POWER.units else "current"
        text = f"The voltage does not bear out {spelled(balance)} as the current; if nothing else "
        text += f"flows, name them with --{source}-column and --load-column"
        parts[0].remarks.warn(Kind.COLUMNS, text)


class _Hearing:
    """Tries each flow on a sample of the rows."""

    def __init__(self, parts: Sequence[Part], bank: Bank, options: LogOptions) -> None:
        self._parts = sorted(parts, key=lambda part: part.time_s[0])
        self._bank, self._options, self._first = bank, options, parts[0]
        self._rows = _sample(self._parts)
        self._time_s = np.concatenate([p.time_s[rows] for p, rows in self._each()])
        self._voltage_v, self._soc = (
            np.concatenate(
                [p.values[q][r] if q in p.values else r * np.nan for p, r in self._each()]
            )
            for q in (VOLTAGE, MONITOR_SOC)
        )

    def readings(self) -> list[_Reading]:
        """Raises the first flow's refusal if none fits, unless its name promised nothing."""
        found: list[_Reading] = []
        refusals = []
        for place, flow in enumerate(self._first.flows):
            try:
                reading = self._try(place, flow)
            except InputError as refusal:
                refusals += [refusal] * (flow.trust >= Trust.DOUBTED)
                continue
            if reading and flow.rival and found and not found[0].flow.rival:
                continue
            found += [reading] if reading else []
            if reading and place == 0 and _is_sure(reading):
                break
        if refusals and not found:
            raise refusals[0]
        return found

    def _each(self) -> list[tuple[Part, Ints]]:
        return list(zip(self._parts, self._rows, strict=True))

    def _term(self, place: int, index: int) -> Floats:
        pieces = (_term_a(p, p.flows[place].read[index], rows) for p, rows in self._each())
        return np.concatenate(list(pieces))

    def _trace(self, current_a: Floats) -> tuple[Trace, Ints]:
        bank, limits = self._bank, self._bank.profile.limits
        cell_v = self._voltage_v / bank.cells
        is_live = (cell_v > 0.7 * limits.min_v) & (cell_v < 1.15 * limits.max_v)
        rows = np.flatnonzero(is_live & np.isfinite(current_a))
        rate = current_a[rows] / bank.capacity_ah
        return Trace(
            bank, self._time_s[rows], cell_v[rows], rate, np.asarray(self._soc[rows], float)
        ), rows

    def _try(self, place: int, flow: Flow) -> _Reading | None:
        """None if the flow does not apply. Raises InputError if the log contradicts it."""
        terms = [self._term(place, index) for index in range(len(flow.terms))]
        trace, rows = self._trace(_sum(terms))
        ways, remarks = {}, Remarks()
        if len(rows) < 2:
            is_first = place == 0 and flow.trust >= Trust.DOUBTED and np.isfinite(terms).any()
            return _Reading(place, flow, trace, 1, {}, remarks) if is_first else None
        if flow.alike and not _move_together(terms):
            return None
        if flow.less_load:
            own = sum(not term.size_only for term in flow.terms)
            loads = sum(term.share < 0 for term in flow.terms)
            if not self._is_a_chargers(_sum(terms[:own]), _sum(terms[-loads:])):
                return None
        if flow.status:
            codes = self._term(place, -1)[rows]
            if (trace.rate < 0).any() or not (ways := _ways(trace, codes)):
                return None
            trace = trace.scaled(_signs(codes, ways))
        is_typed = self._options.current_sign is not None or self._first.is_conventional
        if trace.is_one_way and not (is_typed or self._options.protection) and trace.is_two_faced:
            raise self._one_way(flow)
        if flow.trust is Trust.GUESSED:
            return _Reading(place, flow, trace, 1, {}, remarks) if _is_proven(trace) else None
        divisor = current_divisor(self._first, flow, trace, self._options, remarks)
        trace = trace.scaled(1 / divisor)
        if refusal := self._contradiction(flow, trace, bool(ways) and DISCHARGING not in ways):
            if flow.trust < Trust.DOUBTED or flow.less_load or flow.status:
                raise refusal
            if not (is_typed or self._options.protection):
                raise refusal
            text = refusal.problems[0].cause.partition(";")[0].removeprefix("its")
            remarks.warn(Kind.SIGN, f"The{text}; check --current-column")
        return _Reading(place, flow, trace, divisor, ways, remarks)

    def _is_a_chargers(self, current_a: Floats, load_a: Floats) -> bool:
        """A current that has only lost its sign is not 0 while the load is on."""
        trace, rows = self._trace(current_a)
        if len(rows) < 2 or not trace.is_one_way or trace.charge.sum() < 0:
            return len(rows) > 1 and not trace.rate.any()
        is_dark = np.abs(current_a[rows]) < 0.1 * np.abs(load_a[rows])
        net = self._trace(current_a + load_a)[0]
        is_copy = (
            ~is_dark
            & np.isclose(current_a[rows], -load_a[rows], rtol=0.05)
            & (trace.cell_v < trace.resting_v)
        )
        return bool(is_dark.mean() > max(0.03, is_copy.mean())) or net.fit > max(
            _GOOD_FIT, trace.fit + 0.15
        )

    def _contradiction(self, flow: Flow, trace: Trace, is_inferred: bool) -> InputError | None:
        name, answer = spelled(flow), abs(trace.answer or 0)
        is_partial = len(flow.terms) == 1 and may_be_partial(flow.terms[0].column.name)
        has_night = trace.hours[np.abs(trace.rate) < IDLE_RATE].sum() > 6 and trace.hours.sum() > 20
        if trace.is_one_way and (trace.goes_both_ways or (is_partial and has_night)):
            return self._one_way(flow)
        unexplained = {
            Trust.BALANCE: trace.fit < _GOOD_FIT,
            Trust.DOUBTED: not trace.rate.any()
            or (trace.answer is not None and trace.fit < _POOR_FIT),
        }.get(flow.trust, is_inferred and trace.fit < 2 * _POOR_FIT and _strays(trace))
        moved, _ = trace.soc_moves
        if trace.answer is not None and trace.count and len(moved) >= 8 and not trace.is_two_faced:
            unexplained |= answer < 0.1 and trace.count[1] < 0.3
        if unexplained:
            cause = f"its current, {name}, explains neither the voltage nor the log's own charge; "
            return InputError(self._first.name, cause + _OR_NONE)
        inward, outward = trace.charge.clip(0).sum(), -trace.charge.clip(None, 0).sum()
        if (flow.less_load or flow.trust is Trust.BALANCE) and max(inward, outward) > 1.5 + 2 * min(
            inward, outward
        ):
            cause = f"its current, {name}, leaves out a load or a source, as the charge in and out "
            return InputError(self._first.name, f"{cause}are far apart; {_OR_NONE}")
        return None

    def _one_way(self, flow: Flow) -> InputError:
        cause = (
            f"its current, {spelled(flow)}, flows one way only while the bank goes both ways, so "
        )
        cause += (
            "it has lost its sign or is a charger's or a load's; --load-column names a load to "
        )
        return InputError(
            self._first.name, f"{cause}take off, {_OR_NONE}. --current-sign takes it as it is"
        )


def _is_sure(reading: _Reading) -> bool:
    is_plain = reading.flow.trust is Trust.NAMED and not reading.flow.rival
    return is_plain and not reading.trace.is_one_way and reading.trace.fit >= 2 * _POOR_FIT


def _strays(trace: Trace) -> bool:
    """Whether over a fifth of the charge flows against the voltage's course."""
    votes = trace.course * np.abs(trace.charge)
    return bool(votes.sum() <= 0.6 * np.abs(votes).sum())


def _is_proven(trace: Trace) -> bool:
    """Whether a column of unknown name is surely the battery's current, in amperes."""
    # A power that is taken for a current gives a twelfth of the resistance, or less.
    ratio, resistance = trace.count_ratio, trace.resistance or 0
    has_size = 1 / 1.5 < ratio < 1.5 if ratio else 0.5 < resistance < 6
    return has_size and not trace.is_one_way and trace.fit >= 0.8


def _best(readings: list[_Reading], name: str) -> _Reading:
    """A name's word stands unless another column does clearly better."""
    first = readings[0]
    others = [r for r in readings[1:] if not r.trace.is_one_way]
    if first.trace.is_one_way or not first.trace.rate.any():
        completed = [r for r in others if r.flow.less_load or DISCHARGING in r.ways]
        if completed := [r for r in completed if r.trace.fit > first.trace.fit - 0.05]:
            return max(completed, key=lambda reading: reading.trace.fit)
    best = max([first, *others], key=lambda reading: reading.trace.fit)
    if first.flow.rival or first.flow.trust is Trust.GUESSED:
        near = [r for r in readings if r.trace.fit > best.trace.fit - 0.1]
        near = [r for r in near if r.flow.rival or r.flow.trust is Trust.GUESSED]
        sizes = [np.abs(reading.trace.charge).sum() for reading in near]
        if near and max(sizes) > 1.05 * min(sizes):
            names = listed(reading.flow.terms[0].column.label for reading in near)
            raise InputError(name, f"{names} may each be the current; choose with --current-column")
        return best
    is_named = first.flow.trust is Trust.NAMED and not first.trace.is_one_way
    margin = 0.4 if is_named else 0.0 if first.flow.trust is Trust.BALANCE else 0.1
    return best if best.trace.fit > max(first.trace.fit + margin, 2 * _POOR_FIT) else first


def _explain(flow: Flow, part: Part) -> None:
    name, remarks = spelled(flow), part.remarks
    if flow is not part.flows[0] and not (flow.status or flow.less_load):
        text = f"{name} explains the voltage better than {spelled(part.flows[0])}"
        remarks.note(Kind.COLUMNS, text)
    is_power = any(term.quantity.units is POWER.units for term in flow.terms)
    text = f"The current is {name}" + ", with power divided by the voltage" * is_power
    remarks.note(Kind.DERIVED if is_power or len(flow.read) > 1 else Kind.COLUMNS, text)
    if flow.less_load or flow.trust is Trust.BALANCE:
        text = (
            "The current is made up from others, so it lacks any load or source that is not logged"
        )
        remarks.warn(Kind.DERIVED, text)
    elif flow.trust < Trust.NAMED:
        text = f"{quoted(flow.terms[0].column.label)} is taken for the battery's net current, "
        text += "although its name does not say so; --current-column names another"
        remarks.warn(Kind.COLUMNS, text)


def _sample(parts: Sequence[Part]) -> list[Ints]:
    """Of a long log, about a row a minute, in stretches from all over it."""
    rows = sum(map(len, parts))
    if rows <= _MOST_ROWS:
        return [np.arange(len(part)) for part in parts]
    step_s = np.median(np.diff(max(parts, key=len).time_s[:_STRETCH_ROWS]))
    stride = int(np.clip(60 / max(step_s, 1e-3), 1, rows // _STRETCH_ROWS))
    period = (rows // stride // _MOST_ROWS + 1) * _STRETCH_ROWS * stride
    kept = (np.arange(0, rows, period)[:, None] + stride * np.arange(_STRETCH_ROWS)).ravel()
    ends = np.cumsum([0, *map(len, parts)])
    pieces = np.split(kept, np.searchsorted(kept, ends[1:]))
    return [piece - start for piece, start in zip(pieces[:-1], ends[:-1], strict=True)]


def _unwrap(values: Floats, remarks: Remarks) -> None:
    """A signed register that is read as unsigned has its negative values at the top."""
    most = np.fmax.reduce(values)
    for span in (65536 / 100, 65536 / 10, 65536):
        if 0.9 * span < most < span and not (values < 0).any():
            high = values > 0.75 * span
            if (
                high.mean() > 0.05
                and (values < 0.25 * span).any()
                and not (~high & (values > 0.25 * span)).any()
            ):
                values[high] -= span
                remarks.warn(
                    Kind.SIGN, f"Read a current just under {span:g} as negative", int(high.sum())
                )


def _term_a(part: Part, term: Term, rows: Ints | slice = slice(None)) -> Floats:
    values = part.values[term.quantity][rows]
    if term.at:
        values = values * part.values[term.at.quantity][rows]
    if term.at or term.quantity.units is POWER.units:
        voltage_v = part.values[VOLTAGE][rows]
        values = values / np.where(voltage_v > 0.1, voltage_v, np.nan)
    values = np.abs(values) if term.size_only else values
    return values if term.share == 1 else term.share * values


def _sum(terms: list[Floats]) -> Floats:
    """A blank beside a value is a flow that has stopped."""
    if len(terms) == 1:
        return terms[0]
    return np.where(np.isnan(terms).all(axis=0), np.nan, np.nansum(terms, axis=0))


def _amperes(part: Part, flow: Flow, ways: dict[float, float]) -> Floats:
    current_a = _sum([_term_a(part, term) for term in flow.terms])
    return current_a * _signs(part.values[flow.status.quantity], ways) if flow.status else current_a


def _move_together(terms: list[Floats]) -> bool:
    """Parallel modules share each flow, and a source's and a load's shunt have each their sign.

    A meter's channels for a source, a load and the battery do neither.
    """
    live = [values for values in np.nan_to_num(terms) if values.std() > 0]
    leanings = [values.sum() / np.abs(values).sum() for values in live]
    if live and min(leanings) < 0 < max(leanings) and min(map(abs, leanings)) > 0.95:
        return True
    return len(live) < 2 or bool(np.corrcoef(live).min() > 0.6)


def _ways(trace: Trace, codes: Floats) -> dict[float, float]:
    """Empty unless some of a status's codes mean discharging, and it is no mere count."""
    found = np.unique(codes[np.isfinite(codes) & (trace.rate > 0)])
    if DISCHARGING in found:
        return {DISCHARGING: -1}
    ways = {code: trace.way_of(codes == code) for code in found[:_MOST_CODES]}
    return ways if len(found) <= _MOST_CODES and len(set(ways.values())) == 2 else {}


def _signs(codes: Floats, ways: dict[float, float]) -> Floats:
    return np.where(np.isin(codes, [code for code, way in ways.items() if way < 0]), -1.0, 1.0)
