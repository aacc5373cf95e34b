"""What `simulate` and `assess` share: checks of their numbers, progress, and the verdict."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sunwarden.base.errors import InputError, Problem
from sunwarden.cli.output import printable, terminal
from sunwarden.ontology.alarms import Severity

if TYPE_CHECKING:
    from sunwarden.report.verdict import Verdict

STYLES = {
    None: "green",
    Severity.INFO: "blue",
    Severity.WARNING: "yellow",
    Severity.CRITICAL: "red",
}
MOST_CHANGES_SHOWN = 4


def check_ranges(
    command: str,
    hints: Mapping[str, str] | None = None,
    /,
    **options: tuple[float | None, float, float],
) -> None:
    """Refuse every option whose (value, least, most) is out of order. NaN is in no range.

    An option's hint ends its message.
    """
    problems = []
    for name, (value, low, high) in options.items():
        if value is not None and not low <= value <= high:
            cause = f"{value!s:.24} is not from {low:,.12g} to {high:,.12g}"
            hint = hints.get(name, "") if hints else ""
            problems.append(Problem(f"--{name.replace('_', '-')}", cause + hint))
    if problems:
        raise InputError(command, problems)


def tell(text: str) -> None:
    """Say something on standard error."""
    terminal(stderr=True).print(printable(text), soft_wrap=True)


@contextmanager
def compile_notice() -> Iterator[None]:
    """Explain the wait, if Numba finds that it has to compile."""

    class Teller(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell(record.getMessage())

    compiler, teller = logging.getLogger("sunwarden.base.machine_code"), Teller()
    compiler.setLevel(logging.INFO)
    compiler.addHandler(teller)
    try:
        yield
    finally:
        compiler.removeHandler(teller)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on standard error, and yield the function that is told how much is done."""
    from rich.progress import Progress

    with Progress(
        console=terminal(stderr=True), refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


def show_verdict(verdict: "Verdict", *more: tuple[str, str]) -> None:
    """Print a verdict, with `more` labelled lines after its figures."""
    from rich.table import Table
    from rich.text import Text

    lines = [(f.label, f.value + (f" ({f.detail})" if f.detail else "")) for f in verdict.figures]
    lines += [*verdict.outlook, ("Ageing", verdict.cost_summary), *more]
    changes = [f"{change.advice} ({change.reason})" for change in verdict.changes]
    if len(changes) > MOST_CHANGES_SHOWN + 1:
        changes[MOST_CHANGES_SHOWN:] = [f"{len(changes) - MOST_CHANGES_SHOWN} more in the report."]
    lines += [("" if number else "To change", text) for number, text in enumerate(changes)]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    for label, text in lines:
        table.add_row(label, Text(printable(text)))
    console = terminal()
    console.print()
    console.print(printable(f"{verdict.title}: {verdict.nameplate}"), style="bold")
    console.print(printable(verdict.headline), style=STYLES[verdict.severity])
    console.print(table)


def point_to(report: Path | None) -> None:
    tell(f"\nThe report is {report}" if report else "\nAdd --out DIR for a report with charts.")
