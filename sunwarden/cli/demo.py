"""`sunwarden demo`: a simulated farm, live, with its real agents on the embedded server."""

import asyncio
import dataclasses
import sys
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from sunwarden.api.faults import parse_faults
from sunwarden.base.errors import InputError
from sunwarden.cli.options import FaultOption, OptionalFarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.tables import battery_table
from sunwarden.ontology.accounts import Role
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.farm import EXAMPLE_FARM, Farm, load_farm
from sunwarden.ontology.running import Person
from sunwarden.report.documents import Json, alarm_json, view_json

if TYPE_CHECKING:
    from sunwarden.agents.demo import Demo

VISITOR = Person(name="console", role="operator")


def demo(
    farm: OptionalFarmArgument = None,
    headless: Annotated[
        bool, typer.Option("--headless", help="Print events in place of opening the console.")
    ] = False,
    seconds: Annotated[
        float | None,
        typer.Option(help="Stop this long after the agents are up.", min=0, max=1e9),
    ] = None,
    fault: FaultOption = None,
    json: JsonFlag = False,
) -> None:
    """Watch a simulated farm live, on an accelerated clock. It keeps nothing."""
    loaded = load_farm(farm or EXAMPLE_FARM)
    faults = parse_faults(fault, loaded)
    if seconds is not None and not seconds >= 0:
        raise InputError("--seconds", "must be a number")
    attended = not (headless or json) and sys.stdin.isatty() and sys.stdout.isatty()
    terminal(stderr=True).print("Starting the agents.")
    if not all(device.is_simulated for zone in loaded.file.zones for device in zone.devices):
        terminal(stderr=True).print(
            "Every device is simulated here: no real one is read or written."
        )

    from sunwarden.agents.demo import Demo
    from sunwarden.agents.live import until_stopped
    from sunwarden.base.catching_up import catching_up

    with catching_up(), ExitStack() as files:
        folder = Path(files.enter_context(TemporaryDirectory(prefix="sunwarden-demo-")))
        running = Demo(_for_a_visit(loaded, folder), faults, files)
        running.attended = attended
        asyncio.run(until_stopped(_show(running, seconds, to_stderr=json)))
        if json:
            print_json(_summary(running, loaded))
        elif not attended:
            views = [ward.view for ward in running.teleoperator.core.wards.values()]
            terminal().print(battery_table(views, running.swarm.now_s(), title="Simulated"))


def _for_a_visit(farm: Farm, folder: Path) -> Farm:
    """The farm, kept apart from its real history and its real people."""
    history = farm.file.history.model_copy(update={"folder": str(folder)})
    file = farm.file.model_copy(update={"history": history, "people": (VISITOR,), "notify": ()})
    return dataclasses.replace(farm, file=file)


async def _show(running: "Demo", seconds: float | None, *, to_stderr: bool) -> None:
    async with running.online() as server:
        if running.attended:
            from sunwarden.agents.client import FarmClient
            from sunwarden.console.app import run_console

            view = run_console(FarmClient(VISITOR.name, server), running)
        else:
            view = _print_events(running, to_stderr)
        tasks = [asyncio.create_task(running.run()), asyncio.create_task(view)]
        try:
            done, _ = await asyncio.wait(tasks, timeout=seconds, return_when="FIRST_COMPLETED")
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        for task in done:
            task.result()


async def _print_events(running: "Demo", to_stderr: bool) -> NoReturn:
    out, shown = terminal(stderr=to_stderr), 0
    agents = len(running.swarm.duties)
    out.print(f"{agents} agents are up, at {running.speed:g} times real speed. Ctrl-C stops them.")
    while True:
        for entry in list(running.journal.entries(shown)):
            shown, event = entry.number, entry.event
            line = f"{iso_time(event.time)} {event.battery}: {event.text}"
            out.print(printable(line), soft_wrap=True)
        await asyncio.sleep(0.2)


def _summary(running: "Demo", farm: Farm) -> Json:
    swarm, wards = running.swarm, running.teleoperator.core.wards
    agents = Counter(duty.role for duty in swarm.duties)
    return {
        "simulated": True,
        "simulated_seconds": swarm.steps * swarm.step_s,
        "agents": {role: agents[role] for role in Role},
        "xmpp_messages": swarm.received(),
        "batteries": [view_json(ward.view, farm.banks[battery]) for battery, ward in wards.items()],
        "alarms": [alarm_json(alarm) for alarm in running.journal.alarms()],
    }
