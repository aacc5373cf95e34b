"""Where a command's many jobs run: in local processes, or on a Dask cluster."""

import functools
import re
from typing import TYPE_CHECKING, Annotated

import typer

from sunwarden.base.errors import InputError

if TYPE_CHECKING:
    from sunwarden.fleet.workers import Runner

PANEL = "In parallel"

WorkersOption = Annotated[
    int | None, typer.Option(help="Processes. By default, one a core.", rich_help_panel=PANEL)
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Run on this Dask scheduler's cluster.", rich_help_panel=PANEL
    ),
]


def runner_for(workers: int | None, scheduler: str | None, *, isolated: bool = False) -> "Runner":
    from sunwarden.fleet.workers import run_locally, run_on_cluster

    if scheduler is None:
        return functools.partial(run_locally, workers=workers, isolated=isolated)
    if workers is not None:
        raise InputError("--workers", "does not go with --scheduler; the cluster has its own")
    address = re.fullmatch(r"((tcp|tls)://)?([\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})", scheduler)
    if not address or not 0 < int(address[4]) < 2**16:
        raise InputError("--scheduler", f"cannot read {scheduler!r:.80}; write tcp://HOST:8786")
    return functools.partial(run_on_cluster, scheduler=scheduler)
