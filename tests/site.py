"""A site as its owner has it: a shunt on a cable, a service that takes notices, and `up`."""

import asyncio
import json
import os
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

from tests.devices.emulators import Cable, ModbusServer, vedirect_block
from tests.live import command_line

PATIENCE_S = 120
RELAY_BOARD = """
[[zones.devices]]
id = "board"
driver = "modbus"
controls = ["charger-cutoff"]
allow_writes = true
settings = {{ host = "{host}", port = {port}, switches.charger-cutoff.address = 0 }}
"""


@contextmanager
def shunt(path, **fields):
    """A VE.Direct monitor. Yields what it sends, in its own units, for the test to change."""
    fields, ended = {"PID": "0xA389", "V": 12_600, "I": -1500} | fields, threading.Event()

    def talk():
        while not ended.wait(0.2):
            with suppress(BlockingIOError):
                os.write(cable.master, vedirect_block(**fields))

    with Cable(path) as cable:
        talker = threading.Thread(target=talk)
        talker.start()
        try:
            yield fields
        finally:
            ended.set()
            talker.join()


@contextmanager
def relay_board():
    """A Modbus relay in the charger's line, with its `table` for a farm file."""
    coil, loop = (1, "coil", 0), asyncio.new_event_loop()
    board, thread = ModbusServer({coil: 0}), threading.Thread(target=loop.run_forever)
    loop.run_until_complete(board.__aenter__())
    thread.start()
    try:
        table = RELAY_BOARD.format(**board.settings)
        yield SimpleNamespace(table=table, is_cut_off=lambda: board.words[coil])
    finally:
        asyncio.run_coroutine_threadsafe(board.__aexit__(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def inbox():
    """A web server on loopback. It keeps what is posted as `notices`, and each GET as `beats`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.notices.append(f"{notice['title']}\n{notice['message']}")
            self._answer()

        def do_GET(self):
            server.beats.append(self.path)
            self._answer()

        def _answer(self):
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.notices, server.beats, server.status = [], [], 200
        server.address = f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def sunwarden(*arguments, **options):
    return subprocess.run(command_line(*arguments), capture_output=True, text=True, **options)


def until(condition, explain=str):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s, explain()
        time.sleep(0.05)
    return value


def is_alive(pid):
    try:
        return "\nState:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


class Up:
    """`sunwarden up`, as a block. Its parts are `embedded_process`, `teleoperator` and `zones`."""

    def __init__(self, farm, log, **options):
        self._log = log
        with log.open("wb") as file:
            command = command_line("up", farm)
            self.process = subprocess.Popen(command, stdout=file, stderr=file, **options)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def log(self):
        return self._log.read_text()

    def wait(self, condition):
        value = until(lambda: self.process.poll() is not None or condition(), self.log)
        assert self.process.poll() is None, self.log()
        return value

    def wait_until_up(self):
        self.wait(lambda: "the site is up" in self.log() and " zone site is up" in self.log())

    def parts(self):
        pid, found = self.process.pid, {}
        for status in Path("/proc").glob("[0-9]*/status"):
            with suppress(OSError):
                if f"\nPPid:\t{pid}\n" in status.read_text():
                    words = status.with_name("cmdline").read_text().strip("\0").split("\0")
                    found[words[-1].rpartition(".")[2]] = int(status.parent.name)
        return found
