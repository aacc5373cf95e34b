"""JBD, also sold as Jiabaida, Xiaoxiang and Overkill Solar."""

import re
import struct

from sunwarden.devices.bms.protocol import Protocol, Reply, Request, negated_sum, require
from sunwarden.devices.bms.report import CELLS, Report

READ, STATUS, CELL_VOLTAGES, END = b"\xdd\xa5", 0x03, 0x04, b"\x77"


class Jbd(Protocol):
    name = "jbd"
    head = re.compile(rb"\xdd[\x03\x04]\x00.", re.DOTALL)
    bluetooth = (0xFF01, 0xFF02)
    derives = (CELLS,)

    def requests(self, pack: int) -> list[Request]:
        bodies = {"status": bytes([STATUS, 0]), "cells": bytes([CELL_VOLTAGES, 0])}
        return [
            Request(name, READ + body + negated_sum(body).to_bytes(2) + END)
            for name, body in bodies.items()
        ]

    def size(self, data: bytes, start: int) -> int:
        return data[start + 3] + 7

    def decode(self, frame: bytes) -> Reply:
        require(frame[-3:] == negated_sum(frame[2:-3]).to_bytes(2) + END)
        data = frame[4:-3]
        # The checksum leaves the command out, so the data must show which it is.
        if frame[1] == STATUS:
            return Reply("status", [self.layouts["status"].read(data)])
        require(data and len(data) % 2 == 0, "it holds no whole cells")
        cells_v = tuple(mv / 1000 for (mv,) in struct.iter_unpack(">H", data))
        require(max(cells_v) < 6, "it holds no cells")
        return Reply("cells", [Report(lists={CELLS: cells_v})])
