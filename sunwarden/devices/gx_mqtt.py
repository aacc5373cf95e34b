"""A Victron GX over MQTT.

The GX publishes only what changes, so silence may mean steady or dead. We therefore ask for each
value at each poll, and believe only the answer.
"""

import asyncio
import json
import math
import time
from collections.abc import AsyncIterator, Collection, Iterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, NoReturn

from sunwarden.base.errors import Problem
from sunwarden.devices.gx import Gx
from sunwarden.devices.gx_points import Address, Got
from sunwarden.devices.interface import DeviceError, Sample, Setup
from sunwarden.devices.mqtt_line import LIBRARIES, Mqtt
from sunwarden.devices.payloads import as_number, parse_json
from sunwarden.devices.tasks import stop
from sunwarden.ontology.drivers import GxMqttSettings

SECURED = "a GX with the profile Secured takes only TLS: set tls and fingerprint"
KEEPALIVE_S = 30.0  # it lapses after 60 s
KEEP_QUIETLY = json.dumps({"keepalive-options": ["suppress-republish"]})
LAST_PAUSE_S = 600.0  # a service that appears tells of its paths by itself

Answer = asyncio.Future[float | None]


class Ignored(NamedTuple):
    pause_s: float
    again_s: float


class GxMqtt(Gx[GxMqttSettings]):
    model = GxMqttSettings

    def __init__(self, settings: GxMqttSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._mqtt = Mqtt(settings, setup.folder, advice="" if settings.tls else SECURED)
        self._subscribed: set[str] = set()
        self._waiting: dict[Answer, str] = {}
        self._ignored: dict[str, Ignored] = {}
        self._kept_s = -math.inf

    def libraries(self) -> Collection[str]:
        return LIBRARIES

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        yield from self._mqtt.problems("settings.")

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        self._subscribed, self._ignored = set(), {}
        async with self._mqtt.connect():
            listener = asyncio.create_task(self._listen())
            try:
                await self._keep_alive("")
                yield
            finally:
                await stop([listener])

    async def poll(self) -> Sample:
        if time.monotonic() - self._kept_s >= KEEPALIVE_S:
            await self._keep_alive(KEEP_QUIETLY)
        return await super().poll()

    async def get(self, addresses: Collection[Address]) -> Got:
        got = await self._ask([_path(address) for address in addresses])
        return {address: got.get(_path(address)) for address in addresses}

    async def put(self, address: Address, value: float) -> None:
        number = round(value) if address.point.value.scale == 1 else value
        await self._mqtt.publish(self._topic("W", _path(address)), json.dumps({"value": number}))

    def refusals(self) -> Mapping[str | None, str]:
        return {**super().refusals(), **self._mqtt.refusals()}

    async def _ask(self, paths: list[str]) -> dict[str, float | None]:
        """The GX logs an error for a path that it lacks, and does not answer.

        So one that it has ignored is not waited for, and is asked for ever more seldom.
        """
        topics = {self._topic("N", path): path for path in paths}
        if new := topics.keys() - self._subscribed:
            await self._mqtt.subscribe(new)
            self._subscribed |= new
        loop, now_s, ignored = asyncio.get_running_loop(), time.monotonic(), self._ignored
        due = [t for t in topics if t not in ignored or ignored[t].again_s <= now_s] or topics
        asked: dict[Answer, str] = {loop.create_future(): topic for topic in due}
        self._waiting |= asked
        try:
            for topic in due:
                await self._mqtt.publish(self._topic("R", topics[topic]), confirm=False)
            expected = [answer for answer in asked if asked[answer] not in ignored]
            await asyncio.wait(expected or asked, timeout=self.settings.timeout_seconds)
        finally:
            for answer in asked:
                del self._waiting[answer]
        for topic in (topic for answer, topic in asked.items() if not answer.done()):
            pause_s = min(2 * ignored[topic].pause_s + 1, LAST_PAUSE_S) if topic in ignored else 0
            ignored[topic] = Ignored(pause_s, now_s + pause_s)
        if not any(answer.done() for answer in asked):
            silence = f"no GX with the portal id {self.settings.portal_id} answers"
            raise DeviceError(self._mqtt.refusals().get(None, silence))
        return {topics[topic]: answer.result() for answer, topic in asked.items() if answer.done()}

    async def _listen(self) -> NoReturn:
        while True:
            heard = await self._mqtt.receive()
            if heard.retained:
                continue
            self._ignored.pop(heard.topic, None)
            body = parse_json(heard.payload)  # a device that has vanished leaves an empty one
            value = as_number(body.get("value")) if isinstance(body, dict) else None
            for answer, topic in self._waiting.items():
                if topic == heard.topic:
                    with suppress(asyncio.InvalidStateError):
                        answer.set_result(value)

    async def _keep_alive(self, options: str) -> None:
        await self._mqtt.publish(self._topic("R", "keepalive"), options)
        self._kept_s = time.monotonic()

    def _topic(self, verb: str, path: str) -> str:
        return f"{verb}/{self.settings.portal_id}/{path}"


def _path(address: Address) -> str:
    place = address.point.value
    return f"{place.service}/{address.instance}/{place.path.format(number=address.number)}"
