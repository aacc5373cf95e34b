"""The expert system: rules matched by durable-rules, and one evaluator of their timers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass

from sunwarden.base.records import Record
from sunwarden.ontology.alarms import Evidence, Finding, Value
from sunwarden.ontology.facts import FACTS, spell
from sunwarden.ontology.profiles import Profile
from sunwarden.rules.conditions import Comparison, Condition, parse_condition
from sunwarden.rules.engine import Expression, Matcher, all_of, any_of, compare
from sunwarden.rules.rule_file import BAD_SENSORS, PLACEHOLDER, Rule, RuleFile
from sunwarden.rules.watch import SCALE, aim, levels_of

MOST_REMEMBERED = 4096


@dataclass(frozen=True)
class _ParsedRule:
    rule: Rule
    when: list[Condition]
    clear_when: list[Condition]

    @property
    def fire(self) -> Expression:
        return _all_hold(self.when)

    @property
    def clear(self) -> Expression:
        """Without `clear_when`, a rule clears once some condition is known to be false."""
        if self.clear_when:
            return _all_hold(self.clear_when)
        return any_of([all_of([_expression(c.negated()) for c in part]) for part in self.when])

    def hangs_on(self, facts: dict[str, int], firing: bool) -> list[Comparison]:
        """The comparisons of which one must turn before the rule can be judged differently.

        While one condition that it needs in order to change is unmet, the others cannot matter.
        """
        for condition in self.clear_when if firing else self.when:
            if not any(c.admits(facts.get(c.fact)) for c in condition):
                return condition
        return [c for part in self.when + (self.clear_when if firing else []) for c in part]


class Rulebook:
    """A rule file applied to one profile. It has no state, so batteries share it."""

    def __init__(self, file: RuleFile, profile: Profile) -> None:
        rules = file.for_chemistry(profile.chemistry)
        self.rules = {name: _parse(rule, profile) for name, rule in rules.items()}
        self._matcher = Matcher(
            {f"fire {name}": parsed.fire for name, parsed in self.rules.items()}
            | {f"clear {name}": parsed.clear for name, parsed in self.rules.items()}
        )
        conditions = [part for p in self.rules.values() for part in (*p.when, *p.clear_when)]
        self._levels = {
            name: sorted({c.level for part in conditions for c in part if c.fact == name})
            for name in dict.fromkeys(c.fact for part in conditions for c in part)
        }
        self._answers: dict[tuple[int, ...], set[str]] = {}

    def match(self, facts: dict[str, int]) -> set[str]:
        """The engine's answer. Facts on the same sides of every threshold get the same one."""
        sides = tuple(
            bisect_left(levels, facts[name]) + bisect_right(levels, facts[name])
            if name in facts
            else -1
            for name, levels in self._levels.items()
        )
        if sides not in self._answers:
            if len(self._answers) >= MOST_REMEMBERED:
                self._answers.clear()
            self._answers[sides] = self._matcher.match(facts)
        return self._answers[sides]


class ExpertState(Value):
    """The rules that hold, and since when on the watch's clock others have been about to change."""

    firing: dict[str, Finding | None]
    changing_since_s: dict[str, float]


class Expert:
    """The rules as they stand for one battery."""

    def __init__(self, book: Rulebook, state: ExpertState | None = None) -> None:
        state = state or ExpertState(firing={}, changing_since_s={})
        self._book = book
        self._firing = {n: found for n, found in state.firing.items() if n in book.rules}
        self._changing = {n: t for n, t in state.changing_since_s.items() if n in book.rules}

    @property
    def state(self) -> ExpertState:
        return ExpertState(firing=self._firing, changing_since_s=self._changing)

    @property
    def findings(self) -> list[Finding]:
        return [finding for finding in self._firing.values() if finding]

    @property
    def pinned(self) -> dict[str, str]:
        """The evidence that rules have set in the lifespan network."""
        rules = (self._book.rules[name].rule for name in self._firing)
        return {node: state for rule in rules for node, state in rule.set_evidence.items()}

    def consult(self, watch: Record, time_s: float, bad_sensors: Callable[[], str] = str) -> bool:
        """Judge the watch's facts and tell it what to look out for. True if any rule changed."""
        facts = levels_of(watch)
        matched = self._book.match(facts)
        clock_s = float(watch["clock_s"])
        changed = False
        for name, parsed in self._book.rules.items():
            if not self._pressed(name, matched):
                self._changing.pop(name, None)
                continue
            self._changing.setdefault(name, clock_s)
            if clock_s >= self._due_s(name):
                changed = True
                del self._changing[name]
                if name in self._firing:
                    del self._firing[name]
                else:
                    self._firing[name] = _finding(name, parsed, facts, time_s, bad_sensors())
        self._aim(watch, facts)
        watch["due_s"] = min(map(self._due_s, self._changing), default=math.inf)
        return changed

    def _pressed(self, name: str, matched: set[str]) -> bool:
        """Whether the facts ask a rule to change. One that still holds never clears."""
        holds = f"fire {name}" in matched
        return not holds and f"clear {name}" in matched if name in self._firing else holds

    def _due_s(self, name: str) -> float:
        rule = self._book.rules[name].rule
        minutes = rule.clear_minutes if name in self._firing else rule.hold_minutes
        return self._changing[name] + 60 * minutes

    def _aim(self, watch: Record, facts: dict[str, int]) -> None:
        thresholds = (
            (comparison.fact, comparison.level)
            for name, parsed in self._book.rules.items()
            for comparison in parsed.hangs_on(facts, name in self._firing)
        )
        aim(watch, facts, thresholds)


def _parse(rule: Rule, profile: Profile) -> _ParsedRule:
    when = [parse_condition(text, profile) for text in rule.when]
    clear_when = [parse_condition(text, profile) for text in rule.clear_when or ()]
    return _ParsedRule(rule, when, clear_when)


def _all_hold(conditions: list[Condition]) -> Expression:
    return all_of([any_of([_expression(c) for c in part]) for part in conditions])


def _expression(comparison: Comparison) -> Expression:
    return compare(comparison.fact, comparison.operator, comparison.level)


def _finding(
    name: str, parsed: _ParsedRule, facts: dict[str, int], time_s: float, bad_sensors: str
) -> Finding | None:
    rule = parsed.rule
    if rule.alarm is None:
        return None
    values: Evidence = {n: facts[n] / SCALE if n in facts else None for n in FACTS}
    words = {n: spell(n, value) for n, value in values.items()} | {BAD_SENSORS: bad_sensors}
    named = [c.fact for condition in parsed.when for c in condition]
    named += PLACEHOLDER.findall(rule.message)
    return Finding(
        rule=name,
        code=rule.alarm,
        severity=rule.severity,
        since=time_s,
        message=PLACEHOLDER.sub(lambda match: words[match[1]], rule.message),
        advice=PLACEHOLDER.sub(lambda match: words[match[1]], rule.advice),
        action=rule.action,
        latch=rule.latch,
        evidence={n: values[n] for n in named if n in values},
    )
