"""A serial port as a pair of streams."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from sunwarden.devices.interface import DeviceError

LIBRARIES = ("serial_asyncio_fast",)


@asynccontextmanager
async def open_port(
    port: str, baud: int
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    from serial_asyncio_fast import open_serial_connection

    try:
        reader, writer = await open_serial_connection(url=port, baudrate=baud, exclusive=True)
    except (OSError, ValueError) as error:
        raise DeviceError(f"cannot open {port}: {error}") from None
    try:
        yield reader, writer
    finally:
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()
