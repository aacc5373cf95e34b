"""A load file: a table of `time` and `power_w`, which repeats to fill the year.

The log reader opens the table and reads its numbers and dates. But a log may have holes, while
here a row that cannot be read is an error.
"""

import math
import re
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs.formats import tables_in
from sunwarden.logs.header import Column, Header, squeeze
from sunwarden.logs.numbers import decimal_mark, parse_numbers, read_number
from sunwarden.logs.options import DATE_ORDERS, LogOptions
from sunwarden.logs.quantities import POWER, Unit
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.sources import sources_in
from sunwarden.logs.stamps import has_date, parse_stamps
from sunwarden.logs.table import Table, as_text
from sunwarden.logs.time_columns import TimeColumns, choose_time
from sunwarden.logs.timeline import likeliest_orders, spreadsheet_s
from sunwarden.simulator.tables import checked_numbers
from sunwarden.simulator.year import DAY_S, DAYS, SLOT_S, SLOTS, Series, slot_at

MAX_BYTES = 32 * 2**20
MAX_ROWS = 2_000_000
MAX_POWER_W = 1e7
MAX_GAP_DAYS = 31
_SERIAL_DAYS = (25_569, 73_051)  # 1970 to 2100, as a spreadsheet counts
_NO_READING = re.compile(r"#|(sub|grand )?total|sum|average|mean", re.IGNORECASE)


class _Rows(NamedTuple):
    lines: list[int]
    times: list[str]
    powers: list[str]


def read_load_w(path: Path, utc_offset_s: float) -> Series:
    """The mean power in each slot of the year. Each row's power holds until the next row.

    The file's whole days, up to 365, lie on their own dates and repeat from there on.
    """
    rows, unit = _read(path)
    power_w = checked_numbers(
        rows.powers,
        lambda at: f"line {rows.lines[at]}, power_w",
        (0, MAX_POWER_W),
        path,
        unit,
        POWER.units,
    )
    local_s = _times(rows, utc_offset_s, path)
    order = np.argsort(local_s, kind="stable")
    local_s, power_w = local_s[order], power_w[order]
    gaps = np.diff(local_s) > MAX_GAP_DAYS * DAY_S
    if gaps.any():  # a mistyped year would otherwise hold one row's power for the whole run
        before, after = (f"line {rows.lines[place]}" for place in order[gaps.argmax() :][:2])
        cause = f"is more than {MAX_GAP_DAYS} days after the time before it, on {before}"
        raise InputError(path, [Problem(f"{after}, time", cause)])

    kept = local_s < local_s[0] + DAYS * DAY_S
    local_s, power_w = local_s[kept], power_w[kept]
    period_s = max(math.ceil((local_s[-1] - local_s[0]) / DAY_S), 1) * DAY_S
    knots_s = np.append(local_s - local_s[0], period_s)
    energy_ws = np.append(0, np.cumsum(power_w * np.diff(knots_s)))
    first_slot, share = slot_at(local_s[0])
    repeats, within_s = np.divmod((np.arange(SLOTS + 1) - share) * SLOT_S, period_s)
    total_ws = repeats * energy_ws[-1] + np.interp(within_s, knots_s, energy_ws)
    mean_w: Series = np.maximum(np.diff(total_ws), 0) / SLOT_S
    return np.roll(mean_w, first_slot)


def _read(path: Path) -> tuple[_Rows, Unit]:
    """The first table that has a time and a power, and the unit of that."""
    remarks = Remarks()
    with ExitStack() as stack:
        source = sources_in(path, stack)[0]
        if source.packed_bytes > MAX_BYTES:
            raise InputError(path, f"is larger than the limit of {MAX_BYTES / 2**20:g} MiB")
        for table, header in tables_in(source, LogOptions(power_column="power_w"), remarks):
            power, unit = _power_column(header, path) or (None, None)
            time = choose_time([c for c in header.columns if c != power], header.named("time"))
            if time and power and unit:
                return _rows(table, header, time, power, path), unit
    raise InputError(path, [Problem("header", "needs the columns 'time' and 'power_w'")])


def _power_column(header: Header, path: Path) -> tuple[Column, Unit] | None:
    """`power_w`, or else the only column that is in watts by its name, its unit or its cells."""
    found = []
    for column in header.columns:
        in_cells = (number.unit for number in map(read_number, column.samples[:1]) if number)
        if squeeze(column.title) == "powerw":
            return column, Unit("W")
        if unit := POWER.unit(column.name.unit or next(in_cells, "")):
            found.append((column, unit))
    if len(found) > 1:
        cause = "has several columns of power; name the one to use 'power_w'"
        raise InputError(path, [Problem("header", cause)])
    return found[0] if found else None


def _rows(table: Table, header: Header, time: TimeColumns, power: Column, path: Path) -> _Rows:
    """All but blank rows, comments, totals, the header again, and text below the table."""
    remarks, rows = Remarks(), []
    indices = sorted({column.index for column in (*time.columns, power)})
    headings = {row.cell(power.index) for row in header.rows} - {""}
    for chunk in table.chunks(indices, header.last_row, remarks):
        cells = (as_text(c).to_pylist() for c in (time.cells(chunk), chunk.columns[power.index]))
        labels = as_text(chunk.columns[indices[0]]).to_pylist()
        for label, line, when, watts in zip(labels, chunk.lines.tolist(), *cells, strict=True):
            if (when or watts) and watts not in headings and not _NO_READING.match(label):
                rows.append((line, when, watts))
        if len(rows) > MAX_ROWS:
            raise InputError(path, f"has more rows than the limit of {MAX_ROWS:,}")
    for remark in remarks.warnings:
        if remark.kind is Kind.MALFORMED_ROW:
            cause = "has more or fewer cells than the table has columns"
            raise InputError(path, [Problem(f"line {remark.line}", cause)])
    while rows and not (rows[-1][1][:1].isdigit() or has_date(rows[-1][1])):
        rows.pop()
    if not rows:
        raise InputError(path, "has no rows with a time below its header")
    return _Rows(*map(list, zip(*rows, strict=True)))


def _times(rows: _Rows, utc_offset_s: float, path: Path) -> Series:
    """Seconds since 1970 in local standard time; since midnight, in a file without dates."""

    def refusal(at: int, cause: str) -> InputError:
        cause += f" (got {rows.times[at]!r:.40})"
        return InputError(path, [Problem(f"line {rows.lines[at]}, time", cause)])

    cells = pa.array(rows.times, pa.string())
    cause = "must be a time such as 2025-01-31 18:30, or 18:30 in every row"
    if np.isfinite(parse_stamps(cells[:1], dated=False).wall_s).all():
        walls_s = parse_stamps(cells, dated=False).wall_s
        walls_s[walls_s >= DAY_S + 3600] = np.nan
        cause = "must be a time of day such as 18:30, as in the first row"
    elif (serial_s := _serial_s(rows.times)) is not None:
        walls_s = serial_s[None]
    else:
        walls_s, offset_s = parse_stamps(cells)
        if offset_s is not None:
            walls_s = walls_s + np.nan_to_num(utc_offset_s - offset_s)
    unread = np.isnan(walls_s)
    if unread.any(axis=1).all():
        raise refusal(unread.argmax(axis=1).max(), cause)
    if len(walls_s) == 1:
        return np.array(walls_s[0])
    orders = [order for order, holes in zip(DATE_ORDERS, unread, strict=True) if not holes.any()]
    orders, _ = likeliest_orders([walls_s], orders, rows.times[0])
    first, *others = (walls_s[DATE_ORDERS.index(order)] for order in orders)
    if others:
        cause = "the day or the month may come first; write dates as 2025-01-31"
        raise refusal(int(np.argmax(first != others[0])), cause)
    return np.array(first)


def _serial_s(texts: list[str]) -> Series | None:
    """A spreadsheet's day numbers, or its shares of one day. None if these are not such."""
    days = parse_numbers(pa.array(texts), decimal_mark(texts[:100]), Unit(""), {}).values
    if 0 <= days[0] < 1 and ((days > 0) & (days < 1)).any():
        return np.where((days >= 0) & (days <= 1), np.round(days * DAY_S), np.nan)
    is_date = (days >= _SERIAL_DAYS[0]) & (days < _SERIAL_DAYS[1])
    if not is_date[0]:
        return None
    return np.where(is_date, spreadsheet_s(np.where(is_date, days, days[0])), np.nan)
