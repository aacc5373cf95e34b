import json
import os
import signal
import subprocess

import pytest

from tests.live import command_line

pytestmark = [pytest.mark.slow, pytest.mark.timeout(600)]


def test_the_demo_runs_all_four_roles_over_xmpp_until_ctrl_c_and_leaves_nothing(tmp_path):
    with subprocess.Popen(
        command_line("demo", "--headless", "--fault", "overheat", "--json"),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as demo:
        try:
            assert any("Done and read back" in line for line in demo.stderr)
            demo.send_signal(signal.SIGINT)
            output, errors = demo.communicate(timeout=60)
        finally:
            demo.kill()
    assert (demo.returncode, "Traceback" in errors) == (0, False)
    summary = json.loads(output)
    roles = {"sensor_device": 6, "operator": 3, "coordinator": 3, "teleoperator": 1}
    assert summary["agents"] == roles
    assert all(summary["xmpp_messages"][role] > 0 for role in roles)
    assert all(0 < battery["soc"] <= 1 for battery in summary["batteries"])
    assert ("north-bank", "over-temperature") in [
        (a["battery"], a["code"]) for a in summary["alarms"]
    ]
    assert list(tmp_path.iterdir()) == []


def test_the_demo_stops_by_itself_and_shows_each_battery():
    done = subprocess.run(command_line("demo", "--seconds", 1), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(f"{zone}-bank" in done.stdout for zone in ("north", "south", "east"))


def test_an_unknown_fault_is_refused_with_a_suggestion():
    done = subprocess.run(
        command_line("demo", "--fault", "overhet"), capture_output=True, text=True
    )
    assert done.returncode == 2
    assert done.stderr == "Error: --fault: unknown fault 'overhet'; did you mean 'overheat'?\n"
