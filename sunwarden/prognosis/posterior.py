"""The prognosis network's answer to a ledger's summary, in compiled code."""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_record, new_records, record_type
from sunwarden.prognosis.ledger import GRACE_DAYS
from sunwarden.prognosis.network import (
    COURSE_OF,
    DOUBT_VALUES,
    DOUBTS,
    MARGIN_EDGES,
    MARGINS,
    OUTLOOK_DAYS,
    SHAPES,
    SIGNS,
    Floats,
    Tables,
    engine_of,
)

HORIZON_DAYS = {"within_8_weeks": 56.0, "within_6_months": 183.0, "within_1_year": 365.0}
EIGHT_WEEKS, SIX_MONTHS, ONE_YEAR = HORIZON_DAYS.values()
UNKNOWN = -1

_NO_HISTORY = DOUBTS.index("datasheet")
_OUTLOOK_DAYS, _DOUBT_VALUES = np.array(OUTLOOK_DAYS), np.array(DOUBT_VALUES)
_SIGN_VALUES = np.array(list(SIGNS.values()))
_SIGN_COUNT = len(SIGNS)
_EDGES = np.array(MARGIN_EDGES)

PROGNOSIS_TABLES = record_type(
    margin=(float, SHAPES["margin"]), signs=(float, (len(SIGNS), *SHAPES["capacity"]))
)

SOFT = record_type(state=int, share_above=float)
"""Evidence shared between a state and the next."""

EVIDENCE = record_type(outlook=SOFT, doubt=SOFT, signs=(SOFT, len(SIGNS)))

POSTERIOR = record_type(
    evidence=EVIDENCE,
    given_one=(float, MARGINS),  # room to work out the margin for one outlook and doubt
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
    taken = {name: np.moveaxis(model.get_cpds(name).values, 0, -1) for name in SHAPES}
    return new_record(PROGNOSIS_TABLES, margin=taken["margin"], signs=[taken[n] for n in SIGNS])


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
    _read(summary, posterior.evidence)
    outlook, doubt = posterior.evidence.outlook, posterior.evidence.doubt
    posterior.margin[:] = 0.0
    for up, weight in enumerate((1 - outlook.share_above, outlook.share_above)):
        for more, share in enumerate((1 - doubt.share_above, doubt.share_above)):
            _add_margin(tables, posterior, outlook.state + up, doubt.state + more, weight * share)
    margin, scale_days = posterior.margin, summary.outlook_days + GRACE_DAYS
    posterior.p10 = _quantile(margin, scale_days, 0.1)
    posterior.p50 = _quantile(margin, scale_days, 0.5)
    posterior.p90 = _quantile(margin, scale_days, 0.9)
    posterior.within_8_weeks = _within(margin, scale_days, EIGHT_WEEKS)
    posterior.within_6_months = _within(margin, scale_days, SIX_MONTHS)
    posterior.within_1_year = _within(margin, scale_days, ONE_YEAR)


@jit
def _read(summary: Record, evidence: Record) -> None:
    _place(evidence.outlook, summary.outlook_days, _OUTLOOK_DAYS)
    measured = not math.isnan(summary.doubt)
    _place(evidence.doubt, summary.doubt, _DOUBT_VALUES)
    if not measured:
        evidence.doubt.state, evidence.doubt.share_above = _NO_HISTORY - 1, 1.0
    values = (  # in the order of SIGNS
        summary.capacity,
        summary.capacity_trend,
        summary.resistance,
        summary.resistance_trend,
        summary.cycle_wear,
        summary.thermal_age,
        summary.low_charge,
        summary.days_since_full,
        summary.overcharge_v,
        summary.p_good,
    )
    for sign in range(_SIGN_COUNT):
        _place(evidence.signs[sign], values[sign] if measured else math.nan, _SIGN_VALUES[sign])


@jit
def _place(soft: Record, value: float, at_states: Floats) -> None:
    state = 0
    while state < len(at_states) - 2 and value >= at_states[state + 1]:
        state += 1
    share = (value - at_states[state]) / (at_states[state + 1] - at_states[state])
    soft.state = UNKNOWN if math.isnan(value) else state
    soft.share_above = min(max(share, 0.0), 1.0)


@jit
def _add_margin(tables: Record, posterior: Record, outlook: int, doubt: int, weight: float) -> None:
    evidence, total = posterior.evidence, 0.0
    for state in range(MARGINS):
        joint = tables.margin[outlook, doubt, state]
        for sign in range(_SIGN_COUNT):
            soft, course = evidence.signs[sign], COURSE_OF[state]
            if soft.state != UNKNOWN:
                below = tables.signs[sign, outlook, course, soft.state]
                above = tables.signs[sign, outlook, course, soft.state + 1]
                joint *= below + soft.share_above * (above - below)
        posterior.given_one[state] = joint
        total += joint
    for state in range(MARGINS):
        posterior.margin[state] += weight * posterior.given_one[state] / total


@jit
def _quantile(margin: Record, scale_days: float, share: float) -> float:
    state = 0
    while state < MARGINS - 1 and share > margin[state]:
        share -= margin[state]
        state += 1
    ratio = math.exp(_EDGES[state] + (_EDGES[state + 1] - _EDGES[state]) * share / margin[state])
    return max(scale_days * ratio - GRACE_DAYS, 0.0)


@jit
def _within(margin: Record, scale_days: float, days: float) -> float:
    bound, total = math.log((days + GRACE_DAYS) / scale_days), 0.0
    for state in range(MARGINS):
        covered = (bound - _EDGES[state]) / (_EDGES[state + 1] - _EDGES[state])
        total += margin[state] * min(max(covered, 0.0), 1.0)
    return min(total, 1.0)
