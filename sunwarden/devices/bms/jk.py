"""JK (Jikong). Its frames hold the owner's password, so only the values that we name leave here."""

import re
import struct
from contextlib import suppress

from sunwarden.devices.bms.protocol import Protocol, Reply, Request, require, with_byte_sum
from sunwarden.devices.bms.report import CELLS, PROBES, FrameError, Report

READ_ALL = bytes.fromhex("4E5700130000000006030000000000006800000129")
FIRST_TAG, TRAILER, END = 11, 9, 0x68
CELL_TAG, MOSFET_TAG, PROBE_TAGS, CURRENT_TAG, VERSION_TAG = 0x79, 0x80, (0x81, 0x82), 0x84, 0xC0
WIDTHS = {
    **dict.fromkeys(range(0x80, 0xC0), 2),
    **dict.fromkeys(bytes.fromhex("85 86 9D A9 AB AC AE AF B1 B3 B8 C0"), 1),
    **dict.fromkeys(bytes.fromhex("89 AA B5 B6 B9"), 4),
    **{0xB2: 10, 0xB4: 8, 0xB7: 15, 0xBA: 24},
}
CELLS_ADD_UP_WITHIN = 0.05


class Jk(Protocol):
    """On the UART, or its RS-485 adapter."""

    name = "jk"
    head = re.compile(rb"NW[\x00\x01].", re.DOTALL)
    baud = 115200
    derives = (CELLS, PROBES, "current_a")

    def requests(self, pack: int) -> list[Request]:
        return [Request("status", READ_ALL)]

    def size(self, data: bytes, start: int) -> int:
        return max(int.from_bytes(data[start + 2 : start + 4]) + 2, len(READ_ALL))

    def decode(self, frame: bytes) -> Reply:
        require(frame[-5] == END and frame[-4:] == (sum(frame[:-4]) & 0xFFFF).to_bytes(4))
        tags = _walk(frame[FIRST_TAG:-TRAILER])
        needed = {CELL_TAG, MOSFET_TAG, *PROBE_TAGS, CURRENT_TAG, *bytes.fromhex("83 85 8B 8C")}
        require(tags.keys() >= needed and len(tags[CELL_TAG]) % 3 == 0, "it lacks a value")
        report = Report(
            numbers={
                "current_a": _amperes(int.from_bytes(tags[CURRENT_TAG]), tags.get(VERSION_TAG)),
                "mosfet_temperature_c": _celsius(tags[MOSFET_TAG]),
            },
            lists={
                CELLS: tuple(mv / 1000 for (mv,) in struct.iter_unpack(">xH", tags[CELL_TAG])),
                PROBES: tuple(_celsius(tags[tag]) for tag in PROBE_TAGS),
            },
        )
        for tag, layout in self.layouts.items():
            if data := tags.get(int(tag, 16)):
                report |= layout.read(data)
        return Reply("status", [report])


def _walk(data: bytes) -> dict[int, bytes]:
    """Tag by tag, since a value may look like a tag. One of unknown width ends the walk."""
    tags, at = {}, 0
    while at + 1 < len(data) and ((tag := data[at]) == CELL_TAG or tag in WIDTHS):
        start, width = (at + 2, data[at + 1]) if tag == CELL_TAG else (at + 1, WIDTHS[tag])
        at = start + width
        require(at <= len(data), "a value is cut short")
        tags[tag] = data[start:at]
    return tags


def _amperes(raw: int, version: bytes | None) -> float:
    if version == b"\x00":
        return (10000 - raw) / 100
    return (raw - 0x8000 if raw & 0x8000 else -raw) / 100


def _celsius(data: bytes) -> int:
    raw = int.from_bytes(data)
    return 100 - raw if raw > 100 else raw


class JkBluetooth(Protocol):
    """Once greeted, it sends a frame about every second. It beeps at each request."""

    name = "jk-ble"
    head = re.compile(rb"\x55\xaa\xeb\x90\x02")
    baud = 115200
    bluetooth = (0xFFE1, 0xFFE1)
    greeting = tuple(
        with_byte_sum(bytes([0xAA, 0x55, 0x90, 0xEB, command, *bytes(14)]))
        for command in (0x97, 0x96)
    )

    def requests(self, pack: int) -> list[Request]:
        return [Request("status", b"")]

    def size(self, data: bytes, start: int) -> int:
        return 300

    def decode(self, frame: bytes) -> Reply:
        require(frame == with_byte_sum(frame[:-1]))
        for cells, layout in self.layouts.items():
            with suppress(FrameError):
                report = layout.read(frame)
                voltage_v = report.numbers["voltage_v"]
                if abs(sum(report.lists[CELLS]) - voltage_v) < CELLS_ADD_UP_WITHIN * voltage_v:
                    return Reply("status", [report | Report({"layout": int(cells)})])
        raise FrameError("in no layout do its cells add up to its voltage")
