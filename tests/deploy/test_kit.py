import asyncio
import dataclasses
import re
import shutil
import socket
import subprocess
import tomllib
from unittest.mock import AsyncMock

import pytest
from typer.testing import CliRunner

from sunwarden.agents.server import server_of
from sunwarden.agents.transport import Endpoint, RefusedError
from sunwarden.api.check import _check_server
from sunwarden.base.errors import ErrorList, InputError
from sunwarden.cli.app import app
from sunwarden.deploy.xmpp_server import bytes_per_second
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.rules.rule_file import DEFAULT_RULES
from tests.farms import farm, zone
from tests.live import HEAD, ZONE, live_farm
from tests.prosody import DOMAIN, HOST

NOTIFY = '\n[[notify]]\nurl = "json://user:hush@127.0.0.1:9/"\n'
NODE_ZONE = """
[[zones]]
name = "{name}"
batteries = [{{ id = "{name}-bank", chemistry = "agm", volts = 12, capacity_ah = 7 }}]

[[zones.devices]]
id = "node"
driver = "http"
measures = ["voltage_v", "current_a", "temperature_c"]
settings = {{ token_file = "{name}/token" }}
"""


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def deploy(folder):
    return run("deploy", folder, "--out", folder / "kit", "--domain", "farm.test")


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture
def kit(tmp_path):
    shutil.copy(DEFAULT_RULES, tmp_path / "my rules.toml")
    text = EXAMPLE_FARM.read_text("utf-8").replace(
        '# rules = "rules.toml"', 'rules = "my rules.toml"'
    )
    (tmp_path / "farm.toml").write_text(text + NOTIFY, "utf-8")
    deploy(tmp_path)
    return tmp_path / "kit"


def test_each_password_is_random_and_reaches_only_its_own_host(kit):
    files = contents(kit)
    passwords = {
        account: (name.partition("/")[0], password)
        for name, content in files.items()
        if name.endswith("secrets.toml")
        for account, password in tomllib.loads(content.decode()).items()
        if account != "version"
    }
    assert len({password for _, password in passwords.values()}) == len(passwords) == 14
    assert passwords["south.operator"][0] == "zone-south"
    for account, (host, password) in passwords.items():
        holders = {name for name, content in files.items() if password.encode() in content}
        assert holders == {f"{host}/secrets.toml", f"vault/accounts/{account}.toml"}


def test_keys_and_notice_addresses_reach_only_the_hosts_that_need_them(kit):
    def hosts_with(secret):
        return {name.partition("/")[0] for name, text in contents(kit).items() if secret in text}

    assert hosts_with(b"PRIVATE KEY") == {"server", "vault"}
    assert hosts_with(b"hush") == {"teleoperator"}
    assert b"hush" not in (kit / "teleoperator" / "farm.toml").read_bytes()
    with (kit.parent / "farm.toml").open("a") as file:
        file.write(NOTIFY.replace("hush", "shared") + "from_zones = true\n")
    deploy(kit.parent)
    assert hosts_with(b"user:shared") == {"teleoperator", "zone-north", "zone-south", "zone-east"}
    assert hosts_with(b"hush") == {"teleoperator"}
    assert [entry.from_zones for entry in load_farm(kit / "zone-north").file.notify] == [True]


def test_a_devices_secret_reaches_only_its_own_zone(tmp_path):
    text = HEAD
    for name in ("north", "south"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "token").write_text(f"the-long-secret-token-of-{name}")
        text += NODE_ZONE.format(name=name)
    (tmp_path / "farm.toml").write_text(text, "utf-8")
    deploy(tmp_path)
    files = contents(tmp_path / "kit")
    for name in ("north", "south"):
        holders = {
            path for path, content in files.items() if f"token-of-{name}".encode() in content
        }
        assert holders == {f"zone-{name}/files/1-token"}
    for host, tokens in {
        "zone-north": ["files/1-token", "south/token"],
        "zone-south": ["north/token", "files/1-token"],
        "person-day-shift": ["north/token", "south/token"],
    }.items():
        zones = tomllib.loads(files[f"{host}/farm.toml"].decode())["zones"]
        assert [entry["devices"][0]["settings"]["token_file"] for entry in zones] == tokens


def test_nobody_else_can_read_anything(kit):
    assert {path.stat().st_mode & 0o077 for path in [kit, *kit.rglob("*")]} == {0}


def test_a_hosts_folder_is_a_whole_valid_farm_wherever_it_is_moved(kit, tmp_path_factory):
    moved = shutil.move(kit / "zone-north", tmp_path_factory.mktemp("host"))
    assert "is valid" in run("check", moved).stdout
    assert "# North is well sized" in load_farm(kit / "teleoperator").path.read_text("utf-8")


def test_a_second_run_changes_nothing_and_keeps_history(kit):
    (kit / "zone-north" / "history").mkdir()
    (kit / "zone-north" / "history" / "zone-north.sqlite").write_text("readings")
    before = contents(kit)
    assert "Warning" not in deploy(kit.parent).stderr
    assert contents(kit) == before


def test_a_person_who_has_left_loses_the_account_and_the_others_keep_theirs(kit):
    path, before = kit.parent / "farm.toml", contents(kit)
    path.write_text(path.read_text("utf-8").replace('name = "console"', 'name = "relief"'), "utf-8")
    assert "person-console is no longer part" in deploy(kit.parent).stderr
    accounts = {name for name in contents(kit / "server") if name.endswith(".dat")}
    assert [name for name in accounts if "relief" in name or "console" in name] == [
        "data/farm%2etest/accounts/relief.dat"
    ]
    assert contents(kit)["zone-east/secrets.toml"] == before["zone-east/secrets.toml"]


def test_the_install_scripts_are_valid_shell(kit):
    scripts = list(kit.glob("*/install.sh"))
    assert [subprocess.run(["sh", "-n", script]).returncode for script in scripts] == [0] * 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--out", "kit"], "--domain: is required"),
        (["--out", "kit", "--domain", 'a"b'], "--domain: .* is not valid"),
        (["--out", "kit", "--domain", "farm.test", "--port", "70000"], "--port: 70000"),
        (["--out", ".", "--domain", "farm.test"], "neither empty nor an earlier deployment"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE_FARM, tmp_path)
    with pytest.raises(InputError, match=cause):
        run("deploy", "farm.toml", *options)
    assert list(contents(tmp_path)) == ["farm.toml"]


def test_prosody_reads_the_rate_that_is_meant(kit):
    """mod_limits multiplies b by 10, and kb by 1000."""
    text = next(kit.glob("*/prosody.cfg.lua")).read_text()
    count, unit = re.search(r'rate = "(\d+)(\w+)/s"', text).groups()
    meant = bytes_per_second(load_farm(EXAMPLE_FARM).file)
    assert meant <= int(count) * {"b": 10, "kb": 1000}[unit] < meant + 1000


def test_a_zone_loads_the_drivers_of_the_cables_that_it_may_use(kit):
    lines = next(kit.glob("zone-north/*.service")).read_text().splitlines()
    for key in ("Wants", "After"):
        units = " ".join(line for line in lines if line.startswith(key))
        assert "modprobe@usbserial.service" in units
        assert "modprobe@cdc_acm.service" in units


def test_the_rate_limit_grows_with_the_busiest_zone():
    large = farm(zone(batteries=[f"b{number}" for number in range(100)]), sample_seconds=1)
    assert bytes_per_second(large.file) > 100 * 2 * 3000 > bytes_per_second(farm().file)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    text = HEAD + ZONE.format(name="north", warmth_c=0)
    with live_farm(tmp_path_factory.mktemp("served"), text) as farm:
        yield farm


def log_in(server, account):
    async def attempt():
        endpoint = Endpoint(account, server, print)
        try:
            await endpoint.open()
            return endpoint.connected
        finally:
            await endpoint.close()

    return asyncio.run(attempt())


def test_prosody_takes_the_right_password_and_the_agent_checks_its_certificate(served, kit):
    server = served.server("zone-north", "north.operator")
    assert log_in(server, "north.operator")
    for wrong in (
        {"passwords": {"north.operator": "guess"}},
        {"ca_file": kit / "teleoperator/ca.pem"},
    ):
        with pytest.raises(RefusedError):
            log_in(dataclasses.replace(server, **wrong), "north.operator")


def test_prosody_offers_nothing_before_tls(served):
    with socket.create_connection((HOST, served.prosody.port), timeout=30) as link:
        link.sendall(
            f"<stream:stream to='{DOMAIN}' version='1.0' xmlns='jabber:client' "
            "xmlns:stream='http://etherx.jabber.org/streams'>".encode()
        )
        features = b""
        while b"</stream:features>" not in features:
            features += link.recv(4096) or pytest.fail("the server hung up")
    assert b"<required/>" in features
    assert b"mechanism" not in features
    assert b"register" not in features


def test_a_second_deploy_keeps_the_domain_host_and_port(tmp_path):
    (tmp_path / "farm.toml").write_text(HEAD + ZONE.format(name="north", warmth_c=0))
    address = ["--domain", "farm.test", "--host", "192.0.2.10", "--port", 5300]
    for options, port in ((address, 5300), ([], 5300), (["--port", 5400], 5400)):
        said = run("deploy", tmp_path, "--out", tmp_path / "kit", *options).output
        server = load_farm(tmp_path / "kit" / "zone-north").file.server
        assert (server.domain, server.host, server.port) == ("farm.test", "192.0.2.10", port)
        assert f"192.0.2.10, port {port}" in said


def test_the_file_that_was_deployed_leads_to_the_server_and_each_password(kit):
    found = server_of(load_farm(kit.parent), ["console", "south.operator"])
    own = server_of(load_farm(kit / "zone-south"), ["south.operator"])
    assert (found.domain, found.host, found.port) == (own.domain, own.host, own.port)
    assert found.passwords["south.operator"] == own.passwords["south.operator"]
    assert found.ca_file.read_bytes() == own.ca_file.read_bytes()


@pytest.mark.parametrize("folder", ["teleoperator", "zone-north", "person-console"])
def test_a_hosts_folder_is_not_asked_for_the_passwords_of_others(kit, folder):
    assert _check_server(load_farm(kit / folder), ErrorList()) == []


def test_a_host_that_lacks_one_of_its_own_passwords_is_warned(kit):
    secrets = kit / "zone-north" / "secrets.toml"
    secrets.write_text(secrets.read_text().replace("north.operator", "north.nobody"))
    (warning,) = _check_server(load_farm(kit / "zone-north"), ErrorList())
    assert "north.operator: has no password" in warning


def test_the_heartbeat_reaches_only_the_teleoperator_and_extra_rules_every_zone(tmp_path):
    shutil.copy(DEFAULT_RULES, tmp_path / "mine.toml")
    text = HEAD + ZONE.format(name="north", warmth_c=0)
    text += '[[zones.coordinators]]\nextra_rules = "mine.toml"\n'
    (tmp_path / "farm.toml").write_text(text + '[heartbeat]\nurl = "http://127.0.0.1:9/hush"\n')
    deploy(tmp_path)
    files = contents(tmp_path / "kit")
    assert {name for name in files if b"hush" in files[name]} == {"teleoperator/files/1-address"}
    assert "zone-north/files/1-mine.toml" in files


def test_record_names_the_installed_farm_after_a_deploy(kit):
    with pytest.raises(InputError, match=r"installed there, /var/lib/sunwarden/zone-south$"):
        run("record", kit.parent, "south-bank", "--full")


def test_run_needs_a_zone_only_where_there_are_several(kit, monkeypatch):
    started = AsyncMock()
    monkeypatch.setattr("sunwarden.agents.live_zone.run_zones", started)
    monkeypatch.setattr("sunwarden.cli.agents.log_to_stderr", lambda: None)
    with pytest.raises(InputError, match="--zone: is required; choose from north, south, east"):
        run("run", kit.parent)
    (kit.parent / "farm.toml").write_text(HEAD + ZONE.format(name="north", warmth_c=0))
    run("run", kit.parent)
    _, (only,), server = started.await_args.args
    assert (only.name, server.domain) == ("north", "farm.test")
