"""Read one bank's logs, from any number of files, into one `Log`."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from sunwarden.base.errors import InputError
from sunwarden.logs.current import settle_current
from sunwarden.logs.flows import spelled
from sunwarden.logs.frost import thaw
from sunwarden.logs.gaps import find_gaps
from sunwarden.logs.gathering import Given, Refusals, gather_parts
from sunwarden.logs.joining import account_for_holes, join, merge_repeats
from sunwarden.logs.log import Floats, Log, Mask
from sunwarden.logs.members import combine, whole_string
from sunwarden.logs.options import NO_COLUMN, LogOptions
from sunwarden.logs.pairing import pair
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import (
    ABSORBED,
    CURRENT,
    EXTRAS,
    MONITOR_SOC,
    OPTIONAL,
    PEAK,
    POWER,
    TEMPERATURE,
    VOLTAGE,
    LogQuantity,
)
from sunwarden.logs.remarks import Kind, Remarks, duration, listed, quoted, summarise
from sunwarden.logs.scale import check_voltage, confirms, infer_units
from sunwarden.logs.sign import orient_currents
from sunwarden.logs.spans import fold_stages, take_spans
from sunwarden.logs.timeline import place_in_time
from sunwarden.logs.vetting import vet
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Unit

_INFER_EVERYTHING = LogOptions()


def read_logs(
    paths: "Sequence[Given] | Given", bank: Bank, options: LogOptions = _INFER_EVERYTHING
) -> Log:
    """Read files, folders, archives and pandas tables. Raises InputError.

    A file that cannot be used is skipped with a warning, unless none is left.
    """
    if isinstance(paths, str) or not isinstance(paths, Sequence):
        paths = [paths]
    remarks, refusals = Remarks(), Refusals()
    parts = gather_parts(paths, bank, options, remarks, refusals)
    pa.default_memory_pool().release_unused()
    parts = _of_one_battery(parts, options, refusals)
    parts = _of_one_clock(parts, options, refusals)
    zone = place_in_time(parts, options, remarks)
    usable = _as_readings(parts, bank, options, refusals)
    usable = _with_currents(usable, bank, options, refusals)
    if not usable:
        raise refusals.as_one(paths)
    orient_currents(usable, bank, options, remarks)
    gathered = Remarks()
    for refusal in refusals.errors:
        gathered.warn(Kind.SKIPPED_FILE, f"Skipped {refusal}")
    for other in (*(part.remarks for part in usable), remarks):
        gathered.absorb(other)
    elapsed = usable[0].elapsed and options.start is None
    return _merge(usable, bank, zone, elapsed, options, gathered)


def _of_one_battery(parts: list[Part], options: LogOptions, refusals: Refusals) -> list[Part]:
    ids = list(dict.fromkeys(battery for part in parts for battery in part.batteries))
    if options.battery is None and len(ids) > 1:
        source = next(part.name for part in parts if part.batteries not in ([], ids[:1]))
        cause = f"the log is of several batteries; choose with --battery among {listed(ids)}"
        raise InputError(source, cause)
    for part in parts:
        if not len(part):
            cause = f"has no --battery {options.battery!r}, only {listed(part.batteries)}"
            refusals.errors.append(InputError(part.name, cause))
    return [part for part in parts if len(part)]


def _of_one_clock(parts: list[Part], options: LogOptions, refusals: Refusals) -> list[Part]:
    if options.start is not None or all(part.elapsed for part in parts):
        return parts
    cause = "has only elapsed time, while other files have dates; --start places it among them"
    refusals.errors += [InputError(part.name, cause) for part in parts if part.elapsed]
    return [part for part in parts if not part.elapsed]


def _as_readings(
    parts: list[Part], bank: Bank, options: LogOptions, refusals: Refusals
) -> list[Part]:
    """Give each part one row for each time, in volts and degrees Celsius."""
    cause = "has no rows with a possible date; was its clock set?"
    refusals.errors += [InputError(part.name, cause) for part in parts if not len(part)]
    parts = pair([part for part in parts if len(part)])
    bank_is_right = any(confirms(part, bank) for part in parts)
    usable = []
    for part in parts:
        with refusals.gathered():
            if VOLTAGE not in part.columns:
                _keep_for_nets(part, options)
            join(part)
            for quantity, values in part.values.items():
                if quantity.units is TEMPERATURE.units:
                    thaw(values, part.remarks)
            if not part.summed:
                check_voltage(part, bank, bank_is_right)
            infer_units(part, bank, Unit.FRACTION, Unit.CELSIUS, Unit.VOLT, Unit.DENSITY)
            combine(part, bank)
            usable.append(part)
    return usable


def _keep_for_nets(part: Part, options: LogOptions) -> None:
    """Only they have use for a table without a voltage."""
    part.flows = [f for f in part.flows if all(t.quantity.units is CURRENT.units for t in f.terms)]
    part.values = {q: v for q, v in part.values.items() if q.units is not POWER.units}
    if part.lack and not (options.protection and part.values.keys() - {MONITOR_SOC}):
        raise part.lack


def _with_currents(
    parts: list[Part], bank: Bank, options: LogOptions, refusals: Refusals
) -> list[Part]:
    """Files of one kind are judged together. One without a current counts only if all lack it."""
    kinds: dict[tuple[str, ...], list[Part]] = {}
    for part in parts:
        kinds.setdefault((part.format, *map(spelled, part.flows)), []).append(part)
    settled, usable = [], []
    for alike in kinds.values():
        with refusals.gathered():
            settle_current(alike, bank, options)
            settled += alike
    may_lack = len(settled) == len(parts) and not any(part.flow for part in parts)
    for part in settled:
        if part.lack and not part.flow and (part.guessed or not (may_lack or options.protection)):
            refusals.errors.append(part.lack)
            continue
        if part.guessed:
            text = f"{quoted(part.columns[VOLTAGE].label)} is taken for the voltage, by its size; "
            part.remarks.warn(Kind.COLUMNS, f"{text}--voltage-column names another")
        for quantity in (VOLTAGE, CURRENT):
            if quantity not in part.values and options.column(quantity) != NO_COLUMN:
                text = f"No {quantity.title} is read; --{quantity.option}-column names one"
                part.remarks.warn(Kind.COLUMNS, text, file=part.name)
        infer_units(part, bank, Unit.AMPERE)
        account_for_holes(part)
        usable += [part] * bool(len(part))
    return usable


def _merge(
    parts: list[Part],
    bank: Bank,
    zone: tzinfo,
    elapsed: bool,
    options: LogOptions,
    remarks: Remarks,
) -> Log:
    """Put the parts' readings in one order. Where files overlap, the later file wins."""
    parts = sorted(parts, key=lambda part: part.time_s[0])
    vet(parts, bank, options, remarks)
    starts = np.cumsum([0, *map(len, parts)])
    time_s = np.concatenate([part.time_s for part in parts])
    for part in parts:
        part.time_s = np.empty(0)
    extras = [quantity for quantity in EXTRAS if any(quantity in part.values for part in parts)]
    summed_up = (ABSORBED, PEAK) if sum(map(fold_stages, parts)) else ()
    blocks = whole_string(parts, remarks)
    values = {
        quantity.key: np.concatenate([_take(part, quantity) for part in parts])
        for quantity in (VOLTAGE, CURRENT, *OPTIONAL, *extras, *summed_up)
    }
    values |= {f"block {n}": np.concatenate(pieces) for n, pieces in enumerate(blocks)}
    origin = np.arange(len(time_s), dtype=np.int32)

    def warn(kind: Kind, text: str, rows: Mask) -> None:
        if rows.any():
            row = origin[rows.argmax()]
            at = int(np.searchsorted(starts, row, side="right")) - 1
            line = int(parts[at].lines[row - starts[at]])
            remarks.warn(kind, text, int(rows.sum()), parts[at].name, line)

    if (time_s[1:] <= time_s[:-1]).any():
        order = np.argsort(time_s, kind="stable")
        time_s, origin = time_s[order], origin[order]
        values = {key: values.pop(key)[order] for key in list(values)}
        repeats = merge_repeats(time_s, values)
        for kind, text, rows in repeats.kinds():
            warn(kind, text, rows)
        time_s, origin = time_s[~repeats.replaced], origin[~repeats.replaced]
        values = {key: values.pop(key)[~repeats.replaced] for key in list(values)}
    thaw(values[TEMPERATURE.key], remarks)  # a run may have begun in an earlier file
    spans = take_spans(time_s, values, options, remarks)
    blocks_v = [values.pop(f"block {n}") for n in range(len(blocks))]
    after_gap = find_gaps(time_s, values[CURRENT.key])
    warn(Kind.GAP, _gap_text(time_s, values[CURRENT.key], after_gap), after_gap)
    notes, warnings = summarise(remarks.notes), summarise(remarks.warnings)
    return Log(
        time_s=time_s,
        extras={quantity.key: values.pop(quantity.key) for quantity in extras},
        **values,
        after_gap=after_gap,
        timezone=zone,
        elapsed=elapsed,
        notes=notes,
        warnings=warnings,
        blocks_v=np.column_stack(blocks_v) if blocks_v else None,
        spans=spans,
    )


def _take(part: Part, quantity: LogQuantity) -> Floats:
    """Move a quantity out of its part, so that the log is never held twice."""
    return part.values.pop(quantity) if quantity in part.values else np.full(len(part), np.nan)


def _gap_text(time_s: Floats, current_a: Floats, after_gap: Mask) -> str:
    if not after_gap.any():
        return ""
    known = ~np.isnan(current_a)
    gaps_s = np.diff(time_s[known])[after_gap[known][1:]]
    size = duration(gaps_s.sum())
    if len(gaps_s) > 1:
        size += f" in all, the longest {duration(gaps_s.max())}"
    return f"No charge is counted across a gap in the log: {size}"
