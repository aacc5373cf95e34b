"""A battery on a CAN bus, through Linux's SocketCAN. Nothing is ever sent."""

import asyncio
import socket
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from sunwarden.devices.bms import can
from sunwarden.devices.bms.packs import sample_of
from sunwarden.devices.bms.polling import cannot_give
from sunwarden.devices.bms.report import FrameError, Report
from sunwarden.devices.interface import DeviceError, Equipment, Sample
from sunwarden.ontology.drivers import CanSettings

# The identifier's top bits mark an extended, remote or error frame, which then is none of ours.
FRAME = struct.Struct("=IB3x8s")
ROUND_S = 1.5  # most batteries send one each second


def open_bus(interface: str) -> socket.socket:
    if not hasattr(socket, "AF_CAN"):
        raise OSError("only Linux has SocketCAN")
    bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    try:
        bus.bind((interface,))
    except OSError:
        bus.close()
        raise
    return bus


class CanBms(Equipment[CanSettings]):
    model = CanSettings
    _bus: socket.socket
    _rounds: can.Rounds

    def cannot(self, duty: str) -> str:
        return cannot_give(duty, can.gives())

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        try:
            self._bus, self._rounds = open_bus(self.settings.interface), can.Rounds()
        except OSError as error:
            raise DeviceError(f"cannot open {self.settings.interface}: {error}") from None
        with self._bus:
            self._bus.setblocking(False)
            yield

    async def read(self) -> Sample:
        """A round is not held back for the next to begin, or it would pass for newer than it is."""
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(ROUND_S):
                    return sample_of(await self._whole_round())
            if report := self._rounds.end():
                return sample_of(report)

    async def _whole_round(self) -> Report:
        while True:
            await asyncio.sleep(0)  # a busy bus must leave others their turn
            try:
                frame = await asyncio.get_running_loop().sock_recv(self._bus, FRAME.size)
                identifier, length, data = FRAME.unpack(frame)
            except (OSError, struct.error):
                raise DeviceError(f"{self.settings.interface} is down") from None
            with suppress(FrameError):
                if report := self._rounds.feed(identifier, data[:length]):
                    return report
