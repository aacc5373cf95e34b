"""A sun forecast as its provider writes it: Open-Meteo's JSON, Forecast.Solar's, or a table."""

import csv
import json
import math
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.outlook.hour import HOUR_S
from sunwarden.outlook.sky import AHEAD, SunForecast

LONGEST_GAP_S = 6 * HOUR_S  # between two values, unless both are 0
POINTS_AN_HOUR = 12
HUGE = 1e12
OPEN_METEO_SERIES = {"minutely_15": 900.0, "hourly": HOUR_S}
OPEN_METEO_SUN = ("global_tilted_irradiance", "shortwave_radiation")

Points = dict[float, float]
"""The sun at some instants, in Unix time."""


class _UnfitError(ValueError):
    """Its text is for the user."""


def parse_forecast(text: str, source: str, now_s: float) -> SunForecast:
    """The hours from the present one on. Raises InputError if it is unreadable or stale."""
    try:
        points = _from_json(text) if text.lstrip()[:1] in ("{", "[") else _from_table(text)
    except (_UnfitError, csv.Error) as error:
        raise InputError(source, str(error)) from None
    if len(points) < 2:
        raise InputError(source, "has fewer than two times with a value")
    first_hour = math.floor(now_s / HOUR_S)
    expected = _hourly(points, first_hour)
    if np.isnan(expected[1:]).all():
        first, last = (datetime.fromtimestamp(t, UTC) for t in (min(points), max(points)))
        span = f"it runs from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
        if max(points) < now_s + 2 * HOUR_S:
            raise InputError(source, f"is stale: {span}")
        raise InputError(source, f"has no values six hours apart or less for the next days: {span}")
    return SunForecast(first_hour, expected.tolist())


def _hourly(points: Points, first_hour: int) -> Any:
    times_s, values = np.array(sorted(points.items())).T
    at_s = (first_hour + (np.arange(AHEAD * POINTS_AN_HOUR) + 0.5) / POINTS_AN_HOUR) * HOUR_S
    curve = np.interp(at_s, times_s, values, left=np.nan, right=np.nan)
    unbridged = (np.diff(times_s) > LONGEST_GAP_S) & (values[1:] + values[:-1] > 0)
    curve[unbridged[(np.searchsorted(times_s, at_s) - 1).clip(0, len(unbridged) - 1)]] = np.nan
    return curve.reshape(AHEAD, POINTS_AN_HOUR).mean(axis=1)


def _from_json(text: str) -> Points:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise _UnfitError(f"is not whole JSON: {error}") from None
    try:
        if "result" in document:
            return _from_forecast_solar(document)
        if document.get("error"):
            raise _UnfitError(f"is the provider's refusal: {document.get('reason')!s:.200}")
        return _from_open_meteo(document)
    except _UnfitError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, OSError):
        raise _UnfitError("is not laid out as Open-Meteo's JSON, nor as Forecast.Solar's") from None


def _from_open_meteo(document: Any) -> Points:
    """Each value is the mean of the interval that ends at its time."""
    zone = timezone(timedelta(seconds=document["utc_offset_seconds"]))
    for key, interval_s in OPEN_METEO_SERIES.items():
        series = document.get(key, {})
        if name := next((name for name in OPEN_METEO_SUN if name in series), None):
            pairs = zip(series["time"], series[name], strict=True)
            return {_time(t, zone) - interval_s / 2: _sun(v) for t, v in pairs if v is not None}
    raise _UnfitError(f"has no sun: ask for hourly={' or '.join(OPEN_METEO_SUN)}")


def _from_forecast_solar(document: Any) -> Points:
    message = document.get("message", {})
    if not document["result"]:
        raise _UnfitError(f"is the provider's refusal: {message.get('text')!s:.200}")
    if "watts" not in document["result"]:
        raise _UnfitError("has no `watts`: ask for the whole estimate, and not for one part of it")
    name = message.get("info", {}).get("timezone")
    zone = ZoneInfo(name) if name else None
    return {_time(t, zone): _sun(v) for t, v in document["result"]["watts"].items()}


def _from_table(text: str) -> Points:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if _has_content(line)]
    delimiter = next((mark for mark in ";\t" if lines and mark in lines[-1][1]), ",")
    points = {}
    for place, (number, line) in enumerate(lines):
        time, value, *_ = (
            cell.strip() for cell in [*next(csv.reader([line], delimiter=delimiter)), ""]
        )
        if (place == 0 and not time[:1].isdigit()) or (not value and delimiter in line):
            continue
        try:
            time_s = _time(time, None)
            points[time_s] = _sun(value.replace(",", "."))
        except _UnfitError as error:
            raise _UnfitError(f"line {number}: {error}") from None
    return points


def _has_content(line: str) -> bool:
    return bool(line.strip(" \t,;")) and not line.startswith("#")


def _time(given: Any, zone: tzinfo | None) -> float:
    """Without an offset or a `zone`, it is this host's local time."""
    try:
        if str(given).replace(".", "", 1).isdigit():
            return datetime.fromtimestamp(float(given), UTC).timestamp()
        moment = datetime.fromisoformat(given)
        return (
            (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC).timestamp()
        )
    except (ValueError, TypeError, OverflowError, OSError):
        raise _UnfitError(f"{given!r:.60} is not a time such as 2025-06-01T12:00+02:00") from None


def _sun(given: Any) -> float:
    try:
        value = float(given)
    except (ValueError, TypeError):
        value = math.nan
    if not 0 <= value < HUGE:
        raise _UnfitError(f"{given!r:.60} is not an irradiance or a power of 0 or more")
    return value
