"""The part of a zone that stands beside its equipment: guards and sensor-device agents."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from sunwarden.base.errors import InputError, Problem
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Battery, Zone
from sunwarden.protection.loading import Protection, load_protection
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.guard_findings import nets_refused
from sunwarden.supervision.sensor_device import SensorDevice

logger = logging.getLogger(__name__)


def wire_zone(
    farm: Farm, zone: Zone, drivers: Mapping[str, Driver], now_s: float, *, live: bool = False
) -> tuple[list[Guard], list[SensorDevice]]:
    """A guard for each battery and a duty for each device with a driver, in the farm's order.

    In a `live` zone, the shipped nets stand in for a bad file where they can switch nothing.
    """
    guards, load = {}, cache(load_protection)
    for battery in zone.batteries:
        try:
            guards[battery.id] = Guard(zone, _protection(farm, zone, battery, load), drivers)
        except InputError as error:
            if not live or battery.protection is None:
                raise
            guard = guards[battery.id] = Guard(zone, load(farm.banks[battery.id], None), drivers)
            if any(keeper.driver.allow_writes for keeper in guard.keepers.values()):
                raise
            logger.error(
                "%s is watched by the shipped nets, as its own fail: %s", battery.id, error
            )
            guard.note("nets", [nets_refused(error, now_s)])
    devices = [
        SensorDevice(zone, device, drivers[device.id], guards[zone.battery_of(device)], now_s)
        for device in zone.devices
        if device.id in drivers
    ]
    return list(guards.values()), devices


def zone_protections(farm: Farm, zone: Zone) -> list[Protection]:
    """Each battery's nets. Those of like batteries are read and explored once."""
    load = cache(load_protection)
    return [_protection(farm, zone, battery, load) for battery in zone.batteries]


def _protection(
    farm: Farm, zone: Zone, battery: Battery, load: Callable[[Bank, Path | None], Protection]
) -> Protection:
    key = f"zones[{farm.file.zones.index(zone) + 1}]"
    key += f".batteries[{zone.batteries.index(battery) + 1}].protection"
    path = None if battery.protection is None else farm.locate(key, battery.protection)
    bank = farm.banks[battery.id]
    protection = replace(load(replace(bank, id=""), path), bank=bank)
    if cause := _mismatch(zone, battery.id, protection.generation.kind):
        raise InputError(farm.path, [Problem(key, cause)])
    return protection


def _mismatch(zone: Zone, battery: str, kind: str) -> str:
    """An engine's timers would starve an array, and an array's nets never load an engine."""
    has_engine = any(zone.battery_of(engine) == battery for engine in zone.generators)
    has_array = any(array.switched and zone.battery_of(array) == battery for array in zone.arrays)
    if has_engine and has_array:
        return "one generation relay cannot switch both an engine and an array; drop `switched`"
    if has_array and kind == "engine":
        return (
            "a switched array needs nets with kind = 'array' in [generation]: these are for an"
            " engine, and would leave it off until the bank is low. Name a file of your own (see"
            " examples/garcia-2023.toml), or drop `switched`"
        )
    if has_engine and kind == "array":
        return "an engine generator needs nets with kind = 'engine' in [generation]"
    return ""
