"""A private XMPP server for a simulated farm: pyjabber, confined, in a child process.

pyjabber keeps its state in globals, so a process can hold only one server, once.
"""

import asyncio
import json
import os
import secrets
import subprocess
import sys
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from sunwarden.agents.certificates import write_identity
from sunwarden.agents.server import DOMAIN, HOST, Server
from sunwarden.base.errors import SunwardenError

PROGRAM = Path(__file__).with_name("embedded_process.py")
START_TIMEOUT_S = 60.0


@asynccontextmanager
async def embedded_server(accounts: Iterable[str]) -> AsyncIterator[Server]:
    """Serve `accounts`, and nobody else, on a free loopback port until the block ends."""
    passwords = {account: secrets.token_urlsafe(24) for account in accounts}
    with TemporaryDirectory(prefix="sunwarden-xmpp-") as name:
        folder = Path(name).absolute()
        identity = write_identity(folder, DOMAIN)
        settings = {
            "domain": DOMAIN,
            "certificate": str(identity.certificate),
            "key": str(identity.key),
            "folder": str(folder),
            "passwords": passwords,
        }
        errors = folder / "errors.log"
        process = _spawn(folder, errors)
        try:
            port = await _port_of(process, json.dumps(settings), errors)
            yield Server(DOMAIN, HOST, port, identity.certificate, passwords, embedded=True)
        finally:
            process.kill()  # It holds nothing worth saving.
            with suppress(BrokenPipeError), process:
                process.wait()


def _spawn(folder: Path, errors: Path) -> subprocess.Popen[bytes]:
    """In a session of its own the child misses the terminal's Ctrl-C, so agents can sign off."""
    with errors.open("wb") as stderr:
        return subprocess.Popen(
            # -B: write no bytecode. -P: keep the program's neighbours off the import path.
            [sys.executable, "-B", "-P", str(PROGRAM)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=stderr,
            cwd=folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,
        )


async def _port_of(process: subprocess.Popen[bytes], settings: str, errors: Path) -> int:
    """Hand over the settings, by pipe because of the passwords, and wait until it listens."""

    def exchange() -> bytes:
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(BrokenPipeError):
            process.stdin.write(settings.encode() + b"\n")
            process.stdin.flush()
        return process.stdout.readline()

    try:
        async with asyncio.timeout(START_TIMEOUT_S):
            return int(await asyncio.to_thread(exchange))
    except TimeoutError:
        cause = f"it was not ready after {START_TIMEOUT_S:g} s"
    except ValueError:
        cause = errors.read_text(errors="replace").strip().rpartition("\n")[2] or "it ended at once"
    raise SunwardenError(f"the embedded XMPP server did not start: {cause}")
