"""`sunwarden init` and `sunwarden check`: write a farm file, and check one."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from sunwarden.api.check import Checked, check_farm
from sunwarden.api.example import write_example
from sunwarden.base.errors import InputError
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm
from sunwarden.ontology.farm_warnings import sensor_limits
from sunwarden.ontology.profiles import Chemistry

LONGEST_PROBE_S = 3600
HOW_TO_USE_KNOWLEDGE = """
A copy takes effect once the farm file names it:
  under [[zones.coordinators]]   rules = "rules.toml"
                                 network = "lifespan.toml"
                                 fuzzy = "fuzzy.toml"
  under [[zones.batteries]]      profile = "profiles/flooded.toml"
                                 protection = "protection.toml\""""


def _own(flag: str, text: str) -> Any:
    return typer.Option(flag, help=text, rich_help_panel="Your own bank")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write farm.toml.")],
    knowledge: Annotated[
        bool,
        typer.Option("--knowledge", help="Also copy the shipped rules, networks and profiles."),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    ask: Annotated[bool, _own("--ask", "Ask for all that no option gives.")] = False,
    chemistry: Annotated[str | None, _own("--chemistry", f"{', '.join(Chemistry)}.")] = None,
    volts: Annotated[str | None, _own("--volts", "The bank's nominal voltage.")] = None,
    capacity: Annotated[str | None, _own("--capacity", "Its rated capacity, in Ah.")] = None,
    driver: Annotated[str | None, _own("--driver", "Such as vedirect, jbd, jk or can.")] = None,
    device: Annotated[str | None, _own("--device", "Where it is, as for `probe`.")] = None,
    settings: Annotated[list[str] | None, _own("--set", "A driver's KEY=VALUE.")] = None,
    notify: Annotated[str | None, _own("--notify", "An Apprise address for notices.")] = None,
    warn_at: Annotated[str | None, _own("--warn-at", "Tell me at this charge, in %.")] = None,
    heartbeat: Annotated[str | None, _own("--heartbeat", "A URL to request while up.")] = None,
    name: Annotated[str | None, _own("--name", "The site's name; by default, DIR's.")] = None,
    seconds: Annotated[float, _own("--seconds", "How long to listen to the device.")] = 5.0,
) -> None:
    """Write a commented farm.toml: the three-zone example, or with --ask, one for your own bank."""
    given = {"chemistry": chemistry, "volts": volts, "capacity": capacity, "name": name}
    given |= {"driver": driver, "device": device}
    given |= {"notify": notify, "warn-at": warn_at, "heartbeat": heartbeat}
    if ask or settings or any(value is not None for value in given.values()):
        from sunwarden.cli.own_farm import init_own

        if knowledge:
            raise InputError("--knowledge", "is a step of its own; run it after this one")
        if not 0 < seconds <= LONGEST_PROBE_S:
            raise InputError("--seconds", f"must be above 0, and at most {LONGEST_PROBE_S}")
        init_own(folder, given, settings or [], seconds, ask=ask, force=force)
        return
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
