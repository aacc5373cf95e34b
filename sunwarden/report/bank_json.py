"""The document that `sunwarden assess --json` prints."""

from dataclasses import asdict

from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.assessment import known
from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.bank_relays import ReplayedNets
from sunwarden.report.bank_verdict import AssessedBank
from sunwarden.report.documents import Json, alarm_json, battery_json, unheard_battery_json
from sunwarden.supervision.replay import RelayEvent

ESTIMATES = ("consumed_ah", "time_to_empty_s", "resistance_ohm", "resistance_soh")


def assessment_json(assessed: LoggedBank) -> Json:
    log, nets, verdict = assessed.log, assessed.nets, assessed.verdict
    charged_ah, discharged_ah = assessed.ampere_hours or (None, None)
    agreement = assessed.agreement if isinstance(assessed, AssessedBank) else None
    return {
        "rows": len(log),
        "start": iso_time(log.time_s[0]),
        "end": iso_time(log.time_s[-1]),
        "elapsed": log.elapsed,
        "charged_ah": charged_ah,
        "discharged_ah": discharged_ah,
        "battery": _battery(assessed),
        "monitor_agreement": agreement and agreement._asdict(),
        "headline": verdict.headline,
        "changes": [change._asdict() for change in verdict.changes],
        "alarms": [alarm_json(alarm) for alarm in assessed.alarms],
        "relay_events": [_relay_event(event) for event in nets.replay.relay_events] if nets else [],
        "protection": nets and _protection(nets),
        "warnings": [remark.message for remark in log.warnings],
        "warning_details": [asdict(remark) for remark in log.warnings],
        "notes": [remark.message for remark in log.notes],
    }


def _battery(assessed: LoggedBank) -> Json:
    if not isinstance(assessed, AssessedBank):
        unknown = dict.fromkeys((*ESTIMATES, "intervals", "wear_by_cause"))
        return unheard_battery_json(assessed.bank.id, assessed.bank) | unknown
    intervals = {name: i and [i.low, i.high] for name, i in assessed.intervals.items()}
    return (
        battery_json(assessed.assessment, assessed.bank)
        | {name: known(float(assessed.estimate[name])) for name in ESTIMATES}
        | {"intervals": intervals, "wear_by_cause": assessed.wear}
    )


def _relay_event(event: RelayEvent) -> Json:
    time_s, relay, active, reason = event
    return {"time": iso_time(time_s), "relay": relay, "active": active, "reason": reason}


def _protection(nets: ReplayedNets) -> Json:
    statuses = [net.model_dump(mode="json") for net in nets.replay.nets]
    return {"soc_source": nets.replay.soc_source, "nets": statuses}
