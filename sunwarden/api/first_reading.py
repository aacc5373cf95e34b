"""A device's first reading, and whether it fits the nameplate that its owner has given."""

import asyncio
from dataclasses import dataclass
from typing import Any

from sunwarden.base.errors import InputError
from sunwarden.devices.interface import DeviceError, Setup
from sunwarden.devices.probing import probe_live
from sunwarden.devices.registry import make_equipment
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.drivers import BLOCK_V
from sunwarden.ontology.signals import Detail, Quantity
from sunwarden.supervision.nameplate import HIGHEST_AT_FIRST, LOWEST

USUAL_VOLTS = (12, 24, 36, 48)
RESTING_RATE = 0.002


@dataclass(frozen=True)
class FirstReading:
    """`cells` is how many a BMS has told of; else 0."""

    values: dict[Quantity, float]
    cells: int = 0

    def in_words(self, bank: Bank) -> str:
        values = self.values
        words = [f"{values[Quantity.VOLTAGE]:.2f} V"]
        if (current_a := values.get(Quantity.CURRENT)) is not None:
            way = "charging" if current_a > 0 else "discharging"
            resting = abs(current_a) < RESTING_RATE * bank.capacity_ah
            words.append(f"{current_a:z.1f} A ({'at rest' if resting else way})")
        if Quantity.TEMPERATURE in values:
            words.append(f"{values[Quantity.TEMPERATURE]:z.0f} °C")
        if Quantity.MONITOR_SOC in values:
            words.append(f"{100 * values[Quantity.MONITOR_SOC]:.0f} % by its own count")
        return ", ".join(words + [f"{self.cells} cells"] * bool(self.cells))

    def doubts(self, bank: Bank) -> list[str]:
        """What is odd, but possible. Raises InputError if the bank cannot be the one named."""
        voltage_v, profile = self.values[Quantity.VOLTAGE], bank.profile
        if not LOWEST <= voltage_v / bank.nominal_v <= HIGHEST_AT_FIRST:
            likely = [volts for volts in USUAL_VOLTS if 0.9 <= voltage_v / volts <= 1.25]
            hint = f"is it a {likely[0]} V bank?" if likely else "check the device's wiring"
            raise InputError("--volts", f"a {bank} bank cannot read {voltage_v:.2f} V; {hint}")
        found = []
        if voltage_v < profile.discharging.load_off_v * bank.cells:
            found.append(f"{voltage_v:.2f} V is low: the bank is flat, or it is not {bank}.")
        if voltage_v > profile.limits.max_v * bank.cells:
            found.append(
                f"{voltage_v:.2f} V is high: the bank is overcharged, or it is not {bank}."
            )
        for quantity, value in self.values.items():
            least, most = bank.plausible(quantity)
            if quantity is not Quantity.VOLTAGE and not least <= value <= most:
                found.append(f"{quantity} is {value:g}, which a {bank} bank cannot have.")
        return found


def first_reading(driver: str, settings: dict[str, Any], seconds: float) -> FirstReading:
    """Listen, and write nothing. Raises InputError for the settings, and else DeviceError."""
    equipment = make_equipment(driver, settings, Setup(probing=True))
    probed = asyncio.run(probe_live(equipment, seconds, lambda sample: None))
    heard = {
        name: value
        for sample in probed.samples
        for name, value in sample.values.items()
        if value is not None
    }
    # A midpoint means nothing until the farm file says how many blocks there are.
    usable = (q for q in Quantity if q is not Quantity.MIDPOINT and not equipment.cannot(q))
    values: dict[Quantity, float] = {q: heard[q] for q in usable if q in heard}
    if Quantity.VOLTAGE not in values:
        raise DeviceError(probed.trouble or f"the device gave no voltage in {seconds:g} s")
    cells = 0 if equipment.cannot(Detail.BLOCKS) else sum(name in heard for name in BLOCK_V)
    return FirstReading(values, cells)
