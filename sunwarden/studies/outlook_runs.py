"""The outlook, run over recorded readings, and scored against what came next."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from sunwarden.base.compiled import jit
from sunwarden.base.records import Records, new_records, record_type
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank
from sunwarden.outlook.hour import HOUR_S, SAMPLE
from sunwarden.outlook.lookout import LOOKOUT, look_ahead, new_lookout
from sunwarden.outlook.prospect import PROSPECT
from sunwarden.outlook.sky import SunForecast, take_forecast
from sunwarden.supervision.foresight import note_reserve

DAY_S = 24 * HOUR_S
EVENING_HOUR = 20
MEAN_WEIGHT = 0.3  # of yesterday, in the weighted mean of recent days
NOTICE_S = 3 * HOUR_S
LIKELY, UNLIKELY, NEAR_HOURS = 0.5, 0.2, 12.0  # as in the shipped rules
LOST = 0.5
LEARNING_DAYS = 3

ISSUED = record_type(row=int, prospect=PROSPECT, p_lost=float)


class Evenings(NamedTuple):
    """At each 20:00: the lowest charge that followed, and what each method had said of it."""

    day: Floats
    lowest: Floats
    p10: Floats
    p50: Floats
    p90: Floats
    as_yesterday: Floats
    weighted_mean: Floats


class Blackouts(NamedTuple):
    blackouts: int
    announced: int  # without a break, from three hours before
    announcements: int
    false: int  # with no blackout in the next 24 hours


class Losses(NamedTuple):
    losses: int
    first_day: int  # those that were noticed on it
    second_day: int  # or before
    false: int


def samples_of(bank: Bank, time_s: Floats, series: "Records | pd.DataFrame") -> Records:
    """SAMPLE records, from a replay's trace or a simulation's series."""
    samples = new_records(SAMPLE, len(time_s))
    samples["time_s"], samples["supply_a"] = time_s, math.nan
    for name in ("current_a", "temperature_c", "soc"):
        samples[name] = series[name]
    warmth_k = np.nan_to_num(samples["temperature_c"].clip(0, 50) - 25)
    shift_v = bank.profile.charging.compensation_v_per_k * warmth_k
    samples["cell_v"] = np.asarray(series["voltage_v"]) / bank.cells - shift_v
    samples["capacity_ah"] = np.asarray(series["soh"]) * bank.capacity_ah
    return samples


def hindcast(
    bank: Bank,
    samples: Records,
    sheds: bool = False,
    forecast: Callable[[float], SunForecast] | None = None,
    reserves: Mapping[float, float] | None = None,
) -> Records:
    """An ISSUED record for each hour. `forecast` gives the sun forecast at a time, once a day.

    `reserves` has the times at which the supervisor moved its cut-off, and the charge to which.
    """
    lookouts, issued = new_records(LOOKOUT, 1), new_records(ISSUED, len(samples))
    lookouts[0], count = new_lookout(bank, sheds), 0
    midnights = np.flatnonzero(np.diff(samples["time_s"] // DAY_S)) + 1
    days: list[int] = midnights.tolist() if forecast else []
    moves = {int(samples["time_s"].searchsorted(t)): soc for t, soc in (reserves or {}).items()}
    for first, end in pairwise(sorted({0, *days, *moves, len(samples)})):
        if first in moves:
            note_reserve(lookouts[0], moves[first])
        if forecast and (first == 0 or first in days):
            take_forecast(lookouts[0].kept.sky, forecast(samples["time_s"][first]))
        count = _run(lookouts, samples, first, end, issued, count)
    return issued[:count].copy()


@jit
def _run(
    lookouts: Records, samples: Records, first: int, end: int, issued: Records, count: int
) -> int:
    lookout = lookouts[0]
    for row in range(first, end):
        lookout.sample = samples[row]
        if look_ahead(lookout):
            issue, count = issued[count], count + 1
            issue.row, issue.prospect = row, lookout.kept.prospect
            issue.p_lost = lookout.kept.silence.p_lost
    return count


def evenings(samples: Records, issued: Records, local_s: Floats) -> Evenings:
    """Those for which every method had an answer, and the next 24 hours were mostly recorded."""
    time_s, soc = samples["time_s"], samples["soc"]
    issued = issued[local_s[issued["row"]] // HOUR_S % 24 == EVENING_HOUR]
    rows = issued["row"]
    ends = np.searchsorted(time_s, time_s[rows] + DAY_S, "right")
    lowest = np.full(len(rows), math.nan)
    for place, (row, end) in enumerate(zip(rows, ends, strict=True)):
        if len(np.unique(time_s[row:end][np.isfinite(soc[row:end])] // HOUR_S)) >= 22:
            lowest[place] = np.nanmin(soc[row:end])
    falls = pd.Series(soc[rows] - lowest).shift()
    baselines = (falls.ffill(), falls.ewm(alpha=MEAN_WEIGHT).mean())
    table = np.array(
        [
            (time_s[rows] - time_s[0]) / DAY_S,
            lowest,
            *(issued["prospect"][f"lowest_soc_p{n}"] for n in (10, 50, 90)),
            *(np.maximum(soc[rows] - fall.to_numpy(), 0) for fall in baselines),
        ]
    )
    return Evenings(*table[:, np.isfinite(table).all(axis=0)])


def blackouts(time_s: Floats, load_on: Records, issued: Records) -> Blackouts:
    """A blackout counts if it ends three hours or more of light."""
    prospect, hours_s = issued["prospect"], time_s[issued["row"]]
    hours = prospect["hours_to_cutoff"]
    begins = (prospect["p_cutoff"] >= LIKELY) & (hours > 0) & (hours <= NEAR_HOURS)
    told = np.where(begins, 1.0, np.where(prospect["p_cutoff"] < UNLIKELY, 0.0, math.nan))
    stands = pd.Series(told).ffill().to_numpy() == 1
    dark_s, learned_s = time_s[~load_on], time_s[0] + LEARNING_DAYS * DAY_S
    onsets_s = dark_s[(np.diff(dark_s, prepend=-math.inf) > NOTICE_S) & (dark_s > learned_s)]
    firsts = np.searchsorted(hours_s, onsets_s - NOTICE_S, "right") - 1
    spans = zip(firsts, np.searchsorted(hours_s, onsets_s), strict=True)
    raised_s = hours_s[1:][stands[1:] & ~stands[:-1]]
    next_dark_s = np.append(dark_s, math.inf)[np.searchsorted(dark_s, raised_s)]
    return Blackouts(
        blackouts=len(onsets_s),
        announced=sum(bool(stands[first:end].all()) for first, end in spans),
        announcements=len(raised_s),
        false=int((next_dark_s > raised_s + DAY_S).sum()),
    )


def losses(time_s: Floats, issued: Records, starts_s: Floats, lasting_s: float) -> Losses:
    """How the chargers that were lost at some midnights were noticed."""
    lost = issued["p_lost"] >= LOST
    after_s = time_s[issued["row"]][1:][lost[1:] & ~lost[:-1], None] - starts_s
    first, ever = ((after_s >= 0) & (after_s < within_s) for within_s in (DAY_S, lasting_s))
    counts = (first.any(axis=0), ever.any(axis=0), ~ever.any(axis=1))
    return Losses(len(starts_s), *(int(each.sum()) for each in counts))
