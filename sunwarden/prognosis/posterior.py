"""The prognosis network's answer to a ledger's summary, in compiled code."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_record, new_records, record_type
from sunwarden.prognosis.candidates import Floats
from sunwarden.prognosis.ledger import GRACE_DAYS
from sunwarden.prognosis.network import (
    DOUBT_VALUES,
    DOUBTS,
    MARGIN_EDGES,
    MARGINS,
    OUTLOOK_DAYS,
    SHAPES,
    Tables,
    engine_of,
)

HORIZON_DAYS = {"within_8_weeks": 56.0, "within_6_months": 183.0, "within_1_year": 365.0}
EIGHT_WEEKS, SIX_MONTHS, ONE_YEAR = HORIZON_DAYS.values()

_NO_HISTORY = DOUBTS.index("datasheet")
_OUTLOOK_DAYS, _DOUBT_VALUES = np.array(OUTLOOK_DAYS), np.array(DOUBT_VALUES)
_EDGES = np.array(MARGIN_EDGES)

PROGNOSIS_TABLES = record_type(margin=(float, SHAPES["margin"]))

SOFT = record_type(state=int, share_above=float)
"""Evidence shared between a state and the next."""

POSTERIOR = record_type(
    outlook=SOFT,
    doubt=SOFT,
    spent=float,  # `life` is none with this probability, and else as the margin
    margin=(float, MARGINS),
    p10=float,
    p50=float,
    p90=float,
    **dict.fromkeys(HORIZON_DAYS, float),
)


def compile_tables(tables: Tables) -> Record:
    """Have pgmpy check the network, and take its tables for the compiled code."""
    model = engine_of(tables).model
    model.check_model()
    return new_record(PROGNOSIS_TABLES, margin=np.moveaxis(model.get_cpds("margin").values, 0, -1))


def posteriors(tables: Record, summaries: Records) -> Records:
    """A POSTERIOR for each SUMMARY."""
    found = new_records(POSTERIOR, len(summaries))
    _infer_all(tables, np.asarray(summaries), found)
    return found.view(np.recarray)


@jit
def _infer_all(tables: Record, summaries: Records, found: Records) -> None:
    for row in range(len(summaries)):
        infer(tables, summaries[row], found[row])


@jit
def infer(tables: Record, summary: Record, posterior: Record) -> None:
    outlook, doubt = posterior.outlook, posterior.doubt
    _place(outlook, summary.outlook_days, _OUTLOOK_DAYS)
    _place(doubt, summary.doubt, _DOUBT_VALUES)
    if math.isnan(summary.doubt):
        doubt.state, doubt.share_above = _NO_HISTORY - 1, 1.0
    posterior.spent = 0.0 if math.isnan(summary.spent) else summary.spent
    posterior.margin[:] = 0.0
    for up, weight in enumerate((1 - outlook.share_above, outlook.share_above)):
        for more, share in enumerate((1 - doubt.share_above, doubt.share_above)):
            row = tables.margin[outlook.state + up, doubt.state + more]
            for state in range(MARGINS):
                posterior.margin[state] += weight * share * row[state]
    scale_days = summary.outlook_days + GRACE_DAYS
    posterior.p10 = _quantile(posterior, scale_days, 0.1)
    posterior.p50 = _quantile(posterior, scale_days, 0.5)
    posterior.p90 = _quantile(posterior, scale_days, 0.9)
    posterior.within_8_weeks = _within(posterior, scale_days, EIGHT_WEEKS)
    posterior.within_6_months = _within(posterior, scale_days, SIX_MONTHS)
    posterior.within_1_year = _within(posterior, scale_days, ONE_YEAR)


@jit
def _place(soft: Record, value: float, at_states: Floats) -> None:
    state = 0
    while state < len(at_states) - 2 and value >= at_states[state + 1]:
        state += 1
    share = (value - at_states[state]) / (at_states[state + 1] - at_states[state])
    soft.state, soft.share_above = state, min(max(share, 0.0), 1.0)


@jit
def _quantile(posterior: Record, scale_days: float, share: float) -> float:
    if share <= posterior.spent:
        return 0.0
    margin, share, state = posterior.margin, (share - posterior.spent) / (1 - posterior.spent), 0
    while state < MARGINS - 1 and share > margin[state]:
        share -= margin[state]
        state += 1
    ratio = math.exp(_EDGES[state] + (_EDGES[state + 1] - _EDGES[state]) * share / margin[state])
    return max(scale_days * ratio - GRACE_DAYS, 0.0)


@jit
def _within(posterior: Record, scale_days: float, days: float) -> float:
    bound, total = math.log((days + GRACE_DAYS) / scale_days), 0.0
    for state in range(MARGINS):
        covered = (bound - _EDGES[state]) / (_EDGES[state + 1] - _EDGES[state])
        total += posterior.margin[state] * min(max(covered, 0.0), 1.0)
    return float(min(posterior.spent + (1 - posterior.spent) * total, 1.0))
