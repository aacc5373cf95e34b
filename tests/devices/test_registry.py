import subprocess
import sys

import pytest

from sunwarden.devices import registry
from sunwarden.devices.registry import check_device

HOST = {"host": "127.0.0.1"}
GX = HOST | {"portal_id": "c0619ab00001"}
VOLTS = {"values": {"voltage_v": {"topic": "volts"}}}


@pytest.fixture
def check(tmp_path):
    def problems(driver, settings, measures=(), controls=(), reports=()):
        found = check_device(driver, settings, measures, controls, tmp_path, reports)
        return "\n".join(map(str, found))

    return problems


@pytest.mark.parametrize(
    ("driver", "settings", "measures", "controls"),
    [
        ("simulated", {}, ["ambient_c"], ["balancer"]),
        ("vedirect", {"port": "not-plugged-in"}, ["voltage_v", "midpoint_v"], []),
        ("victron-mqtt", GX | {"caps": ["current"]}, ["current_a"], ["charger"]),
        ("victron-modbus", HOST | {"bms": True, "battery": 225}, ["temperature_c"], ["charger"]),
        ("tristar", {"host": "::1"}, ["voltage_v"], ["charger", "charger-cutoff"]),
        ("mqtt", HOST | VOLTS, ["voltage_v"], []),
    ],
)
def test_a_sound_device_has_no_problems(check, driver, settings, measures, controls):
    assert check(driver, settings, measures, controls) == ""


@pytest.mark.parametrize(
    ("driver", "settings", "words"),
    [
        ("vedirekt", {}, "driver: unknown driver 'vedirekt'; did you mean 'vedirect'?"),
        ("simulated", HOST, "settings: a simulated device takes none"),
        ("vedirect", {"prot": "x"}, "settings.port: is required\nsettings.prot: unknown key"),
        ("tristar", {}, "needs either host or serial_port"),
        ("tristar", {"serial_port": "x", "unit": 0}, "every device on the serial line"),
        ("tristar", HOST | {"poll_seconds": 7.6}, "at least twice poll_seconds"),
        ("modbus", HOST, "needs values, switches or set_points"),
        ("modbus", HOST | {"values": {"voltage": {"address": 1}}}, "did you mean 'voltage_v'"),
        ("modbus", HOST | {"values": {"voltage_v": {"address": 1, "scale": 0}}}, "must not be 0"),
        ("mqtt", HOST | {"values": {"voltage_v": {"topic": "a/#"}}}, "without + or #"),
        ("mqtt", HOST | VOLTS | {"username": "a", "password_file": "x"}, "has no such file"),
        ("mqtt", HOST | VOLTS | {"tls": True, "ca_file": "."}, "holds no certificate"),
        ("victron-modbus", HOST | {"battery": 279}, "279 is no unit id"),
        ("victron-mqtt", GX | {"switches": {"generation": "generator"}}, "settings.generator"),
        (
            "victron-mqtt",
            GX | {"inverted": ["monitor-relay"]},
            "monitor-relay is not in settings.switches",
        ),
        ("replay", {"file": ".", "options": {"sign": "x"}}, "unknown option 'sign'"),
    ],
)
def test_bad_settings_are_named(check, driver, settings, words):
    assert words in check(driver, settings)


@pytest.mark.parametrize(
    ("driver", "settings", "key", "duty", "words"),
    [
        ("victron-mqtt", GX, "controls", "charger", "voltage cap does nothing without"),
        ("victron-mqtt", GX, "controls", "load-cutoff", "settings.switches.load-cutoff"),
        ("victron-mqtt", GX, "measures", "ambient_c", "settings.sensors.ambient_c"),
        ("victron-mqtt", GX, "reports", "generator_running", "settings.generator"),
        ("vedirect", {"port": "x"}, "controls", "charger", "only read"),
        ("tristar", HOST, "measures", "current_a", "only its own output"),
        ("tristar", HOST, "controls", "load-cutoff", "offers only"),
        ("mqtt", HOST | VOLTS, "measures", "current_a", "settings.values.current_a"),
        ("mqtt", HOST | VOLTS, "reports", "blocks_v", "settings.values.block_1_v"),
        ("mqtt", HOST | VOLTS, "controls", "balancer", "only a simulated device"),
        ("replay", {"file": "."}, "controls", "charger", "a log only measures"),
    ],
)
def test_a_duty_that_the_device_cannot_do_is_named(check, driver, settings, key, duty, words):
    problem = check(driver, settings, **{key: [duty]})
    assert problem.startswith(f"{key}: {duty}: ")
    assert words in problem


@pytest.mark.parametrize(
    "slip",
    [
        {"password": "hunter2"},
        {"username": "me", "password_file": "hunter2"},
        {"host": "me:hunter2@broker"},
    ],
)
def test_a_password_in_the_wrong_place_is_not_quoted(check, slip):
    problem = check("mqtt", HOST | VOLTS | slip)
    assert problem
    assert "hunter2" not in problem


@pytest.mark.parametrize(("token", "sound"), [("x" * 16, True), ("x" * 15, False), ("", False)])
def test_a_short_token_is_refused(check, tmp_path, token, sound):
    (tmp_path / "token").write_text(token)
    assert (check("http", {"token_file": "token"}) == "") == sound


def test_a_missing_library_names_the_extra_beside_the_other_problems(check, monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    first, second = check("tristar", HOST, ["current_a"]).splitlines()
    assert first == "driver: needs pymodbus: install it with pip install 'sunwarden[devices]'"
    assert second.startswith("measures: current_a")


def test_checking_imports_no_device_library():
    libraries = {"pymodbus", "aiomqtt", "serial", "aiohttp", "prometheus_client", "numba", "pandas"}
    script = f"""
import pathlib, sys
from sunwarden.devices import home_assistant, prometheus, registry
for name in registry.BUILT_IN:
    for settings in ({HOST}, {GX}, {{"port": "x"}}, {{"file": "."}}):
        registry.check_device(name, settings, [], [], pathlib.Path())
print(sorted(sys.modules.keys() & {libraries}))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_another_package_adds_drivers_through_the_entry_point(check, tmp_path, monkeypatch):
    (info := tmp_path / "acme-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: acme\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        f"[{registry.GROUP}]\nacme = sunwarden.devices.vedirect:VeDirect\n"
        "broken = acme_absent:Driver\nodd = pathlib:Path\ntristar = pathlib:Path\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert check("acme", {"port": "x"}, ["voltage_v"]) == check("tristar", HOST) == ""
    assert "cannot be loaded" in check("broken", {})
    assert "is no subclass" in check("odd", {})
