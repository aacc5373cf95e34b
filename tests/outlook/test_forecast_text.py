import json
import math
from datetime import UTC, datetime

import pytest

from sunwarden.base.errors import InputError
from sunwarden.outlook.forecast_text import parse_forecast

NOW_S = datetime(2025, 6, 1, 9, 20, tzinfo=UTC).timestamp()
LOCAL = [f"2025-06-01T{hour}:00" for hour in (11, 12, 13, 14)]


def hours_of(given):
    """From 09:00 UTC."""
    forecast = parse_forecast(given if isinstance(given, str) else json.dumps(given), "sky", NOW_S)
    assert forecast.first_hour == NOW_S // 3600
    return forecast.expected[:4]


@pytest.mark.parametrize("times", [LOCAL, [NOW_S - 1200 + 3600 * n for n in range(4)]])
def test_open_meteo_gives_the_mean_of_the_hour_before_in_local_time(times):
    hourly = {"time": times, "shortwave_radiation": [100, 200, 300, 400]}
    found = hours_of({"utc_offset_seconds": 7200, "hourly": hourly})
    assert found == pytest.approx([200, 300, math.nan, math.nan], nan_ok=True)


def test_forecast_solar_gives_instants_in_its_zone():
    watts = {t.replace("T", " ") + ":00": w for t, w in zip(LOCAL, (0, 600, 800, 0), strict=True)}
    found = hours_of({"result": {"watts": watts}, "message": {"info": {"timezone": "Europe/Oslo"}}})
    assert found == pytest.approx([300, 700, 400, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    "text",
    [
        "time,ghi\n2025-06-01T09:00Z,0\n2025-06-01T12:00Z,1.5\n",
        '# kW\n"Zeit";"kW"\r\n2025-06-01 14:00+02:00;1,5\r\n2025-06-01 11:00+02:00;0\r\n;\r\n',
        "1748768400\t0\tclear\n1748772000\t\t\n1748779200\t1.5\tclear",
    ],
)
def test_a_table_as_people_save_it(text):
    assert hours_of(text) == pytest.approx([0.25, 0.75, 1.25, math.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "fewer than two"),
        ("<html>\n<p>Log in</p>", "line 2: '<p>Log in</p>' is not a time"),
        ("2025-06-01T09:00Z,5\n2025-06-01T12:00Z,-3", "line 2: '-3' is not an irradiance"),
        ("2025-06-01T09:00Z,5\n2025-06-01T12:00Z,nan", "line 2: 'nan' is not an irradiance"),
        ("2025-05-01T09:00Z,5\n2025-05-01T12:00Z,3", "is stale: it runs from 2025-05-01 09:00"),
        ("2025-06-01T00:00Z,5\n2025-06-02T00:00Z,3", "six hours apart"),
        ('{"hourly": {"time": [', "not whole JSON"),
        ("[1, 2]", "not laid out as"),
        ('{"error": true, "reason": "No such place"}', "refusal: No such place"),
        ('{"result": null, "message": {"text": "Too many calls"}}', "refusal: Too many calls"),
        ('{"result": {"2025-06-01 11:00:00": 5}}', "whole estimate"),
        ('{"utc_offset_seconds": 0, "hourly": {"rain": []}}', "ask for hourly=global_tilted"),
    ],
)
def test_a_bad_forecast_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=r"^sky: ") as raised:
        hours_of(text)
    assert cause in str(raised.value)
