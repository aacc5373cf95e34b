"""Sending alarms out through Apprise.

The journal is the queue: each address has a mark at the last event that it was sent. So nothing
is lost to a restart or an outage, and what the rate limit holds back goes out in one message.
"""

import asyncio
import hashlib
import logging
import time
from collections.abc import Callable, Sequence
from typing import NoReturn

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import read_text
from sunwarden.ontology.alarms import Severity, iso_time
from sunwarden.ontology.events import Event, Kind, Status
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.running import Notify
from sunwarden.store.journal import Journal
from sunwarden.store.outage import Writer

LOOK_EVERY_S = 1.0
BURST = 3
FIRST_RETRY_S = 5.0
LONGEST_RETRY_S = 600.0
MOST_EVENTS_READ = 5000
MOST_LINES = 15
NO_NEWS = (Kind.ACKNOWLEDGED, Kind.SHELVED)

Send = Callable[[str, str, Severity], bool]
"""Delivers a title and a body, and says whether that worked. It may block."""

log = logging.getLogger(__name__)
logging.getLogger("apprise").setLevel(logging.CRITICAL)  # its lines may quote an address's secret


class Notifier:
    def __init__(
        self, name: str, mark: str, entry: Notify, send: Send, farm: str, journal: Journal
    ) -> None:
        self._name, self._mark, self._entry, self._send = name, mark, entry, send
        self._farm, self._journal, self._writer = farm, journal, Writer(journal)
        self._allowance = float(BURST)
        self._looked_s: float | None = None
        self._retry_s = self._not_before_s = 0.0
        sent = journal.mark(mark)
        self._sent = 0
        self._advance(journal.last_event() if sent is None else int(sent))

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
        news = [entry.event for entry in entries if self._is_news(entry.event)]
        if news and not await asyncio.to_thread(self._send, *compose(self._farm, news)):
            if not self._retry_s:
                log.error("%s could not be sent; trying again until it can", self._name)
            self._retry_s = min(max(2 * self._retry_s, FIRST_RETRY_S), LONGEST_RETRY_S)
            self._not_before_s = now_s + self._retry_s
            return
        if news and self._retry_s:
            log.warning("%s is being sent again", self._name)
        self._retry_s = 0.0
        self._allowance -= bool(news)
        if entries:
            self._advance(entries[-1].number)

    def _advance(self, number: int) -> None:
        self._sent = number
        self._writer.attempt(lambda: self._journal.set_mark(self._mark, number))

    def _is_news(self, event: Event) -> bool:
        if alarm := event.alarm:
            wanted = alarm.severity.rank >= self._entry.severity.rank
            return wanted and event.kind not in NO_NEWS and alarm.shelved_until is None
        asked = event.recommendation
        return bool(asked and asked.status is Status.PENDING and asked.automatic_at != asked.made)


def compose(farm: str, events: Sequence[Event]) -> tuple[str, str, Severity]:
    """A title, a body and a severity. If the body must be cut, the gravest events stay."""
    gravest = sorted(range(len(events)), key=lambda place: -_severity(events[place]).rank)
    lines = [_line(events[place]) for place in sorted(gravest[:MOST_LINES])]
    if len(events) > MOST_LINES:
        lines.append(f"And {len(events) - MOST_LINES} more; see the console.")
    worst = events[gravest[0]]
    more = f", and {len(events) - 1} more" if len(events) > 1 else ""
    return f"{farm}: {_headline(worst)}{more}", "\n".join(lines), _severity(worst)


def _severity(event: Event) -> Severity:
    if event.alarm is None:
        return Severity.WARNING
    return Severity.INFO if event.kind is Kind.CLEARED else event.alarm.severity


def _headline(event: Event) -> str:
    if event.alarm is None:
        return f"a recommendation for {event.battery} awaits an answer"
    if event.kind is Kind.CLEARED:
        return f"{event.alarm.code} has cleared at {event.battery}"
    return f"{event.alarm.severity} {event.alarm.code} at {event.battery}"


def _line(event: Event) -> str:
    advice = event.alarm.advice if event.alarm and event.kind is not Kind.CLEARED else ""
    return f"{iso_time(round(event.time))} {event.battery}: {event.text} {advice}".rstrip()


def notifiers(farm: Farm, journal: Journal) -> list[Notifier]:
    """One for each of the farm's [[notify]] tables. A new address starts with the next event."""
    return [
        Notifier(key, f"notified {digest}", entry, send, farm.file.name, journal)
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
    from apprise import Apprise, NotifyFormat, NotifyType

    kinds = {
        Severity.INFO: NotifyType.INFO,
        Severity.WARNING: NotifyType.WARNING,
        Severity.CRITICAL: NotifyType.FAILURE,
    }
    outlet = Apprise()
    if not url or not outlet.add(url):
        return None
    return lambda title, body, severity: bool(
        outlet.notify(body, title, kinds[severity], body_format=NotifyFormat.TEXT)
    )
