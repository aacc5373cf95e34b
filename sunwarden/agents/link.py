"""One XMPP session, from connecting to its end, and every workaround for slixmpp.

A link is never reconnected; its endpoint makes a new one. So no timer, queue or keep-alive of an
old session can log in again behind a stopped agent's back.
"""

import asyncio
import hashlib
import logging
import os
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from slixmpp import ClientXMPP
from slixmpp.util.sasl.mechanisms import SCRAM

from sunwarden.agents.server import Server
from sunwarden.agents.stanzas import MESSAGE
from sunwarden.base.errors import SunwardenError

TICK_S = 1.0
TICKS_TO_PING = 3
TICKS_TO_GIVE_UP = 7
SIGN_OFF_S = 1.0
MAX_BACKLOG_BYTES = 16 * 2**20
PING_ID = "sunwarden-ping"
NOT_YET_VALID = 9  # OpenSSL's X509_V_ERR_CERT_NOT_YET_VALID

# It repeats each failure that a link reports, and at debug level it prints the password.
logging.getLogger("slixmpp").setLevel(logging.CRITICAL)


def _salted_password(scram: Any, password: bytes, salt: bytes, iterations: int) -> bytes:
    """SCRAM's Hi is PBKDF2 (RFC 5802). slixmpp's loop in Python stalls all agents at each login."""
    return hashlib.pbkdf2_hmac(scram.hash().name, password, salt, iterations)


SCRAM.Hi = _salted_password  # type: ignore[assignment, method-assign]


class UnreachableError(SunwardenError):
    """The server is down or silent, which may pass by itself."""


class RefusedError(SunwardenError):
    """The server answers, but it refuses us or we refuse it. A person must put that right."""


class Link(ClientXMPP):
    """Stands in for SPADE's client, which can neither share a TLS context nor choose its host."""

    def __init__(
        self,
        account: str,
        resource: str,
        server: Server,
        tls: ssl.SSLContext,
        on_stanza: Callable[[Element], None],
    ) -> None:
        super().__init__(
            f"{account}@{server.domain}/{resource}",
            server.passwords[account],
            ssl_context=tls,
            loop=asyncio.get_running_loop(),
        )
        self.enable_direct_tls = False
        self.auto_authorize = None
        self.failure: SunwardenError | None = None
        self._account = account
        self._server = server
        self._on_stanza = on_stanza
        self._silent_ticks = 0
        self._answered = asyncio.Event()
        self._ended = asyncio.Event()
        self.add_event_handler("connection_failed", self._on_connection_failed)
        self.add_event_handler("ssl_invalid_chain", self._on_tls_failed)
        self.add_event_handler("failed_auth", self._on_login_failed)
        self.add_event_handler("failed_all_auth", self._on_password_refused)
        self.add_event_handler("session_start", self._on_session_start)
        self.add_event_handler("disconnected", self._on_disconnected)

    async def log_in(self, timeout_s: float) -> None:
        """Return once the server routes messages to this session, or raise the cause."""
        self.connect(self._server.host, self._server.port)
        try:
            async with asyncio.timeout(timeout_s):
                await self._answered.wait()
        except TimeoutError:
            self._lose("it does not answer")
        except asyncio.CancelledError:
            self._lose("the login was cancelled")
            raise
        if self.failure is not None:
            raise self.failure

    async def tick(self) -> None:
        """Wait a moment, then ping a silent server, or give up on a half-open connection.

        Silence is counted in ticks, not seconds, so a long computation of our own is not blamed
        on the server.
        """
        with suppress(TimeoutError):
            async with asyncio.timeout(TICK_S):
                await self._ended.wait()
                return
        self._silent_ticks += 1
        if self._silent_ticks >= TICKS_TO_GIVE_UP:
            self._lose("it stopped answering")
        elif self._silent_ticks == TICKS_TO_PING and self.failure is None:
            self._ping()

    @property
    def writable(self) -> bool:
        """False once ended, and while a server that reads slowly has a long backlog."""
        return (
            self.failure is None
            and self.transport is not None
            and not self.transport.is_closing()
            and self.transport.get_write_buffer_size() < MAX_BACKLOG_BYTES
        )

    async def sign_off(self) -> None:
        """End the stream, and give the server a moment to take what was already written."""
        try:
            if self.writable:
                self.send_raw(self.stream_footer)
                with suppress(TimeoutError):
                    async with asyncio.timeout(SIGN_OFF_S):
                        await self._ended.wait()
        finally:
            self._lose("we signed off")

    def disconnect(self, *args: Any, **kwargs: Any) -> asyncio.Future[None]:
        """slixmpp calls this when it gives up. Its own leaves a task that writes after the end."""
        self._lose("the exchange with it broke down")
        done: asyncio.Future[None] = self.loop.create_future()
        done.set_result(None)
        return done

    def abort(self) -> None:
        """slixmpp calls this at the stream's end. Its own raises if TLS is already closing."""
        self._lose("it closed the connection")

    def data_received(self, data: bytes) -> None:
        self._silent_ticks = 0
        super().data_received(data)
        # Expat 2.6 sits on a tag that came in pieces until much more follows.
        if self.failure is None and self.xml_depth and hasattr(self.parser, "flush"):
            self.parser.flush()  # type: ignore[union-attr]
            super().data_received(b"")

    def _spawn_event(self, xml: Element) -> None:
        if self.failure is not None:
            return
        if xml.tag == MESSAGE and self.sessionstarted:
            self._on_stanza(xml)
        elif xml.get("id") == PING_ID and self.sessionstarted:
            self._answered.set()
        else:
            super()._spawn_event(xml)

    async def _handle_stream_features(self, features: Any) -> bool | None:
        if "starttls" not in self.features and "starttls" not in features["features"]:
            self._refuse("does not offer TLS")
            return None
        return await super()._handle_stream_features(features)

    def _handle_stream_error(self, error: Any) -> None:
        """Never follow a redirection, as slixmpp would even before TLS."""
        if error["condition"] == "host-unknown":
            self._refuse(f"does not serve the domain {self._server.domain}")
        else:
            self._lose(f"it ended the session ({error['condition']})")

    def _on_session_start(self, _: object) -> None:
        """A server routes to a session only after its presence; the ping shows that it has it."""
        if self.failure is None:
            self.send_raw("<presence/>")
            self._ping()

    def _ping(self) -> None:
        self.send_raw(
            f'<iq type="get" id="{PING_ID}" to="{self._server.domain}">'
            '<ping xmlns="urn:xmpp:ping"/></iq>'
        )

    def _on_connection_failed(self, error: OSError | str) -> None:
        if isinstance(error, str):
            self._lose("its name is not known")
        else:
            self._lose(os.strerror(error.errno).lower() if error.errno else "no address accepts")

    def _on_disconnected(self, cause: object) -> None:
        """asyncio may report a bad certificate as a lost connection, before slixmpp sees it."""
        if isinstance(cause, ssl.SSLCertVerificationError):
            self._on_tls_failed(cause)
        else:
            self._lose("it closed the connection")

    def _on_tls_failed(self, error: ssl.SSLError) -> None:
        if getattr(error, "verify_code", None) == NOT_YET_VALID:
            self._lose("its certificate is not yet valid by this host's clock, which may be unset")
        elif isinstance(error, ssl.SSLCertVerificationError):
            cause = error.verify_message.rstrip(".")
            self._refuse(f"has an untrusted certificate: {cause}; check server.ca_file and domain")
        else:
            self._lose(f"the TLS handshake failed ({error.reason})")

    def _on_login_failed(self, failure: Any) -> None:
        if failure["condition"] == "temporary-auth-failure":
            self._lose("it cannot check passwords just now")

    def _on_password_refused(self, _: object) -> None:
        self._refuse(f"refused the login of {self._account}: wrong password, or no such account")

    def _lose(self, cause: str) -> None:
        self._end(UnreachableError(f"{self._server} is unreachable: {cause}"))

    def _refuse(self, cause: str) -> None:
        self._end(RefusedError(f"{self._server} {cause}"))

    def _end(self, failure: SunwardenError) -> None:
        """Keep the first cause, and leave no task or socket behind."""
        if self.failure is not None:
            return
        self.failure = failure
        self.cancel_connection_attempt()
        if self.transport is not None:
            self.transport.abort()
        if self._run_out_filters is not None:
            self._run_out_filters.cancel()
        self._answered.set()
        self._ended.set()
