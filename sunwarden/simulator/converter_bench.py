"""A converter's controller, its circuit and the battery model, joined through a noisy ADC."""

import math
from pathlib import Path

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_records, record_type
from sunwarden.control.converter import (
    SAMPLE_S,
    charge,
    discharge,
    load_converter_rules,
    new_converter,
    start,
)
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Stage
from sunwarden.simulator.assembly import new_battery
from sunwarden.simulator.battery import pass_current, state_of_charge
from sunwarden.simulator.converter import conduct, new_circuit
from sunwarden.simulator.year import Series

ADC_STEPS = 4096
SAMPLES_PER_BATTERY_STEP = 10

SAMPLE = record_type(
    battery_v=float, current_a=float, bus_v=float, duty=float, stage=int, soc=float
)
"""The true values at the end of a sample."""


class Bench:
    """Charges from a bus of twice the bank's nominal voltage, or else feeds that bus."""

    def __init__(
        self, bank: Bank, converter: Record, *, soc: float, charging: bool, seed: int = 0
    ) -> None:
        self.converter = converter
        self.battery = new_battery(bank, soc=soc)
        # Unsupplied, the bus has charged to the battery's voltage through the switch's diode.
        bus_v = 2 * bank.nominal_v if charging else self.battery.voltage_v
        self.circuit = new_circuit(bank, bus_v, supplied=charging)
        self._random = np.random.default_rng(seed)
        start(converter, charging, self.battery.voltage_v, bus_v)

    def charge(self, seconds: float, haste: float = 1.0) -> Records:
        """Absorption takes hours, so during it the battery's clock may run `haste` times faster."""
        return self._run(seconds, math.nan, haste)

    def feed(self, seconds: float, reference_v: float, load_ohm: float) -> Records:
        self.circuit.load_siemens = 1 / load_ohm
        return self._run(seconds, reference_v, 1.0)

    def _run(self, seconds: float, reference_v: float, haste: float) -> Records:
        count = round(seconds / SAMPLE_S / SAMPLES_PER_BATTERY_STEP) * SAMPLES_PER_BATTERY_STEP
        trace, noise = new_records(SAMPLE, count), self._random.standard_normal((count, 3))
        _run(self.converter, self.circuit, self.battery, reference_v, haste, noise, trace)
        return trace.view(np.recarray)


@jit
def digitised(value: float, span: float, noise: float) -> float:
    """Twelve bits over `span`, with one step of noise."""
    return float(np.rint(value * ADC_STEPS / span + noise) * span / ADC_STEPS)


@jit
def _run(
    converter: Record,
    circuit: Record,
    battery: Record,
    reference_v: float,
    haste: float,
    noise: Series,
    trace: Records,
) -> None:
    """Charge if `reference_v` is NaN. A duty takes effect one sample after its measurements."""
    charging, passed_a = math.isnan(reference_v), 0.0
    for row in range(len(trace)):
        idle_v = battery.voltage_v - battery.slope_ohm * battery.current_a
        share = converter.duty if charging else 1 - converter.duty
        noise_v, noise_a, noise_bus = noise[row]
        true_v = idle_v + battery.slope_ohm * circuit.current_a
        battery_v = digitised(true_v, 1.5 * converter.nominal_v, noise_v)
        battery_a = digitised(circuit.current_a, 4 * converter.capacity_ah, noise_a)
        if charging:
            charge(converter, battery_v, battery_a)
        else:
            bus_v = digitised(circuit.bus_v, 3 * converter.nominal_v, noise_bus)
            discharge(converter, reference_v, bus_v, battery_v, battery_a)
        conduct(circuit, share, idle_v, battery.slope_ohm, SAMPLE_S)
        sample = trace[row]
        sample.battery_v = idle_v + battery.slope_ohm * circuit.current_a
        sample.current_a, sample.bus_v = circuit.current_a, circuit.bus_v
        sample.duty, sample.stage = converter.duty, converter.stage
        sample.soc = state_of_charge(battery)
        passed_a += circuit.current_a / SAMPLES_PER_BATTERY_STEP
        if (row + 1) % SAMPLES_PER_BATTERY_STEP == 0:
            pace = haste if converter.stage == Stage.ABSORPTION else 1.0
            pass_current(battery, passed_a, pace * SAMPLES_PER_BATTERY_STEP * SAMPLE_S)
            passed_a = 0.0


def charging_efficiency(bank: Bank, rules: Path | None = None) -> float:
    """The share of the bus's power that reaches the bank at its greatest charge current.

    Long runs use this in place of the fast loop. It counts conduction losses only.
    """
    converter = new_converter(bank, load_converter_rules(rules))
    trace = Bench(bank, converter, soc=0.3, charging=True).charge(0.4)
    steady = trace[len(trace) // 2 :]
    drawn = (steady.duty * steady.bus_v) @ steady.current_a
    return float(steady.battery_v @ steady.current_a / drawn)
