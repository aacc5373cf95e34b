"""`sunwarden sweep`: simulate many designs of a farm, and name the cheapest that keeps it lit."""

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
from sunwarden.report.files import REPORT, check_writable

RESULTS, RUNS = "results.csv", "runs"
WEATHER = "site.weather"
MOST_FAILURES_SHOWN = 10
DARK_HOURS = 88.0  # 1 % of a year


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
    dark_hours: Annotated[
        float, typer.Option(help="The budget: hours a year without essential loads.")
    ] = DARK_HOURS,
    days: Annotated[float, typer.Option(help="How long each run lasts.")] = 730,
    step: Annotated[float, typer.Option(help="Seconds between readings.")] = 300,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    json: JsonFlag = False,
) -> None:
    """Find the cheapest design within a budget of dark hours, by simulating every combination."""
    from sunwarden.cli.sweep_view import show_sizing
    from sunwarden.fleet import plan
    from sunwarden.fleet import sweep as sweeping
    from sunwarden.fleet.designs import judge
    from sunwarden.report.sweep_answer import sizing_json
    from sunwarden.report.sweep_report import write_sweep_report
    from sunwarden.report.sweep_table import runs_json, write_sweep_table

    check_ranges(
        "sweep",
        seeds=(seeds, 1, plan.MOST_RUNS),
        dark_hours=(dark_hours, 0, 8760),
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
    check_writable("--out", out / REPORT, [path])
    check_writable("--out", out / RUNS / f"{jobs[0].id}.json")
    with progress_bar("Simulating", len(jobs)) as progress:
        swept = sweeping.sweep(jobs, out / RUNS, runner, progress)
    runs = list(runs_json(swept))
    write_sweep_table(out / RESULTS, list(axes), runs)
    sizing = judge(swept, axes, dark_hours)
    write_sweep_report(out / REPORT, sizing, RESULTS)
    for warning in sizing.warnings:
        tell(f"Warning: {warning}")
    failed = [run for run in runs if run["error"]]
    for run in failed[:MOST_FAILURES_SHOWN]:
        tell(f"Failed, with seed {run['seed']} and {dumps(run['settings'])}: {run['error']}")
    counts = {"done": len(runs) - len(failed), "failed": len(failed), "resumed": swept.resumed}
    if json:
        asked = {"simulated": True, "days": days, "step_s": step}
        print_json(asked | counts | sizing_json(sizing) | {"runs": runs})
    else:
        show_sizing(sizing)
        done = f"{counts['done']} of {len(runs)} simulated runs are done"
        print(printable(f"{done} ({swept.resumed} from before). The table is {out / RESULTS}"))
        tell(f"The report is {out / REPORT}")
    if failed:
        raise SunwardenError(f"{len(failed)} of {len(runs)} runs failed; a rerun tries them again")
