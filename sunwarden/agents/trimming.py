"""Cutting a report down to what a message can carry. Its words go first, and its findings last."""

import json
from typing import Any, TypeVar

from sunwarden.ontology.alarms import Action
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.reports import Guarding

MOST_BYTES = 40 * 1024
"""Within both the limit of a body and, however it is escaped as XML, that of a stanza."""

SURE_TO_FIT = 3  # findings
WORDS = ("message", "advice", "reason", "marking")

ReportT = TypeVar("ReportT", bound=Assessment | Guarding)


def trimmed(report: ReportT) -> ReportT:
    if isinstance(report, Assessment) and len(report.findings) <= SURE_TO_FIT:
        return report
    whole = report
    for length in (200, 100, 50, 20, 0):
        if _fits(report):
            return report
        parts = [name for name in ("findings", "nets", "holds") if hasattr(whole, name)]
        cut = {name: tuple(_cut(item, length) for item in getattr(whole, name)) for name in parts}
        report = whole.model_copy(update=cut)  # type: ignore[assignment]
    gravest = sorted(report.findings, key=lambda f: (f.action is Action.ALARM, -f.severity.rank))
    while gravest and not _fits(report):
        del gravest[-1 - len(gravest) // 10 :]
        report = report.model_copy(update={"findings": tuple(gravest)})  # type: ignore[assignment]
    return report


def _fits(report: Assessment | Guarding) -> bool:
    return len(json.dumps(report.model_dump(mode="json"), separators=(",", ":"))) <= MOST_BYTES


def _cut(item: Any, length: int) -> Any:
    texts = {key: getattr(item, key, "") for key in WORDS}
    update: dict[str, Any] = {k: f"{t[:length]}..." for k, t in texts.items() if len(t) > length}
    if hasattr(item, "evidence"):
        update["evidence"] = {}
    return item.model_copy(update=update)
