"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from sunwarden.ontology.equipment import FaultKind

FARM_HELP = "A farm file, or the folder that holds farm.toml."

FarmArgument = Annotated[Path, typer.Argument(metavar="FARM", help=FARM_HELP, show_default=False)]
OptionalFarmArgument = Annotated[
    Path | None,
    typer.Argument(metavar="FARM", help=f"{FARM_HELP} By default, the three-zone example."),
]
PersonOption = Annotated[
    str | None,
    typer.Option("--as", metavar="NAME", help="Who you are among the farm's [[people]]."),
]
FaultOption = Annotated[
    list[str] | None,
    typer.Option(
        "--fault",
        metavar="KIND[:BATTERY][@DAY]",
        help=f"Inject a fault, on the first battery unless told: {', '.join(FaultKind)}.",
    ),
]
