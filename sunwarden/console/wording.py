"""Alarms, recommendations and relays in plain words."""

from collections.abc import Iterable, Iterator

from rich.text import Text

from sunwarden.base.spelling import duration
from sunwarden.console.scene import Scene
from sunwarden.console.text import (
    COOL,
    DECISION,
    MUTED,
    SEVERITY_MARKS,
    SEVERITY_STYLES,
    Lines,
    field,
    paragraph,
)
from sunwarden.devices.explained import cause_line, cutoff_words, explanation_lines, gist, in_order
from sunwarden.ontology.alarms import Alarm, Evidence
from sunwarden.ontology.events import Recommendation, Status
from sunwarden.ontology.facts import FACTS, spell
from sunwarden.ontology.signals import Quantity, Relay
from sunwarden.ontology.views import BatteryView, RelayView

AS_RAISED = "An alarm's figures are from when its trouble began."
WRITES_OFF = "Writes to its device are off, so Sunwarden only says what it would do."
NOTABLE_CUTOFF = 0.25
FACT_NAMES = {quantity.value: quantity.signal.title for quantity in Quantity} | {
    "temperature_c": "temperature",
    "ambient_c": "air",
    "cell_voltage_v": "cell voltage",
    "compensated_v": "cell voltage as at 25 °C",
    "c_rate": "rate",
    "soc": "charge",
    "soh": "health",
    "soh_at_most": "health at most",
    "p_good": "P(good)",
}


def gravity(alarm: Alarm) -> tuple[bool, int, bool, bool]:
    """The higher, the sooner an alarm needs a person."""
    unanswered, explained = alarm.acknowledged_by is None, alarm.explanation is not None
    return alarm.shelved_until is None, alarm.severity.rank, unanswered, explained


def ranked(alarms: Iterable[Alarm]) -> list[Alarm]:
    """The gravest first, but a diagnosis above the alarms that it explains."""
    return in_order(sorted(alarms, key=gravity, reverse=True))


def brief(alarm: Alarm) -> str:
    """For where there is one line."""
    return f"{cause_line(alarm.explanation)}." if alarm.explanation else alarm.message


def explanation(alarm: Alarm, scene: Scene, width: int) -> Lines:
    for label, text in explanation_lines(alarm, lambda time_s: scene.clock(time_s, "%d %b %Y")):
        yield from field(label, text, width)


def cutoff_ahead(view: BatteryView, scene: Scene) -> str:
    """Nothing, unless a fresh outlook gives a cut-off a fair chance."""
    latest = None if scene.is_stale(view) else view.latest
    if latest is None or (latest.outlook.p_cutoff or 0) < NOTABLE_CUTOFF:
        return ""
    return cutoff_words(latest.outlook, latest.time, scene.weekday_time)


def worst_alarm(view: BatteryView) -> Alarm | None:
    return max(view.alarms, key=gravity, default=None)


def alarm_style(alarm: Alarm) -> str:
    return SEVERITY_STYLES[alarm.severity] if alarm.shelved_until is None else MUTED


def alarm_mark(alarm: Alarm) -> Text:
    mark = SEVERITY_MARKS[alarm.severity] if alarm.shelved_until is None else "z"
    return Text(f"{mark:3}", f"bold {alarm_style(alarm)}")


def alarm_state(alarm: Alarm) -> str:
    if alarm.shelved_until is not None:
        return "shelved"
    return "acknowledged" if alarm.acknowledged_by else "new"


def relay_state(relay: RelayView) -> str:
    if relay.relay is Relay.GENERATION and relay.active and not relay.held:
        return "asked for"  # only the nets run it, even for a person
    return relay.relay.does.states[relay.active]


def relay_words(relay: RelayView, held: str = ", held by a net") -> str:
    """Its state, whether its device has shown that, and whether a protection net keeps it so."""
    by_net = relay.held and not relay.relay.does.follows_nets
    state = relay_state(relay)
    if not relay.read_back and state != "asked for":
        state = f"{state}? not read back"
    return state + held * by_net


def deadline(recommendation: Recommendation, scene: Scene) -> str:
    """What happens if nobody answers."""
    automatic_at, now_s = recommendation.automatic_at, scene.client.now_s()
    if automatic_at is None:
        return f"expires in {duration(max(recommendation.expires - now_s, 0))}"
    return f"automatic in {duration(max(automatic_at - now_s, 0))}"


def evidence_words(evidence: Evidence) -> str:
    return ", ".join(_fact_words(name, value) for name, value in evidence.items())


def _fact_words(name: str, value: float | None) -> str:
    words = name.replace("_", " ")
    if name in FACTS:
        return f"{FACT_NAMES.get(name, words)} {spell(name, value)}"
    return f"{words} {'unknown' if value is None else value}"


def _grounds(subject: Alarm | Recommendation, width: int) -> Lines:
    if subject.rule is not None:
        facts = evidence_words(subject.evidence)
        rule = f"rule {subject.rule}"
        yield from field("Evidence", f"{facts} ({rule})" if facts else rule, width)


def describe_alarm(alarm: Alarm, scene: Scene, width: int) -> Lines:
    title = f"{scene.name_of(alarm.battery)}: {alarm.code}, {alarm.severity}"
    yield from paragraph(Text(title, f"bold {alarm_style(alarm)}"), width)
    yield from field("It found", gist(alarm.message, alarm.explanation), width)
    if alarm.explanation:
        yield from explanation(alarm, scene, width)
    elif alarm.advice:
        yield from field("Advice", alarm.advice, width)
    for message in alarm.also:
        yield from field("Also", gist(message, alarm.explanation), width)
    if alarm.explanation:
        yield from field("Rule", alarm.rule, width)
    else:
        yield from _grounds(alarm, width)
    story = [scene.clock(alarm.raised)]
    if alarm.acknowledged_by:
        story.append(f"acknowledged by {alarm.acknowledged_by}")
    if alarm.cleared is not None:
        story.append(f"cleared {scene.clock(alarm.cleared)}")
    elif alarm.shelved_until is not None:
        story.append(f"shelved until {scene.clock(alarm.shelved_until)}")
    yield from field("Raised", "; ".join(story), width)


def _notes(subject: Recommendation, view: BatteryView) -> Iterator[str]:
    """Why the answer may not move the relay."""
    if subject.relay in view.read_only:
        yield WRITES_OFF
    if subject.active and any(r.held for r in view.relays if r.relay is subject.relay):
        yield "A protection net already calls for that, and a rejection does not undo that."


def describe_recommendation(subject: Recommendation, scene: Scene, width: int) -> Lines:
    yield from paragraph(
        Text(f"{scene.name_of(subject.battery)}: {subject.summary}", f"bold {DECISION}"), width
    )
    view = scene.client.batteries.get(subject.battery)
    alarms = view.alarms if view and subject in scene.pending else ()
    cause = next((a for a in alarms if a.explanation and a.rule == subject.rule), None)
    why = cause.explanation if cause else None
    yield from field("Why", gist(subject.reason, why), width)
    if view and subject in scene.pending:
        for note in _notes(subject, view):
            yield from field("Note", Text(note, COOL), width)
    yield from explanation(cause, scene, width) if cause else _grounds(subject, width)
    for row, (coordinator, said) in enumerate(subject.views.items()):
        opinion = Text.assemble((coordinator, "bold"), " ", gist(said, why))
        yield from field("" if row else "Views", opinion, width)
    story = [scene.clock(subject.made)]
    if subject.decided is not None:
        verdict = "rejected" if subject.status is Status.REJECTED else "approved"
        story.append(f"{verdict} by {subject.decided_by}, {scene.clock(subject.decided)}")
    elif subject.status is Status.PENDING and subject in scene.pending:
        story.append(f"{deadline(subject, scene)}, unless answered")
    yield from field("Made", "; ".join(story), width)
