"""`sunwarden status` and `sunwarden alarms`: what the console shows, for scripts."""

import time
from dataclasses import dataclass
from typing import Annotated

import typer

from sunwarden.base.errors import InputError
from sunwarden.cli.documents import alarm_json, due_json, view_json
from sunwarden.cli.options import FarmArgument, PersonOption, person_of
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.tables import alarm_table, battery_table, calendar_table
from sunwarden.devices.published import replacement_calendar
from sunwarden.ontology.alarms import Alarm, iso_time
from sunwarden.ontology.farm import Farm, load_farm
from sunwarden.ontology.views import BatteryView
from sunwarden.store.journal import ALIVE, Journal, journal_path
from sunwarden.supervision.duty import silence_s
from sunwarden.supervision.memory import WardState

ALIVE_WITHIN_S = 10.0


@dataclass(frozen=True)
class Picture:
    """The farm at `time_s`. Unless `live`, it is as the teleoperator last left it."""

    batteries: list[BatteryView]
    time_s: float
    live: bool

    @property
    def alarms(self) -> list[Alarm]:
        found = [alarm for view in self.batteries for alarm in view.alarms]
        return sorted(found, key=lambda alarm: (-alarm.severity.rank, alarm.raised))


def status(
    farm: FarmArgument,
    calendar: Annotated[
        bool, typer.Option("--calendar", help="Show when to replace each battery, soonest first.")
    ] = False,
    person: PersonOption = None,
    json: JsonFlag = False,
) -> None:
    """Show each battery's state, remaining life and open alarms."""
    loaded = load_farm(farm)
    picture, stale_after_s = _picture(loaded, person), silence_s(loaded.file.sample_seconds)
    dues = replacement_calendar({view.battery: view.latest for view in picture.batteries})
    if not json:
        table = battery_table(picture.batteries, picture.time_s, stale_after_s, loaded.file.name)
        terminal().print(calendar_table(dues) if calendar else table)
        return
    batteries = []
    for view in picture.batteries:
        age_s = None if view.heard is None else max(0.0, picture.time_s - view.heard)
        stale = age_s is None or age_s > stale_after_s
        batteries.append(view_json(view) | {"age_s": age_s, "stale": stale})
    print_json(
        {
            "time": iso_time(picture.time_s),
            "live": picture.live,
            "batteries": batteries,
            "calendar": [due_json(due) for due in dues],
            "alarms": [alarm_json(alarm) for alarm in picture.alarms],
        }
    )


def alarms(
    farm: FarmArgument,
    everything: Annotated[
        bool, typer.Option("--all", help="Cleared alarms too. Only on the teleoperator's host.")
    ] = False,
    person: PersonOption = None,
    json: JsonFlag = False,
) -> None:
    """List the open alarms, gravest first."""
    loaded = load_farm(farm)
    picture = _picture(loaded, person)
    found = picture.alarms
    if everything:
        if not journal_path(loaded).exists():
            raise InputError("--all", f"needs the teleoperator's file, {journal_path(loaded)}")
        with Journal(journal_path(loaded)) as journal:
            found = journal.alarms()
    if json:
        print_json({"live": picture.live, "alarms": [alarm_json(alarm) for alarm in found]})
    elif found:
        terminal().print(alarm_table(found))
    else:
        print("No alarm is open." if picture.live else "No open alarm is on record.")


def _picture(farm: Farm, person: str | None) -> Picture:
    """Read the journal where the teleoperator runs, and ask over XMPP anywhere else."""
    states: dict[str, WardState] = {}
    alive_s = None
    if journal_path(farm).exists():
        with Journal(journal_path(farm)) as journal:
            states, alive_s = journal.wards(), journal.mark(ALIVE)
    views = [
        states.get(battery.id, WardState()).view(zone, farm.banks[battery.id])
        for zone in farm.file.zones
        for battery in zone.batteries
    ]
    now_s = time.time()
    if person is None and alive_s is not None and abs(now_s - alive_s) < ALIVE_WITHIN_S:
        return Picture(views, now_s, live=True)
    if farm.file.server is not None and (person is not None or alive_s is None):
        return _ask(farm, person_of(farm, person))
    warning = "The teleoperator has never run for this farm, so nothing is known."
    if alive_s is not None:
        warning = f"The teleoperator last ran at {iso_time(round(alive_s))}; this is its last word."
    terminal(stderr=True).print(printable(warning), soft_wrap=True)
    return Picture(views, now_s, live=False)


def _ask(farm: Farm, person: str) -> Picture:
    import asyncio

    from sunwarden.agents.client import FarmClient
    from sunwarden.agents.server import server_of

    server = server_of(farm, [person])

    async def ask() -> Picture:
        client = FarmClient(person, server)
        try:
            await client.endpoint.open()
            await client.refresh()
        finally:
            await client.endpoint.close()
        places = {battery: place for place, battery in enumerate(farm.banks)}
        views = sorted(client.batteries.values(), key=lambda v: places.get(v.battery, len(places)))
        return Picture(views, client.now_s(), live=True)

    return asyncio.run(ask())
