"""Users' weather files: EPW, TMY3, NSRDB, PVsyst, and PVGIS's typical year as CSV, JSON or EPW.

pvlib reads these formats too, but only as they were published, and without saying where a bad
value lies. A test holds the two readers equal.
"""

import json
import re
from collections.abc import Callable
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import InputError, Problem
from sunwarden.simulator.tables import Row, cell, numbers, split_rows
from sunwarden.simulator.year import Series

HOURS = 8760
LEAP_DAY = slice(59 * 24, 60 * 24)
HEADER_ROWS = 40


class Column(NamedTuple):
    """A quantity's valid range, and where each format keeps it."""

    low: float
    high: float
    epw: int
    tmy3: str
    pvgis: str
    others: str


COLUMNS = {
    "ghi": Column(-20, 1600, 13, "GHI (W/m^2)", "G(h)", "ghi globhor"),
    "dni": Column(-20, 1600, 14, "DNI (W/m^2)", "Gb(n)", "dni beamnor"),
    "dhi": Column(-20, 1600, 15, "DHI (W/m^2)", "Gd(h)", "dhi diffhor"),
    "temp_air": Column(
        -90, 65, 6, "Dry-bulb (C)", "T2m", "temperature tamb airtemperature tempair"
    ),
    "wind_speed": Column(-1, 90, 21, "Wspd (m/s)", "WS10m", "windspeed windvel"),
}
TMY3_DATE, PVGIS_TIME = "Date (MM/DD/YYYY)", "time(UTC)"


class WeatherFile(NamedTuple):
    """`first_hour` is the instant that the first row stands for, in hours after local New Year."""

    place: str
    latitude: float
    longitude: float
    utc_offset_h: float
    first_hour: float
    columns: dict[str, Series]


def parse_weather(text: str, path: Path) -> WeatherFile:
    """Tell a file's format from its content, and read it."""
    rows = _pvgis_json_rows(text, path) if text.lstrip()[:1] == "{" else split_rows(text)
    for place, row in enumerate(rows[:HEADER_ROWS]):
        if {"month", "day", "hour"} <= set(map(_plain, row.cells)):
            return _by_fields(rows[:place], row, rows[place + 1 :], path)
    rows = [row for row in rows if not row.cells[0].startswith("#")]
    for place, row in enumerate(rows[:HEADER_ROWS]):
        if _plain(row.cells[0]) == "location":
            return _epw(rows[place:], path)
        if _plain(row.cells[0]) == _plain(TMY3_DATE) and place:
            return _tmy3(rows[place - 1 :], path)
        if _plain(PVGIS_TIME) in map(_plain, row.cells):
            return _pvgis(rows[:place], rows[place:], path)
    raise InputError(
        path, "is not an EPW, TMY3 or PVGIS typical-year file, nor one of NSRDB or PVsyst"
    )


def _epw(rows: list[Row], path: Path) -> WeatherFile:
    location = rows[0]
    body = [row for row in rows if row.cells[0].isdecimal()]
    _check_year(body, lambda row: row.cells[1:3], path)
    latitude, longitude, zone_h = _site(location, (6, 7, 8), path)
    columns = _columns(body, {name: column.epw for name, column in COLUMNS.items()}, path)
    first_hour = 0.5
    offset_h = _labelled(rows[:HEADER_ROWS], "Irradiance Time Offset", 1, path)
    if offset_h is not None or cell(location, 4) == "ECMWF/ERA":
        # PVGIS names a time zone but writes its rows in UTC, and counts from the hour's end.
        first_hour = zone_h + (0.0 if offset_h is None else 1 + offset_h)
    return WeatherFile(
        _place(cell(location, 1), path), latitude, longitude, zone_h, first_hour, columns
    )


def _tmy3(rows: list[Row], path: Path) -> WeatherFile:
    station, header, *body = rows
    _check_year(body, lambda row: re.findall(r"\b\d\d?\b", row.cells[0])[:2], path)
    latitude, longitude, zone_h = _site(station, (4, 5, 3), path)
    places = {name: _find(header, column.tmy3, path) for name, column in COLUMNS.items()}
    columns = _columns(body, places, path)
    return WeatherFile(_place(cell(station, 1), path), latitude, longitude, zone_h, 0.5, columns)


def _pvgis(preamble: list[Row], rows: list[Row], path: Path) -> WeatherFile:
    time = _find(rows[0], PVGIS_TIME, path)
    body = [row for row in rows if re.match(r"\d{8}:", cell(row, time))]
    _check_year(body, lambda row: [row.cells[time][4:6], row.cells[time][6:8]], path)
    latitude = _labelled(preamble, "Latitude", 90, path)
    longitude = _labelled(preamble, "Longitude", 180, path)
    if latitude is None or longitude is None:
        raise InputError(path, [Problem("location", "needs a latitude and a longitude")])
    places = {name: _find(rows[0], column.pvgis, path) for name, column in COLUMNS.items()}
    zone_h = round(longitude / 15)
    first_hour = zone_h + (_labelled(preamble, "Irradiance Time Offset", 1, path) or 0.0)
    columns = _columns(body, places, path)
    return WeatherFile(path.stem, latitude, longitude, zone_h, first_hour, columns)


def _by_fields(preamble: list[Row], header: Row, rows: list[Row], path: Path) -> WeatherFile:
    """NSRDB's and PVsyst's layout. Rows under an hour apart are averaged."""
    site = _settings(preamble)
    if lacking := [
        name for name in ("latitude", "longitude", "time zone") if _plain(name) not in site
    ]:
        raise InputError(path, [Problem("location", f"needs a {lacking[0]} above the table")])
    cells = [site[key] for key in ("latitude", "longitude", "timezone")]
    latitude, longitude, stamps_h = _site(Row("location", cells), (0, 1, 2), path)
    local = Row("location", [site.get("localtimezone", site["timezone"])])
    zone_h = float(numbers([local], 0, "local time zone", -14, 14, path)[0])
    titles = [_plain(re.sub(r"[(\[].*", "", title)) for title in header.cells]
    month, day, hour = map(titles.index, ("month", "day", "hour"))
    body = [row for row in rows if cell(row, month).isdecimal()]
    each = max(round(len(body) / HOURS), 1)
    hourly = body[::each] if len(body) % each == 0 else body
    _check_year(hourly, lambda row: [cell(row, month), cell(row, day)], path)
    if len(hourly) > HOURS:
        del body[LEAP_DAY.start * each : LEAP_DAY.stop * each]
    columns = {}
    for name, column in COLUMNS.items():
        names = column.others.split()
        place = next((titles.index(n) for n in names if n in titles), None)
        place = _find(header, names[0], path) if place is None else place
        values = numbers(body, place, name, column.low, column.high, path)
        values = values.reshape(HOURS, each).mean(axis=1)
        columns[name] = values if name == "temp_air" else np.maximum(values, 0)
    first_h = numbers(body[:each], hour, "hour", 0, 24, path)
    if "minute" in titles:
        first_h = first_h + numbers(body[:each], titles.index("minute"), "minute", 0, 60, path) / 60
    # NSRDB stamps the instant. PVsyst stamps a step's start, or counts the hours from 1.
    first_hour = float(first_h.mean()) if "localtimezone" in site or "locationid" in site else 0.5
    place_name = _place(site.get("city", site.get("site", "")), path)
    return WeatherFile(
        place_name, latitude, longitude, zone_h, first_hour + zone_h - stamps_h, columns
    )


def _settings(rows: list[Row]) -> dict[str, str]:
    """Values by their names, which stand before them or in the row above."""
    found = {_plain(row.cells[0]): cell(row, 1) for row in rows}
    for names, values in pairwise(rows):
        if len(names.cells) > 2:
            found |= dict(zip(map(_plain, names.cells), values.cells, strict=False))
    return found


def _pvgis_json_rows(text: str, path: Path) -> list[Row]:
    """Lay PVGIS's JSON out as its CSV is."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(path, f"is not valid JSON: {error}") from None
    names = [PVGIS_TIME, *(column.pvgis for column in COLUMNS.values())]
    try:
        location, hours = document["inputs"]["location"], document["outputs"]["tmy_hourly"]
        rows = [
            Row("inputs.location", [f"{key.replace('_', ' ')}: {location[key]}"])
            for key in ("latitude", "longitude", "irradiance_time_offset")
            if location.get(key) is not None
        ]
        rows.append(Row("outputs.tmy_hourly", names))
        for number, hour in enumerate(hours, 1):
            rows.append(Row(f"outputs.tmy_hourly[{number}]", [str(hour.get(n, "")) for n in names]))
    except (KeyError, TypeError, AttributeError):
        cause = "is not a PVGIS typical year: that has inputs.location and outputs.tmy_hourly"
        raise InputError(path, cause) from None
    return rows


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _place(name: str, path: Path) -> str:
    printable = "".join(filter(str.isprintable, name))[:60]
    return path.stem if printable in ("", "-", "unknown") else printable.title()


def _find(header: Row, name: str, path: Path) -> int:
    try:
        return [_plain(text) for text in header.cells].index(_plain(name))
    except ValueError:
        raise InputError(path, [Problem(header.place, f"has no column {name!r}")]) from None


def _labelled(rows: list[Row], label: str, bound: float, path: Path) -> float | None:
    """The number in a line such as `Latitude (decimal degrees): 45.0`, if there is one."""
    for row in rows:
        if found := re.search(rf"{label}[^:]{{0,40}}:(.*)", "".join(row.cells), re.IGNORECASE):
            value = Row(row.place, [found[1].strip().replace(",", ".")])
            return float(numbers([value], 0, label.lower(), -bound, bound, path)[0])
    return None


def _site(row: Row, places: tuple[int, int, int], path: Path) -> list[float]:
    bounds = {"latitude": 90, "longitude": 180, "time zone": 14}
    return [
        float(numbers([row], place, name, -bound, bound, path)[0])
        for place, (name, bound) in zip(places, bounds.items(), strict=True)
    ]


def _check_year(body: list[Row], month_and_day: Callable[[Row], list[str]], path: Path) -> None:
    """Check each noon's date. A spreadsheet may have swapped the month and the day."""
    if len(body) not in (HOURS, HOURS + 24):
        raise InputError(path, f"has {len(body):,} rows of weather; an hourly year has {HOURS:,}")
    new_year = date(2001 if len(body) == HOURS else 2004, 1, 1)
    for days, row in enumerate(body[12::24]):
        due = new_year + timedelta(days)
        if {part.lstrip("0") for part in month_and_day(row)} != {str(due.month), str(due.day)}:
            cause = f"must be on {due.day} {due:%B}: the rows run in order from 1 January"
            raise InputError(path, [Problem(f"{row.place}, date", cause)])


def _columns(body: list[Row], places: dict[str, int], path: Path) -> dict[str, Series]:
    if len(body) > HOURS:
        del body[LEAP_DAY]
    columns = {}
    for name, place in places.items():
        values = numbers(body, place, name, COLUMNS[name].low, COLUMNS[name].high, path)
        columns[name] = values if name == "temp_air" else np.maximum(values, 0)
    return columns
