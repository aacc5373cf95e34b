"""How long a battery has until it holds only 80 % of its rated capacity, and why."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field, NonNegativeFloat

from sunwarden.ontology.alarms import Value

Share = Annotated[float, Field(ge=0, le=1)]


class Basis(StrEnum):
    DATASHEET = "datasheet"  # too little history: ordinary use is assumed
    HISTORY = "history"


class Cause(StrEnum):
    AGE = "age"
    HEAT = "heat"
    CYCLING = "cycling"
    DEEP_DISCHARGE = "deep-discharge"
    UNDERCHARGE = "undercharge"
    OVERCHARGE = "overcharge"


ADVICE = {
    Cause.HEAT: "Keep the enclosure at 25 °C or below.",
    Cause.DEEP_DISCHARGE: "Raise the load cut-off to half charge.",
    Cause.UNDERCHARGE: "Charge fully every day or two, from a generator if need be.",
    Cause.OVERCHARGE: "Lower the charge voltage to the datasheet's.",
}
"""The remedy of each cause that has one."""

BY_TEST = "a capacity test"
BY_DISCHARGE = "a discharge from full to half charge about monthly"
BY_DATE = "its date of installation"


class CauseShare(Value):
    """A cause's share of the wear so far. `worst_month` (1 to 12) is given if it is seasonal."""

    cause: Cause
    share: Share
    worst_month: Annotated[int, Field(ge=1, le=12)] | None = None


class Remedy(Value):
    """`days` is what the median forecast gains if the cause stops now."""

    cause: Cause
    advice: str
    days: NonNegativeFloat


class Forecast(Value):
    """Remaining days, and the probability of the end within three horizons. Weightiest first."""

    p10: NonNegativeFloat
    p50: NonNegativeFloat
    p90: NonNegativeFloat
    within_8_weeks: Share
    within_6_months: Share
    within_1_year: Share
    basis: Basis
    causes: tuple[CauseShare, ...] = ()
    remedies: tuple[Remedy, ...] = ()
    narrowed_by: tuple[str, ...] = ()  # what would narrow a wide interval
