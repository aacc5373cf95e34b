"""Asking over a link, so that a late reply is never taken for the next request's."""

import time
from collections.abc import Hashable

from sunwarden.devices.bms.links import Inbox, Send
from sunwarden.devices.bms.polling import UnansweredError
from sunwarden.devices.bms.protocol import Protocol, Request
from sunwarden.devices.bms.report import Report
from sunwarden.devices.interface import DeviceError

PAUSE_S = 0.03  # a Daly sends surplus frames, and on RS-485 only one may speak
REST_TIMEOUTS = 2


class Dialogue:
    """Keep one for as long as the device: a reply may still come after the port was reopened."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._owed: set[Hashable] = set()
        self._inbox = Inbox()
        self._send: Send | None = None

    def resume(self, inbox: Inbox, send: Send) -> None:
        self._inbox, self._send = inbox, send

    async def ask(self, protocol: Protocol, pack: int, request: Request) -> Report:
        """After a silence, the first reply may be to the old request, and ours still to come.

        So that one is dropped, with all that follows until the line rests, and we ask again.
        """
        debt = (protocol.name, pack, request.name if protocol.names_request else None)
        if debt in self._owed:
            await self._exchange(protocol, pack, request)
            if not await self._rests(REST_TIMEOUTS * self._timeout_s):
                raise UnansweredError("the line is never quiet")
        if request.frame:
            self._owed.add(debt)
        report = await self._exchange(protocol, pack, request)
        self._owed.discard(debt)
        await self._rests(PAUSE_S)
        return report

    async def _exchange(self, protocol: Protocol, pack: int, request: Request) -> Report:
        if self._send is None:
            raise DeviceError("not connected")
        self._inbox.clear()
        if request.frame:
            await self._send(request.frame)
        deadline_s = time.monotonic() + self._timeout_s
        while True:
            for reply in filter(None, protocol.replies(self._inbox.data)):
                if reply.name == request.name and reply.pack in (None, pack):
                    return reply.reports[0]
            left_s = deadline_s - time.monotonic()
            if left_s <= 0 or not await self._inbox.more(left_s):
                break
        if count := len(self._inbox.data):
            raise UnansweredError(f"{count} bytes came, but no sound reply: check driver and baud")
        raise UnansweredError(f"no answer in {self._timeout_s:g} s")

    async def _rests(self, quiet_s: float) -> bool:
        """Wait until nothing has come for so long. False if that takes three times as long."""
        deadline_s = time.monotonic() + 2 * quiet_s
        while await self._inbox.more(quiet_s):
            if time.monotonic() > deadline_s:
                return False
        return True
