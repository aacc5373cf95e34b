"""The runs of a sweep, as JSON and as a table for a spreadsheet."""

import csv
import io
from collections.abc import Iterator
from json import dumps, loads
from pathlib import Path
from typing import Any

from sunwarden.fleet.sweep import Swept
from sunwarden.fleet.workers import Failure
from sunwarden.report.documents import Json
from sunwarden.report.extracts import FORMULA_STARTS
from sunwarden.report.farm_money import PARTS
from sunwarden.report.files import writing

FIGURES = ("true_soh", "unserved", "soc", "soh", "capacity_ah", "wear", "p_good")
ACCOUNTS = ("replacements", "dark_hours_per_year", "cost_per_year")


def settings_json(settings: dict[str, Any]) -> Json:
    """A date becomes its text."""
    return dict(loads(dumps(settings, default=str)))


def runs_json(swept: Swept) -> Iterator[Json]:
    for job, outcome in swept.outcomes.items():
        yield {
            "id": job.id,
            "seed": job.seed,
            "settings": settings_json(job.settings),
            "error": outcome.cause if isinstance(outcome, Failure) else None,
            "batteries": [] if isinstance(outcome, Failure) else outcome,
        }


def write_sweep_table(path: Path, keys: list[str], runs: list[Json]) -> None:
    """A row for each battery of each run, and one for each run that failed."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell

    quantiles, text = ("p10", "p50", "p90"), io.StringIO()
    table = csv.writer(text)
    remaining = [f"remaining_days_{name}" for name in quantiles]
    costs = [*ACCOUNTS, *(f"cost_{part}" for part in PARTS)]
    table.writerow(["seed", *keys, "battery", *FIGURES, *remaining, "alarms", "error", *costs])
    for run in runs:
        for battery in run["batteries"] or [{}]:
            row = [run["seed"], *run["settings"].values()]
            row += [battery.get(name) for name in ("id", *FIGURES)]
            row += [battery.get("remaining_life_days", {}).get(name) for name in quantiles]
            row += [sum(battery["alarms"].values()) if battery else None, run["error"]]
            row += [battery.get(name) for name in ACCOUNTS]
            row += [battery.get("cost_parts", {}).get(part) for part in PARTS]
            table.writerow(map(inert, row))
    with writing(path) as file:
        file.write(text.getvalue().encode(errors="replace"))
