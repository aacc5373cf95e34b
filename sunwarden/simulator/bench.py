"""A test bench: one battery model alone, driven by a series of currents."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.simulator.assembly import new_battery
from sunwarden.simulator.battery import pass_current, state_of_charge
from sunwarden.simulator.cells import CellModel

Series = NDArray[np.float64]


class Response(NamedTuple):
    """The true voltage and state of charge at each time."""

    voltage_v: Series
    soc: Series


def drive(
    bank: Bank,
    time_s: ArrayLike,
    current_a: ArrayLike,
    *,
    soc: float = 1.0,
    soh: float = 1.0,
    temperature_c: ArrayLike = 25.0,
    life_factor: float = 1.0,
    model: CellModel | None = None,
) -> Response:
    """Force currents through a battery that starts at rest and is held at `temperature_c`.

    Each current, positive into the battery, has flowed since the time before its own. Nothing
    limits the voltage: a full battery gasses and an empty one collapses.
    """
    times, currents, temperatures = (
        np.array(series, float) for series in np.broadcast_arrays(time_s, current_a, temperature_c)
    )
    if times.ndim != 1 or not times.size or not np.isfinite([times, currents, temperatures]).all():
        raise ValueError("times, currents and temperatures must be series of finite numbers")
    steps_s = np.diff(times, prepend=times[0])
    if (steps_s < 0).any():
        raise ValueError("times must not run backwards")
    battery = new_battery(
        bank, soc=soc, soh=soh, temperature_c=temperatures[0], life_factor=life_factor, model=model
    )
    response = Response(np.empty_like(times), np.empty_like(times))
    _drive(battery, steps_s, currents, temperatures, *response)
    return response


@jit
def _drive(
    battery: Record,
    steps_s: Series,
    current_a: Series,
    temperature_c: Series,
    voltage_v: Series,
    soc: Series,
) -> None:
    for row in range(len(steps_s)):
        battery.temperature_c = temperature_c[row]
        pass_current(battery, current_a[row], steps_s[row])
        voltage_v[row] = battery.voltage_v
        soc[row] = state_of_charge(battery)
