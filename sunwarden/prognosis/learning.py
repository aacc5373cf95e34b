"""Learning the network's tables from lives, some of which have not ended.

The estimate is Bayesian, with a Dirichlet prior on each row. pgmpy's estimators cannot take a bound
as evidence, so the weeks of living batteries are filled in by expectation-maximisation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden.base.records import Records
from sunwarden.prognosis.ledger import GRACE_DAYS
from sunwarden.prognosis.lives import Life, Score, Weeks, score
from sunwarden.prognosis.network import (
    BANDS,
    COURSE_OF,
    COURSES,
    MARGIN_EDGES,
    MARGINS,
    SHAPES,
    SIGNS,
    Floats,
    Tables,
)
from sunwarden.prognosis.posterior import UNKNOWN, compile_tables

WEEKS_ALIKE = 13.0
"""A battery's weeks repeat one another, so this many count as one case."""
PRIOR_CASES = 5.0  # the weight of each row of the prior
SIGN_PRIOR_CASES = 100.0  # the signs overlap, and would overstate what a few batteries show
ROUNDS = 20
FOLDS = 5

_LOWER, _UPPER = np.array(MARGIN_EDGES[:-1]), np.array(MARGIN_EDGES[1:])
_COURSE = np.eye(len(COURSES))[COURSE_OF]


class Comparison(NamedTuple):
    before: Score
    after: Score


def vague_tables() -> Tables:
    """Tables that know nothing: a margin about zero with wide tails, and signs that say nothing."""
    margin = np.diff(np.arctan(np.array(MARGIN_EDGES) / 0.3))
    tables = {name: np.full(SHAPES[name], 1 / len(BANDS)) for name in SIGNS}
    return {"margin": np.broadcast_to(margin / margin.sum(), SHAPES["margin"]).copy()} | tables


def learn(prior: Tables, lives: Sequence[Life]) -> Tables:
    weeks = Weeks.of(lives)
    possible, tables = _possible_margins(weeks), prior
    for _ in range(1 if weeks.ended.all() else ROUNDS):
        forecasts = weeks.forecasts(compile_tables(tables))
        margins = possible * forecasts["margin"]
        margins /= margins.sum(axis=1, keepdims=True) * WEEKS_ALIKE
        tables = _updated(prior, _counts(forecasts["evidence"], margins))
    return tables


def compare_held_out(prior: Tables, lives: Sequence[Life]) -> Comparison:
    """Score each of two or more lives by tables that learnt only from others."""
    count = min(FOLDS, len(lives))
    folds, after = [lives[fold::count] for fold in range(count)], []
    for held_out in folds:
        others = [life for fold in folds if fold is not held_out for life in fold]
        after.append(Weeks.of(held_out).forecasts(compile_tables(learn(prior, others))))
    weeks = Weeks.of([life for fold in folds for life in fold])
    before = weeks.forecasts(compile_tables(prior))
    return Comparison(score(weeks, before), score(weeks, np.concatenate(after)))


def _possible_margins(weeks: Weeks) -> Floats:
    """For each week, how much of each state of the margin fits what happened."""
    margin = np.log((weeks.days + GRACE_DAYS) / (weeks.summaries["outlook_days"] + GRACE_DAYS))
    margin = np.clip(margin, _LOWER[0], _LOWER[-1])
    exactly = np.eye(MARGINS)[np.digitize(margin, _LOWER) - 1]
    beyond = np.clip((_UPPER - margin[:, None]) / (_UPPER - _LOWER), 0, 1)
    return np.asarray(np.where(weeks.ended[:, None], exactly, beyond))


def _counts(evidence: Records, margins: Floats) -> Tables:
    counts = {name: np.zeros(shape) for name, shape in SHAPES.items()}
    for outlook, share in _shared(evidence["outlook"]):
        weights = share * margins
        for doubt, doubt_share in _shared(evidence["doubt"]):
            np.add.at(counts["margin"], (outlook, doubt), doubt_share * weights)
        for name, soft in zip(SIGNS, evidence["signs"].T, strict=True):
            known = soft["state"] != UNKNOWN
            by_band, courses = counts[name].swapaxes(1, 2), weights[known] @ _COURSE
            for band, band_share in _shared(soft[known]):
                np.add.at(by_band, (outlook[known], band), band_share * courses)
    return counts


def _shared(soft: Records) -> list[tuple[Records, Floats]]:
    """The two states of each piece of soft evidence, with a column of their weights."""
    above = soft["share_above"][:, None]
    return [(soft["state"], 1 - above), (soft["state"] + 1, above)]


def _updated(prior: Tables, counts: Tables) -> Tables:
    tables = {"margin": _normalised(PRIOR_CASES * prior["margin"] + counts["margin"])}
    for name in SIGNS:
        # How common a band is in this fleet says nothing of the course, so the prior follows it.
        usual = prior[name].mean(axis=1, keepdims=True)
        here = _normalised(usual + counts[name].sum(axis=1, keepdims=True))
        expected = _normalised(prior[name] * here / usual)
        tables[name] = _normalised(SIGN_PRIOR_CASES * expected + counts[name])
    return tables


def _normalised(counts: Floats) -> Floats:
    shares = np.maximum(counts / counts.sum(axis=-1, keepdims=True), 1e-6)
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))
