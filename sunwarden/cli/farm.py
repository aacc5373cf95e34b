"""`sunwarden init` and `sunwarden check`: write a farm file, and check one."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated

import typer

from sunwarden.api.check import Checked, check_farm
from sunwarden.api.example import write_example
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm
from sunwarden.ontology.farm_warnings import sensor_limits

HOW_TO_USE_KNOWLEDGE = """
A copy takes effect once the farm file names it:
  under [[zones.coordinators]]   rules = "rules.toml"
                                 network = "lifespan.toml"
                                 fuzzy = "fuzzy.toml"
  under [[zones.batteries]]      profile = "profiles/flooded.toml"
                                 protection = "protection.toml\""""


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write farm.toml.")],
    knowledge: Annotated[
        bool,
        typer.Option("--knowledge", help="Also copy the shipped rules, networks and profiles."),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
) -> None:
    """Write a commented farm.toml, the three-zone example."""
    farm = folder / EXAMPLE_FARM.name
    for verb, path in write_example(folder, knowledge=knowledge, force=force):
        print(printable(f"{verb} {path}"))
    if knowledge:
        print(HOW_TO_USE_KNOWLEDGE)
    quoted, out = shlex.quote(str(farm)), shlex.quote(str(folder / "results"))
    print(printable(f"\nDescribe your farm in {farm}, then run:"))
    print(printable(f"  sunwarden check {quoted}\n  sunwarden simulate {quoted} --out {out}"))


def check(farm: FarmArgument, json: JsonFlag = False) -> None:
    """Check a farm file and every file that it names."""
    checked = check_aloud(farm)
    if json:
        print_json(checked.to_dict())
    else:
        print(printable(_in_words(checked.farm)))


def check_aloud(path: Path, *, with_server: bool = True) -> Checked:
    """Print the warnings, and then raise all the errors at once."""
    checked = check_farm(path, with_server=with_server)
    for warning in checked.warnings:
        terminal(stderr=True).print(printable(f"Warning: {warning}"), soft_wrap=True)
    checked.errors.raise_any()
    return checked


def _in_words(farm: Farm) -> str:
    lines = [f"{farm.path} is valid: {farm.file.name}"]
    for zone in farm.file.zones:
        banks = (farm.banks[battery.id] for battery in zone.batteries)
        lines.append(f"  {zone.name}: {', '.join(f'{bank.id} ({bank})' for bank in banks)}")
        for battery in zone.batteries:
            if mark := zone.simulation(battery.id):
                lines.append(f"    {battery.id} is {mark}.")
            if limits := sensor_limits(zone, battery.id):
                lines.append(f"    {battery.id}: {limits}")
    accounts = farm_accounts(farm.file)
    where = farm.file.server.domain if farm.file.server else "an XMPP server"
    lines += ["", f"To run live, it needs {len(accounts)} accounts on {where}:"]
    rows = textwrap.wrap(", ".join(accounts), 78, break_long_words=False, break_on_hyphens=False)
    return "\n".join([*lines, *(f"  {row}" for row in rows)])
