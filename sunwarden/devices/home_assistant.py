"""Each battery as a device in Home Assistant, through MQTT discovery."""

import asyncio
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, NoReturn, Self

from sunwarden import __version__
from sunwarden.base.errors import Problem
from sunwarden.devices.interface import DeviceError
from sunwarden.devices.mqtt_line import LIBRARIES, Mqtt
from sunwarden.devices.presence import Presence, cause_of
from sunwarden.devices.published import Batteries, figures, fitted
from sunwarden.devices.registry import missing_libraries
from sunwarden.devices.tasks import race
from sunwarden.ontology.drivers import HomeAssistant
from sunwarden.ontology.signals import Quantity, Unit
from sunwarden.ontology.views import BatteryView

GOODBYE_S = 0.5


class Sensor(NamedTuple):
    """Without `decimals`, Home Assistant would show 12.61 V as 13 V."""

    figure: str
    name: str
    unit: str
    decimals: int = 0
    device_class: str | None = None
    state_class: str | None = "measurement"

    @classmethod
    def of(cls, quantity: Quantity) -> Self:
        title, unit, decimals, *_ = quantity.signal
        return cls(quantity, title.capitalize(), unit, decimals, DEVICE_CLASSES.get(unit))

    def component(self) -> dict[str, Any]:
        if self.unit == Unit.FLAG:
            return {"platform": "binary_sensor", "name": self.name}
        return {
            "platform": "sensor",
            "name": self.name,
            "unit_of_measurement": self.unit,
            "suggested_display_precision": self.decimals,
            "device_class": self.device_class,
            "state_class": self.state_class,
        }

    def state(self, value: float) -> float | str:
        if self.unit == Unit.FLAG:
            return "ON" if value else "OFF"
        return round(100 * value if self.unit == Unit.FRACTION else value, max(self.decimals, 2))


DEVICE_CLASSES = {Unit.VOLT: "voltage", Unit.AMPERE: "current", Unit.CELSIUS: "temperature"}
SENSORS = {
    "soc": Sensor("soc", "State of charge", Unit.FRACTION, device_class="battery"),
    "health": Sensor("soh", "Health", Unit.FRACTION),
    # Home Assistant keeps the state class "measurement" for what is not a prediction.
    "remaining_life": Sensor("life_p50_days", "Remaining life", "d", 0, "duration", None),
    "voltage": Sensor.of(Quantity.VOLTAGE),
    "current": Sensor.of(Quantity.CURRENT),
    "temperature": Sensor.of(Quantity.TEMPERATURE)._replace(name="Temperature"),
}
"""Those of every battery, by their keys. Any other signal goes by its own name, where fitted."""


def sensors_of(view: BatteryView) -> dict[str, Sensor]:
    usual = {sensor.figure for sensor in SENSORS.values()}
    signals = fitted(view.latest.measured) if view.latest else []
    return SENSORS | {q.value: Sensor.of(q) for q in signals if q not in usual}


def check_home_assistant(settings: HomeAssistant, folder: Path) -> list[Problem]:
    return [*missing_libraries("", LIBRARIES), *Mqtt(settings, folder).problems("")]


async def publish_to_home_assistant(
    settings: HomeAssistant, batteries: Batteries, folder: Path
) -> None:
    """Publish until cancelled. A broker that goes away is tried again."""
    await race(_Publisher(settings, batteries, folder).run())


def discovery(settings: HomeAssistant, view: BatteryView) -> dict[str, Any]:
    """The one message that makes a battery's device and all its entities."""
    device_id, base = f"{settings.topic}_{view.battery}", f"{settings.topic}/{view.battery}"
    running, fresh = {"topic": f"{settings.topic}/status"}, {"topic": f"{base}/availability"}
    components: dict[str, dict[str, Any]] = {
        key: sensor.component() | {"availability": [running, fresh]}
        for key, sensor in sensors_of(view).items()
    }
    # Alarms stay available while the battery is stale: one of them says so.
    components["alarms"] = {"platform": "sensor", "name": "Alarms", "availability": [running]}
    components["problem"] = {
        "platform": "binary_sensor",
        "name": "Problem",
        "device_class": "problem",
        "availability": [running],
    }
    for key, component in components.items():
        components[key] = {
            name: value for name, value in component.items() if value is not None
        } | {
            "unique_id": f"{device_id}_{key}",
            "state_topic": f"{base}/state",
            "value_template": f"{{{{ value_json.{key} }}}}",
            "availability_mode": "all",
        }
    return {
        "device": {"identifiers": [device_id], "name": view.battery, "model": view.nameplate},
        "origin": {"name": "Sunwarden", "sw_version": __version__},
        "components": components,
    }


def state(view: BatteryView, stale: bool) -> dict[str, Any]:
    """Null shows as unknown. Home Assistant refuses a state of over 255 characters."""
    known, document = figures(view, stale), dict[str, Any]()
    for key, sensor in sensors_of(view).items():
        value = known.get(sensor.figure)
        document[key] = None if value is None else sensor.state(value)
    codes = ", ".join(alarm.code for alarm in view.alarms)
    return document | {"alarms": codes[:255] or "none", "problem": "ON" if codes else "OFF"}


class _Publisher:
    def __init__(self, settings: HomeAssistant, batteries: Batteries, folder: Path) -> None:
        self._settings, self._batteries = settings, batteries
        self._mqtt = Mqtt(settings, folder)
        self._status = f"{settings.topic}/status"
        self._presence = Presence("Home Assistant's broker", 3 * settings.every_seconds)

    async def run(self) -> NoReturn:
        while True:
            try:
                async with self._mqtt.connect(will=(self._status, "offline")):
                    await self._publish_for_ever()
            except Exception as error:  # an output must not end the teleoperator
                self._presence.missed(time.monotonic(), cause_of(error))
            await asyncio.sleep(self._presence.back_off_s())

    async def _publish_for_ever(self) -> NoReturn:
        retained: dict[str, str] = {}
        try:
            while True:
                for view, stale in list(self._batteries()):
                    await self._publish(view, stale, retained)
                await self._retain(self._status, "online", retained)
                self._presence.heard(time.monotonic())
                await asyncio.sleep(self._settings.every_seconds)
        finally:  # a broker sends our will only if we vanish without a word
            with suppress(DeviceError, TimeoutError):
                async with asyncio.timeout(GOODBYE_S):
                    await self._mqtt.publish(self._status, "offline", retain=True)

    async def _publish(self, view: BatteryView, stale: bool, retained: dict[str, str]) -> None:
        topic, prefix = self._settings.topic, self._settings.discovery_prefix
        config = json.dumps(discovery(self._settings, view))
        await self._retain(f"{prefix}/device/{topic}_{view.battery}/config", config, retained)
        await self._mqtt.publish(f"{topic}/{view.battery}/state", json.dumps(state(view, stale)))
        availability = "offline" if stale or view.latest is None else "online"
        await self._retain(f"{topic}/{view.battery}/availability", availability, retained)

    async def _retain(self, topic: str, payload: str, retained: dict[str, str]) -> None:
        if retained.get(topic) != payload:
            await self._mqtt.publish(topic, payload, retain=True)
            retained[topic] = payload
