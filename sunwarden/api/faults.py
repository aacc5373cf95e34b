"""Faults to inject, spelt as KIND[:BATTERY][@DAY]."""

from collections.abc import Iterable

from sunwarden.base.errors import InputError, unknown
from sunwarden.ontology.equipment import Fault, FaultKind
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_checks import fault_problems


def parse_faults(texts: Iterable[str] | None, farm: Farm, start_day: float = 0.0) -> list[Fault]:
    """Read `--fault` values. One that names no day starts on `start_day`."""
    return [_fault(text, farm, start_day) for text in texts or ()]


def _fault(text: str, farm: Farm, start_day: float) -> Fault:
    head, _, day = text.strip().partition("@")
    kind, _, battery = head.lower().partition(":")
    kinds = [kind.value for kind in FaultKind]
    if kind not in kinds:
        raise InputError("--fault", unknown("fault", kind, kinds))
    if battery and battery not in farm.banks:
        raise InputError("--fault", unknown("battery", battery, farm.banks))
    try:
        start_day = float(day) if day else start_day
        fault = Fault(kind=FaultKind(kind), battery=battery or None, start_day=start_day)
    except ValueError:
        raise InputError("--fault", f"{day!r} is no day of the run; count from 0") from None
    for _, cause in fault_problems(fault, farm.file.find(battery or next(iter(farm.banks)))[1]):
        raise InputError("--fault", cause)
    return fault
