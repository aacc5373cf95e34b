"""The lines above and below every page, and the help text."""

from collections.abc import Iterator, Sequence
from itertools import islice

from rich.text import Text

from sunwarden.base.spelling import duration
from sunwarden.console.scene import DemoControls, Scene
from sunwarden.console.text import (
    COOL,
    CRITICAL,
    DECISION,
    GOOD,
    MUTED,
    SUN,
    WARNING,
    Lines,
    badge,
    count,
    field,
    keys,
    paragraph,
    spread,
)
from sunwarden.console.wording import alarm_style, brief, cutoff_ahead, deadline, worst_alarm
from sunwarden.ontology.events import Recommendation
from sunwarden.ontology.evidence import Phase

MOST_WARNINGS = 2
TEST_WORDS: dict[str, str] = {
    Phase.PROPOSED: "is proposed. Press c on its row",
    Phase.WAITING: "waits for a full bank",
    Phase.RUNNING: "is running",
}
HELP = {
    "Looking": {
        "1 to 5": "Overview, battery, alarms, audit trail, calendar. Tab goes on.",
        "↑ ↓": "Choose or scroll; also page up, page down, home and end.",
        "enter esc": "Open the chosen battery or alarm; go back to the overview.",
        "← →": "The next battery, or the next page of the audit trail.",
        "t q": "Change the plots' time span; quit (a real farm runs on).",
    },
    "Acting, for operators": {
        "a r": "Approve or reject the recommendation in the top bar.",
        "k s": "Acknowledge or shelve the chosen alarm, on page 3.",
        "m": "Switch a relay, reset a latch, or start or stop generation.",
        "c": "A capacity test, a hydrometer reading, or 'it is full now'.",
        "f + - p": "In the demo: inject a fault; faster, slower, pause.",
    },
    "Marks": {
        "!! ! i z": "A critical alarm, a warning, a notice, a shelved alarm.",
        "? ○ ~": "A recommendation, an active relay (held: by a net), stale data.",
        "- bad": "An unknown value, an implausible reading.",
        "SOC": "State of charge. Health is the capacity left, once measured.",
        "Life": "Median forecast, trained in simulation; * is datasheet only.",
        "P(good)": "The chance of a good lifespan under the present conditions.",
    },
}


def help_text(width: int) -> Lines:
    for heading, entries in HELP.items():
        yield Text(heading, f"bold {SUN}")
        for key, meaning in entries.items():
            yield from field(key, meaning, width)


def title_bar(scene: Scene, titles: Sequence[str], shown: str, width: int) -> Lines:
    client = scene.client
    farm = client.update.farm if client.update else ""
    role = "operator" if scene.may_operate else "viewer"
    who = f"{client.person} ({role})  " if client.update else ""
    now = Text.assemble((who, MUTED), scene.clock(client.now_s(), "%a %d %b %H:%M "))
    yield spread(Text.assemble((" Sunwarden  ", f"bold {SUN}"), farm), now, width)
    tabs = [
        badge(f"{number} {title}", SUN) if title == shown else Text(f" {number} {title} ")
        for number, title in enumerate(titles, 1)
    ]
    yield spread(Text.assemble(*tabs), _tally(scene), width)


def _tally(scene: Scene) -> Text:
    alarms = sum(len(view.alarms) for view in scene.ranked)
    batteries = f"{len(scene.ranked)} {'battery' if len(scene.ranked) == 1 else 'batteries'}"
    return Text(f"{batteries}, {count(alarms, 'alarm')} " if scene.ranked else "", MUTED)


def headline(scene: Scene, offered: Recommendation | None, width: int) -> Lines:
    """The one thing that most needs a person. It is always one line, so that no row moves."""
    client = scene.client
    if client.trouble:
        lost = client.update is not None
        label = badge("CONNECTION LOST", CRITICAL) if lost else badge("WAITING", WARNING)
        yield spread(Text.assemble(label, f" {client.trouble}"), Text("Retrying. ", MUTED), width)
    elif subject := offered or next(iter(scene.pending), None):
        ask = "DECIDE" if len(scene.pending) == 1 else f"DECIDE {len(scene.pending)}"
        what = Text(f" {subject.battery}: {subject.summary}?", f"bold {DECISION}")
        when = Text(f"{deadline(subject, scene)} ", DECISION)
        yield spread(Text.assemble(badge(ask, DECISION), what), when, width)
    else:
        yield _worst(scene, width)


def warnings(scene: Scene, width: int) -> Lines:
    """Whatever keeps notices from going out, and a capacity test, which no alarm may hide."""
    update = scene.client.update
    for warning in update.warnings[:MOST_WARNINGS] if update else ():
        yield Text.assemble(badge("UNSENT", CRITICAL), f" {warning}")
    yield from islice(_tests(scene), 1)


def _worst(scene: Scene, width: int) -> Text:
    alarm = worst_alarm(scene.ranked[0]) if scene.ranked else None
    if alarm and alarm.shelved_until is None:
        label = badge(alarm.severity.upper(), alarm_style(alarm))
        what = Text.assemble(label, (f" {scene.name_of(alarm.battery)}: ", "bold"), brief(alarm))
        age = f"{duration(max(scene.client.now_s() - alarm.raised, 0))} ago "
        roomy = what.cell_len + len(f"raised {age}") < width
        return spread(what, Text("raised " * roomy + age, MUTED), width)
    if stale := sum(map(scene.is_stale, scene.ranked)):
        words = f" No fresh data from {stale} of the {len(scene.ranked)} batteries."
        return Text.assemble(badge("STALE", WARNING), words)
    for view in scene.ranked:
        if words := cutoff_ahead(view, scene):
            return Text.assemble(badge("OUTLOOK", WARNING), (f" {view.battery}: ", "bold"), words)
    if alarm:
        return Text.assemble(badge("SHELVED", MUTED), " Every open alarm is on the shelf.")
    return Text.assemble(badge("OK", GOOD), " No battery needs attention.")


def _tests(scene: Scene) -> Iterator[Text]:
    for view in scene.ranked:
        if view.testing and view.testing.phase in TEST_WORDS:
            words = f" {view.battery}: a capacity test {TEST_WORDS[view.testing.phase]}."
            yield Text.assemble(badge("TEST", DECISION), words)


def demo_bar(scene: Scene, demo: DemoControls, width: int) -> Lines:
    update = scene.client.update
    if demo.paused:
        pace = Text(" paused", f"bold {WARNING}")
    elif demo.slowed and update and update.speed < demo.speed:
        pace = Text(f" slowed to {update.speed:g}x for your answer", f"bold {DECISION}")
    else:
        pace = Text(f" up to {demo.speed:g}x real time")
    hints = keys(("f", "Fault"), ("+ -", "Speed"), ("p", "Resume " if demo.paused else "Pause "))
    yield spread(Text.assemble(badge("SIMULATED", COOL), pace), hints, width)


def notice(words: Text, width: int) -> Lines:
    return paragraph(words, width, " ")[:3]
