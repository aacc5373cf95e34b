"""A sweep's designs, each judged over its seeds against a budget of dark hours."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple

from sunwarden.fleet.design_keys import is_condition, price_gap
from sunwarden.fleet.plan import Job
from sunwarden.fleet.sweep import Batteries, Swept
from sunwarden.fleet.workers import Failure
from sunwarden.ontology.farm_file import FarmFile

YEAR_DAYS = 365


class Spread(NamedTuple):
    """Over a design's seeds."""

    least: float
    mean: float
    most: float

    @classmethod
    def of(cls, values: Sequence[float]) -> "Spread":
        return cls(min(values), fmean(values), max(values))


class Meets(StrEnum):
    EVERY_SEED = "every-seed"
    MEAN_ONLY = "mean-only"
    NO = "no"


@dataclass(frozen=True, eq=False)
class Design:
    """Figures are a year's. A run's cost is all its batteries', and its darkness the worst's."""

    settings: dict[str, Any]
    cost: Spread
    cost_parts: dict[str, float]
    dark_hours: Spread
    darkest_battery: str
    meets: Meets
    has_unworn_bank: bool


@dataclass(frozen=True)
class Answer:
    """The designs under one set of conditions, cheapest first, but for those with a failed run."""

    given: dict[str, Any]
    designs: list[Design]
    unjudged: int
    farm: FarmFile

    @cached_property
    def frontier(self) -> list[Design]:
        """Each design whose worst seed is less dark than that of every cheaper one."""
        found: list[Design] = []
        for design in self.designs:
            if not found or design.dark_hours.most < found[-1].dark_hours.most:
                found.append(design)
        return found

    @cached_property
    def cheapest(self) -> Design | None:
        return next((d for d in self.designs if d.meets is Meets.EVERY_SEED), None)

    @property
    def next_cheaper(self) -> Design | None:
        """The least dark of those that cost less than the `cheapest`."""
        place = self.frontier.index(self.cheapest) if self.cheapest else 0
        return self.frontier[place - 1] if place else None

    @property
    def nearest(self) -> Design | None:
        """The least dark, if none meets the budget."""
        return self.frontier[-1] if self.designs and not self.cheapest else None

    @property
    def pick(self) -> Design | None:
        return self.cheapest or self.nearest


@dataclass(frozen=True)
class Sizing:
    """`keys` are those in which the designs differ."""

    budget_hours: float
    seeds: int
    days: float
    keys: list[str]
    answers: list[Answer]

    @cached_property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(_doubts(self)))


def judge(swept: Swept, axes: Mapping[str, Sequence[Any]], budget_hours: float) -> Sizing:
    """Give an answer for each combination of the conditions that were varied."""
    varied = [key for key, values in axes.items() if any(v != values[0] for v in values)]
    conditions = [key for key in varied if is_condition(key)]
    groups: dict[str, dict[str, list[Job]]] = defaultdict(lambda: defaultdict(list))
    for job in swept.outcomes:
        groups[_text([job.settings[key] for key in conditions])][_text(job.settings)].append(job)
    answers = []
    for group in groups.values():
        designs = []
        for jobs in group.values():
            runs = [run for job in jobs if not isinstance(run := swept.outcomes[job], Failure)]
            if len(runs) == len(jobs):
                designs.append(_design(jobs[0].settings, runs, budget_hours))
        designs.sort(key=lambda design: (design.cost.mean, design.dark_hours.most))
        given = {key: jobs[0].settings[key] for key in conditions}
        answers.append(Answer(given, designs, len(group) - len(designs), jobs[0].farm().file))
    keys = [key for key in varied if key not in conditions]
    return Sizing(budget_hours, len(jobs), jobs[0].days, keys, answers)


def _design(settings: dict[str, Any], runs: Sequence[Batteries], budget_hours: float) -> Design:
    darkest = [max(run, key=lambda battery: battery["dark_hours_per_year"]) for run in runs]
    dark = Spread.of([battery["dark_hours_per_year"] for battery in darkest])
    meets = Meets.MEAN_ONLY if dark.mean <= budget_hours else Meets.NO
    batteries = [battery for run in runs for battery in run]
    return Design(
        settings=settings,
        cost=Spread.of([sum(battery["cost_per_year"] for battery in run) for run in runs]),
        cost_parts={
            part: sum(battery["cost_parts"][part] for battery in batteries) / len(runs)
            for part in batteries[0]["cost_parts"]
        },
        dark_hours=dark,
        darkest_battery=next(b["id"] for b in darkest if b["dark_hours_per_year"] == dark.most),
        meets=Meets.EVERY_SEED if dark.most <= budget_hours else meets,
        has_unworn_bank=not all(battery["replacements"] for battery in batteries),
    )


def _doubts(sizing: Sizing) -> Iterator[str]:
    if sizing.days < YEAR_DAYS:
        yield (
            "A run of under a year may hold no winter, or nothing else, yet its figures are scaled "
            f"to a year. Give --days {YEAR_DAYS} or more."
        )
    elif any(a.cheapest and a.cheapest.has_unworn_bank for a in sizing.answers):
        yield (
            "A bank of the chosen design outlasts the run, and may be darker in old age. "
            "More --days would show it."
        )
    if unjudged := sum(answer.unjudged for answer in sizing.answers):
        yield f"Designs with a failed run are left out: {unjudged:,} of them."
    for farm in (answer.farm for answer in sizing.answers):
        yield from filter(None, (price_gap(key, farm) for key in sizing.keys))
        if dollars := farm.prices.left_in_dollars():
            yield f"These prices keep their defaults, which are US dollars: {', '.join(dollars)}."
        if not any(load.priority == "essential" for zone in farm.zones for load in zone.loads):
            yield "No load is essential, so no hour counts as dark."


def _text(settings: Any) -> str:
    return json.dumps(settings, default=str)
