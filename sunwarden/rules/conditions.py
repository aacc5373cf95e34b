"""A rule's conditions, such as `temperature_c >= limits.max_c - 5`. They are parsed, never run."""

import operator
import re
from typing import NamedTuple

from sunwarden.base.errors import unknown
from sunwarden.ontology.facts import FACTS, FLAGS, FRACTIONS
from sunwarden.ontology.profiles import Profile
from sunwarden.rules.watch import SCALE

LARGEST_THRESHOLD = 100_000
ANSWERS = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}

_NUMBER = r"(?:\d+\.?\d*|\.\d+)"
_COMPARISON = re.compile(
    rf"(?P<fact>\w+) ?(?P<operator>[<>]=?|[=!]=) ?"
    rf"(?:(?P<number>[-+]?{_NUMBER})(?P<percent> ?%)?"
    rf"|(?P<answer>{'|'.join(ANSWERS)})"
    rf"|(?P<setting>[a-z_]+\.[a-z_]+)(?: ?(?P<offset>[-+] ?{_NUMBER}))?)"
)
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_TESTS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class Comparison(NamedTuple):
    fact: str
    operator: str
    level: int  # the threshold, in the watch's whole ten-thousandths

    def admits(self, level: float | None) -> bool:
        """Whether a fact at this level, or unknown, would satisfy it."""
        return level is not None and _TESTS[self.operator](level, self.level)

    def negated(self) -> "Comparison":
        return self._replace(operator=_OPPOSITE[self.operator])


Condition = list[Comparison]
"""Alternatives, of which one must hold."""


def parse_condition(text: str, profile: Profile) -> Condition:
    """Read one condition: comparisons joined by `or`. Raises ValueError with the cause."""
    return [_comparison(part, profile) for part in " ".join(text.lower().split()).split(" or ")]


def _comparison(text: str, profile: Profile) -> Comparison:
    match = _COMPARISON.fullmatch(text)
    if not match:
        raise ValueError(
            f"cannot read {text!r:.80}; write 'soc < 0.3' or 'temperature_c > limits.max_c - 5', "
            "and give each condition that must hold as well an entry of its own"
        )
    if match["fact"] not in FACTS:
        raise ValueError(unknown("fact", match["fact"], FACTS))
    fact = match["fact"]
    if match["setting"]:
        offset = float((match["offset"] or "0").replace(" ", ""))
        threshold = profile.value(match["setting"]) + offset
    elif match["answer"]:
        if fact not in FLAGS:
            raise ValueError(f"{fact} is a number, not a yes or no")
        threshold = ANSWERS[match["answer"]]
    else:
        threshold = float(match["number"]) / (100 if match["percent"] else 1)
    if abs(threshold) > LARGEST_THRESHOLD:
        raise ValueError(f"a threshold must lie within ±{LARGEST_THRESHOLD}")
    if fact in FLAGS and not 0 <= threshold <= 1:
        raise ValueError(f"{fact} is yes (1) or no (0)")
    if fact in FRACTIONS and threshold > 2:
        raise ValueError(f"{fact} runs from 0 to 1; write {threshold / 100:g}")
    if match["percent"] and fact not in FRACTIONS | {"c_rate"}:
        raise ValueError(f"{fact} is no percentage")
    return Comparison(fact, match["operator"], round(threshold * SCALE))
