"""`sunwarden simulate`: run a farm on simulated time, with and without its supervisor."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.api.keywords import in_flags
from sunwarden.api.simulate import Via
from sunwarden.api.simulate import simulate as run_simulation
from sunwarden.cli.options import FaultOption, OptionalFarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import notices, point_to, progress_bars, show_verdict
from sunwarden.report.files import REPORT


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
    remedies: Annotated[
        bool, typer.Option(help="Simulate each remedy too, to find what it would save.")
    ] = True,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report, events, summary and series here."),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Simulate a farm under supervision, and beside it the same farm on plain regulators."""
    with notices(), progress_bars() as progress:
        result = in_flags(run_simulation)(
            farm_path,
            days=days,
            step=step,
            seed=seed,
            faults=fault,
            series_minutes=series_minutes,
            via=via,
            farm_server=farm_server,
            remedies=remedies,
            out=out,
            progress=progress,
        )
    if json:
        print_json(result.to_dict())
        return
    terminal().print(printable(f"\n{result._extent}"))
    for comparison in result._compared:
        show_verdict(comparison.verdict, *comparison.lines)
    point_to(out / REPORT if out else None)
