"""The expert system: rules matched by durable-rules, and one evaluator of their timers."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from sunwarden.base.records import Record, Records
from sunwarden.ontology.alarms import Action, Evidence, Explanation, Finding, Severity, Value
from sunwarden.ontology.diagnosis import Cause
from sunwarden.ontology.facts import FACTS, spell
from sunwarden.ontology.profiles import Profile
from sunwarden.rules.conditions import Comparison, Condition, parse_condition
from sunwarden.rules.engine import MOST_REMEMBERED, Expression, all_of, any_of, compare, matcher_of
from sunwarden.rules.rule_file import BAD_SENSORS, PLACEHOLDER, Rule, RuleFile
from sunwarden.rules.watch import SCALE, bands_of, levels_of

LAPSED = " Its readings have since been lost, so the rule asks for nothing."

_CAUSES = {cause.fact: cause for cause in Cause}

Explainer = Callable[[Cause], Explanation | None]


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

    @property
    def acts(self) -> bool:
        """Whether it keeps a relay active, or evidence set, for as long as it fires."""
        rule = self.rule
        return rule.action is not Action.ALARM or bool(
            rule.propose or rule.set_evidence or rule.routine
        )

    @property
    def cause(self) -> Cause | None:
        """The first fault whose probability it wants to be high."""
        high = (c.fact for part in self.when for c in part if c.operator in (">", ">="))
        return next((_CAUSES[fact] for fact in high if fact in _CAUSES), None)

    def hangs_on(self, facts: dict[str, int], firing: bool) -> list[Comparison]:
        """The comparisons of which one must turn before the rule can be judged differently.

        While one condition that it needs in order to change is unmet, the others cannot matter.
        """
        for condition in self.clear_when if firing else self.when:
            verdict = _verdict(condition, facts)
            if verdict is False or (verdict is None and not (firing and self.acts)):
                if firing and self.acts:  # if it has lapsed, `when` can bring it back
                    return [c for part in (condition, *self.when) for c in part]
                return condition
        return [c for part in self.when + (self.clear_when if firing else []) for c in part]

    def blind_change(self, facts: dict[str, int]) -> "_Change | None":
        """For a rule that fires, and neither holds nor clears: is that only for want of a fact?"""
        verdicts = {_verdict(condition, facts) for condition in self.clear_when}
        if not self.acts or False in verdicts:
            return None
        return _Change.CLEAR_BLIND if True in verdicts else _Change.LAPSE


class _Change(Enum):
    FIRE = auto()
    CLEAR = auto()
    CLEAR_BLIND = auto()  # by those of its conditions that can still be judged
    LAPSE = auto()  # none can, so its alarm stays and its action ends


class _Review(NamedTuple):
    """How the facts ask the rules to change, and the watch's bands within which that stays so."""

    changes: dict[str, _Change]
    bands: Records


class Rulebook:
    """A rule file applied to one profile. It has no state, so batteries share it."""

    def __init__(self, file: RuleFile, profile: Profile) -> None:
        rules = file.for_chemistry(profile.chemistry)
        self.rules = {name: _parse(rule, profile) for name, rule in rules.items()}
        self._matcher = matcher_of(
            {f"fire {name}": parsed.fire for name, parsed in self.rules.items()}
            | {f"clear {name}": parsed.clear for name, parsed in self.rules.items()}
        )
        conditions = [part for p in self.rules.values() for part in (*p.when, *p.clear_when)]
        self._levels = {
            name: sorted({c.level for part in conditions for c in part if c.fact == name})
            for name in dict.fromkeys(c.fact for part in conditions for c in part)
        }
        self._reviews: dict[tuple[object, ...], _Review] = {}

    def review(self, facts: dict[str, int], lapsed: dict[str, bool]) -> _Review:
        """`lapsed` has each rule that fires. Facts on the same sides of all levels fare alike."""
        sides = tuple(
            bisect_left(levels, facts[name]) + bisect_right(levels, facts[name])
            if name in facts
            else -1
            for name, levels in self._levels.items()
        )
        key = (*sides, *lapsed.items())
        if key not in self._reviews:
            if len(self._reviews) >= MOST_REMEMBERED:
                self._reviews.clear()
            self._reviews[key] = self._review(facts, lapsed)
        return self._reviews[key]

    def _review(self, facts: dict[str, int], lapsed: dict[str, bool]) -> _Review:
        matched, changes = self._matcher.match(facts), {}
        for name, parsed in self.rules.items():
            if f"fire {name}" in matched:  # one that still holds never clears
                change = _Change.FIRE if lapsed.get(name, True) else None
            elif name in lapsed:
                change = _Change.CLEAR if f"clear {name}" in matched else parsed.blind_change(facts)
            else:
                change = None
            if change and not (change is _Change.LAPSE and lapsed[name]):
                changes[name] = change
        thresholds = (
            (comparison.fact, comparison.level)
            for name, parsed in self.rules.items()
            for comparison in parsed.hangs_on(facts, name in lapsed)
        )
        return _Review(changes, bands_of(facts, thresholds))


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
        return [finding for finding in self._firing.values() if finding and not finding.routine]

    @property
    def routine(self) -> list[Finding]:
        """The measures that rules ask for with no alarm."""
        found = (f for name, f in self._firing.items() if not self._has_lapsed(name))
        return [finding for finding in found if finding and finding.routine]

    @property
    def reserve_share(self) -> float:
        """The share of the profile's reserve that the load may have."""
        shares = (self._book.rules[found.rule].rule.reserve_share for found in self.routine)
        return max(filter(None, shares), default=0.0)

    @property
    def pinned(self) -> dict[str, str]:
        """The evidence that rules have set in the lifespan network."""
        rules = (self._book.rules[n].rule for n in self._firing if not self._has_lapsed(n))
        return {node: state for rule in rules for node, state in rule.set_evidence.items()}

    @property
    def charge_limits(self) -> tuple[float, int]:
        """The most charge, as a C-rate, that the rules allow, and the cells that count as lost."""
        rules = [self._book.rules[name].rule for name in self._firing]
        rates = (rule.max_charge_rate for rule in rules if rule.max_charge_rate is not None)
        return min(rates, default=math.inf), max((rule.lost_cells for rule in rules), default=0)

    @property
    def bank_changes(self) -> dict[str, str]:
        """What each rule that holds says has become of the bank, by the rule's name."""
        said = {name: self._book.rules[name].rule.bank_is for name in self._firing}
        return {name: change for name, change in said.items() if change}

    def forget_all_but(self, names: Collection[str]) -> None:
        self._firing = {name: found for name, found in self._firing.items() if name in names}
        self._changing = {}

    def consult(
        self,
        watch: Record,
        time_s: float,
        bad_sensors: Callable[[], str] = str,
        explain: Explainer = lambda _: None,
    ) -> bool:
        """Judge the watch's facts and tell it what to look out for. True if any rule changed."""
        facts, clock_s = levels_of(watch), float(watch["clock_s"])
        changes, bands = self._review(facts)
        self._changing = {name: self._changing.get(name, clock_s) for name in changes}
        changed, due_s = False, math.inf
        for name, change in changes.items():
            parsed = self._book.rules[name]
            at_s = self._changing[name] + 60 * _minutes(parsed.rule, change)
            if clock_s < at_s:
                due_s = min(due_s, at_s)
                continue
            changed = True
            del self._changing[name]
            if change is _Change.FIRE:
                found = _finding(name, parsed, facts, time_s, bad_sensors())
                why = explain(parsed.cause) if parsed.cause else None
                self._firing[name] = _explained(found, why)
            elif change is _Change.LAPSE and (finding := self._firing[name]):
                self._firing[name] = _lapsed(finding)
            else:
                del self._firing[name]
        if changed:
            bands = self._review(facts).bands
        watch["band_count"], watch["bands"][: len(bands)], watch["due_s"] = len(bands), bands, due_s
        return changed

    def _has_lapsed(self, name: str) -> bool:
        finding = self._firing[name]
        return finding is not None and finding.message.endswith(LAPSED)

    def _review(self, facts: dict[str, int]) -> _Review:
        return self._book.review(facts, {name: self._has_lapsed(name) for name in self._firing})


def _verdict(condition: Condition, facts: dict[str, int]) -> bool | None:
    """None if it hangs on an unknown fact."""
    if any(c.admits(facts.get(c.fact)) for c in condition):
        return True
    return False if all(c.fact in facts for c in condition) else None


def _minutes(rule: Rule, change: _Change) -> float:
    if change is _Change.FIRE:
        return rule.hold_minutes
    if change is _Change.CLEAR_BLIND:
        return max(rule.clear_minutes, rule.blind_minutes)
    return rule.clear_minutes if change is _Change.CLEAR else rule.blind_minutes


def _lapsed(finding: Finding) -> Finding:
    asks_nothing = {"action": Action.ALARM, "proposal": None}
    return finding.model_copy(update=asks_nothing | {"message": finding.message + LAPSED})


def _explained(finding: Finding | None, why: Explanation | None) -> Finding | None:
    """A rule's own advice takes the place of the network's remedy."""
    if finding is None or why is None:
        return finding
    message, advice = f"{finding.message} {why.grounds}", finding.advice or why.remedy
    words = {"message": message.strip(), "advice": f"{advice} To check: {why.check}"}
    return finding.model_copy(update=words | {"explanation": why})


def _parse(rule: Rule, profile: Profile) -> _ParsedRule:
    when = [parse_condition(text, profile) for text in rule.when]
    clear_when = [parse_condition(text, profile) for text in rule.clear_when or ()]
    if rule.routine:
        (permit,) = parse_condition(f"{rule.routine.permit} == yes", profile)
        when, clear_when = [[permit], *when], [[*part, permit.negated()] for part in clear_when]
    return _ParsedRule(rule, when, clear_when)


def _all_hold(conditions: list[Condition]) -> Expression:
    return all_of([any_of([_expression(c) for c in part]) for part in conditions])


def _expression(comparison: Comparison) -> Expression:
    return compare(comparison.fact, comparison.operator, comparison.level)


def _finding(
    name: str, parsed: _ParsedRule, facts: dict[str, int], time_s: float, bad_sensors: str
) -> Finding | None:
    rule = parsed.rule
    if (code := rule.alarm or rule.routine) is None:
        return None
    values: Evidence = {n: facts[n] / SCALE if n in facts else None for n in FACTS}
    words = {n: spell(n, value) for n, value in values.items()} | {BAD_SENSORS: bad_sensors}
    named = [c.fact for condition in parsed.when for c in condition]
    named += PLACEHOLDER.findall(rule.message)
    return Finding(
        rule=name,
        code=code,
        severity=Severity.INFO if rule.routine else rule.severity,
        since=time_s,
        message=PLACEHOLDER.sub(lambda match: words[match[1]], rule.message),
        advice=PLACEHOLDER.sub(lambda match: words[match[1]], rule.advice),
        action=rule.routine.action if rule.routine else rule.action,
        routine=rule.routine is not None,
        proposal=rule.propose,
        latch=rule.latch,
        evidence={n: values[n] for n in named if n in values},
    )
