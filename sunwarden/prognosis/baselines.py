"""The simple forecasts that ours must beat: the days left, at each of a life's summaries."""

import numpy as np

from sunwarden.base.records import Records
from sunwarden.prognosis.candidates import END_SOH, Floats
from sunwarden.prognosis.ledger import DAY_S
from sunwarden.prognosis.seasons import LONGEST_YEARS, YEAR_DAYS

LONGEST_DAYS = LONGEST_YEARS * YEAR_DAYS
LEAST_POINTS = 8


def by_counting(summaries: Records) -> Floats:
    """Until cycles and years, at their pace so far, have used the datasheet's life."""
    wear = np.maximum(summaries["cycle_wear"] + summaries["thermal_age"], 1e-9)
    return np.asarray(
        np.clip(np.maximum(_age_days(summaries), 1) * (1 / wear - 1), 0, LONGEST_DAYS)
    )


def by_straight_line(summaries: Records) -> Floats:
    """Until a line through the health so far reaches 80 %. With no falling line, by counting."""
    days, age_days, soh = by_counting(summaries), _age_days(summaries), summaries["capacity"]
    known = np.flatnonzero(np.isfinite(soh))
    for count in range(LEAST_POINTS, len(known) + 1):
        now = known[count - 1]
        slope, start = np.polyfit(age_days[known[:count]], soh[known[:count]], 1)
        if slope < 0:
            days[now] = np.clip((END_SOH - start) / slope - age_days[now], 0, LONGEST_DAYS)
    return days


def _age_days(summaries: Records) -> Floats:
    return np.asarray((summaries["time_s"] - summaries["time_s"][0]) / DAY_S)
