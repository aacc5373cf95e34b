"""Recording a service in a zone's history, listing the records, and withdrawing one."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from sunwarden.agents.site import INSTALLED, deployed_kit
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.service import (
    ONLY_LEAD_ACID,
    Service,
    ServiceKind,
    checked_electrolyte_c,
    in_kg_l,
)
from sunwarden.store.slips import hand_in
from sunwarden.store.zone_history import ZoneHistory, zone_history_path

LEAST_SOH, MOST_SOH = 0.02, 1.5
AGAIN_S = 0.001


class Entry(NamedTuple):
    """A battery's records are numbered from 1, in the order of recording."""

    number: int
    service: Service
    withdrawn_s: float | None


def tested_soh(capacity_ah: float, bank: Bank) -> float:
    least_ah, most_ah = LEAST_SOH * bank.capacity_ah, MOST_SOH * bank.capacity_ah
    if not least_ah <= capacity_ah <= most_ah:
        cause = f"{capacity_ah:g} is not from {least_ah:g} to {most_ah:g}, for a {bank} bank"
        raise InputError("--capacity-ah", cause)
    return capacity_ah / bank.capacity_ah


def hydrometer(time_s: float, density: float, warmth_c: float | None, bank: Bank) -> Service:
    if not bank.chemistry.is_lead_acid:
        raise InputError("--density", ONLY_LEAD_ACID)
    if warmth_c is not None:
        _checked("--electrolyte-c", checked_electrolyte_c, warmth_c)
    kg_l = _checked("--density", in_kg_l, density)
    return Service(time_s, ServiceKind.DENSITY, density_kg_l=kg_l, electrolyte_c=warmth_c)


def store_service(farm: Farm, battery: str, service: Service) -> None:
    """One that was withdrawn can be recorded again."""
    path = _history(farm, battery)
    try:
        withdrawn = {entry.service.id for entry in entries(farm, battery) if entry.withdrawn_s}
    except InputError:  # a slip can wait beside a file that is damaged
        withdrawn = set()
    while service.id in withdrawn:
        service = service._replace(time_s=service.time_s + AGAIN_S)
    try:
        hand_in(path, battery, service)
    except OSError as error:
        raise SunwardenError(f"{path.parent} could not be written: {error.strerror}") from None


def entries(farm: Farm, battery: str) -> list[Entry]:
    with ZoneHistory(_history(farm, battery)) as history:
        services = history.service_book.entered(battery)
    withdrawn = {service.withdraws: service.time_s for service in services}
    records = (service for service in services if service.kind is not ServiceKind.WITHDRAWN)
    return [Entry(number, s, withdrawn.get(s.id)) for number, s in enumerate(records, 1)]


def withdraw(farm: Farm, battery: str, number: int) -> Entry:
    listed = entries(farm, battery)
    if not 1 <= number <= len(listed):
        cause = f"{battery} has no record {number}; --list shows its {len(listed)}"
        raise InputError("--withdraw", cause)
    entry, now_s = listed[number - 1], time.time()
    if entry.withdrawn_s is not None:
        raise InputError("--withdraw", f"record {number} is withdrawn already")
    store_service(farm, battery, Service(now_s, ServiceKind.WITHDRAWN, withdraws=entry.service.id))
    return entry._replace(withdrawn_s=now_s)


def _checked(flag: str, check: Callable[[float], float], value: float) -> float:
    try:
        return check(value)
    except ValueError as error:
        raise InputError(flag, str(error)) from None


def _history(farm: Farm, battery: str) -> Path:
    zone = next(z for z in farm.file.zones if any(b.id == battery for b in z.batteries))
    path = zone_history_path(farm, zone)
    if not path.exists():
        cause = f"does not exist; record on the host where zone {zone.name} has run"
        if deployed_kit(farm):
            cause += f", and name the farm that is installed there, {INSTALLED}/zone-{zone.name}"
        raise InputError(path, cause)
    return path
