"""The drivers of devices that speak a protocol of their own, on a serial port or by Bluetooth."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from contextlib import asynccontextmanager
from importlib.util import find_spec

from sunwarden.base.errors import Problem
from sunwarden.devices import serial_line
from sunwarden.devices.bms.daly import DalyA5, DalyA5Bluetooth, DalyD2
from sunwarden.devices.bms.dialogue import Dialogue
from sunwarden.devices.bms.jbd import Jbd
from sunwarden.devices.bms.jk import Jk, JkBluetooth
from sunwarden.devices.bms.links import Inbox, bluetooth_link, serial_link
from sunwarden.devices.bms.polling import PolledPacks, UnansweredError
from sunwarden.devices.bms.protocol import Protocol, Request
from sunwarden.devices.bms.rack import Pace, Pylontech, Seplos
from sunwarden.devices.bms.report import Report
from sunwarden.devices.bms.voltronic import Voltronic
from sunwarden.devices.interface import Sample, Setup
from sunwarden.ontology.drivers import SerialBmsSettings

PROTOCOLS: dict[str, tuple[type[Protocol], ...]] = {
    "jbd": (Jbd,),
    "jk": (Jk,),
    "jk-ble": (JkBluetooth,),
    "daly": (DalyA5, DalyD2),
    "pylontech": (Pylontech,),
    "pace": (Pace,),
    "seplos": (Seplos,),
    "voltronic": (Voltronic,),
}
"""By driver. Of several, the one that answers is used."""
OVER_BLUETOOTH = {"daly": (DalyD2, DalyA5Bluetooth), "jk": (JkBluetooth,)}
SERIAL_TIMEOUT_S, BLUETOOTH_TIMEOUT_S = 1.5, 3.0
GREETING_S = 0.5


class SerialBms(PolledPacks[SerialBmsSettings, Request]):
    model = SerialBmsSettings

    def __init__(self, settings: SerialBmsSettings, setup: Setup) -> None:
        kinds = (PROTOCOLS | OVER_BLUETOOTH if settings.bluetooth else PROTOCOLS)[setup.driver]
        first = kinds[0].first_pack
        super().__init__(settings, setup, first or 0, several=first is not None)
        self._protocols = [kind() for kind in kinds]
        usual_s = BLUETOOTH_TIMEOUT_S if settings.bluetooth else SERIAL_TIMEOUT_S
        self._dialogue = Dialogue(settings.timeout_seconds or usual_s)

    def libraries(self) -> Collection[str]:
        return serial_line.LIBRARIES if self.settings.port else ()

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.settings.bluetooth and not self._protocols[0].bluetooth:
            yield Problem("settings.bluetooth", "this driver needs a serial port")
        elif self.settings.bluetooth and find_spec("bleak") is None:
            cause = "needs bleak: install it with pip install 'sunwarden[bluetooth]'"
            yield Problem("settings.bluetooth", cause)

    def gives(self) -> Collection[str]:
        return self._protocols[0].gives()

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        settings, protocol, inbox = self.settings, self._protocols[0], Inbox()
        if settings.bluetooth and protocol.bluetooth:
            link = bluetooth_link(settings.bluetooth, protocol.bluetooth, inbox)
        else:
            link = serial_link(str(settings.port), settings.baud or protocol.baud, inbox)
        async with link as send:
            for frame in protocol.greeting:
                await send(frame)
                await asyncio.sleep(GREETING_S)
            self._dialogue.resume(inbox, send)
            yield

    async def poll(self) -> Sample:
        """Try each protocol until one has answered, and then keep to that."""
        for untried in reversed(range(len(self._protocols))):
            try:
                sample = await super().poll()
                break
            except UnansweredError:
                self._protocols.append(self._protocols.pop(0))
                if not untried:
                    raise
        del self._protocols[1:]
        return sample

    def requests(self, pack: int) -> Sequence[Request]:
        return self._protocols[0].requests(pack)

    async def ask(self, pack: int, request: Request) -> Report:
        return await self._dialogue.ask(self._protocols[0], pack, request)
