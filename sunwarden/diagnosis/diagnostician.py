"""One bank's diagnosis: the compiled examiner's symptoms, put to the network when they change."""

import math
from collections import deque

from sunwarden.base.records import Record
from sunwarden.diagnosis.explain import explain
from sunwarden.diagnosis.network import DiagnosisNetwork
from sunwarden.diagnosis.words import Case
from sunwarden.ontology.alarms import Explanation
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import SYMPTOMS, Cause, Day
from sunwarden.ontology.facts import FACTS

DIARY_DAYS = 3660


class Diagnostician:
    """`diagnosis` has each cause's probability, and `diary` each day's end since the start."""

    def __init__(self, bank: Bank, network: DiagnosisNetwork) -> None:
        self.diagnosis: dict[str, float] = {}
        self.diary: deque[Day] = deque(maxlen=DIARY_DAYS)
        self._bank, self._network = bank, network

    def update(self, examiner: Record, facts: Record, time_s: float) -> None:
        """Take what the examiner has to tell, and state the probabilities as facts."""
        if examiner["has_news"]:
            posterior = self._network.posterior(tuple(examiner["evidence"].tolist()))
            for cause in Cause:
                facts[FACTS[cause.fact]] = posterior.get(cause, 0.0)
            self.diagnosis = {cause.value: round(p, 4) for cause, p in posterior.items()}
        if examiner["day_ended"]:
            self.diary.append(Day(time_s, symptoms_of(examiner), self.diagnosis))
        examiner["has_news"] = examiner["day_ended"] = False

    def explain(self, examiner: Record, facts: Record, cause: Cause, time_s: float) -> Explanation:
        return explain(self._network, examiner, Case(self._bank, examiner, facts), cause, time_s)


def symptoms_of(examiner: Record) -> dict[str, float]:
    """Those that are known, by name."""
    values = zip(SYMPTOMS, examiner["state"]["values"].round(5).tolist(), strict=True)
    return {name: value for name, value in values if math.isfinite(value)}
