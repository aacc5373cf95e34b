"""The state-of-charge network of Qays et al. (2020): tanh hidden units and a sigmoid output.

It maps one reading to a charge, and has no memory. So it is believed only within the readings
that it learned from; elsewhere the filter's estimate stands.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

MAX_HIDDEN = 32
MARGIN = 1.1
"""How far from the middle of an input's range a reading is still familiar; 1 is the range's end."""

RANGE = record_type(middle=float, gain=float)
"""Maps the readings learned from to -1..1. A gain of 0 marks an input that is not used."""

UNIT = record_type(cell_v=float, rate=float, temperature_c=float, bias=float, output=float)

NETWORK = record_type(
    cell_v=RANGE,
    rate=RANGE,
    temperature_c=RANGE,
    unit_count=int,  # 0 in a zeroed record, which stands for no network
    units=(UNIT, MAX_HIDDEN),
    bias=float,
    held_out_rmse=float,
)


@jit
def _scaled(span: Record, value: float) -> float:
    return float((value - span.middle) * span.gain) if span.gain else 0.0


@jit
def network_soc(network: Record, cell_v: float, rate: float, temperature_c: float) -> float:
    """The forward pass, equations 5 to 8. `rate` is the C-rate into the battery."""
    voltage, current = _scaled(network.cell_v, cell_v), _scaled(network.rate, rate)
    warmth = _scaled(network.temperature_c, temperature_c)
    total = network.bias
    for index in range(network.unit_count):
        unit = network.units[index]
        excitation = unit.cell_v * voltage + unit.rate * current + unit.temperature_c * warmth
        total += unit.output * math.tanh(excitation + unit.bias)
    return 0.5 + 0.5 * math.tanh(total / 2)  # the sigmoid, in a form that cannot overflow


@jit
def is_familiar(network: Record, cell_v: float, rate: float, temperature_c: float) -> bool:
    """Whether there is a network, and it learned from readings like this. NaN is not familiar."""
    return bool(
        network.unit_count > 0
        and abs(_scaled(network.cell_v, cell_v)) <= MARGIN
        and abs(_scaled(network.rate, rate)) <= MARGIN
        and abs(_scaled(network.temperature_c, temperature_c)) <= MARGIN
    )


@jit
def apply_network(
    network: Record, estimate: Record, cell_v: float, rate: float, temperature_c: float
) -> None:
    """After the filter's `update`, put the network's charge in the ESTIMATE, where it has one."""
    if is_familiar(network, cell_v, rate, temperature_c):
        estimate.soc = network_soc(network, cell_v, rate, temperature_c)
        estimate.soc_sd = network.held_out_rmse
