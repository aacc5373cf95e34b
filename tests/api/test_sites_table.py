from datetime import date

import openpyxl
import pytest

from sunwarden.api import sites_table
from sunwarden.api.sites_job import Site, logs_of
from sunwarden.base.errors import InputError

HEADER = "site,logs,chemistry,volts,capacity_ah"
OPTIONS = dict.fromkeys(["chemistry", "volts", "capacity_ah", "installed", "timezone", "columns"])


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **given):
        (tmp_path / "sites.csv").write_bytes(text.encode(encoding))
        return sites_table.read_sites(tmp_path / "sites.csv", OPTIONS | given)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (f"{HEADER}\nRío,a.csv,gel,25.6,1200", "utf-8-sig"),
        ("My sites\r\n\r\nName;Log;Chemistry;Voltage;Capacity (Ah)\r\n"
         "Río;a.csv;gel;25,6;1.200\r\n;;;;\r\nTotal;;;;1.200\r\n", "cp1252"),
        ("Volts\tSite\tLogs\tChemistry\tCapacity\n25.6 V\t Río \ta.csv\tgel\t1,200 Ah\n", "utf-16"),
    ],
)  # fmt: skip
def test_a_table_reads_alike_however_it_was_saved(read, text, encoding):
    (site,), _ = read(text, encoding)
    assert (site.name, site.logs, site.fault) == ("Río", "a.csv", None)
    assert site.keywords == {"chemistry": "gel", "volts": 25.6, "capacity_ah": 1200}


def test_the_sheet_of_sites_is_found_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Banks")
    sheet.append([*HEADER.split(","), "Installed"])
    sheet.append([7, "a.csv", "gel", 12, 100, date(2021, 3, 4)])
    book.save(tmp_path / "sites.xlsx")
    (site,), _ = sites_table.read_sites(tmp_path / "sites.xlsx", OPTIONS)
    assert (site.name, site.keywords["installed"]) == ("7", date(2021, 3, 4))


def test_every_fault_of_shape_is_told_at_once(read):
    with pytest.raises(InputError) as raised:
        read("site,logs,volts,volts,chemistry\na,x,1,1,gel\na,y,1,1,gel\n,z,1,1,gel\nb,x,y,1,1,2\n")
    assert sorted(map(str, raised.value.problems)) == [
        "line 1: has 2 columns for 'volts'",
        "line 1: has no column 'capacity_ah'",
        "line 3: 'a' is on line 2 too; give each bank its own name",
        "line 4: has no name under 'site'",
        "line 5: has more cells than the header; quote a cell that holds the separator",
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no table of sites"),
        ("time,volts\n1,12", "no table of sites"),
        (HEADER, "lists no site"),
        (HEADER + "".join(f"\n{n},a,gel,12,9" for n in range(10_001)), "limit of 10,000"),
    ],
    ids=range(4),
)
def test_what_is_no_list_of_sites_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        ("a,gel,twelve,100,", "volts: 'twelve' is no number of V"),
        ("a,gel,12,5 kWh,", "capacity_ah: '5 kWh' is no number of Ah"),
        ('a,gel,12,"1,200",', "capacity_ah: '1,200' may be 1.2 or 1200; write which"),
        ("a,gel,12,9,03/04/2021", "installed: '03/04/2021' may be 2021-03-04 or 2021-04-03"),
        (",,12,100,", "logs: is blank; chemistry: is blank"),
    ],
)
def test_a_bad_cell_costs_only_its_site(read, cells, fault):
    (bad, good), _ = read(f"{HEADER},installed\nbad,{cells}\ngood,a,gel,12,100,\n")
    assert bad.fault.startswith(f"line 2: {fault}")
    assert good.fault is None


def test_one_date_settles_the_order_of_the_others(read):
    sites, _ = read(f"{HEADER},installed\na,a,gel,12,9,03/04/2021\nb,b,gel,12,9,30/06/2020\n")
    assert sites[0].keywords["installed"] == date(2021, 4, 3)


def test_a_date_may_be_a_spreadsheets_number(read):
    (site,), _ = read(f"{HEADER},installed\na,a,gel,12,9,44377\n")
    assert site.keywords["installed"] == date(2021, 6, 30)


def test_options_fill_blanks_and_a_misspelt_column_is_pointed_out(read):
    text = "site,logs,volts,capacity,timezon,column\na,a,,9,UTC,load_a=Out\nb,b,24,9,UTC,\n"
    (a, b), notes = read(text, chemistry="agm", volts=12.0)
    assert (a.keywords["volts"], b.keywords["volts"], b.keywords["chemistry"]) == (12, 24, "agm")
    assert a.keywords["columns"] == {"load_a": "Out"}
    assert notes == ["These columns are not used: 'timezon'; did you mean 'timezone'?"]


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("d", ["d"]),
        ("d\\a.csv", ["d/a.csv"]),
        ("d/?.csv", ["d/a.csv", "d/b.csv"]),
        ("d/a.csv; d/b.csv;", ["d/a.csv", "d/b.csv"]),
        ("d/a.csv, d/b.csv", ["d/a.csv", "d/b.csv"]),
        ("d/a.csv d/b.csv", ["d/a.csv", "d/b.csv"]),
        ("d/May, June [2].csv|d/a.csv", ["d/May, June [2].csv", "d/a.csv"]),
    ],
)
def test_logs_are_found_from_the_tables_folder(tmp_path, cell, names):
    (tmp_path / "d").mkdir()
    for name in ("a.csv", "b.csv", "May, June [2].csv"):
        (tmp_path / "d" / name).touch()
    assert logs_of(Site("a", tmp_path, cell, {})) == [tmp_path / name for name in names]
    with pytest.raises(InputError, match=r"nothing is called 'e/\*'"):
        logs_of(Site("a", tmp_path, f"{cell};e/*", {}))
