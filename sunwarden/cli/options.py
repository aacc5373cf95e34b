"""The arguments that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.ontology.equipment import Fault, FaultKind
from sunwarden.ontology.farm import Farm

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


def person_of(farm: Farm, name: str | None) -> str:
    """The person that `--as` names. By default, the only one whose password is on this host."""
    names = [person.name for person in farm.file.people]
    if not names:
        raise InputError(farm.path, [Problem("people", "is empty; add a [[people]] table")])
    if name is not None and name not in names:
        raise InputError("--as", unknown("person", name, names))
    if name is not None or len(names) == 1:
        return name or names[0]
    here = [name for name in names if _has_password(farm, name)]
    if len(here) != 1:
        raise InputError("--as", f"is required; choose from {', '.join(here or names)}")
    return here[0]


def _has_password(farm: Farm, account: str) -> bool:
    from sunwarden.agents.server import server_of

    try:
        server_of(farm, [account])
    except InputError:
        return False
    return True


def parse_faults(texts: Iterable[str] | None, farm: Farm, start_day: float = 0.0) -> list[Fault]:
    """Read `--fault` values. One that names no day starts on `start_day`."""
    return [_fault(text, farm, start_day) for text in texts or ()]


def _fault(text: str, farm: Farm, start_day: float) -> Fault:
    head, _, day = text.strip().partition("@")
    kind, _, battery = head.lower().partition(":")
    kinds = [kind.value for kind in FaultKind]
    if kind not in kinds:
        raise InputError("--fault", unknown("fault", kind, kinds))
    if battery and battery not in farm.banks:
        raise InputError("--fault", unknown("battery", battery, farm.banks))
    try:
        start_day = float(day) if day else start_day
        return Fault(kind=FaultKind(kind), battery=battery or None, start_day=start_day)
    except ValueError:
        raise InputError("--fault", f"{day!r} is no day of the run; count from 0") from None
