"""Knowing when a swarm in one process has nothing left to say, so that time may advance."""

import asyncio

from sunwarden.base.errors import SunwardenError


class Traffic:
    """The messages under way between the endpoints that share this object.

    A message is under way from `post` until its handler has returned, and by then whatever that
    handler posted is under way too. Messages from other senders are not counted, and one to a
    shared account counts as handled by the first of its endpoints.
    """

    def __init__(self) -> None:
        self.posted = 0
        self.handled = 0
        self._under_way: dict[str, str] = {}
        self._failure: Exception | None = None
        self._wake = asyncio.Event()

    def depart(self, key: str, description: str) -> None:
        self.posted += 1
        self._under_way[key] = description

    def arrive(self, key: str, failure: Exception | None = None) -> None:
        if self._under_way.pop(key, None) is None:
            return
        self.handled += 1
        self._failure = self._failure or failure
        if failure or not self._under_way:
            self._wake.set()

    async def settled(self, timeout_s: float) -> None:
        """Return once every posted message is handled, or raise what a handler raised."""
        try:
            async with asyncio.timeout(timeout_s):
                while self._under_way and self._failure is None:
                    self._wake.clear()
                    await self._wake.wait()
        except TimeoutError:
            if self._under_way and self._failure is None:
                raise SunwardenError(
                    f"{len(self._under_way)} of the agents' messages did not arrive within "
                    f"{timeout_s:g} s; the oldest is {next(iter(self._under_way.values()))}"
                ) from None
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure
