"""A forecast, as the parts of a verdict."""

from sunwarden.devices.published import (
    cause_words,
    caveat,
    chances_words,
    interval_words,
    life_words,
    remedy_words,
)
from sunwarden.ontology.forecast import Forecast
from sunwarden.report.verdict import Cost, Figure
from sunwarden.report.words import UNKNOWN, percent


def life_left(forecast: Forecast | None) -> Figure:
    if forecast is None:
        return Figure("Life left", UNKNOWN)
    return Figure("Life left", life_words(forecast.p50), interval_words(forecast))


def costs_of(forecast: Forecast | None) -> list[Cost]:
    """Each cause's share of the wear, in the forecast's own order."""
    causes = forecast.causes if forecast else ()
    return [Cost(cause_words(cause), cause.share) for cause in causes]


def outlook(forecast: Forecast | None, *, with_causes: bool) -> list[tuple[str, str]]:
    """Labelled lines. A line without a label continues the one above."""
    if forecast is None:
        return []
    lines = [("Wears out", chances_words(forecast))]
    if with_causes and forecast.causes:
        causes = ", ".join(f"{cause} {percent(share)}" for cause, share in costs_of(forecast))
        lines.append(("Blamed on", causes))
    for number, remedy in enumerate(forecast.remedies):
        lines.append(("" if number else "Remedies", remedy_words(remedy)))
    if forecast.narrowed_by:
        lines.append(("Surer with", "; ".join(forecast.narrowed_by)))
    return [*lines, ("", caveat(forecast))]
