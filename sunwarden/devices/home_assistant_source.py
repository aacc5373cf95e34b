"""Home Assistant as a source, over its websocket. No service of it is ever called."""

import asyncio
import itertools
import math
import ssl
import time
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

from sunwarden.base.errors import InputError, Problem
from sunwarden.devices.entities import Entities
from sunwarden.devices.files import locate, problems_of, read_secret
from sunwarden.devices.interface import DeviceError, Polled, Sample, Setup
from sunwarden.devices.mapping import unmapped
from sunwarden.devices.payloads import parse_json
from sunwarden.devices.presence import cause_of
from sunwarden.devices.tls import trusting
from sunwarden.ontology.drivers import EntitySettings
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay

if TYPE_CHECKING:
    from aiohttp import ClientWebSocketResponse

MAX_MESSAGE_BYTES = 4 * 2**20
REFUSED_TOKEN = "Home Assistant refuses the token"
TOKEN_REST_S = 3600.0  # it can be set to ban a host after a few refusals


class HomeAssistantSource(Polled[EntitySettings]):
    """It sends only changes, so each poll pings it, and believes what came before the answer."""

    model = EntitySettings
    _socket: "ClientWebSocketResponse[Any]"

    def __init__(self, settings: EntitySettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._entities = Entities(settings)
        self._ids = itertools.count(1)
        self._refused: tuple[str, float] = ("", -math.inf)

    def problems(self) -> Iterator[Problem]:
        yield from problems_of("settings.token_file", self._token)
        yield from problems_of("settings.ca_file", self._trust)

    def cannot(self, duty: str) -> str:
        if duty == CHARGER or duty in list(Relay):
            return "Home Assistant is only read"
        return unmapped(duty, self.settings.values, ())

    def refusals(self) -> Mapping[str | None, str]:
        cause = REFUSED_TOKEN if self._refused[0] else "; ".join(self._entities.faults)
        return {None: cause} if cause else {}

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        import aiohttp

        settings, token = self.settings, self._token()
        if token == self._refused[0] and time.monotonic() - self._refused[1] < TOKEN_REST_S:
            raise DeviceError(REFUSED_TOKEN)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"{'wss' if settings.tls else 'ws'}://{host}:{settings.port}/api/websocket"
        async with aiohttp.ClientSession() as session:
            async with self._in_time():
                self._socket = await session.ws_connect(url, ssl=self._trust())
                await self._log_in(token)
                self._entities.forget()
                result = await self._call("subscribe_entities", entity_ids=self._entities.ids)
            if not result.get("success"):
                raise DeviceError(
                    "Home Assistant refuses the subscription; it needs 2022.4 or later"
                )
            yield

    async def poll(self) -> Sample:
        async with self._in_time():
            await self._call("ping")
        return self._entities.sample(time.monotonic())

    async def _log_in(self, token: str) -> None:
        if (await self._receive()).get("type") != "auth_required":
            raise DeviceError(f"{self.settings.host} is no Home Assistant")
        await self._socket.send_json({"type": "auth", "access_token": token})
        accepted = (await self._receive()).get("type") == "auth_ok"
        self._refused = ("" if accepted else token, time.monotonic())
        if not accepted:
            raise DeviceError(REFUSED_TOKEN)

    async def _call(self, kind: str, **fields: Any) -> dict[str, Any]:
        number = next(self._ids)
        await self._socket.send_json({"id": number, "type": kind, **fields})
        while True:
            message = await self._receive()
            if message.get("type") == "event":
                self._entities.hear(message.get("event"), time.monotonic(), time.time())
            elif message.get("id") == number:
                return message

    async def _receive(self) -> dict[str, Any]:
        from aiohttp import WSMsgType

        message = await self._socket.receive()
        if message.type is not WSMsgType.TEXT:
            raise DeviceError("Home Assistant has hung up")
        body = parse_json(message.data.encode(), MAX_MESSAGE_BYTES)
        if not isinstance(body, dict):  # it may have been a change, so the rest cannot be trusted
            raise DeviceError("Home Assistant has sent something that is no message")
        return body

    @asynccontextmanager
    async def _in_time(self) -> AsyncIterator[None]:
        import aiohttp

        try:
            async with asyncio.timeout(self.settings.timeout_seconds):
                yield
        except (aiohttp.ClientError, OSError) as error:
            where = f"{self.settings.host}:{self.settings.port}"
            is_status = isinstance(error, aiohttp.ClientResponseError)
            cause = "it has no websocket there" if is_status else cause_of(error)
            raise DeviceError(f"cannot reach Home Assistant at {where}: {cause}") from None

    def _token(self) -> str:
        return read_secret(self.setup.folder, self.settings.token_file)

    def _trust(self) -> ssl.SSLContext | bool:
        if not self.settings.ca_file:
            return True
        path = locate(self.setup.folder, self.settings.ca_file)
        try:
            return trusting(path, None)
        except OSError:
            raise InputError(path, "holds no certificate in PEM form") from None
