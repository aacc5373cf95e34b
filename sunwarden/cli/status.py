"""`sunwarden status` and `sunwarden alarms`: what the console shows, for scripts."""

from typing import Annotated

import typer

from sunwarden.api.status import Picture, picture_of, recorded_alarms
from sunwarden.cli.options import FarmArgument, PersonOption
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.tables import alarm_table, battery_table, calendar_table, news_table
from sunwarden.ontology.farm import Farm, load_farm
from sunwarden.report.documents import alarm_json


def status(
    farm: FarmArgument,
    calendar: Annotated[
        bool, typer.Option("--calendar", help="Show when to replace each battery, soonest first.")
    ] = False,
    live: Annotated[
        bool | None,
        typer.Option(
            "--live/--last-known",
            help="Whether to exit with 1 if the teleoperator is not running.",
            show_default="--live if the farm has a server",
        ),
    ] = None,
    person: PersonOption = None,
    json: JsonFlag = False,
) -> None:
    """Show each battery's state, remaining life and open alarms."""
    picture = _picture(load_farm(farm), person)
    if json:
        print_json(picture.to_dict())
    elif calendar:
        terminal().print(calendar_table(picture.calendar, picture.batteries))
    else:
        name = picture.farm.file.name + ("" if picture.live else ": NOT LIVE, as last recorded")
        terminal().print(
            battery_table(picture.batteries, picture.time_s, picture.stale_after_s, name)
        )
        if (news := news_table(picture.batteries, picture.time_s, picture.stale_after_s)).rows:
            terminal().print("", news)
    if not picture.live and (picture.farm.file.server is not None if live is None else live):
        raise typer.Exit(1)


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
    found = recorded_alarms(loaded) if everything else picture.alarms
    if json:
        listed = [alarm_json(alarm) for alarm in found]
        print_json({"live": picture.live, "warnings": list(picture.warnings), "alarms": listed})
    elif found:
        terminal().print(alarm_table(found, picture.batteries))
    else:
        print("No alarm is open." if picture.live else "No open alarm is on record.")


def _picture(farm: Farm, person: str | None) -> Picture:
    picture = picture_of(farm, person)
    for warning in picture.warnings:
        terminal(stderr=True).print(printable(warning), soft_wrap=True)
    return picture
