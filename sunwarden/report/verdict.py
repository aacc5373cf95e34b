"""The verdict on one battery, as the terminal and both reports show it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sunwarden.devices.explained import (
    EXPLAINS,
    Labelled,
    cause_line,
    causes_first,
    explains,
    explanation_lines,
    outlook_lines,
)
from sunwarden.ontology.alarms import RELAY_OF, Action, Alarm, Explanation, Severity
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.diagnosis import Cause
from sunwarden.report.words import Clock, counted, lasting

END_OF_LIFE_SOH = 0.8
MOST_NAMED = 3
OF_WEAR = ("low-capacity", "end-of-life", "worn-out")
IF_IT_STAYS = "If this stays once the diagnosed fault is mended: "
WAITS = "That waits for a person, unless the farm's policy says otherwise."
KINDS = {
    Severity.INFO: "notices",
    Severity.WARNING: "warnings",
    Severity.CRITICAL: "critical alarms",
}


class Figure(NamedTuple):
    label: str
    value: str
    detail: str = ""


class Cost(NamedTuple):
    """A cause of ageing, and the fraction that it has taken."""

    cause: str
    fraction: float


@dataclass(frozen=True)
class Trouble:
    """Every alarm of one code. `worst` is the longest of the most severe."""

    alarms: Sequence[Alarm]
    worst: Alarm
    total_s: float
    quiet_s: float

    @property
    def code(self) -> str:
        return self.worst.code

    @property
    def is_open(self) -> bool:
        return self.alarms[-1].cleared is None

    @property
    def extent(self) -> str:
        """How often, how long and how lately, such as `3 alarms, 20 days in all, still open`."""
        time = lasting(self.total_s) + (" in all" if len(self.alarms) > 1 else "")
        state = "still open" if self.is_open else f"none in the last {lasting(self.quiet_s)}"
        return f"{counted(len(self.alarms), 'alarm')}, {time}, {state}"

    @property
    def advice(self) -> str:
        """That of the open alarm. Once the trouble is past, that of its commonest rule."""
        rules = Counter(alarm.rule for alarm in self.alarms)
        usual = max(self.alarms, key=lambda alarm: (rules[alarm.rule], -alarm.severity.rank))
        alarm = self.alarms[-1] if self.is_open else usual
        past_emergency = not self.is_open and alarm.severity is Severity.CRITICAL
        return "If it happens again: " * past_emergency + (alarm.advice or alarm.message)


class Change(NamedTuple):
    """Something to do, and why."""

    advice: str
    reason: str


class Diagnosis(NamedTuple):
    """A cause that an alarm named, and all that is said of it."""

    heading: str
    state: str
    severity: Severity
    lines: Labelled


@dataclass(frozen=True)
class Verdict:
    """`severity` is None when nothing is wrong. `costs` and `troubles` have the worst first.

    `outlook` tells of the remaining life, and `ahead` of the next 24 hours.
    """

    title: str
    nameplate: str
    severity: Severity | None
    headline: str
    figures: list[Figure]
    outlook: list[tuple[str, str]]
    costs: list[Cost]
    cost_summary: str
    changes: list[Change]
    troubles: list[Trouble]
    clock: Clock = field(default_factory=Clock)
    ahead: Labelled = field(default_factory=list)

    @property
    def diagnosed(self) -> list[Alarm]:
        return diagnosed(self.troubles)

    @property
    def diagnoses(self) -> list[Diagnosis]:
        return [self._told(a, a.explanation) for a in self.diagnosed if a.explanation]

    def _told(self, alarm: Alarm, why: Explanation) -> Diagnosis:
        def day(time_s: float) -> str:
            return self.clock.spell(time_s, "%Y-%m-%d")

        lines = explanation_lines(alarm, day)
        if relay := RELAY_OF.get(alarm.proposal or Action.ALARM):
            lines.append(("Proposed", f"Disconnect the {relay.does.part}. {WAITS}"))
        if codes := [t.code for t in self.troubles if any(explains(alarm, a) for a in t.alarms)]:
            lines.append(("May explain", ", ".join(codes)))
        end = "still open" if alarm.cleared is None else f"cleared {day(alarm.cleared)}"
        state = f"{alarm.code}, raised {day(alarm.raised)}, {end}"
        return Diagnosis(cause_line(why), state, alarm.severity, lines)


def diagnosed(troubles: Iterable[Trouble]) -> list[Alarm]:
    """The last alarm that named each cause: first the open ones, and of those the gravest."""
    alarms = (alarm for trouble in troubles for alarm in trouble.alarms)
    last = {alarm.explanation.cause: alarm for alarm in alarms if alarm.explanation}
    return sorted(last.values(), key=lambda a: (a.cleared is not None, -a.severity.rank))


def ahead_of(assessment: Assessment, clock: Clock) -> Labelled:
    return outlook_lines(assessment.outlook, assessment.time, clock.spell)


def end_of(alarm: Alarm, end_s: float) -> float:
    return end_s if alarm.cleared is None else alarm.cleared


def troubles_of(alarms: Iterable[Alarm], end_s: float) -> list[Trouble]:
    """Group alarms by code: the most severe first, then the longest."""

    def length_s(alarm: Alarm) -> float:
        return end_of(alarm, end_s) - alarm.raised

    by_code: dict[str, list[Alarm]] = {}
    for alarm in alarms:
        by_code.setdefault(alarm.code, []).append(alarm)
    troubles = [
        Trouble(
            alarms=same,
            worst=max(same, key=lambda alarm: (alarm.severity.rank, length_s(alarm))),
            total_s=sum(map(length_s, same)),
            quiet_s=end_s - end_of(same[-1], end_s),
        )
        for same in by_code.values()
    ]
    return sorted(troubles, key=lambda t: (t.worst.severity.rank, t.total_s), reverse=True)


def judge(troubles: Sequence[Trouble], *, worn_out: bool) -> tuple[Severity | None, str]:
    """The gravity of a battery's history, and a headline for it."""
    standing = (alarm.explanation for alarm in diagnosed(troubles) if alarm.cleared is None)
    cause = next((f"{cause_line(why)}. " for why in standing if why), "")
    if worn_out:
        it = "It" if masks_health(troubles) else "Worn out: it"
        return Severity.CRITICAL, f"{cause}{it} holds under 80\u00a0% of its rated capacity."
    if not troubles:
        return None, "No alarm was raised."
    severity = troubles[0].worst.severity
    still = _named(causes_first((t for t in troubles if t.is_open), lambda t: t.alarms[-1]))
    past = _named(t for t in troubles if t.worst.severity is severity and not t.is_open)
    now = f"{cause}Open alarms: {still}." if still else "No alarm is open."
    return severity, f"{now} Past {KINDS[severity]}: {past}." if past else now


def _named(troubles: Iterable[Trouble]) -> str:
    codes = [trouble.code for trouble in troubles]
    more = f" and {len(codes) - MOST_NAMED} more" if len(codes) > MOST_NAMED else ""
    return ", ".join(codes[:MOST_NAMED]) + more


def changes_for(troubles: Sequence[Trouble]) -> list[Change]:
    """The rules' own advice, first for what is still open. A diagnosis brings its own."""
    unnamed = (t for t in troubles if not t.alarms[-1].explanation)
    ordered = sorted(unnamed, key=lambda trouble: not trouble.is_open)
    return [
        Change(IF_IT_STAYS * _may_pass(t, troubles) + t.advice, f"{t.code}: {t.extent}")
        for t in ordered
    ]


def _may_pass(trouble: Trouble, troubles: Sequence[Trouble]) -> bool:
    """Whether it says that the bank is worn, while a fault that can be mended would explain it."""
    mendable = (a for a in diagnosed(troubles) if a.cleared is None and a.code not in OF_WEAR)
    last = trouble.alarms[-1]
    return trouble.is_open and last.code in OF_WEAR and any(explains(a, last) for a in mendable)


MASKING = frozenset(
    cause
    for cause, codes in EXPLAINS.items()
    if "low-capacity" in codes and cause != Cause.SULPHATION
)
"""The faults that can be mended, and would make a sound bank seem worn."""


def masks_health(troubles: Sequence[Trouble]) -> bool:
    """Whether an alarm for one of the MASKING faults is open."""
    standing = (a.explanation for a in diagnosed(troubles) if a.cleared is None)
    return any(why.cause in MASKING for why in standing if why)


def ranked(costs: dict[str, float]) -> list[Cost]:
    """The causes that cost anything, dearest first."""
    dear = (Cost(cause, float(fraction)) for cause, fraction in costs.items() if fraction > 0)
    return sorted(dear, key=lambda cost: -cost.fraction)


def in_brief(verdict: Verdict) -> list[str]:
    """The headline on one line, and the figures on a second."""
    figures = "; ".join(f"{figure.label.lower()} {figure.value}" for figure in verdict.figures)
    return [f"{verdict.title} ({verdict.nameplate}): {verdict.headline}", f"  {figures}"]
