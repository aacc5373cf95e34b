"""A sweep's answer, in words and for scripts."""

from collections.abc import Collection, Mapping
from json import dumps
from typing import Any, NamedTuple

from sunwarden.fleet.designs import Answer, Design, Meets, Sizing
from sunwarden.report.documents import Json
from sunwarden.report.farm_money import money, parts_words
from sunwarden.report.sweep_table import settings_json
from sunwarden.report.words import amount, counted

LONGEST_VALUE = 60
MEETS_WORDS = {Meets.EVERY_SEED: "meets", Meets.MEAN_ONLY: "mean only", Meets.NO: "over"}


class Row(NamedTuple):
    """A design's line in a table."""

    design: Design
    name: str
    cost: str
    dark_hours: list[str]  # the least, the mean and the most
    verdict: str


def headline(sizing: Sizing, answer: Answer) -> str:
    """The answer in one sentence."""
    budget = f"the budget of {counted(sizing.budget_hours, 'dark hour')} a year"
    if not (design := answer.pick):
        return "No design can be judged, because each has a failed run."
    cost = money(design.cost.mean, answer.farm.prices.currency)
    figures = f"{cost} a year, with {_darkness(sizing, answer, design)}"
    if not sizing.keys:
        return f"The farm {'meets' if answer.cheapest else 'misses'} {budget}: it costs {figures}."
    if answer.cheapest:
        return f"The cheapest design that meets {budget} is {name(sizing, design)}: {figures}."
    return f"No design meets {budget}. The nearest is {name(sizing, design)}: {figures}."


def remarks(sizing: Sizing, answer: Answer) -> list[str]:
    """Where the money goes, and what the neighbours on the frontier would give."""
    if not (design := answer.pick):
        return []
    lines, currency = [], answer.farm.prices.currency
    if parts := parts_words(design.cost_parts):
        lines.append(f"Its cost is {parts}.")
    if cheaper := answer.next_cheaper:
        saving = money(design.cost.mean - cheaper.cost.mean, currency)
        more = amount(cheaper.dark_hours.most - design.dark_hours.most)
        lines.append(
            f"The next cheaper, {name(sizing, cheaper)}, saves {saving} a year and has "
            f"{_darkness(sizing, answer, cheaper)}: {more} more."
        )
    elif answer.cheapest and len(answer.designs) > 1:
        lines.append("No design costs less, once lost load is counted.")
    for safer in answer.frontier[answer.frontier.index(design) + 1 :][:1]:
        lines.append(
            f"For {money(safer.cost.mean - design.cost.mean, currency)} a year more, "
            f"{name(sizing, safer)} has {_darkness(sizing, answer, safer)}."
        )
    on_the_mean = next((d for d in answer.designs if d.meets is not Meets.NO), design)
    if on_the_mean.meets is Meets.MEAN_ONLY:
        lines.append(
            f"On the mean only, {name(sizing, on_the_mean)} meets the budget, with "
            f"{amount(on_the_mean.dark_hours.mean)} dark hours."
        )
    return lines


def method(sizing: Sizing) -> str:
    runs = f"Simulated for {counted(sizing.days, 'day')}"
    if sizing.seeds == 1:
        return f"{runs}, with one seed, which shows no spread: add --seeds 5."
    return (
        f"{runs}, with {sizing.seeds:,} seeds. Cost is their mean, and the budget must hold in the "
        "worst. Seeds vary the loads and sensors, but not the weather."
    )


def name(sizing: Sizing, design: Design) -> str:
    return settings_words({key: design.settings[key] for key in sizing.keys}) or "the farm"


def settings_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{_short(key, settings)}={_brief(value)}" for key, value in settings.items())


def rows(sizing: Sizing, answer: Answer) -> list[Row]:
    return [
        Row(
            design,
            name(sizing, design),
            money(design.cost.mean),
            list(map(amount, design.dark_hours)),
            MEETS_WORDS[design.meets],
        )
        for design in answer.designs
    ]


def sizing_json(sizing: Sizing) -> Json:
    return {
        "dark_hours_budget": sizing.budget_hours,
        "answers": [_answer_json(sizing, answer) for answer in sizing.answers],
        "warnings": sizing.warnings,
    }


def _answer_json(sizing: Sizing, answer: Answer) -> Json:
    frontier = set(answer.frontier)

    def design_json(design: Design | None) -> Json | None:
        if design is None:
            return None
        return {
            "settings": settings_json(design.settings),
            "cost_per_year": design.cost._asdict(),
            "cost_parts": design.cost_parts,
            "dark_hours_per_year": design.dark_hours._asdict(),
            "darkest_battery": design.darkest_battery,
            "meets": design.meets,
            "on_frontier": design in frontier,
        }

    return {
        "given": settings_json(answer.given),
        "headline": headline(sizing, answer).replace("\u00a0", " "),
        "currency": answer.farm.prices.currency,
        "cheapest": design_json(answer.cheapest),
        "next_cheaper": design_json(answer.next_cheaper),
        "nearest": design_json(answer.nearest),
        "designs": list(map(design_json, answer.designs)),
    }


def _darkness(sizing: Sizing, answer: Answer, design: Design) -> str:
    if not design.dark_hours.most:
        return "no dark hours"
    words = f"{amount(design.dark_hours.most)} dark hours"
    if sum(len(zone.batteries) for zone in answer.farm.zones) > 1:
        words += f" at {design.darkest_battery}"
    return words + " in its worst seed" * (sizing.seeds > 1)


def _short(key: str, keys: Collection[str]) -> str:
    """Its last step, if no other key ends in that."""
    last = key.rpartition(".")[2]
    return last if sum(other.rpartition(".")[2] == last for other in keys) == 1 else key


def _brief(value: Any) -> str:
    text = dumps(value, default=str) if isinstance(value, bool | list | dict) else str(value)
    return text if len(text) <= LONGEST_VALUE else f"...{text[3 - LONGEST_VALUE :]}"
