import os
import socket
import subprocess
import sys

PROGRAM = """
import time
from sunwarden.agents import watchdog
watchdog.STALLED_AFTER_S = 1.0
with watchdog.watchdog("zone north", lambda: print("noted", flush=True)) as beat:
    time.sleep(1.2)  # a slow start is no stall
    for _ in range(30):
        beat()
        time.sleep(0.05)
    print("alive", flush=True)
    time.sleep(60)
"""


def test_a_stalled_loop_ends_the_process_and_systemd_hears_of_it(tmp_path):
    address = str(tmp_path / "s")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address)
        environment = os.environ | {"NOTIFY_SOCKET": address}
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], env=environment, capture_output=True, check=False
        )
        systemd.setblocking(False)
        heard = [systemd.recv(200)]
        while not heard[-1].startswith(b"STATUS=zone north has stalled"):
            heard.append(systemd.recv(200))
    assert (done.returncode, done.stdout.split()) == (70, [b"alive", b"noted"])
    assert b"zone north has stalled" in done.stderr
    assert b"line 11" in done.stderr
    assert heard[:3] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
