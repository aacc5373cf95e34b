"""Logs that give only the extremes of a span of time, or a row now and then."""

import numpy as np

from sunwarden.estimation.clock import LONGEST_STEP_S
from sunwarden.logs.log import Floats, Spans
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Part
from sunwarden.logs.quantities import ABSORBED, CURRENT, PEAK, VOLTAGE
from sunwarden.logs.remarks import Kind, Remarks


def fold_stages(part: Part) -> bool:
    """Make one flag of the stages' times, and return whether the part has each row's extremes."""
    if stages := [part.values.pop(q) for q in list(part.values) if q.stands_for is ABSORBED]:
        part.values[ABSORBED] = np.sign(np.fmax.reduce(stages))
    return PEAK in part.values


def take_spans(
    time_s: Floats, values: dict[str, Floats], options: LogOptions, remarks: Remarks
) -> Spans | None:
    """Take the extremes out of `values`. Where rows are near, the voltage is their middle."""
    steps_s = np.diff(time_s)
    is_sparse = 10 * (steps_s <= LONGEST_STEP_S).sum() <= len(steps_s)
    if PEAK.key not in values and not (is_sparse and len(time_s) > 2):
        return None
    spans = Spans(*(values.pop(q.key, np.full(len(time_s), np.nan)) for q in (PEAK, ABSORBED)))
    if not is_sparse:
        lowest_v = values[VOLTAGE.key]
        values[VOLTAGE.key] = (lowest_v + np.fmax(spans.highest_v, lowest_v)) / 2
        remarks.note(Kind.DERIVED, "The voltage is midway between each row's lowest and highest")
        return None
    if not options.protection:
        values[CURRENT.key][:] = np.nan
    text = "Rows are too far apart to count charge, so only the extremes of the voltage are judged"
    remarks.warn(Kind.GAP, text)
    return spans
