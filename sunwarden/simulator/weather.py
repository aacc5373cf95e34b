"""A typical year of weather: one of pvlib's three, or the user's file."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import MAX_TEXT_BYTES, read_text
from sunwarden.logs.formats import whole_text
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.weather_file import HOURS, WeatherFile, parse_weather
from sunwarden.simulator.year import Series

SHIPPED = {"greensboro": "723170TYA.CSV", "miami": "12839.tm2", "sand-point": "703165TY.csv"}
MOST_LIGHT_AT_NIGHT = 0.02


@dataclass(frozen=True, eq=False)
class Weather:
    """`hours` has 8,760 rows of `ghi`, `dni`, `dhi` (W/m²), `temp_air` (°C) and `wind_speed` (m/s).

    `sun` has pvlib's solar position for each, and `seconds` the instant that each stands for,
    counted from New Year in local standard time.
    """

    place: str
    utc_offset_s: float
    seconds: Series
    hours: pd.DataFrame
    sun: pd.DataFrame


def site_weather(farm: Farm) -> Weather:
    """The weather that a farm file names. Raises InputError."""
    name = farm.file.site.weather
    plain = name.lower().replace(" ", "-")
    if plain in SHIPPED:
        return shipped_weather(plain)
    if plain.replace("-", "").isalpha() and not (farm.path.parent / name).is_file():
        cause = (
            unknown("weather", name, SHIPPED)
            + " (or name an EPW, TMY3, NSRDB, PVsyst or PVGIS file)"
        )
        raise InputError(farm.path, [Problem("site.weather", cause)])
    return read_weather(farm.locate("site.weather", name))


@functools.cache
def shipped_weather(name: str) -> Weather:
    """One of the typical years that come with pvlib."""
    path = Path(pvlib.__file__).parent / "data" / SHIPPED[name]
    file = _tmy2(path) if path.suffix == ".tm2" else parse_weather(read_text(path), path)
    return _weather(file._replace(place=name.replace("-", " ").title()), path)


def read_weather(path: Path) -> Weather:
    """Read an EPW, TMY3, NSRDB, PVsyst or PVGIS file, whatever its name. Raises InputError."""
    return _parsed(whole_text(path, MAX_TEXT_BYTES), path)


@functools.lru_cache(maxsize=4)
def _parsed(text: str, path: Path) -> Weather:
    return _weather(parse_weather(text, path), path)


def _tmy2(path: Path) -> WeatherFile:
    data, site = pvlib.iotools.read_tmy2(path)
    columns = {name.lower(): data[name].to_numpy(float) for name in ("GHI", "DNI", "DHI")}
    columns["temp_air"] = data["DryBulb"].to_numpy(float) / 10
    columns["wind_speed"] = data["Wspd"].to_numpy(float) / 10
    return WeatherFile(site["City"], site["latitude"], site["longitude"], site["TZ"], 0.5, columns)


def _weather(file: WeatherFile, path: Path) -> Weather:
    local_hours = np.arange(HOURS) + file.first_hour
    since_new_year = pd.to_timedelta(local_hours - file.utc_offset_h, unit="h")
    instants = pd.Timestamp("2001-01-01", tz="UTC") + since_new_year
    hours = pd.DataFrame(file.columns, index=instants)
    sun = pvlib.solarposition.get_solarposition(instants, file.latitude, file.longitude)
    if hours["ghi"][sun["elevation"] < -8].sum() > MOST_LIGHT_AT_NIGHT * hours["ghi"].sum():
        cause = "the sun shines at night; check the longitude, the time zone and the order of rows"
        raise InputError(path, [Problem("location", cause)])
    return Weather(file.place, file.utc_offset_h * 3600.0, local_hours * 3600.0, hours, sun)
