"""`probe` on recorded bytes: replies of real devices, and those that we build."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli.app import app
from sunwarden.devices.bms.captures import captured
from sunwarden.devices.registry import MODBUS_MAPS, SERIAL_BMS
from tests.devices.bms import frames
from tests.devices.bms.emulators import registers
from tests.devices.bms.frames import PASSWORD, Pack
from tests.support import shared_data

OUR_NAMES = {
    "cells_v": "blocks_v",
    "max_cell_v": "highest_cell_v",
    "min_cell_v": "lowest_cell_v",
    "max_cell_temperature_c": "highest_cell_c",
    "min_cell_temperature_c": "lowest_cell_c",
    "charge_voltage_limit_v": "charge_limit_v",
    "charge_current_limit_a": "charge_limit_a",
    "discharge_voltage_limit_v": "discharge_limit_v",
    "discharge_current_limit_a": "discharge_limit_a",
}
PACK = Pack()
BUILT = [
    ("jbd", frames.jbd(PACK, 3)),
    ("jbd", frames.jbd(PACK, 4)),
    ("jk", frames.jk(PACK)),
    ("jk-ble", frames.jk_ble(PACK, 24)),
    ("daly", frames.daly_a5(PACK, 0x90)),
    ("daly", frames.daly_d2(PACK)),
    ("voltronic", frames.voltronic(PACK)),
    *((maker, frames.rack(maker, PACK, 2, 0x42)) for maker in ("pylontech", "pace", "seplos")),
]


def probe(driver, path, *options):
    return CliRunner().invoke(app, ["probe", driver, str(path), *options])


def samples(driver, raw):
    return [sample for reply in captured(driver, raw) for sample in reply]


def real():
    folder = shared_data("bms-frames")
    expected = json.loads((folder / "expected.json").read_text())
    assert len(expected) >= 35
    return [(folder / name, told["protocol"], told["values"]) for name, told in expected.items()]


def spoilt(raw):
    """Every cut, and a flipped bit in every byte."""
    yield from (raw[:size] for size in range(len(raw)))
    yield from (raw[:n] + bytes([raw[n] ^ 1 << n % 8]) + raw[n + 1 :] for n in range(len(raw)))


def test_each_real_frame_gives_its_values():
    for path, driver, values in real():
        document = json.loads(probe(driver, path, "--json").stdout)
        assert document["bad_replies"] == 0, path.name
        for reading, pack in zip(document["readings"], values.get("packs", [values]), strict=True):
            told = reading["notes"] | reading
            assert {name: told[OUR_NAMES.get(name, name)] for name in pack} == pack, path.name
            locked = ["switched off by software"] * (path.name == "jbd-03-locked.bin")
            assert reading.get("alarms", []) + reading.get("warnings", []) == locked, path.name


def test_no_real_frame_gives_a_reading_once_it_is_cut_or_corrupt():
    for path, driver, _ in real():
        if path.suffix == ".bin":
            raw = path.read_bytes()
            for changed in spoilt(raw):
                # A Daly's run of frames may end at any frame after its values.
                at_a_frame = raw[0] == 0xA5 and len(changed) < len(raw) and len(changed) % 13 == 0
                allowed = [[], samples(driver, raw)] if at_a_frame else [[]]
                assert samples(driver, changed) in allowed, (path.name, changed.hex())


def test_no_driver_takes_a_real_frame_of_another_makers_for_a_voltage():
    for path, own, _ in real():
        for driver in {*SERIAL_BMS, *MODBUS_MAPS, "can"} - {own}:
            found = samples(driver, path.read_bytes())
            assert not any("voltage_v" in sample.values for sample in found), (path.name, driver)


@pytest.mark.parametrize(("driver", "raw"), BUILT, ids=[driver for driver, _ in BUILT])
def test_a_spoilt_reply_gives_nothing_and_hides_no_sound_one(driver, raw):
    (sound,) = samples(driver, raw)
    for changed in spoilt(raw):
        assert samples(driver, changed) == []
    for changed in list(spoilt(raw))[::7]:
        assert samples(driver, changed + b"\0" + raw) == [sound]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.binary(max_size=150), st.sampled_from([3, 4]))
def test_nonsense_under_a_sound_checksum_breaks_no_reader(data, command):
    body = bytes([0, len(data)]) + data
    jk = b"NW" + frames.words([len(data) + 18]) + bytes(7) + data + bytes(4) + b"\x68"
    wrapped = [
        bytes([0xDD, command]) + body + frames.words([-sum(body)]) + b"\x77",
        jk + sum(jk).to_bytes(4),
        frames.summed((b"\x55\xaa\xeb\x90\x02" + data).ljust(299, b"\1")),
        frames.rtu(b"\xd2\x03\x7c" + data[:124].ljust(124, b"\0")),
        *(frames.rack_frame(v, 2, 0, data[:n]) for v in (0x20, 0x25) for n in (10, 150)),
        b"(0) can0 351#" + data,
    ]
    for driver in (*SERIAL_BMS, "can"):
        for sample in samples(driver, b"".join(wrapped)):
            assert None not in sample.values.values()


def test_a_dalys_leftovers_are_no_cells_once_it_has_told_their_number():
    raw = b"".join(frames.daly_a5(PACK, command) for command in (0x94, 0x95, 0x96))
    _, cells, probes = samples("daly", raw)
    assert (cells.values["highest_cell_v"], probes.notes["temperatures_c"]) == (3.315, (21, 23))
    assert len(samples("daly", raw[: 6 * 13])) == 1  # five frames hold only 15 cells


@pytest.mark.parametrize("version", [0, 1])
@pytest.mark.parametrize("current_a", [-12.5, 3.21])
def test_a_jk_of_either_version_in_frost(version, current_a):
    (sample,) = samples("jk", frames.jk(Pack(current_a=current_a, probes_c=(-4, 2)), version))
    assert (sample.values["current_a"], sample.values["temperature_c"]) == (current_a, -4)


def test_all_32_cells_are_shown(tmp_path):
    (tmp_path / "jk.bin").write_bytes(frames.jk_ble(Pack([3300 + n for n in range(32)])))
    (reading,) = json.loads(probe("jk-ble", tmp_path / "jk.bin", "--json").stdout)["readings"]
    assert reading["blocks_v"] == [(3300 + n) / 1000 for n in range(32)]


@pytest.mark.parametrize("model", MODBUS_MAPS)
def test_a_capture_tells_each_block_of_a_map_from_the_others(model):
    blocks = registers(model, PACK)
    raw = b"".join(frames.rtu(bytes([1, f, len(data)]) + data) for (f, _), data in blocks.items())
    found = samples(model, raw)
    assert len({frozenset(sample.values) for sample in found}) == len(found) == len(blocks)


def test_a_can_log_has_a_reading_for_each_round_and_none_from_a_spoilt_line(tmp_path):
    logged = [f"(1.0) can0 {i:X}#{data.hex().upper()}" for i, data in frames.can(PACK).items()]
    tripped = frames.can(Pack(tripped=True, current_a=0))
    shown = [f"  can0  {i:X}   [{len(data)}]  {data.hex(' ')}" for i, data in tripped.items()]
    foreign, cut = "(1.0) can0 18FF0356#0000000000000000", ["(2) can0 356#791", "(2) can0 356#7914"]
    (tmp_path / "bus.log").write_text("\r\n".join([*logged, foreign, *cut, *shown]))
    document = json.loads(probe("can", tmp_path / "bus.log", "--json").stdout)
    told = [(r["current_a"], r["charge_allowed"], r["alarms"]) for r in document["readings"]]
    assert (told, document["bad_replies"]) == ([(-12.5, 1, []), (0, 0, ["over-voltage"])], 2)


@pytest.mark.parametrize("options", [(), ("--json",)])
@pytest.mark.parametrize("cut", [0, 1])
def test_probe_never_shows_a_jks_password(tmp_path, options, cut):
    raw = frames.jk_ble_identity() + frames.jk_ble(PACK)[: 300 - cut] + frames.jk(PACK)
    (tmp_path / "jk.bin").write_bytes(raw[: len(raw) - cut])
    for driver in ("jk", "jk-ble"):
        shown = probe(driver, tmp_path / "jk.bin", *options).output
        assert ("52.92" in shown) != cut
        assert PASSWORD.decode() not in shown
        assert PASSWORD.hex() not in shown.lower()


@pytest.mark.parametrize("driver", ["jbd", "can", "epever"])
def test_a_missing_capture_is_bad_input(tmp_path, driver):
    error = probe(driver, tmp_path / "absent.bin").exception
    assert (type(error), "absent.bin" in str(error)) == (InputError, True)
