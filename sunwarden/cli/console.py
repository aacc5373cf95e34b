"""`sunwarden console`: watch a running farm, and answer its recommendations."""

import asyncio
import sys

from sunwarden.api.people import person_of
from sunwarden.base.errors import InputError
from sunwarden.cli.options import FarmArgument, PersonOption
from sunwarden.ontology.farm import load_farm


def console(farm: FarmArgument, person: PersonOption = None) -> None:
    """Open the terminal console on a running farm."""
    from sunwarden.agents.server import server_of

    loaded = load_farm(farm)
    name = person_of(loaded, person)
    server = server_of(loaded, [name])
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise InputError("console", "needs a terminal; in a script, use `status` or `alarms`")

    from sunwarden.agents.client import FarmClient
    from sunwarden.agents.live import until_stopped
    from sunwarden.console.app import run_console

    async def show() -> None:
        await run_console(FarmClient(name, server))

    asyncio.run(until_stopped(show()))
