"""Judging many sites. Each one's document goes to disk as it comes, and only its standing stays."""

import functools
import json
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryFile
from typing import Self

from sunwarden.api.sites_job import Judged, Site, judge_site, logs_of
from sunwarden.base.errors import InputError, SunwardenError
from sunwarden.fleet.workers import Failure, Runner
from sunwarden.report.files import REPORT, check_writable, writing
from sunwarden.report.sites_ranking import Ranking
from sunwarden.report.sites_report import (
    RANKING,
    ranking_json,
    standing_json,
    write_ranking_table,
    write_sites_report,
)
from sunwarden.report.sites_standing import Standing, standing_of, unjudged

PAGES = "sites"
PROMISED = "rows start end charged_ah discharged_ah battery alarms relay_events warnings"
"""The keys that a site has even if none could be judged."""


class Survey:
    """One run over a table of sites, as things stand at `now_s`. Raises InputError."""

    def __init__(
        self, table: Path, sites: Sequence[Site], notes: list[str], out: Path | None, now_s: float
    ) -> None:
        self._table, self._sites, self._notes = table, sites, notes
        self._out, self._now_s = out, now_s
        self._offsets: dict[str, int] = {}
        self._blank = dict.fromkeys(PROMISED.split())
        for path in (out / REPORT, out / RANKING) if out else ():
            check_writable("--out", path, self._inputs())

    def __enter__(self) -> Self:
        self._spool = TemporaryFile()
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def judge(
        self, runner: Runner, progress: Callable[[int], None], *, reports: bool, remote: bool
    ) -> Ranking:
        links = _links(self._sites)
        if reports and self._out:
            check_writable("--out", self._out / links[self._sites[0].name])
        standings = {
            site.name: unjudged(site.name, site.fault) for site in self._sites if site.fault
        }
        work = functools.partial(judge_site, with_page=reports, remote=remote)
        for site, outcome in runner(work, [site for site in self._sites if not site.fault]):
            if isinstance(outcome, Failure):
                cause = outcome.cause.replace(f" {site.folder}/", " ").removeprefix(
                    f"{site.folder}/"
                )
                standings[site.name] = unjudged(site.name, cause)
            else:
                standings[site.name] = self._keep(site.name, outcome, links[site.name])
            progress(len(standings))
        progress(len(standings))
        return Ranking([standings[site.name] for site in self._sites], self._now_s, self._notes)

    def json_text(self, ranking: Ranking) -> Iterator[str]:
        """One JSON document, a site at a time and in the table's order."""
        ranked = {each.site: (rank, each) for rank, each in enumerate(ranking.standings, 1)}
        head = json.dumps(ranking_json(ranking), indent=2, allow_nan=False)
        yield head.removesuffix("\n}") + ',\n  "sites": ['
        for number, site in enumerate(self._sites):
            document = standing_json(*ranked[site.name]) | self._blank
            if site.name in self._offsets:
                self._spool.seek(self._offsets[site.name])
                document |= json.loads(self._spool.readline())
            text = json.dumps(document, indent=2, allow_nan=False)
            yield (",\n" if number else "\n") + textwrap.indent(text, "    ")
        yield "\n  ]\n}\n"

    def write(self, ranking: Ranking) -> None:
        if self._out:
            write_ranking_table(self._out / RANKING, ranking)
            write_sites_report(self._out / REPORT, ranking, self._table.name)

    def _inputs(self) -> Iterator[Path]:
        yield self._table
        for site in self._sites:
            with suppress(InputError):
                yield from logs_of(site)

    def _keep(self, name: str, judged: Judged, link: str) -> Standing:
        self._offsets[name] = self._spool.tell()
        self._spool.write(json.dumps(judged.document).encode() + b"\n")
        self._blank |= dict.fromkeys(judged.document)
        standing = standing_of(name, judged.document, judged.nameplate, judged.kwh, self._now_s)
        if not (judged.page and self._out):
            return standing
        try:
            with writing(self._out / link) as file:
                file.write(judged.page)
        except SunwardenError as error:
            return replace(standing, warnings=(*standing.warnings, f"{error}."))
        return replace(standing, report=link)


def _links(sites: Sequence[Site]) -> dict[str, str]:
    """A file for each site's report, whose name is safe and its own on any system."""
    links: dict[str, str] = {}
    taken: set[str] = set()
    for number, site in enumerate(sites, 1):
        stem = "-".join(re.findall(r"\w+", site.name.casefold()))[:50] or "site"
        while stem in taken:
            stem += f"-{number}"
        taken.add(stem)
        links[site.name] = f"{PAGES}/{stem}.html"
    return links
