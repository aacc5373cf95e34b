"""Voltronic inverters, also sold as Axpert, MPP Solar PIP and Easun."""

import re
from binascii import crc_hqx

from sunwarden.devices.bms.protocol import Protocol, Reply, Request, require
from sunwarden.devices.bms.report import Report

LONGEST = 200
VOLTAGE, CHARGE, PERCENT, DISCHARGE = 8, 9, 10, 15


def _closed(text: bytes) -> bytes:
    """A CRC byte that would pass for the start or the end of a frame is raised by 1."""
    crc = crc_hqx(text, 0).to_bytes(2)
    return text + bytes(byte + (byte in b"(\r\n") for byte in crc) + b"\r"


class Voltronic(Protocol):
    name = "voltronic"
    head = re.compile(rb"\(\d{3}\.\d ")
    baud = 2400

    def gives(self) -> set[str]:
        return {"voltage_v", "current_a", "monitor_soc"}

    def requests(self, pack: int) -> list[Request]:
        return [Request("status", _closed(b"QPIGS"))]

    def size(self, data: bytes, start: int) -> int:
        end = data.find(b"\r", start, start + LONGEST)
        return LONGEST if end < 0 else end + 1 - start

    def decode(self, frame: bytes) -> Reply:
        require(frame == _closed(frame[:-3]))
        fields = frame[1:-3].split(b" ")
        require(len(fields) > DISCHARGE, "it is cut short")
        ours = [fields[place] for place in (VOLTAGE, CHARGE, PERCENT, DISCHARGE)]
        # Other replies start alike, so each field must have its own form.
        require(re.fullmatch(rb"\d+\.\d+ \d{3} \d{3} \d{5}", b" ".join(ours)), "it is no status")
        voltage_v, charge_a, percent, discharge_a = map(float, ours)
        numbers = {"voltage_v": voltage_v, "current_a": charge_a - discharge_a}
        return Reply("status", [Report(numbers | {"monitor_soc": percent / 100})])
