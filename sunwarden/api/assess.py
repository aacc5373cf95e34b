"""Judging one bank from the logs that its owner already has."""

import inspect
import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from sunwarden.api.arguments import (
    PathLike,
    Progress,
    begin,
    checked_progress,
    choice,
    day,
    number,
    optional_path,
)
from sunwarden.api.assess_result import AssessResult
from sunwarden.api.coverage import coverage_notes
from sunwarden.api.fitting import fitted_bank
from sunwarden.api.keywords import in_keywords, reworded
from sunwarden.api.nameplate import checked_bank
from sunwarden.api.reading import files_of, log_options, read, sources_of
from sunwarden.base.errors import InputError
from sunwarden.estimation.neural_file import load_soc_network
from sunwarden.logs.log import Log
from sunwarden.ontology.profiles import Chemistry
from sunwarden.protection.loading import Protection, load_protection
from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.bank_series import write_bank_series
from sunwarden.report.bank_thin import ThinBank
from sunwarden.report.bank_verdict import AssessedBank
from sunwarden.report.files import REPORT, check_writable
from sunwarden.supervision.knowledge import Knowledge, load_knowledge
from sunwarden.supervision.replay import replay

if TYPE_CHECKING:
    import pandas as pd

SHIPPED_NETS = "default"
OLDEST_YEARS = 40

logger = logging.getLogger(__name__)


@in_keywords
def assess(
    logs: "PathLike | pd.DataFrame | Iterable[PathLike | pd.DataFrame]",
    *,
    chemistry: str,
    volts: float,
    capacity_ah: float,
    rated_hours: float | None = None,
    installed: str | date | None = None,
    profile: PathLike | None = None,
    rules: PathLike | None = None,
    network: PathLike | None = None,
    soc_network: PathLike | None = None,
    prognosis: PathLike | None = None,
    diagnosis: PathLike | None = None,
    protection: PathLike | None = None,
    series: PathLike | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    columns: Mapping[str, str | int] | None = None,
    time_column: str | int | None = None,
    voltage_column: str | int | None = None,
    current_column: str | int | None = None,
    power_column: str | int | None = None,
    temperature_column: str | int | None = None,
    inverter_column: str | int | None = None,
    ambient_column: str | int | None = None,
    midpoint_column: str | int | None = None,
    load_column: str | int | None = None,
    time_unit: str | None = None,
    voltage_unit: str | None = None,
    current_unit: str | None = None,
    temperature_unit: str | None = None,
    current_sign: str | None = None,
    date_order: str | None = None,
    timezone: str | None = None,
    start: str | datetime | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    battery: str | int | None = None,
) -> AssessResult:
    """Judge a bank from its logs, as `sunwarden assess` does. Raises InputError.

    `logs` is a file, a folder or a pandas table, or several of them. `chemistry` is "flooded",
    "agm", "gel" or "lifepo4", `volts` the nominal voltage, and `capacity_ah` the rating over
    `rated_hours`. `installed` is the date on which the bank was new, which narrows its forecast.

    `profile`, `rules`, `network`, `soc_network`, `prognosis` and `diagnosis` name your own files
    in place of the shipped ones. `protection` names nets to replay, or is "default".

    Nothing is written unless `series` names a CSV file, or `out` a folder for report.html.
    `progress` is called with (task, done, total).

    The rest say how to read the log, and are inferred unless given. `columns` maps a signal's
    name to a column. A column is given by its name, or by its number from 1. In a table whose
    columns are numbered, a number is the column's label.
    """
    options = log_options(locals() | {"protection": protection is not None})
    sources, progress = sources_of(logs), checked_progress(progress)
    own = _paths(
        profile=profile,
        rules=rules,
        network=network,
        soc_network=soc_network,
        prognosis=prognosis,
        diagnosis=diagnosis,
    )
    if not (isinstance(protection, str) and protection == SHIPPED_NETS):
        own |= _paths(protection=protection)
    bank = checked_bank(
        "assess",
        choice("chemistry", chemistry, Chemistry),
        number("volts", volts),
        number("capacity_ah", capacity_ah),
        None if rated_hours is None else number("rated_hours", rated_hours),
        own.get("profile"),
    )
    if installed is not None:
        bank = replace(bank, installed=day("--installed", installed))
    series, out = optional_path("series", series), optional_path("out", out)
    paths = [source for source in sources if isinstance(source, Path)]
    if series:
        check_writable("--series", series, [*files_of(paths), *own.values()])
    # An earlier report may be replaced, although it lies in a folder of logs.
    found = [file for file in files_of(paths) if file.suffix != ".html"]
    inputs = [path.absolute() for path in (*paths, *found, *own.values())]
    if out:
        check_writable("--out", out / REPORT, inputs)

    nets = Protection(bank) if protection is None else load_protection(bank, own.get("protection"))
    bank, log = fitted_bank(bank, read(sources, bank, options), insisted="profile" in own)
    if bank != nets.bank:
        nets = load_protection(bank, own.get("protection")) if nets.nets else Protection(bank)
    _check_installed(bank.installed, log)
    for_nets_alone = protection is not None and bool(log.lacks or log.spans)
    knowledge = None if for_nets_alone else _knowledge(nets, own)
    log = replace(log, notes=(*log.notes, *coverage_notes(log, nets, knowledge, own)))
    for label, remarks in (("Note", log.notes), ("Warning", log.warnings)):
        for remark in remarks:
            logger.info("%s: %s", label, remark)
    result = AssessResult(
        _judge(nets, knowledge, log, progress),
        names=[s.absolute().name if isinstance(s, Path) else "a pandas table" for s in sources],
        inputs=inputs,
        warnings=[reworded(remark.message, _KEYWORDS) for remark in log.warnings],
    )
    if series:
        write_bank_series(series, result._logged)
    if out:
        result.write_report(out / REPORT)
    return result


_KEYWORDS = inspect.signature(assess).parameters


def _paths(**given: object) -> dict[str, Path]:
    paths = {keyword: optional_path(keyword, value) for keyword, value in given.items()}
    return {keyword: path for keyword, path in paths.items() if path}


def _check_installed(installed: date | None, log: Log) -> None:
    """A day is allowed for time zones."""
    if installed is None:
        return
    first = datetime.fromtimestamp(log.time_s[0], UTC).date()
    if (installed - first).days > 1:
        cause = (
            f"{installed} is after the log's first reading, on {first}; give only this bank's log"
        )
        raise InputError("--installed", cause)
    if (first - installed).days > OLDEST_YEARS * 365:
        cause = (
            f"{installed} is over {OLDEST_YEARS} years before the log's first reading, on {first}"
        )
        raise InputError("--installed", cause)


def _knowledge(nets: Protection, own: Mapping[str, Path]) -> Knowledge:
    files = {key: own.get(key) for key in ("rules", "network", "prognosis", "diagnosis")}
    knowledge = load_knowledge(nets.bank.profile, **files, warn_at_soc=None)
    if "soc_network" in own:
        return replace(knowledge, soc_network=load_soc_network(own["soc_network"], nets.bank))
    return knowledge


def _judge(
    nets: Protection, knowledge: Knowledge | None, log: Log, progress: Progress
) -> LoggedBank:
    report = begin(progress, "Judging the readings", len(log))
    # No rule can hold from one row to the next where they are a day apart.
    judged = replay(
        nets, None if log.spans else knowledge, log.time_s, log.signals, report, log.blocks_v
    )
    if knowledge and log.lacks:
        return ThinBank(nets.bank, log, judged)
    if judged.assessment is None:
        return LoggedBank(nets.bank, log, judged)
    return AssessedBank(nets.bank, log, judged, judged.assessment, judged.estimate)
