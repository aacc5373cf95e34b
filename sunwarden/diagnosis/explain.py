"""Why the network believes in a cause, and what to do about it."""

import math

from sunwarden.base.records import Record
from sunwarden.diagnosis.network import DiagnosisNetwork, Evidence
from sunwarden.diagnosis.words import AMOUNTS, CLUES, Case
from sunwarden.ontology.alarms import Clue, Explanation, Rival
from sunwarden.ontology.diagnosis import SYMPTOMS, Cause, Symptom
from sunwarden.rules.rule_file import PLACEHOLDER

MOST_CLUES = 3
LEAST_WEIGHT = 1.5
SURE = 1e-12
STEPS = (Symptom.SAG_STEP_V, Symptom.FALL_STEP, Symptom.RESISTANCE_STEP)
SHOWS_AFTER_S = 2 * 86400.0  # a median of three days needs two of them


def explain(
    network: DiagnosisNetwork, examiner: Record, case: Case, cause: Cause, now_s: float
) -> Explanation:
    """A clue's weight is the factor by which the odds would fall if that symptom were as usual."""
    evidence: Evidence = tuple(examiner["evidence"].tolist())
    posterior, entry = network.posterior(evidence), network.file.causes[cause]
    weights = {}
    for symptom in Symptom:
        row, band = network.file.symptoms.get(SYMPTOMS[symptom]), evidence[symptom]
        if row and cause in row.causes and band >= 0 and band != row.usual:
            without = (*evidence[:symptom], row.usual, *evidence[symptom + 1 :])
            weights[symptom] = _odds(posterior[cause]) / _odds(network.posterior(without)[cause])
    telling = [s for s in sorted(weights, key=lambda s: -weights[s]) if weights[s] >= LEAST_WEIGHT]
    del telling[MOST_CLUES:]
    rows = (network.file.symptoms[SYMPTOMS[symptom]] for symptom in telling)
    rivals = {Cause(name) for row in rows for name in row.causes} - {cause}
    rivals = {other for other in rivals if posterior[other] < 0.5}  # the rest are findings too
    rival = max(sorted(rivals), key=posterior.__getitem__, default=None)
    began_s = [examiner["state"]["since_s"][s] - SHOWS_AFTER_S * (s in STEPS) for s in telling]
    return Explanation(
        cause=cause,
        title=entry.title,
        probability=round(posterior[cause], 4),
        since=max(min((time_s for time_s in began_s if not math.isnan(time_s)), default=now_s), 0),
        clues=tuple(
            Clue(
                symptom=SYMPTOMS[symptom],
                value=round(case[symptom], 5),
                weight=float(f"{weights[symptom]:.2g}"),
                text=CLUES[symptom](case, case[symptom]),
            )
            for symptom in telling
        ),
        runner_up=rival
        and Rival(
            cause=rival,
            title=network.file.causes[rival].title,
            probability=round(posterior[rival], 4),
        ),
        remedy=PLACEHOLDER.sub(lambda match: AMOUNTS[match[1]](case), entry.remedy),
        check=PLACEHOLDER.sub(lambda match: AMOUNTS[match[1]](case), entry.check),
    )


def _odds(probability: float) -> float:
    return max(probability, SURE) / max(1 - probability, SURE)
