"""The simulated plant: every battery of a farm, with its arrays, loads, regulator and sensors.

A run alternates the two compiled functions: `sense` for each unit, then `advance` for them all.
"""

import calendar
from collections import Counter
from collections.abc import Sequence

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.records import Record, Records, new_records
from sunwarden.ontology.equipment import Fault, FaultKind
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_checks import fault_problems
from sunwarden.ontology.farm_file import Battery, Zone
from sunwarden.ontology.fault_sizes import SIZES
from sunwarden.ontology.installer import settings_of
from sunwarden.ontology.signals import PLACES, Detail, Quantity, Relay
from sunwarden.simulator.assembly import new_battery
from sunwarden.simulator.bus import set_cut_outs
from sunwarden.simulator.chargers import set_chargers
from sunwarden.simulator.environment import array_columns, build_environment
from sunwarden.simulator.extra_sensors import EXTRAS
from sunwarden.simulator.faults import (
    USUAL_DAYS,
    ScheduledFault,
    draw_size,
    schedule,
    update_faults,
)
from sunwarden.simulator.generator import set_generator, set_starter
from sunwarden.simulator.inverter import set_inverter
from sunwarden.simulator.regulator import set_regulator
from sunwarden.simulator.sensors import sense, set_sensors
from sunwarden.simulator.state import MAX_FAULTS, UNIT
from sunwarden.simulator.stepping import advance, tell_truth
from sunwarden.simulator.thermal import set_enclosure
from sunwarden.simulator.upkeep import Upkeep
from sunwarden.simulator.weather import site_weather
from sunwarden.simulator.year import DAY_S, slot_at

__all__ = ["Plant", "advance", "sense"]


class Plant:
    """A farm's hidden state. `units` has a UNIT record for each battery, in the farm's order.

    `start_s` defaults to local standard midnight of the site's first day. `faults` add to the farm
    file's, and all count their days from `start_s`. What the farm file does not set of a regulator
    is as it left the factory or, if `careful`, as an installer would set it. Unless it is
    `supervised`, each engine has a starter. Raises InputError for a bad weather or load file.
    """

    def __init__(
        self,
        farm: Farm,
        *,
        seed: int = 0,
        start_s: float | None = None,
        faults: Sequence[Fault] = (),
        careful: bool = False,
        supervised: bool = True,
    ) -> None:
        self.farm, self._seed, self._careful, self._supervised = farm, seed, careful, supervised
        weather = site_weather(farm)
        self.place = weather.place
        self.environment = build_environment(farm, weather, seed)
        self.utc_offset_s = self.environment.utc_offset_s
        midnight_s = calendar.timegm(farm.file.site.start.timetuple()) - self.utc_offset_s
        self.start_s = float(midnight_s if start_s is None else start_s)

        self._zones = {battery.id: zone for zone in farm.file.zones for battery in zone.batteries}
        batteries = [battery for zone in farm.file.zones for battery in zone.batteries]
        self.units: Records = new_records(UNIT, len(batteries))
        for unit, battery in zip(self.units, batteries, strict=True):
            self._install(unit, battery, seed)
            _equip(unit, self._zones[battery.id], battery)
        self._wire_arrays()
        self.upkeep = {
            battery.id: Upkeep(unit, battery.simulated.replace_at_soh)
            for unit, battery in zip(self.units, batteries, strict=True)
        }

        self.faults: list[ScheduledFault] = []
        for fault in (*farm.file.faults, *faults):
            time_s = self.start_s + fault.start_day * DAY_S
            battery_id = fault.battery or batteries[0].id
            keys = (fault.days, fault.charger, fault.size, fault.grow_days)
            self.inject(fault.kind, battery_id, time_s, *keys)

    def unit_of(self, battery: str) -> Record:
        return self.units[list(self.farm.banks).index(battery)]

    def inject(
        self,
        kind: FaultKind,
        battery: str,
        time_s: float,
        days: float | None = None,
        charger: str | None = None,
        size: float | None = None,
        grow_days: float | None = None,
    ) -> None:
        """Schedule a fault from `time_s`, for its usual time unless `days` is given.

        A fault of a charger strikes all of the battery's, unless `charger` names one's device.
        A `size` that is left out is drawn from the seed.
        """
        ids = list(self.farm.banks)
        if battery not in ids:
            raise InputError(self.farm.path, [Problem("faults", unknown("battery", battery, ids))])
        end_s = time_s + (USUAL_DAYS[kind] if days is None else days) * DAY_S
        chargers = [device.id for device in self._zones[battery].chargers_of(battery)]
        if charger is not None and charger not in chargers:
            cause = unknown("charger", charger, chargers)
            raise InputError(self.farm.path, [Problem("faults", cause)])
        place = None if charger is None else chargers.index(charger)
        fault = ScheduledFault(battery, kind, time_s, end_s, place)
        _, table = self.farm.file.find(battery)
        for _, cause in fault_problems(Fault(kind=kind, size=size), table):
            raise InputError(self.farm.path, [Problem("faults", cause)])
        if kind in SIZES:
            drawn = draw_size(kind, self.farm.banks[battery], table.simulated.strings, self._seed)
            grow_s = (SIZES[kind].grow_days if grow_days is None else grow_days) * DAY_S
            fault = fault._replace(size=drawn if size is None else size, grow_s=grow_s)
        unit = self.unit_of(battery)
        if not schedule(unit, fault):
            raise _too_many_faults(self.farm, battery)
        tell_truth(unit)
        self.faults.append(fault)

    def _wire_arrays(self) -> None:
        units = dict(zip(self.farm.banks, self.units, strict=True))
        for feed, column in array_columns(self.farm).items():
            field = "switched_column" if feed.switched else "column"
            units[feed.battery].chargers[feed.charger][field] = column

    def _install(self, unit: Record, battery: Battery, seed: int) -> None:
        bank, simulated = self.farm.banks[battery.id], battery.simulated
        slot, _ = slot_at(self.start_s + self.utc_offset_s)
        set_enclosure(unit.enclosure, simulated, bank, self.environment.outside_c[slot])
        own_states = 1 if battery.balancing.method == "none" else bank.blocks
        unit.battery = new_battery(
            bank,
            soc=simulated.block_socs or [simulated.soc] * own_states,
            soh=simulated.block_sohs or simulated.soh,
            temperature_c=unit.enclosure.air_c,
            life_factor=simulated.life_factor,
            law=simulated,
        )
        zone = self._zones[bank.id]
        has_engine = bank.id in map(zone.battery_of, zone.generators)
        settings = settings_of(
            simulated.regulator,
            bank.profile,
            careful=self._careful,
            has_engine=has_engine,
            supervised=self._supervised,
        )
        set_regulator(unit.regulator, bank, settings)
        set_starter(unit.starter, bank.cells, settings)
        if not self._supervised:  # without an engine, switched arrays stay connected
            unit.starter.wired, unit.relays.generation = has_engine, not has_engine
        set_chargers(unit, zone.chargers_of(bank.id), bank, settings, seed)
        set_cut_outs(unit.cut_outs, bank, simulated.bms)
        set_sensors(unit.sensors, simulated.sensors, bank, seed)
        unit.time_s = self.start_s
        unit.truth.load_on = True
        update_faults(unit)
        tell_truth(unit)


def check_faults(farm: Farm) -> None:
    """Raise the InputError that a plant would for the farm file's faults, without building one."""
    first = next(iter(farm.banks))
    for battery, count in Counter(fault.battery or first for fault in farm.file.faults).items():
        if count > MAX_FAULTS:
            raise _too_many_faults(farm, battery)


def _too_many_faults(farm: Farm, battery: str) -> InputError:
    cause = f"{battery!r} has more than the limit of {MAX_FAULTS} faults"
    return InputError(farm.path, [Problem("faults", cause)])


def _equip(unit: Record, zone: Zone, battery: Battery) -> None:
    """Fit the equipment that not every battery has."""
    set_generator(unit.generator, zone, battery.id)
    for inverter in zone.inverters:
        if zone.battery_of(inverter) == battery.id:
            set_inverter(unit.inverter, inverter, unit.enclosure.air_c)
    if battery.balancing.method != "none":
        unit.balancer = (battery.balancer_a(), battery.balancing.method == "active")
    devices = zone.devices_of(battery.id)
    unit.has_optional_relay = Relay.OPTIONAL_LOAD in zone.routine_of(battery.id)
    unit.sensors.has_blocks = any(Detail.BLOCKS in device.reports for device in devices)
    unit.sensors.has_midpoint = any(Quantity.MIDPOINT in device.measures for device in devices)
    unit.sensors.has_extras = any(PLACES[q] in EXTRAS for d in devices for q in d.measures)
