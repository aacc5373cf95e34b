import pytest

from sunwarden.devices.interface import DeviceError
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity
from tests.devices.rig import QUICK, A, T, V, equipment, in_loop, reads, running, until
from tests.support import shared_data

LOG = """time,voltage_v,current_a,temperature_c
2024-01-01T00:00:00Z,12.6,-1,20
2024-01-01T00:01:00Z,12.5,-2,
2024-01-01T00:02:00Z,12.4,-3,21
2024-01-01T05:00:00Z,12.3,-4,22
"""


@pytest.fixture
def replay(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    settings = QUICK | {"file": "log.csv", "options": {"current-sign": "charging"}}
    return lambda **more: equipment("replay", settings | more, [V, A, T], folder=tmp_path)


@in_loop
async def test_a_row_holds_until_the_next_but_not_across_a_gap(replay):
    device = replay()
    async with device.connect():
        volts = [device.sample_after(s).values[V] for s in (0, 59, 60, 179, 180, 17_999, 18_059)]
        assert volts == [12.6, 12.6, 12.5, 12.4, None, None, 12.3]
        assert device.sample_after(60).values == {V: 12.5, A: -2, T: 20}
        with pytest.raises(DeviceError, match="has ended"):
            device.sample_after(18_060)


@in_loop
async def test_it_gives_whatever_its_device_measures(tmp_path, caplog):
    (tmp_path / "bms.csv").write_text(
        "time,Max cell voltage (mV),Allow to charge,ch3\n"
        "2024-01-01T00:00:00Z,2105,Yes,4\n2024-01-01T00:01:00Z,2450,No,5\n"
    )
    expected = {"highest_cell_v": 2.45, "charge_allowed": 0, "load_a": 5, "monitor_soh": None}
    settings = QUICK | {"file": "bms.csv", "options": {"load_a_column": "ch3"}}
    device = equipment("replay", settings, list(map(Quantity, expected)), folder=tmp_path)
    async with device.connect():
        assert device.sample_after(60).values == pytest.approx(expected)
    assert "bms.csv: has no monitor_soh" in caplog.text


@in_loop
async def test_it_can_start_over(replay):
    device = replay(repeat=True)
    async with device.connect():
        assert device.sample_after(18_060).values[V] == 12.6


@in_loop
async def test_a_fast_replay_ends_with_one_line_and_no_value(replay, caplog):
    async with running(replay(speed=1e9, stale_seconds=0.1)) as driver:
        await until(lambda: "the log has ended" in caplog.text, limit_s=60)
        assert reads(driver, V) is None


@in_loop
async def test_a_field_log_drives_the_device():
    file = str(min((shared_data("field-48v") / "daily").rglob("*.[cC][sS][vV]")))
    settings, seen = QUICK | {"file": file, "speed": 3600}, set()
    device = equipment("replay", settings, [V], bank=Bank.of("flooded", 48, 600))
    async with running(device) as driver:
        await until(lambda: len(seen.add(reads(driver, V)) or seen) > 3, limit_s=60)
    assert all(40 < volts < 65 for volts in seen - {None})


@in_loop
async def test_a_density_is_played_once_and_left_to_the_screening(tmp_path):
    rows = [f"2024-01-01T00:0{n}:00Z,12.5,-1,{'' if n % 4 else 1.25}" for n in range(9)]
    (tmp_path / "log.csv").write_text("\n".join(["time,voltage_v,current_a,SG", *rows]))
    settings = QUICK | {"file": "log.csv"}
    device = equipment("replay", settings, [Quantity.DENSITY], folder=tmp_path)
    async with device.connect():
        played = [device.sample_after(s).values for s in (0, 60, 240)]
    assert played == [{"density_kg_l": value} for value in (1.25, None, 1.25)]
