"""Listening to a device for a while, without writing to it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sunwarden.base.files import read_bytes
from sunwarden.devices.interface import DeviceError, Equipment, Sample
from sunwarden.devices.presence import cause_of
from sunwarden.devices.tasks import race
from sunwarden.devices.vedirect import VeDirect, sample_of
from sunwarden.devices.vedirect_text import Parser

MAX_CAPTURE_BYTES = 16 * 2**20


@dataclass
class Probed:
    """`parser` has the counts of a VE.Direct stream. `trouble` is what went wrong."""

    samples: list[Sample] = field(default_factory=list)
    parser: Parser | None = None
    trouble: str = ""


def probe_capture(path: Path) -> Probed:
    """Read a file of raw VE.Direct bytes. Raises InputError."""
    raw = read_bytes(path, MAX_CAPTURE_BYTES)
    parser = Parser()
    probed = Probed([sample_of(block) for block in parser.feed(raw)], parser)
    if not probed.samples:
        probed.trouble = (
            f"{path} holds no valid block. A capture must be the port's raw bytes: "
            "saving it as text changes line ends and checksums."
        )
    return probed


async def probe_live(
    equipment: Equipment[Any], seconds: float, on_sample: Callable[[Sample], None]
) -> Probed:
    """Listen for so long once the line is open. Raises DeviceError if nothing at all is heard."""
    probed = Probed(parser=equipment.parser if isinstance(equipment, VeDirect) else None)

    async def listen() -> None:
        while True:
            probed.samples.append(await equipment.read())
            on_sample(probed.samples[-1])

    try:
        async with equipment.connect():
            await race(listen(), asyncio.sleep(seconds))
    except DeviceError as error:
        probed.trouble = cause_of(error)
    refusals = (
        f"{control}: {cause}" if control else cause
        for control, cause in equipment.refusals().items()
    )
    probed.trouble = "; ".join(dict.fromkeys(filter(None, (probed.trouble, *refusals))))
    if not probed.samples and not (probed.parser and probed.parser.bad_blocks):
        raise DeviceError(probed.trouble or f"the device sent nothing valid in {seconds:g} s")
    return probed
