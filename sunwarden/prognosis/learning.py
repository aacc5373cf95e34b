"""Learning the network's tables from lives, some of which have not ended.

The estimate is Bayesian, with a Dirichlet prior on each row. pgmpy's estimators cannot take a bound
as evidence, so the weeks of living batteries are filled in by expectation-maximisation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sunwarden.base.records import Records
from sunwarden.prognosis.candidates import Floats
from sunwarden.prognosis.ledger import GRACE_DAYS
from sunwarden.prognosis.lives import Life, Score, Weeks, score
from sunwarden.prognosis.network import MARGIN_EDGES, MARGINS, PRIOR_CASES, SHAPES, Tables
from sunwarden.prognosis.posterior import compile_tables

WEEKS_ALIKE = 13.0
"""A battery's weeks repeat one another, so this many count as one case."""
ROUNDS = 20
FOLDS = 5

_LOWER, _UPPER = np.array(MARGIN_EDGES[:-1]), np.array(MARGIN_EDGES[1:])


class Comparison(NamedTuple):
    before: Score
    after: Score


def vague_tables() -> Tables:
    """Tables that know nothing: a margin about zero with wide tails."""
    margin = np.diff(np.arctan(np.array(MARGIN_EDGES) / 0.3))
    return {"margin": np.broadcast_to(margin / margin.sum(), SHAPES["margin"]).copy()}


def learn(prior: Tables, lives: Sequence[Life], weeks_alike: float = WEEKS_ALIKE) -> Tables:
    weeks = Weeks.of(lives)
    possible, tables = _possible_margins(weeks), prior
    for _ in range(1 if weeks.ended.all() else ROUNDS):
        forecasts = weeks.forecasts(compile_tables(tables))
        margins = possible * forecasts["margin"]
        margins /= margins.sum(axis=1, keepdims=True) * weeks_alike
        counts = PRIOR_CASES * prior["margin"] + _counts(forecasts, margins)
        tables = {"margin": _normalised(counts)}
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


def _counts(forecasts: Records, margins: Floats) -> Floats:
    counts = np.zeros(SHAPES["margin"])
    for outlook, share in _shared(forecasts["outlook"]):
        for doubt, doubt_share in _shared(forecasts["doubt"]):
            np.add.at(counts, (outlook, doubt), share * doubt_share * margins)
    return counts


def _shared(soft: Records) -> list[tuple[Records, Floats]]:
    """The two states of each piece of soft evidence, with a column of their weights."""
    above = soft["share_above"][:, None]
    return [(soft["state"], 1 - above), (soft["state"] + 1, above)]


def _normalised(counts: Floats) -> Floats:
    shares = np.maximum(counts / counts.sum(axis=-1, keepdims=True), 1e-6)
    return np.asarray(shares / shares.sum(axis=-1, keepdims=True))
