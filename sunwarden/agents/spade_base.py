"""SPADE's agent and behaviour, with a workaround for each of their pitfalls."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any

from sunwarden.base.deferred import deferring

# SPADE imports pyjabber for a server that we do not start through it. That takes a second, and
# leaves an empty upload folder behind. Its agents' web pages and uploads would cost 15 MB more.
with deferring("pyjabber.server", "pyjabber.server_parameters", "spade.web", "aiohttp", "loguru"):
    import spade.agent
    from spade.agent import Agent
    from spade.behaviour import CyclicBehaviour
    from spade.container import Container
    from spade.message import SPADE_X_METADATA
    from spade.message import Message as SpadeMessage
    from spade.template import Template

__all__ = ["SPADE_X_METADATA", "BaseAgent", "Behaviour", "SpadeMessage", "Template"]

logging.getLogger("spade").setLevel(logging.WARNING)

PAUSE_AFTER_FAILURE_S = 1.0

log = logging.getLogger(__name__)


class Behaviour(CyclicBehaviour):  # type: ignore[misc]
    """A cyclic behaviour that outlives an exception and ends on cancellation.

    SPADE's own does the opposite of both.
    """

    async def _run(self) -> None:
        try:
            await self.run()
        except Exception:
            log.exception("%s: %s failed; running it again", self.agent.name, type(self).__name__)
            await asyncio.sleep(PAUSE_AFTER_FAILURE_S)

    def _done(self) -> bool:
        task = asyncio.current_task()
        return task is not None and task.cancelling() > 0


class _NoPages:
    """Stands in for the web application that SPADE makes for each agent."""

    def __init__(self, agent: object) -> None: ...

    def is_started(self) -> bool:
        return False


class BaseAgent(Agent):  # type: ignore[misc]
    """An agent of the running event loop, which other agents can reach only over XMPP."""

    def __init__(self, jid: str, password: str, port: int) -> None:
        loop = asyncio.get_running_loop()
        # The container replaces the process's event loop policy, and keeps the first loop it saw.
        policy = asyncio.get_event_loop_policy()
        container = Container()
        asyncio.set_event_loop_policy(policy)
        container.loop = loop
        pages, spade.agent.WebApp = spade.agent.WebApp, _NoPages
        try:
            super().__init__(jid, password, port, verify_security=True)
        finally:
            spade.agent.WebApp = pages
        container.unregister(self.jid)  # It would short-cut messages to the agents that it knows.
        self._tasks: set[asyncio.Task[None]] = set()

    def submit(self, coro: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(coro)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def dispatch(self, msg: SpadeMessage) -> list[asyncio.Task[None]]:
        """Deliver at once and in order. A behaviour without a template would only hoard."""
        for behaviour in self.behaviours:
            if behaviour.template is not None and behaviour.match(msg):
                behaviour.queue.put_nowait(msg)
        return []

    async def start_behaviours(self) -> None:
        await self.setup()
        self._alive.set()
        for behaviour in self.behaviours:
            if not behaviour.is_running:
                behaviour.start()

    async def stop_behaviours(self) -> None:
        """Stop every behaviour now, also one that is asleep or waits for a message."""
        self._alive.clear()
        for behaviour in self.behaviours:
            behaviour.kill()
        others = self._tasks - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
