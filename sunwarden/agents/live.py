"""What every process on the real clock does: stay logged in, until it is told to stop."""

import asyncio
import logging
import signal
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

from sunwarden.agents.shell import Agent, online

GRACE_S = 10.0  # in which a charger is released, and the agents sign off

log = logging.getLogger(__name__)


async def until_stopped(work: Coroutine[Any, Any, object]) -> None:
    """Run `work` until it ends, or until Ctrl-C or SIGTERM has it clean up and stop."""
    task = asyncio.create_task(work)
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with suppress(asyncio.CancelledError):
        await task


async def stay_online(agents: Sequence[Agent], name: str) -> None:
    """Wait for the server, log in, and stay until cancelled."""
    async with online(agents, wait=True):
        log.info("%s is up, on %s", name, agents[0].server)
        await asyncio.Event().wait()
