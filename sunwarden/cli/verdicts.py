"""What `simulate` and `assess` share: notices, progress and the verdict."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sunwarden.api.arguments import Progress
from sunwarden.cli.output import printable, terminal
from sunwarden.ontology.alarms import Severity

if TYPE_CHECKING:
    from rich.table import Table

    from sunwarden.report.verdict import Verdict

STYLES = {
    None: "green",
    Severity.INFO: "blue",
    Severity.WARNING: "yellow",
    Severity.CRITICAL: "red",
}
MOST_CHANGES_SHOWN = 4
MOST_DIAGNOSES_SHOWN = 3
LABEL_WIDTH = 19


def tell(text: str) -> None:
    """Say something on standard error."""
    terminal(stderr=True).print(printable(text), soft_wrap=True)


@contextmanager
def notices() -> Iterator[None]:
    """Pass on what the work logs for a person, such as that Numba has to compile."""

    class Teller(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell(record.getMessage())

    teller = Teller()
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("sunwarden.api", "sunwarden.base.machine_code")):
            stack.callback(logger.setLevel, logger.level)
            stack.callback(logger.removeHandler, teller)
            logger.setLevel(logging.INFO)
            logger.addHandler(teller)
        yield


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[int], None]]:
    """Show a bar on standard error, and yield the function that is told how much is done."""
    from rich.progress import Progress as Bars

    with Bars(console=terminal(stderr=True), refresh_per_second=4, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show a bar for each task that is reported, one after another."""
    bars: dict[str, Callable[[int], None]] = {}
    with ExitStack() as shown:

        def show(task: str, done: int, total: int) -> None:
            if task not in bars:
                shown.close()
                bars[task] = shown.enter_context(progress_bar(task.ljust(LABEL_WIDTH), total))
            bars[task](done)

        yield show


def show_verdict(verdict: "Verdict", *more: tuple[str, str]) -> None:
    """Print a verdict, with `more` labelled lines after its figures."""
    lines = [(f.label, f.value + (f" ({f.detail})" if f.detail else "")) for f in verdict.figures]
    lines += [("" if n else "Next 24 hours", text) for n, (_, text) in enumerate(verdict.ahead)]
    lines += [*verdict.outlook, ("Ageing", verdict.cost_summary), *more]
    changes = [f"{change.advice} ({change.reason})" for change in verdict.changes]
    if len(changes) > MOST_CHANGES_SHOWN + 1:
        changes[MOST_CHANGES_SHOWN:] = [f"{len(changes) - MOST_CHANGES_SHOWN} more in the report."]
    lines += [("" if number else "To change", text) for number, text in enumerate(changes)]
    console = terminal()
    console.print()
    console.print(printable(f"{verdict.title}: {verdict.nameplate}"), style="bold")
    console.print(printable(verdict.headline), style=STYLES[verdict.severity])
    diagnoses = verdict.diagnoses
    shown = max(MOST_DIAGNOSES_SHOWN, sum(alarm.cleared is None for alarm in verdict.diagnosed))
    for diagnosis in diagnoses[:shown]:
        heading = f"\n{diagnosis.heading} ({diagnosis.state})"
        console.print(printable(heading), style=STYLES[diagnosis.severity])
        console.print(labelled(diagnosis.lines))
    if diagnoses:
        earlier = "; ".join(diagnosis.heading for diagnosis in diagnoses[shown:])
        console.print(printable(f"\nAlso in the report: {earlier}.\n" if earlier else ""))
    console.print(labelled(lines))


def labelled(lines: Iterable[tuple[str, str]]) -> "Table":
    from rich.table import Table
    from rich.text import Text

    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    for label, text in lines:
        table.add_row(label, Text(printable(text)))
    return table


def point_to(report: Path | None) -> None:
    tell(f"\nThe report is {report}" if report else "\nAdd --out DIR for a report with charts.")
