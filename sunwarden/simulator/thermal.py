"""Two temperatures: the air in the enclosure, and the battery that stands in it."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.equipment import Simulated

ROOM_C = 20.0
INDOOR_EXPOSURE = 0.25
INSULATION = 4.0  # multiplies the battery's time constant
AIR_HOURS = 0.75
COOLING_HOURS_AT_1_KWH = 4.5  # it goes with volume over surface
OVERHEAT_C = 70.0
COLD_SNAP_C = -20.0
FORCED_HOURS = 0.6  # the battery's time constant in a fault's hot or freezing draught
BOILING_C = 110.0


def set_enclosure(enclosure: Record, simulated: Simulated, bank: Bank, outside_c: float) -> None:
    """Fill an ENCLOSURE record, with its air as it would be in the shade."""
    enclosure.gain_c = simulated.enclosure_gain_c
    enclosure.exposure = INDOOR_EXPOSURE if simulated.enclosure == "indoor" else 1.0
    enclosure.warmth_c = simulated.enclosure_warmth_c
    enclosure.air_c = _shade_c(enclosure, outside_c)
    size_kwh = bank.nominal_v * bank.capacity_ah / 1000
    enclosure.cooling_hours = COOLING_HOURS_AT_1_KWH * min(size_kwh, 20) ** (1 / 3)
    if simulated.enclosure == "insulated":
        enclosure.cooling_hours *= INSULATION


@jit
def _shade_c(enclosure: Record, outside_c: float) -> float:
    return float(ROOM_C + enclosure.exposure * (outside_c - ROOM_C) + enclosure.warmth_c)


@jit
def exchange_heat(unit: Record, outside_c: float, sun: float, hours: float) -> None:
    """Move both temperatures on. `sun` is the irradiance on the ground in kW/m²."""
    enclosure, battery = unit.enclosure, unit.battery
    target_c = _shade_c(enclosure, outside_c) + enclosure.gain_c * sun
    air_hours, cooling_hours = AIR_HOURS, enclosure.cooling_hours
    if unit.faults.overheat or unit.faults.cold_snap:
        target_c = max(target_c, OVERHEAT_C) if unit.faults.overheat else COLD_SNAP_C
        air_hours, cooling_hours = FORCED_HOURS / 3, FORCED_HOURS
    enclosure.air_c += (target_c - enclosure.air_c) * hours / (air_hours + 0.5 * hours)
    heat_wh_per_k = battery.model.heat_wh_per_k_ah * battery.size_ah * battery.cells
    cooling_k = (battery.temperature_c - enclosure.air_c) * hours / (cooling_hours + 0.5 * hours)
    warming_k = battery.heat_w * hours / heat_wh_per_k
    battery.temperature_c = min(battery.temperature_c + warming_k - cooling_k, BOILING_C)
