"""A simulation's costs and savings, in words and for scripts."""

from collections.abc import Iterable, Mapping

from sunwarden.ontology.prices import Prices
from sunwarden.report.documents import Json
from sunwarden.simulator.remedies import TRIED_AS, Saving

PARTS = {
    "battery": "Battery wear",
    "panels": "Panels",
    "fuel": "Fuel",
    "engine": "Engine upkeep",
    "essential_lost": "Essential load lost",
    "optional_lost": "Optional load lost",
}
LEAST_SHARE = 0.005
"""A smaller difference in cost is called none."""


def money(value: float, currency: str = "") -> str:
    return f"{value:z,.{2 if 0 < abs(value) < 10 else 0}f}\u00a0{currency}".rstrip()


def cost_words(ours: Mapping[str, float], plain: Mapping[str, float], currency: str) -> str:
    """Both totals, and which way they came out."""
    total, other = sum(ours.values()), sum(plain.values())
    gap = f"{money(abs(total - other))} {'less' if total < other else 'more'} than"
    if abs(total - other) <= LEAST_SHARE * other:
        gap = "about the same as"
    return f"{money(total, currency)}, {gap} a plain regulator's {money(other)}."


def parts_words(parts: Mapping[str, float]) -> str:
    dear = sorted((name for name in parts if parts[name]), key=lambda name: -parts[name])
    return ", ".join(f"{PARTS[name].lower()} {money(parts[name])}" for name in dear)


def saving_words(saving: Saving, currency: str) -> str:
    how, gain = f"Simulated {TRIED_AS[saving.cause]}", saving.per_year
    if abs(gain) <= LEAST_SHARE * saving.before.total:
        return f"{how}, it saves nothing."
    if gain > 0:
        return f"{how}, it saves {money(gain, currency)} a year."
    rises = {name: getattr(saving.after, name) - getattr(saving.before, name) for name in PARTS}
    blamed = PARTS[max(rises, key=rises.__getitem__)].lower()
    return f"{how}, it costs {money(-gain, currency)} a year more, mostly in {blamed}."


def prices_words(prices: Prices, battery_prices: Iterable[float]) -> str:
    batteries = " or ".join(f"{price:,g}" for price in sorted(set(battery_prices)))
    return (
        f"Prices in {prices.currency}: batteries {batteries} a kWh; panels "
        f"{prices.panels_per_kw:,g} a kW over {prices.panel_years:g} years; fuel "
        f"{prices.fuel_per_l:,g} a litre; an engine {prices.engine_hour_per_kw:,g} an hour for "
        f"each kW, and {prices.engine_start:,g} a start; lost load {prices.essential_per_kwh:,g} "
        f"a kWh if essential, and {prices.optional_per_kwh:,g} if optional."
    )


def saving_json(saving: Saving) -> Json:
    return {
        "battery": saving.battery,
        "cause": saving.cause,
        "simulated_as": TRIED_AS[saving.cause],
        "saving_per_year": saving.per_year,
        "cost_parts_before": saving.before._asdict(),
        "cost_parts_after": saving.after._asdict(),
    }
