"""A diagnosed finding and an outlook, as the outputs are given them."""

from sunwarden.ontology.alarms import Alarm, Explanation, Finding
from sunwarden.ontology.events import description

DAY_S = 86400
SINCE_S = 1_750_000_000.0 - 2 * DAY_S  # 13 June 2025
WHY = Explanation(
    cause="lost_string",
    title="a lost <b>[red]string",
    probability=0.87,
    since=SINCE_S,
    clues=[
        {"symptom": "sag_step_v", "value": 0.03, "weight": 90, "text": "nights are 0.18 V lower"},
        {"symptom": "fall_step", "value": 1.7, "weight": 9, "text": "it falls 1.7 times as fast"},
    ],
    runner_up={"cause": "bad_joint", "title": "a bad joint", "probability": 0.06},
    remedy="Keep the load to 60 %.",
    check="Clamp each string.",
)
LOST = Finding(
    rule="lost-string",
    code="lost-string",
    severity="warning",
    since=SINCE_S + 2 * DAY_S,
    message=f"A string has probably dropped out (87 %). {WHY.grounds}",
    advice=f"{WHY.remedy} To check: {WHY.check}",
    explanation=WHY,
)
DARK_NIGHT = {
    "lowest_soc": {"p10": 0.4, "p50": 0.42, "p90": 0.55},
    "p_cutoff": 0.7,
    "hours_to_cutoff": 9.5,
    "drop_load_a": 2.34,
    "needed_ah": 31.2,
}


def plain(code, severity="critical"):
    words = {"message": f"It is {code}.", "advice": f"Mend {code}."}
    return Finding(rule=code, code=code, severity=severity, since=LOST.since, **words)


def alarm_of(finding, **changes):
    head = {"id": finding.code, "code": finding.code, "battery": "bank", "raised": finding.since}
    return Alarm(**head | description(finding) | changes)
