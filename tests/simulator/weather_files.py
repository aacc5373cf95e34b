"""Greensboro's typical year, written out in each format that users bring."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib

from sunwarden.simulator.weather import shipped_weather

TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
PVGIS_NAMES = {
    "temp_air": "T2m",
    "ghi": "G(h)",
    "dni": "Gb(n)",
    "dhi": "Gd(h)",
    "wind_speed": "WS10m",
}


def _hours(in_utc):
    hours = shipped_weather("greensboro").hours
    times = pd.date_range("2001-01-01", periods=len(hours), freq="h")
    return pd.DataFrame(np.roll(hours, 5 if in_utc else 0, axis=0), times, hours.columns)


def tmy3():
    return TMY3.read_text()


def epw(source="TMY3", comment="", in_utc=False):
    lines = [
        f"LOCATION,Greensboro,NC,USA,{source},723170,36.1,-79.95,-5.0,273",
        "DESIGN CONDITIONS,0",
        "TYPICAL/EXTREME PERIODS,0",
        "GROUND TEMPERATURES,0",
        "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
        "COMMENTS 1,",
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1,Data,Monday, 1/ 1,12/31",
    ]
    for row in _hours(in_utc).itertuples():
        time = row.Index
        cells = [2001, time.month, time.day, time.hour + 1, 0, "?"] + [0] * 29
        cells[6], cells[21] = row.temp_air, row.wind_speed
        cells[13:16] = row.ghi, row.dni, row.dhi
        lines.append(",".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def pvgis_epw():
    return epw("ECMWF/ERA", "Irradiance Time Offset (h):-0.5", in_utc=True)


def nsrdb(in_utc=False, minutes=(30,)):
    lines = [
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation,Local Time Zone",
        f"NSRDB,1,-,36.1,-79.95,{0 if in_utc else -5},273,-5",
        "Year,Month,Day,Hour,Minute,Temperature,DHI,DNI,GHI,Clearsky GHI,Wind Speed",
    ]
    for row in _hours(in_utc).itertuples():
        values = f"{row.temp_air},{row.dhi},{row.dni},{row.ghi},0,{row.wind_speed}"
        lines += [f"{row.Index:%Y,%m,%d,%H},{minute},{values}" for minute in minutes]
    return "\n".join(lines) + "\n"


def nsrdb_half_hourly_in_utc():
    return nsrdb(in_utc=True, minutes=(15, 45))


def pvsyst():
    lines = ["#Meteo hourly data", "#Site;Greensboro", "#Latitude;36,1", "#Longitude;-79,95"]
    lines += ["#Time Zone;-5", "Year;Month;Day;Hour;GHI;DHI;DNI;Tamb;WindVel", ";;;;W/m2;W/m2"]
    for row in _hours(in_utc=False).itertuples():
        values = f"{row.ghi};{row.dhi};{row.dni};{row.temp_air};{row.wind_speed}"
        lines.append(f"{row.Index:%Y;%m;%d;%H};{values.replace('.', ',')}")
    return "\n".join(lines) + "\n"


def _pvgis_table():
    table = _hours(in_utc=True)[list(PVGIS_NAMES)].rename(columns=PVGIS_NAMES)
    return table.set_axis(table.index.strftime("%Y%m%d:%H%M").rename("time(UTC)"))


def pvgis_csv():
    head = [
        "Latitude (decimal degrees): 36.100",
        "Longitude (decimal degrees): -79.950",
        "Elevation (m): 273.0",
        "Irradiance Time Offset (h): 0.5",
        "month,year",
        *(f"{month},2001" for month in range(1, 13)),
    ]
    table = _pvgis_table().to_csv(lineterminator="\n")
    return "\n".join([*head, table, "T2m: 2-m air temperature (degree Celsius)\n"])


def pvgis_json():
    location = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    hours = _pvgis_table().reset_index().to_dict("records")
    return json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": hours}})
