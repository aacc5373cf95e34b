"""All that the prognosis remembers of a battery, and the summary that it draws up each day.

The ledger looks at one reading in five minutes, so that it does not depend on the sample rate.
"""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.estimation.clock import LONGEST_GAP_S
from sunwarden.estimation.rainflow import cycle_damage
from sunwarden.ontology.bank import Bank
from sunwarden.prognosis.seasons import (
    HARMS,
    NOTHING,
    SEASONS,
    YEAR_DAYS,
    Harm,
    add_day,
    days_to_wear,
)
from sunwarden.prognosis.steps import STEPS, follow_load, start_day
from sunwarden.prognosis.track import (
    END_OF_LIFE_LOSS,
    TRACK,
    Hidden,
    decline,
    set_prior,
    used_at,
    wear_on,
    weigh_capacity,
    weigh_steps,
    weigh_test,
)

DAY_S = 86400.0
LOOK_S = 295.0
LONGEST_LOOK_S = 3700.0  # a longer one is a gap, of which nothing is assumed
LOW_SOC = 0.5
OVERDUE_DAYS = 10.0  # since a full charge; by then sulphation is in full swing
HISTORY_DAYS = 28.0  # with fewer seen, the forecast rests on the datasheet
ORDINARY_DEPTH = 0.3  # of the daily cycle that is assumed until then
CAPACITY_DAYS = 14.0  # over which the capacity is smoothed
SURE_SDS = 2.0
TEST_SD = 0.02  # of a capacity test, as a share of the rated capacity
STEADYING = 0.05  # the outlook follows the filter with a lag of this share of itself
GRACE_DAYS = 28.0  # added to spans of days before they are compared, as either may be zero

# The life that each exposure uses. The first three multiply the datasheet's own wear.
AGE_WEIGHT, HEAT_WEIGHT, CYCLE_WEIGHT = 0.35, 1.5, 0.95
LOW_CHARGE_PER_DAY = 0.0004
UNDERCHARGE_PER_DAY = 0.0026  # when empty, and overdue for a full charge
OVERCHARGE_PER_V_DAY = 0.05  # for each volt a cell above the profile's ceiling

SUMMARY = record_type(
    time_s=float,
    outlook_days=float,  # until the end, if all goes on as the filter expects
    doubt=float,  # the standard deviation of that, as a share; NaN while on the datasheet
    capacity=float,  # as a share of the rated one
    capacity_trend=float,  # its fall since it was first known, less what the filter expects
    resistance=float,  # the life used, once resistance has had its say
    resistance_trend=float,  # and the pace, against an average battery's under the same wear
    cycle_wear=float,
    thermal_age=float,
    low_charge=float,  # the share of the time
    days_since_full=float,  # these three are means over the time
    overcharge_v=float,
    p_good=float,
)
"""The evidence of the prognosis network. NaN is unknown."""

SUMS = record_type(days=float, low_charge=float, since_full=float, overcharge_v=float, p_good=float)
"""Integrals over the days that were seen."""

LAST = record_type(
    time_s=float,
    calendar_wear=float,
    heat_wear=float,
    cycle_wear=float,
)

BOOKS = record_type(
    started_s=float,
    last=LAST,
    day_start_s=float,
    day_seen=float,
    day_wear=(float, HARMS),
    steps=STEPS,
    wear=(float, HARMS),
    sums=SUMS,
    seasons=SEASONS,
    track=TRACK,
    capacity=float,
    capacity_days=int,
    first_capacity=float,
    first_used=float,
    capacity_at_most=float,
    tested_excess=float,  # by how much the last capacity test exceeded `capacity_at_most`
    wear_left=float,
    summary=SUMMARY,
)
"""All that must be saved across a restart."""

LEDGER = record_type(lead_acid=bool, ceiling_v=float, datasheet_pace=float, books=BOOKS)


def new_ledger(bank: Bank) -> Record:
    life = bank.profile.life
    daily_cycle = float(cycle_damage(life.cycles, np.array(ORDINARY_DEPTH)))
    ledger = new_record(
        LEDGER,
        lead_acid=bank.chemistry.is_lead_acid,
        ceiling_v=bank.profile.charging.ceiling_v,
        datasheet_pace=1 / (life.calendar_years * YEAR_DAYS) + daily_cycle,
    )
    books = ledger["books"]
    books["started_s"] = books["last"]["time_s"] = books["summary"]["doubt"] = math.nan
    books["capacity"] = books["capacity_at_most"] = books["first_capacity"] = math.nan
    set_prior(books["track"])
    return ledger


def enter_test(ledger: Record, soh: float, sd: float = TEST_SD) -> None:
    """Believe a capacity test, over the sensors. The next reading brings a new summary."""
    books = ledger["books"]
    weigh_test(books["track"], soh, sd)
    books["tested_excess"] = np.fmax(soh - books["capacity_at_most"], 0.0)
    books["last"]["time_s"] = math.nan


@jit
def is_due(ledger: Record, time_s: float) -> bool:
    return not 0.0 <= time_s - ledger.books.last.time_s < LOOK_S


@jit
def enter(
    ledger: Record,
    estimate: Record,
    time_s: float,
    cell_v: float,
    compensated_v: float,
    c_rate: float,
    temperature_c: float,
    p_good: float,
) -> bool:
    """Take a reading that is due. True if there is a new summary."""
    books, last = ledger.books, ledger.books.last
    step_s = time_s - last.time_s
    if abs(step_s) > LONGEST_GAP_S:  # the clock has been set, and the books move with it
        books.started_s += step_s
        books.day_start_s += step_s
        books.summary.time_s += step_s
        step_s = 0.0
    _count_wear(books, estimate)
    if 0.0 < step_s <= LONGEST_LOOK_S and math.isfinite(compensated_v + estimate.soc):
        _count_exposure(ledger, estimate, step_s / DAY_S, compensated_v, p_good)
    follow_load(books.steps, estimate.soc, step_s, cell_v, c_rate, temperature_c)
    last.time_s = time_s
    if math.isnan(books.started_s):
        books.started_s = time_s
    if step_s > 0.0:
        if time_s - books.day_start_s < DAY_S:
            return False
        _close_day(books, estimate, time_s)
    books.day_start_s = time_s
    _look_ahead(ledger, time_s, step_s > 0.0)
    _summarise(books, estimate, time_s)
    return True


@jit
def _count_wear(books: Record, estimate: Record) -> None:
    last, wear = books.last, books.day_wear
    heat = estimate.heat_wear - last.heat_wear
    wear[Harm.HEAT.value] += HEAT_WEIGHT * heat
    wear[Harm.AGE.value] += AGE_WEIGHT * (estimate.calendar_wear - last.calendar_wear - heat)
    harm = Harm.DEEP_DISCHARGE.value if estimate.soc < LOW_SOC else Harm.CYCLING.value
    wear[harm] += CYCLE_WEIGHT * max(estimate.cycle_wear - last.cycle_wear, 0.0)
    last.calendar_wear, last.heat_wear = estimate.calendar_wear, estimate.heat_wear
    last.cycle_wear = max(estimate.cycle_wear, last.cycle_wear)


@jit
def _count_exposure(
    ledger: Record, estimate: Record, days: float, compensated_v: float, p_good: float
) -> None:
    sums, wear = ledger.books.sums, ledger.books.day_wear
    low_days = days if estimate.soc < LOW_SOC else 0.0
    since_full = estimate.since_full_s / DAY_S
    overcharge = days * max(compensated_v - ledger.ceiling_v, 0.0)
    ledger.books.day_seen += days
    sums.days += days
    sums.low_charge += low_days
    sums.since_full += days * since_full
    sums.overcharge_v += overcharge
    sums.p_good += days * p_good
    wear[Harm.OVERCHARGE.value] += OVERCHARGE_PER_V_DAY * overcharge
    if ledger.lead_acid:
        overdue = min(since_full / OVERDUE_DAYS, 1.0)
        wear[Harm.UNDERCHARGE.value] += UNDERCHARGE_PER_DAY * days * (1 - estimate.soc) * overdue
        wear[Harm.DEEP_DISCHARGE.value] += LOW_CHARGE_PER_DAY * low_days


@jit
def _close_day(books: Record, estimate: Record, time_s: float) -> None:
    days, wear = (time_s - books.day_start_s) / DAY_S, 0.0
    if 0.5 * days < books.day_seen < 2.0:
        add_day(books.seasons, time_s, books.day_seen, books.day_wear)
    for harm in range(HARMS):
        wear += books.day_wear[harm]
        books.wear[harm] += books.day_wear[harm]
        books.day_wear[harm] = 0.0
    wear_on(books.track, wear, days)
    weigh_steps(books.track, books.steps)
    if books.day_seen > 0.0 and math.isfinite(estimate.soh):
        _follow_capacity(books, estimate)
    books.day_seen = 0.0
    start_day(books.steps)


@jit
def _follow_capacity(books: Record, estimate: Record) -> None:
    sd = estimate.soh * estimate.capacity_sd_ah / estimate.capacity_ah
    at_most = estimate.soh + SURE_SDS * sd
    if books.capacity_days == 0:
        books.capacity, books.capacity_at_most = estimate.soh, at_most
    books.capacity_days += 1
    blend = 1 / min(books.capacity_days, CAPACITY_DAYS)
    books.capacity += blend * (estimate.soh - books.capacity)
    books.capacity_at_most += blend * (at_most - books.capacity_at_most)
    if books.capacity_days == HISTORY_DAYS:
        books.first_capacity, books.first_used = books.capacity, books.track.best[Hidden.USED.value]
    if books.capacity_days >= HISTORY_DAYS:  # until then the estimator is still settling
        weigh_capacity(books.track, estimate.soh, sd)


@jit
def _look_ahead(ledger: Record, time_s: float, steadied: bool) -> None:
    books, summary = ledger.books, ledger.books.summary
    best, covariance = books.track.best, books.track.covariance
    used, pace = Hidden.USED.value, Hidden.PACE.value
    # A battery that was not new when first seen shows it only in its capacity.
    at_least, speed = used_at(books.capacity_at_most + books.tested_excess), best[pace]
    left = 1 - (at_least if at_least > best[used] else best[used])
    books.wear_left = max(left, 0.0) / speed
    days = days_to_wear(books.seasons, ledger.datasheet_pace, time_s, books.wear_left, NOTHING)
    variance = covariance[used, used] + books.wear_left**2 * covariance[pace, pace]
    sd_wear = math.sqrt(variance + 2 * books.wear_left * covariance[used, pace]) / speed
    later_wear = books.wear_left + sd_wear
    later = days_to_wear(books.seasons, ledger.datasheet_pace, time_s, later_wear, NOTHING)
    doubt = (later - days) / (days + GRACE_DAYS)
    if steadied and math.isfinite(summary.doubt):
        passed_days = (time_s - summary.time_s) / DAY_S
        expected = max(summary.outlook_days - passed_days, 0.0)
        blend = passed_days / (passed_days + STEADYING * min(days, expected))
        days = expected + blend * (days - expected)
        doubt = summary.doubt + blend * (doubt - summary.doubt)
    summary.outlook_days = days
    summary.doubt = doubt if books.sums.days >= HISTORY_DAYS else math.nan


@jit
def _summarise(books: Record, estimate: Record, time_s: float) -> None:
    sums, summary, best = books.sums, books.summary, books.track.best
    used, pace = Hidden.USED.value, Hidden.PACE.value
    summary.time_s = time_s
    summary.capacity = books.capacity
    expected_fall = END_OF_LIFE_LOSS * (decline(best[used]) - decline(books.first_used))
    summary.capacity_trend = books.first_capacity - books.capacity - expected_fall
    measured = books.track.resistance_days >= HISTORY_DAYS
    summary.resistance = best[used] if measured else math.nan
    summary.resistance_trend = best[pace] if measured else math.nan
    summary.cycle_wear, summary.thermal_age = estimate.cycle_wear, estimate.calendar_wear
    summary.low_charge = sums.low_charge / sums.days
    summary.days_since_full = sums.since_full / sums.days
    summary.overcharge_v = sums.overcharge_v / sums.days
    summary.p_good = sums.p_good / sums.days
