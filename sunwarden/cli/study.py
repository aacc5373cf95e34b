"""`sunwarden study`: rerun one of the papers' experiments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from sunwarden.api.arguments import check_ranges
from sunwarden.base.errors import InputError
from sunwarden.cli.nameplate import CapacityOption, ChemistryOption, VoltsOption, bank_of
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import notices, point_to, progress_bar, tell
from sunwarden.report.files import REPORT, check_writable

if TYPE_CHECKING:
    from sunwarden.studies.study import Result, Table

PROGRESS_STEPS = 1000


def study(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without one, list the studies.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same figures.")] = 0,
    log: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="A file or folder of measurements. May be repeated."),
    ] = None,
    chemistry: ChemistryOption = None,
    volts: VoltsOption = None,
    capacity: CapacityOption = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html here.")] = None,
    json: JsonFlag = False,
) -> None:
    """Rerun an experiment of the papers, and set our figures beside theirs."""
    from sunwarden.api.study_json import study_json
    from sunwarden.studies.study import Options, catalogue, find_study

    if name is None:
        _list(catalogue(), json)
        return
    check_ranges("study", seed=(seed, 0, 2**32 - 1))
    found, logs = find_study(name), log or []
    described = any(value is not None for value in (chemistry, volts, capacity))
    if (logs or described) and not found.reads_logs:
        raise InputError("study", f"{name} has its own set-up, and takes no log and no bank")
    bank = bank_of("study", chemistry, volts, capacity) if described else None
    report = out / REPORT if out else None
    if report:
        check_writable("--out", report, logs)
    if logs:
        from sunwarden.api.reading import without_series

        logs = without_series(logs)[0] or logs
    with notices(), progress_bar(f"Study {name}", PROGRESS_STEPS) as bar:
        result = found.run(
            Options(seed, logs, bank, lambda done: bar(round(done * PROGRESS_STEPS)), tell)
        )
        bar(PROGRESS_STEPS)
    if report:
        from sunwarden.studies.study_page import write_study_page

        write_study_page(report, result, seed)
    if json:
        print_json(study_json(name, seed, result))
    else:
        _show(result)
        point_to(report)


def _list(subjects: dict[str, str], json: bool) -> None:
    from sunwarden.studies.study import Table

    if json:
        print_json({"studies": subjects})
    else:
        _show_table(Table("Studies", ("Name", "Subject"), list(subjects.items())), "left")


def _show(result: "Result") -> None:
    console = terminal()
    console.print(printable(f"\n{result.title} ({result.basis})"), style="bold")
    console.print(printable(f"After {result.paper}.\n\n{result.method}"))
    for table in result.tables:
        _show_table(table, "right")
    if result.differences:
        console.print("\nWhere we differ from the paper", style="bold")
    for text in result.differences:
        console.print(printable(f"- {text}"))


def _show_table(table: "Table", justify: Literal["left", "right"]) -> None:
    from rich import box
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for number, column in enumerate(table.columns):
        grid.add_column(
            Text(printable(column)), justify=justify if number else "left", overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = terminal()
    console.print(printable(f"\n{table.title}"), style="bold")
    console.print(grid)
    if table.note:
        console.print(printable(table.note), style="dim")
