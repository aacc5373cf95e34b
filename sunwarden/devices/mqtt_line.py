"""A connection to an MQTT broker. All use of aiomqtt is here."""

import asyncio
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from sunwarden.base.errors import InputError, Problem
from sunwarden.devices.files import locate, problems_of, read_secret
from sunwarden.devices.interface import DeviceError
from sunwarden.devices.tls import pinning, trusting
from sunwarden.ontology.drivers import Broker

if TYPE_CHECKING:
    import aiomqtt

LIBRARIES = ("aiomqtt",)
MAX_QUEUED = 1000
TIMEOUT_S = 5.0
PING_S = 15
FIRST_FAILURE = 0x80  # of the codes that answer a subscription

_QUIET = logging.Logger("mqtt", logging.CRITICAL)  # it logs every failed attempt; we log once


class Heard(NamedTuple):
    topic: str
    payload: bytes
    retained: bool


class Mqtt:
    """`advice` goes with the error of a port that is closed."""

    def __init__(self, broker: Broker, folder: Path, advice: str = "") -> None:
        self._broker, self._folder, self._advice = broker, folder, advice
        self._refused: list[str] = []
        self._port = broker.port or (8883 if broker.tls else 1883)
        self._client: aiomqtt.Client | None = None

    def problems(self, prefix: str) -> Iterator[Problem]:
        yield from problems_of(f"{prefix}password_file", self._password)
        yield from problems_of(f"{prefix}ca_file", self._tls)

    @asynccontextmanager
    async def connect(
        self, topics: Iterable[str] = (), will: tuple[str, str] | None = None
    ) -> AsyncIterator[None]:
        """`will` is a topic, and what the broker retains there if we vanish."""
        import aiomqtt

        client = aiomqtt.Client(
            self._broker.host,
            self._port,
            username=self._broker.username,
            password=self._password(),
            tls_context=await asyncio.to_thread(self._tls),
            will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
            timeout=TIMEOUT_S,
            keepalive=PING_S,
            max_queued_incoming_messages=MAX_QUEUED,
            logger=_QUIET,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        with self._errors():
            async with client:
                self._client, self._refused = client, []
                try:
                    await self.subscribe(topics)
                    yield
                finally:
                    self._client = None

    async def subscribe(self, topics: Iterable[str]) -> None:
        if wanted := [(topic, 0) for topic in dict.fromkeys(topics)]:
            with self._errors():
                codes: Any = await self._connected().subscribe(wanted)
            answered = zip(wanted, codes, strict=False)
            self._refused += [
                topic
                for (topic, _), code in answered
                if getattr(code, "value", code) >= FIRST_FAILURE
            ]

    def refusals(self) -> dict[str | None, str]:
        """The subscriptions that were refused, as `Equipment.refusals` tells them."""
        if not self._refused:
            return {}
        first, *others = sorted(self._refused)
        return {
            None: f"{self} refuses to let us read {first}"
            + f" and {len(others)} more" * bool(others)
        }

    async def publish(
        self, topic: str, payload: str = "", *, retain: bool = False, confirm: bool = True
    ) -> None:
        """With `confirm`, it returns once the broker has the message."""
        with self._errors():
            await self._connected().publish(topic, payload, qos=int(confirm), retain=retain)

    async def receive(self) -> Heard:
        with self._errors():
            message = await anext(self._connected().messages)
        return Heard(message.topic.value, message.payload, message.retain)

    def _connected(self) -> "aiomqtt.Client":
        if self._client is None:
            raise DeviceError(f"not connected to {self}")
        return self._client

    @contextmanager
    def _errors(self) -> Iterator[None]:
        from aiomqtt import MqttError

        try:
            yield
        except MqttError as error:
            closed = self._advice and "Connection refused" in str(error)
            raise DeviceError(f"{self}: {error}" + f"; {self._advice}" * bool(closed)) from None

    def _password(self) -> str | None:
        name = self._broker.password_file
        return None if name is None else read_secret(self._folder, name)

    def _tls(self) -> ssl.SSLContext | None:
        if not self._broker.tls:
            return None
        if self._broker.fingerprint:
            return pinning(self._broker.fingerprint)
        path = locate(self._folder, self._broker.ca_file) if self._broker.ca_file else None
        try:
            return trusting(path, self._broker.server_name)
        except OSError:
            raise InputError(str(path), "holds no certificate in PEM form") from None

    def __str__(self) -> str:
        return f"the broker at {self._broker.host}:{self._port}"
