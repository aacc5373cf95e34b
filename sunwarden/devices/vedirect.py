"""A Victron monitor, solar charger or inverter on a VE.Direct cable. It is only listened to."""

import asyncio
import re
from collections import deque
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress

from sunwarden.devices.answers import flags_of, name_of
from sunwarden.devices.interface import DeviceError, Equipment, Note, Sample, Setup
from sunwarden.devices.serial_line import LIBRARIES, open_port
from sunwarden.devices.vedirect_text import Block, Parser
from sunwarden.ontology.drivers import CHARGER_A, CHARGER_V, VeDirectSettings
from sunwarden.ontology.signals import Quantity

BAUD = 19200

# Each label's name, and how many of its units make one of ours.
VALUES: dict[str, tuple[str, int]] = {
    "V": (Quantity.VOLTAGE, 1000),
    "I": (Quantity.CURRENT, 1000),
    "T": (Quantity.TEMPERATURE, 1),
    "VM": (Quantity.MIDPOINT, 1000),
    "SOC": (Quantity.MONITOR_SOC, 1000),
    "IL": (Quantity.LOAD, 1000),
}
GIVEN = (*(name for name, _ in VALUES.values()), Quantity.ARRAY)
NOTES = {
    "SOC": ("monitor_soc", 1000),
    "CE": ("consumed_ah", -1000),
    "VPV": ("array_v", 1000),
    "PPV": ("array_w", 1),
    "IL": ("load_a", 1000),
    "H19": ("yield_kwh", 100),
    "AC_OUT_V": ("ac_v", 100),
    "AC_OUT_I": ("ac_a", 10),
}
STATES = {
    0: "off",
    1: "low power",
    2: "fault",
    3: "bulk",
    4: "absorption",
    5: "float",
    6: "storage",
    7: "equalise",
    9: "inverting",
    11: "power supply",
    245: "starting",
    246: "repeated absorption",
    247: "automatic equalise",
    248: "BatterySafe",
    252: "external control",
}
ERRORS = {
    0: "none",
    2: "battery voltage high",
    17: "charger hot",
    18: "over-current",
    20: "bulk time limit",
    33: "array voltage high",
    67: "BMS lost",
}
ALARMS = (
    *("low voltage", "high voltage", "low SOC", "low starter voltage", "high starter voltage"),
    *("low temperature", "high temperature", "midpoint", "overload", "DC ripple"),
    *("low AC voltage", "high AC voltage", "short circuit", "BMS lockout"),
)


def sample_of(block: Block) -> Sample:
    """A block in our units. Labels that we have no use for stay as text among the notes."""
    values = _numbers(block, VALUES)
    if block.get("MON", "0") != "0" and "I" in block:
        values[Quantity.CURRENT] = None  # a shunt set up as an energy meter is not the battery's
    if "VPV" in block:  # a solar charger's I leaves out what its load terminals take
        net_a, load_a = values.get(Quantity.CURRENT), values.get(Quantity.LOAD, 0.0)
        output_a = None if net_a is None or load_a is None else net_a + load_a
        values[CHARGER_A] = values[Quantity.ARRAY] = output_a
        values[CHARGER_V] = values.get(Quantity.VOLTAGE)
    elif "I" in block and ("CS" in block or "DC_IN_V" in block):  # an Orion or a mains charger
        values[CHARGER_A], values[CHARGER_V] = (
            values[Quantity.CURRENT],
            values.get(Quantity.VOLTAGE),
        )
        values[Quantity.CURRENT] = None
    notes: dict[str, Note] = dict(_numbers(block, NOTES))
    for label, text in block.items():
        if label == "CS":
            notes["state"] = name_of(_number(text), STATES)
        elif label == "ERR":
            notes["error"] = name_of(_number(text), ERRORS)
        elif label == "AR" and text.isdigit():
            notes["alarms"] = flags_of(int(text), ALARMS)
        elif label not in VALUES and label not in NOTES:
            notes[label] = None if text == "---" else text
    return Sample(values, notes=notes)


def _numbers(block: Block, labels: dict[str, tuple[str, int]]) -> dict[str, float | None]:
    present = ((block[label], *labels[label]) for label in labels if label in block)
    return {name: _number(text, per_unit) for text, name, per_unit in present}


def _number(text: str, per_unit: int = 1) -> float | None:
    return int(text) / per_unit if re.fullmatch(r"-?[0-9]{1,10}", text) else None


class VeDirect(Equipment[VeDirectSettings]):
    model = VeDirectSettings

    def __init__(self, settings: VeDirectSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self.parser = Parser()
        self._reader: asyncio.StreamReader | None = None
        self._blocks: deque[Block] = deque()

    def libraries(self) -> Collection[str]:
        return LIBRARIES

    def cannot(self, duty: str) -> str:
        return "" if duty in GIVEN else f"VE.Direct is only read, and gives {', '.join(GIVEN)}"

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        async with open_port(self.settings.port, BAUD) as (self._reader, _):
            self.parser.restart()
            self._blocks.clear()
            yield

    async def read(self) -> Sample:
        while not self._blocks:
            chunk = b""
            with suppress(OSError):
                chunk = await self._reader.read(4096) if self._reader else b""
            if not chunk:
                raise DeviceError(f"{self.settings.port} was unplugged")
            self._blocks += self.parser.feed(chunk)
        return sample_of(self._blocks.popleft())
