"""The line to one device: kept open, with the last values that came over it."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

from sunwarden.devices.interface import DeviceError, Equipment, RefusedError, Sample
from sunwarden.devices.presence import FIRST_RETRY_S, Presence, cause_of
from sunwarden.ontology.signals import Relay

K = TypeVar("K")
T = TypeVar("T")


class Line:
    """`on_sample` gets each sample, and the relays' states before it if the line has held."""

    def __init__(self, name: str, equipment: Equipment[Any]) -> None:
        self.on_sample: Callable[[Sample, Mapping[Relay, bool]], None] = lambda *_: None
        self._equipment = equipment
        self._heard_s = self._made_s = time.monotonic()
        self._unbroken: set[Relay] = set()
        self._known_s: dict[Relay, float] = {}
        self._stale_s: float = equipment.settings.stale_seconds
        self.presence = Presence(name, self._stale_s)
        self.alarms: dict[str, bool] = {}
        self.warnings: dict[str, bool] = {}
        self._values: dict[str, tuple[float | None, float]] = {}
        self._relays: dict[Relay, tuple[bool | None, float]] = {}
        self._open, self._needed, self._heard = asyncio.Event(), asyncio.Event(), asyncio.Event()

    def values(self) -> dict[str, float]:
        return self._fresh(self._values)

    def relays(self) -> dict[Relay, bool]:
        return self._fresh(self._relays)

    def is_silent(self, relay: Relay | None = None) -> bool:
        """Whether the device, or one relay's state, has been unknown for `stale_seconds`."""
        heard_s = self._heard_s if relay is None else self._known_s.get(relay, self._made_s)
        return time.monotonic() - heard_s > self._stale_s

    async def keep_open(self) -> NoReturn:
        self._heard_s = self._made_s = time.monotonic()
        while True:
            try:
                async with self._equipment.connect():
                    await self._listen()
            except Exception as error:  # even a driver's bug must not end the zone
                self.presence.missed(time.monotonic(), cause_of(error))
            self._needed.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(self.presence.back_off_s()):
                    await self._needed.wait()

    async def write(self, write: Callable[[], Awaitable[T]]) -> T:
        """Try until the device takes or refuses a write. The caller sets the time limit."""
        self._needed.set()
        while True:
            await self._open.wait()
            try:
                return await write()
            except RefusedError:
                raise
            except DeviceError:
                await asyncio.sleep(FIRST_RETRY_S)

    async def read_back(self, relay: Relay, active: bool) -> None:
        """Wait for a new sample that shows the relay in this state."""
        asked_s = time.monotonic()
        while True:
            state, heard_s = self._relays.get(relay, (None, asked_s))
            if state == active and heard_s >= asked_s:
                return
            await self._heard.wait()

    async def _listen(self) -> NoReturn:
        self._open.set()
        try:
            while True:
                try:
                    async with asyncio.timeout(self._stale_s):
                        self._note(await self._equipment.read())
                except TimeoutError:
                    silence = f"no valid data for {self._stale_s:g} s"
                    if not self._equipment.passive:
                        raise DeviceError(silence) from None
                    self.presence.missed(time.monotonic(), silence)
                await asyncio.sleep(0)  # a device that floods us must leave others their turn
        finally:
            self._open.clear()
            self._unbroken.clear()

    def _note(self, sample: Sample) -> None:
        before = {relay: on for relay, on in self.relays().items() if relay in self._unbroken}
        self.on_sample(sample, before)
        now_s = self._heard_s = time.monotonic()
        self._unbroken.update(sample.relays)
        self._known_s |= {relay: now_s for relay, on in sample.relays.items() if on is not None}
        self._values |= {name: (value, now_s) for name, value in sample.values.items()}
        self._relays |= {relay: (state, now_s) for relay, state in sample.relays.items()}
        self.alarms |= sample.alarms
        self.warnings |= sample.warnings
        self.presence.heard(now_s)
        self._heard.set()
        self._heard.clear()

    def _fresh(self, heard: dict[K, tuple[T | None, float]]) -> dict[K, T]:
        oldest_s = time.monotonic() - self._stale_s
        return {k: v for k, (v, time_s) in heard.items() if v is not None and time_s >= oldest_s}
