"""What the protocols have in common: requests, and sound replies found among bytes."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import ClassVar, NamedTuple

from sunwarden.devices.bms.layout import Layout, layouts
from sunwarden.devices.bms.report import FrameError, Report


class Request(NamedTuple):
    """`name` is also its reply's. Without a `frame`, the reply comes unasked."""

    name: str
    frame: bytes


class Reply(NamedTuple):
    """`pack` is the address of the one that has answered, where the protocol has addresses."""

    name: str
    reports: Sequence[Report]
    pack: int | None = None


class Replies(ABC):
    head: re.Pattern[bytes]
    """How a reply starts, as far as `size` reads it."""

    @abstractmethod
    def size(self, data: bytes, start: int) -> int:
        """The length of the reply whose head is at `start`, whether or not all of it is there."""

    @abstractmethod
    def decode(self, frame: bytes) -> Reply:
        """Raises FrameError."""

    def replies(self, data: bytes) -> Iterator[Reply | None]:
        """Each reply in the data, and None for each that is cut or corrupt."""
        start = 0
        while found := self.head.search(data, start):
            size = self.size(data, found.start())
            frame = data[found.start() : found.start() + size]
            try:
                reply = self.decode(frame) if len(frame) == size else None
            except FrameError:
                reply = None
            yield reply
            start = found.start() + (size if reply else 1)


class Protocol(Replies):
    """It only ever asks: none of its requests changes the device."""

    name: ClassVar[str]
    baud: ClassVar[int] = 9600
    bluetooth: ClassVar[tuple[int, int] | None] = None
    """The characteristic that notifies, and the one that takes requests."""
    first_pack: ClassVar[int | None] = None
    """The lowest address, if several packs can share a line."""
    names_request: ClassVar[bool] = True
    """False if a reply does not say which request it answers."""
    greeting: ClassVar[tuple[bytes, ...]] = ()
    derives: ClassVar[Collection[str]] = ()
    """The values that it gives beside those of its layouts."""

    @property
    def layouts(self) -> dict[str, Layout]:
        return layouts(self.name)

    def gives(self) -> set[str]:
        return {*self.derives, *(name for each in self.layouts.values() for name in each.values)}

    @abstractmethod
    def requests(self, pack: int) -> Sequence[Request]:
        """The first gives the voltage and the current."""


def require(sound: object, cause: str = "its checksum is wrong") -> None:
    if not sound:
        raise FrameError(cause)


def negated_sum(data: bytes) -> int:
    return -sum(data) & 0xFFFF


def with_byte_sum(data: bytes) -> bytes:
    return data + bytes([sum(data) & 0xFF])


def _shifted_out(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_STEPS = tuple(map(_shifted_out, range(256)))


def with_modbus_crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_STEPS[(crc ^ byte) & 0xFF]
    return data + crc.to_bytes(2, "little")
