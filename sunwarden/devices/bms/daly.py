"""Daly's two protocols, which go by the first byte of their frames."""

import re
import struct

from sunwarden.devices.bms.protocol import (
    Protocol,
    Reply,
    Request,
    require,
    with_byte_sum,
    with_modbus_crc,
)
from sunwarden.devices.bms.report import CELLS, PROBES, Report

FRAME_BYTES = 13
COMMANDS = (0x90, 0x93, 0x94, 0x95, 0x96, 0x98)
CELL_RUN, PROBE_RUN, MOST_FRAMES = 0x95, 0x96, 16
COUNTS = {CELL_RUN: "cell_count", PROBE_RUN: "temperature_count"}


class DalyA5(Protocol):
    """Cells and probes come as a run of numbered frames. An earlier reply has their count."""

    name = "daly-a5"
    head = re.compile(rb"\xa5\x01(?:[\x90\x93\x94\x98]\x08|[\x95\x96]\x08\x01)")
    derives = (CELLS, PROBES)
    host = 0x40

    def __init__(self) -> None:
        self._counts: dict[str, float] = {}

    def requests(self, pack: int) -> list[Request]:
        return [
            Request(f"{command:X}", with_byte_sum(bytes([0xA5, self.host, command, 8, *bytes(8)])))
            for command in COMMANDS
        ]

    def size(self, data: bytes, start: int) -> int:
        """A run takes in a frame that is cut or spoilt, and so fails as a whole."""
        size, head = FRAME_BYTES, data[start : start + 4]
        while head[2] in COUNTS and size < MOST_FRAMES * FRAME_BYTES:
            frame = data[start + size : start + size + FRAME_BYTES]
            if len(frame) < FRAME_BYTES:
                belongs = frame and head.startswith(frame[:4])
            elif frame == with_byte_sum(frame[:-1]):
                belongs = frame[:4] == head and frame[4] != 1
            else:
                belongs = sum(a == b for a, b in zip(head, frame, strict=False)) >= 3
            if not belongs:
                break
            size += FRAME_BYTES
        return size

    def decode(self, frame: bytes) -> Reply:
        frames = [frame[at : at + FRAME_BYTES] for at in range(0, len(frame), FRAME_BYTES)]
        require(all(each == with_byte_sum(each[:-1]) for each in frames))
        name = f"{frame[2]:X}"
        if frame[2] in COUNTS:
            return Reply(name, [self._run(frame[2], frames)])
        report = self.layouts[name].read(frame[4:-1])
        self._counts |= {n: report.numbers[n] for n in COUNTS.values() if n in report.numbers}
        return Reply(name, [report])

    def _run(self, command: int, frames: list[bytes]) -> Report:
        """Without the count, only padding shows where the values end."""
        require(all(each[4] == n for n, each in enumerate(frames, 1)), "a frame is lost")
        form = ">3H" if command == CELL_RUN else "7B"
        slots = [slot for each in frames for slot in struct.unpack_from(form, each, 5)]
        if (count := self._counts.get(COUNTS[command])) is None:
            require(0 in slots[1:], "its end is not known")
            count = slots.index(0, 1)
        require(count <= len(slots), "it is cut short")
        if command == CELL_RUN:
            return Report(lists={CELLS: tuple(mv / 1000 for mv in slots[: int(count)])})
        return Report(lists={PROBES: tuple(raw - 40 for raw in slots[: int(count)])})


class DalyA5Bluetooth(DalyA5):
    bluetooth = (0xFFF1, 0xFFF2)
    host = 0x80


class DalyD2(Protocol):
    """Modbus, with the unit D2."""

    name = "daly-d2"
    head = re.compile(rb"\xd2\x03[\x7c-\xfa]")
    bluetooth = (0xFFF1, 0xFFF2)

    def requests(self, pack: int) -> list[Request]:
        return [Request("status", with_modbus_crc(struct.pack(">BBHH", 0xD2, 3, 0, 62)))]

    def size(self, data: bytes, start: int) -> int:
        return data[start + 2] + 5

    def decode(self, frame: bytes) -> Reply:
        require(frame == with_modbus_crc(frame[:-2]))
        return Reply("status", [self.layouts["status"].read(frame[3:-2])])
