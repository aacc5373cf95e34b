"""A synchronous half bridge between a battery and a bus, averaged over its switching period.

With `share` the part of each period for which the inductor is connected to the bus:

    L di/dt = share * bus_v - R i - battery_v
    C d(bus_v)/dt = (supply_v - bus_v) / supply_ohm - bus_v / load_ohm - share * i
"""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.bank import Bank

# Usual parts for a 12 V, 6.6 Ah battery switched at 20 kHz. Morkoç and Yüzgeç give none.
REFERENCE_OHM = 12 / 6.6
INDUCTANCE_H, CAPACITANCE_F = 1e-3, 1e-3
RESISTANCE_OHM = 0.1  # winding, switches and shunt
SUPPLY_OHM = 0.05

CIRCUIT = record_type(
    inductance_h=float,
    capacitance_f=float,
    resistance_ohm=float,
    supply_v=float,
    supply_siemens=float,  # 0 when the battery alone feeds the bus
    load_siemens=float,
    current_a=float,  # in the inductor, into the battery
    bus_v=float,
)


def new_circuit(bank: Bank, bus_v: float, supplied: bool) -> Record:
    """An idle circuit with no load, whose impedances are scaled to the bank."""
    scale = bank.nominal_v / bank.capacity_ah / REFERENCE_OHM
    return new_record(
        CIRCUIT,
        inductance_h=INDUCTANCE_H * scale,
        capacitance_f=CAPACITANCE_F / scale,
        resistance_ohm=RESISTANCE_OHM * scale,
        supply_v=bus_v,
        supply_siemens=supplied / (SUPPLY_OHM * scale),
        bus_v=bus_v,
    )


@jit
def conduct(
    circuit: Record, share: float, idle_v: float, battery_ohm: float, step_s: float
) -> None:
    """Advance by a step well under a millisecond, on a battery of `idle_v` behind `battery_ohm`.

    The current moves first and the voltage after it, so that the resonance is not damped by the
    method; the losses are implicit.
    """
    per_v = step_s / circuit.inductance_h
    pushed_a = circuit.current_a + per_v * (share * circuit.bus_v - idle_v)
    circuit.current_a = pushed_a / (1 + per_v * (circuit.resistance_ohm + battery_ohm))
    per_a = step_s / circuit.capacitance_f
    fed_a = circuit.supply_v * circuit.supply_siemens - share * circuit.current_a
    siemens = circuit.supply_siemens + circuit.load_siemens
    circuit.bus_v = (circuit.bus_v + per_a * fed_a) / (1 + per_a * siemens)
