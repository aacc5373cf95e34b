"""Unmodified `run` and `teleoperator` processes, on an emulated BMS of 16 cells and a charger."""

from types import SimpleNamespace

import pytest

from tests.devices.bench import serving
from tests.devices.bms.emulators import SerialPacks
from tests.devices.bms.frames import Pack
from tests.devices.emulators import TriStar
from tests.live import HEAD, TELEOPERATOR, live_farm

ZONE = """
[[zones]]
name = "north"
batteries = [{{ id = "rack", chemistry = "lifepo4", volts = 51.2, capacity_ah = 100, blocks = 16 }}]

[[zones.devices]]
id = "bms"
driver = "pylontech"
measures = [
    "voltage_v", "current_a", "temperature_c", "highest_cell_v", "lowest_cell_v",
    "charge_allowed", "charge_limit_v", "charge_limit_a",
]
reports = ["blocks_v"]
settings = {{ port = "{bms.path}", packs = [2], poll_seconds = 0.3, timeout_seconds = 10 }}

[[zones.devices]]
id = "tristar"
driver = "tristar"
controls = ["charger"]
allow_writes = true
settings = {{ host = "127.0.0.1", port = {charger.settings[port]}, stale_seconds = 60 }}
"""

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bms")
    pack = Pack([3290] * 16, current_a=-20, full_ah=100, limit_v=58, limit_a=200)
    bms = SerialPacks(folder / "tty", "pylontech", {2: pack})
    charger = TriStar(lambda: {"voltage_v": pack.mv / 1000, "charger_a": 10, "temperature_c": 23})
    text = HEAD + ZONE.format(bms=bms, charger=charger)
    with serving(bms, charger), live_farm(folder, text) as farm:
        farm.set_clocks(0, TELEOPERATOR, "north")
        farm.start(TELEOPERATOR, "north")
        farm.wait_until_up(TELEOPERATOR, "north")
        farm.wait(lambda: (latest := farm.latest("rack")) and latest.measured.current_a)
        farm.set_clocks(600, TELEOPERATOR, "north")  # 16 cells must first show their plateau
        farm.wait(lambda: charger.slave_v and charger.slave_a)
        pack.cells_mv, pack.current_a = [3340] * 16, 10
        yield SimpleNamespace(farm=farm, pack=pack, charger=charger)


def alarms(farm, code, kind="alarm-raised"):
    return [e.alarm for e in farm.events("rack") if e.kind == kind and e.alarm.code == code]


def test_a_bmss_limits_narrow_the_chargers_set_points_and_never_widen_them(site):
    farm, pack, charger = site.farm, site.pack, site.charger
    ours_v, ours_a = charger.slave_v, charger.slave_a
    assert 55 < ours_v < pack.limit_v
    assert 15 < ours_a <= 80
    pack.limit_v, pack.limit_a = 54.5, 15
    farm.wait(lambda: 54.4 < charger.slave_v <= 54.5 and 14.9 < charger.slave_a <= 15)
    pack.limit_v, pack.limit_a = 58, 200
    farm.wait(lambda: (charger.slave_v, charger.slave_a) == (ours_v, ours_a))


def test_a_bmss_alarm_is_told_in_words_and_its_refusal_stops_the_charge(site):
    farm, pack, charger = site.farm, site.pack, site.charger
    pack.tripped = True
    (alarm,) = farm.wait(lambda: alarms(farm, "bms-alarm"))
    assert alarm.message == "The device bms has a BMS alarm: over-voltage."
    farm.wait(lambda: charger.slave_a < 0.1)
    pack.tripped = False
    farm.wait(lambda: charger.slave_a > 15 and alarms(farm, "bms-alarm", "alarm-cleared"))


def test_a_cell_that_runs_away_is_named(site):
    farm, pack = site.farm, site.pack
    assert not alarms(farm, "imbalance")

    def runs_away():
        pack.cells_mv[10] = min(pack.cells_mv[10] + 10, 3640)
        return alarms(farm, "imbalance")

    alarm = farm.wait(runs_away)[0]
    assert "cell 11 reached" in alarm.message
