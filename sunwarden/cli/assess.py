"""`sunwarden assess`: judge one bank from the logs that its owner already has."""

from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sunwarden.base.errors import InputError, Problem
from sunwarden.base.files import load_document
from sunwarden.cli.output import JsonFlag, print_json, printable, terminal
from sunwarden.cli.verdicts import (
    check_ranges,
    compile_notice,
    point_to,
    progress_bar,
    show_verdict,
    tell,
)
from sunwarden.ontology.bank import Bank, cell_count
from sunwarden.ontology.profiles import Chemistry, Profile, default_profile
from sunwarden.report.files import REPORT, check_writable

if TYPE_CHECKING:
    from sunwarden.logs.log import Log
    from sunwarden.logs.options import LogOptions
    from sunwarden.protection.loading import Protection
    from sunwarden.report.bank_log import LoggedBank

Text = str | None

SHIPPED_NETS = "default"


def _reading(metavar: str, help: str) -> Any:
    panel = "Reading the log (inferred unless given)"
    return typer.Option(metavar=metavar, help=help, rich_help_panel=panel)


def _file(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def assess(
    context: typer.Context,
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Files or folders.")],
    chemistry: Annotated[
        Chemistry, typer.Option(case_sensitive=False, help="The kind of battery.")
    ],
    volts: Annotated[float, typer.Option(help="The bank's nominal voltage.")],
    capacity: Annotated[float, typer.Option(help="The bank's rated capacity, in Ah.")],
    rated_hours: Annotated[
        float | None, typer.Option(help="The hours of that rating: 100 for C100.")
    ] = None,
    profile: Annotated[Path | None, _file("Your own battery profile.")] = None,
    rules: Annotated[Path | None, _file("Your own expert rules.")] = None,
    network: Annotated[Path | None, _file("Your own lifespan network.")] = None,
    soc_network: Annotated[Path | None, _file("A network from `learn soc`.")] = None,
    prognosis: Annotated[Path | None, _file("Prognosis tables from `learn`.")] = None,
    protection: Annotated[
        Text, _file(f"Replay these protection nets; '{SHIPPED_NETS}' for the shipped ones.")
    ] = None,
    series: Annotated[Path | None, _file("Write each reading's estimates as CSV.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write report.html here.")] = None,
    json: JsonFlag = False,
    # The rest reach LogOptions by name, through the context.
    time_column: Annotated[Text, _reading("COLUMN", "A name, or a number from 1.")] = None,
    voltage_column: Annotated[Text, _reading("COLUMN", "The bank's voltage.")] = None,
    current_column: Annotated[Text, _reading("COLUMN", "The battery's current.")] = None,
    power_column: Annotated[Text, _reading("COLUMN", "Its power, in place of current.")] = None,
    temperature_column: Annotated[Text, _reading("COLUMN", "Its temperature.")] = None,
    inverter_column: Annotated[Text, _reading("COLUMN", "The inverter's temperature.")] = None,
    ambient_column: Annotated[Text, _reading("COLUMN", "The enclosure's temperature.")] = None,
    midpoint_column: Annotated[Text, _reading("COLUMN", "The midpoint's voltage.")] = None,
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
    check_ranges(
        "assess",
        volts=(volts, 2, 1000),
        capacity=(capacity, 1, 100_000),
        rated_hours=(rated_hours, 1, 240),
    )
    bank = _bank(chemistry, volts, capacity, rated_hours, profile)

    from sunwarden.cli.assess_json import assessment_json
    from sunwarden.logs.options import LogOptions
    from sunwarden.logs.sources import find_files
    from sunwarden.protection.loading import load_protection
    from sunwarden.report.bank_report import write_bank_report, write_bank_series

    typed: dict[str, Any] = context.params | {"protection": protection is not None}
    options = LogOptions(**{field.name: typed[field.name] for field in fields(LogOptions)})
    net_file = None if protection is None or protection == SHIPPED_NETS else Path(protection)
    known = {"rules": rules, "network": network, "prognosis": prognosis}
    own_files = [path for path in (profile, *known.values(), soc_network, net_file) if path]
    report = out / REPORT if out else None
    if series:
        check_writable("--series", series, [*find_files(logs), *own_files])
    if report:
        check_writable("--out", report, [*logs, *own_files])
    with compile_notice():
        nets = load_protection(bank, net_file) if options.protection else None
        assessed = _judge(bank, _read(logs, bank, options), known, soc_network, nets)
    if series:
        write_bank_series(series, assessed)
    if report:
        write_bank_report(report, assessed, logs)
    if json:
        print_json(assessment_json(assessed))
    else:
        _show(assessed)
        point_to(report)


def _bank(
    chemistry: Chemistry, volts: float, capacity_ah: float, hours: float | None, path: Path | None
) -> Bank:
    profile = load_document(path, Profile) if path else default_profile(chemistry)
    if path and profile.chemistry is not chemistry:
        cause = f"describes a {profile.chemistry} cell, but --chemistry is {chemistry}"
        raise InputError(path, [Problem("chemistry", cause)])
    try:
        cells = cell_count(chemistry, volts)
    except ValueError as error:
        raise InputError("assess", [Problem("--volts", str(error))]) from None
    return Bank("bank", profile, cells, capacity_ah, hours or profile.behaviour.rated_hours)


def _read(paths: list[Path], bank: Bank, options: "LogOptions") -> "Log":
    from sunwarden.logs.reader import read_logs

    log = read_logs(paths, bank, options)
    for label, remarks in (("Note", log.notes), ("Warning", log.warnings)):
        for remark in remarks:
            tell(f"{label}: {remark}")
    return log


def _judge(
    bank: Bank,
    log: "Log",
    known: dict[str, Path | None],
    soc_network: Path | None,
    nets: "Protection | None",
) -> "LoggedBank":
    from sunwarden.estimation.neural_file import load_soc_network
    from sunwarden.protection.loading import Protection
    from sunwarden.report.bank_log import LoggedBank
    from sunwarden.report.bank_verdict import AssessedBank
    from sunwarden.supervision.knowledge import load_knowledge
    from sunwarden.supervision.replay import replay

    knowledge = None if nets and log.lacks else load_knowledge(bank.profile, **known)
    if knowledge and soc_network:
        knowledge = replace(knowledge, soc_network=load_soc_network(soc_network, bank))
    with progress_bar("Judging the readings", len(log)) as progress:
        judged = replay(nets or Protection(bank), knowledge, log.time_s, log.signals, progress)
    if judged.assessment is None:
        return LoggedBank(bank, log, judged)
    return AssessedBank(bank, log, judged, judged.assessment, judged.estimate)


def _show(assessed: "LoggedBank") -> None:
    more = []
    if nets := assessed.nets:
        more = [("" if number else "Relays", line) for number, line in enumerate(nets.relay_lines)]
        more.append(("Nets", nets.coverage))
    terminal().print(printable(f"\n{assessed.extent}"))
    show_verdict(assessed.verdict, *more)
