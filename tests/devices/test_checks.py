"""What is found out about a farm's equipment before any of it is contacted."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from sunwarden.agents.equipment import real_drivers
from sunwarden.agents.server import Server
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.app import app
from sunwarden.devices.registry import MODBUS_MAPS, SERIAL_BMS
from sunwarden.ontology.farm import load_farm
from sunwarden.store.write_log import WriteLog, WriteStore
from tests.prosody import DOMAIN, HOST

EXAMPLES = Path(__file__).parents[2] / "examples"
FARMS = sorted(set(EXAMPLES.glob("*.toml")) - {EXAMPLES / "garcia-2023.toml"})  # that is a net file
TRISTAR, NODE = "romero-2019-tristar.toml", "canada-bago-2022-node.toml"
OTHERS = """
[[zones]]
name = "shed"
batteries = [{ id = "other", chemistry = "agm", volts = 12, capacity_ah = 100 }]

[[zones.devices]]
id = "meter"
driver = "mqtt"
measures = ["voltage_v"]
[zones.devices.settings]
host = "127.0.0.1"
username = "shed"
password_file = "shed.password"
values.voltage_v.topic = "volts"

[outputs.home_assistant]
host = "127.0.0.1"
username = "home"
password_file = "home.password"
"""


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def edited(folder, example, old, new):
    (folder / "farm.toml").write_text((EXAMPLES / example).read_text().replace(old, new))
    return load_farm(folder)


def drivers_of(farm, *, embedded):
    server = Server(DOMAIN, HOST, 5222, None, {}, embedded=embedded)
    with WriteLog.in_memory() as log:
        return real_drivers(farm, farm.file.zones[0], server, WriteStore.attach(log))


def test_each_driver_of_a_bms_or_a_ready_map_has_an_example():
    shown = {d.driver for p in FARMS for zone in load_farm(p).file.zones for d in zone.devices}
    assert shown >= {*SERIAL_BMS, *MODBUS_MAPS, "can", "home-assistant"}


@pytest.mark.parametrize("path", FARMS, ids=lambda path: path.stem)
def test_each_example_is_valid_and_writes_to_no_equipment(path):
    result = invoke("check", path)
    assert result.exit_code == 0, result.output
    devices = [device for zone in load_farm(path).file.zones for device in zone.devices]
    assert not any(device.allow_writes and not device.is_simulated for device in devices)


def test_check_names_a_device_that_cannot_do_what_is_asked(tmp_path):
    farm = edited(tmp_path, TRISTAR, '"charger-cutoff"', '"load-cutoff"')
    result = invoke("check", farm.path)
    assert isinstance(result.exception, InputError) or result.exit_code == 2
    text = " ".join(f"{result.output} {result.exception}".split())
    assert "zones[1].devices[1].controls: tristar: load-cutoff: a TriStar offers only" in text


def test_the_embedded_server_may_read_real_equipment_but_not_write_to_it(tmp_path):
    assert drivers_of(edited(tmp_path, TRISTAR, "", ""), embedded=True)
    writing = edited(tmp_path, TRISTAR, "allow_writes = false", "allow_writes = true")
    assert drivers_of(writing, embedded=False)["tristar"].allow_writes
    with pytest.raises(SunwardenError, match="embedded XMPP server may not write"):
        drivers_of(writing, embedded=True)


def test_a_missing_token_is_a_warning_to_check_and_an_error_to_run(tmp_path, caplog):
    farm = edited(tmp_path, NODE, "", "")
    assert invoke("check", farm.path).exit_code == 0
    assert "zones[1].devices[1].settings.token_file: no such file" in caplog.text
    with pytest.raises(InputError, match="token_file"):
        drivers_of(farm, embedded=False)


def test_deploy_gives_each_secret_only_to_its_own_host_where_check_still_passes(tmp_path):
    hosts = {
        "lamp.token": "zone-lamp",
        "shed.password": "zone-shed",
        "home.password": "teleoperator",
    }
    for name in hosts:
        (tmp_path / name).write_text(f"the-secret-of-{name}")
    (tmp_path / "farm.toml").write_text((EXAMPLES / NODE).read_text() + OTHERS)
    kit = tmp_path / "kit"
    assert invoke("deploy", tmp_path, "--out", kit, "--domain", DOMAIN).exit_code == 0
    files = {path: path.read_text() for path in kit.rglob("*") if path.is_file()}
    for name, host in hosts.items():
        holders = [path for path, text in files.items() if f"the-secret-of-{name}" in text]
        assert [path.relative_to(kit).parts[0] for path in holders] == [host]
        assert invoke("check", kit / host).exit_code == 0


def test_a_bms_of_32_cells_fits_the_farm_file(tmp_path):
    sixteen = "volts = 51.2, capacity_ah = 280, blocks = 16"
    farm = edited(
        tmp_path, "bms-single-packs.toml", sixteen, "volts = 102.4, capacity_ah = 280, blocks = 32"
    )
    assert (farm.banks["jk-bank"].cells, farm.banks["jk-bank"].blocks) == (32, 32)
    assert invoke("check", tmp_path).exit_code == 0
