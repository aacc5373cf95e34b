"""The hexadecimal text that rack batteries speak: Pylontech, Pace and Seplos V2."""

import re
import struct
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from typing import ClassVar

from sunwarden.devices.bms.protocol import Protocol, Reply, Request, negated_sum, require
from sunwarden.devices.bms.report import CELL_PROBES, CELLS, PROBES, FrameError, Report

HEAD_BYTES, TRAILER_BYTES = 13, 5
VALUES, ALARMS, LIMITS = "42", "44", "92"
LIMITS_BYTES = 10
LOW, HIGH, FIRST_OTHER_CODE = 1, 2, 0x80


def _head(version: int) -> re.Pattern[bytes]:
    return re.compile(rb"~%02X[0-9A-F]{2}4600[0-9A-F]{4}" % version)


def _length(characters: int) -> bytes:
    digits = f"{characters:03X}"
    return f"{-sum(int(digit, 16) for digit in digits) % 16:X}{digits}".encode()


class Rack(Protocol):
    """A reply does not name its command, so its form must tell."""

    version: ClassVar[int] = 0x20
    commands: ClassVar[tuple[str, ...]] = (VALUES, ALARMS)
    freezing_dk: ClassVar[int] = 2731
    of_cells: ClassVar[slice] = slice(-2)
    """Which of the temperatures are the cells'."""
    names_request = False
    derives = (CELLS, PROBES)

    def requests(self, pack: int) -> list[Request]:
        return [Request(command, self._request(command, pack)) for command in self.commands]

    def size(self, data: bytes, start: int) -> int:
        return HEAD_BYTES + int(data[start + 10 : start + 13], 16) + TRAILER_BYTES

    def decode(self, frame: bytes) -> Reply:
        text = frame[HEAD_BYTES:-TRAILER_BYTES]
        require(frame.endswith(b"\r") and frame[9:13] == _length(len(text)))
        require(frame[-5:-1] == b"%04X" % negated_sum(frame[1:-5]))
        require(re.fullmatch(rb"(?:[0-9A-F]{2}){3,}", text), "it is not hexadecimal")
        info = bytes.fromhex(text.decode())
        pack = self._sender(int(frame[3:5], 16), info)
        if LIMITS in self.commands and len(info) == LIMITS_BYTES:
            return Reply(LIMITS, [self.layouts[LIMITS].read(info)], pack)
        with suppress(FrameError):
            return Reply(ALARMS, [self._alarms(info[2:])], pack)
        return Reply(VALUES, list(self._packs(info[1], info[2:])), pack)

    def _request(self, command: str, pack: int) -> bytes:
        body = b"%02X%02X46%s%s%02X" % (self.version, pack, command.encode(), _length(2), pack)
        return b"~%s%04X\r" % (body, negated_sum(body))

    def _sender(self, address: int, info: bytes) -> int:
        return address

    @abstractmethod
    def _packs(self, count_or_address: int, data: bytes) -> Iterator[Report]:
        """One, or all of them if somebody has asked for that."""

    def _lists(self, data: bytes) -> tuple[Report, bytes]:
        """A pack's cells and temperatures, and what follows them."""
        cells_mv, data = _counted(data, "H")
        probes_dk, data = _counted(data, "H")
        require(cells_mv and max(cells_mv) < 6000, "it holds no cells")
        probes_c = tuple((dk - self.freezing_dk) / 10 for dk in probes_dk)
        cells_v = tuple(mv / 1000 for mv in cells_mv)
        lists = {CELLS: cells_v, PROBES: probes_c, CELL_PROBES: probes_c[self.of_cells] or probes_c}
        return Report(lists=lists), data

    def _alarms(self, data: bytes) -> Report:
        cells, data = _counted(data, "B")
        probes, data = _counted(data, "B")
        are_codes = all(code <= HIGH or code >= FIRST_OTHER_CODE for code in cells + probes)
        require(cells and are_codes, "it holds no alarms")
        report = Report(lists={"cell_alarms": cells, "temperature_alarms": probes})
        for part, codes in (("cell {} voltage", cells), ("probe {} temperature", probes)):
            for number, code in enumerate(codes, 1):
                states = {"low": code == LOW, "high": code == HIGH, "abnormal": code > HIGH}
                report.warnings |= {f"{part.format(number)} {s}": on for s, on in states.items()}
        return report | self.layouts[ALARMS].read(data)


def _counted(data: bytes, form: str) -> tuple[tuple[int, ...], bytes]:
    """The numbers that follow their count, and the rest."""
    require(data, "it is cut short")
    numbers = struct.Struct(f">x{data[0]}{form}")
    require(len(data) >= numbers.size, "it is cut short")
    return numbers.unpack_from(data), data[numbers.size :]


class Pylontech(Rack):
    name = "pylontech"
    head = _head(Rack.version)
    baud = 115200
    first_pack = 2
    commands = (VALUES, ALARMS, LIMITS)
    of_cells = slice(1, None)

    def _packs(self, count_or_address: int, data: bytes) -> Iterator[Report]:
        while data:
            lists, data = self._lists(data)
            require(data[6:7] in (b"\x02", b"\x04"), "it is another maker's")
            layout, size = (VALUES, 11) if data[6] == 2 else (f"{VALUES}-large", 17)
            yield lists | self.layouts[layout].read(data)
            data = data[size:]


class Pace(Rack):
    name = "pace"
    version = 0x25
    head = _head(version)
    first_pack = 1
    freezing_dk = 2730

    def _sender(self, address: int, info: bytes) -> int:
        """The first pack may answer for any other."""
        return info[1]

    def _packs(self, count_or_address: int, data: bytes) -> Iterator[Report]:
        """Their own count of their last fields is wrong, but all packs are of one size."""
        count, packs = count_or_address, []
        if count and len(data) % count == 0:
            size = len(data) // count
            with suppress(FrameError):
                packs = [self._pack(data[at : at + size]) for at in range(0, len(data), size)]
        yield from packs or [self._pack(data)]

    def _pack(self, data: bytes) -> Report:
        lists, data = self._lists(data)
        return lists | self.layouts[VALUES].read(data)


class Seplos(Rack):
    name = "seplos"
    head = _head(Rack.version)
    first_pack = 0

    def _packs(self, count_or_address: int, data: bytes) -> Iterator[Report]:
        lists, data = self._lists(data)
        require(data[6:7] > b"\x04", "it is another maker's")
        yield lists | self.layouts[VALUES].read(data)
