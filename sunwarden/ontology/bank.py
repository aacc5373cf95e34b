"""A bank's nameplate: all that the supervisor is told about it."""

import math
from dataclasses import dataclass
from datetime import date

from sunwarden.ontology.profiles import Chemistry, Profile, default_profile
from sunwarden.ontology.signals import Per, Quantity


@dataclass(frozen=True)
class Bank:
    """`cells` in series, packaged as `blocks`, rated `capacity_ah` over `rated_hours`."""

    id: str
    profile: Profile
    cells: int
    capacity_ah: float
    rated_hours: float
    blocks: int = 1
    installed: date | None = None

    @classmethod
    def of(cls, chemistry: str, volts: float, capacity_ah: float, id: str = "bank") -> "Bank":
        """A bank with the shipped profile of its chemistry."""
        profile = default_profile(Chemistry(chemistry))
        cells = cell_count(profile.chemistry, volts)
        return cls(id, profile, cells, capacity_ah, profile.behaviour.rated_hours)

    @property
    def chemistry(self) -> Chemistry:
        return self.profile.chemistry

    @property
    def nominal_v(self) -> float:
        return self.cells * self.profile.nominal_v

    def plausible(self, quantity: Quantity) -> tuple[float, float]:
        """The least and the most that a working sensor can say of this bank."""
        low, high, per = quantity.signal.plausible
        scale = {
            Per.UNIT: 1.0,
            Per.BANK_V: self.nominal_v,
            Per.CELL_V: self.profile.nominal_v,
            Per.CAPACITY: self.capacity_ah,
        }[per]
        return low * scale, high * scale

    def __str__(self) -> str:
        return f"{self.nominal_v:g} V {self.capacity_ah:g} Ah {self.chemistry}"


def cell_count(chemistry: Chemistry, volts: float) -> int:
    """Count the series cells of a nominal voltage. Raises ValueError if no count fits.

    Lithium banks go by both names: four cells are sold as 12 V and as 12.8 V.
    """
    if not chemistry.is_lead_acid and volts > 0 and volts % 12 == 0:
        return int(volts // 3)
    cell_v = chemistry.cell_v
    cells = round(volts / cell_v) if math.isfinite(volts) else 0
    tolerance = 0.0 if chemistry.is_lead_acid else 0.035 * volts
    if cells < 1 or abs(cells * cell_v - volts) > tolerance:
        raise ValueError(
            f"{volts:g} V is no whole number of {cell_v:g} V {chemistry} cells; "
            "give the nominal voltage, such as 12, 24 or 48"
        )
    return cells
