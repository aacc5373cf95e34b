import asyncio
import json
from dataclasses import replace

import pytest
import typer
from typer.testing import CliRunner

from sunwarden.base.errors import InputError
from sunwarden.cli import probe as command
from sunwarden.devices import probing
from sunwarden.devices.interface import DeviceError
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.ontology.farm_file import Device
from tests.devices.emulators import Bmv, ModbusServer, TriStar, vedirect_block
from tests.devices.rig import in_loop
from tests.support import shared_data

app = typer.Typer()
app.command()(command.probe)

VALUES = {"voltage_v": 13.5, "current_a": -1.5, "charger_a": 5}


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def ask(*arguments):
    return json.loads(run(*arguments, "--json").stdout)


async def listen(*arguments):
    return await asyncio.to_thread(ask, *arguments, "--seconds", 0.7)


def address(server):
    return "{host}:{port}".format(**server.settings)


@pytest.mark.parametrize(
    ("name", "counts", "first"),
    [
        ("bmv-702", (906, 0, 453), (12.065, -7.625)),
        ("bluesolar", (247, 1, 247), (12.53, 0.64)),
        ("smartsolar", (493, 1, 493), (12.81, -0.01)),
    ],
)
def test_a_capture_gives_one_reading_for_each_block_with_a_voltage(name, counts, first):
    answer = ask("vedirect", shared_data("vedirect") / f"{name}.bin")
    assert (answer["valid_blocks"], answer["bad_blocks"], len(answer["readings"])) == counts
    assert (answer["readings"][0]["voltage_v"], answer["readings"][0]["current_a"]) == first


def test_unknown_is_a_dash_or_null(tmp_path):
    (path := tmp_path / "capture").write_bytes(vedirect_block(V=12800, T="---", X="[bold]"))
    assert run("vedirect", path).stdout.splitlines() == [
        "voltage_v=12.8  temperature_c=-  X=[bold]",
        "1 valid blocks, 0 bad",
    ]
    assert ask("vedirect", path)["readings"][0]["current_a"] is None


def test_a_capture_saved_as_text_says_what_went_wrong(tmp_path):
    (path := tmp_path / "capture").write_bytes(vedirect_block(V=12800).replace(b"\r", b""))
    result = run("vedirect", path, "--json")
    assert json.loads(result.stdout)["valid_blocks"] == 0
    assert "raw bytes" in result.stderr


def test_a_capture_past_the_limit_is_refused(tmp_path, monkeypatch):
    (path := tmp_path / "capture").write_bytes(block := vedirect_block(V=12800))
    monkeypatch.setattr(probing, "MAX_CAPTURE_BYTES", len(block))
    assert ask("vedirect", path)["valid_blocks"] == 1
    path.write_bytes(block + b"\r")
    with pytest.raises(InputError, match="larger than the limit"):
        run("vedirect", path)


@in_loop
async def test_a_serial_port_is_listened_to(tmp_path):
    async with Bmv(tmp_path / "port", lambda: VALUES) as bmv:
        answer = await listen("vedirect", bmv.path)
    assert answer["valid_blocks"] >= len(answer["readings"]) > 0
    assert answer["readings"][0]["current_a"] == -1.5


@in_loop
async def test_a_tristar_is_read_and_never_written():
    async with TriStar(lambda: VALUES) as unit:
        answer = await listen("tristar", address(unit))
    assert answer["readings"][0]["relays"] == {"charger-cutoff": False}
    assert unit.writes == []
    with pytest.raises(DeviceError, match="cannot connect to 127"):
        await listen("tristar", address(unit))


@in_loop
async def test_a_map_can_be_tried_from_the_command_line():
    async with ModbusServer({(2, "holding", 7): 126}) as server:
        options = ["unit=2", "values.voltage_v={address=7}", "values.voltage_v.scale=0.5"]
        answer = await listen("modbus", address(server), *(f"--set={o}" for o in options))
    assert answer["readings"][0]["voltage_v"] == 63


def test_a_farms_device_is_probed_with_its_settings_and_its_bank(tmp_path, monkeypatch):
    class RealDevice(Device):
        driver: str
        settings: dict

    rows = [f"2024-01-01T00:0{minute}:00Z,12.5,-1" for minute in range(3)]
    (tmp_path / "log.csv").write_text("\n".join(["time,voltage_v,current_a", *rows]))
    farm = load_farm(EXAMPLE_FARM)
    device = RealDevice(id="log", driver="replay", settings={"file": "log.csv"})
    monkeypatch.setattr(type(farm.file.zones[0]), "battery_of", lambda *_: "bank")
    zone = farm.file.zones[0].model_copy(update={"devices": (device,)})
    file = farm.file.model_copy(update={"zones": (zone,)})
    banks = {"bank": command.Bank.of("agm", 12, 100)}
    farm = replace(farm, path=tmp_path / "farm.toml", file=file, banks=banks)
    monkeypatch.setattr(command, "load_farm", lambda path: farm)
    answer = ask(farm.path, f"{zone.name}.log", "--seconds", 0.3)
    assert answer["readings"][0]["voltage_v"] == 12.5


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["vedirect", "absent.bin"], "absent.bin: cannot be read"),
        (["vedirekt", "x"], "did you mean 'vedirect'"),
        (["tristar", "127.0.0.1:99999"], "settings.port"),
        (["tristar", "127.0.0.1", "--set", "unit"], "KEY=VALUE"),
        (["victron-mqtt", "127.0.0.1"], "settings.portal_id: is required"),
        (["replay", ".", "--volts", "13"], "no whole number"),
        ([EXAMPLE_FARM, "nobody"], "unknown device"),
    ],
)
def test_bad_input_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        run(*arguments)
