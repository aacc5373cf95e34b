"""Battery profiles: what a datasheet says about one cell of a chemistry."""

import functools
from enum import StrEnum
from itertools import pairwise
from pathlib import Path
from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section, load_document

PROFILES = Path(__file__).parent / "data" / "profiles"

# Outside these multiples of a cell's nominal voltage, a figure is a whole bank's or a slip.
CELL_SPANS = {"nominal_v": (0.95, 1.05), "limits.min_v": (0.6, 1.0), "limits.max_v": (1.0, 1.4)}

# Were either pair equal, the load switch or the charge stage would never settle.
HYSTERESES = (
    ("discharging.load_off_v", "discharging.load_on_v"),
    ("charging.recharge_v", "charging.float_v"),
)

Rate = Annotated[float, Field(gt=0, le=5)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Curve = Annotated[tuple[tuple[float, float], ...], Field(min_length=2, max_length=24)]


class Chemistry(StrEnum):
    FLOODED = "flooded"
    AGM = "agm"
    GEL = "gel"
    LIFEPO4 = "lifepo4"

    @classmethod
    def _missing_(cls, value: object) -> "Chemistry | None":
        """Datasheets write AGM and LiFePO4."""
        return next((member for member in cls if member == str(value).lower()), None)

    @property
    def is_lead_acid(self) -> bool:
        return self is not Chemistry.LIFEPO4

    @property
    def cell_v(self) -> float:
        """The nominal voltage of one cell."""
        return 2.0 if self.is_lead_acid else 3.2


class Limits(Section):
    """The absolute limits, which no set point or command may pass. Currents are C-rates."""

    min_v: PositiveFloat
    max_v: PositiveFloat
    max_charge_rate: Rate
    max_discharge_rate: Rate
    charge_min_c: float
    charge_max_c: float
    max_c: float


class Charging(Section):
    """The charge program at 25 °C."""

    absorption_v: PositiveFloat
    float_v: PositiveFloat
    recharge_v: PositiveFloat
    ceiling_v: PositiveFloat
    compensation_v_per_k: Annotated[float, Field(ge=-0.01, le=0)]
    tail_rate: Annotated[float, Field(gt=0, le=0.2)]
    absorption_max_hours: PositiveFloat
    full_charge_days: PositiveFloat


class Equalising(Section):
    voltage_v: PositiveFloat
    hours: PositiveFloat
    every_days: PositiveFloat
    max_c: float


class Discharging(Section):
    reserve_soc: Annotated[float, Field(ge=0, le=0.85)]
    load_off_v: PositiveFloat
    load_on_v: PositiveFloat


class Behaviour(Section):
    """How a typical cell behaves: the estimator's starting knowledge."""

    rated_hours: PositiveFloat
    peukert: Annotated[float, Field(ge=1, le=1.6)]
    charge_efficiency: Annotated[float, Field(ge=0.5, le=1)]
    self_discharge_per_month: Fraction
    capacity_per_k: NonNegativeFloat
    resistance_ohm_ah: PositiveFloat
    empty_v: PositiveFloat
    rest_voltage: Curve


class Life(Section):
    """Life to 80 % of the rated capacity, at 25 °C."""

    calendar_years: PositiveFloat
    cycles: Curve


class Profile(Document):
    chemistry: Chemistry
    nominal_v: PositiveFloat
    limits: Limits
    charging: Charging
    equalising: Equalising | None = None
    discharging: Discharging
    behaviour: Behaviour
    life: Life

    def problems(self) -> list[Problem]:
        found = [
            Problem(high, f"must not be below {low} ({self.value(low):g})")
            for chain in self._ascending_keys()
            for low, high in pairwise(chain)
            if self.value(high) < self.value(low)
        ]
        found += [
            Problem(high, f"must be above {low} ({self.value(low):g})")
            for low, high in HYSTERESES
            if self.value(high) == self.value(low)
        ]
        for key, span in CELL_SPANS.items():
            low_v, high_v = (share * self.chemistry.cell_v for share in span)
            if not low_v <= self.value(key) <= high_v:
                found.append(Problem(key, f"is for one cell: give {low_v:g} to {high_v:g} V"))
        if self.equalising and self.chemistry in (Chemistry.GEL, Chemistry.LIFEPO4):
            found.append(Problem("equalising", f"would damage a {self.chemistry} battery"))
        rest, cycles = self.behaviour.rest_voltage, self.life.cycles
        rising = all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(rest))
        if not rising or rest[0][0] != 0 or rest[-1][0] != 1:
            found.append(Problem("behaviour.rest_voltage", "must rise from SOC 0 to SOC 1"))
        elif rest[-1][1] > self.limits.max_v:
            cause = f"is for one cell, and must not pass limits.max_v ({self.limits.max_v:g})"
            found.append(Problem("behaviour.rest_voltage", cause))
        if self.behaviour.empty_v > rest[0][1]:
            cause = f"must not be above the rest voltage at SOC 0 ({rest[0][1]:g})"
            found.append(Problem("behaviour.empty_v", cause))
        falling = all(0 < a[0] < b[0] <= 1 and a[1] > b[1] > 0 for a, b in pairwise(cycles))
        if not falling:
            found.append(Problem("life.cycles", "cycles must fall as the depth rises towards 1"))
        return found

    def value(self, key: str) -> float:
        """Look up a number by its dotted key, such as `limits.max_v`. Raises ValueError."""
        numbers = {
            f"{table}.{name}": float(value)
            for table, section in self
            if isinstance(section, Section)
            for name, value in section
            if isinstance(value, int | float)
        }
        numbers |= {name: float(value) for name, value in self if isinstance(value, int | float)}
        if key not in numbers:
            raise ValueError(unknown(f"{self.chemistry} profile setting", key, numbers))
        return numbers[key]

    def _ascending_keys(self) -> list[list[str]]:
        charge = ["recharge_v", "float_v", "absorption_v", "ceiling_v"]
        chains = [
            [
                "limits.min_v",
                "discharging.load_off_v",
                "discharging.load_on_v",
                *(f"charging.{key}" for key in charge),
                "limits.max_v",
            ],
            ["limits.charge_min_c", "limits.charge_max_c", "limits.max_c"],
        ]
        if self.equalising:
            chains.append(["charging.absorption_v", "equalising.voltage_v", "limits.max_v"])
        return chains


@functools.cache
def default_profile(chemistry: Chemistry) -> Profile:
    """The shipped profile of a chemistry."""
    return load_document(PROFILES / f"{chemistry}.toml", Profile)
