"""Fuzzy knowledge-base files: their variables and rules, and the checks for gaps and conflicts."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator, Field

from sunwarden.base.errors import Problem, unknown
from sunwarden.base.files import Document, Section
from sunwarden.base.records import Record, new_record
from sunwarden.control.fuzzy import MAX_INPUTS, MAX_RULES, MAX_TERMS, RULE_BASE

_RULE = re.compile(r"if (\w+ is \w+(?: and \w+ is \w+)*) then (\w+) is (\w+)")
_KEYWORD = re.compile(r"\b(if|is|and|then)\b", re.IGNORECASE)

Regions = dict[frozenset[str], float]


def _trapezoid(corners: tuple[float, ...]) -> tuple[float, ...]:
    if list(corners) != sorted(corners) or corners[-1] - corners[0] < 1e-6:
        raise ValueError("the corners must rise from left to right")
    return corners if len(corners) == 4 else (corners[0], corners[1], corners[1], corners[2])


Corner = Annotated[float, Field(ge=-1e6, le=1e6)]
Outline = Annotated[
    tuple[Corner, ...], Field(min_length=3, max_length=4), AfterValidator(_trapezoid)
]


class Variable(Section):
    """Named triangles or trapezoids over a signal, which by default has the variable's name."""

    signal: str | None = None
    terms: Annotated[dict[str, Outline], Field(min_length=1, max_length=MAX_TERMS // MAX_INPUTS)]

    @property
    def span(self) -> tuple[float, float]:
        return min(t[0] for t in self.terms.values()), max(t[-1] for t in self.terms.values())

    def regions(self) -> Regions:
        """Each set of terms that hold together somewhere in the span, with such a place."""
        corners = sorted({corner for outline in self.terms.values() for corner in outline})
        places = [(a + b) / 2 for a, b in pairwise(corners)] + corners
        return {self._terms_at(x): x for x in places}

    def _terms_at(self, x: float) -> frozenset[str]:
        return frozenset(n for n, (a, b, c, d) in self.terms.items() if a < x < d or b <= x <= c)


class Rule(NamedTuple):
    conditions: dict[str, str]
    output: str
    term: str


class Base(Section):
    defuzzifier: Literal["centre-of-sums", "centre-of-gravity"] = "centre-of-sums"
    rules: Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_RULES)]


class KnowledgeBase(Document):
    variables: dict[str, Variable]
    bases: dict[str, Base]

    def problems(self) -> list[Problem]:
        return [problem for name in self.bases for problem in self._base_problems(name)]

    def rules(self, base: str) -> list[Rule]:
        return [self._parse(text) for text in self.bases[base].rules]

    def inputs(self, base: str) -> list[str]:
        """The variables that a base's rules ask about."""
        return list(dict.fromkeys(name for rule in self.rules(base) for name in rule.conditions))

    def signal(self, variable: str) -> str:
        return self.variables[variable].signal or variable

    def compile(self, base: str, signals: Sequence[str]) -> Record:
        """Lay a base out for `infer`, whose caller will pass `signals` in this order."""
        rules = self.rules(base)
        terms = list(dict.fromkeys(pair for rule in rules for pair in rule.conditions.items()))
        record = new_record(RULE_BASE, term_count=len(terms), rule_count=len(rules))
        record.by_gravity = self.bases[base].defuzzifier == "centre-of-gravity"
        for number, (name, term) in enumerate(terms):
            variable = self.variables[name]
            signal = signals.index(self.signal(name))
            record.terms[number] = (signal, *variable.span, variable.terms[term], 0.0)
        for number, rule in enumerate(rules):
            used = [terms.index(pair) for pair in rule.conditions.items()]
            padded = used + [0] * (MAX_INPUTS - len(used))
            outline = self.variables[rule.output].terms[rule.term]
            record.rules[number] = (len(used), padded, outline, 0.0)
        return record

    def _parse(self, text: str) -> Rule:
        spaced = " ".join(re.sub(r"[()]", " ", text).split())
        match = _RULE.fullmatch(_KEYWORD.sub(lambda word: word[0].lower(), spaced))
        if not match:
            raise ValueError("write a rule as 'if A is x and B is y then C is z'")
        pairs = re.findall(r"(\w+) is (\w+)", match[1])
        for name, term in (*pairs, (match[2], match[3])):
            if name not in self.variables:
                raise ValueError(unknown("variable", name, self.variables))
            if term not in self.variables[name].terms:
                raise ValueError(unknown(f"{name} term", term, self.variables[name].terms))
        if len(dict(pairs)) < len(pairs):
            raise ValueError("names one variable twice")
        return Rule(dict(pairs), match[2], match[3])

    def _base_problems(self, base: str) -> Iterator[Problem]:
        key = f"bases.{base}.rules"
        rules = []
        for number, text in enumerate(self.bases[base].rules, 1):
            try:
                rules.append(self._parse(text))
            except ValueError as error:
                yield Problem(f"{key}[{number}]", str(error))
        if len(rules) < len(self.bases[base].rules):
            return
        if len({rule.output for rule in rules}) > 1:
            yield Problem(key, "all rules of a base must set the same variable")
        elif len(self.inputs(base)) > MAX_INPUTS:
            yield Problem(key, f"a base may ask about at most {MAX_INPUTS} variables")
        else:
            yield from (Problem(key, cause) for cause in _conflicts(rules))
            regions = [(name, self.variables[name].regions()) for name in self.inputs(base)]
            if (gap := _gap(rules, regions)) is not None:
                yield Problem(key, f"gap: no rule fires at {', '.join(gap)}")


def _gap(rules: list[Rule], inputs: list[tuple[str, Regions]]) -> list[str] | None:
    """A place where none of the rules fires, found by narrowing them one variable at a time."""
    if not inputs:
        return None if rules else []
    name, regions = inputs[0]
    for terms, place in regions.items():
        if not any(other < terms for other in regions):  # more terms can only fire more rules
            firing = [r for r in rules if name not in r.conditions or r.conditions[name] in terms]
            if (rest := _gap(firing, inputs[1:])) is not None:
                return [f"{name} = {place:g}", *rest]
    return None


def _conflicts(rules: list[Rule]) -> Iterator[str]:
    """Two rules conflict when both can hold in full, yet they conclude differently."""
    for (m, a), (n, b) in combinations(enumerate(rules, 1), 2):
        shared = a.conditions.keys() & b.conditions.keys()
        if a == b:
            yield f"rule {n} repeats rule {m}, which would double its weight"
        elif a.term != b.term and all(a.conditions[v] == b.conditions[v] for v in shared):
            yield f"conflict: rule {m} says {a.term} where rule {n} says {b.term}"
