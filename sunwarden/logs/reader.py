"""Read one bank's logs, from any number of files, into one `Log`."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
import pyarrow as pa

from sunwarden.base.errors import InputError
from sunwarden.logs.gaps import find_gaps
from sunwarden.logs.gathering import Given, Refusals, gather_parts
from sunwarden.logs.joining import derive_current, join, merge_repeats
from sunwarden.logs.log import Floats, Log, Mask
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import CURRENT, EXTRAS, OPTIONAL, VOLTAGE, LogQuantity
from sunwarden.logs.remarks import Kind, Remarks, duration, listed, summarise
from sunwarden.logs.scale import check_power, check_scale, confirms
from sunwarden.logs.sign import orient_currents
from sunwarden.logs.timeline import place_in_time
from sunwarden.logs.vetting import vet
from sunwarden.ontology.bank import Bank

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
    usable = _as_readings(parts, bank, refusals)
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


def _as_readings(parts: list[Part], bank: Bank, refusals: Refusals) -> list[Part]:
    """Give each part one row for each time, in volts, amperes and degrees Celsius."""
    bank_is_right = any(confirms(part, bank) for part in parts)
    usable = []
    for part in parts:
        with refusals.gathered():
            if not len(part):
                raise InputError(part.name, "has no rows with a possible date; was its clock set?")
            join(part)
            check_scale(part, bank, bank_is_right)
            derive_current(part)
            check_power(part, bank)
            usable.append(part)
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
    values = {
        quantity.key: np.concatenate([_take(part, quantity) for part in parts])
        for quantity in (VOLTAGE, CURRENT, *OPTIONAL, *extras)
    }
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
    after_gap = find_gaps(time_s, values[CURRENT.key])
    warn(Kind.GAP, _gap_text(time_s, values[CURRENT.key], after_gap), after_gap)
    _doubt_one_way(time_s, values[CURRENT.key], bank, remarks)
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


def _doubt_one_way(time_s: Floats, current_a: Floats, bank: Bank, remarks: Remarks) -> None:
    """A bank cannot take or give several times its capacity without the reverse."""
    if (current_a > 0).any() and (current_a < 0).any():
        return
    step_s = np.minimum(np.diff(time_s), 3600)
    # Float current flows for ever, so only what is above it counts.
    above_a = np.maximum(np.abs(current_a[:-1]) - 0.01 * bank.capacity_ah, 0)
    if np.nansum(above_a * step_s) / 3600 > 2 * bank.capacity_ah:
        text = "The current flows one way only, for over twice the capacity, so it may lack its "
        remarks.warn(Kind.SIGN, f"{text}sign or be a charger's or a load's; check --current-column")
