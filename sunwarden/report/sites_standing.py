"""How much one site of many needs a visit, and why, from the document that `assess` gives."""

import functools
import re
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from sunwarden.devices.published import chance_words
from sunwarden.diagnosis.network_file import load_diagnosis_file
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.forecast import Basis
from sunwarden.report.documents import Json
from sunwarden.report.verdict import END_OF_LIFE_SOH, MASKING
from sunwarden.report.words import DAY_S, HOUR_S, counted, lasting

OLD_S = 30 * DAY_S
"""A log that ended longer ago says little of today. An alarm that ended longer ago is past."""
SHORTEST_S = 7 * DAY_S
LONGEST_STEP_S = 6 * HOUR_S
LIKELY, POSSIBLE = 0.67, 0.3
MOST_WARNINGS_KEPT = 5
DANGERS = ("thermal-runaway", "cell-failure", "over-temperature", "overcharge")
"""Of alarms of one severity, these come first, as they can start a fire."""


class State(StrEnum):
    """In the order in which to visit."""

    URGENT = "urgent"
    WARNING = "warning"
    UNKNOWN = "unknown"
    WATCH = "watch"
    QUIET = "quiet"


@dataclass(frozen=True)
class Standing:
    """`weight` orders the sites of one state, greatest first. `kwh` is by the nameplate."""

    site: str
    state: State
    reason: str
    weight: tuple[float, ...]
    error: str | None = None
    advice: str | None = None
    nameplate: str | None = None
    kwh: float | None = None
    end: str | None = None
    is_old: bool = False
    soh: float | None = None
    p_year: float | None = None
    by_datasheet: bool = False
    open_alarms: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    report: str | None = None

    @property
    def chance(self) -> str:
        """Of wearing out within a year, with the marks that `Ranking.key` explains."""
        if self.p_year is None:
            return "?"
        return chance_words(self.p_year) + "+" * self.is_old + "*" * self.by_datasheet


class _Concern(NamedTuple):
    state: State
    clause: str
    advice: str | None = None


def unjudged(site: str, error: str) -> Standing:
    cause = " ".join(error.split()).removesuffix(".")
    reason = f"It could not be judged: {cause}" + "." * (not cause.endswith("?"))
    return Standing(site, State.UNKNOWN, reason, (float("inf"),), error)


def standing_of(site: str, document: Json, nameplate: str, kwh: float, now_s: float) -> Standing:
    battery, forecast = document["battery"], document["battery"]["forecast"]
    alarms = sorted((a for a in document["alarms"] if not a["cleared"]), key=_gravity, reverse=True)
    age_s = None if document["elapsed"] else now_s - _seconds(document["end"])
    concern, doubt = _concern(document, alarms), _doubt(document, age_s)
    state, clauses = concern.state, [concern.clause]
    if doubt and state is State.QUIET:
        clauses = [doubt[0].upper() + doubt[1:] + ", so its state is unknown"]
    elif doubt:
        clauses.append(doubt)
    if doubt and state in (State.WATCH, State.QUIET):
        state = State.UNKNOWN
    is_old = age_s is not None and age_s > OLD_S
    weight = (
        -list(State).index(concern.state),
        not is_old,
        _gravity(alarms[0])[1] if alarms else 0,
        round(_likeliest_fault(battery)[0], 1),
        sum(alarm["severity"] != Severity.INFO for alarm in alarms),
        forecast["within_1_year"] or 0,
    )
    return Standing(
        site,
        state,
        "; ".join(clauses) + ".",
        weight,
        advice=concern.advice,
        nameplate=nameplate,
        kwh=kwh,
        end=None if age_s is None else document["end"],
        is_old=is_old,
        soh=battery["soh"],
        p_year=None if _is_masked(alarms) else forecast["within_1_year"],
        by_datasheet=forecast["basis"] == Basis.DATASHEET,
        open_alarms=tuple(alarm["code"] for alarm in alarms),
        warnings=_first_few(document["warnings"]),
    )


def _concern(document: Json, alarms: list[Json]) -> _Concern:
    """The gravest thing that the log shows. `alarms` are the open ones, gravest first."""
    battery = document["battery"]
    severity = alarms[0]["severity"] if alarms else None
    if severity == Severity.CRITICAL:
        return _alarming(State.URGENT, alarms, document)
    soh = (battery["intervals"] or {}).get("soh")
    if soh and soh[1] < END_OF_LIFE_SOH and not _is_masked(alarms):
        clause = f"It is worn out, and holds {battery['soh']:.0%} of its rated capacity"
        return _Concern(State.URGENT, clause, "Replace the bank.")
    if severity == Severity.WARNING:
        return _alarming(State.WARNING, alarms, document)
    chance, fault = _likeliest_fault(battery)
    if chance >= POSSIBLE:
        clause = f"The readings point to {_titles().get(fault, fault)} ({chance_words(chance)})"
        return _Concern(State.WARNING if chance >= LIKELY else State.WATCH, clause)
    since_s = _seconds(document["end"]) - OLD_S
    past = (a for a in document["alarms"] if a["cleared"] and _seconds(a["cleared"]) > since_s)
    worst = max(past, key=_gravity, default=None)
    if worst and worst["severity"] == Severity.CRITICAL:
        clause = f"It had a critical {worst['code']} alarm in the log's last month"
        return _Concern(State.WATCH, clause, worst["advice"] or None)
    if (p_year := battery["forecast"]["within_1_year"] or 0) >= 0.5:
        return _Concern(
            State.WATCH, f"It is likely to wear out within a year ({chance_words(p_year)})"
        )
    if alarms:
        return _alarming(State.WATCH, alarms, document)
    if battery["soh"] is None:
        return _Concern(State.QUIET, "No alarm is open, but the log cannot tell its capacity")
    clause = f"No alarm is open, and it holds about {battery['soh']:.0%} of its rating"
    return _Concern(State.QUIET, clause)


def _is_masked(alarms: list[Json]) -> bool:
    """A bank that has lost a string needs a repair, and is not one to buy."""
    return any(why["cause"] in MASKING for a in alarms if (why := a.get("explanation")))


def _doubt(document: Json, age_s: float | None) -> str | None:
    """Why the lack of an alarm would prove nothing."""
    span_s = _seconds(document["end"]) - _seconds(document["start"])
    if age_s is None:
        return "its log has no dates"
    if age_s > OLD_S:
        return f"its log ended {lasting(age_s)} ago"
    if age_s < -DAY_S:
        return f"its log ends {lasting(-age_s)} from now, by a wrong clock"
    if document["charged_ah"] is None:
        return "its log has no current"
    if document["battery"]["soc"] is None:
        return "its log ends with no usable voltage"
    if span_s < SHORTEST_S:
        return f"its log covers only {lasting(span_s)}"
    if span_s > document["rows"] * LONGEST_STEP_S:
        return f"its log has only {counted(document['rows'], 'reading')} in {lasting(span_s)}"
    return None


def _alarming(state: State, alarms: list[Json], document: Json) -> _Concern:
    """An alarm's words are as old as it is, and a forecast may have moved far since."""
    alarm, p_year = alarms[0], document["battery"]["forecast"]["within_1_year"]
    what = re.split(r"\. (?=[A-Z])", alarm["message"])[0].removesuffix(".")
    what = re.sub(r"^[A-Z](?![A-Z])", lambda initial: initial[0].lower(), what)
    if alarm["code"] == "end-of-life" and p_year is not None:
        what = f"end of life, whose chance within a year is now {chance_words(p_year)}"
    open_for = lasting(_seconds(document["end"]) - _seconds(alarm["raised"]))
    more = f", and {len(alarms) - 1} more" * (len(alarms) > 1)
    return _Concern(state, f"An alarm for {open_for}{more}: {what}", alarm["advice"] or None)


def _gravity(alarm: Json) -> tuple[int, int]:
    danger = len(DANGERS) - DANGERS.index(alarm["code"]) if alarm["code"] in DANGERS else 0
    return Severity(alarm["severity"]).rank, danger


def _likeliest_fault(battery: Json) -> tuple[float, str]:
    """A new bank is no reason for a visit."""
    chances = (battery["diagnosis"] or {}).items()
    return max(((p, name) for name, p in chances if name != Cause.REPLACED_BANK), default=(0, ""))


@functools.cache
def _titles() -> dict[str, str]:
    return {name: cause.title for name, cause in load_diagnosis_file().causes.items()}


def _first_few(warnings: list[str]) -> tuple[str, ...]:
    more = len(warnings) - MOST_WARNINGS_KEPT
    return (*warnings[:MOST_WARNINGS_KEPT], *[f"The JSON output has {more} more."] * (more > 0))


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
