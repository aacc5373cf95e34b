"""The two ways that bytes reach a BMS. Nothing here logs or quotes them."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import TYPE_CHECKING

from sunwarden.devices.interface import DeviceError
from sunwarden.devices.presence import cause_of
from sunwarden.devices.serial_line import open_port
from sunwarden.devices.tasks import stop

if TYPE_CHECKING:
    from bleak.backends.characteristic import BleakGATTCharacteristic

MOST_BYTES = 8192

Send = Callable[[bytes], Awaitable[None]]


class Inbox:
    """The latest bytes that have come since it was cleared."""

    def __init__(self) -> None:
        self.data = b""
        self._news = asyncio.Event()
        self._lost = ""

    def add(self, chunk: bytes | bytearray) -> None:
        self.data = (self.data + chunk)[-MOST_BYTES:]
        self._news.set()

    def lose(self, cause: str) -> None:
        self._lost = cause
        self._news.set()

    def clear(self) -> None:
        self.data = b""

    async def more(self, within_s: float) -> bool:
        """Whether anything comes in that time. Raises DeviceError once the link is lost."""
        if not self._lost:
            self._news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(within_s):
                    await self._news.wait()
        if self._lost:
            raise DeviceError(self._lost)
        return self._news.is_set()


@asynccontextmanager
async def serial_link(port: str, baud: int, inbox: Inbox) -> AsyncIterator[Send]:
    async with open_port(port, baud) as (reader, writer):

        async def listen() -> None:
            with suppress(OSError):
                while chunk := await reader.read(4096):
                    inbox.add(chunk)
            inbox.lose(f"{port} was unplugged")

        async def send(frame: bytes) -> None:
            writer.write(frame)

        listener = asyncio.create_task(listen())
        try:
            yield send
        finally:
            await stop([listener])


@asynccontextmanager
async def bluetooth_link(
    address: str, characteristics: tuple[int, int], inbox: Inbox
) -> AsyncIterator[Send]:
    import bleak

    for library in ("bleak", "dbus_fast"):  # their debug lines quote frames, with JK's password
        logging.getLogger(library).setLevel(logging.CRITICAL)
    notifies, takes = (f"0000{short:04x}-0000-1000-8000-00805f9b34fb" for short in characteristics)

    async def attempt(step: Callable[[], Awaitable[object]]) -> None:
        try:
            await step()
        except Exception as error:  # each system's Bluetooth stack has errors of its own
            raise DeviceError(f"cannot reach {address} by Bluetooth: {cause_of(error)}") from None

    client = bleak.BleakClient(address, lambda _: inbox.lose(f"{address} has disconnected"))

    def find(uuid: str, *abilities: str) -> "BleakGATTCharacteristic":
        """Some JKs have two characteristics of one id."""
        for each in client.services.characteristics.values():
            if each.uuid == uuid and set(abilities) & set(each.properties):
                return each
        raise DeviceError(f"{address} is another kind of device: it lacks {uuid[4:8].upper()}")

    try:
        await attempt(client.connect)
        source, sink = find(notifies, "notify"), find(takes, "write", "write-without-response")
        await attempt(lambda: client.start_notify(source, lambda _, chunk: inbox.add(chunk)))
        confirmed = "write-without-response" not in sink.properties
        yield lambda frame: attempt(lambda: client.write_gatt_char(sink, frame, confirmed))
    finally:
        with suppress(DeviceError):
            await attempt(client.disconnect)
