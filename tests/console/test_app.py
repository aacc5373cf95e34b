"""The console over real XMPP, on the embedded server, and on a real pseudo-terminal."""

import asyncio
import dataclasses
import os
import pty
import select
import shutil
import socket
import subprocess
import sys
import termios
from contextlib import ExitStack

import pytest

from sunwarden.agents.client import FarmClient
from sunwarden.agents.demo import Demo
from sunwarden.agents.embedded import embedded_server
from sunwarden.agents.transport import RefusedError
from sunwarden.console.app import ConsoleApp, run_console
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from tests.console.rig import PATIENCE_S, in_a_loop, seated


@in_a_loop
async def test_an_overheat_is_seen_approved_switched_and_audited(tmp_path):
    with ExitStack() as files:
        demo = Demo(load_farm(shutil.copyfile(EXAMPLE_FARM, tmp_path / "farm.toml")), [], files)
        demo.attended = True
        async with demo.online() as server:
            client = FarmClient("console", server)
            files.callback(asyncio.create_task(demo.run()).cancel)
            async with seated(client, demo) as seat:
                await seat.press("p")
                await seat.sees("SIMULATED  paused")
                await seat.press("down", "plus", "p")
                await seat.sees("3600x")
                await seat.press("f", "enter")
                await seat.sees("north-bank: disconnect the battery?", "slowed to 3x")
                await seat.press("p")
                await seat.sees("past its absolute limit", "○ charger disconnected")
                await seat.press("a", "y")
                await seat.sees("○ battery disconnected")
                await seat.press("4")
                await seat.sees("Done and read back: disconnect the battery.", "by console")
            await client.endpoint.close()


@in_a_loop
async def test_a_refused_login_ends_the_console_with_that_error(monkeypatch):
    run = ConsoleApp.run_async
    monkeypatch.setattr(ConsoleApp, "run_async", lambda app: run(app, headless=True))
    async with embedded_server(["ana"]) as server:
        mistyped = dataclasses.replace(server, passwords={"ana": "mistyped"})
        with pytest.raises(RefusedError):
            await run_console(FarmClient("ana", mistyped))


def read_until(terminal, words):
    output = b""
    while words not in output:
        assert select.select([terminal], [], [], PATIENCE_S)[0], output[-2000:]
        output += os.read(terminal, 65536)
    return output


def test_it_waits_for_the_server_and_gives_the_terminal_back_when_stopped(tmp_path):
    farm = tmp_path / "farm.toml"
    (tmp_path / "secrets.toml").write_text('console = "unused"')
    terminal, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    modes = termios.tcgetattr(theirs)
    with socket.socket() as deaf, ExitStack() as stack:
        for end in (terminal, theirs):
            stack.callback(os.close, end)
        deaf.bind(("127.0.0.1", 0))
        server = f'[server]\ndomain = "127.0.0.1"\nport = {deaf.getsockname()[1]}\n'
        farm.write_text(EXAMPLE_FARM.read_text() + server)
        command = [sys.executable, "-m", "sunwarden", "console", farm]
        console = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
        stack.callback(console.kill)
        assert b"WAITING" in read_until(terminal, b"waiting")
        assert termios.tcgetattr(theirs) != modes
        console.terminate()
        afterwards = read_until(terminal, b"waiting for it\r\n")
        assert console.wait(PATIENCE_S) == 0
        assert b"\x1b[?1049l" in afterwards  # it left the alternate screen before it logged
        assert termios.tcgetattr(theirs) == modes
