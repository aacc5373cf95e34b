"""The CAN frames that Pylontech, BYD and their imitators send to an inverter."""

import re
from collections.abc import Iterator
from functools import reduce
from operator import or_

from sunwarden.devices.bms.layout import layouts
from sunwarden.devices.bms.report import FrameError, Report

# As candump logs a frame, and as it shows one
_LINE = re.compile(rb"(?:^|\s)([0-9A-F]{3})(?:#|\s+\[([0-8])\])(.*)", re.IGNORECASE)


def gives() -> set[str]:
    return {name for layout in layouts("can").values() for name in layout.values}


class Rounds:
    """Joins frames into a report, which is whole when one of them comes again."""

    def __init__(self) -> None:
        self._reports: dict[int, Report] = {}

    def feed(self, identifier: int, data: bytes) -> Report | None:
        """The round that this frame ends, if it does. Raises FrameError."""
        if (layout := layouts("can").get(f"{identifier:X}")) is None:
            return None
        report = layout.read(data)
        ended = self.end() if identifier in self._reports else None
        self._reports[identifier] = report
        return ended

    def end(self) -> Report | None:
        reports, self._reports = list(self._reports.values()), {}
        return reduce(or_, reports) if reports else None


def logged_rounds(log: bytes) -> Iterator[Report | None]:
    """Each round in candump's output, and None for each line that is cut or corrupt."""
    rounds = Rounds()
    for found in filter(None, map(_LINE.search, log.splitlines())):
        try:
            data = bytes.fromhex(found[3].rstrip(b" RT").decode())
            if len(data) > 8 or len(data) != int(found[2] or len(data)):
                raise FrameError("its length is wrong")
            ended = rounds.feed(int(found[1], 16), data)
        except ValueError:
            yield None
        else:
            if ended:
                yield ended
    if ended := rounds.end():
        yield ended
