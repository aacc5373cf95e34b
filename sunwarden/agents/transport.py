"""An agent's end of the XMPP transport: it posts and receives messages, and stays connected.

Messages between two connected endpoints arrive once and in order. One that is in flight when a
connection breaks, or whose receiver is absent, is lost, and the receiver logs the gap. Several
endpoints may share an account, and each gets every message posted to it.
"""

import asyncio
import logging
import random
import re
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator
from xml.etree.ElementTree import Element

from sunwarden.agents.certificates import client_context
from sunwarden.agents.link import Link, RefusedError, UnreachableError
from sunwarden.agents.server import Server
from sunwarden.agents.spade_base import BaseAgent, Behaviour, SpadeMessage, Template
from sunwarden.agents.stanzas import read_stanza, write_stanza
from sunwarden.agents.throttle import Throttle
from sunwarden.agents.traffic import Traffic
from sunwarden.base.errors import SunwardenError
from sunwarden.ontology.messages import Message, MessageError, decode

__all__ = ["Endpoint", "RefusedError", "Traffic", "UnreachableError"]

LOGIN_TIMEOUT_S = 10.0
FIRST_RETRY_S = 0.1
LONGEST_RETRY_S = 1.0
REFUSED_RETRY_S = 10.0
MAX_QUEUED = 1000
MAX_TRACKED_SENDERS = 10_000

_STANZA_ID = re.compile(r"([0-9a-f]{12})-([0-9]{1,18})")

log = logging.getLogger(__name__)


class Endpoint(BaseAgent):
    """A SPADE agent that calls `handle(sender_account, message)` for each valid message.

    Make it inside the running event loop. `on_connection` hears of each login and each loss, but
    not of `close`. Counters: `received` were given to `handle`; `dropped` came in but were not
    valid; `missed` were posted to us and never came; `unsent` fell out of our own full queue.
    """

    def __init__(
        self,
        account: str,
        server: Server,
        handle: Callable[[str, Message], object],
        traffic: Traffic | None = None,
        on_connection: Callable[[bool], None] | None = None,
    ) -> None:
        if account not in server.passwords:
            raise SunwardenError(f"there is no password for the account {account}")
        super().__init__(f"{account}@{server.domain}", server.passwords[account], server.port)
        self.account = account
        self.server = server
        self.on_connection = on_connection
        self.insistent = False
        self.received = self.dropped = self.missed = self.unsent = 0
        self.client: Link | None = None
        self._tls = client_context(server.ca_file)
        self._closed = False
        self._handle = handle
        self._traffic = traffic
        # As the XMPP resource, it makes a new login replace our own half-open session only.
        self._token = secrets.token_hex(6)
        self._posted_to: Counter[str] = Counter()
        self._last_from: dict[tuple[str, str], int] = {}
        self._queue: deque[bytes] = deque(maxlen=MAX_QUEUED)
        self._overflowing = False
        self._bad_messages, self._failures, self._gaps = (Throttle(log, account) for _ in range(3))

    @property
    def connected(self) -> bool:
        return self.client is not None and self.client.failure is None

    async def open(self, timeout_s: float = LOGIN_TIMEOUT_S, *, wait: bool = False) -> None:
        """Log in, or raise UnreachableError or RefusedError. From then on it reconnects by itself.

        With `wait`, an unreachable server is tried until it is up, for `timeout_s` each time. An
        `insistent` endpoint also waits for one that refuses it.
        """
        if self.is_alive():
            return
        inbox = _Inbox()
        self.add_behaviour(inbox, Template())
        try:
            await self._log_in(timeout_s)
        except (UnreachableError, RefusedError) as error:
            if not wait or (isinstance(error, RefusedError) and not self.insistent):
                raise
            log.warning("%s: %s; waiting for it", self.account, error)
            await self._keep_trying(timeout_s, despite_refusal=self.insistent)
        finally:
            if self.client is None:
                self.remove_behaviour(inbox)
        self.add_behaviour(_Keeper())
        await self.start_behaviours()
        self._announce(True)

    async def close(self) -> None:
        """Stop for good. It is safe to call twice, and before, during or after a failed `open`."""
        self._closed = True
        self._flush()
        link, self.client = self.client, None
        try:
            await self.stop_behaviours()
        finally:
            if link is not None:
                await link.sign_off()

    async def start(self, auto_register: bool = False) -> None:
        """SPADE's name for `open`. It never registers an account."""
        await self.open()

    async def stop(self) -> None:
        """SPADE's name for `close`."""
        await self.close()

    def post(self, to_account: str, message: Message) -> None:
        """Send a message, or queue it until the connection is back. MessageError if too large."""
        stanza_id = f"{self._token}-{self._posted_to[to_account] + 1}"
        to = f"{to_account}@{self.server.domain}"
        stanza = write_stanza(to, stanza_id, message, to_self=to_account == self.account)
        self._posted_to[to_account] += 1
        if self._traffic is not None:
            description = f"a {message.type} from {self.account} to {to_account}"
            self._traffic.depart(f"{to_account}/{stanza_id}", description)
        if len(self._queue) == self._queue.maxlen:
            self.unsent += 1
            if not self._overflowing:
                log.warning("%s: the queue is full; dropping the oldest messages", self.account)
            self._overflowing = True
        self._queue.append(stanza)
        self._flush()

    def _flush(self) -> None:
        while self._queue and self.client is not None and self.client.writable:
            self.client.send_raw(self._queue.popleft())
        if not self._queue:
            self._overflowing = False

    async def _log_in(self, timeout_s: float) -> None:
        if not self._closed:
            link = Link(self.account, self._token, self.server, self._tls, self._on_stanza)
            await link.log_in(timeout_s)
            if not self._closed:
                self.client = link
                self._flush()
                return
            await link.sign_off()
        raise SunwardenError(f"the agent {self.account} was closed")

    async def _keep_trying(self, timeout_s: float, *, despite_refusal: bool) -> None:
        refused = False
        for pause_s in _pauses_s():
            await asyncio.sleep(pause_s)
            try:
                await self._log_in(timeout_s)
            except UnreachableError:
                continue
            except RefusedError as error:
                if not despite_refusal:
                    raise
                if not refused:
                    log.error("%s: %s", self.account, error)
                refused = True
                await asyncio.sleep(REFUSED_RETRY_S)
            else:
                log.warning("%s: connected to %s", self.account, self.server)
                return

    async def _keep_connected(self) -> None:
        assert self.client is not None
        link = self.client
        await link.tick()
        self._flush()
        if link.failure is not None:
            log.warning("%s: %s; reconnecting", self.account, link.failure)
            self._announce(False)
            await self._keep_trying(LOGIN_TIMEOUT_S, despite_refusal=True)
            self._announce(True)

    def _announce(self, connected: bool) -> None:
        try:
            if self.on_connection is not None:
                self.on_connection(connected)
        except Exception as error:
            self._failures.log("failed on a change of connection", error)

    def _on_stanza(self, stanza: Element) -> None:
        try:
            self.dispatch(read_stanza(stanza, self.server.domain))
        except MessageError as error:
            self._drop(stanza.get("from", ""), error)

    def _deliver(self, envelope: SpadeMessage) -> None:
        sender = envelope.sender.user
        self._note_gap(sender, envelope.thread)
        failure: Exception | None = None
        try:
            message = decode(envelope.body)
        except Exception as error:  # A message type's own validator may raise anything.
            self._drop(envelope.sender.bare, error)
            failure = error
        else:
            self.received += 1
            try:
                self._handle(sender, message)
            except Exception as error:
                self._failures.log(f"failed on a {message.type} from {sender!r:.100}", error)
                failure = error
        if self._traffic is not None:
            self._traffic.arrive(f"{self.account}/{envelope.thread}", failure)

    def _drop(self, sender: str, cause: Exception) -> None:
        self.dropped += 1
        self._bad_messages.log(f"dropped a message from {sender!r:.100}: {cause!s:.300}")

    def _note_gap(self, sender: str, stanza_id: str) -> None:
        """Each endpoint numbers its own messages to each account. Other clients need not."""
        numbered = _STANZA_ID.fullmatch(stanza_id)
        if numbered is None:
            return
        endpoint, number = (sender, numbered[1]), int(numbered[2])
        gap = number - self._last_from.pop(endpoint, number) - 1
        self._last_from[endpoint] = number
        if len(self._last_from) > MAX_TRACKED_SENDERS:
            del self._last_from[next(iter(self._last_from))]  # The one silent for longest.
        if gap > 0:
            self.missed += gap
            self._gaps.log(f"missed {gap} of the messages from {sender!r:.100}")


class _Inbox(Behaviour):
    """Hands the mailbox to the endpoint's handler, in order of arrival."""

    def match(self, message: SpadeMessage) -> bool:
        return True

    async def run(self) -> None:
        self.agent._deliver(await self.queue.get())
        while not self.queue.empty():
            self.agent._deliver(self.queue.get_nowait())


class _Keeper(Behaviour):
    """Watches the connection, and replaces it when it is lost."""

    async def run(self) -> None:
        await self.agent._keep_connected()


def _pauses_s() -> Iterator[float]:
    """Back off, with jitter so that a farm's agents do not all return at once."""
    pause_s = FIRST_RETRY_S
    while True:
        yield pause_s * random.uniform(0.5, 1.0)
        pause_s = min(2 * pause_s, LONGEST_RETRY_S)
