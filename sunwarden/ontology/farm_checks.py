"""What can be wrong between the keys of a farm file, once each is valid by itself."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import key_path
from sunwarden.ontology.equipment import Bms, Fault, FaultKind
from sunwarden.ontology.events import POLICY
from sunwarden.ontology.farm_file import Battery, Device, FarmFile, Zone
from sunwarden.ontology.fault_sizes import SIZES
from sunwarden.ontology.names import BALANCER, CHARGER, EXTERNAL, OPERATOR, TELEOPERATOR
from sunwarden.ontology.signals import MAX_CHARGERS, Detail, Quantity, Relay

Where = tuple[str | int, ...]

MOST_LEAD_ACID_V = 53


def farm_problems(farm: FarmFile) -> list[Problem]:
    batteries = [battery.id for zone in farm.zones for battery in zone.batteries]
    found = [
        *_repeats(("zones",), "zone name", (zone.name for zone in farm.zones)),
        *_repeats(("zones",), "battery id", batteries),
        *_repeats(("people",), "name", [TELEOPERATOR, POLICY, *(p.name for p in farm.people)]),
    ]
    for number, zone in enumerate(farm.zones):
        found += _zone_problems(("zones", number), zone)
    for number, fault in enumerate(farm.faults):
        if fault.battery is not None and fault.battery not in batteries:
            cause = unknown("battery", fault.battery, batteries)
            found.append(_at(("faults", number, "battery"), cause))
            continue
        zone, battery = farm.find(fault.battery or batteries[0])
        found += _charger_named(("faults", number), zone, battery.id, fault.charger)
        found += (
            _at(("faults", number, key), cause) for key, cause in fault_problems(fault, battery)
        )
    return found


def fault_problems(fault: Fault, battery: Battery) -> Iterator[tuple[str, str]]:
    """Each key of a fault that does not fit its kind or its battery, and why."""
    kind, size = fault.kind, SIZES.get(fault.kind)
    has_keys = {
        "charger": kind in (FaultKind.CHARGER_LOST, FaultKind.CHARGER_UNREACHABLE),
        "size": size is not None,
        "grow_days": size is not None and size.grow_days > 0,
        "days": kind is not FaultKind.BANK_REPLACED,
    }
    for key, has_it in has_keys.items():
        if not has_it and getattr(fault, key) is not None:
            yield key, f"is no key of {kind}"
    if size and fault.size is not None and not size.allowed[0] <= fault.size <= size.allowed[1]:
        yield "size", f"is {size.meaning}: give {size.allowed[0]:g} to {size.allowed[1]:g}"
    if kind is FaultKind.SULPHATION and not battery.chemistry.is_lead_acid:
        yield "kind", f"only a lead-acid bank sulphates, and {battery.id!r} is {battery.chemistry}"
    if kind is FaultKind.LOST_STRING and battery.simulated.strings == 1:
        yield "kind", f"{battery.id!r} has only one string"


def _at(where: Where, cause: str) -> Problem:
    return Problem(key_path(where), cause)


def _repeats(where: Where, kind: str, names: Iterable[str]) -> Iterator[Problem]:
    for name, count in Counter(names).items():
        if count > 1:
            yield _at(where, f"the {kind} {name!r} is used {count} times")


def _zone_problems(where: Where, zone: Zone) -> Iterator[Problem]:
    agents = [OPERATOR, *(d.id for d in zone.devices), *(c.id for c in zone.coordinators)]
    yield from _repeats(where, "agent id", agents)
    batteries = [battery.id for battery in zone.batteries]
    for table in ("arrays", "generators", "inverters", "loads", "devices"):
        for number, part in enumerate(getattr(zone, table)):
            key = (*where, table, number, "battery")
            if part.battery is None and len(batteries) > 1:
                yield _at(key, "is required, because the zone has several batteries")
            elif part.battery is not None and part.battery not in batteries:
                yield _at(key, unknown("battery", part.battery, batteries))
    for number, load in enumerate(zone.loads):
        if load.daily_wh is None and load.file is None:
            yield _at((*where, "loads", number), "needs daily_wh or file")
    for number, device in enumerate(zone.devices):
        if not (device.measures or device.reports or device.controls):
            yield _at((*where, "devices", number), "needs measures or controls")
        yield from _charger_problems((*where, "devices", number), zone, device)
        for cause in _routine_problems(device):
            yield _at((*where, "devices", number, "routine"), cause)
    yield from _equipment_problems(where, zone)
    for number, battery in enumerate(zone.batteries):
        devices = zone.devices_of(battery.id)
        yield from _battery_problems((*where, "batteries", number), battery, devices)
        yield from _string_problems((*where, "batteries", number), battery, devices)


def _charger_named(where: Where, zone: Zone, battery: str, name: str | None) -> Iterator[Problem]:
    chargers = [device.id for device in zone.chargers_of(battery)]
    if name is not None and name not in chargers:
        yield _at((*where, "charger"), unknown("charger", name, chargers))


def _charger_problems(where: Where, zone: Zone, device: Device) -> Iterator[Problem]:
    several = CHARGER in device.controls and len(zone.chargers_of(zone.battery_of(device))) > 1
    if several and device.rated_a is None:
        yield _at((*where, "rated_a"), "is required, because the battery has several chargers")
    if device.rated_a is not None and CHARGER not in device.controls:
        yield _at((*where, "rated_a"), "is only for a device that controls a charger")
    if device.simulated is not None and not several:
        yield _at((*where, "simulated"), "is only for one of several chargers")


def _routine_problems(device: Device) -> Iterator[str]:
    named = device.routine or ()
    for control in named:
        if control not in device.controls:
            yield f"{control} is not among the device's controls"
    if device.driver == EXTERNAL and set(named) - {CHARGER}:
        yield "the zone could not restore an external device's relay, so it takes no routine"
    elif Relay.REDIRECT in named and device.has_driver and "redirect_to" not in device.settings:
        yield "say in settings.redirect_to which battery the redirect is wired to"


def _equipment_problems(where: Where, zone: Zone) -> Iterator[Problem]:
    for table in ("arrays", "generators"):
        for number, source in enumerate(getattr(zone, table)):
            key, battery = (*where, table, number), zone.battery_of(source)
            yield from _charger_named(key, zone, battery, source.charger)
            has_relay = any(Relay.GENERATION in d.controls for d in zone.devices_of(battery))
            if (table == "generators" or source.switched) and not has_relay:
                yield _at(key, f"would never deliver: no device controls {Relay.GENERATION}")
    for table in ("generators", "inverters"):
        yield from _repeats((*where, table), "battery", map(zone.battery_of, getattr(zone, table)))
    for number, inverter in enumerate(zone.inverters):
        if any(a[0] >= b[0] for a, b in pairwise(inverter.efficiency)):
            yield _at((*where, "inverters", number, "efficiency"), "the loads must rise")


def _string_problems(where: Where, battery: Battery, devices: list[Device]) -> Iterator[Problem]:
    duties = {duty for d in devices for duty in (*d.measures, *d.reports, *d.controls)}
    for key in ("block_socs", "block_sohs"):
        if len(getattr(battery.simulated, key)) not in (0, battery.blocks):
            yield _at(
                (*where, "simulated", key), f"needs a value for each of {battery.blocks} blocks"
            )
    if battery.blocks == 1 and duties & {Quantity.MIDPOINT, Detail.BLOCKS, BALANCER}:
        yield _at((*where, "blocks"), "must be 2 or more to measure or balance parts of the string")
    if battery.balancing.method != "none" and not duties >= {Detail.BLOCKS, BALANCER}:
        cause = f"needs a device that reports {Detail.BLOCKS}, and one that controls {BALANCER}"
        yield _at((*where, "balancing"), cause)
    if battery.soc_window and round(battery.soc_window[1] - battery.soc_window[0], 6) < 0.2:
        yield _at((*where, "soc_window"), "its top must be at least 0.2 above its bottom")


def _battery_problems(where: Where, battery: Battery, devices: list[Device]) -> Iterator[Problem]:
    try:
        cells = battery.series_cells()
    except ValueError as error:
        yield _at((*where, "volts"), str(error))
    else:
        if abs(cells * battery.chemistry.cell_v / battery.volts - 1) > 0.07:
            yield _at((*where, "cells"), f"{cells} cells do not make {battery.volts:g} V")
        if cells % battery.blocks:
            yield _at((*where, "blocks"), f"{cells} cells do not divide into {battery.blocks}")
    if battery.chemistry.is_lead_acid and battery.volts > MOST_LEAD_ACID_V:
        yield _at((*where, "volts"), f"must be at most {MOST_LEAD_ACID_V} for a lead-acid bank")
    if battery.chemistry.is_lead_acid and battery.simulated.bms != Bms():
        yield _at((*where, "simulated", "bms"), "a simulated lead-acid bank has no BMS")
    if not any(device.measures for device in devices):
        yield _at(where, f"no device measures {battery.id!r}; add a [[zones.devices]] table")
    duties: Counter[str] = Counter(
        duty for device in devices for duty in (*device.measures, *device.reports, *device.controls)
    )
    if duties[CHARGER] > MAX_CHARGERS:
        yield _at(where, f"has {duties[CHARGER]} chargers, over the limit of {MAX_CHARGERS}")
    for duty in (*Quantity, *Detail, BALANCER, *Relay):
        if duties[duty] > 1:
            yield _at(where, f"{duties[duty]} devices claim its {duty}; only one may")
