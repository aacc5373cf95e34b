"""Fetching the owner's sun forecast, from a file or a URL, for the outlooks of a live zone."""

import asyncio
import logging
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn
from urllib.parse import urlsplit

from sunwarden.agents.ailments import Ailment, Ailments
from sunwarden.base.errors import InputError
from sunwarden.base.files import decode_text, read_bytes
from sunwarden.base.records import Record
from sunwarden.outlook.forecast_text import parse_forecast
from sunwarden.outlook.sky import SunForecast, is_doubted, take_forecast
from sunwarden.supervision.coordinator import Coordinator

MOST_BYTES = 2**20
ANSWER_WITHIN_S = 30.0
HAND_OUT_S = 60.0
FETCH_S = 3600.0  # well within what the free services allow
LASTS_S = 12 * 3600.0  # after it was last fetched
ADVICE = "Check `sun_forecast` in the farm file. The outlook goes on without it."
DOUBTED = "it foresees the sun no better than the site's usual day; check its place and time zone"

log = logging.getLogger(__name__)


class ForecastFeed:
    """`source` is a URL, or a file's name from `folder`."""

    def __init__(self, source: str, folder: Path) -> None:
        self._source = (
            source if source.lower().startswith(("http://", "https://")) else folder / source
        )
        self._forecast: SunForecast | None = None
        self._tried_s = self._fetched_s = -math.inf
        self._failure: str | None = None

    async def run(self, coordinators: Sequence[Coordinator], ailments: Ailments) -> NoReturn:
        """The `coordinators` may be added later, as they load."""
        while True:
            supervisors = [s for each in coordinators for s in each.supervisors.values()]
            skies = [s.record["foresight"]["lookout"]["kept"]["sky"] for s in supervisors]
            cause = await self.hand_out(skies, time.time())
            ignored = Ailment("forecast-ignored", f"the sun forecast is ignored: {cause}.", ADVICE)
            ailments.note("sun forecast", ignored if cause else None)
            await asyncio.sleep(HAND_OUT_S)

    async def hand_out(self, skies: Sequence[Record], now_s: float) -> str | None:
        """Give the forecast to each SKY record. If it is being ignored, return why."""
        if abs(now_s - self._tried_s) >= FETCH_S:
            await self._fetch(now_s)
        if self._failure and now_s - self._fetched_s > LASTS_S:
            self._forecast = None
        for sky in skies:
            take_forecast(sky, self._forecast)
        if self._forecast is None:
            return self._failure
        return DOUBTED if skies and all(map(is_doubted, skies)) else None

    async def _fetch(self, now_s: float) -> None:
        self._tried_s, source = now_s, self._source
        try:
            if isinstance(source, Path):
                name, raw = str(source), await asyncio.to_thread(read_bytes, source, MOST_BYTES)
            else:
                name, raw = _host_of(source), await _download(source)
            self._forecast = await asyncio.to_thread(parse_forecast, decode_text(raw), name, now_s)
            self._fetched_s, self._failure = now_s, None
        except InputError as error:
            if str(error) != self._failure:
                log.warning("The sun forecast was not renewed. %s", error)
            self._failure = str(error)


def _host_of(url: str) -> str:
    """The rest may hold a key, so it is never shown."""
    try:
        return urlsplit(url).hostname or "its URL"
    except ValueError:
        return "its URL"


async def _download(url: str) -> bytes:
    import aiohttp

    host, raw = _host_of(url), b""
    timeout = aiohttp.ClientTimeout(total=ANSWER_WITHIN_S)
    try:
        async with aiohttp.ClientSession(timeout=timeout) as session, session.get(url) as answer:
            if not answer.ok:
                raise InputError(host, f"answers with HTTP status {answer.status}")
            async for chunk in answer.content.iter_chunked(MOST_BYTES // 10):
                if len(raw := raw + chunk) > MOST_BYTES:
                    raise InputError(
                        host, f"sends more than the limit of {MOST_BYTES / 2**20:g} MiB"
                    )
    except TimeoutError:
        raise InputError(host, f"does not answer within {ANSWER_WITHIN_S:g} s") from None
    except (aiohttp.ClientError, ValueError) as error:
        raise InputError(host, f"cannot be reached ({type(error).__name__})") from None
    return raw
