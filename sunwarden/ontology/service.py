"""What can be recorded of a battery: a replacement, a test, a reading by hand, or a withdrawal."""

import hashlib
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from sunwarden.ontology.signals import Quantity

FRESH_CHARGE_S = 1800.0  # for which a word on the charge is believed
ELECTROLYTE_C = (-30.0, 60.0)
DENSITY_PER_K = 0.0007  # kg/L, by which warm acid reads low
ONLY_LEAD_ACID = "only a lead-acid battery has acid to measure"


class ServiceKind(StrEnum):
    REPLACED = "replaced"  # while it still worked
    FAILED = "failed"  # and was replaced
    TESTED = "tested"
    DENSITY = "density"
    FULL = "full"
    WITHDRAWN = "withdrawn"


class Service(NamedTuple):
    """`soh` is a test's capacity over the rated one. Only a supervised test has a `soh_sd`."""

    time_s: float
    kind: ServiceKind
    soh: float | None = None
    soh_sd: float | None = None
    density_kg_l: float | None = None
    electrolyte_c: float | None = None
    withdraws: str | None = None  # the id of another
    by: str | None = None

    @property
    def id(self) -> str:
        facts = (self.time_s, self.soh or 0, self.density_kg_l or 0, self.electrolyte_c or 0)
        words = f"{self.kind} {[float(fact) for fact in facts]}"
        return hashlib.sha256(words.encode()).hexdigest()[:16]

    @property
    def is_replacement(self) -> bool:
        return self.kind in (ServiceKind.REPLACED, ServiceKind.FAILED)

    @property
    def tells_charge(self) -> bool:
        return self.kind in (ServiceKind.DENSITY, ServiceKind.FULL)

    @property
    def order(self) -> tuple[float, bool]:
        """A test at the very time of a replacement, as when both have only a date, came first."""
        return self.time_s, self.is_replacement

    @property
    def details(self) -> dict[str, float | str]:
        """The fields that release 0.1 did not have, where they are given."""
        later = zip(self._fields[3:], self[3:], strict=True)
        return {name: value for name, value in later if value is not None}

    @property
    def density_at_25_c(self) -> float | None:
        if self.density_kg_l is None or self.electrolyte_c is None:
            return self.density_kg_l
        return self.density_kg_l + DENSITY_PER_K * (self.electrolyte_c - 25)

    @property
    def summary(self) -> str:
        """What is said of the battery, to follow its name."""
        match self.kind:
            case ServiceKind.TESTED:
                doubt = f" ± {self.soh_sd:.0%}" if self.soh_sd else ""
                return f"held {self.soh:.0%}{doubt} of its rated capacity"
            case ServiceKind.DENSITY:
                warmth = "" if self.electrolyte_c is None else f" at {self.electrolyte_c:g} °C"
                return f"had acid of {self.density_kg_l:.3f} kg/L{warmth}"
            case ServiceKind.FAILED:
                return "had failed, and was replaced"
            case ServiceKind.WITHDRAWN:
                return "had a record withdrawn"
        return f"was {self.kind}"


def standing(services: Sequence[Service]) -> list[Service]:
    """Without the withdrawals, and without what they withdrew."""
    withdrawn = {service.withdraws for service in services}
    return [s for s in services if s.kind is not ServiceKind.WITHDRAWN and s.id not in withdrawn]


def in_kg_l(density: float) -> float:
    """A hydrometer's reading, in kg/L or g/L. Raises ValueError if it can be neither."""
    low, high, _ = Quantity.DENSITY.signal.plausible
    for kg_l in (density, density / 1000):
        if low <= kg_l <= high:
            return kg_l
    spans = f"{low:g} to {high:g} kg/L, or {1000 * low:g} to {1000 * high:g} g/L"
    raise ValueError(f"{density:g} is not from {spans}")


def checked_electrolyte_c(temperature_c: float) -> float:
    low, high = ELECTROLYTE_C
    if not low <= temperature_c <= high:
        raise ValueError(f"{temperature_c:g} is not from {low:g} to {high:g} °C")
    return temperature_c
