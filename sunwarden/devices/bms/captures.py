"""Reading what somebody has recorded of a device."""

from collections.abc import Iterator

from sunwarden.devices.bms.can import logged_rounds
from sunwarden.devices.bms.packs import sample_of
from sunwarden.devices.bms.protocol import Replies
from sunwarden.devices.bms.registers import RtuReplies, register_map
from sunwarden.devices.bms.serial_driver import PROTOCOLS
from sunwarden.devices.interface import Sample


def captured(driver: str, raw: bytes) -> Iterator[list[Sample]]:
    """For each reply, a sample of each pack in it. One that is cut or corrupt has none."""
    if driver == "can":
        yield from ([sample_of(report)] if report else [] for report in logged_rounds(raw))
        return
    readers: list[Replies] = [kind() for kind in PROTOCOLS.get(driver, ())]
    for reader in readers or [RtuReplies(register_map(driver).blocks)]:
        for reply in reader.replies(raw):
            yield [sample_of(report) for report in reply.reports] if reply else []
