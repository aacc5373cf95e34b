"""Judging one site of many. This runs on a worker, which may be another machine."""

import glob
import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from sunwarden.base.errors import InputError
from sunwarden.logs.remarks import quoted
from sunwarden.report.files import REPORT

FILES = ("profile", "rules", "network", "soc_network", "prognosis", "protection")
"""The keywords that name a file."""


@dataclass(frozen=True, eq=False)
class Site:
    """A row of the table. Paths are as typed, from `folder`. A `fault` rules out judging it."""

    name: str
    folder: Path
    logs: str
    keywords: dict[str, Any]
    fault: str | None = None


class Judged(NamedTuple):
    """What a worker sends back, which is never a series. `page` is the site's own report."""

    document: dict[str, Any]
    nameplate: str
    kwh: float
    page: bytes | None


def judge_site(site: Site, *, with_page: bool, remote: bool) -> Judged:
    from sunwarden.api.assess import SHIPPED_NETS, assess

    keywords, page = dict(site.keywords), None
    try:
        logs = logs_of(site)
        for key in FILES:
            if key in keywords and (key, keywords[key]) != ("protection", SHIPPED_NETS):
                keywords[key] = _located(key, keywords[key], site.folder)[0]
    except InputError as error:
        if not remote:
            raise
        cause = f"{error.problems[0]} on the worker {socket.gethostname()}. Workers are sent no "
        raise InputError(error.source, f"{cause}files: each must see them at that path") from None
    result = assess(logs, **keywords)
    if with_page:
        with TemporaryDirectory() as folder:
            result.write_report(Path(folder, REPORT))
            page = Path(folder, REPORT).read_bytes()
    bank = result._logged.bank
    return Judged(result.to_dict(), str(bank), bank.nominal_v * bank.capacity_ah / 1000, page)


def logs_of(site: Site) -> list[Path]:
    """A mark parts two logs only where the text with that mark in it names nothing."""
    if whole := _matches(site.logs, site.folder):
        return whole
    logs = []
    for entry in filter(str.strip, re.split(r"[;|\n]", site.logs)):
        for parts in ([entry], entry.split(","), entry.split()):
            if all(found := [_matches(part, site.folder) for part in parts]):
                logs += [path for paths in found for path in paths]
                break
        else:
            raise _absent("logs", entry, site.folder)
    return logs


def _located(key: str, text: str, folder: Path) -> list[Path]:
    if found := _matches(text, folder):
        return found
    raise _absent(key, text, folder)


def _absent(key: str, text: str, folder: Path) -> InputError:
    where = "" if Path(text.strip()).is_absolute() else f" in {folder}"
    return InputError(key, f"nothing is called {quoted(text.strip())}{where}")


def _matches(text: str, folder: Path) -> list[Path]:
    """What a name or a pattern stands for, even if it was written on Windows."""
    name = text.strip().strip('"')
    if not name or "\0" in name:
        return []
    for spelling in dict.fromkeys((name, name.replace("\\", "/"))):
        spelling = os.path.expanduser(spelling)  # noqa: PTH111, as Path's raises for no such user
        for pattern in (glob.escape(spelling), spelling):
            if found := glob.glob(pattern, root_dir=folder, recursive=True):  # noqa: PTH207
                return [folder / each for each in sorted(found)]
    return []
