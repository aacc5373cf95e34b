"""One bank's symptoms. Each reading adds to some sums, which are judged by the hour and the day.

The network is asked only when a symptom moves into another of its bands.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.diagnosis.charges import CHARGES, close_charges, follow_charger, state_charger
from sunwarden.diagnosis.heat import HEAT, follow_heat
from sunwarden.diagnosis.nights import (
    MOST_OF_A_CELL,
    NIGHTS,
    close_night,
    close_night_hour,
    close_rest,
    follow_night,
)
from sunwarden.diagnosis.norms import IDLE_RATE, NORMS, describe_norms, sample_of
from sunwarden.diagnosis.steps import (
    STEPS,
    backward_share,
    close_steps,
    follow_steps,
)
from sunwarden.diagnosis.tally import TALLY, count, lose_count, uncounted_rate
from sunwarden.diagnosis.trend import beyond_scatter, is_known, step_of
from sunwarden.diagnosis.witnesses import (
    CELLS,
    MONITOR,
    SENSORS,
    close_peak,
    close_sensors,
    follow_cells,
    follow_lag,
    follow_monitor,
    follow_sensors,
    peak_of,
)
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Symptom
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.signals import AMBIENT, PLACES, TEMPERATURE, Quantity

COUNT = len(Symptom)
MOST_EDGES = 7
UNKNOWN, UNASKED = -1, -2

SHORTEST_DAY_HOURS, LONGEST_DAY_HOURS = 20.0, 30.0
"""Between these a day ends at the first hour on discharge, so it soon comes to end at dusk."""
GAP_HOURS, GAP_INTERVALS = 0.25, 3.0
UNCOUNTABLE_HOURS = 1.1
GAP_TELLS_HOURS = 10 * 24.0
LIVELY_V = 0.04  # only a bank whose days have moved its voltage so far cannot stand still
NO_STEP, QUIET_DAYS = 0.1, 2
FROZEN_HOURS = 10.0
HALF_TO_BLOCK = 1.5  # a half's lag is spread over more cells, so less of it is needed
SEASONS_SHARE = 0.5  # without a thermometer, this much of a creep may be the season's

HIGHEST_V, LOWEST_V = PLACES[Quantity.HIGHEST_CELL_V], PLACES[Quantity.LOWEST_CELL_V]
MONITOR_SOC, MAY_CHARGE = PLACES[Quantity.MONITOR_SOC], PLACES[Quantity.CHARGE_ALLOWED]

BANDS = record_type(edges=(float, (COUNT, MOST_EDGES)), usual=(int, COUNT))
"""A network's edges for each symptom, filled up with infinity, and the band of a sound bank."""

STATE = record_type(
    values=(float, COUNT),
    since_s=(float, COUNT),  # when each left its usual band
    heard_s=float,  # the last reading with a voltage and a current
    interval_hours=float,
    hour=float,
    day_hours=float,
    drawn=float,  # in this hour
    gap_hours=float,
    gap_s=float,
    tally=TALLY,
    steps=STEPS,
    nights=NIGHTS,
    charges=CHARGES,
    heat=HEAT,
    cells=CELLS,
    monitor=MONITOR,
    sensors=SENSORS,
)
"""All that must be saved across a restart."""

EXAMINER = record_type(
    norms=NORMS,
    bands=BANDS,
    state=STATE,
    evidence=(int, COUNT),  # each symptom's band
    has_news=bool,  # the evidence has changed
    day_ended=bool,
)


def new_examiner(bank: Bank, bands: Record) -> Record:
    examiner = new_record(EXAMINER, bands=bands, evidence=UNASKED)
    describe_norms(examiner.norms, bank)
    examiner.state.values = examiner.state.since_s = examiner.state.heard_s = math.nan
    return examiner


@jit
def examine(examiner: Record, reading: Record, facts: Record, soc_sd: float, step_s: float) -> bool:
    """Take a reading, with the facts that it has led to. True if there is news, or a day ended."""
    norms, state, hours = examiner.norms, examiner.state, step_s / 3600
    cell_v, rate = facts[Fact.CELL_VOLTAGE_V], facts[Fact.C_RATE]
    doubted = facts[Fact.IMPLAUSIBLE_SENSORS] > 0
    follow_sensors(state.sensors, norms, cell_v, rate, doubted, hours)
    urgent = follow_cells(
        state.cells, norms, reading.details, facts[HIGHEST_V], facts[LOWEST_V], rate
    )
    lag_v = _lag_v(facts)
    if not math.isnan(lag_v):
        urgent |= follow_lag(state.cells, lag_v, hours)
    if state.sensors.still_hours > FROZEN_HOURS and state.sensors.swing_v >= LIVELY_V:
        lose_count(state.tally)
    elif not math.isnan(cell_v + rate):
        _take(state, norms, facts, _hours_since(state, reading.time_s), soc_sd)
    elif not math.isnan(cell_v):
        working_v, temperature_c = facts[Fact.WORKING_CELL_V], facts[TEMPERATURE]
        now = sample_of(norms, hours, cell_v, working_v, rate, temperature_c)
        follow_charger(state.charges, norms, now, _is_steered(facts))
    urgent |= close_rest(state.nights, state.values)
    state.hour += hours
    state.day_hours += hours
    if state.hour >= 0.999:
        close_night_hour(state.nights, norms, state.tally, facts[TEMPERATURE], state.values)
        on_discharge = state.drawn > IDLE_RATE
        if state.day_hours >= (SHORTEST_DAY_HOURS if on_discharge else LONGEST_DAY_HOURS):
            _close_day(state, norms)
            examiner.day_ended = True
        state.hour = state.drawn = 0.0
        urgent = True
    urgent |= state.values[Symptom.CURRENT_RISE] > IDLE_RATE and state.heat.hours == 0
    if urgent:
        _state_symptoms(state, norms, facts, reading.time_s)
    if urgent or examiner.evidence[0] == UNASKED:
        lag_v, spread_v = state.values[Symptom.BLOCK_LAG_V], state.values[Symptom.CELL_SPREAD_V]
        facts[Fact.CELLS_KNOWN] = not (math.isnan(lag_v) and math.isnan(spread_v))
        _sort_into_bands(examiner, reading.time_s)
    return bool(examiner.has_news or examiner.day_ended)


@jit
def _hours_since(state: Record, time_s: float) -> float:
    """The time that a reading stands for. A long gap is noted, and counts for nothing."""
    hours, state.heard_s = (time_s - state.heard_s) / 3600, time_s
    if not hours > 0:
        return 0.0
    usual = state.interval_hours if state.interval_hours else hours
    state.interval_hours = usual + 0.1 * (min(hours, 2 * usual) - usual)
    if hours > max(GAP_HOURS, GAP_INTERVALS * usual):
        state.gap_hours, state.gap_s = hours, time_s
    if hours > UNCOUNTABLE_HOURS:
        lose_count(state.tally)
        state.monitor.from_soc = 0.0
        return 0.0
    return float(hours)


@jit
def _take(state: Record, norms: Record, facts: Record, hours: float, soc_sd: float) -> None:
    cell_v, working_v = facts[Fact.CELL_VOLTAGE_V], facts[Fact.WORKING_CELL_V]
    now = sample_of(norms, hours, cell_v, working_v, facts[Fact.C_RATE], facts[TEMPERATURE])
    state.drawn -= now.rate * hours
    count(state.tally, norms, now, facts[MAY_CHARGE] == 0)
    follow_steps(state.steps, norms, now, state.tally.lately_drawn)
    follow_night(state.nights, norms, state.tally, now, state.steps.added_ohm_ah)
    follow_charger(state.charges, norms, now, _is_steered(facts))
    follow_heat(state.heat, norms, now, facts[AMBIENT], state.values)
    follow_monitor(
        state.monitor, now, state.tally.full, facts[MONITOR_SOC], facts[Fact.SOC], soc_sd
    )


@jit
def _close_day(state: Record, norms: Record) -> None:
    state.day_hours = 0.0
    close_steps(state.steps)
    close_night(state.nights, norms)
    close_charges(state.charges, norms, state.values)
    close_sensors(state.sensors)
    close_peak(state.cells.spread)
    close_peak(state.monitor.slip)
    close_peak(state.monitor.gap)
    close_peak(state.monitor.still)


@jit
def _state_symptoms(state: Record, norms: Record, facts: Record, time_s: float) -> None:
    values, tally, sensors = state.values, state.tally, state.sensors
    sag, fall, resistance = state.nights.sag, state.nights.fall, state.steps.trend
    share = SEASONS_SHARE if math.isnan(facts[TEMPERATURE]) else 1.0
    values[Symptom.SAG_STEP_V] = step_of(sag) if is_known(sag) else math.nan
    values[Symptom.SAG_CREEP_V] = beyond_scatter(sag, sag.past) if is_known(sag) else math.nan
    if not is_known(sag) and sag.count >= 2:
        values[Symptom.MISSING_CELLS] = math.nan
    values[Symptom.FALL_STEP], values[Symptom.FALL_CREEP] = _step_and_creep(fall, share)
    step, creep = _step_and_creep(resistance, share)
    values[Symptom.RESISTANCE_STEP], values[Symptom.RESISTANCE_CREEP] = step, creep
    lately = time_s - state.gap_s < GAP_TELLS_HOURS * 3600
    values[Symptom.GAP_HOURS] = state.gap_hours if lately else 0.0
    values[Symptom.UNCOUNTED_RATE] = uncounted_rate(tally)
    state_charger(state.charges, norms, values)
    values[Symptom.DAYS_SINCE_FULL] = facts[Fact.DAYS_SINCE_FULL]
    values[Symptom.REFUSED_HOURS] = tally.uncharged_hours if tally.refused_hours >= 1 else 0.0
    values[Symptom.CELL_SPREAD_V] = peak_of(state.cells.spread)
    values[Symptom.MONITOR_SLIP] = peak_of(state.monitor.slip)
    values[Symptom.MONITOR_GAP] = peak_of(state.monitor.gap)
    values[Symptom.MONITOR_STILL] = peak_of(state.monitor.still)
    values[Symptom.STILL_HOURS] = sensors.still_hours if sensors.swing_v >= LIVELY_V else math.nan
    values[Symptom.GLITCHES] = sensors.glitches
    values[Symptom.BACKWARD_SHARE] = backward_share(state.steps)
    values[Symptom.BLOCK_LAG_V] = math.nan if math.isnan(_lag_v(facts)) else state.cells.lag_v
    if values[Symptom.REST_DEFICIT_V] > 0 and not values[Symptom.MISSING_CELLS] > MOST_OF_A_CELL:
        # The last nights that could be compared were before this collapse.
        values[Symptom.MISSING_CELLS] = values[Symptom.SAG_STEP_V] = math.nan
    if not time_s - state.heard_s < 3600:
        values[Symptom.CURRENT_RISE] = values[Symptom.WARMING_K] = math.nan


@jit
def _is_steered(facts: Record) -> bool:
    """Whether it obeys is known only of a charger that has our set points."""
    return not math.isnan(facts[Fact.CHARGER_DISOBEYS])


@jit
def _lag_v(facts: Record) -> float:
    block_v = facts[Fact.BLOCK_LAG_V]
    return float(HALF_TO_BLOCK * facts[Fact.HALF_LAG_V] if math.isnan(block_v) else block_v)


@jit
def _step_and_creep(trend: Record, share: float) -> tuple[float, float]:
    if not is_known(trend):
        return math.nan, math.nan
    step = step_of(trend)
    if abs(step) < NO_STEP and trend.idle_days > QUIET_DAYS:  # it says nothing of the last days
        step = math.nan
    return math.exp(step), math.exp(share * beyond_scatter(trend, trend.past))


@jit
def _sort_into_bands(examiner: Record, time_s: float) -> None:
    state, bands = examiner.state, examiner.bands
    for symptom in range(COUNT):
        value, band = state.values[symptom], 0
        while band < MOST_EDGES and value >= bands.edges[symptom, band]:
            band += 1
        if math.isnan(value):
            band = UNKNOWN
        elif band == bands.usual[symptom]:
            state.since_s[symptom] = math.nan
        elif math.isnan(state.since_s[symptom]):
            state.since_s[symptom] = time_s
        examiner.has_news |= band != examiner.evidence[symptom]
        examiner.evidence[symptom] = band
