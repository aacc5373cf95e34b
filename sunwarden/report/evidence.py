"""The charts of a diagnosis: each clue, day by day, against what is usual for a sound bank."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sunwarden.diagnosis.network_file import DiagnosisFile, SymptomEntry
from sunwarden.ontology.alarms import Alarm, Explanation
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Day, Symptom
from sunwarden.report.charts import Chart, Line, Period, Section
from sunwarden.report.verdict import Verdict
from sunwarden.report.words import DAY_S

BEFORE_S, AFTER_S = 60 * DAY_S, 30 * DAY_S
MOST_CHARTED = 6

MEASURES = {
    Symptom.MISSING_CELLS: ("Evening voltage below its past", "cells"),
    Symptom.SAG_STEP_V: ("Night voltage below the weeks before", "V"),
    Symptom.SAG_CREEP_V: ("Night voltage below the first weeks", "V"),
    Symptom.REST_DEFICIT_V: ("Rest voltage below the least for a whole bank", "V"),
    Symptom.REST_EXCESS_V: ("Discharge voltage over a full bank's", "V"),
    Symptom.FALL_STEP: ("Voltage lost for each Ah, against the weeks before", "times"),
    Symptom.FALL_CREEP: ("Voltage lost for each Ah, against the first weeks", "times"),
    Symptom.RESISTANCE_STEP: ("Resistance against the weeks before", "times"),
    Symptom.RESISTANCE_CREEP: ("Resistance against the first weeks", "times"),
    Symptom.GAP_HOURS: ("Recent break in the readings", "h"),
    Symptom.UNCOUNTED_RATE: ("Current that the count has too much of", "A"),
    Symptom.PEAK_EXCESS_V: ("Charge voltage over the ceiling", "V"),
    Symptom.FLOAT_EXCESS_V: ("Float voltage over the profile's", "V"),
    Symptom.LOW_CHARGES: ("Charges in a row that were held too low", "days"),
    Symptom.DAYS_SINCE_FULL: ("Time since a full charge", "days"),
    Symptom.ABSORPTION_HOURS: ("Time in absorption", "h"),
    Symptom.END_TAILS: ("Current at the end of absorption, against the tail current", "times"),
    Symptom.REFUSED_HOURS: ("Time for which charge was refused", "h"),
    Symptom.CURRENT_RISE: ("Growth of the current at a steady voltage", "A"),
    Symptom.WARMING_K: ("Warming at a steady voltage", "K"),
    Symptom.CELL_SPREAD_V: ("Spread of the cells", "mV"),
    Symptom.BLOCK_LAG_V: ("Lag of the weakest block, for each cell", "mV"),
    Symptom.MONITOR_SLIP: ("Monitor's slip from the count", "points"),
    Symptom.MONITOR_GAP: ("Monitor's distance from our estimate", "points"),
    Symptom.MONITOR_STILL: ("Charge moved while the monitor stood still", "points"),
    Symptom.STILL_HOURS: ("Time without a change in the readings", "h"),
    Symptom.GLITCHES: ("Recent impossible readings", "readings"),
    Symptom.BACKWARD_SHARE: ("Steps that move the voltage the wrong way", "%"),
}
"""Each symptom's title and unit. V and A are the whole bank's."""


def evidence_sections(
    verdict: Verdict, bank: Bank, diary: Sequence[Day], network: DiagnosisFile
) -> Iterator[Section]:
    for alarm in verdict.diagnosed[:MOST_CHARTED]:
        if (why := alarm.explanation) is None:
            continue
        found_s = max(alarm.raised, why.since)
        days = [day for day in diary if why.since - BEFORE_S <= day.time_s <= found_s + AFTER_S]
        if len(days) > 1:
            caption = "Each day's value. The green band is what a sound bank shows."
            charts = list(_charts(alarm, why, verdict, bank, days, network))
            yield Section(f"The evidence for {why.title}", caption, charts)


def _charts(
    alarm: Alarm,
    why: Explanation,
    verdict: Verdict,
    bank: Bank,
    days: Sequence[Day],
    network: DiagnosisFile,
) -> Iterator[Chart]:
    # The alarm gets a point of its own, as a clue may have passed by the day's end.
    if alarm.raised >= why.since:
        values = {clue.symptom: clue.value for clue in why.clues}
        found = Day(alarm.raised, values, {why.cause: why.probability})
        others = (day for day in days if day.time_s != found.time_s)
        days = sorted([*others, found], key=lambda day: day.time_s)
    time_s = np.array([day.time_s for day in days])
    period = Period(f"{verdict.title} {why.cause}", time_s, verdict.clock)
    marks = {"marks": period.marks({"alarm": alarm.raised})}
    scales = {"V": bank.cells, "A": bank.capacity_ah, "mV": 1000, "points": 100, "%": 100}
    for clue in why.clues:
        title, unit = MEASURES[Symptom[clue.symptom.upper()]]
        scale = scales.get(unit, 1)
        line = Line("measured", "main", [day.symptoms.get(clue.symptom, math.nan) for day in days])
        usual = _usual(network.symptoms.get(clue.symptom), scale)
        yield _with(period.lines(title, unit, line, scale=scale), marks | {"usual": usual})
    line = Line("probability", "estimate", [day.diagnosis.get(why.cause, math.nan) for day in days])
    yield _with(period.lines(f"Probability of {why.title}", "%", line, limits=(0, 100)), marks)


def _usual(entry: SymptomEntry | None, scale: float) -> list[float | None] | None:
    """The edges of a sound bank's commonest state. One of them may be open."""
    if entry is None:
        return None
    return [None, *(scale * edge for edge in entry.edges), None][entry.usual : entry.usual + 2]


def _with(chart: Chart, more: Mapping[str, object]) -> Chart:
    return replace(chart, drawing=chart.drawing and chart.drawing | dict(more))
