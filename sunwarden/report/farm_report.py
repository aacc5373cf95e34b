"""The report and the series of a simulation."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from sunwarden.devices.published import CALENDAR_KEY, SIMULATED, replacement_calendar
from sunwarden.diagnosis.network_file import load_diagnosis_file
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.farm import Farm
from sunwarden.report.charts import Chart, Line, Period, Section, Span, close_up
from sunwarden.report.evidence import evidence_sections
from sunwarden.report.farm_money import prices_words
from sunwarden.report.farm_verdict import Comparison, clock_of, end_s, faults_within, worst_first
from sunwarden.report.page import write_page
from sunwarden.report.series import Block, blocks_of, time_unit, write_series
from sunwarden.report.verdict import Verdict
from sunwarden.report.words import DAY_S, Clock
from sunwarden.simulator.faults import ScheduledFault
from sunwarden.simulator.scenario import Run, Scenario

MOST_CHARTED = 6
"""Each battery's charts take a few hundred kilobytes, and a browser some time to draw."""


def write_farm_report(
    path: Path, scenario: Scenario, run: Run, plain: Run, comparisons: Sequence[Comparison]
) -> None:
    clock = clock_of(run)
    faults = faults_within(scenario, run)
    is_large = len(comparisons) > MOST_CHARTED
    ranked = worst_first(comparisons) if is_large else comparisons
    prices, banks = scenario.farm.file.prices, scenario.farm.banks.values()
    write_page(
        path,
        "farm.html.jinja",
        scenario=scenario,
        place=run.plant.place,
        clock=clock,
        end_s=end_s(scenario, run),
        faults=faults,
        comparisons=ranked,
        charted=ranked[:MOST_CHARTED],
        is_large=is_large,
        prices=prices_words(prices, (prices.of_battery(bank.chemistry) for bank in banks)),
        calendar=replacement_calendar(run.assessments),
        calendar_note=f"{CALENDAR_KEY} {SIMULATED}",
        sections_of=lambda verdict: [
            *_evidence(verdict, scenario.farm, run),
            *_sections(verdict, run, plain, faults, clock),
        ],
    )


def write_farm_series(path: Path, run: Run) -> None:
    """One battery after another, in the order of the farm file."""

    def blocks() -> Iterator[Block]:
        for battery, frame in run.series.items():
            for rows in blocks_of(len(frame)):
                part = frame.iloc[rows]
                columns = {str(name): column for name, column in part.items()}
                yield {"time": _seconds(part), "battery": [battery] * len(part), **columns}

    write_series(path, blocks(), time_unit(_seconds(next(iter(run.series.values())))))


def farm_table(run: Run) -> pd.DataFrame:
    """The rows and columns that `write_farm_series` writes."""
    table = pd.concat(run.series, names=["battery"]).swaplevel().reset_index()
    return table.assign(time=table["time"].dt.as_unit("us"))


def _seconds(frame: pd.DataFrame) -> Floats:
    return frame.index.to_numpy("datetime64[us]").astype(np.int64) / 1e6


def _evidence(verdict: Verdict, farm: Farm, run: Run) -> Iterator[Section]:
    battery = verdict.title
    name = farm.file.find(battery)[0].coordinators[0].diagnosis
    network = load_diagnosis_file(farm.locate("diagnosis", name) if name else None)
    return evidence_sections(verdict, farm.banks[battery], run.diaries.get(battery, ()), network)


def _sections(
    verdict: Verdict, run: Run, plain: Run, faults: list[ScheduledFault], clock: Clock
) -> list[Section]:
    battery = verdict.title
    own, other = run.series[battery], plain.series[battery]
    faults = [fault for fault in faults if fault.battery == battery]
    time_s = _seconds(own)
    whole = Period(battery, time_s, clock)
    injected = [Span(fault.kind, "fault", fault.start_s, fault.end_s) for fault in faults]
    replaced_s = run.plant.upkeep[battery].replaced_s
    injected += [Span("bank replaced", "fault", each_s, each_s + DAY_S) for each_s in replaced_s]
    alarms = whole.timeline("Alarms", [*injected, *whole.alarm_spans(verdict.troubles)])
    subject, moment_s = _moment(verdict, faults, time_s[own["true_soc"].argmin()])
    rows = close_up(time_s, moment_s)
    near = Period(f"{battery} close up", time_s[rows], clock)
    return [
        Section("The whole run", whole.caption, _whole_run(whole, own, other, alarms)),
        Section(f"Close up: {subject}", near.caption, _near(near, own[rows], other[rows])),
    ]


def _moment(verdict: Verdict, faults: list[ScheduledFault], lowest_s: float) -> tuple[str, float]:
    if faults:
        return f"the {faults[0].kind} fault", faults[0].start_s
    if verdict.troubles:
        return f"the worst {verdict.troubles[0].code} alarm", verdict.troubles[0].worst.raised
    return "the lowest charge", lowest_s


def _beside(own: pd.DataFrame, other: pd.DataFrame, column: str) -> tuple[Line, Line]:
    plain = Line("plain regulator", "plain", other[column], banded=False)
    return plain, Line("supervised", "main", own[column])


def _whole_run(
    period: Period, own: pd.DataFrame, other: pd.DataFrame, alarms: Chart
) -> list[Chart]:
    beside = partial(_beside, own, other)
    error = Line("error", "estimate", own["soc"] - own["true_soc"])
    soh = Line("estimated, with its 90 % interval", "estimate", own["soh"], own["soh_sd"])
    unestimated = "" if own["soh"].notna().any() else "The supervisor could not estimate it."
    return [
        period.lines("True state of charge", "%", *beside("true_soc"), limits=(0, 100)),
        period.lines("Estimated less true state of charge", "points", error, scale=100),
        period.lines("Temperature", "°C", Line("battery", "warm", own["temperature_c"])),
        period.lines("True health", "%", *beside("true_soh"), soh, note=unestimated),
        period.lifespan(own["p_good"]),
        alarms,
        period.lines("Load unserved so far", "kWh", *beside("unserved_wh"), scale=0.001)
        if own["unserved_wh"].any() or other["unserved_wh"].any()
        else Chart("Load unserved", "None, with or without supervision."),
    ]


def _near(period: Period, own: pd.DataFrame, other: pd.DataFrame) -> list[Chart]:
    beside = partial(_beside, own, other)
    set_point = Line("set point", "estimate", own["set_point_v"])
    return [
        period.lines("Voltage", "V", set_point, *beside("voltage_v")),
        period.lines("Current into the battery", "A", *beside("current_a")),
        period.timeline("Charge stage", list(_stages(own)), "The supervisor gave no set points."),
    ]


def _stages(frame: pd.DataFrame) -> Iterator[Span]:
    time_s, stage = _seconds(frame), frame["stage"].cat
    codes = stage.codes.to_numpy()
    starts = np.flatnonzero(np.diff(codes, prepend=codes[0] - 1))
    ends_s = np.append(time_s[starts[1:]], time_s[-1])
    for code, name in enumerate(stage.categories):
        for at in np.flatnonzero(codes[starts] == code):
            yield Span(name, name, time_s[starts[at]], ends_s[at])
