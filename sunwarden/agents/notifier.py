"""Sending alarms out through Apprise.

The journal is the queue: each address has a mark at the last event that it was sent. So nothing
is lost to a restart or an outage, and what the rate limit holds back goes out in one message.
"""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

from sunwarden.agents.notices import cut, news_in, wordings
from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text
from sunwarden.base.spelling import printable
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.events import Event
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Notify
from sunwarden.store.journal import Journal
from sunwarden.store.outage import Writer

LOOK_EVERY_S = 1.0
BURST = 3
FIRST_RETRY_S = 5.0
LONGEST_RETRY_S = 600.0
MOST_EVENTS_READ = 5000
PATIENCE = 3  # failures in a row, after which an address counts as failing
TITLE_MARKUP = 32  # room for what Apprise adds when it joins a title to a body

Send = Callable[[str, str, Severity], bool]
"""Delivers a title and a body, and says whether that worked. It may block."""

log = logging.getLogger(__name__)
logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its lines may quote an address's secret


class Notifier:
    def __init__(
        self,
        name: str,
        mark: str,
        entry: Notify,
        send: Send,
        farm: str,
        journal: Journal,
        simulated: Mapping[str, str] | None = None,
    ) -> None:
        self._name, self._mark, self._entry, self._send = name, mark, entry, send
        self._farm, self._journal, self._writer = farm, journal, Writer(journal)
        self._simulated = simulated or {}
        self._failures = 0
        self._allowance = float(BURST)
        self._looked_s: float | None = None
        self._retry_s = self._not_before_s = 0.0
        sent = journal.mark(mark)
        self._sent = 0
        self._advance(journal.last_event() if sent is None else int(sent))
        if sent is None:
            self._note_failing(None)

    async def run(self) -> NoReturn:
        while True:
            await self.look(time.monotonic())
            await asyncio.sleep(LOOK_EVERY_S)

    async def look(self, now_s: float) -> None:
        """Send what is new, if the rate limit and the pause after a failure allow."""
        passed_s = 0.0 if self._looked_s is None else now_s - self._looked_s
        self._looked_s = now_s
        self._allowance = min(BURST, self._allowance + passed_s * self._entry.per_hour / 3600)
        if self._allowance < 1 or now_s < self._not_before_s:
            return
        entries = list(self._journal.entries(self._sent, most=MOST_EVENTS_READ))
        news = news_in((entry.event for entry in entries), self._entry.severity)
        if news and not await self._deliver(news):
            self._failures += 1
            if self._failures == PATIENCE:
                self._note_failing(min(event.time for event in news))
            if not self._retry_s:
                log.error("%s could not be sent; trying again until it can", self._name)
            self._retry_s = min(max(2 * self._retry_s, FIRST_RETRY_S), LONGEST_RETRY_S)
            self._not_before_s = now_s + self._retry_s
            return
        if news and self._retry_s:
            log.warning("%s is being sent again", self._name)
        if news:
            self._note_failing(None)
        self._retry_s, self._failures = 0.0, 0
        self._allowance -= bool(news)
        if entries:
            self._advance(entries[-1].number)

    async def _deliver(self, news: Sequence[Event]) -> bool:
        """Apprise does not say why it failed. If plainer words pass, the first were refused."""
        whole, *plainer = wordings(self._farm, news, self._simulated)
        if await asyncio.to_thread(self._send, *whole):
            return True
        for notice in plainer if self._failures >= PATIENCE else ():
            if await asyncio.to_thread(self._send, *notice):
                log.warning("%s refused a notice, and was sent a shorter one", self._name)
                return True
        return False

    def _note_failing(self, since_s: float | None) -> None:
        self._writer.attempt(lambda: self._journal.set_undelivered(self._name, since_s))

    def _advance(self, number: int) -> None:
        self._sent = number
        self._writer.attempt(lambda: self._journal.set_mark(self._mark, number))


def notifiers(farm: Farm, journal: Journal) -> list[Notifier]:
    """One for each of the farm's [[notify]] tables. A new address starts with the next event."""
    simulated = {b.id: zone.simulation(b.id) for zone in farm.file.zones for b in zone.batteries}
    return [
        Notifier(key, f"notified {digest}", entry, send, farm.file.name, journal, simulated)
        for entry, (key, digest, send) in zip(farm.file.notify, senders(farm), strict=True)
    ]


def senders(farm: Farm) -> list[tuple[str, str, Send]]:
    """Each address's key in the farm file, digest and sender. Raises InputError for a bad one."""
    found = []
    for number, entry in enumerate(farm.file.notify, 1):
        key = f"notify[{number}].{'url' if entry.url_file is None else 'url_file'}"
        url = entry.url or ""
        if entry.url_file is not None:
            url = read_text(farm.locate(key, entry.url_file))
        digest = hashlib.sha256(f"{url.strip()} {entry.severity}".encode()).hexdigest()[:16]
        if (send := _apprise_sender(url.strip())) is None:
            cause = "is no address that Apprise knows, such as mailtos://, ntfys:// or jsons://"
            raise InputError(farm.path, [Problem(key, cause)])
        found.append((f"notify[{number}]", digest, send))
    return found


def _apprise_sender(url: str) -> Send | None:
    from apprise import Apprise, NotifyFormat, NotifyType, OverflowMode

    kinds = {
        Severity.INFO: NotifyType.INFO,
        Severity.WARNING: NotifyType.WARNING,
        Severity.CRITICAL: NotifyType.FAILURE,
    }
    outlet = Apprise()
    if not url or not outlet.add(url):
        return None
    services = list(outlet)
    for service in services:  # its conversion to HTML or Markdown may still lengthen a body
        if service.overflow_mode == OverflowMode.UPSTREAM:
            service.overflow_mode = OverflowMode.TRUNCATE

    def send(title: str, body: str, severity: Severity) -> bool:
        rooms = [
            service.body_maxlen - len(title) - TITLE_MARKUP
            for service in services
            if service.overflow_mode != OverflowMode.SPLIT
        ]
        title, body = printable(title), cut(printable(body), min(rooms, default=len(body)))
        return bool(outlet.notify(body, title, kinds[severity], body_format=NotifyFormat.TEXT))

    return send
