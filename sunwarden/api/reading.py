"""From a caller's logs and keywords to one `Log`."""

import inspect
import numbers
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from sunwarden.api.arguments import path, several, text, wrong
from sunwarden.base.errors import InputError
from sunwarden.logs.log import Log
from sunwarden.logs.options import LogOptions
from sunwarden.logs.reader import read_logs
from sunwarden.logs.remarks import Kind, Remark
from sunwarden.logs.sources import find_files
from sunwarden.ontology.bank import Bank
from sunwarden.report.bank_series import is_bank_series

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Path | pd.DataFrame"

NO_LOG = "is a series that assess wrote, and no log"


def sources_of(logs: object) -> list[Source]:
    wanted = "a path, a pandas table or several of them"
    alone = isinstance(logs, str | os.PathLike) or _is_table(logs)
    sources: list[Source] = []
    for each in [logs] if alone else several("logs", wanted, logs):
        if not (isinstance(each, str | os.PathLike) or _is_table(each)):
            raise wrong("logs", wanted, logs if hasattr(logs, "dtype") else each)  # as a Series
        sources.append(each if _is_table(each) else path("logs", each))
    if not sources:
        raise InputError("logs", f"is empty; give {wanted}")
    return sources


def files_of(sources: Sequence[Source]) -> list[Path]:
    """Each named file, and those in each named folder."""
    paths = [source for source in sources if isinstance(source, Path)]
    return find_files(paths) if paths else []


def log_options(given: Mapping[str, Any]) -> LogOptions:
    """Pick the reader's options from among a call's keywords, and spell them as if typed."""
    names = inspect.signature(LogOptions).parameters
    return LogOptions(**{n: _as_typed(n, given[n]) for n in names if given[n] is not None})


def read(sources: Sequence[Source], bank: Bank, options: LogOptions) -> Log:
    paths, skipped = without_series([source for source in sources if isinstance(source, Path)])
    tables = [source for source in sources if not isinstance(source, Path)]
    if not (paths or tables):
        raise InputError(skipped[0], NO_LOG)
    log = read_logs([*paths, *tables], bank, options)
    remarks = [Remark(Kind.SKIPPED_FILE, f"Skipped {file}: {NO_LOG}") for file in skipped]
    return replace(log, warnings=(*remarks, *log.warnings))


def without_series(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """Set aside any series that was left among logs: its estimates would pass for a monitor's."""
    files = {file: is_bank_series(file) for file in files_of(paths)}
    series = [file for file in files if files[file]]
    return [file for file in files if not files[file]] if series else list(paths), series


def _is_table(value: object) -> "TypeGuard[pd.DataFrame]":
    """Whoever has a table has imported pandas, and nobody else need wait for it."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def _as_typed(keyword: str, value: Any) -> Any:
    if keyword == "protection":
        return value
    if keyword == "columns":
        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            raise wrong(keyword, "a mapping from a signal's name to a column", value)
        return {signal: _name(f"columns[{signal!r:.60}]", value[signal]) for signal in value}
    if keyword == "start" and isinstance(value, date):
        return value.isoformat()
    by_number = keyword.endswith("_column") or keyword == "battery"
    return _name(keyword, value) if by_number else text(keyword, value)


def _name(keyword: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Integral):
        raise wrong(keyword, "a name or a number", value)
    return str(value)
