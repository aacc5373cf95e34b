"""What `simulate` returns."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from sunwarden.api.arguments import PathLike, path
from sunwarden.base.spelling import printable
from sunwarden.report.documents import as_parsed
from sunwarden.report.farm_json import summary_json
from sunwarden.report.farm_money import saving_json
from sunwarden.report.farm_report import farm_table, write_farm_report, write_farm_series
from sunwarden.report.farm_verdict import comparisons
from sunwarden.report.files import EVENTS, REPORT, SERIES, SUMMARY, check_writable, writing
from sunwarden.report.verdict import in_brief
from sunwarden.report.words import counted
from sunwarden.simulator.remedies import Saving
from sunwarden.simulator.scenario import Run, Scenario

MOST_BATTERIES_SHOWN = 5


class SimulateResult:
    """A simulated farm under supervision, beside the same farm on plain regulators."""

    def __init__(
        self,
        scenario: Scenario,
        via: str,
        run: Run,
        plain: Run,
        savings: Sequence[Saving],
        inputs: Sequence[Path],
    ) -> None:
        self._scenario, self._via, self._inputs = scenario, via, inputs
        self._run, self._plain, self._savings = run, plain, savings
        self._compared = list(comparisons(scenario, run, plain, savings))

    def to_dict(self) -> dict[str, Any]:
        """The document that `sunwarden simulate --json` prints."""
        summary = summary_json(self._scenario, self._via, self._run, self._compared)
        summary["currency"] = self._scenario.farm.file.prices.currency
        return as_parsed(summary | {"savings": list(map(saving_json, self._savings))})

    @cached_property
    def series(self) -> pd.DataFrame:
        """The supervised run, one `battery` after another. `time` is in UTC; NaN is unknown."""
        return farm_table(self._run)

    def write_report(self, file: PathLike) -> None:
        """Write the report as one HTML file, which opens offline."""
        file = path("file", file)
        check_writable("file", file, self._inputs)
        write_farm_report(file, self._scenario, self._run, self._plain, self._compared)

    def __repr__(self) -> str:
        lines = [f"SimulateResult: {self._extent}"]
        for comparison in self._compared[:MOST_BATTERIES_SHOWN]:
            lines += in_brief(comparison.verdict)
        if len(self._compared) > MOST_BATTERIES_SHOWN:
            lines.append(f"{len(self._compared) - MOST_BATTERIES_SHOWN} more are in .to_dict()")
        return "\n".join(map(printable, lines))

    @property
    def _extent(self) -> str:
        days = counted(self._scenario.days, "simulated day")
        return f"{self._scenario.farm.file.name} after {days} in {self._run.plant.place}."

    def _write_all(self, folder: Path) -> None:
        with writing(folder / SUMMARY) as file:
            file.write(json.dumps(self.to_dict(), indent=2).encode() + b"\n")
        with writing(folder / EVENTS) as file:
            file.writelines(event.model_dump_json().encode() + b"\n" for event in self._run.events)
        write_farm_series(folder / SERIES, self._run)
        self.write_report(folder / REPORT)
