"""What the charger does each day: how high it goes, how long it absorbs, and where it floats."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.diagnosis.norms import IDLE_RATE, Sample
from sunwarden.diagnosis.tally import BELOW_FLOAT_V
from sunwarden.ontology.diagnosis import Symptom

SUSTAINED_HOURS = 0.3
NEAR_ABSORPTION_V = 0.1
TOP_V, LITHIUM_TOP_V = 0.03, 0.005  # within this of the day's highest, the charger holds the bank
FLOAT_BELOW_TOP_V = 0.06
STEADY_V = 0.008
HELD_HOURS = 1.0
LEAD_TAPER, LITHIUM_TAPER, TAPERED_RATE = 3.0, 5.0, 0.006
FULL_RATE = 0.003  # a lead-acid bank that takes so little on float needs no absorption
EQUALISING_HOURS = 4.5  # which a weak sun may spread over several days
CYCLED = 0.03
LITHIUM_FILLS_V = 0.008  # below float
EXTRA_COMPENSATION_V_PER_K = 0.001  # makers ask for 3 to 5 mV a kelvin
UNKNOWN_COLD_V = 0.06
REMEMBERED_DAYS, LEAST_DAYS = 5, 5
BRIEF_HOURS = 0.07  # one reading that stands for less may be an overshoot as a load goes off

_DAY = record_type(
    top_v=float,
    top_hours=float,  # at that voltage
    held_hours=float,  # of those, with a tapered current
    top_rate=float,  # the most and the least current there
    end_rate=float,
    peak_v=float,  # the highest that was sustained
    float_hours=float,
    float_v=float,  # a sum over those hours
    discharged=float,
    steered=bool,  # by our set points, which cut some charges short on purpose
)

CHARGES = record_type(
    day=_DAY,
    last_v=float,
    spell_hours=float,
    spell_v=float,  # the lowest in this spell
    high_hours=float,  # over the ceiling, since a day that stayed under it
    low_charges=int,
    low_v=float,
    absorptions=int,
    absorption_hours=float,  # this and the next are means of the last days that ended on float
    end_rate=float,
    idle_days=int,
)


@jit
def follow_charger(charges: Record, norms: Record, now: Sample, steered: bool) -> None:
    day, held_v = charges.day, now.held_v
    day.steered |= steered
    lasting_v = min(held_v, charges.last_v) if now.hours < BRIEF_HOURS else held_v
    steady, charges.last_v = abs(held_v - charges.last_v) < STEADY_V, held_v
    if now.rate < -IDLE_RATE:
        day.discharged -= now.rate * now.hours
        charges.spell_hours = 0.0
        return
    # A charger is not set too high because a cell has been lost.
    lenient_v = held_v + now.cell_v - now.working_v - _doubt_v(norms, now.temperature_c)
    charges.high_hours += now.hours * (lenient_v > norms.ceiling_v)
    charges.spell_v = min(charges.spell_v, lenient_v) if charges.spell_hours else lenient_v
    charges.spell_hours += now.hours
    if charges.spell_hours >= SUSTAINED_HOURS:
        day.peak_v, charges.spell_hours = max(day.peak_v, charges.spell_v), 0.0
    within_v = TOP_V if norms.lead_acid else LITHIUM_TOP_V
    if lasting_v > day.top_v + within_v:
        day.top_v, day.end_rate, day.top_rate = lasting_v, now.rate, now.rate
        day.top_hours = day.held_hours = day.float_hours = day.float_v = 0.0
    if held_v >= day.top_v - within_v:
        day.top_hours += now.hours
        day.top_rate = max(day.top_rate, now.rate)
        # The voltage may stand still under a weak sun, too. A regulator shows by the taper.
        taper = LEAD_TAPER if norms.lead_acid else LITHIUM_TAPER
        tapered = day.top_rate > taper * max(now.rate, TAPERED_RATE)
        day.held_hours += now.hours * (tapered and now.rate < norms.tail_rate / 2)
        day.end_rate = min(day.end_rate, now.rate)
    elif steady and norms.float_v - 2 * BELOW_FLOAT_V < held_v < day.top_v - FLOAT_BELOW_TOP_V:
        day.float_hours += now.hours
        day.float_v += lenient_v * now.hours


@jit
def _doubt_v(norms: Record, temperature_c: float) -> float:
    """How much higher than ours a right compensation for the cold may be."""
    if not norms.lead_acid:
        return 0.0
    if math.isnan(temperature_c):
        return UNKNOWN_COLD_V
    steepest = EXTRA_COMPENSATION_V_PER_K * max(25.0 - temperature_c, 0.0)
    return float(steepest + norms.compensation_v_per_k * min(temperature_c, 0.0))


@jit
def state_charger(charges: Record, norms: Record, symptoms: Record) -> None:
    """A charge that is too high is told within the hour, unless it may be an equalisation."""
    day = charges.day
    if day.peak_v >= norms.float_v:
        excess_v = day.peak_v - norms.ceiling_v
        if not (excess_v <= symptoms[Symptom.PEAK_EXCESS_V] or _equalises(charges, norms)):
            symptoms[Symptom.PEAK_EXCESS_V] = excess_v


@jit
def _equalises(charges: Record, norms: Record) -> bool:
    return bool(norms.equalised and 0 < charges.high_hours <= EQUALISING_HOURS)


@jit
def close_charges(charges: Record, norms: Record, symptoms: Record) -> None:
    """End a day. One with too little sun to show the charger's settings changes nothing."""
    day = charges.day
    floated = day.float_hours >= HELD_HOURS
    fills_v = norms.float_v - LITHIUM_FILLS_V
    if norms.lead_acid:
        fills_v = norms.absorption_v - NEAR_ABSORPTION_V
    equalised = _equalises(charges, norms)
    if floated or day.held_hours >= HELD_HOURS or day.peak_v >= fills_v:
        symptoms[Symptom.PEAK_EXCESS_V] = math.nan
        state_charger(charges, norms, symptoms)
        charges.high_hours *= day.peak_v > norms.ceiling_v
    if floated and norms.lead_acid and not equalised:
        symptoms[Symptom.FLOAT_EXCESS_V] = day.float_v / day.float_hours - norms.float_v
    floated_full = norms.lead_acid and day.top_v > norms.float_v - STEADY_V
    if day.steered or day.top_v >= fills_v or (floated_full and day.end_rate < FULL_RATE):
        charges.low_charges = 0
    elif day.held_hours >= HELD_HOURS and day.discharged >= CYCLED:
        charges.low_charges += day.top_v > norms.float_v - 2 * BELOW_FLOAT_V
        charges.low_v = day.top_v
    symptoms[Symptom.LOW_CHARGES] = charges.low_charges
    charges.idle_days += 1
    absorbed = norms.lead_acid and day.top_v >= fills_v and not math.isnan(day.end_rate)
    if absorbed and not day.steered and (floated or day.held_hours >= HELD_HOURS):
        charges.absorptions, charges.idle_days = charges.absorptions + 1, 0
        gain = 1 / min(charges.absorptions, REMEMBERED_DAYS)
        charges.absorption_hours += gain * (day.top_hours - charges.absorption_hours)
        charges.end_rate += gain * (day.end_rate - charges.end_rate)
    known = 1.0 if charges.absorptions >= LEAST_DAYS and charges.idle_days < 30 else math.nan
    symptoms[Symptom.ABSORPTION_HOURS] = known * charges.absorption_hours
    symptoms[Symptom.END_TAILS] = known * charges.end_rate / norms.tail_rate
    day.top_v = day.top_hours = day.held_hours = day.peak_v = 0.0
    day.float_hours = day.float_v = day.discharged = 0.0
    day.steered = False
