"""`sunwarden init` and `sunwarden check`: write a farm file, and check one."""

import os
import shlex
import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from sunwarden.base.errors import ErrorList, InputError, Problem
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm, load_farm
from sunwarden.ontology.profiles import PROFILES, Chemistry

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
    copies = {folder / name: source for name, source in _knowledge().items()} if knowledge else {}
    keep_farm = knowledge and not force and os.path.lexists(farm)
    if not keep_farm:
        copies = {farm: EXAMPLE_FARM} | copies
    if not force and (existing := [path for path in copies if os.path.lexists(path)]):
        cause = "already exists; --force replaces it"
        raise InputError(folder, [Problem(str(p.relative_to(folder)), cause) for p in existing])
    for path, source in copies.items():
        verb = "Replaced" if os.path.lexists(path) else "Wrote"
        _copy(source, path)
        print(printable(f"{verb} {path}"))
    if keep_farm:
        print(printable(f"Kept {farm}"))
    if knowledge:
        print(HOW_TO_USE_KNOWLEDGE)
    quoted, out = shlex.quote(str(farm)), shlex.quote(str(folder / "results"))
    print(printable(f"\nDescribe your farm in {farm}, then run:"))
    print(printable(f"  sunwarden check {quoted}\n  sunwarden simulate {quoted} --out {out}"))


def check(farm: FarmArgument, json: JsonFlag = False) -> None:
    """Check a farm file and every file that it names."""
    loaded, warnings = check_farm(farm)
    if json:
        print_json(_summary(loaded, warnings))
    else:
        print(printable(_in_words(loaded)))


def check_farm(path: Path, *, with_server: bool = True) -> tuple[Farm, list[str]]:
    """Print and return the warnings, and raise all the errors at once."""
    errors = ErrorList()
    loaded = load_farm(path, errors)
    _check_knowledge(loaded, errors)
    _check_site(loaded, errors)
    _check_equipment(loaded, errors)
    warnings = _check_server(loaded, errors) if with_server else []
    warnings += _check_notices(loaded, errors)
    for warning in warnings:
        terminal(stderr=True).print(printable(f"Warning: {warning}"), soft_wrap=True)
    errors.raise_any()
    return loaded, warnings


def _knowledge() -> dict[str, Path]:
    """The shipped files, by the names of their copies."""
    from sunwarden.bayes.lifespan import NETWORKS
    from sunwarden.control.controller import DEFAULT_FUZZY
    from sunwarden.protection.net_file import DEFAULT_NETS
    from sunwarden.rules.rule_file import DEFAULT_RULES

    return {
        "rules.toml": DEFAULT_RULES,
        "fuzzy.toml": DEFAULT_FUZZY,
        "protection.toml": DEFAULT_NETS,
        "lifespan.toml": NETWORKS / "lead-acid.toml",
        "lifespan-lifepo4.toml": NETWORKS / "lifepo4.toml",
        **{f"profiles/{name}.toml": PROFILES / f"{name}.toml" for name in Chemistry},
    }


def _copy(source: Path, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source.read_bytes())
    except FileExistsError:
        raise InputError(path.parent, "is a file, not a folder") from None
    except OSError as error:
        raise InputError(path, f"cannot be written: {error.strerror}") from None


def _check_knowledge(farm: Farm, errors: ErrorList) -> None:
    """Read each file alone, so that none hides another's errors; then fit them to each other."""
    from sunwarden.bayes.lifespan import load_network
    from sunwarden.control.controller import load_fuzzy
    from sunwarden.prognosis.network import load_prognosis
    from sunwarden.rules.rule_file import load_rules
    from sunwarden.supervision.knowledge import Library

    library = Library(farm)
    for z, zone in enumerate(farm.file.zones, 1):
        readers: list[tuple[str, Callable[[Path], object]]] = [
            ("rules", load_rules),
            ("fuzzy", load_fuzzy),
            ("prognosis", load_prognosis),
            *(("network", partial(load_network, b.chemistry)) for b in zone.batteries),
        ]
        for battery in zone.batteries:
            with errors.noting():
                library.soc_network(zone, battery.id)
        for c, coordinator in enumerate(zone.coordinators, 1):
            for key, read in readers:
                if (name := getattr(coordinator, key)) is not None:
                    with errors.noting():
                        read(farm.locate(f"zones[{z}].coordinators[{c}].{key}", name))
            for battery in zone.batteries:
                with errors.noting():
                    library.knowledge(zone, coordinator, battery.id)


def _check_equipment(farm: Farm, errors: ErrorList) -> None:
    from sunwarden.devices.checks import check_outputs, check_zone
    from sunwarden.supervision.wiring import zone_protections

    for zone in farm.file.zones:
        for check_part in (check_zone, zone_protections):
            with errors.noting():
                check_part(farm, zone)
    with errors.noting():
        check_outputs(farm)


def _check_site(farm: Farm, errors: ErrorList) -> None:
    from sunwarden.simulator.load_file import read_load_w
    from sunwarden.simulator.weather import site_weather

    utc_offset_s = 0.0
    with errors.noting():
        utc_offset_s = site_weather(farm).utc_offset_s
    for z, zone in enumerate(farm.file.zones, 1):
        for number, load in enumerate(zone.loads, 1):
            if load.file is not None:
                with errors.noting():
                    path = farm.locate(f"zones[{z}].loads[{number}].file", load.file)
                    read_load_w(path, utc_offset_s)


def _check_server(farm: Farm, errors: ErrorList) -> list[str]:
    """Return warnings. A host holds only its own zone's passwords, so a missing one is no error."""
    if (server := farm.file.server) is None:
        return []
    from sunwarden.agents.certificates import client_context
    from sunwarden.agents.server import server_of

    if server.ca_file:
        with errors.noting():
            client_context(farm.locate("server.ca_file", server.ca_file))
    try:
        farm.locate("server.secrets", server.secrets)
    except InputError as error:
        return [f"{error}; the agents need it to log in"]
    with errors.noting():
        server_of(farm, [])
        try:
            server_of(farm, farm_accounts(farm.file))
        except InputError as error:
            return [f"{error.source}: {problem}" for problem in error.problems]
    return []


def _check_notices(farm: Farm, errors: ErrorList) -> list[str]:
    """Return warnings. An address file need lie only on the teleoperator's host."""
    from sunwarden.agents.notifier import senders

    try:
        for number, notify in enumerate(farm.file.notify, 1):
            if notify.url_file is not None:
                farm.locate(f"notify[{number}].url_file", notify.url_file)
    except InputError as error:
        return [f"{error}; the teleoperator needs it"]
    with errors.noting():
        senders(farm)
    return []


def _summary(farm: Farm, warnings: list[str]) -> dict[str, Any]:
    return {
        "farm": str(farm.path),
        "name": farm.file.name,
        "zones": [zone.name for zone in farm.file.zones],
        "batteries": [
            {
                "id": bank.id,
                "zone": zone.name,
                "chemistry": bank.chemistry,
                "nominal_v": bank.nominal_v,
                "cells": bank.cells,
                "capacity_ah": bank.capacity_ah,
            }
            for zone in farm.file.zones
            for bank in (farm.banks[battery.id] for battery in zone.batteries)
        ],
        "accounts": farm_accounts(farm.file),
        "warnings": warnings,
    }


def _in_words(farm: Farm) -> str:
    lines = [f"{farm.path} is valid: {farm.file.name}"]
    for zone in farm.file.zones:
        banks = (farm.banks[battery.id] for battery in zone.batteries)
        lines.append(f"  {zone.name}: {', '.join(f'{bank.id} ({bank})' for bank in banks)}")
    accounts = farm_accounts(farm.file)
    where = farm.file.server.domain if farm.file.server else "an XMPP server"
    lines += ["", f"To run live, it needs {len(accounts)} accounts on {where}:"]
    rows = textwrap.wrap(", ".join(accounts), 78, break_long_words=False, break_on_hyphens=False)
    return "\n".join([*lines, *(f"  {row}" for row in rows)])
