import io
import json
import os
import re
import select
import shlex
import stat
import subprocess
import sys
import termios
from contextlib import ExitStack
from pathlib import Path

import pytest

from sunwarden.api.first_farm import Answers, first_farm
from sunwarden.api.first_reading import FirstReading
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.profiles import Chemistry
from sunwarden.ontology.signals import Quantity
from tests import site
from tests.cli.test_farm import sunwarden  # noqa: F401
from tests.devices.emulators import Cable
from tests.live import command_line
from tests.site import Up, inbox, shunt

MANUAL = Path(__file__).parents[2] / "docs" / "watch.md"


@pytest.fixture
def init(sunwarden, tmp_path):  # noqa: F811
    def run(*more, volts=12):
        bank = ["--chemistry", "AGM", "--volts", volts, "--capacity", 200]
        device = ["--driver", "vedirect", "--device", tmp_path / "cable", "--seconds", 0.5]
        return sunwarden("init", tmp_path / "cabin", *bank, *device, *more)

    return run


@pytest.fixture
def command(sunwarden):  # noqa: F811
    return sunwarden


def test_it_writes_a_farm_that_only_reads_what_the_device_gives(init, tmp_path):
    name = 'Jo\'s "cabin" {1} \\ \x1b[31m'
    with shunt(tmp_path / "cable", T="---", SOC=870, VM=6300):
        status, out, _ = init(
            "--warn-at", "30%", "--notify", "json://127.0.0.1:9/hush", "--name", name
        )
    assert status == 0
    assert "It reads 12.60 V, -1.5 A (discharging), 87 % by its own count." in out
    assert "That fits a 12 V 200 Ah agm bank.\nWith no thermometer" in out
    farm = load_farm(tmp_path / "cabin")
    (device,), (battery,) = farm.file.zones[0].devices, farm.file.zones[0].batteries
    assert set(device.measures) == {"voltage_v", "current_a", "monitor_soc"}
    assert (device.controls, device.allow_writes, battery.warn_at_soc) == ((), False, 0.3)
    assert farm.file.name.startswith('Jo\'s "cabin" {1} \\')
    assert "hush" not in farm.path.read_text() + out
    assert stat.S_IMODE((tmp_path / "cabin" / "notify.url").stat().st_mode) == 0o600
    assert "already exists" in init()[2]


def test_a_bank_of_another_voltage_is_refused_and_a_flat_one_is_doubted(init, tmp_path):
    with shunt(tmp_path / "cable", V=25_600) as meter:
        status, _, err = init()
        assert (status, "is it a 24 V bank?" in err) == (2, True)
        assert not (tmp_path / "cabin").exists()
        meter["V"] = 19_000
        status, out, _ = init(volts=24)
    assert (status, "Warning: 19.00 V is low" in out, "That fits" in out) == (0, True, False)


def test_a_silent_device_leaves_no_farm(init, tmp_path):
    with Cable(tmp_path / "cable"):
        status, _, err = init()
    assert (status, "sent nothing valid" in err) == (1, True)
    assert not (tmp_path / "cabin").exists()


def test_without_a_terminal_it_names_each_missing_option(command, tmp_path):
    status, _, err = command("init", tmp_path, "--volts", 12, "--driver", "jbd")
    assert status == 2
    assert re.findall(r"(--\w+): is needed", err) == ["--chemistry", "--capacity", "--device"]


def test_it_asks_again_after_a_bad_answer(command, tmp_path, monkeypatch):
    answers = ["lifepo", "LiFePO4", "nan", "12 V", "100Ah", "vedirect", tmp_path / "absent"]
    answers += [tmp_path / "cable", "nonsense", "", "130", "25"]
    monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{each}\n" for each in answers)))
    with shunt(tmp_path / "cable", V=13_200):
        status, out, _ = command("init", tmp_path, "--ask", "--seconds", 0.5)
    assert status == 0
    assert "did you mean 'lifepo4'?" in out
    farm = load_farm(tmp_path)
    assert str(farm.banks["bank"]) == "12.8 V 100 Ah lifepo4"
    assert (farm.file.notify, farm.file.zones[0].batteries[0].warn_at_soc) == ((), 0.25)


def test_a_bms_tells_15_cells_from_16(tmp_path):
    settings = {"port": "/dev/ttyUSB0", "packs": [2, 3]}
    answers = Answers("rack", Chemistry.LIFEPO4, 48, 100, "pylontech", settings)
    farm, _ = first_farm(tmp_path, answers, FirstReading({Quantity.VOLTAGE: 49.5}, cells=15))
    assert (farm.banks["bank"].cells, farm.banks["bank"].blocks) == (15, 15)


def test_a_mapped_devices_settings_are_written_as_given(tmp_path):
    settings = {"host": "127.0.0.1", "values": {"voltage_v": {"address": 256, "scale": 0.1}}}
    answers = Answers("shed", Chemistry.GEL, 24, 100, "modbus", settings)
    farm, _ = first_farm(tmp_path, answers, FirstReading({Quantity.VOLTAGE: 25.0}))
    assert farm.file.zones[0].devices[0].settings == settings


def test_a_test_notice_says_which_address_failed(init, command, tmp_path):
    with inbox() as service, shunt(tmp_path / "cable"):
        init("--notify", f"json://{service.address}")
        service.status = 500
        status, out, err = command("notify", tmp_path / "cabin", "--json")
    assert (status, "notify[1] was refused" in err) == (1, True)
    assert json.loads(out) == {"notices": [{"address": "notify[1]", "sent": False}]}


def test_the_unit_keeps_odd_names_whole(command, tmp_path):
    folder, unit = tmp_path / 'my "100%" $farm', tmp_path / "site.service"
    command("init", folder)
    assert command("up", folder, "--write-unit", unit)[0] == 0
    assert f'sunwarden up "{tmp_path}/my \\"100%%\\" $$farm/farm.toml"\n' in unit.read_text()
    assert (folder / "history").is_dir()
    if os.path.lexists("/usr/bin/systemd-analyze"):
        done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_the_manuals_walk(tmp_path):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.DOTALL))
    lines = re.findall(r"^sunwarden (.*)", blocks.replace("\\\n", ""), re.MULTILINE)
    with inbox() as service, shunt(tmp_path / "cable", V=11_700), ExitStack() as running:
        ours = {"/dev/ttyUSB0": "cable", "ntfys://my-secret-topic": f"json://{service.address}"}
        steps = [[ours.get(word, word) for word in shlex.split(line, True)] for line in lines]
        assert not any("://" in word for step in steps for word in set(step) - {*ours.values()})
        for step in steps:
            if step == ["up", "cabin"]:
                up = running.enter_context(Up("cabin", tmp_path / "log", cwd=tmp_path))
                up.wait(lambda: any("low-charge at bank" in notice for notice in service.notices))
            elif step[0] == "console":
                assert shows(step, "11.7", cwd=tmp_path)
            else:
                done = site.sunwarden(*step, cwd=tmp_path)
                assert done.returncode == 0, done.stderr
                assert step[0] != "status" or "NOT LIVE" not in done.stdout
    assert {step[0] for step in steps} >= {"init", "notify", "up", "console", "status"}
    assert service.notices[0].startswith("cabin: a test notice")
    assert "You asked to be told at 30 %" in "".join(service.notices)


def shows(arguments, words, **options):
    """Run a command on a terminal until it has written those words."""
    master, slave = os.openpty()
    termios.tcsetwinsize(slave, (40, 160))
    seen, terminal = bytearray(), dict.fromkeys(("stdin", "stdout", "stderr"), slave)
    with subprocess.Popen(command_line(*arguments), **terminal, **options) as process:
        try:
            while words.encode() not in seen and select.select([master], [], [], 60)[0]:
                seen += os.read(master, 2**16)
        finally:
            process.kill()
            os.close(master)
            os.close(slave)
    return words.encode() in seen
