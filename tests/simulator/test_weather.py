import numpy as np
import pvlib
import pytest

from sunwarden.base.errors import InputError
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.weather import read_weather, shipped_weather, site_weather
from sunwarden.simulator.weather_file import COLUMNS, parse_weather
from tests.simulator import rig
from tests.simulator import weather_files as files


def written(folder, text, name="site.txt", encoding="utf-8"):
    path = folder / name
    path.write_text(text, encoding)
    return path


def with_cell(text, line, column, value):
    lines = text.splitlines()
    cells = lines[line - 1].split(",")
    cells[column] = value
    lines[line - 1] = ",".join(cells)
    return "\n".join(lines)


def with_lines(text, choose):
    return "\n".join(choose(text.splitlines()))


@pytest.mark.parametrize(
    ("name", "kwh_m2", "mean_c"),
    [("greensboro", 1566, 14.4), ("Miami", 1793, 24.3), ("Sand Point", 829, 4.4)],
)
def test_each_shipped_year_has_its_climate(name, kwh_m2, mean_c):
    weather = site_weather(rig.farm(weather=name))
    assert weather.hours["ghi"].sum() / 1000 == pytest.approx(kwh_m2, abs=1)
    assert weather.hours["temp_air"].mean() == pytest.approx(mean_c, abs=0.1)
    # Beam and diffuse add up to the global irradiance only if the sun is where it belongs.
    beam = weather.hours["dni"] * np.cos(np.radians(weather.sun["zenith"])).clip(lower=0)
    assert (beam + weather.hours["dhi"] - weather.hours["ghi"]).abs().mean() < 5


@pytest.mark.parametrize(
    "write",
    [
        files.tmy3,
        files.epw,
        files.pvgis_epw,
        files.pvgis_csv,
        files.pvgis_json,
        files.nsrdb,
        files.nsrdb_half_hourly_in_utc,
        files.pvsyst,
    ],
)
def test_every_format_gives_the_plant_the_same_year(tmp_path, write):
    written(tmp_path, write())
    own = Plant(rig.farm(folder=tmp_path, weather="site.txt")).environment
    shipped = Plant(rig.farm()).environment
    assert own.utc_offset_s == -5 * 3600
    np.testing.assert_allclose(own.pv_w, shipped.pv_w, atol=0.01)
    np.testing.assert_allclose(own.outside_c, shipped.outside_c)


@pytest.mark.parametrize(
    ("write", "name", "read"),
    [
        (files.tmy3, "a.csv", pvlib.iotools.read_tmy3),
        (files.epw, "a.epw", pvlib.iotools.read_epw),
        (files.pvgis_csv, "a.csv", pvlib.iotools.read_pvgis_tmy),
    ],
)
def test_it_reads_what_pvlib_reads(tmp_path, write, name, read):
    path = written(tmp_path, write(), name)
    ours, theirs = parse_weather(path.read_text(), path), read(path)[0]
    for column in COLUMNS:
        np.testing.assert_array_equal(ours.columns[column], theirs[column])


def test_a_file_saved_by_a_european_spreadsheet_reads_alike(tmp_path):
    text = files.epw().replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    weather = read_weather(written(tmp_path, text, encoding="utf-16"))
    assert weather.place == "Greensboro"
    assert weather.hours.equals(shipped_weather("greensboro").hours)


def test_a_leap_day_is_left_out(tmp_path):
    lines = files.epw().splitlines()
    march = 8 + 59 * 24
    lines[march:march] = [row.replace(",2,28,", ",2,29,") for row in lines[march - 24 : march]]
    weather = read_weather(written(tmp_path, "\n".join(lines)))
    assert weather.hours.equals(shipped_weather("greensboro").hours)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda: "", "is not an EPW, TMY3 or PVGIS"),
        (lambda: "time,power_w\n0:00,5", "is not an EPW, TMY3 or PVGIS"),
        (lambda: with_cell(files.epw(), 20, 13, "9999"), "line 20, ghi: must be .* '9999'"),
        (lambda: with_cell(files.epw(), 1, 6, "136.1"), "line 1, latitude: must be .* -90 to 90"),
        (lambda: with_cell(files.epw(), 1, 7, "79.95"), "location: the sun shines at night"),
        (lambda: with_cell(files.tmy3(), 9, 31, ""), "line 9, temp_air: must be a number"),
        (lambda: with_lines(files.epw(), lambda rows: rows[:-1]), "has 8,759 rows"),
        (
            lambda: with_lines(files.tmy3(), lambda rows: rows[:50] + rows[74:] + rows[50:74]),
            "line 63, date: must be on 3 January",
        ),
        (lambda: files.pvgis_csv().replace("Gb(n)", "Gb(i)"), r"line 18: has no column 'Gb\(n\)'"),
        (lambda: files.pvgis_csv().replace("Latitude", "x"), "location: needs a latitude"),
        (lambda: files.pvgis_json()[:-1], "is not valid JSON"),
        (lambda: '{"outputs": {"hourly": []}}', "is not a PVGIS typical year"),
    ],
)
def test_a_bad_file_is_named_with_the_place_and_the_cause(tmp_path, write, message):
    with pytest.raises(InputError, match=rf"site\.txt: {message}"):
        read_weather(written(tmp_path, write()))


@pytest.mark.parametrize(
    ("name", "cause"), [("miamy", "did you mean 'miami'"), ("mine.epw", "there is no file")]
)
def test_weather_that_does_not_exist_is_a_fault_of_the_farm_file(tmp_path, name, cause):
    with pytest.raises(InputError, match=rf"farm\.toml: site\.weather: .*{cause}"):
        site_weather(rig.farm(folder=tmp_path, weather=name))
