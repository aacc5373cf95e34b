"""What every output tells of a diagnosis, and of the next 24 hours, in plain words."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from sunwarden.base.spelling import percent
from sunwarden.ontology.alarms import Alarm, Explanation, iso_time
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.outlook import Outlook

ItemT = TypeVar("ItemT")
Labelled = list[tuple[str, str]]
"""A line without a label continues the one above."""

HOUR_S = 3600
LEAST_CUTOFF = 0.05

_LOW = ("deep-discharge", "load-shed", "long-undercharge", "low-lifespan")
_WEAK = (*_LOW, "low-capacity", "end-of-life")
_HOT = ("overcharge", "over-temperature", "charger-disobeys", "low-lifespan")
_MISLED = (*_WEAK, "no-charge", "charger-disobeys", "load-not-shed")
EXPLAINS: dict[str, tuple[str, ...]] = {
    Cause.SHORTED_CELL: (*_WEAK, *_HOT, "imbalance"),
    Cause.SULPHATION: _WEAK,
    Cause.BAD_JOINT: (*_WEAK, "over-temperature"),
    Cause.LOST_STRING: _WEAK,
    Cause.IMBALANCE: (*_WEAK, "overcharge"),
    Cause.UNMETERED_CURRENT: _MISLED,
    Cause.FROZEN_SENSOR: _MISLED,
    Cause.REVERSED_SENSOR: _MISLED,
    Cause.CHARGER_HIGH: _HOT,
    Cause.CHARGER_LOW: (*_LOW, "charger-disobeys"),
    Cause.SHORT_ABSORPTION: (*_LOW, "charger-disobeys"),
    Cause.CHARGE_BLOCKED: _LOW,
    Cause.THERMAL_RUNAWAY: _HOT,
    Cause.MISFIT: (*_WEAK, "overcharge"),
}
"""The codes of the alarms that a cause can bring about."""


def explains(alarm: Alarm, other: Alarm) -> bool:
    """Whether one alarm's cause can account for another, which names none itself."""
    why = alarm.explanation
    if why is None or other.explanation or alarm.battery != other.battery:
        return False
    overlaps = other.cleared is None or other.cleared >= why.since
    overlaps &= alarm.cleared is None or alarm.cleared >= other.raised
    return overlaps and other.code in EXPLAINS.get(why.cause, ())


def causes_first(items: Iterable[ItemT], alarm_of: Callable[[ItemT], Alarm | None]) -> list[ItemT]:
    """Keep the order, but move each diagnosis up to lead the alarms that it explains."""
    ordered: list[ItemT] = []
    for item in items:
        alarm, place = alarm_of(item), len(ordered)
        if alarm and alarm.explanation and alarm.shelved_until is None:
            others = enumerate(map(alarm_of, ordered))
            place = next((at for at, other in others if other and explains(alarm, other)), place)
        ordered.insert(place, item)
    return ordered


def in_order(alarms: Iterable[Alarm]) -> list[Alarm]:
    return causes_first(alarms, lambda alarm: alarm)


def likelihood(probability: float) -> str:
    """Nothing is rounded to a certainty."""
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else percent(probability)


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def cause_line(why: Explanation) -> str:
    """Such as `A bad joint, 82% likely`."""
    return f"{_capital(why.title)}, {likelihood(why.probability)} likely"


def gist(message: str, why: Explanation | None) -> str:
    """A finding's message, less the grounds that `why` gives too."""
    if why is None:
        return message
    if why.grounds.strip() and why.grounds.strip() in message:
        return " ".join(message.replace(why.grounds.strip(), "").split())
    return message.partition(f" Since {iso_time(why.since)[:10]}: ")[0]


def explanation_lines(alarm: Alarm, spell_day: Callable[[float], str]) -> Labelled:
    """What to do, how to make sure, and the grounds. None of it, if no cause is named."""
    if (why := alarm.explanation) is None:
        return []
    advice = alarm.advice.removesuffix(f" To check: {why.check}") or why.remedy
    lines = [("Since", spell_day(why.since))]
    lines += [
        ("" if number else "Evidence", f"{_capital(clue.text)}.")
        for number, clue in enumerate(why.clues)
    ]
    if rival := why.runner_up:
        lines.append(("Or else", f"{_capital(rival.title)}, {likelihood(rival.probability)}."))
    return [*lines, ("To check", why.check), ("To do", advice)]


def outlook_lines(outlook: Outlook, time_s: float, spell: Callable[[float], str]) -> Labelled:
    """For an assessment made at `time_s`. There are none until the site is known."""
    if (lowest := outlook.lowest_soc) is None:
        return []
    charge, low, high = map(percent, (lowest.p50, lowest.p10, lowest.p90))
    spread = f" (80% sure of {low} to {high})" if low != high else ""
    lines = [("Lowest", f"The charge should fall to about {charge}{spread}.")]
    if outlook.p_cutoff is None:
        return lines
    lines.append(("Cut-off", cutoff_words(outlook, time_s, spell)))
    if outlook.p_cutoff >= LEAST_CUTOFF and outlook.drop_load_a and outlook.needed_ah:
        drop = f"Switch off {max(outlook.drop_load_a, 0.1):.1f} A of load from now on"
        lines.append(("To avoid", f"{drop}, or put in {max(outlook.needed_ah, 1):.0f} Ah."))
    return lines


def cutoff_words(outlook: Outlook, time_s: float, spell: Callable[[float], str]) -> str:
    chance, hours = likelihood(outlook.p_cutoff or 0), outlook.hours_to_cutoff
    if hours is None:
        return f"The load should stay on: the chance of a cut-off is {chance}."
    at_s = time_s - time_s % HOUR_S + hours * HOUR_S
    if at_s <= time_s:
        return f"A cut-off is {chance} likely, and due by now."
    return f"A cut-off is {chance} likely, at about {spell(round(at_s / 900) * 900)}."
