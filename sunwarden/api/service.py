"""Noting a replacement or a capacity test in a zone's history."""

from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.service import Service
from sunwarden.store.slips import hand_in
from sunwarden.store.zone_history import zone_history_path

LEAST_SOH, MOST_SOH = 0.02, 1.5


def tested_soh(capacity_ah: float, bank: Bank) -> float:
    least_ah, most_ah = LEAST_SOH * bank.capacity_ah, MOST_SOH * bank.capacity_ah
    if not least_ah <= capacity_ah <= most_ah:
        cause = f"{capacity_ah:g} is not from {least_ah:g} to {most_ah:g}, for a {bank} bank"
        raise InputError("--capacity-ah", cause)
    return capacity_ah / bank.capacity_ah


def store_service(farm: Farm, battery: str, service: Service) -> None:
    zone = next(z for z in farm.file.zones if any(b.id == battery for b in z.batteries))
    path = zone_history_path(farm, zone)
    if not path.exists():
        raise InputError(path, f"does not exist; record on the host where zone {zone.name} has run")
    try:
        hand_in(path, battery, service)
    except OSError as error:
        raise SunwardenError(f"{path.parent} could not be written: {error.strerror}") from None
