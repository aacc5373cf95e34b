"""`sunwarden assess --sites`: judge a list of banks, and say which to visit and which to buy."""

import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.cli.output import printable, terminal
from sunwarden.cli.verdicts import progress_bar, tell
from sunwarden.cli.workers import PANEL, SchedulerOption, WorkersOption, runner_for
from sunwarden.report.files import REPORT

if TYPE_CHECKING:
    from sunwarden.report.sites_ranking import Ranking

__all__ = ["SchedulerOption", "WorkersOption"]

FOR_SITES = ("site_reports", "workers", "scheduler")
OWN = ("json", "sites", *FOR_SITES)
"""The parameters of the command that are no keywords of the function."""
STYLES = {"urgent": "bold red", "warning": "yellow", "unknown": "magenta", "watch": "blue"}
WIDEST_NAME = 18

SitesOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Rank many banks, in place of LOG and a nameplate: a table with the columns site, "
        "logs, chemistry, volts and capacity_ah. Other options fill its blanks.",
        rich_help_panel=PANEL,
    ),
]
SiteReportsFlag = Annotated[
    bool,
    typer.Option(
        "--site-reports", help="With --out, write each site's report too.", rich_help_panel=PANEL
    ),
]


def check_one_bank(context: typer.Context) -> None:
    """Without a table of sites, the logs and the nameplate must be given."""
    given = context.params
    for name in FOR_SITES:
        if given[name] is not None and given[name] is not False:
            context.fail(f"Option '--{name.replace('_', '-')}' needs --sites.")
    if not given["logs"]:
        context.fail("Missing argument 'LOG...'.")
    for name in ("chemistry", "volts", "capacity_ah"):
        if given[name] is None:
            context.fail(f"Missing option '--{name.removesuffix('_ah')}'.")


def assess_sites(
    table: Path,
    keywords: Mapping[str, Any],
    workers: int | None,
    scheduler: str | None,
    *,
    reports: bool,
    json: bool,
) -> None:
    """`keywords` are all those of one `assess`, as the command line gave them."""
    from sunwarden.api.sites import Survey
    from sunwarden.api.sites_table import read_sites

    defaults = dict(keywords)
    if defaults.pop("logs"):
        raise InputError("--sites", "does not go with LOG; name the logs in the table")
    if defaults.pop("series"):
        raise InputError("--series", "does not go with --sites; assess that site by itself")
    out = Path(folder) if (folder := defaults.pop("out")) else None
    if reports and not out:
        raise InputError("--site-reports", "needs --out DIR")
    check_ranges("assess", workers=(workers, 1, 1024))
    runner = runner_for(workers, scheduler, isolated=True)
    sites, notes = read_sites(table, defaults)
    for note in notes:
        tell(f"Warning: {note}")
    with Survey(table, sites, notes, out, time.time()) as survey:
        with progress_bar("Judging the sites", len(sites)) as progress:
            ranking = survey.judge(runner, progress, reports=reports, remote=bool(scheduler))
        try:
            survey.write(ranking)
        finally:  # a full disk does not lose the results
            if json:
                sys.stdout.writelines(survey.json_text(ranking))
            else:
                _show(ranking)
    if out:
        tell(f"The report is {out / REPORT}")
    failed = sum(standing.error is not None for standing in ranking.standings)
    if failed == len(sites):
        raise SunwardenError("no site could be judged")
    if failed:
        tell(f"Warning: {failed} of {len(sites)} sites could not be judged.")


def _show(ranking: "Ranking") -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0), show_edge=False)
    table.add_column("#", justify="right", no_wrap=True)
    table.add_column("Site", overflow="fold", max_width=WIDEST_NAME)
    table.add_column("State", no_wrap=True)
    table.add_column("1 year", justify="right", no_wrap=True)
    table.add_column("Why", overflow="fold")
    for rank, each in enumerate(ranking.standings, 1):
        state = Text(each.state, STYLES.get(each.state, ""))
        table.add_row(str(rank), printable(each.site), state, each.chance, printable(each.reason))
    console = terminal()
    console.print(f"\n{ranking.summary}\n", style="bold")
    console.print(table)
    console.print("\nTo buy in the next year", style="bold")
    console.print(ranking.budget)
    for each in ranking.to_buy:
        console.print(printable(f"{each.chance:>6}  {each.site}: {each.nameplate}"))
    console.print(f"\n{ranking.key}", style="dim")
