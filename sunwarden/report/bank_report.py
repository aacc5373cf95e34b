"""The report of a real bank's log."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from sunwarden.base.records import Records
from sunwarden.diagnosis.network_file import load_diagnosis_file
from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.bank_verdict import AssessedBank
from sunwarden.report.charts import CLOSE_UP_S, Chart, Line, Period, Section, close_up
from sunwarden.report.evidence import evidence_sections
from sunwarden.report.page import write_page

THERMOMETERS = (("inverter_c", "inverter", "estimate"), ("ambient_c", "enclosure", "plain"))


def write_bank_report(path: Path, assessed: LoggedBank, sources: Sequence[str]) -> None:
    write_page(
        path,
        "bank.html.jinja",
        assessed=assessed,
        agreement=assessed.agreement if isinstance(assessed, AssessedBank) else None,
        sources=sources,
        evidence=list(
            evidence_sections(
                assessed.verdict, assessed.bank, assessed.replay.diary, load_diagnosis_file()
            )
        ),
        sections=list(_sections(assessed)),
        clock=assessed.clock,
        end_s=float(assessed.log.time_s[-1]),
    )


def _sections(assessed: LoggedBank) -> Iterator[Section]:
    log, trace, troubles = assessed.log, assessed.trace, assessed.verdict.troubles
    whole = Period("whole", log.time_s, assessed.clock)
    charge, *electrical = _operation(whole, assessed, slice(None))
    timelines = [whole.timeline("Alarms", whole.alarm_spans(troubles))]
    if assessed.nets:
        relays = whole.timeline("Active relays", assessed.nets.spans, "None would have switched.")
        timelines.append(replace(relays, legend=[]))
    others = [
        Line(name, ink, log.extras[key]) for key, name, ink in THERMOMETERS if key in log.extras
    ]
    temperature = whole.lines(
        "Temperature",
        "°C",
        Line("battery", "warm", trace["temperature_c"]),
        *others,
        otherwise="The log has no temperature.",
    )
    charts = [charge, *timelines, *electrical, temperature, *_health(whole, trace)]
    if log.lacks:
        charts = [chart for chart in charts if chart.drawing or chart in timelines]
    yield Section("The whole log", whole.caption, charts)
    if assessed.span_s > 2 * CLOSE_UP_S:
        subject, moment_s = "the last days", float(log.time_s[-1])
        if troubles:
            subject, moment_s = f"the worst {troubles[0].code} alarm", troubles[0].worst.raised
        rows = close_up(log.time_s, moment_s)
        near = Period("close up", log.time_s[rows], assessed.clock)
        yield Section(f"Close up: {subject}", near.caption, _operation(near, assessed, rows))


def _operation(period: Period, assessed: LoggedBank, rows: slice) -> list[Chart]:
    trace = assessed.trace[rows]
    monitor = Line("the log's own monitor", "plain", assessed.log.monitor_soc[rows], banded=False)
    estimated = Line("estimated", "main", trace["soc"])
    return [
        period.lines("State of charge", "%", monitor, estimated, limits=(0, 100)),
        period.lines("Voltage", "V", Line("voltage", "main", trace["voltage_v"])),
        period.lines("Current into the battery", "A", Line("current", "main", trace["current_a"])),
    ]


def _health(period: Period, trace: Records) -> list[Chart]:
    capacity = Line("capacity", "estimate", trace["soh"], trace["soh_sd"])
    resistance = Line("resistance", "estimate", trace["resistance_ohm"], banded=False)
    note, otherwise = "The band is the 90 % interval.", "The log cannot tell."
    return [
        period.lines("Capacity against its rating", "%", capacity, note=note, otherwise=otherwise),
        period.lines("Resistance", "mΩ", resistance, scale=1000, otherwise=otherwise),
        period.lifespan(trace["p_good"]),
    ]
