"""The count of charge from one full charge to the next, and what does not add up in it.

It is kept apart from the estimator, which learns to live with the very faults that are sought here.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import IDLE_RATE, Sample

BELOW_FLOAT_V = 0.07  # chargers' float voltages differ by about this much
LITHIUM_TAPERED_V, LITHIUM_KNEE_V = 0.015, 0.06  # above float
TAPERED_HOURS = 1.0
PATIENT_HOURS = 4.0  # after which a full charge is believed against the count
MISCOUNT, MISCOUNT_SHARE = 0.06, 0.15
OVERFILLED = 0.1
COUNTS_HOURS = 96.0  # for so long the count tells the depth

# A generous allowance for the side current of lead-acid on float. It grows e-fold with each 85 mV.
GASSING_RATE, GASSING_V, MOST_GASSING_RATE = 0.0012, 0.085, 0.03
LEAD_LOSS, GAIN_ERROR = 0.06, 0.02  # of the charge that went in
BALANCE_HOURS, LEAST_BALANCE_HOURS = 14 * 24.0, 6 * 24.0
UNEVEN_FILLS = 0.04  # two full charges may differ by this share of the capacity

BYPASS_RATE = 0.008
CHARGING_RATE = 0.004
OWED = 0.04

TALLY = record_type(
    counting=bool,  # nothing has been missed since a full charge
    full=bool,
    since_full_hours=float,
    tapered_hours=float,
    drawn=float,  # since the last full charge, and the next two likewise
    charged=float,
    gassed=float,
    lately_drawn=float,  # since the last charge of any size
    least_soc=float,  # that a bank must have, even with a quarter of its capacity
    net=float,  # this and the next four are fading sums, from full charge to full charge
    may_gain=float,
    may_lose=float,
    variance=float,  # from not knowing when, between two readings, the current changed
    hours=float,
    last_rate=float,
    uncharged_hours=float,
    refused_hours=float,
)


@jit
def count(tally: Record, norms: Record, now: Sample, forbidden: bool) -> None:
    """Take a reading. A BMS may have said that charge is `forbidden`."""
    moved = now.rate * now.hours
    tally.drawn -= moved
    tally.variance += ((now.rate - tally.last_rate) * now.hours) ** 2 / 4
    tally.last_rate = now.rate
    tally.charged += max(moved, 0.0)
    tally.since_full_hours += now.hours
    tally.lately_drawn = max(tally.lately_drawn - moved * (5.0 if moved > 0 else 1.0), 0.0)
    tally.lately_drawn = min(tally.lately_drawn, 0.2)
    if abs(now.rate) > IDLE_RATE:
        tally.least_soc = min(max(tally.least_soc + moved * (0.7 if moved > 0 else 4.0), 0.0), 0.7)
    pushed = now.held_v >= norms.float_v - (BELOW_FLOAT_V if norms.lead_acid else 0.015)
    if pushed and norms.lead_acid:
        gassing = GASSING_RATE * math.exp((now.held_v - norms.float_v) / GASSING_V)
        tally.gassed += min(gassing, MOST_GASSING_RATE) * now.hours
    if now.rate > CHARGING_RATE or tally.lately_drawn < OWED:
        tally.uncharged_hours = tally.refused_hours = 0.0
    else:
        tally.uncharged_hours += now.hours
        if forbidden or (pushed and now.rate > -IDLE_RATE):
            tally.refused_hours += now.hours
    tally.full = pushed and tally.lately_drawn < OWED and _is_full(tally, norms, now)
    if tally.full:
        _settle(tally, norms)
    elif tally.lately_drawn >= OWED:
        tally.tapered_hours = 0.0


@jit
def _is_full(tally: Record, norms: Record, now: Sample) -> bool:
    # No bank discharges at its float voltage, but a current that bypasses the shunt may say so.
    least_rate = -BYPASS_RATE if now.held_v > norms.float_v - 0.015 else -IDLE_RATE
    tapered = least_rate < now.rate < norms.tail_rate
    if norms.lead_acid:
        tally.tapered_hours += now.hours * tapered
        seems = tapered and tally.tapered_hours >= TAPERED_HOURS
        seems |= tally.counting and tally.drawn < -OVERFILLED and now.held_v > norms.float_v
    else:
        over_v = now.held_v - norms.float_v
        tally.tapered_hours += now.hours * (tapered and over_v >= LITHIUM_TAPERED_V)
        seems = over_v >= (LITHIUM_TAPERED_V if tapered else LITHIUM_KNEE_V + now.rate * 0.15)
    adds_up = tally.drawn < MISCOUNT + MISCOUNT_SHARE * tally.charged
    return bool(seems and (adds_up or not tally.counting or tally.tapered_hours >= PATIENT_HOURS))


@jit
def _settle(tally: Record, norms: Record) -> None:
    if tally.counting:
        kept = 1 / (1 + tally.since_full_hours / BALANCE_HOURS)
        loss = LEAD_LOSS if norms.lead_acid else GAIN_ERROR
        tally.net = kept * tally.net - tally.drawn
        tally.may_gain = kept * tally.may_gain + tally.gassed + loss * tally.charged
        tally.may_lose = kept * tally.may_lose + GAIN_ERROR * tally.charged
        tally.variance *= kept * kept
        tally.hours = kept * tally.hours + tally.since_full_hours
    tally.counting, tally.least_soc = True, 0.7
    tally.drawn = tally.charged = tally.gassed = tally.since_full_hours = 0.0


@jit
def lose_count(tally: Record) -> None:
    tally.counting = tally.full = False
    tally.least_soc = tally.tapered_hours = tally.lately_drawn = 0.0


@jit
def depth_of(tally: Record) -> float:
    """The share of the rated capacity that has been drawn since full, or NaN."""
    return (
        float(tally.drawn) if tally.counting and tally.since_full_hours < COUNTS_HOURS else math.nan
    )


@jit
def uncounted_rate(tally: Record) -> float:
    """The steady current that would mend the count, after all that a sound bank may lose."""
    if tally.hours < LEAST_BALANCE_HOURS:
        return math.nan
    doubt = math.sqrt(UNEVEN_FILLS**2 + 4 * tally.variance)
    over = max(tally.net - tally.may_gain - doubt, 0.0)
    under = min(tally.net + tally.may_lose + doubt, 0.0)
    return float((over + under) / tally.hours)
