"""A ranking of sites as JSON, as a table for a spreadsheet, and as a page."""

import csv
import io
from pathlib import Path
from typing import Any

from sunwarden.base.spelling import printable
from sunwarden.ontology.alarms import iso_time
from sunwarden.report.documents import Json
from sunwarden.report.files import writing
from sunwarden.report.sites_ranking import Ranking
from sunwarden.report.sites_standing import Standing, State
from sunwarden.report.words import amount, percent

RANKING = "ranking.csv"
TONES = {State.URGENT: "critical", State.WARNING: "warning", State.WATCH: "info"}


def ranking_json(ranking: Ranking) -> Json:
    return {
        "time": iso_time(int(ranking.now_s)),
        "visit": [each.site for each in ranking.standings],
        "buy": {
            "sites": [each.site for each in ranking.to_buy],
            "expected_banks": ranking.expected_banks,
            "expected_kwh": ranking.expected_kwh,
            "without_forecast": ranking.without_forecast,
        },
        "warnings": list(ranking.notes),
    }


def standing_json(rank: int, standing: Standing) -> Json:
    return {
        "site": standing.site,
        "error": standing.error,
        "rank": rank,
        "state": standing.state,
        "reason": standing.reason,
        "advice": standing.advice,
        "nameplate": standing.nameplate,
        "kwh": standing.kwh,
        "within_1_year": standing.p_year,
        "report": standing.report,
    }


def write_ranking_table(path: Path, ranking: Ranking) -> None:
    """With a byte-order mark, without which Excel garbles names."""
    from sunwarden.report.extracts import FORMULA_STARTS

    def inert(cell: Any) -> Any:
        if isinstance(cell, str):
            return "'" * cell.startswith(FORMULA_STARTS) + printable(cell)
        return round(cell, 4) if isinstance(cell, float) else cell

    text = io.StringIO()
    table = csv.writer(text)
    for rank, each in enumerate(ranking.standings, 1):
        row = {"rank": rank} | standing_json(rank, each)
        row |= {"soh": each.soh, "end": each.end, "open_alarms": " ".join(each.open_alarms)}
        row["error"] = row.pop("error")
        if rank == 1:
            table.writerow(row)
        table.writerow(map(inert, row.values()))
    with writing(path) as file:
        file.write(text.getvalue().encode("utf-8-sig", errors="replace"))


def write_sites_report(path: Path, ranking: Ranking, source: str) -> None:
    from sunwarden.report.page import write_page

    write_page(
        path,
        "sites.html.jinja",
        ranking=ranking,
        source=source,
        day=iso_time(ranking.now_s)[:10],
        table=RANKING,
        tones=TONES,
        amount=amount,
        percent=percent,
    )
