"""`sunwarden record`: note that a battery was replaced, or what it held in a capacity test."""

import time
from typing import Annotated

import typer

from sunwarden.base.errors import InputError, unknown
from sunwarden.cli.export import TIME_HELP
from sunwarden.cli.export import _time_s as parse_time_s
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.service import Service, ServiceKind

CLOCKS_DIFFER_S = 60.0


def record(
    farm_path: FarmArgument,
    battery: Annotated[str, typer.Argument(metavar="BATTERY", help="Its id in the farm file.")],
    replaced: Annotated[
        bool, typer.Option("--replaced", help="A new battery has taken its place.")
    ] = False,
    failed: Annotated[
        bool, typer.Option("--failed", help="With --replaced: the old one was worn out or dead.")
    ] = False,
    capacity_ah: Annotated[
        float | None, typer.Option(help="What it gave in a test at its rated current.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"{TIME_HELP} By default, now.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Record a replacement or a capacity test, on the zone's host. The zone may be running."""
    from sunwarden.api.service import store_service, tested_soh

    if failed and not replaced:
        raise InputError("--failed", "needs --replaced")
    if replaced == (capacity_ah is not None):
        raise InputError("record", "give --replaced or --capacity-ah, and not both")
    farm = load_farm(farm_path)
    if battery not in farm.banks:
        raise InputError(farm.path, unknown("battery", battery, farm.banks))
    time_s = _time_s(at)
    if capacity_ah is None:
        service = Service(time_s, ServiceKind.FAILED if failed else ServiceKind.REPLACED)
        outcome = "was replaced. A new history starts, and the old one is kept"
    else:
        service = Service(time_s, ServiceKind.TESTED, tested_soh(capacity_ah, farm.banks[battery]))
        outcome = f"held {service.soh:.0%} of its rated capacity"
    store_service(farm, battery, service)
    when = iso_time(round(time_s))
    if json:
        print_json({"battery": battery, "time": when, "kind": service.kind, "soh": service.soh})
    else:
        print(printable(f"Recorded for {when}: {battery} {outcome}."))


def _time_s(text: str | None) -> float:
    now_s = time.time()
    time_s = parse_time_s("--at", text, now_s)
    if not 0 <= time_s <= now_s + CLOCKS_DIFFER_S:
        raise InputError("--at", f"{text!r:.60} is not between 1970 and now")
    return min(time_s, now_s)
