"""Running a sweep's jobs. Each result is a file, so that an interrupted sweep carries on."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from sunwarden.base.errors import SunwardenError
from sunwarden.fleet.plan import Job
from sunwarden.fleet.workers import Failure

Batteries = list[dict[str, Any]]
Runner = Callable[
    [Callable[[Job], Batteries], Sequence[Job]], Iterator[tuple[Job, Batteries | Failure]]
]


class Swept(NamedTuple):
    """An outcome for each job, in the plan's order, and how many were found already done."""

    outcomes: dict[Job, Batteries | Failure]
    resumed: int


def sweep(
    jobs: Sequence[Job], folder: Path, runner: Runner, progress: Callable[[int], None]
) -> Swept:
    """Run the jobs that have no result in `folder`. A failed one is tried again next time."""
    outcomes: dict[Job, Batteries | Failure] = {}
    for job in jobs:
        with suppress(OSError, ValueError):
            outcomes[job] = json.loads((folder / f"{job.id}.json").read_bytes())
    resumed = len(outcomes)
    progress(resumed)
    if waiting := [job for job in jobs if job not in outcomes]:
        for job, outcome in runner(run_job, waiting):
            outcomes[job] = outcome
            if not isinstance(outcome, Failure):
                _keep(folder / f"{job.id}.json", outcome)
            progress(len(outcomes))
    return Swept({job: outcomes[job] for job in jobs}, resumed)


def run_job(job: Job) -> Batteries:
    """Simulate one farm under supervision, replacing each bank that wears out."""
    from sunwarden.simulator.costs import YEAR_S, costs_of
    from sunwarden.simulator.run import simulate
    from sunwarden.simulator.scenario import Scenario

    scenario = Scenario(
        job.farm(), job.days, job.step_s, job.seed, series_s=job.days * 86400, replaces=True
    )
    years = scenario.steps * job.step_s / YEAR_S
    run, batteries = simulate(scenario), []
    for battery, unit in zip(scenario.farm.banks, run.plant.units, strict=True):
        last, truth, costs = run.assessments[battery], unit.truth, costs_of(run.plant, battery)
        demanded_wh = float(truth.load_demanded_wh)
        days = last.forecast.model_dump(include={"p10", "p50", "p90"}) if last.forecast else {}
        batteries.append(
            {
                "id": battery,
                **last.estimate.model_dump(include={"soc", "soh", "capacity_ah", "wear"}),
                "p_good": last.p_good,
                "remaining_life_days": days,
                "true_soh": float(truth.soh),
                "unserved": float(truth.load_unserved_wh) / demanded_wh if demanded_wh else None,
                "alarms": dict(Counter(a.code for a in run.alarms if a.battery == battery)),
                "dark_hours_per_year": float(truth.dark_hours) / years,
                "replacements": len(run.plant.upkeep[battery].replaced_s),
                "cost_per_year": costs.total,
                "cost_parts": costs._asdict(),
            }
        )
    return batteries


def _keep(path: Path, batteries: Batteries) -> None:
    """A file that an interruption cuts short is no JSON, and so counts as not done."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(batteries, allow_nan=False), "utf-8")
    except OSError as error:
        raise SunwardenError(f"{path} could not be written: {error.strerror}") from None
