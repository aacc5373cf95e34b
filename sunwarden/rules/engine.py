"""durable-rules as a synchronous matcher. Every workaround for that library is here."""

import contextlib
import functools
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from sunwarden.base.errors import SunwardenError


@contextlib.contextmanager
def _binding_lazily() -> Iterator[None]:
    """The library names a function that Python 3.13 has removed, in callbacks that we never set."""
    flags = sys.getdlopenflags()
    sys.setdlopenflags(os.RTLD_LAZY)
    try:
        yield
    finally:
        sys.setdlopenflags(flags)


try:
    with _binding_lazily() if os.name == "posix" else contextlib.nullcontext():
        from durable import engine
except ImportError as error:
    raise SunwardenError(
        f"durable-rules does not load ({error}). On Python 3.13, build it again with:\n"
        "  CPPFLAGS=-DPyEval_CallObject=PyObject_CallObject "
        "pip install --force-reinstall --no-cache-dir durable-rules==2.0.28"
    ) from None

Expression = dict[str, Any]

_OPERATORS = {"<": "$lt", "<=": "$lte", ">": "$gt", ">=": "$gte", "!=": "$neq"}
_LARGEST = 2**31 - 1

# A ruleset fails with error 303 once a fact satisfies more than 64 of its comparisons.
MOST_COMPARISONS_A_RULESET = 60
MOST_REMEMBERED = 4096


def compare(fact: str, operator: str, level: int) -> Expression:
    return {fact: level} if operator == "==" else {_OPERATORS[operator]: {fact: level}}


def all_of(parts: Sequence[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else {"$and": list(parts)}


def any_of(parts: Sequence[Expression]) -> Expression:
    return parts[0] if len(parts) == 1 else {"$or": list(parts)}


class _Host(engine.Host):  # type: ignore[misc]
    def _run(self) -> None:
        """Start no timer threads: they run on the wall clock, and can crash the interpreter."""


class Matcher:
    """Tells which of a fixed set of named expressions some facts satisfy.

    Facts are whole numbers, because the library cannot parse a float with an exponent. An absent
    fact satisfies no comparison. The library never frees a ruleset, so use `matcher_of`.
    """

    def __init__(self, expressions: Mapping[str, Expression]) -> None:
        self._matched: set[str] = set()
        parts = {f"part{part}": names for part, names in enumerate(_batches(expressions))}
        rulesets = {
            ruleset: {
                f"r{number}": {"all": [{"m": expressions[name]}], "run": self._noting(name)}
                for number, name in enumerate(names)
            }
            for ruleset, names in parts.items()
        }
        self._thresholds = {
            ruleset: sorted({leaf for name in names for leaf in _leaves(expressions[name])})
            for ruleset, names in parts.items()
        }
        self._answers: dict[tuple[object, ...], set[str]] = {}
        self._host = _Host(rulesets)

    def match(self, facts: Mapping[str, int]) -> set[str]:
        """A ruleset is asked only once about facts on the same sides of all its thresholds."""
        if len(self._answers) >= MOST_REMEMBERED:
            self._answers.clear()
        matched: set[str] = set()
        for ruleset, thresholds in self._thresholds.items():
            sides = (
                (facts[fact] > level) - (facts[fact] < level) if fact in facts else None
                for fact, level in thresholds
            )
            if (key := (ruleset, *sides)) not in self._answers:
                self._answers[key] = self._ask(ruleset, facts)
            matched |= self._answers[key]
        return matched

    def _ask(self, ruleset: str, facts: Mapping[str, int]) -> set[str]:
        self._matched = set()
        named = {name for name, _ in self._thresholds[ruleset]} & facts.keys()
        if fact := {name: max(-_LARGEST, min(facts[name], _LARGEST)) for name in named}:
            # An event would be consumed by the first rule to match it; a fact reaches them all.
            # A fact that matches nothing is refused, so there is nothing to retract.
            with contextlib.suppress(engine.MessageNotHandledException):
                self._host.assert_fact(ruleset, fact)
                self._host.retract_fact(ruleset, fact)
        return self._matched

    def _noting(self, name: str) -> Callable[[Any], None]:
        return lambda _context: self._matched.add(name)


def matcher_of(expressions: Mapping[str, Expression]) -> Matcher:
    """One for all equal expressions in this thread, as each takes 2 MB for good."""
    return _kept(json.dumps(expressions), threading.get_ident())


@functools.cache
def _kept(expressions: str, _thread: int) -> Matcher:
    return Matcher(json.loads(expressions))


def _batches(expressions: Mapping[str, Expression]) -> Iterator[list[str]]:
    names: list[str] = []
    comparisons = 0
    for name, expression in expressions.items():
        if names and comparisons + _size(expression) > MOST_COMPARISONS_A_RULESET:
            yield names
            names, comparisons = [], 0
        names.append(name)
        comparisons += _size(expression)
    if names:
        yield names


def _size(expression: Expression) -> int:
    return sum(1 for _ in _leaves(expression))


def _leaves(expression: Expression) -> Iterator[tuple[str, int]]:
    """Each comparison's fact and level."""
    ((key, value),) = expression.items()
    if isinstance(value, int):
        yield key, value
    else:
        for part in value if isinstance(value, list) else [value]:
            yield from _leaves(part)
