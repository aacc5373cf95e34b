"""Ready Modbus maps. Each file in `maps` is a driver of that name."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal

from sunwarden.base.files import Document, load_document
from sunwarden.devices.bms.layout import Layout
from sunwarden.devices.bms.protocol import Replies, Reply, require, with_modbus_crc
from sunwarden.devices.bms.report import FrameError

MAPS = Path(__file__).with_name("maps")
FUNCTIONS = {"coil": 1, "holding": 3, "input": 4}


class Block(Layout):
    """`count` registers or coils, read at once. Coils count as bytes, from the first.

    One `of_bank` is asked only of the first pack.
    """

    table: Literal["coil", "holding", "input"] = "holding"
    count: int
    step: int = 2
    of_bank: bool = False

    @property
    def size(self) -> int:
        return -(-self.count // 8) if self.table == "coil" else 2 * self.count


class Map(Document):
    """The first block has the voltage. Only a battery's own BMS can be one of several `packs`."""

    baud: int = 9600
    unit: int = 1
    packs: bool = False
    blocks: tuple[Block, ...]


@cache
def register_map(name: str) -> Map:
    return load_document(MAPS / f"{name}.toml", Map)


class RtuReplies(Replies):
    """A reply names no register, so in a capture it is the first block that it fits."""

    def __init__(self, blocks: tuple[Block, ...]) -> None:
        self._blocks = blocks
        self.head = re.compile(b"(?s).(?:%s)" % b"|".join(re.escape(_kind(b)) for b in blocks))

    def size(self, data: bytes, start: int) -> int:
        return data[start + 2] + 5

    def decode(self, frame: bytes) -> Reply:
        require(frame == with_modbus_crc(frame[:-2]))
        for block in (block for block in self._blocks if _kind(block) == frame[1:3]):
            with suppress(FrameError):
                return Reply(f"{block.address:X}", [block.read(frame[3:-2])], frame[0])
        raise FrameError("it fits no block")


def _kind(block: Block) -> bytes:
    return bytes([FUNCTIONS[block.table], block.size])
