"""Check a current's size against the capacity, the voltage's steps and the log's own charge."""

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.logs.flows import spelled
from sunwarden.logs.log import Ints
from sunwarden.logs.options import LogOptions
from sunwarden.logs.part import Flow, Part
from sunwarden.logs.physics import IDLE_RATE, Trace
from sunwarden.logs.quantities import POWER
from sunwarden.logs.remarks import Kind, Remarks, date_of

HIGHEST_RATE = 20.0
"""No solar bank sustains this C-rate, while milliamperes read as amperes soon pass it."""
LEAST_RESISTANCE, MOST_RESISTANCE = 1 / 6, 100
"""Against the chemistry's usual one. Age and bad joints only raise it."""
_LOW_RESISTANCE = 0.5
_MOST_STRETCHES = 30
_AMPERES: dict[float, str] = {1000: "mA", 100: "0.01A", 10: "0.1A"}
_WATTS = {1000: "mW", 1e-3: "kW"}


def current_divisor(
    part: Part, flow: Flow, trace: Trace, options: LogOptions, remarks: Remarks
) -> float:
    """What makes amperes of a flow that has no unit. Raises InputError if no size fits."""
    if not trace.rate.any():
        return 1
    is_power = all(term.quantity.units is POWER.units for term in flow.terms)
    is_unitless = all(term.quantity in part.unitless for term in flow.terms)
    units, divisor = _WATTS if is_power else _AMPERES, 1.0
    if is_unitless and (found := _inferred(part, trace, list(units), is_power)):
        divisor, why = found
        text = f"The {'power' if is_power else 'current'} has no unit and is taken as "
        remarks.warn(Kind.UNIT, f"{text}{units[divisor]}, {why}; --current-unit says otherwise")
        trace = trace.scaled(1 / divisor)
    elif is_unitless and is_power and np.percentile(np.abs(trace.rate), 99) <= IDLE_RATE:
        text = "The power has no unit and is taken as W, which makes it next to nothing; "
        remarks.warn(Kind.UNIT, f"{text}--current-unit W or kW settles it")
    doubt, is_certain = _misfit(
        trace, is_unitless, is_unitless and not is_power and _is_whole(trace)
    )
    if doubt:
        text = f"current, {spelled(flow)}, {doubt}; check --capacity"
        if options.current_unit is None:
            text += f", or give --current-unit {' or '.join(units.values())}"
            if is_certain and not (part.is_conventional or options.protection):
                raise InputError(
                    part.name,
                    f"its {text}; --current-unit {'W' if is_power else 'A'} takes it as it is",
                )
        remarks.warn(Kind.RANGE, f"The {text}", file=part.name)
    return divisor


def _is_whole(trace: Trace) -> bool:
    amperes = trace.rate * trace.bank.capacity_ah
    return np.allclose(amperes, amperes.round(), rtol=0, atol=1e-6)


def _inferred(
    part: Part, trace: Trace, divisors: list[float], is_power: bool
) -> tuple[float, str] | None:
    is_whole = not is_power and _is_whole(trace)
    # A tenth or a hundredth could also be a slip in the capacity, unless it is a raw register.
    divisors = [divisor for divisor in divisors if is_whole or divisor not in (10, 100)]
    ratio, resistance = trace.count_ratio, trace.resistance
    for divisor in divisors if ratio else ():
        if ratio and 1 / 1.6 < ratio / divisor < 1.6 and not 0.3 < (resistance or 0) < 3:
            return divisor, "as only then does it match the log's own charge"
    if is_whole and part.voltage_divisor == 1000:
        return 1000, "as the voltage is in mV"
    for divisor in divisors if resistance else ():
        is_likely = divisor not in (10, 100) or part.voltage_divisor > 1
        low, high = (1 / 30, 30) if is_power else (1 / 2.5, 6 if divisor == 1000 else 3)
        if resistance and is_likely and low < resistance * divisor < high:
            return divisor, "as only then does it match the voltage's steps"
    is_idle = np.percentile(np.abs(trace.rate), 99) <= IDLE_RATE
    swing_v = np.ptp(np.percentile(trace.cell_v, [5, 95]))
    if (
        is_power
        and is_idle
        and not (resistance and resistance < 30)
        and (abs(trace.answer or 0) > 0.5 or swing_v > 0.015)
    ):
        return 1e-3, "as so few watts could not move the voltage"
    is_vast = np.percentile(np.abs(trace.rate), 20) > 1
    if not is_power and is_vast and _is_too_much(trace.scaled(0.01), True, True):
        return (1000, "as in any larger unit it is too much for the bank")
    return None


def _is_too_much(trace: Trace, is_unitless: bool, is_raw: bool) -> bool:
    """Whole numbers without a unit, as in a raw register, get the least benefit of the doubt."""
    if np.percentile(np.abs(trace.rate), 90) > HIGHEST_RATE:
        return True
    most_cycles = 1.5 if is_raw else 2.5 if is_unitless else np.inf
    is_busy = trace.cycles_a_day > most_cycles and trace.hours.sum() > 20
    return not trace.is_one_way and (is_busy or trace.longest_run > (1.3 if is_raw else 2.5))


def _misfit(trace: Trace, is_unitless: bool, is_raw: bool) -> tuple[str, bool]:
    """What is wrong with the size, if anything, and whether only a misreading explains that."""
    capacity = f"{trace.bank.capacity_ah:g} Ah"
    ratio, resistance = trace.count_ratio, trace.resistance
    if _is_too_much(trace, is_unitless, is_raw):
        high_a = np.percentile(np.abs(trace.rate), 90) * trace.bank.capacity_ah
        return f"often {high_a:.4g} A, is too much for {capacity}", True
    if ratio and not 1 / 1.6 < ratio < 1.6:
        # The voltage must agree, for the monitor may be the one that is wrong.
        is_seconded = (resistance or 0) < 1.5 if ratio > 1 else (resistance or 0) > 2
        # A worn lead-acid bank may hold next to nothing.
        is_seconded &= ratio > 1 or not trace.bank.chemistry.is_lead_acid
        text = f"counts {ratio:.2g} times what the log's own charge gains and loses of {capacity}"
        return text, is_seconded and not 1 / 2.7 < ratio < 2.5
    if resistance and not ratio and resistance < LEAST_RESISTANCE * (2 if is_raw else 1):
        text = f"is far too large for the steps of the voltage of {capacity}"
        return text, is_unitless or resistance < LEAST_RESISTANCE / 5
    doubt, is_certain = _change_of_unit(trace)
    return doubt or ("" if ratio else _unusually_large(trace)), is_certain


def _unusually_large(trace: Trace) -> str:
    """What a bank can do, but a solar one seldom does. Most pass under half of each limit."""
    capacity = f"{trace.bank.capacity_ah:g} Ah"
    days = max(trace.hours.sum() / 24, 1)
    cycles = min(trace.charge.clip(0).sum(), -trace.charge.clip(None, 0).sum()) / days
    if cycles > 1 and trace.hours.sum() > 20:
        return f"would fill and empty {capacity} {cycles:.2g} times a day"
    if trace.longest_run > 1.3 and not trace.is_one_way:
        return f"would move {trace.longest_run:.2g} times {capacity} without a break"
    if (trace.resistance_at(0.2) or 1) < _LOW_RESISTANCE:
        return f"is large for the steps of the voltage of {capacity}"
    return ""


def _change_of_unit(trace: Trace) -> tuple[str, bool]:
    """Find a stretch with an impossible resistance, whose current is as far from the others'."""
    count = int(np.clip(min(trace.hours.sum() / 6, len(trace.rate) / 30), 1, _MOST_STRETCHES))
    edges = np.linspace(0, len(trace.rate), count + 1).astype(int)
    stretches = [trace.only(slice(*edges[n : n + 2])) for n in range(count)]
    sizes = [np.median(np.abs(stretch.rate)) for stretch in stretches if len(stretch.rate)]
    if sizes and max(sizes) > 2 and max(sizes) > 100 * min(sizes):
        return _changed(stretches[int(np.argmax(sizes))])
    if halves := _busier_and_calmer(trace, edges):
        busy, calm = halves
        if busy.resistance and calm.resistance:
            if busy.resistance < min(calm.resistance / 6, 0.5):
                return _changed(busy)
        elif busy.cycles_a_day > 1.5:
            return _changed(busy)
    heard = [(s, s.resistance, np.abs(s.rate).mean()) for s in stretches if s.resistance]
    sound = [(r, size) for _, r, size in heard if 1.5 * LEAST_RESISTANCE < r < MOST_RESISTANCE]
    if not sound:
        return "", False
    usual, usual_size = np.median(sound, axis=0)
    for stretch, resistance, size in heard:
        grown = resistance < min(1.5 * LEAST_RESISTANCE, usual / 6) and size > 3 * usual_size
        shrunk = resistance > max(MOST_RESISTANCE, usual * 50) and size < usual_size / 50
        if grown or shrunk:
            return _changed(stretch)
    return "", False


def _busier_and_calmer(trace: Trace, edges: Ints) -> tuple[Trace, Trace] | None:
    """The log's two parts, of most of a day each, if one has five times the other's current."""
    hours, moved = (np.append(0, np.cumsum(a)) for a in (trace.hours, np.abs(trace.charge)))
    edges = edges[(hours[edges] > 18) & (hours[-1] - hours[edges] > 18)]
    early, late = (
        moved[edges] / hours[edges],
        (moved[-1] - moved[edges]) / (hours[-1] - hours[edges]),
    )
    ratios = np.log((early + 1e-9) / (late + 1e-9))
    if not len(edges) or np.abs(ratios).max() < np.log(5):
        return None
    at = np.abs(moved[edges] - moved[-1] * hours[edges] / hours[-1]).argmax()
    first, second = trace.only(slice(edges[at])), trace.only(slice(edges[at], None))
    return (first, second) if ratios[at] > 0 else (second, first)


def _changed(stretch: Trace) -> tuple[str, bool]:
    return f"has another unit or scale around {date_of(stretch.time_s[0])} than elsewhere", True
