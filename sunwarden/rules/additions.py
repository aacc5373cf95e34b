"""What an owner adds to a rule file without copying it: a few rules, and a charge to be told at."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sunwarden.ontology.profiles import Profile
from sunwarden.rules.rule_file import Rule, RuleFile, check_fit, load_rules

WARN_RULE = "warn-at-soc"
CLEARS_ABOVE = 0.05
CLEARS_AFTER_MINUTES = 10.0


def with_additions(
    rules: RuleFile,
    extra: Path | None,
    warn_at_soc: float | None,
    profile: Profile,
    evidence: Mapping[str, Sequence[str]],
) -> RuleFile:
    """A rule in `extra` replaces one of the same name. Raises InputError."""
    if warn_at_soc is not None:
        rules = _joined(rules, {WARN_RULE: _warning(warn_at_soc)})
    if extra is not None:
        rules = _joined(rules, load_rules(extra).rules)
        check_fit(rules, extra, profile, evidence)
    return rules


def _joined(rules: RuleFile, more: Mapping[str, Rule]) -> RuleFile:
    return rules.model_copy(update={"rules": {**rules.rules, **more}})


def _warning(soc: float) -> Rule:
    return Rule(
        when=(f"soc <= {soc:.4f}",),
        clear_when=(f"soc >= {soc + CLEARS_ABOVE:.4f}",),
        clear_minutes=CLEARS_AFTER_MINUTES,
        alarm="low-charge",
        message=f"The charge is down to {{soc}}. You asked to be told at {100 * soc:.3g} %.",
        advice="Reduce the load, or charge from another source.",
    )
