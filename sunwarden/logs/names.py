"""What a column's name says: its words, its unit, and how well it suits a quantity."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

from sunwarden.logs.quantities import (
    CURRENT,
    INWARD,
    OUTWARD,
    POWER,
    QUANTITIES,
    TEMPERATURE,
    TIME_UNITS,
    UNIT_KEYS,
    VOLTAGE,
    LogQuantity,
    unit_key,
    word_set,
)
from sunwarden.logs.vocabulary import PHRASES, SYNONYMS, WORDS, unaccented
from sunwarden.ontology.signals import Heading

PLAIN_MATCH = 10.0
"""The suitability of a name that says the quantity and nothing else."""

DATE_WORDS, ELAPSED_WORDS = WORDS["date"], WORDS["elapsed"]
TIME_WORDS = DATE_WORDS | WORDS["clock"] | WORDS["moment"] | ELAPSED_WORDS

_BATTERY_WORDS, _MONITOR, _FILLERS = WORDS["battery"], WORDS["monitor"], WORDS["filler"]
_NEVER, _ELSEWHERE = WORDS["never"], WORDS["elsewhere"]
_PREFIXED_UNITS = ("mv", "ma", "kw", "mw")


def _any_of(words: Iterable[str]) -> str:
    """A pattern for the words in any language, the longest first."""
    words = set(words)
    words |= {word for word, english in SYNONYMS.items() if english in words and len(word) > 1}
    return "|".join(sorted(words, key=lambda word: (-len(word), word)))


_MEASURE = _any_of(word for q in QUANTITIES for word in q.words | q.symbols)
_WAY = _any_of((INWARD | OUTWARD) - {"in", "out", "dis"})
_OWNER = _any_of(
    _BATTERY_WORDS | {"cell", "total"} | {w for w in _ELSEWHERE if len(w) > 3} | {"pv"}
)
_GLUED = re.compile(
    rf"({_OWNER})?({_WAY})?({_MEASURE})|({_MEASURE})({_OWNER})?({_WAY})?|(temp)([cf])"
)
_WHOLE_WORDS = frozenset({*SYNONYMS, *(word for words in WORDS.values() for word in words)})
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_WORD = re.compile(r"\bl[123]\b|[^\W\d_]+|\d+|%")


class Name(NamedTuple):
    """`unit` is a `unit_key`, or empty."""

    words: frozenset[str]
    unit: str


@functools.lru_cache(maxsize=8192)
def parse_name(text: str) -> Name:
    """Split `BattVoltage [mV]`, `battery_voltage_mv` and their like into words and a unit."""
    text = text[:200].replace("º", "°").replace("Â", "")
    keys = [unit_key(inner) for inner in _BRACKETS.findall(text)]
    unit = next((key for key in keys if key in UNIT_KEYS or key in TIME_UNITS), "")
    if unit:
        text = _BRACKETS.sub(lambda m: " " if unit_key(m[1]) == unit else m[0], text)
    words = _words(text)
    if not unit and len(words) > 1:
        is_time = words[-1] in TIME_UNITS and not TIME_WORDS.union("t").isdisjoint(words[:-1])
        # "Cell volt" names the measure, and may well be in mV.
        is_measure = words[-1] in VOLTAGE.words | CURRENT.words
        if is_time or (unit_key(words[-1]) in UNIT_KEYS and not is_measure):
            unit = unit_key(words.pop())
            if words[-1] == "in" and " in " in text.lower():
                words.pop()
    if not unit and words == ["w"]:
        unit = "w"
    unit = unit or next((word for word in words if word in _PREFIXED_UNITS), "")
    return Name(frozenset(words), unit)


def _words(text: str) -> list[str]:
    text = unaccented(text)
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{3})", " ", text)
    text = " ".join(_WORD.findall(text.casefold().replace("_", " ")))
    for phrase, meaning in PHRASES.items():
        text = phrase.sub(meaning, text)
    words: list[str] = []
    for word in text.split():
        glued = None if word in _WHOLE_WORDS else _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return [SYNONYMS.get(word, word) for word in words]


def is_unit(text: str) -> bool:
    return unit_key(text) in UNIT_KEYS or unit_key(text) in TIME_UNITS


def suitability(name: Name, quantity: LogQuantity) -> float:
    """Score a name as that of the battery's `quantity`: 0 if it cannot be."""
    words = name.words
    if words & quantity.unless or ("battery" in quantity.unless and words & _BATTERY_WORDS):
        return 0.0
    if quantity.places:
        if words.isdisjoint(quantity.places):
            return 0.0
        words -= quantity.places | _ELSEWHERE
    has_unit = name.unit in quantity.units
    rest = words - _BATTERY_WORDS - _MONITOR - _FILLERS - quantity.qualifiers
    if quantity in (CURRENT, POWER):
        rest -= (INWARD | OUTWARD) - {"in", "out"}
    is_symbol = any(word in quantity.symbols for word in rest) and all(
        word in quantity.symbols or word.isdigit() for word in rest
    )
    is_symbol |= "i" in quantity.symbols & words and is_of_battery(name)
    if quantity is TEMPERATURE and words == {"t"} and not has_unit:
        return 0.0
    is_named = is_symbol or not words.isdisjoint(quantity.words)
    if not (is_named or (has_unit and quantity.told_by_unit)) or words & _NEVER:
        return 0.0
    if name.unit and not has_unit and (len(name.unit) > 1 or not is_named or name.unit in "vw%"):
        return 0.0
    if not is_named and any(words & other.words for other in QUANTITIES):
        return 0.0
    if quantity.qualifiers and (direction(name) != quantity.qualifiers):
        return 0.0
    if is_elsewhere(Name(words, "")):
        return 0.0
    score = PLAIN_MATCH if is_named else PLAIN_MATCH / 2
    score += 4 * bool(words & _BATTERY_WORDS) + 6 * bool(words & _MONITOR)
    score -= 4.5 * bool(words & _ELSEWHERE) + 4.5 * ("cell" in words)
    score -= 4.5 * (quantity in (CURRENT, POWER) and direction(name) is not None)
    unexplained = rest - quantity.words - quantity.symbols
    return max(score - 0.01 * sum(not word.isdigit() for word in unexplained), 0.5)


def is_of_battery(name: Name) -> bool:
    return not name.words.isdisjoint(_BATTERY_WORDS | _MONITOR)


def is_elsewhere(name: Name) -> bool:
    return bool(name.words & _ELSEWHERE) and not is_of_battery(name)


def device_words(name: Name, quantity: LogQuantity) -> frozenset[str]:
    """The words of a name that say neither the quantity nor that it is a battery's."""
    return name.words - _BATTERY_WORDS - _MONITOR - quantity.words - quantity.symbols - _FILLERS


def other_words(name: Name, quantity: LogQuantity, heading: Heading) -> frozenset[str] | None:
    """What a name says besides a heading and whose battery it is. None if it lacks the heading."""
    # In brackets, "min" passes for minutes.
    words, unit = (name.words | {"min"}, "") if name.unit == "min" else name
    if unit and unit not in quantity.units:
        return None
    for term in heading.words.split():
        is_measure = quantity.told_by_unit and term in quantity.words
        choices = quantity.words | quantity.symbols if is_measure else term.rstrip("?").split("|")
        if found := words.intersection(choices):
            words -= {min(found)}
        elif not (term.endswith("?") or (is_measure and unit)):
            return None
    return frozenset(w for w in words - _BATTERY_WORDS - _MONITOR - _FILLERS if not w.isdigit())


def direction(name: Name) -> frozenset[str] | None:
    """INWARD or OUTWARD, if the name speaks of only one way."""
    inward, outward = bool(name.words & INWARD), bool(name.words & OUTWARD)
    return None if inward == outward else INWARD if inward else OUTWARD


def may_be_partial(name: Name) -> bool:
    """Whether a current of this name may be a charger's or a load's, and not the battery's net."""
    return name.words.isdisjoint(_MONITOR) and bool(name.words & _ELSEWHERE or direction(name))


def time_suitability(name: Name) -> float:
    """Score a name as that of the time: 0 if it cannot be."""
    words = name.words
    if words & word_set("step since go remaining zone id point") or name.unit in UNIT_KEYS:
        return 0.0
    if words & TIME_WORDS or words == {"t"} or (len(words) == 1 and words <= TIME_UNITS.keys()):
        return 1 + 1 / (1 + len(words - TIME_WORDS)) + bool(words & TIME_WORDS - DATE_WORDS)
    return 0.0


@functools.lru_cache(maxsize=8192)
def role(text: str) -> str:
    """The key of what a header cell most likely names, `time`, or nothing."""
    name = parse_name(text)
    best = max(QUANTITIES, key=lambda quantity: suitability(name, quantity))
    if suitability(name, best):
        return best.key
    return "time" if time_suitability(name) else ""
