"""`sunwarden export`: a farm's stored readings or its audit trail, as CSV or Parquet."""

import math
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sunwarden.base.errors import InputError
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.farm import load_farm

TIME_HELP = "An ISO 8601 date or time; local unless it has an offset."


def export(
    farm: FarmArgument,
    out: Annotated[
        Path | None, typer.Option(help="A .csv or .parquet file. By default, CSV is printed.")
    ] = None,
    battery: Annotated[list[str] | None, typer.Option(help="Only this battery.")] = None,
    since: Annotated[str | None, typer.Option(help=TIME_HELP)] = None,
    until: Annotated[str | None, typer.Option(help="The same; it is not included.")] = None,
    events: Annotated[
        bool, typer.Option("--events", help="The audit trail in place of the readings.")
    ] = False,
    writes: Annotated[
        bool, typer.Option("--writes", help="The writes to real equipment in place of them.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing file.")] = False,
    json: JsonFlag = False,
) -> None:
    """Write out the history that is stored on this host. `assess` reads the result."""
    from sunwarden.report import extracts

    loaded = load_farm(farm)
    choice = extracts.Choice(
        tuple(battery or ()),
        _time_s("--since", since, -math.inf),
        _time_s("--until", until, math.inf),
    )
    if choice.since_s >= choice.until_s:
        raise InputError("--until", "must be later than --since")
    if out is not None and out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(out, "must end in .csv or .parquet")
    if out is not None and out.exists() and not force:
        raise InputError(out, "exists already; add --force to replace it")
    if events and writes:
        raise InputError("--writes", "cannot go with --events; export one at a time")
    table = extracts.events if events else extracts.writes if writes else extracts.readings
    extract = table(loaded, choice)
    for warning in extract.warnings:
        terminal(stderr=True).print(printable(warning), soft_wrap=True)
    if out is not None:
        extract.save(out)
    elif json:
        extract.count()
    else:
        extract.write_csv(sys.stdout.buffer)
    if json:
        batteries = [{"id": name, "rows": rows} for name, rows in extract.rows.items()]
        print_json({"file": out and str(out), "rows": extract.rows.total(), "batteries": batteries})
    elif out is not None:
        print(printable(f"Wrote {extract.rows.total():,} rows to {out}"))


def _time_s(option: str, text: str | None, default: float) -> float:
    try:
        return default if text is None else datetime.fromisoformat(text.strip()).timestamp()
    except (ValueError, OverflowError, OSError):
        cause = f"cannot read {text!r:.60}; write 2026-03-01 or 2026-03-01T12:00Z"
        raise InputError(option, cause) from None
