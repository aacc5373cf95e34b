"""`sunwarden run` and `sunwarden teleoperator`: the processes of a real farm."""

import asyncio
from typing import Annotated

import typer

from sunwarden.agents.keeper import log_to_stderr
from sunwarden.base.errors import InputError
from sunwarden.cli.options import FarmArgument
from sunwarden.ontology.accounts import TELEOPERATOR, zone_accounts
from sunwarden.ontology.farm import load_farm


def run(
    farm: FarmArgument,
    zone: Annotated[str | None, typer.Option(help="The zone's name, if there are several.")] = None,
) -> None:
    """Run one zone's agents against the farm's XMPP server, until stopped."""
    from sunwarden.agents.server import server_of

    loaded = load_farm(farm)
    names = [entry.name for entry in loaded.file.zones]
    if zone is None and len(names) > 1:
        raise InputError("--zone", f"is required; choose from {', '.join(names[:20])}")
    entry = loaded.zone(names[0] if zone is None else zone)
    server = server_of(loaded, zone_accounts(entry))
    log_to_stderr()

    from sunwarden.agents.live import until_stopped
    from sunwarden.agents.live_zone import run_zones

    asyncio.run(until_stopped(run_zones(loaded, [entry], server)))


def teleoperator(farm: FarmArgument) -> None:
    """Run the farm's teleoperator, which keeps the alarms and decides, until stopped."""
    from sunwarden.agents.live import until_stopped
    from sunwarden.agents.live_teleoperator import run_teleoperator
    from sunwarden.agents.server import server_of

    loaded = load_farm(farm)
    server = server_of(loaded, [TELEOPERATOR])
    log_to_stderr()
    asyncio.run(until_stopped(run_teleoperator(loaded, server)))
