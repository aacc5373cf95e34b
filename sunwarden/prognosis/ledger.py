"""All that the prognosis remembers of a battery, and the summary that it draws up each day.

The ledger looks at one reading in five minutes, so that it does not depend on the sample rate.
"""

import math
from datetime import date

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.estimation.cell import REFERENCE_C
from sunwarden.estimation.clock import LONGEST_GAP_S
from sunwarden.estimation.rainflow import cycle_damage
from sunwarden.ontology.bank import Bank
from sunwarden.prognosis.candidates import END_SOH
from sunwarden.prognosis.evidence import (
    BELIEF,
    EVIDENCE,
    note_capacity,
    note_health,
    note_resistance,
    note_test,
    weigh,
)
from sunwarden.prognosis.seasons import (
    HARMS,
    NOTHING,
    SEASONS,
    YEAR_DAYS,
    Harm,
    add_day,
    days_to_wear,
    usual_pace,
)
from sunwarden.prognosis.steps import STEPS, follow_load, log_resistance, start_day

DAY_S = 86400.0
LOOK_S = 295.0
LONGEST_LOOK_S = 3700.0  # a longer one is a gap, of which nothing is assumed
LOW_SOC = 0.5
OVERDUE_DAYS = 10.0  # since a full charge; by then sulphation is in full swing
HISTORY_DAYS = 28.0  # with fewer seen, the forecast rests on the datasheet
ORDINARY_DEPTH = 0.3  # of the daily cycle that is assumed until then
WEIGHING_DAYS = 7.0  # the candidates are weighed this often, and when the health moves by the next
NEWS_SOH = 0.02
DISOWNED = 1.15  # at each weighing, the doubt grows of a health that the estimator no longer gives
TEST_SD = 0.02  # of a capacity test, as a share of the rated capacity
INHERITED_SD = 0.05
RECOVERED_SOH = 0.85  # a failed test stands unless the health is then measured over this
CLEARLY_SDS = 1.0  # a health this many of its deviations under 80 % overrules the candidates
STEADYING = 0.03  # the outlook follows the candidates with a lag of this share of itself
GRACE_DAYS = 28.0  # added to spans of days before they are compared, as either may be zero

# The life that each exposure uses. The first three multiply the datasheet's own wear.
AGE_WEIGHT, HEAT_WEIGHT, CYCLE_WEIGHT = 0.7, 1.2, 0.95
LOW_CHARGE_PER_DAY = 0.0004
UNDERCHARGE_PER_DAY = 0.0026  # when empty, and overdue for a full charge
OVERCHARGE_PER_V_DAY = 0.05  # for each volt a cell above the profile's ceiling

SUMMARY = record_type(
    time_s=float,
    spent=float,  # the probability that the end has come
    outlook_days=float,  # if it has not, the candidates' median time until it does
    doubt=float,  # the standard deviation of that time's logarithm; NaN while on the datasheet
    capacity=float,  # as a share of the rated one
    cycle_wear=float,
    thermal_age=float,
)
"""The evidence of the prognosis network, and what simpler forecasts would use. NaN is unknown."""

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
    days_seen=float,
    day_warmth_k=float,  # times the days
    replaced_s=float,
    seasons=SEASONS,
    evidence=EVIDENCE,
    belief=BELIEF,
    weighed_s=float,
    weighed_soh=float,
    failed_test=bool,
    wear_left=float,
    summary=SUMMARY,
)
"""All that must be saved across a restart."""

LEDGER = record_type(
    lead_acid=bool, ceiling_v=float, datasheet_pace=float, installed_s=float, books=BOOKS
)


def new_ledger(bank: Bank) -> Record:
    life = bank.profile.life
    daily_cycle = float(cycle_damage(life.cycles, np.array(ORDINARY_DEPTH)))
    ledger = new_record(
        LEDGER,
        lead_acid=bank.chemistry.is_lead_acid,
        ceiling_v=bank.profile.charging.ceiling_v,
        datasheet_pace=1 / (life.calendar_years * YEAR_DAYS) + daily_cycle,
        installed_s=(bank.installed - date(1970, 1, 1)).days * DAY_S
        if bank.installed
        else math.nan,
    )
    books = ledger["books"]
    books["started_s"] = books["last"]["time_s"] = books["summary"]["doubt"] = math.nan
    books["replaced_s"] = books["weighed_s"] = math.nan
    return ledger


def enter_test(ledger: Record, soh: float, sd: float = TEST_SD) -> None:
    """Believe a capacity test, over the sensors. The next reading brings a new summary."""
    books = ledger["books"]
    note_test(books["evidence"], books["wear"].sum(), soh, sd)
    books["failed_test"] = soh + sd - TEST_SD <= END_SOH + 1e-9  # a rough one must fail by more
    books["last"]["time_s"] = books["weighed_s"] = math.nan


def enter_replacement(ledger: Record, time_s: float) -> None:
    """The battery was installed then, whatever earlier date the farm file has. NaN is never."""
    ledger["books"]["replaced_s"], ledger["books"]["weighed_s"] = time_s, math.nan


def inherit(ledger: Record, used: float) -> None:
    """Take up the share of life used that release 0.1 believed in, as a rough capacity test."""
    books = ledger["books"]
    books["evidence"]["early_wear"] = books["wear"].sum()
    soh = 1 - (1 - END_SOH) * used * (0.45 + 0.55 * max(used, 0.0))  # that release's one law
    if soh <= END_SOH:
        enter_test(ledger, soh, INHERITED_SD)
    elif books["days_seen"] >= HISTORY_DAYS:
        note_test(books["evidence"], books["wear"].sum(), soh, INHERITED_SD)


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
) -> bool:
    """Take a reading that is due. True if there is a new summary."""
    books, last = ledger.books, ledger.books.last
    step_s = time_s - last.time_s
    if abs(step_s) > LONGEST_GAP_S:  # the clock has been set, and the books move with it
        books.started_s += step_s
        books.day_start_s += step_s
        books.summary.time_s += step_s
        books.weighed_s += step_s
        step_s = 0.0
    _count_wear(books, estimate)
    if 0.0 < step_s <= LONGEST_LOOK_S and math.isfinite(compensated_v + estimate.soc):
        _count_exposure(ledger, estimate, step_s / DAY_S, compensated_v, temperature_c)
    follow_load(books.steps, estimate.soc, step_s, cell_v, c_rate, temperature_c)
    last.time_s = time_s
    if math.isnan(books.started_s):
        books.started_s = time_s
    if step_s > 0.0:
        if time_s - books.day_start_s < DAY_S:
            return False
        log_ohm, warmth_k = log_resistance(books.steps)
        close_day(books, estimate, time_s, log_ohm, warmth_k)
    books.day_start_s = time_s
    summarise(ledger, estimate, time_s, step_s > 0.0)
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
    ledger: Record, estimate: Record, days: float, compensated_v: float, temperature_c: float
) -> None:
    books, wear = ledger.books, ledger.books.day_wear
    low_days = days if estimate.soc < LOW_SOC else 0.0
    since_full = estimate.since_full_s / DAY_S
    overcharge = days * max(compensated_v - ledger.ceiling_v, 0.0)
    books.day_seen += days
    books.days_seen += days
    if math.isfinite(temperature_c):
        books.day_warmth_k += days * (temperature_c - REFERENCE_C)
    wear[Harm.OVERCHARGE.value] += OVERCHARGE_PER_V_DAY * overcharge
    if ledger.lead_acid:
        overdue = min(since_full / OVERDUE_DAYS, 1.0)
        wear[Harm.UNDERCHARGE.value] += UNDERCHARGE_PER_DAY * days * (1 - estimate.soc) * overdue
        wear[Harm.DEEP_DISCHARGE.value] += LOW_CHARGE_PER_DAY * low_days


@jit
def close_day(
    books: Record, estimate: Record, time_s: float, log_ohm: float, warmth_k: float
) -> None:
    """Book the day's wear, its capacity, and the resistance that it showed at `warmth_k`."""
    if 0.5 * (time_s - books.day_start_s) / DAY_S < books.day_seen < 2.0:
        add_day(books.seasons, time_s, books.day_seen, books.day_wear)
    for harm in range(HARMS):
        books.wear[harm] += books.day_wear[harm]
        books.day_wear[harm] = 0.0
    day, wear = (time_s - books.started_s) / DAY_S, _whole_wear(books)
    if math.isfinite(log_ohm):
        note_resistance(books.evidence, day, wear, log_ohm, warmth_k)
    if books.day_seen > 0.0:
        note_capacity(books.evidence, day, wear, estimate, books.day_warmth_k / books.day_seen)
    books.day_seen = books.day_warmth_k = 0.0
    start_day(books.steps)


@jit
def _whole_wear(books: Record) -> float:
    wear = 0.0
    for harm in range(HARMS):
        wear += books.wear[harm]
    return wear


@jit
def summarise(ledger: Record, estimate: Record, time_s: float, steadied: bool) -> None:
    books, summary = ledger.books, ledger.books.summary
    soh, wear = estimate.soh, _whole_wear(books)
    _weigh_if_due(ledger, time_s, wear, soh, estimate.soh_sd)
    days, doubt = _look_ahead(ledger, time_s, wear)
    if steadied and math.isfinite(summary.doubt):
        passed_days = (time_s - summary.time_s) / DAY_S
        expected = max(summary.outlook_days - passed_days, 0.0)
        blend = passed_days / (passed_days + STEADYING * min(days, expected))
        days = expected + blend * (days - expected)
        doubt = summary.doubt + blend * (doubt - summary.doubt)
    measured = books.evidence.tests[0].sd > 0.0 or soh < END_SOH
    summary.time_s, summary.outlook_days = time_s, days
    summary.doubt = doubt if measured or books.days_seen >= HISTORY_DAYS else math.nan
    summary.spent = max(books.belief.spent, _measured_spent(books, soh, estimate.soh_sd))
    summary.capacity = soh
    summary.cycle_wear, summary.thermal_age = estimate.cycle_wear, estimate.calendar_wear


@jit
def _weigh_if_due(ledger: Record, time_s: float, wear: float, soh: float, soh_sd: float) -> None:
    books = ledger.books
    known = math.isfinite(soh + soh_sd)
    news = known and abs(soh - books.weighed_soh) > NEWS_SOH
    if not news and 0.0 <= time_s - books.weighed_s < WEIGHING_DAYS * DAY_S:
        return
    if known:
        note_health(books.evidence, wear, soh, soh_sd)
        books.weighed_soh = soh
    else:
        books.evidence.soh.sd = min(DISOWNED * books.evidence.soh.sd, 1.0)
    installed_s = ledger.installed_s
    if math.isnan(installed_s) or books.replaced_s > installed_s:
        installed_s = books.replaced_s
    unseen_days = (books.started_s - installed_s) / DAY_S
    daily_wear = usual_pace(books.seasons, ledger.datasheet_pace, NOTHING)
    weigh(books.evidence, wear, daily_wear, 0.0 if unseen_days < 0.0 else unseen_days, books.belief)
    books.weighed_s = time_s


@jit
def _look_ahead(ledger: Record, time_s: float, wear: float) -> tuple[float, float]:
    """The outlook and its doubt."""
    books, belief, pace = ledger.books, ledger.books.belief, ledger.datasheet_pace
    books.wear_left = max(belief.likely_wear - wear, 0.0)
    early = days_to_wear(books.seasons, pace, time_s, belief.early_wear - wear, NOTHING)
    days = days_to_wear(books.seasons, pace, time_s, books.wear_left, NOTHING)
    late = days_to_wear(books.seasons, pace, time_s, belief.late_wear - wear, NOTHING)
    return days, 0.5 * math.log((late + GRACE_DAYS) / (early + GRACE_DAYS))


@jit
def _measured_spent(books: Record, soh: float, soh_sd: float) -> float:
    """A bank that reads clearly under 80 % has no life left, whatever the candidates say."""
    if books.failed_test and not soh > RECOVERED_SOH:
        return 1.0
    if not math.isfinite(soh + soh_sd):
        return 0.0
    over = soh + CLEARLY_SDS * soh_sd - END_SOH
    heeded = min(max(1 - over / (RECOVERED_SOH - END_SOH), 0.0), 1.0)
    return heeded * 0.5 * math.erfc(over / (math.sqrt(2.0) * soh_sd))
