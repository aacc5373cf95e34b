"""The processes of `up` that run agents. `agents/keeper.py` says what a part owes its keeper."""

import asyncio
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from sunwarden.agents.keeper import STOP_WITHIN_S, log_to_stderr
from sunwarden.agents.live import until_stopped
from sunwarden.agents.server import DOMAIN, HOST, Server
from sunwarden.agents.site import SiteFiles
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.base.spelling import printable
from sunwarden.base.toml import parse_toml
from sunwarden.devices.tasks import race
from sunwarden.ontology.farm import Farm, farm_from, read_farm_file

PULSE_EVERY_S = 2.0

Jobs = list[Coroutine[Any, Any, None]]


def teleoperator(farm: Farm, server: Server) -> Jobs:
    """What only shows the farm to people belongs in this list: a new process costs 70 MB."""
    from sunwarden.agents.live_teleoperator import run_teleoperator

    return [run_teleoperator(farm, server)]


def zones(farm: Farm, server: Server) -> Jobs:
    """They share a process, and so one copy of the libraries."""
    from sunwarden.agents.live_zone import run_zones
    from sunwarden.devices.registry import BUILT_IN

    drivers = {device.driver for zone in farm.file.zones for device in zone.devices}
    if drivers <= BUILT_IN.keys() - {"replay"}:
        # pgmpy needs pandas, which loads Arrow if it can. Only logs use that.
        sys.modules["pyarrow"] = None  # type: ignore[assignment]
    return [run_zones(farm, farm.file.zones, server)]


PARTS: dict[str, Callable[[Farm, Server], Jobs]] = {"teleoperator": teleoperator, "zones": zones}


def main(name: str) -> None:
    if not (line := sys.stdin.readline()).endswith("\n"):
        return
    threading.Thread(target=_end_with_keeper, daemon=True).start()
    log_to_stderr()
    path, text, port, passwords = json.loads(line)
    try:
        farm = farm_from(read_farm_file(parse_toml(text), path), Path(path))
        server = Server(DOMAIN, HOST, port, SiteFiles.of(farm).certificate, passwords)
        jobs = PARTS[name](farm, server)
        asyncio.run(until_stopped(race(*jobs, _pulse(), grace_s=STOP_WITHIN_S)))
    except SunwardenError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


async def _pulse() -> NoReturn:
    """The first comes once the jobs have checked their settings."""
    os.set_blocking(1, False)
    await asyncio.sleep(PULSE_EVERY_S / 4)
    while True:
        with suppress(OSError):
            os.write(1, b"\n")
        await asyncio.sleep(PULSE_EVERY_S)


def _end_with_keeper() -> NoReturn:
    """Stop as on a signal, so that chargers are given back and engines stopped."""
    os.read(0, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(STOP_WITHIN_S)
    os._exit(1)


if __name__ == "__main__":
    main(sys.argv[1])
