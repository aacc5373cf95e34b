"""The diagnosis network: from the symptoms' bands to a probability for each cause.

pgmpy holds and checks it. Its variable elimination needs a query for each cause, so the posteriors
are summed here from its tables, all at once, and remembered. A test holds the two equal.
"""

import functools
import math
from pathlib import Path

import numpy as np

from sunwarden.base.records import new_record
from sunwarden.bayes.definition import Node
from sunwarden.diagnosis.network_file import DiagnosisFile, SymptomEntry, load_diagnosis_file
from sunwarden.diagnosis.symptoms import BANDS, UNKNOWN
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.diagnosis import SYMPTOMS, Cause

STATES = ("absent", "present")
POSTERIORS_KEPT = 4096

Evidence = tuple[int, ...]
"""Each symptom's band, or UNKNOWN."""


class DiagnosisNetwork:
    """It has no state, so batteries share it."""

    def __init__(self, file: DiagnosisFile, *, lead_acid: bool) -> None:
        from sunwarden.bayes.engine import Engine

        self.file = file
        priors = {
            name: entry.prior.lead_acid if lead_acid else entry.prior.lifepo4
            for name, entry in file.causes.items()
        }
        nodes = {name: Node(STATES, (), np.array([1 - p, p])) for name, p in priors.items()}
        self.engine = Engine(nodes | {name: _noisy_max(e) for name, e in file.symptoms.items()})
        self.bands = new_record(BANDS, edges=math.inf)
        for name, entry in file.symptoms.items():
            self.bands["edges"][SYMPTOMS.index(name), : len(entry.edges)] = entry.edges
            self.bands["usual"][SYMPTOMS.index(name)] = entry.usual
        self._factor = functools.cache(self._spread)
        self.posterior = functools.lru_cache(POSTERIORS_KEPT)(self._infer)

    def _infer(self, evidence: Evidence) -> dict[Cause, float]:
        """Multiply out the joint of all causes. Small factors first, so that it grows late."""
        factors = [self._factor(name, None) for name in self.file.causes]
        factors += [
            self._factor(name, band)
            for name, band in zip(SYMPTOMS, evidence, strict=True)
            if name in self.file.symptoms and band != UNKNOWN
        ]
        joint = np.ones(())
        for axis in reversed(range(len(self.file.causes))):
            begin_here = [factor for first, factor in factors if first == axis]
            joint = math.prod(sorted(begin_here, key=np.size)) * joint
        total, posterior = joint.sum(), {}
        for name in self.file.causes:
            absent, present = joint.reshape(2, -1)
            posterior[Cause(name)], joint = float(present.sum() / total), absent + present
        return posterior

    def _spread(self, name: str, band: int | None) -> tuple[int, Floats]:
        """A node's table with an axis for each cause, and the first on which it depends."""
        cpd, causes = self.engine.model.get_cpds(name), list(self.file.causes)
        axes = [causes.index(variable) for variable in cpd.variables if variable in causes]
        values = np.transpose(cpd.values if band is None else cpd.values[band], np.argsort(axes))
        shape = [2 if axis in axes else 1 for axis in range(len(causes))]
        return min(axes, default=0), np.ascontiguousarray(values).reshape(shape)


def _noisy_max(entry: SymptomEntry) -> Node:
    """Each cause that is present draws a state, and so does the sound bank. The furthest shows."""
    order = sorted(range(len(entry.states)), key=lambda state: (abs(state - entry.usual), state))
    at_most = np.cumsum(np.array(entry.sound)[order]) / sum(entry.sound)
    for row in entry.causes.values():
        alone = np.cumsum(np.array(row)[order]) / sum(row)
        at_most = np.stack([at_most, at_most * alone], axis=-2)
    table = np.maximum(np.diff(at_most, prepend=0.0), 0.0)[..., np.argsort(order)]
    return Node(entry.states, tuple(entry.causes), table)


def load_diagnosis(*, lead_acid: bool, path: Path | None = None) -> DiagnosisNetwork:
    if path is None:
        return _shipped(lead_acid)
    return DiagnosisNetwork(load_diagnosis_file(path), lead_acid=lead_acid)


@functools.cache
def _shipped(lead_acid: bool) -> DiagnosisNetwork:
    return DiagnosisNetwork(load_diagnosis_file(), lead_acid=lead_acid)
