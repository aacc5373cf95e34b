"""The rule file that an operator edits, and its checks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.base.files import Document, Section, load_document
from sunwarden.ontology.alarms import RELAY_OF, Action, Severity
from sunwarden.ontology.facts import FACTS
from sunwarden.ontology.names import Name
from sunwarden.ontology.profiles import Chemistry, Profile, default_profile
from sunwarden.ontology.routines import Measure
from sunwarden.rules.conditions import Condition, parse_condition

DEFAULT_RULES = Path(__file__).parent / "data" / "rules.toml"
PLACEHOLDER = re.compile(r"\{(\w+)\}")
BAD_SENSORS = "bad_sensors"

# durable-rules tries each combination of alternatives, so its work grows as their product.
MOST_COMPARISONS_A_KEY = 16
MAX_COMPARISONS = 256

Sentence = Annotated[str, Field(max_length=300)]
Conditions = Annotated[
    tuple[Sentence, ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    Field(min_length=1, max_length=8),
]
Minutes = Annotated[float, Field(ge=0, le=1e6)]


class Rule(Section):
    chemistries: Annotated[tuple[Chemistry, ...], Field(min_length=1)] = tuple(Chemistry)
    when: Conditions
    hold_minutes: Minutes = 0.0
    clear_when: Conditions | None = None
    clear_minutes: Minutes = 0.0
    alarm: Name | None = None
    severity: Severity = Severity.WARNING
    message: Sentence = ""
    advice: Sentence = ""
    action: Action = Action.ALARM
    propose: Action | None = None
    routine: Measure | None = None
    reserve_share: Annotated[float, Field(gt=0, le=1)] | None = None
    latch: bool = False
    blind_minutes: Minutes = 60.0
    max_charge_rate: Annotated[float, Field(ge=0, le=10)] | None = None
    lost_cells: Annotated[int, Field(ge=0, le=2)] = 0
    bank_is: Literal["new", "resized"] | None = None
    set_evidence: dict[str, str] = Field(default_factory=dict)


class RuleFile(Document):
    rules: Annotated[dict[Name, Rule], Field(min_length=1, max_length=100)]

    def problems(self) -> list[Problem]:
        return [p for name, rule in self.rules.items() for p in _problems(f"rules.{name}", rule)]

    def for_chemistry(self, chemistry: Chemistry) -> dict[str, Rule]:
        return {name: rule for name, rule in self.rules.items() if chemistry in rule.chemistries}


def load_rules(path: Path | None = None) -> RuleFile:
    """Read a rule file, by default the shipped one."""
    return load_document(path or DEFAULT_RULES, RuleFile)


def check_fit(
    rules: RuleFile, path: Path | None, profile: Profile, evidence: Mapping[str, Sequence[str]]
) -> None:
    """Check a rule file against the profile and the lifespan network that it will run with."""
    problems = []
    comparisons = 0
    for name, rule in rules.for_chemistry(profile.chemistry).items():
        problems += _condition_problems(f"rules.{name}", rule, [profile])
        comparisons += _count(rule.when) + _count(rule.clear_when or ())
        for node, state in rule.set_evidence.items():
            key = f"rules.{name}.set_evidence.{node}"
            if node not in evidence and path is None:
                cause = f"this shipped rule needs an evidence node {node!r} with a state {state!r}"
                cause += "; keep that in the lifespan network, or use a rule file without this rule"
                problems.append(Problem(key, cause))
            elif node not in evidence:
                problems.append(Problem(key, unknown("evidence node", node, evidence)))
            elif state not in evidence[node]:
                problems.append(Problem(key, unknown("state", state, evidence[node])))
    if comparisons > MAX_COMPARISONS:
        problems.append(Problem("rules", f"make more than {MAX_COMPARISONS} comparisons"))
    if problems:
        raise InputError(path or DEFAULT_RULES, problems)


def _problems(key: str, rule: Rule) -> Iterator[Problem]:
    yield from _condition_problems(key, rule, [default_profile(c) for c in rule.chemistries])
    for field in ("when", "clear_when"):
        if _count(getattr(rule, field) or ()) > MOST_COMPARISONS_A_KEY:
            yield Problem(f"{key}.{field}", f"makes more than {MOST_COMPARISONS_A_KEY} comparisons")
    acts = rule.action is not Action.ALARM or rule.max_charge_rate is not None or rule.lost_cells
    if rule.propose and (rule.propose not in RELAY_OF or rule.action is not Action.ALARM):
        yield Problem(f"{key}.propose", "must open a relay, in a rule that has no `action`")
    if Action.DISCONNECT_OPTIONAL_LOAD in (rule.action, rule.propose):
        yield Problem(key, f'only routine = "{Measure.SHED_OPTIONAL}" sheds the optional load')
    if (rule.reserve_share is not None) != (rule.routine is Measure.USE_RESERVE):
        yield Problem(f"{key}.reserve_share", f'goes with routine = "{Measure.USE_RESERVE}"')
    grave = acts or rule.propose or rule.bank_is
    if rule.routine and (grave or rule.alarm or rule.latch or rule.set_evidence):
        yield Problem(f"{key}.routine", "is for a rule with no alarm, latch or other effect")
    elif not (rule.alarm or rule.routine) and (grave or not rule.set_evidence):
        yield Problem(f"{key}.alarm", "is required, unless the rule only sets evidence")
    if (rule.alarm or rule.routine) and not rule.message:
        yield Problem(
            f"{key}.message", f"is required with {'an alarm' if rule.alarm else 'routine'}"
        )
    for field in ("message", "advice"):
        for name in PLACEHOLDER.findall(getattr(rule, field)):
            if name not in FACTS and name != BAD_SENSORS:
                yield Problem(f"{key}.{field}", unknown("fact", name, [*FACTS, BAD_SENSORS]))


def _condition_problems(key: str, rule: Rule, profiles: list[Profile]) -> list[Problem]:
    found: dict[str, str] = {}
    for profile in profiles:
        parsed: dict[str, list[Condition]] = {"when": [], "clear_when": []}
        for field, conditions in parsed.items():
            for number, text in enumerate(getattr(rule, field) or (), 1):
                try:
                    conditions.append(parse_condition(text, profile))
                except ValueError as error:
                    found.setdefault(f"{key}.{field}[{number}]", str(error))
        for field, verb in (("when", "fires"), ("clear_when", "clears")):
            if not found and not _can_hold(parsed[field]):
                cause = f"the conditions contradict each other, so the rule never {verb}"
                found[f"{key}.{field}"] = cause
    return [Problem(*item) for item in found.items()]


def _count(conditions: Sequence[str]) -> int:
    return sum(1 + text.lower().split().count("or") for text in conditions)


def _can_hold(conditions: list[Condition]) -> bool:
    """False if no level of some fact satisfies all the conditions that have no alternative."""
    plain = [alternatives[0] for alternatives in conditions if len(alternatives) == 1]
    for fact in {comparison.fact for comparison in plain}:
        own = [comparison for comparison in plain if comparison.fact == fact]
        levels = (comparison.level + offset for comparison in own for offset in (-1, 0, 1))
        if not any(all(comparison.admits(level) for comparison in own) for level in levels):
            return False
    return True
