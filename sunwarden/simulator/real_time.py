"""One zone's simulated equipment on the real clock, for trying a deployment without hardware."""

from sunwarden.ontology.farm import Farm, farm_from
from sunwarden.ontology.farm_file import Zone
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.plant import Plant, advance
from sunwarden.simulator.saved_plant import equipment_stamp, restore_units, save_units

LONGEST_LEAP_S = 3600.0


class RealTimePlant:
    """It carries on from a `saved` state of the same equipment, as real equipment would."""

    def __init__(self, farm: Farm, zone: Zone, now_s: float, saved: bytes | None) -> None:
        first, own = next(iter(farm.banks)), {battery.id for battery in zone.batteries}
        faults = tuple(fault for fault in farm.file.faults if (fault.battery or first) in own)
        part = farm_from(
            farm.file.model_copy(update={"zones": (zone,), "faults": faults}), farm.path
        )
        self._plant = Plant(part, start_s=now_s, careful=True)
        self._time_s = now_s
        self._stamp = equipment_stamp(part)
        if saved:
            restore_units(self._plant.units, self._stamp, saved)
        self.drivers = simulated_drivers(part, zone, self._plant)
        self.advance_to(now_s)

    def advance_to(self, now_s: float) -> None:
        step_s = min(max(now_s - self._time_s, 0.0), LONGEST_LEAP_S)
        advance(self._plant.units, self._plant.environment, now_s - step_s, step_s)
        self._time_s = now_s

    def relay_states(self) -> bytes:
        return bytes(self._plant.units["relays"].tobytes())

    def state(self) -> bytes:
        return save_units(self._plant.units, self._stamp)
