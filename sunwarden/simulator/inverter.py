"""An inverter between the bus and the loads: its losses, and the heat that they make."""

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.equipment import Inverter
from sunwarden.simulator.state import EFFICIENCY_POINTS

STANDBY_SHARE = 0.01  # of the rated power
HEAT_SINK_HOURS = 0.25


def set_inverter(inverter: Record, given: Inverter, air_c: float) -> None:
    """Fill an INVERTER record."""
    usual_w = STANDBY_SHARE * given.rated_w
    inverter.rated_w, inverter.temperature_c = given.rated_w, air_c
    inverter.standby_w = usual_w if given.standby_w is None else given.standby_w
    shares, efficiencies = np.array(given.efficiency).T
    inverter.efficiency = np.interp(np.linspace(0, 1, EFFICIENCY_POINTS), shares, efficiencies)
    full_loss_w = inverter.standby_w + given.rated_w * (1 / efficiencies[-1] - 1)
    inverter.rise_k_per_w = given.full_load_rise_c / full_loss_w if full_loss_w else 0.0


@jit
def input_w(inverter: Record, output_w: float) -> float:
    """What the inverter draws from the bus. Past its rating, the last efficiency holds."""
    place = min(output_w / inverter.rated_w, 1 - 1e-9) * (EFFICIENCY_POINTS - 1)
    below = int(place)
    low, high = inverter.efficiency[below], inverter.efficiency[below + 1]
    return float(inverter.standby_w + output_w / (low + (high - low) * (place - below)))


@jit
def warm_inverter(inverter: Record, loss_w: float, air_c: float, hours: float) -> None:
    gap_k = air_c + inverter.rise_k_per_w * loss_w - inverter.temperature_c
    inverter.temperature_c += gap_k * hours / (HEAT_SINK_HOURS + 0.5 * hours)
