"""The panels of the battery page. To add one, write a function like these and list it in PANELS."""

from collections.abc import Callable
from typing import NamedTuple

from rich.text import Text

from sunwarden.base.spelling import UNKNOWN, duration, number, percent
from sunwarden.console import equipment, evidence, plot
from sunwarden.console.life import remaining_life
from sunwarden.console.scene import Scene
from sunwarden.console.text import (
    COOL,
    CRITICAL,
    DECISION,
    GOOD,
    MUTED,
    STALE,
    WARNING,
    Lines,
    bar,
    count,
    field,
    fit,
    in_columns,
    paragraph,
    side_by_side,
)
from sunwarden.console.wording import (
    AS_RAISED,
    WRITES_OFF,
    alarm_mark,
    alarm_state,
    alarm_style,
    explanation,
    ranked,
    relay_words,
)
from sunwarden.devices.explained import gist, outlook_lines
from sunwarden.devices.published import fitted
from sunwarden.ontology.assessment import Assessment, Measurements
from sunwarden.ontology.facts import spell
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Limit, Quality, Quantity, Relay
from sunwarden.ontology.views import BatteryView, Reasoning

CURVES = (plot.SOC, plot.TEMPERATURE, plot.VOLTAGE, plot.CURRENT)
MAIN_READINGS = (Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE)
READING_WIDTH = 11
LEAST_PLOT_WIDTH = 32
LEAST_SHOWN = 0.005  # a probability or a rule's strength that would round to nothing
LIMITS = {
    Limit.SUPPLY: "the supply: the battery would take more than it is given",
    Limit.VOLTAGE: "the voltage set point",
    Limit.CURRENT: "the battery's highest charge current",
    Limit.COLD: "cold: the battery is too cold to charge",
    Limit.HEAT: "heat: the battery is too hot to charge",
    Limit.WINDOW: "the charge window: the battery is at the top of it",
}
SUPPOSES = "That is if no engine runs, and no load is shed sooner."
STOP_THE_CHARGE = [relay for relay in Relay if relay.does.stops_charge]


class Panel(NamedTuple):
    """`draw(view, scene, width)` gives its lines. A `wide` one takes a whole row of the page."""

    title: str
    draw: Callable[[BatteryView, Scene, int], Lines]
    wide: bool = False


def reading(measured: Measurements, quantity: Quantity, decimals: int) -> Text:
    """A good value, or else a word for what is wrong with it."""
    value = getattr(measured, quantity)
    if value is not None:
        return Text(number(value, decimals))
    words = {Quality.STALE: "stale", Quality.IMPLAUSIBLE: "bad"}
    word = words.get(measured.qualities[quantity])
    return Text(word, f"italic {WARNING}") if word else Text(UNKNOWN)


def spelled(measured: Measurements, quantity: Quantity) -> Text:
    """A reading with its unit."""
    value = getattr(measured, quantity)
    return reading(measured, quantity, 0) if value is None else Text(spell(quantity, value))


def readings(measured: Measurements) -> Text:
    each = [spelled(measured, quantity) for quantity in MAIN_READINGS]
    if Quantity.AMBIENT in fitted(measured):
        each.append(Text.assemble("air ", spelled(measured, Quantity.AMBIENT)))
    return Text("   ").join(each)


def other_readings(measured: Measurements, width: int) -> Lines:
    """Whatever else is fitted, in as many columns as there is room for."""
    others = [q for q in fitted(measured) if q not in (*MAIN_READINGS, Quantity.AMBIENT)]
    if not others:
        return []
    name_width = max(len(quantity.signal.title) for quantity in others) + 1
    lines = [
        Text.assemble((q.signal.title.capitalize().ljust(name_width), MUTED), spelled(measured, q))
        for q in others
    ]
    return in_columns(lines, name_width + READING_WIDTH, width)


def soc_bar(soc: float, width: int) -> Text:
    return bar(soc, width, GOOD if soc >= 0.5 else WARNING if soc >= 0.25 else CRITICAL)


def state(view: BatteryView, scene: Scene, width: int) -> Lines:
    if scene.simulation(view.battery):
        yield from field("Simulated", Text(", ".join(view.simulated_devices), COOL), width)
    if view.latest is None:
        yield Text("Nothing has been heard of this battery.", STALE)
        return
    lines = list(_figures(view.latest, width))
    if scene.is_stale(view):
        age = duration(scene.client.age_s(view) or 0)
        yield Text(f"Stale: this is how it stood {age} ago.", f"bold {WARNING}")
        lines = [Text(line.plain, STALE) for line in lines]
    yield from lines


def _figures(latest: Assessment, width: int) -> Lines:
    estimate = latest.estimate
    charge = Text(percent(estimate.soc), "bold")
    if estimate.soc is not None:
        charge = Text.assemble(soc_bar(estimate.soc, 16), " ", charge)
    if estimate.soc_sd is not None:
        charge.append(f" ± {percent(estimate.soc_sd)}")
    if estimate.time_to_empty_s is not None:
        charge.append(f", empty in {duration(estimate.time_to_empty_s)}")
    yield from field("Charge", charge, width)
    yield from field("Readings", readings(latest.measured), width)
    health = f"{percent(estimate.soh)}, holding {number(estimate.capacity_ah, 0)} Ah"
    yield from field("Health", "not measured yet" if estimate.soh is None else health, width)
    wear = f"{percent(estimate.wear)} of its life, {count(estimate.deep_cycles, 'deep cycle')}"
    yield from field("Wear", "not known yet" if estimate.wear is None else wear, width)
    if estimate.since_full_s is not None:
        ago = f"{duration(estimate.since_full_s)} ago" if estimate.since_full_s else "now"
        yield from field("Last full", ago, width)
    yield from other_readings(latest.measured, width)


def alarms(view: BatteryView, scene: Scene, width: int) -> Lines:
    if not view.alarms:
        yield Text("No alarm is open.", MUTED)
    for alarm in ranked(view.alarms):
        why = alarm.explanation
        words = Text.assemble(
            (gist(alarm.message, why), alarm_style(alarm)),
            "" if why else f" {alarm.advice}",
            *(f" Also: {gist(message, why)}" for message in alarm.also),
            (f" ({alarm_state(alarm)})", MUTED),
        )
        yield from paragraph(words, width, alarm_mark(alarm))
        indent = " " * alarm_mark(alarm).cell_len
        for line in explanation(alarm, scene, width - len(indent)):
            yield Text.assemble(indent, line)
    if view.alarms:
        yield from paragraph(Text(AS_RAISED, MUTED), width)


def next_day(view: BatteryView, scene: Scene, width: int) -> Lines:
    latest = None if scene.is_stale(view) else view.latest
    lines = outlook_lines(latest.outlook, latest.time, scene.weekday_time) if latest else []
    for label, text in lines:
        yield from field(label, text, width)
    why = "It needs two days of readings, with a current." if latest else "It needs fresh readings."
    yield from paragraph(Text(SUPPOSES if lines else f"No outlook. {why}", MUTED), width)


def history(view: BatteryView, scene: Scene, width: int) -> Lines:
    across = len(CURVES) if width >= len(CURVES) * LEAST_PLOT_WIDTH else 2
    return plots(scene, width, across, down=len(CURVES) // across, rows=5)


def plots(scene: Scene, width: int, across: int, down: int, rows: int) -> Lines:
    """As many of the curves as fill a grid."""
    detail, each = scene.detail, width // across
    if isinstance(detail, str):
        yield from paragraph(Text(detail, MUTED), width)
        return
    for first in range(0, across * down, across):
        curves = CURVES[first : first + across]
        blocks = [plot.plot(c, detail.trend, each - 1, rows, scene.axis_time) for c in curves]
        yield from side_by_side(blocks, each)


def charging(view: BatteryView, scene: Scene, width: int) -> Lines:
    wanted = view.latest and view.latest.charging
    if not wanted or scene.is_stale(view):
        why = "No fresh set points are known. Without any, the charger follows its own program."
        yield from paragraph(Text(why, MUTED), width)
        return
    points = f"{wanted.voltage_v:.2f} V, at most {wanted.current_a:.1f} A"
    load = "on" if wanted.load_on else "off"
    yield from field("Asks for", f"{wanted.stage.name.lower()}: {points}, load {load}", width)
    if CHARGER in view.read_only:
        yield from field("", Text(WRITES_OFF, COOL), width)
    blocks = [r for r in view.relays if r.active and r.relay in STOP_THE_CHARGE]
    limits = [f"the {r.relay.does.part} is {relay_words(r, '')}" for r in blocks]
    yield from field("Limit", Text("; ".join([*limits, LIMITS[wanted.limit]]), "bold"), width)
    yield from equipment.chargers(view, width)
    if reasoning := _reasoning(scene):
        absorbed = f"{reasoning.absorbed_s / 60:.0f} of {reasoning.absorption_s / 60:.0f} min"
        fuzzy = f"{reasoning.increment_v:+z.2f} V on the stage's voltage; absorbed {absorbed}"
        yield from field("Fuzzy", fuzzy, width)
        for rule, strength in reasoning.fired.items():
            if strength >= LEAST_SHOWN:
                label = Text.assemble(bar(strength, 4, COOL), (f" {strength:.2f} ", MUTED))
                yield from paragraph(rule.replace("_", " "), width, label)


def network(view: BatteryView, scene: Scene, width: int) -> Lines:
    reasoning, detail = _reasoning(scene), scene.detail
    if reasoning is None or isinstance(detail, str):
        why = detail if isinstance(detail, str) else "The coordinator has had no reading yet."
        yield from paragraph(Text(why, MUTED), width)
        return
    name_width = min(max(map(len, reasoning.nodes), default=0) + 1, width // 3)
    for node, states in reasoning.nodes.items():
        likely = sorted(states.items(), key=lambda state: state[1], reverse=True)
        words = [f"{name} {percent(p)}" for name, p in likely if p >= LEAST_SHOWN]
        name = fit(Text(node.replace("_", " "), MUTED), name_width)
        label = Text.assemble(name, bar(max(states.values(), default=0), 8, DECISION), " ")
        yield from paragraph(", ".join(words).replace("_", " "), width, label)
    yield from plot.plot(plot.P_GOOD, detail.trend, width, 3, scene.axis_time)
    yield from field("Judged by", reasoning.coordinator, width)


def _reasoning(scene: Scene) -> Reasoning | None:
    detail = scene.detail
    return None if isinstance(detail, str) else detail.reasoning


PANELS = (
    Panel("Alarms", alarms, wide=True),
    Panel("State", state),
    Panel("Relays", equipment.relays),
    Panel("Next 24 hours", next_day, wide=True),
    Panel("Remaining life", remaining_life),
    Panel("Protection nets", equipment.nets),
    Panel("History", history, wide=True),
    Panel("Charge control", charging),
    Panel("Lifespan network", network),
    Panel("Capacity test", evidence.capacity_test, wide=True),
    Panel("Blocks", equipment.blocks, wide=True),
)
