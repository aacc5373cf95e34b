"""`sunwarden record`: note a replacement, a test or a reading by hand; list or withdraw them."""

import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwarden.base.errors import InputError, unknown
from sunwarden.cli.export import TIME_HELP
from sunwarden.cli.export import _time_s as parse_time_s
from sunwarden.cli.options import FarmArgument
from sunwarden.cli.output import JsonFlag, print_json, printable
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.farm import load_farm
from sunwarden.ontology.service import FRESH_CHARGE_S, Service, ServiceKind

if TYPE_CHECKING:
    from sunwarden.api.service import Entry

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
    density: Annotated[
        float | None, typer.Option(help="A hydrometer's reading, in kg/L or g/L.")
    ] = None,
    electrolyte_c: Annotated[
        float | None, typer.Option(help="With --density: the acid's temperature in °C.")
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="It is fully charged.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="Show its records.")] = False,
    withdraw: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Take back a record that --list shows.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help=f"{TIME_HELP} By default, now.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Record a replacement, a test or a reading, on the zone's host. The zone may be running."""
    from sunwarden.api import service as book

    if failed and not replaced:
        raise InputError("--failed", "needs --replaced")
    if electrolyte_c is not None and density is None:
        raise InputError("--electrolyte-c", "needs --density")
    valued = (value is not None for value in (capacity_ah, density, withdraw))
    if sum([replaced, full, listing, *valued]) != 1:
        others = "--density, --full, --list or --withdraw"
        raise InputError(
            "record", f"give --replaced or --capacity-ah, and not both; or one of {others}"
        )
    if at is not None and (listing or withdraw is not None):
        raise InputError("--at", "is only for a new record")
    farm = load_farm(farm_path)
    if battery not in farm.banks:
        raise InputError(farm.path, unknown("battery", battery, farm.banks))
    bank, time_s = farm.banks[battery], _time_s(at)
    document: dict[str, Any]
    if listing:
        entries = book.entries(farm, battery)
        document = {"records": list(map(_entry_json, entries))}
        text = "\n".join(map(_line, entries)) or f"Nothing is recorded of {battery}."
    elif withdraw is not None:
        entry = book.withdraw(farm, battery, withdraw)
        document, text = _entry_json(entry), _line(entry)
    else:
        if capacity_ah is not None:
            service = Service(time_s, ServiceKind.TESTED, book.tested_soh(capacity_ah, bank))
        elif density is not None:
            service = book.hydrometer(time_s, density, electrolyte_c, bank)
        elif full:
            service = Service(time_s, ServiceKind.FULL)
        else:
            service = Service(time_s, ServiceKind.FAILED if failed else ServiceKind.REPLACED)
        book.store_service(farm, battery, service)
        document = _service_json(service)
        text = f"Recorded for {document['time']}: {battery} {_outcome(service)}."
    if json:
        print_json({"battery": battery} | document)
    else:
        print(printable(text))


def _outcome(service: Service) -> str:
    if service.is_replacement:
        return "was replaced. A new history starts, and the old one is kept"
    if service.tells_charge and time.time() - service.time_s > FRESH_CHARGE_S:
        return f"{service.summary}. That is too long ago to change the present charge"
    return service.summary


def _service_json(service: Service) -> dict[str, Any]:
    when = iso_time(round(service.time_s))
    return {"time": when, "kind": service.kind, "soh": service.soh, **service.details}


def _entry_json(entry: "Entry") -> dict[str, Any]:
    withdrawn = entry.withdrawn_s and iso_time(round(entry.withdrawn_s))
    return {"number": entry.number, **_service_json(entry.service), "withdrawn": withdrawn}


def _line(entry: "Entry") -> str:
    service = entry.service
    notes = f" ({service.by})" * bool(service.by) + "  WITHDRAWN" * bool(entry.withdrawn_s)
    return f"{entry.number:3}  {iso_time(round(service.time_s))}  {service.summary}{notes}"


def _time_s(text: str | None) -> float:
    now_s = time.time()
    time_s = parse_time_s("--at", text, now_s)
    if not 0 <= time_s <= now_s + CLOCKS_DIFFER_S:
        raise InputError("--at", f"{text!r:.60} is not between 1970 and now")
    return min(time_s, now_s)
