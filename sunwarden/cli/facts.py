"""The option `--fact NAME=VALUE`."""

import math
from collections.abc import Iterable

from sunwarden.base.errors import InputError, Problem
from sunwarden.bayes.definition import fact_fault
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.facts import FLAGS, FRACTIONS
from sunwarden.ontology.signals import PLACES, Quantity
from sunwarden.rules.conditions import ANSWERS

LARGEST_FRACTION = 2


def read_facts(command: str, options: Iterable[str], bank: Bank) -> dict[str, float]:
    """The value of each fact, in its own unit. Raises InputError with every mistake."""
    facts: dict[str, float] = {}
    problems = []
    for option in options:
        name, equals, text = (part.strip() for part in option.lower().partition("="))
        try:
            if not equals:
                raise ValueError(f"write NAME=VALUE, not {option!r:.60}")
            if fault := fact_fault(name):
                raise ValueError(fault)
            if name in facts:
                raise ValueError(f"{name} is there twice")
            facts[name] = _value(name, text)
            _check(name, facts[name], bank)
        except ValueError as error:
            problems.append(Problem("--fact", str(error)))
    if problems:
        raise InputError(command, problems)
    return facts


def _value(name: str, text: str) -> float:
    if name in FLAGS:
        answers = ANSWERS | {"1": 1.0, "0": 0.0}
        if text not in answers:
            raise ValueError(f"{name} must be yes or no, not {text!r:.24}")
        return answers[text]
    try:
        value = float(text[:-1]) / 100 if name in FRACTIONS and text[-1:] == "%" else float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a number, not {text!r:.24}")
    return value


def _check(name: str, value: float, bank: Bank) -> None:
    if name in FRACTIONS and not 0 <= value <= LARGEST_FRACTION:
        raise ValueError(f"{name} runs from 0 to 1, or from 0% to 100% (got {value:g})")
    if name in PLACES:
        low, high = bank.plausible(Quantity(name))
        if not low <= value <= high:
            raise ValueError(f"{name} = {value:g} is not from {low:g} to {high:g} for {bank}")
