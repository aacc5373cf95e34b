"""A sweep's answers as a page."""

from pathlib import Path

from sunwarden.fleet.designs import Answer, Sizing
from sunwarden.ontology.profiles import Chemistry
from sunwarden.report import sweep_answer
from sunwarden.report.farm_money import money, prices_words
from sunwarden.report.page import write_page
from sunwarden.report.sweep_chart import CostChart


def write_sweep_report(path: Path, sizing: Sizing, table: str) -> None:
    write_page(
        path,
        "sweep.html.jinja",
        sizing=sizing,
        table=table,
        words=sweep_answer,
        chart_of=CostChart,
        money=money,
        prices=_prices,
    )


def _prices(answer: Answer) -> str:
    """Of the farm's chemistries, and of those that the designs name."""
    named = [battery.chemistry for zone in answer.farm.zones for battery in zone.batteries]
    for design in answer.designs:
        named += [each for each in Chemistry if each in design.settings.values()]
    return prices_words(answer.farm.prices, map(answer.farm.prices.of_battery, named))
