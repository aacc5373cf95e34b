"""Requesting an address while all is running, so that an outside service notices when it is not."""

import asyncio
import logging
import math
import threading
import time
from collections.abc import Callable
from typing import NoReturn

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.heartbeat import web_address

EVERY_S = 25.0  # so that one lost request leaves no gap of a minute
LOOK_EVERY_S = 1.0
ANSWER_WITHIN_S = 10.0

log = logging.getLogger(__name__)


def heartbeat_url(farm: Farm) -> str | None:
    """Raises InputError."""
    if (table := farm.file.heartbeat) is None or table.url_file is None:
        return table.url if table else None
    key = "heartbeat.url_file"
    try:
        return web_address(read_text(farm.locate(key, table.url_file)).strip())
    except ValueError as error:
        raise InputError(farm.path, [Problem(key, f"its content {error}")]) from None


class Heartbeat:
    def __init__(self, url: str, all_is_running: Callable[[], bool]) -> None:
        self._url, self._all_is_running = url, all_is_running
        self._sent_s = -math.inf
        self._failing = False

    async def run(self) -> NoReturn:
        while True:
            self.look(time.monotonic())
            await asyncio.sleep(LOOK_EVERY_S)

    def look(self, now_s: float) -> None:
        """A slow service holds up neither the next request nor the process's end."""
        if now_s - self._sent_s >= EVERY_S and self._all_is_running():
            self._sent_s = now_s
            threading.Thread(target=self._request, daemon=True).start()

    def _request(self) -> None:
        from urllib.error import HTTPError
        from urllib.request import Request, urlopen

        try:
            request = Request(self._url, headers={"User-Agent": "Sunwarden"})
            urlopen(request, timeout=ANSWER_WITHIN_S).close()
        except Exception as error:  # its text may quote the address, which is a secret
            kind = type(getattr(error, "reason", error)).__name__
            cause = f"status {error.code}" if isinstance(error, HTTPError) else kind
            if not self._failing:
                log.warning("the heartbeat was not delivered (%s); trying again until it is", cause)
            self._failing = True
        else:
            if self._failing:
                log.warning("the heartbeat is being delivered again")
            self._failing = False
