"""What every output tells of a battery: its figures, and its forecast as words and as dates."""

import calendar
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from sunwarden.ontology.assessment import Assessment, Measurements
from sunwarden.ontology.forecast import Basis, CauseShare, Forecast, Remedy
from sunwarden.ontology.signals import Quality, Quantity
from sunwarden.ontology.views import BatteryView

Batteries = Callable[[], Iterable[tuple[BatteryView, bool]]]
"""Gives each battery's view now, and whether it is stale."""

QUANTILES = ("p10", "p50", "p90")
DAY_S = 86400
YEAR_DAYS = 365.25
FURTHEST_DAYS = 100 * YEAR_DAYS  # so that any forecast is still a date

SIMULATED = "The shipped forecast was trained and tested in simulation only."
DATASHEET_ALONE = "It rests on the datasheet alone: there is too little history yet."
CALENDAR_KEY = (
    "The chance that it has worn out is 10% by the early date, 50% by the likely one "
    "and 90% by the late one."
)


class Due(NamedTuple):
    """A line of the replacement calendar. `ends_s` has a time for each quantile, if forecast."""

    battery: str
    forecast: Forecast | None
    ends_s: tuple[float, ...]


def replacement_calendar(latest: Mapping[str, Assessment | None]) -> list[Due]:
    """Soonest first, by the median, and then the batteries without a forecast."""
    dues = (_due(battery, assessment) for battery, assessment in latest.items())
    return sorted(dues, key=lambda due: (not due.ends_s, due.ends_s[1:], due.battery))


def _due(battery: str, latest: Assessment | None) -> Due:
    if latest is None or (forecast := latest.forecast) is None:
        return Due(battery, None, ())
    days = (forecast.p10, forecast.p50, forecast.p90)
    return Due(battery, forecast, tuple(latest.time + DAY_S * min(d, FURTHEST_DAYS) for d in days))


def remaining_life_days(latest: Assessment | None) -> dict[str, float | None]:
    """By quantile."""
    if latest is None or latest.forecast is None:
        return dict.fromkeys(QUANTILES)
    return latest.forecast.model_dump(include=set(QUANTILES))


def life_words(days: float) -> str:
    if days >= 2 * YEAR_DAYS:
        return f"{days / YEAR_DAYS:.1f} years"
    return f"{days:.0f} day{'s' * (round(days) != 1)}"


def life_cell(forecast: Forecast) -> str:
    """The median, for a narrow column. A star marks one from the datasheet alone."""
    days, star = forecast.p50, "*" * (forecast.basis is Basis.DATASHEET)
    return f"{days / YEAR_DAYS:.1f}y{star}" if days >= 2 * YEAR_DAYS else f"{days:.0f}d{star}"


def interval_words(forecast: Forecast) -> str:
    return f"80% sure of {life_words(forecast.p10)} to {life_words(forecast.p90)}"


def chance_words(probability: float) -> str:
    """No forecast is certain, so none is rounded to certainty."""
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def chances_words(forecast: Forecast) -> str:
    return (
        f"{chance_words(forecast.within_8_weeks)} within 8 weeks, "
        f"{chance_words(forecast.within_6_months)} within 6 months, "
        f"{chance_words(forecast.within_1_year)} within a year"
    )


def cause_words(cause: CauseShare) -> str:
    season = f" (worst in {calendar.month_name[cause.worst_month]})" if cause.worst_month else ""
    return cause.cause.replace("-", " ") + season


def remedy_words(remedy: Remedy) -> str:
    return f"{remedy.advice} That would return about {life_words(remedy.days)}."


def caveat(forecast: Forecast) -> str:
    return f"{DATASHEET_ALONE} {SIMULATED}" if forecast.basis is Basis.DATASHEET else SIMULATED


def fitted(measured: Measurements) -> list[Quantity]:
    """The signals that some sensor gives this battery, well or not, in the table's order."""
    values, qualities = measured.values, measured.qualities
    return [q for q in Quantity if values[q] is not None or qualities[q] is not Quality.MISSING]


def figures(view: BatteryView, stale: bool) -> dict[str, float | None]:
    """Numbers by name. Empty when the battery is stale, or has never been heard."""
    if stale or view.latest is None:
        return {}
    measured, estimate = view.latest.measured, view.latest.estimate
    life = remaining_life_days(view.latest)
    return {
        "soc": estimate.soc,
        "soh": estimate.soh,
        "p_good": view.latest.p_good,
        **{quantity.value: value for quantity, value in measured.values.items()},
        **{f"life_{name}_days": days for name, days in life.items()},
    }
