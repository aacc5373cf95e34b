"""The diagnosis network's file, and its checks."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section, load_document
from sunwarden.base.spelling import printable
from sunwarden.bayes.definition import SUM_TOLERANCE
from sunwarden.diagnosis.symptoms import MOST_EDGES
from sunwarden.diagnosis.words import AMOUNTS
from sunwarden.ontology.diagnosis import SYMPTOMS, Cause
from sunwarden.ontology.names import Name
from sunwarden.rules.rule_file import PLACEHOLDER, Sentence

DEFAULT_DIAGNOSIS = Path(__file__).parent / "data" / "diagnosis.toml"
MOST_CAUSES_A_SYMPTOM = 12

Chance = Annotated[float, Field(gt=0, lt=1)]
Row = tuple[Annotated[float, Field(ge=0, le=1)], ...]


class Prior(Section):
    lead_acid: Chance
    lifepo4: Chance


def _for_both(prior: Any) -> Any:
    return prior if isinstance(prior, dict | Prior) else dict.fromkeys(Prior.model_fields, prior)


class CauseEntry(Section):
    title: Sentence
    prior: Annotated[Prior, BeforeValidator(_for_both)]
    remedy: Sentence
    check: Sentence

    @field_validator("remedy", "check")
    @classmethod
    def _printable(cls, text: str) -> str:
        return printable(text)


class SymptomEntry(Section):
    """In the file, each cause's row is a key beside `sound`."""

    edges: Annotated[tuple[float, ...], Field(min_length=1, max_length=MOST_EDGES)]
    states: tuple[Name, ...]
    sound: Row
    causes: Annotated[dict[str, Row], Field(max_length=MOST_CAUSES_A_SYMPTOM)]

    @model_validator(mode="before")
    @classmethod
    def _gather_causes(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        own = {key: table[key] for key in ("edges", "states", "sound") if key in table}
        return own | {"causes": {key: row for key, row in table.items() if key not in own}}

    @property
    def usual(self) -> int:
        """The state in which a sound bank is most often."""
        return self.sound.index(max(self.sound))


class DiagnosisFile(Document):
    """A symptom that it leaves out is not judged, and a cause is taken to be absent."""

    causes: Annotated[dict[str, CauseEntry], Field(min_length=1)]
    symptoms: Annotated[dict[str, SymptomEntry], Field(min_length=1)]

    def problems(self) -> list[Problem]:
        found = [p for name, entry in self.causes.items() for p in _cause_problems(name, entry)]
        return found + [p for name in self.symptoms for p in self._symptom_problems(name)]

    def _symptom_problems(self, name: str) -> Iterator[Problem]:
        key, entry = f"symptoms.{name}", self.symptoms[name]
        count = len(entry.edges) + 1
        if name not in SYMPTOMS:
            yield Problem(key, unknown("symptom", name, SYMPTOMS))
        if any(low >= high for low, high in pairwise(entry.edges)):
            yield Problem(f"{key}.edges", "must rise")
        if not len(entry.states) == len(set(entry.states)) == count:
            yield Problem(f"{key}.states", f"must be {count} different names, one more than edges")
        if 0 in entry.sound:
            yield Problem(f"{key}.sound", "must give every state some chance, however small")
        for cause, row in {"sound": entry.sound, **entry.causes}.items():
            if cause != "sound" and cause not in self.causes:
                yield Problem(f"{key}.{cause}", unknown("cause", cause, self.causes))
            elif len(row) != count or abs(sum(row) - 1) > SUM_TOLERANCE:
                yield Problem(f"{key}.{cause}", f"must be {count} probabilities that add up to 1")


def load_diagnosis_file(path: Path | None = None) -> DiagnosisFile:
    """Read a diagnosis network, by default the shipped one."""
    return load_document(path or DEFAULT_DIAGNOSIS, DiagnosisFile)


def _cause_problems(name: str, entry: CauseEntry) -> Iterator[Problem]:
    if name not in list(Cause):
        yield Problem(f"causes.{name}", unknown("cause", name, list(Cause)))
    for field in ("remedy", "check"):
        for amount in PLACEHOLDER.findall(getattr(entry, field)):
            if amount not in AMOUNTS:
                yield Problem(f"causes.{name}.{field}", unknown("amount", amount, AMOUNTS))
