"""What the nets are told, and the names by which a transition may read it."""

import math
from typing import NamedTuple

from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import CURRENT, PLACES, VOLTAGE, Detail, Quantity, Unit

SIGNALS = record_type(
    values=(float, len(Quantity)), soc=float, generator_running=float, doubted_c=float
)
"""One sample. NaN is lost; a running generator is 1.

Where the nets are given less than a doubtful thermometer said, `doubted_c` is what it said.
"""

INPUTS = (*map(str, Quantity), "soc", Detail.GENERATOR.value)

CHANNELS = (*map(str, Quantity), "soc", "midpoint_deviation", "runaway_k", "cold_corrected_v")
"""The numbers that transitions compare: each signal in its own place, and then four more."""
SOC, DEVIATION, RUNAWAY, COLD_CORRECTED = range(len(Quantity), len(CHANNELS))

_DERIVED_FROM = {
    DEVIATION: {"voltage_v", "midpoint_v"},
    RUNAWAY: {"voltage_v", "current_a", "temperature_c"},
    COLD_CORRECTED: {"voltage_v"},
}


def needs(channel: int) -> set[str]:
    """The INPUTS without which a channel has no value."""
    return _DERIVED_FROM.get(channel, {CHANNELS[channel]})


class Signal(NamedTuple):
    """A channel in one unit: the channel's value is the signal's times `scale`."""

    name: str
    label: str
    channel: int
    unit: str
    decimals: int
    scale: float = 1.0

    def spell(self, value: float) -> str:
        if math.isnan(value):
            return "unknown"
        shown = value * 100 if self.unit == Unit.FRACTION else value
        return f"{round(shown, self.decimals):zg} {self.unit}".rstrip()


def signals_of(bank: Bank) -> dict[str, Signal]:
    signals = (
        *map(_measured, Quantity),
        Signal("cell_voltage_v", "cell voltage", VOLTAGE, "V", 2, bank.cells),
        Signal("discharge_a", "discharge", CURRENT, "A", 2, -1),
        Signal("c_rate", "charge rate", CURRENT, "C", 3, bank.capacity_ah),
        Signal("discharge_rate", "discharge rate", CURRENT, "C", 3, -bank.capacity_ah),
        Signal("soc", "state of charge", SOC, "%", 1),
        Signal("midpoint_deviation", "midpoint deviation", DEVIATION, "%", 1),
        Signal("runaway_k", "self-heating", RUNAWAY, "K", 1),
        Signal("cold_corrected_v", "cell voltage, corrected for cold,", COLD_CORRECTED, "V", 2),
    )
    return {signal.name: signal for signal in signals}


def _measured(quantity: Quantity) -> Signal:
    """A reason sets a value beside its threshold, so it may need more digits than a display."""
    signal = quantity.signal
    decimals = max(signal.decimals, 2 if signal.unit is Unit.AMPERE else 1)
    return Signal(quantity.value, signal.title, PLACES[quantity], signal.unit, decimals)


def span_of(channel: int, bank: Bank) -> tuple[float, float]:
    """What a threshold can be at all. One outside this is a slip, or another bank's."""
    spans = {
        VOLTAGE: (0.6 * bank.nominal_v, 1.5 * bank.nominal_v),
        CURRENT: (-20 * bank.capacity_ah, 20 * bank.capacity_ah),
        COLD_CORRECTED: (0.6 * bank.profile.nominal_v, 1.5 * bank.profile.nominal_v),
        SOC: (0.0, 1.0),
        DEVIATION: (0.0, 1.0),
        RUNAWAY: (0.0, 100.0),
    }
    if channel in spans:
        return spans[channel]
    quantity = Quantity(CHANNELS[channel])
    return (-60.0, 150.0) if quantity.signal.unit is Unit.CELSIUS else bank.plausible(quantity)


def new_signals() -> Record:
    """A sample in which everything is lost."""
    return new_record(
        SIGNALS, values=math.nan, soc=math.nan, generator_running=math.nan, doubted_c=math.nan
    )
