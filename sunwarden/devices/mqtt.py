"""Any MQTT device, by a map in the farm file."""

import json
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractAsyncContextManager
from typing import Any

from sunwarden.base.errors import Problem
from sunwarden.devices.answers import state_of
from sunwarden.devices.interface import Equipment, Sample, Setup
from sunwarden.devices.mapping import unmapped
from sunwarden.devices.mqtt_line import LIBRARIES, Heard, Mqtt
from sunwarden.devices.payloads import MAX_PAYLOAD_BYTES, as_value, parse_json
from sunwarden.devices.writes import for_node
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.drivers import MqttSettings, Published
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay

_ABSENT = object()


class MappedMqtt(Equipment[MqttSettings]):
    model = MqttSettings
    passive = True

    def __init__(self, settings: MqttSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._mqtt = Mqtt(settings, setup.folder)
        self._relays: dict[Relay, bool | None] = {}

    def libraries(self) -> Collection[str]:
        return LIBRARIES

    def problems(self) -> Iterator[Problem]:
        if not self._topics():
            yield Problem("settings", "needs values or switches, to tell that the device is there")
        yield from self._mqtt.problems("settings.")

    def cannot(self, duty: str) -> str:
        if duty == CHARGER:
            return "" if self.settings.set_points_topic else "needs settings.set_points_topic"
        return unmapped(duty, self.settings.values, self.settings.switches)

    def refusals(self) -> Mapping[str | None, str]:
        return self._mqtt.refusals()

    def connect(self) -> AbstractAsyncContextManager[None]:
        self._relays = {}
        return self._mqtt.connect(self._topics())

    async def read(self) -> Sample:
        """A retained message may be years old, so it is no measurement and no sign of life.

        Relays are mostly told only when they move, so their states hold while the device talks.
        """
        while True:
            heard = await self._mqtt.receive()
            for relay, switch in self.settings.switches.items():
                if (found := _pick(heard, switch)) is not _ABSENT:
                    states = (str(found).lower(), switch.active.lower(), switch.inactive.lower())
                    self._relays[relay] = state_of(*states)
            if not heard.retained:
                return Sample(dict(self._values(heard)), dict(self._relays))

    async def switch(self, relay: Relay, active: bool) -> None:
        switch = self.settings.switches[relay]
        await self._mqtt.publish(switch.command_topic, switch.active if active else switch.inactive)

    async def regulate(self, set_points: SetPoints) -> bool:
        return await self._tell(for_node(set_points, time.time()))

    async def release(self) -> bool:
        return await self._tell(None)

    async def _tell(self, set_points: dict[str, float | bool] | None) -> bool:
        if topic := self.settings.set_points_topic:
            await self._mqtt.publish(topic, json.dumps({"set_points": set_points}))
        return bool(topic)

    def _topics(self) -> list[str]:
        sources = [*self.settings.values.values(), *self.settings.switches.values()]
        return [source.topic for source in sources]

    def _values(self, heard: Heard) -> Iterator[tuple[str, float | None]]:
        for name, source in self.settings.values.items():
            if (found := _pick(heard, source)) is not _ABSENT:
                raw = as_value(name, found)
                yield name, None if raw is None else raw * source.scale + source.offset


def _pick(heard: Heard, source: Published) -> Any:
    """What a message says of one source. Some devices spread their keys over several messages."""
    if heard.topic != source.topic or len(heard.payload) > MAX_PAYLOAD_BYTES:
        return _ABSENT
    if source.key is None:
        return heard.payload.decode(errors="replace").strip().strip('"')
    found = parse_json(heard.payload)
    if isinstance(found, dict) and source.key in found:
        return found[source.key]
    for step in source.key.split("."):
        if isinstance(found, list):
            found = {str(index): item for index, item in enumerate(found)}
        if not isinstance(found, dict) or step not in found:
            return _ABSENT
        found = found[step]
    return found
