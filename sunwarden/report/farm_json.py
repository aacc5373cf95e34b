"""The document that `sunwarden simulate --json` prints, and writes as summary.json."""

from collections.abc import Sequence
from dataclasses import asdict

from sunwarden.devices.published import replacement_calendar
from sunwarden.ontology.alarms import iso_time
from sunwarden.report.documents import Json, alarm_json, battery_json, due_json
from sunwarden.report.farm_verdict import Comparison, end_s, faults_within
from sunwarden.simulator.scenario import Run, Scenario

SUMMARY_VERSION = 1


def summary_json(scenario: Scenario, via: str, run: Run, compared: Sequence[Comparison]) -> Json:
    return {
        "version": SUMMARY_VERSION,
        "simulated": True,
        "farm": scenario.farm.file.name,
        "weather": run.plant.place,
        "start": iso_time(run.plant.start_s),
        "end": iso_time(end_s(scenario, run)),
        "days": _plain_number(scenario.days),
        "step_s": _plain_number(scenario.step_s),
        "seed": scenario.seed,
        "via": via,
        "faults": [
            {"kind": fault.kind, "battery": fault.battery, "start": iso_time(fault.start_s)}
            for fault in faults_within(scenario, run)
        ],
        "battery_steps": scenario.steps * len(compared),
        "loop_seconds": run.loop_seconds,
        "batteries": [
            battery_json(run.assessments[bank.id], bank)
            | {"headline": c.verdict.headline}
            | {"truth": asdict(c.supervised), "plain_truth": asdict(c.plain)}
            for bank, c in zip(scenario.farm.banks.values(), compared, strict=True)
        ],
        "calendar": [due_json(due) for due in replacement_calendar(run.assessments)],
        "alarms": [alarm_json(alarm) for alarm in run.alarms],
    }


def _plain_number(value: float) -> float:
    return int(value) if value == int(value) else value
