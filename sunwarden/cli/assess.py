"""`sunwarden assess`: judge one bank from the logs that its owner already has."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwarden.api.keywords import in_flags
from sunwarden.base.errors import InputError
from sunwarden.cli import sites as many
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import notices, point_to, progress_bars, show_verdict
from sunwarden.ontology.profiles import Chemistry
from sunwarden.report.files import REPORT

if TYPE_CHECKING:
    from sunwarden.report.bank_log import LoggedBank

Text = str | None


def _reading(metavar: str, help: str, *flags: str) -> Any:
    panel = "Reading the log (inferred unless given)"
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=panel)


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def assess(
    context: typer.Context,
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="LOG...", help="Files or folders.")
    ] = None,
    chemistry: Annotated[
        Chemistry | None, typer.Option(case_sensitive=False, help="The kind of battery. Required.")
    ] = None,
    volts: Annotated[
        float | None, typer.Option(help="The bank's nominal voltage. Required.")
    ] = None,
    capacity_ah: Annotated[
        float | None, typer.Option("--capacity", help="The bank's rated capacity, in Ah. Required.")
    ] = None,
    rated_hours: Annotated[
        float | None, typer.Option(help="The hours of that rating: 100 for C100.")
    ] = None,
    installed: Annotated[
        Text, typer.Option(metavar="DATE", help="When the bank was new, such as 2021-06-30.")
    ] = None,
    profile: Annotated[Path | None, _file("Your own battery profile.")] = None,
    rules: Annotated[Path | None, _file("Your own expert rules.")] = None,
    network: Annotated[Path | None, _file("Your own lifespan network.")] = None,
    soc_network: Annotated[Path | None, _file("A network from `learn soc`.")] = None,
    prognosis: Annotated[Path | None, _file("Prognosis tables from `learn`.")] = None,
    diagnosis: Annotated[Path | None, _file("Your own network of faults.")] = None,
    protection: Annotated[
        Text, _file("Replay these protection nets; 'default' for the shipped ones.")
    ] = None,
    series: Annotated[Path | None, _file("Write each reading's estimates as CSV.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html here.")] = None,
    json: JsonFlag = False,
    sites: many.SitesOption = None,
    site_reports: many.SiteReportsFlag = False,
    workers: many.WorkersOption = None,
    scheduler: many.SchedulerOption = None,
    columns: Annotated[
        list[str] | None,
        _reading("SIGNAL=NAME", "Any signal's column; may be repeated.", "--column"),
    ] = None,
    time_column: Annotated[Text, _reading("COLUMN", "A name, or a number from 1.")] = None,
    voltage_column: Annotated[Text, _reading("COLUMN", "The bank's voltage.")] = None,
    current_column: Annotated[
        Text, _reading("COLUMN", "Its current, a sum as A+B, or none.")
    ] = None,
    power_column: Annotated[Text, _reading("COLUMN", "Its power, in place of current.")] = None,
    temperature_column: Annotated[Text, _reading("COLUMN", "Its temperature.")] = None,
    inverter_column: Annotated[Text, _reading("COLUMN", "The inverter's temperature.")] = None,
    ambient_column: Annotated[Text, _reading("COLUMN", "The enclosure's temperature.")] = None,
    midpoint_column: Annotated[Text, _reading("COLUMN", "The midpoint's voltage.")] = None,
    load_column: Annotated[
        Text, _reading("COLUMN", "A load to take off a charger's current.")
    ] = None,
    time_unit: Annotated[Text, _reading("UNIT", "Of a time that is a number, such as s.")] = None,
    voltage_unit: Annotated[Text, _reading("UNIT", "Such as V or mV.")] = None,
    current_unit: Annotated[Text, _reading("UNIT", "A or mA; for a power, W, kW or mW.")] = None,
    temperature_unit: Annotated[Text, _reading("UNIT", "Such as C or F.")] = None,
    current_sign: Annotated[
        Text, _reading("SIGN", "What a positive current is: charging or discharging.")
    ] = None,
    date_order: Annotated[Text, _reading("ORDER", "dmy, mdy or ymd.")] = None,
    timezone: Annotated[Text, _reading("ZONE", "Such as Europe/Madrid or +02:00.")] = None,
    start: Annotated[Text, _reading("TIME", "When an elapsed time is zero.")] = None,
    decimal: Annotated[Text, _reading("MARK", "point or comma.")] = None,
    encoding: Annotated[Text, _reading("NAME", "Such as utf-8 or cp1252.")] = None,
    battery: Annotated[Text, _reading("ID", "Which one, in a log of several.")] = None,
) -> None:
    """Judge a bank from its logs: its state, what has aged it, and what to change."""
    # Each parameter is named for the keyword that it becomes.
    keywords = {name: value for name, value in context.params.items() if name not in many.OWN}
    keywords |= {"columns": _columns(columns or [])}
    if sites:
        many.assess_sites(sites, keywords, workers, scheduler, reports=site_reports, json=json)
        return
    many.check_one_bank(context)
    from sunwarden.api.assess import assess as judge

    with notices(), progress_bars() as progress:
        result = in_flags(judge)(**keywords, progress=progress)
    if json:
        print_json(result.to_dict())
    else:
        _show(result._logged)
        point_to(out / REPORT if out else None)


def _columns(texts: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for text in texts:
        signal, _, column = (part.strip() for part in text.partition("="))
        if not (signal and column):
            raise InputError("--column", f"cannot read {text!r:.80}; write it as load_a=NAME")
        if columns.setdefault(signal, column) != column:
            raise InputError("--column", f"{signal!r:.80} is given twice")
    return columns


def _show(assessed: "LoggedBank") -> None:
    more = []
    if nets := assessed.nets:
        more = [("" if number else "Relays", line) for number, line in enumerate(nets.relay_lines)]
        more.append(("Nets", nets.coverage))
    terminal().print(printable(f"\n{assessed.extent}"))
    show_verdict(assessed.verdict, *more)
