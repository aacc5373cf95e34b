"""Listening to a device for a while, without writing to it."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sunwarden.base.files import read_bytes
from sunwarden.devices.bms.captures import captured
from sunwarden.devices.interface import DeviceError, Equipment, Sample
from sunwarden.devices.presence import cause_of
from sunwarden.devices.tasks import race
from sunwarden.devices.vedirect import VeDirect, sample_of
from sunwarden.devices.vedirect_text import Parser

MAX_CAPTURE_BYTES = 16 * 2**20
MAX_BMS_BYTES = 2 * 2**20


@dataclass
class Probed:
    """`counts` has the valid and the bad blocks or replies. `trouble` is what went wrong."""

    samples: list[Sample] = field(default_factory=list)
    counts: dict[str, int] = field(default_factory=dict)
    trouble: str = ""


def probe_capture(driver: str, path: Path) -> Probed:
    """Read a file of a port's raw bytes, or candump's output. Raises InputError."""
    if driver == "vedirect":
        parser, piece = Parser(), "block"
        samples = [sample_of(block) for block in parser.feed(read_bytes(path, MAX_CAPTURE_BYTES))]
        probed = Probed(samples, _counts(parser))
    else:
        replies, piece = list(captured(driver, read_bytes(path, MAX_BMS_BYTES))), "reply"
        bad = replies.count([])
        counts = {"valid_replies": len(replies) - bad, "bad_replies": bad}
        probed = Probed([sample for reply in replies for sample in reply], counts)
    if not probed.samples:
        raw = "the port's raw bytes: saving it as text changes line ends and checksums"
        form = "candump's output" if driver == "can" else raw
        probed.trouble = f"{path} holds no valid {piece}. A capture must be {form}."
    return probed


def _counts(parser: Parser) -> dict[str, int]:
    return {"valid_blocks": parser.valid_blocks, "bad_blocks": parser.bad_blocks}


async def probe_live(
    equipment: Equipment[Any], seconds: float, on_sample: Callable[[Sample], None]
) -> Probed:
    """Listen for so long once the line is open. Raises DeviceError if nothing at all is heard."""
    probed = Probed()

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
    if isinstance(equipment, VeDirect):
        probed.counts = _counts(equipment.parser)
    if not probed.samples and not probed.counts.get("bad_blocks"):
        raise DeviceError(probed.trouble or f"the device sent nothing valid in {seconds:g} s")
    return probed
