"""`sunwarden run` and `sunwarden teleoperator`: the processes of a real farm."""

import asyncio
import logging
from typing import Annotated

import typer

from sunwarden.cli.options import FarmArgument
from sunwarden.ontology.accounts import TELEOPERATOR, zone_accounts
from sunwarden.ontology.farm import load_farm


def run(
    farm: FarmArgument,
    zone: Annotated[str, typer.Option(help="The zone's name.", show_default=False)],
) -> None:
    """Run one zone's agents against the farm's XMPP server, until stopped."""
    from sunwarden.agents.server import server_of

    loaded = load_farm(farm)
    entry = loaded.zone(zone)
    server = server_of(loaded, zone_accounts(entry))
    _log_to_stderr()

    from sunwarden.agents.live import until_stopped
    from sunwarden.agents.live_zone import run_zone

    asyncio.run(until_stopped(run_zone(loaded, entry, server)))


def teleoperator(farm: FarmArgument) -> None:
    """Run the farm's teleoperator, which keeps the alarms and decides, until stopped."""
    from sunwarden.agents.live import until_stopped
    from sunwarden.agents.live_teleoperator import run_teleoperator
    from sunwarden.agents.server import server_of

    loaded = load_farm(farm)
    server = server_of(loaded, [TELEOPERATOR])
    _log_to_stderr()
    asyncio.run(until_stopped(run_teleoperator(loaded, server)))


def _log_to_stderr() -> None:
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%S%z"
    )
    logging.getLogger("sunwarden").setLevel(logging.INFO)
