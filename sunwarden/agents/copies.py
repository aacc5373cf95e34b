"""Two copies of one zone, with the same accounts: one runs it, and the other stands by."""

import asyncio
import logging
import math
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sunwarden.agents.ailments import Ailment
from sunwarden.agents.server import Server
from sunwarden.agents.transport import Endpoint
from sunwarden.base.errors import SunwardenError
from sunwarden.devices.tasks import stop
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.deputy import Claim
from sunwarden.ontology.messages import Message

CLAIM_EVERY_S = 5.0
LISTEN_S = 1.0
TAKE_OVER_AFTER_S = 20.0
REMEMBERED_S = 60.0
REPORT_WITHIN_S = 5.0

log = logging.getLogger(__name__)


class Copies:
    """What one copy says of itself, and has heard of another. Its times are monotonic."""

    def __init__(self, account: str, folder: Path) -> None:
        place = f"{folder.absolute()} on {socket.gethostname()}"[-200:]
        self.account = account
        self.own = Claim(id=secrets.token_hex(8), place=place, started=time.time())
        self.outranked_by: Claim | None = None
        self._other: Claim | None = None
        self._heard_s = self._claimed_s = self._outranked_s = -math.inf

    def hear(self, sender: str, message: Message) -> bool:
        """True if it was a claim."""
        if sender != self.account or not isinstance(message, Claim):
            return False
        if message.id != self.own.id:
            if self._other is None or self._other.id != message.id or not message.standing_by:
                self._claimed_s = min(self._claimed_s, time.monotonic() - CLAIM_EVERY_S + 0.2)
            self._other, self._heard_s = message, time.monotonic()
            if not message.standing_by and message.rank < self.own.rank:
                self.outranked_by, self._outranked_s = message, self._heard_s
        return True

    def claim(self, endpoint: Endpoint, *, at_once: bool = False, **changes: object) -> None:
        """Call it often. Another copy that runs the zone is answered without delay."""
        if endpoint.connected and (at_once or time.monotonic() - self._claimed_s >= CLAIM_EVERY_S):
            self._claimed_s, self.own = time.monotonic(), self.own.model_copy(update=changes)
            Endpoint.post(endpoint, self.account, self.own)

    @property
    def ailment(self) -> Ailment | None:
        if self._other is None or time.monotonic() - self._heard_s > REMEMBERED_S:
            return None
        return Ailment(
            "second-copy",
            f"a second copy was started, from {self._other.place}. "
            f"The one from {self.own.place} runs the zone.",
            "Stop the second copy.",
            Severity.CRITICAL,
        )

    async def stand_by(self, server: Server, beat: Callable[[], None]) -> None:
        """Touch nothing, until the copy that runs the zone has fallen silent."""
        assert self.outranked_by is not None
        log.error("a second copy of this zone runs from %r; standing by", self.outranked_by.place)
        self.own = self.own.model_copy(update={"standing_by": True})
        self._outranked_s = time.monotonic()
        endpoint = Endpoint(self.account, server, self.hear)
        endpoint.insistent = True
        login = asyncio.create_task(endpoint.open(wait=True))
        try:
            while time.monotonic() - self._outranked_s < TAKE_OVER_AFTER_S:
                beat()
                self.claim(endpoint)
                await asyncio.sleep(LISTEN_S / 4)
        finally:
            await stop([login])
            await endpoint.close()
        log.warning("the other copy of this zone has fallen silent; taking over")
        self.own = self.own.model_copy(update={"standing_by": False, "started": time.time()})
        self.outranked_by = self._other = None

    async def own_up(self, server: Server) -> None:
        """Before an exit: let the copy that runs the zone raise the alarm, if it can be reached."""
        endpoint = Endpoint(self.account, server, lambda sender, message: None)
        try:
            with suppress(SunwardenError):
                await endpoint.open(REPORT_WITHIN_S)
                self.claim(endpoint, standing_by=True)
        finally:
            await endpoint.close()
