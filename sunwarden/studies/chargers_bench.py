"""Canada-Bago's tests of a simulated battery, at 25 °C: full charge, capacity and resistance."""

import math

from sunwarden.base.records import Record, copy_record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.battery import pass_current
from sunwarden.simulator.plant import Plant, advance
from sunwarden.simulator.stepping import tell_truth

ROOM_C = 25.0
MAINS_W = 2000.0
END_V = 11.2
TEST_HOURS = 10
ABSORPTION_HOURS, EQUALISING_HOURS, FLOAT_HOURS = 14, 2, 24
STEP_S = 10.0
SAMPLE_S = 60.0


class Bench:
    """A mains charger and a load. They work on a unit's own battery, past its meters."""

    def __init__(self, farm: Farm) -> None:
        self._bank: Bank = next(iter(farm.banks.values()))
        self._mains = Plant(farm)
        self._mains.environment.pv_w[:] = MAINS_W
        self._mains.environment.outside_c[:] = ROOM_C
        self._mains.environment.sun[:] = 0
        self._mains.units[0].enclosure.exposure = 1

    def charge(self, unit: Record) -> None:
        """Bulk and absorption, a short equalisation, then float."""
        mains, charging = self._mains.units[0], self._bank.profile.charging
        mains.battery = unit.battery
        current_a = self._bank.capacity_ah / TEST_HOURS
        for cell_v, hours in (
            (charging.absorption_v, ABSORPTION_HOURS),
            (charging.ceiling_v, EQUALISING_HOURS),
            (charging.float_v, FLOAT_HOURS),
        ):
            mains.set_points = (cell_v * self._bank.cells, current_a, False, math.inf)
            advance(self._mains.units, self._mains.environment, mains.time_s, hours * 3600.0)
        mains.battery.temperature_c = ROOM_C
        unit.battery = mains.battery
        tell_truth(unit)

    def capacity_ah(self, unit: Record) -> float:
        """Charge, discharge at the ten-hour current down to `END_V`, and charge again."""
        self.charge(unit)
        current_a, drawn_ah = self._bank.capacity_ah / TEST_HOURS, 0.0
        battery = unit.battery
        while battery.voltage_v > END_V:
            pass_current(battery, -current_a, STEP_S)
            drawn_ah += current_a * STEP_S / 3600
        self.charge(unit)
        return drawn_ah


def resistance_ohm(unit: Record, current_a: float, hours: float) -> float:
    """The rise of voltage in the minute after a load goes off, over its current. On a copy."""
    battery = copy_record(unit.battery)
    pass_current(battery, -current_a, hours * 3600)
    loaded_v = battery.voltage_v
    pass_current(battery, 0.0, SAMPLE_S)
    return float((battery.voltage_v - loaded_v) / current_a)
