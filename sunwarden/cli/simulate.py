"""`sunwarden simulate`: run a farm on simulated time, with and without its supervisor."""

import asyncio
from dataclasses import asdict
from enum import StrEnum
from json import dumps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sunwarden.base.errors import InputError
from sunwarden.cli.documents import Json, alarm_json, battery_json, due_json
from sunwarden.cli.options import FaultOption, OptionalFarmArgument, parse_faults
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import (
    check_ranges,
    compile_notice,
    point_to,
    progress_bar,
    show_verdict,
    tell,
)
from sunwarden.devices.published import replacement_calendar
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm, load_farm
from sunwarden.report.files import REPORT, check_writable, writing

if TYPE_CHECKING:
    from sunwarden.report.farm_verdict import Comparison
    from sunwarden.simulator.scenario import Progress, Run, Scenario

SUMMARY_VERSION = 1
EVENTS, SUMMARY, SERIES = "events.jsonl", "summary.json", "series.csv"


class Via(StrEnum):
    DIRECT = "direct"
    XMPP = "xmpp"


def simulate(
    farm_path: OptionalFarmArgument = None,
    days: Annotated[float, typer.Option(help="How long to simulate.")] = 730,
    step: Annotated[float, typer.Option(help="Seconds between readings.")] = 60,
    seed: Annotated[int, typer.Option(help="Fixes the loads' and the sensors' noise.")] = 0,
    via: Annotated[
        Via, typer.Option(case_sensitive=False, help="xmpp runs the real agents, far more slowly.")
    ] = Via.DIRECT,
    farm_server: Annotated[
        bool,
        typer.Option(
            "--farm-server",
            help="With --via xmpp, use the farm's own server and accounts. "
            "Stop its live agents first.",
        ),
    ] = False,
    fault: FaultOption = None,
    series_minutes: Annotated[float, typer.Option(help="Between rows of the series.")] = 15,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report, events, summary and series here."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Simulate a farm under supervision, and beside it the same farm on plain regulators."""
    check_ranges(
        "simulate",
        days=(days, 0.001, 36_500),
        step=(step, 1, 3600),
        seed=(seed, 0, 2**32 - 1),
        series_minutes=(series_minutes, 0.01, 1440),
    )
    if farm_server and via is not Via.XMPP:
        raise InputError("--farm-server", "needs --via xmpp")
    farm = load_farm(farm_path or EXAMPLE_FARM)
    faults = tuple(parse_faults(fault, farm))
    if late := [f"{fault.kind}@{fault.start_day:g}" for fault in faults if fault.start_day >= days]:
        raise InputError("--fault", f"{late[0]} would start after the run's {days:g} days")
    if out:
        for name in (REPORT, EVENTS, SUMMARY, SERIES):
            check_writable("--out", out / name, _inputs(farm))

    from sunwarden.report.farm_verdict import comparisons
    from sunwarden.simulator.scenario import Scenario

    scenario = Scenario(farm, days, step, seed, faults, 60 * series_minutes)
    run, plain = _run_both(scenario, via, farm_server)
    compared = list(comparisons(scenario, run, plain))
    summary = _summary(scenario, via, run, compared)
    if out:
        _write(out, summary, scenario, run, plain, compared)
    if json:
        print_json(summary)
    else:
        _show(scenario, run, compared)
        point_to(out / REPORT if out else None)


def _inputs(farm: Farm) -> list[Path]:
    """The farm's files whose names could be those of an output."""
    loads = [load.file for zone in farm.file.zones for load in zone.loads if load.file]
    return [farm.path, *(farm.path.parent / name for name in (farm.file.site.weather, *loads))]


def _run_both(scenario: "Scenario", via: Via, farm_server: bool) -> "tuple[Run, Run]":
    from sunwarden.simulator import run

    with compile_notice():
        with progress_bar("Under supervision  ", scenario.steps) as progress:
            if via is Via.XMPP:
                supervised = asyncio.run(_over_xmpp(scenario, farm_server, progress))
            else:
                supervised = run.simulate(scenario, progress)
        with progress_bar("On plain regulators", scenario.steps) as progress:
            return supervised, run.simulate_plain(scenario, progress)


async def _over_xmpp(scenario: "Scenario", farm_server: bool, progress: "Progress") -> "Run":
    from sunwarden.agents.embedded import embedded_server
    from sunwarden.agents.lockstep import simulate_over_xmpp
    from sunwarden.agents.server import server_of

    accounts = farm_accounts(scenario.farm.file)
    if farm_server:
        server = server_of(scenario.farm, accounts)
        tell(f"Signing in to {server} with the farm's own accounts.")
        return await simulate_over_xmpp(scenario, server, progress)
    async with embedded_server(accounts) as server:
        return await simulate_over_xmpp(scenario, server, progress)


def _summary(scenario: "Scenario", via: Via, run: "Run", compared: "list[Comparison]") -> Json:
    from sunwarden.report.farm_verdict import end_s, faults_within

    return {
        "version": SUMMARY_VERSION,
        "simulated": True,
        "farm": scenario.farm.file.name,
        "weather": run.plant.place,
        "start": iso_time(run.plant.start_s),
        "end": iso_time(end_s(scenario, run)),
        "days": _plain_number(scenario.days),
        "step_s": _plain_number(scenario.step_s),
        "seed": scenario.seed,
        "via": via,
        "faults": [
            {"kind": fault.kind, "battery": fault.battery, "start": iso_time(fault.start_s)}
            for fault in faults_within(scenario, run)
        ],
        "battery_steps": scenario.steps * len(compared),
        "loop_seconds": run.loop_seconds,
        "batteries": [
            battery_json(run.assessments[battery])
            | {"headline": c.verdict.headline}
            | {"truth": asdict(c.supervised), "plain_truth": asdict(c.plain)}
            for battery, c in zip(scenario.farm.banks, compared, strict=True)
        ],
        "calendar": [due_json(due) for due in replacement_calendar(run.assessments)],
        "alarms": [alarm_json(alarm) for alarm in run.alarms],
    }


def _plain_number(value: float) -> float:
    return int(value) if value == int(value) else value


def _write(
    out: Path,
    summary: Json,
    scenario: "Scenario",
    run: "Run",
    plain: "Run",
    compared: "list[Comparison]",
) -> None:
    from sunwarden.report.farm_report import write_farm_report, write_farm_series

    with writing(out / SUMMARY) as file:
        file.write(dumps(summary, indent=2, allow_nan=False).encode() + b"\n")
    with writing(out / EVENTS) as file:
        file.writelines(event.model_dump_json().encode() + b"\n" for event in run.events)
    write_farm_series(out / SERIES, run)
    write_farm_report(out / REPORT, scenario, run, plain, compared)


def _show(scenario: "Scenario", run: "Run", compared: "list[Comparison]") -> None:
    from sunwarden.report.words import counted

    days, place = counted(scenario.days, "simulated day"), run.plant.place
    terminal().print(printable(f"\n{scenario.farm.file.name} after {days} in {place}."))
    for comparison in compared:
        show_verdict(comparison.verdict, ("Supervision", comparison.summary))
