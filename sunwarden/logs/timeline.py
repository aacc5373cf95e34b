"""Turn the times as written into Unix time: counts, date orders, zones and elapsed times."""

import re
from collections.abc import Sequence
from datetime import UTC, tzinfo

import numpy as np

from sunwarden.base.errors import InputError, Problem
from sunwarden.logs.clock_changes import remove_clock_changes
from sunwarden.logs.log import Floats
from sunwarden.logs.names import ELAPSED_WORDS
from sunwarden.logs.options import DATE_ORDERS, SPREADSHEET_DAYS, LogOptions, find_zone
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import TIME_UNITS
from sunwarden.logs.remarks import Kind, Remarks, quoted
from sunwarden.logs.stamps import DAY_S, Stamps, read_date
from sunwarden.logs.time_columns import TimeColumns, TimeKind
from sunwarden.logs.unset_clock import drop_strays

_YEAR_S = 365.25 * DAY_S
_EARLIEST_S, _LATEST_S = 20 * _YEAR_S, 130 * _YEAR_S
"""A count is a date only from about 1990 to 2100."""
_EARLIEST_SHORT_S = 35 * _YEAR_S
"""Before 2005, six digits are likelier to count files."""
_LAST_S = 400 * _YEAR_S
_SPREADSHEET_EPOCH_DAYS = 25569
_DATE_IN_TEXT = re.compile(
    r"(?<![0-9])(20\d{6}(?=\d{6}|\D|$)"
    r"|(?:\d{4}|\d\d?)[-_./ ](?:\d\d?|[A-Za-z]{3,9})[-_./ ]\d{1,4}(?!\d)"
    r"|[A-Za-z]{3,9}[-_ ]\d\d?,?[-_ ]\d{4})"
)
_SHORT_DATE = re.compile(r"(?<![0-9])(\d\d)(\d\d)(\d\d)(?![0-9])")
_ZONE_IN_TEXT = re.compile(r"(?:UTC|GMT) ?[+-][0-9:]+|[A-Za-z]+(?:/[A-Za-z_]+)+")
_JULIAN_EPOCH_DAYS = 2440587.5
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def interpret_counts(
    part: Part, time: TimeColumns, titles: Sequence[str], options: LogOptions
) -> None:
    """Make seconds of a time column that holds no dates, and tell elapsed ones from Unix time.

    `titles` are the lines above the table.
    """
    column = time.columns[0]
    words, counts = column.name.words, part.stamps.wall_s[0]
    if time.kind is TimeKind.DATED:
        named = _ZONE_IN_TEXT.findall(f"{column.label} {column.unit_text} {part.first_stamp}")
        is_utc = "utc" in words or column.unit_text.upper() == "UTC"
        part.zone = next(filter(None, map(find_zone, named)), UTC if is_utc else part.zone)
        return
    if time.kind is TimeKind.CLOCK:
        midnights = np.cumsum(np.diff(counts, prepend=counts[0]) < -DAY_S / 2)
        part.stamps = Stamps((counts + DAY_S * midnights * (counts.max() <= DAY_S))[None])
        is_time_of_day = counts.max() <= DAY_S and words.isdisjoint(ELAPSED_WORDS)
        if is_time_of_day and options.start is None:
            _date_by_name(part, titles)
        return
    spellings = (options.time_unit, column.name.unit, *sorted(words))
    unit = next((TIME_UNITS[s] for s in spellings if s in TIME_UNITS), None)
    middle = float(np.median(counts))
    low, high = np.percentile(counts, [10, 90])
    if (
        words & ELAPSED_WORDS
        and high - low < 0.5 * middle
        and (np.diff(counts) <= 0).sum() > 0.3 * len(counts)
    ):
        counts = np.cumsum(counts)
        part.remarks.note(
            Kind.TIME, f"{quoted(column.label)} is each row's length, and is added up"
        )
    scales = (unit.scale,) if unit else (1, 1e-3, 1e-6, 1e-9)
    unix = next((s for s in scales if _EARLIEST_S < middle * s < _LATEST_S), None)
    may_be_days = unit is None and words.isdisjoint(ELAPSED_WORDS) and _are_days(counts, words)
    if options.time_unit == SPREADSHEET_DAYS or may_be_days:
        part.stamps = Stamps(spreadsheet_s(counts)[None])
        part.elapsed = False
        part.remarks.note(Kind.TIME, "Times are a spreadsheet's day numbers")
    elif (
        unit is None
        and _EARLIEST_S < (middle - _JULIAN_EPOCH_DAYS) * DAY_S < _LATEST_S
        and typical_step(counts) < 0.5
    ):
        part.stamps = Stamps(np.round((counts - _JULIAN_EPOCH_DAYS) * DAY_S, 2)[None], 0 * counts)
        part.elapsed = False
        part.remarks.note(Kind.TIME, "Times are Julian days, as SQLite counts them")
    elif unix and words.isdisjoint(ELAPSED_WORDS | {"millis"}):
        part.stamps = Stamps(
            (counts / round(1 / unix) if unix < 1 else counts * unix)[None], 0 * counts
        )
        part.elapsed = False
        part.remarks.note(Kind.TIME, "Times are Unix times")
    else:
        part.stamps = Stamps((counts * (unit.scale if unit else 1))[None])
        if unit is None:
            text = f"{quoted(column.label)} is taken to count seconds; --time-unit says otherwise"
            part.remarks.note(Kind.TIME, text)


def _date_by_name(part: Part, titles: Sequence[str]) -> None:
    """Times of day are of the date in the table's name, its title, or its nearest folders."""
    *folders, file = re.split(r"[/\\]", part.name)
    for text in (file, *titles, "/".join([*folders[-3:], file])):
        for date in _DATE_IN_TEXT.findall(text):
            midnights = np.array(read_date(date))
            midnights[(midnights < _EARLIEST_S) | (midnights > _LATEST_S)] = np.nan
            if np.isfinite(midnights).any():
                orders = 1 if (midnights == midnights[0]).all() else len(midnights)
                part.stamps = Stamps(midnights[:orders, None] + part.stamps.wall_s)
                part.elapsed, part.first_stamp = False, date
                text = "Times of day are dated by the file's name or title; --start says otherwise"
                part.remarks.note(Kind.TIME, text)
                return
    if short := _SHORT_DATE.search(file):
        part.short_date = "-".join(short.groups())


def _date_by_six_digits(parts: Sequence[Part], options: LogOptions, remarks: Remarks) -> None:
    """Six digits may be a count or a time, so several files or an option must bear them out."""
    midnights = np.array([read_date(part.short_date) for part in parts]).reshape(-1, 3)
    is_likely = (midnights > _EARLIEST_SHORT_S) & (midnights < _LATEST_S)
    orders = [order for at, order in enumerate(DATE_ORDERS) if is_likely[:, at].all()]
    if not (parts and orders):
        return
    walls_s = [m[:, None] + part.stamps.wall_s for m, part in zip(midnights, parts, strict=True)]
    if options.date_order:
        orders = [order for order in orders if order == options.date_order]
    else:
        is_borne_out = len({part.short_date for part in parts}) > 1
        orders = likeliest_orders(walls_s, orders, "")[0] if is_borne_out else []
    if len(orders) != 1:
        remarks.note(Kind.TIME, "If six digits in a file's name are its date, give --date-order")
        return
    for part, wall_s in zip(parts, walls_s, strict=True):
        part.stamps, part.elapsed = Stamps(wall_s[[DATE_ORDERS.index(orders[0])]]), False
    text = f"Times of day are dated by six digits in the file's name, {_ORDER_WORDS[orders[0]]}"
    remarks.note(Kind.TIME, text)


def spreadsheet_s(days: Floats) -> Floats:
    """A spreadsheet's day numbers as seconds since 1970."""
    seconds = (days - _SPREADSHEET_EPOCH_DAYS) * DAY_S
    return np.round(seconds, 0 if typical_step(seconds) >= 2 else 3)


def typical_step(times: Floats) -> float:
    """The median distance between distinct times; 0 if there is only one."""
    steps = np.diff(np.unique(times[:20_000]))
    return float(np.median(steps)) if len(steps) else 0.0


def _are_days(counts: Floats, words: frozenset[str]) -> bool:
    """Spreadsheet dates lie in this era, and rows are at most an hour apart unless named dates."""
    low_s, high_s = (np.percentile(counts, [10, 90]) - _SPREADSHEET_EPOCH_DAYS) * DAY_S
    is_dated = not words.isdisjoint({"date", "datetime", "datum"})
    return bool(low_s > _EARLIEST_S and high_s < _LATEST_S) and (
        is_dated or typical_step(counts) * DAY_S < 3700
    )


def place_in_time(parts: Sequence[Part], options: LogOptions, remarks: Remarks) -> tzinfo:
    """Give every part its `time_s`, and return the zone to show times in."""
    _date_by_six_digits([part for part in parts if part.short_date], options, remarks)
    _settle_date_order([part for part in parts if len(part.stamps.wall_s) > 1], options, remarks)
    for part in parts:
        _drop_impossible(part)
    drop_strays([part for part in parts if len(part) and not part.elapsed], "the other files")
    parts = [part for part in parts if len(part)]
    _lay_end_to_end([part for part in parts if part.elapsed], options, remarks)
    by_zone: dict[tzinfo | None, list[Part]] = {}
    for part in parts:
        wall_s, offset_s = part.stamps
        if part.elapsed:
            continue
        if offset_s is not None and not np.isnan(offset_s).any():
            part.time_s = wall_s[0] - offset_s
            remarks.note(Kind.TIME, "Times carry their own offset from UTC")
        else:
            zone = UTC if part.zone is UTC and options.zone is None else options.zone or part.zone
            by_zone.setdefault(zone, []).append(part)
    for zone, local in by_zone.items():
        remove_clock_changes(local, zone, remarks)
        text = f"Times are local to {zone}" if zone not in (None, UTC) else "Times are in UTC"
        unstated = "Times name no zone and are taken as UTC; --timezone gives another"
        remarks.note(Kind.TIME, text if zone else unstated)
    for part in parts:
        wall_s, offset_s = part.stamps
        if offset_s is not None:
            part.time_s = np.where(np.isnan(offset_s), part.time_s, wall_s[0] - offset_s)
        part.stamps = Stamps(np.empty((1, 0)))
        part.time_s = np.maximum(part.time_s, 0)
    return options.zone or next((part.zone for part in parts if part.zone), UTC)


def _drop_impossible(part: Part) -> None:
    """Drop times out of range, and the few of a clock that was reset to 1970."""
    wall_s = part.stamps.wall_s[0]
    possible = (wall_s >= (-_YEAR_S if part.elapsed else 0)) & (wall_s < _LAST_S)
    usual = (wall_s > _EARLIEST_S) & (wall_s < _LATEST_S)
    if not part.elapsed and usual.mean() > 0.5:
        possible = usual
    part.drop(Kind.BAD_TIME, "Dropped a row with an impossible date", ~possible)
    if len(part) and not part.elapsed:
        drop_strays([part], "the rest of its file")


def _settle_date_order(parts: Sequence[Part], options: LogOptions, remarks: Remarks) -> None:
    """Choose one order for all files: the one that makes most dates valid, or the log unbroken."""
    if not parts:
        return
    valid = np.sum([np.isfinite(part.stamps.wall_s).sum(axis=1) for part in parts], axis=0)
    example = parts[0].first_stamp
    # A few damaged dates are no evidence.
    orders = [o for o, n in zip(DATE_ORDERS, valid, strict=True) if n >= 0.999 * valid.max()]
    if order := options.date_order:
        if valid[DATE_ORDERS.index(order)] < valid.max() / 2:
            cause = f"dates such as {quoted(example)} are not {_ORDER_WORDS[order]}; "
            raise InputError(parts[0].name, f"{cause}try --date-order {orders[0]}")
    else:
        orders, reason = likeliest_orders([p.stamps.wall_s for p in parts], orders, example)
        if len(orders) > 1:
            cause = f"{quoted(example)} may be {' or '.join(_ORDER_WORDS[o] for o in orders)}; "
            cause += f"give {' or '.join(f'--date-order {o}' for o in orders)}"
            raise InputError(parts[0].name, [Problem(f"line {parts[0].lines[0]}", cause)])
        order = orders[0]
        remarks.note(Kind.TIME, f"Dates are read {_ORDER_WORDS[order]}, {reason}")
    for part in parts:
        part.stamps = part.stamps._replace(wall_s=part.stamps.wall_s[[DATE_ORDERS.index(order)]])


def likeliest_orders(
    walls_s: Sequence[Floats], orders: list[str], example: str
) -> tuple[list[str], str]:
    """Narrow the `orders` in which dates are valid to one, with the reason, if that can be done."""
    if len(orders) == 1:
        return orders, "as no other order fits them"
    days = {}
    for order in orders:
        each = [np.unique(wall_s[DATE_ORDERS.index(order)] // DAY_S) for wall_s in walls_s]
        found = np.unique(np.concatenate(each))
        days[order] = found[np.isfinite(found)]
    runs = {order: int((np.diff(found) == 1).sum()) for order, found in days.items()}
    rows = sum(wall_s.shape[1] for wall_s in walls_s)
    best = [order for order in orders if runs[order] == max(runs.values())]
    # One row on the first of each month would also look like consecutive days.
    if len(best) == 1 and rows > 2 * len(days[best[0]]):
        return best, "as only then do the days follow each other"
    date = example.split()[0] if example else ""
    if "dmy" in orders and date.count(".") >= 2:
        return ["dmy"], "as is usual with dots; --date-order says otherwise"
    orders = [order for order in orders if order != "ymd" or "/" not in date]
    if all(np.array_equal(days[orders[0]], days[order]) for order in orders):
        return orders[:1], "as no other usual order gives other dates"
    return orders, ""


def _lay_end_to_end(parts: Sequence[Part], options: LogOptions, remarks: Remarks) -> None:
    """Where a counter of elapsed time starts again, in a file or in the next, let it run on."""
    end_s, placed = -np.inf, dict[tuple[bytes, ...], Floats]()
    for part in parts:
        counts = part.stamps.wall_s[0]
        step_s = typical_step(counts) or 1.0
        back = np.diff(counts, prepend=counts[0])
        restarts = (back < -10 * step_s) & (counts - counts.min() < -0.1 * back)
        if restarts.any() and (back < 0).mean() < 0.1:
            counts = counts + np.cumsum(np.where(restarts, step_s - back, 0))
            part.warn(Kind.CLOCK_CHANGE, "The elapsed time starts again; it is run on", restarts)
        content = (counts[-1000:].tobytes(), *(v[-1000:].tobytes() for v in part.values.values()))
        if content in placed and len(placed[content]) == len(counts):
            counts = placed[content]
        elif counts.min() < end_s:
            counts = counts + (end_s + step_s - counts.min())
            text = (
                "A file's elapsed time overlaps an earlier file's, so it is put straight after it"
            )
            remarks.warn(Kind.CLOCK_CHANGE, text, 1, part.name)
        placed[content], end_s = counts, max(end_s, counts.max())
        part.time_s = counts
    if parts:
        start_s = options.start_s
        origin_s = max(start_s or 0.0, -min(part.time_s.min() for part in parts))
        for part in parts:
            part.time_s = part.time_s + origin_s
        text = "from --start" if start_s is not None else "with no date; --start gives it one"
        remarks.note(Kind.TIME, f"Time is elapsed time, {text}")
