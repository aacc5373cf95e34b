"""The embedded server's process, and every workaround for pyjabber 0.4.5.

It reads one line of JSON settings, prints its port, and serves until its parent is gone. As a
part of `up` it is given a socket that listens already, and goes on printing as a sign of life.

pyjabber's own `Server` is never made. That class probes for the LAN address and binds it, listens
for and dials other servers, opens an admin API without authentication, signs with a CA whose key
is public, starts worker processes and takes over signals. Here only pyjabber's client protocol is
put on a socket.
"""

import asyncio
import hashlib
import json
import os
import shutil
import socket
import ssl
import sys
from contextlib import suppress
from typing import Any, NoReturn
from xml.etree.ElementTree import Element

from loguru import logger

from sunwarden.base.deferred import deferring

# These would load a web server, and leave an empty upload folder behind.
with deferring("pyjabber.server", "pyjabber.plugins.xep_0363.upload_server"):
    from pyjabber import AppConfig
    from pyjabber.db.database import DB
    from pyjabber.db.model import Model
    from pyjabber.features.presence.PresenceFeature import Presence
    from pyjabber.features.SASL.SASL import SASL
    from pyjabber.network.protocols.XMLProtocol import XMLProtocol
    from pyjabber.plugins.xep_0363.xep_0363 import HTTPFieldUpload
    from pyjabber.stream.handlers.StanzaHandler import StanzaHandler
    from pyjabber.utils.Exceptions import NotAuthorizerStreamNegotiationException

LOOPBACK = "127.0.0.1"
PARENT_CHECK_S = 1.0


class Connection(XMLProtocol):  # type: ignore[misc]
    """One client. It has no idle time-out: on loopback the kernel reports every loss."""

    def __init__(self) -> None:
        super().__init__("jabber:client", connection_timeout=None)
        self._early = b""

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._plain = transport
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        """Hold what arrives with the end of the TLS handshake: pyjabber would lose it, and hang."""
        if self._xml_parser is None:
            return
        data, self._early = self._early + data, b""
        if self.transport is self._plain and self._plain.get_protocol() is not self:
            self._early = data
            asyncio.get_running_loop().call_soon(self.data_received, b"")
        elif data:
            super().data_received(data)
            # Expat 2.6 sits on a tag that came in pieces until much more follows.
            if hasattr(self._xml_parser, "flush") and not self.transport.is_closing():
                self._xml_parser.flush()

    def connection_lost(self, exc: Exception | None) -> None:
        """Forget the client. pyjabber would go on writing its messages to the dead socket."""
        if self._xml_parser is None:
            return
        self._xml_parser.getContentHandler().cancel_queue_bridge()
        self._xml_parser = None
        self._connection_manager._peerList.pop(self._peer, None)

    _xml_parser: Any


def confine(domain: str) -> None:
    """Close what pyjabber leaves open to any client: registration, forgery and other domains."""
    route = StanzaHandler.handle_msg

    async def route_locally(handler: Any, message: Element) -> None:
        account, _, to_domain = message.get("to", "").partition("/")[0].partition("@")
        if account and to_domain == domain:
            message.set("from", str(handler._jid))
            await route(handler, message)

    async def refuse_registration(sasl: Any, request: Element) -> NoReturn:
        raise NotAuthorizerStreamNegotiationException

    StanzaHandler.handle_msg = route_locally
    SASL.handle_iq = refuse_registration


def configure(settings: dict[str, Any]) -> None:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(settings["certificate"], settings["key"])
    AppConfig.app_config = AppConfig.AppConfig(
        host=settings["domain"],
        ip=[],
        ssl_context=context,
        ssl_context_s2s=None,
        connection_timeout=None,
        server_port=None,
        family=socket.AF_INET,
        config_path=None,
        cert_path=None,
        root_path=None,
        database_path=None,
        database_in_memory=True,
        database_purge=False,
        database_debug=False,
        message_persistence=False,
        semaphore=asyncio.Semaphore(),
        process_pool_exe=None,  # Passwords are then checked in a thread.
        verbose=False,
        plugins=[],
        items={"upload.$": {"extra": {"max-size": 0}}},
    )
    HTTPFieldUpload(None)  # Every session expects this singleton, even with uploads off.
    # Deliver to every session of an account. pyjabber prefers one that gave a priority, as a stock
    # SPADE agent does, and goes on preferring it after it has gone.
    Presence.most_priority = Presence.priority_by_jid


async def create_accounts(passwords: dict[str, str]) -> None:
    """One round of hashing is enough for long random passwords, whose hashes stay in memory."""
    engine = await DB.setup_database()
    async with engine.begin() as database:
        for account, password in passwords.items():
            salt = os.urandom(16)
            digest = hashlib.pbkdf2_hmac("sha256", password.encode(), salt, 1)
            stored = f"sha256$1${salt.hex()}${digest.hex()}"
            await database.execute(Model.Credentials.insert().values(jid=account, hash_pwd=stored))


async def parent_gone(parent: int, *, pulse: bool) -> None:
    """Wait for the end of standard input, or for adoption if a fork holds that pipe open."""
    closed = asyncio.Event()
    asyncio.get_running_loop().add_reader(sys.stdin, closed.set)
    while os.getppid() == parent and not closed.is_set():
        if pulse:
            with suppress(OSError):
                os.write(1, b"\n")
        with suppress(TimeoutError):
            await asyncio.wait_for(closed.wait(), PARENT_CHECK_S)


async def serve(settings: dict[str, Any]) -> NoReturn:
    parent = os.getppid()
    logger.remove()
    configure(settings)
    confine(settings["domain"])
    await create_accounts(settings["passwords"])
    given = settings.get("listener")
    bound = socket.create_server((LOOPBACK, 0)) if given is None else socket.socket(fileno=given)
    # Only for a socket that names TCP does asyncio turn off Nagle's delay.
    bound = socket.socket(bound.family, bound.type, socket.IPPROTO_TCP, bound.detach())
    listener = await asyncio.get_running_loop().create_server(Connection, sock=bound, backlog=1024)
    with suppress(BrokenPipeError):
        print(listener.sockets[0].getsockname()[1], flush=True)
        os.set_blocking(1, False)
        await parent_gone(parent, pulse=given is not None)
    if "folder" in settings:
        shutil.rmtree(settings["folder"], ignore_errors=True)
    os._exit(0)  # An orderly exit would wait for the database's thread.


if __name__ == "__main__":
    asyncio.run(serve(json.loads(sys.stdin.readline())))
