"""`sunwarden sweep`: simulate a farm over many seeds, climates and parameters."""

from json import dumps
from pathlib import Path
from typing import Annotated, Any

import typer

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.options import OptionalFarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable
from sunwarden.cli.verdicts import progress_bar, tell
from sunwarden.cli.workers import SchedulerOption, WorkersOption, runner_for
from sunwarden.ontology.farm import EXAMPLE_FARM, load_farm
from sunwarden.report.files import check_writable

RESULTS, RUNS = "results.csv", "runs"
WEATHER = "site.weather"
MOST_FAILURES_SHOWN = 10


def sweep(
    out: Annotated[
        Path,
        typer.Option(metavar="DIR", help="Keep the results here. A rerun carries on from them."),
    ],
    farm_path: OptionalFarmArgument = None,
    seeds: Annotated[int, typer.Option(help="How many seeds, counted from 0.")] = 1,
    weather: Annotated[
        str | None, typer.Option(metavar="A,B", help="Climates, or weather files.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=A,B", help="Values for a key of the farm file."),
    ] = None,
    days: Annotated[float, typer.Option(help="How long each run lasts.")] = 730,
    step: Annotated[float, typer.Option(help="Seconds between readings.")] = 300,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonFlag = False,
) -> None:
    """Simulate every combination of seeds, climates and parameters, on all cores or a cluster."""
    from sunwarden.fleet import plan
    from sunwarden.fleet import sweep as sweeping
    from sunwarden.report.sweep_table import runs_json, write_sweep_table

    check_ranges(
        "sweep",
        seeds=(seeds, 1, plan.MOST_RUNS),
        days=(days, 0.001, 36_500),
        step=(step, 1, 3600),
        workers=(workers, 1, 1024),
    )
    runner, path = runner_for(workers, scheduler), load_farm(farm_path or EXAMPLE_FARM).path
    axes: dict[str, list[Any]] = {}
    for text in [*([] if weather is None else [f"{WEATHER}={weather}"]), *(setting or ())]:
        key, values = plan.parse_setting(text)
        if axes.setdefault(key, values) is not values:
            raise InputError("--set", f"{key} is given twice; list all its values once")
    jobs = plan.plan(path, axes, range(seeds), days, step)
    check_writable("--out", out / RESULTS, [path])
    check_writable("--out", out / RUNS / f"{jobs[0].id}.json")
    with progress_bar("Simulating", len(jobs)) as progress:
        swept = sweeping.sweep(jobs, out / RUNS, runner, progress)
    runs = list(runs_json(swept))
    write_sweep_table(out / RESULTS, list(axes), runs)
    failed = [run for run in runs if run["error"]]
    for run in failed[:MOST_FAILURES_SHOWN]:
        tell(f"Failed, with seed {run['seed']} and {dumps(run['settings'])}: {run['error']}")
    counts = {"done": len(runs) - len(failed), "failed": len(failed), "resumed": swept.resumed}
    if json:
        print_json({"simulated": True, "days": days, "step_s": step, **counts, "runs": runs})
    else:
        done = f"{counts['done']} of {len(runs)} simulated runs are done"
        print(printable(f"{done} ({swept.resumed} from before). The table is {out / RESULTS}"))
    if failed:
        raise SunwardenError(f"{len(failed)} of {len(runs)} runs failed; a rerun tries them again")
