"""The panels of a battery's relays, protection nets, chargers and blocks."""

from functools import partial

from rich.text import Text

from sunwarden.base.spelling import number, percent
from sunwarden.console.scene import Scene
from sunwarden.console.text import (
    COOL,
    DECISION,
    GOOD,
    MUTED,
    STALE,
    WARNING,
    Lines,
    field,
    in_columns,
    paragraph,
)
from sunwarden.console.wording import WRITES_OFF, deadline, relay_words
from sunwarden.ontology.assessment import Block
from sunwarden.ontology.events import Status
from sunwarden.ontology.names import BALANCER
from sunwarden.ontology.reports import NetState
from sunwarden.ontology.views import BatteryView

PART_WIDTH = 11
BLOCK_WIDTH = 36
NOT_FITTED = "not fitted"
NEVER_FIRED = ": as at the start"


def relays(view: BatteryView, scene: Scene, width: int) -> Lines:
    if not view.relays:
        yield Text("No device of this battery controls a relay.", MUTED)
    for relay in view.relays:
        style = STALE if scene.is_stale(view) else f"bold {WARNING}" if relay.active else GOOD
        words = Text.assemble((f"{'○' if relay.active else '●'} {relay_words(relay)}", style))
        yield from field(relay.relay.does.part.capitalize(), words, width, PART_WIDTH)
        if relay.reason:
            reason = Text(relay.reason, "" if relay.active else MUTED)
            yield from field("", reason, width, PART_WIDTH)
        if relay.relay in view.read_only:
            yield from field("", Text(WRITES_OFF, COOL), width, PART_WIDTH)
        if current := relay.current:
            waiting = current.status is Status.PENDING
            stage = deadline(current, scene) if waiting else "approved, awaiting the device"
            yield from field("", Text(f"? {current.summary}: {stage}", DECISION), width, PART_WIDTH)


def nets(view: BatteryView, scene: Scene, width: int) -> Lines:
    """By marking. A net that has moved gives its reason, and the others share a line."""
    if not view.nets:
        yield Text("No protection net has reported.", MUTED)
    marking_width = max(map(len, [NOT_FITTED, *(net.marking for net in view.nets)])) + 1
    row = partial(field, width=width, name_width=min(marking_width, width // 3))
    resting: dict[str, list[str]] = {}
    for net in sorted(view.nets, key=lambda net: net.condition == "not-fitted"):
        if net.condition == "not-fitted":
            resting.setdefault(NOT_FITTED, []).append(net.net)
        elif net.condition == "watching" and net.reason.endswith(NEVER_FIRED):
            resting.setdefault(net.marking, []).append(net.net)
        else:
            yield from row(net.marking, _net_name(net))
            yield from row("", net.reason)
    for marking, names in resting.items():
        yield from row(marking, Text(", ".join(names), MUTED))


def _net_name(net: NetState) -> Text:
    lost = "  signal lost" * (net.condition == "signal-lost")
    return Text.assemble((net.net, "bold"), (lost, f"bold {WARNING}"))


def chargers(view: BatteryView, width: int) -> Lines:
    for row, charger in enumerate(view.latest.chargers if view.latest else ()):
        words = Text.assemble((charger.id, "bold"), " (leader)" * charger.leads)
        if charger.output_a is None:
            words.append(" is not heard", WARNING)
        else:
            words.append(f" gives {number(charger.output_a, 1)} A")
        if charger.share_a is not None:
            words.append(f"; share {charger.share_a:.1f} A at {number(charger.voltage_v, 2)} V")
        yield from field("" if row else "Chargers", words, width)


def blocks(view: BatteryView, scene: Scene, width: int) -> Lines:
    """The weak block is the one that an open alarm names: any string has a lowest one."""
    if not view.latest or not view.latest.blocks:
        yield from paragraph(Text("No device reports the blocks' voltages.", MUTED), width)
        return
    weak = {alarm.evidence.get("weak_block") for alarm in view.alarms}
    lines = [_block(n, block, n in weak) for n, block in enumerate(view.latest.blocks, 1)]
    if scene.is_stale(view):
        lines = [Text(line.plain, STALE) for line in lines]
    yield from in_columns(lines, BLOCK_WIDTH, width)
    yield from paragraph(Text("From the negative end; a current is the balancer's.", MUTED), width)
    if BALANCER in view.read_only:
        yield from paragraph(Text(WRITES_OFF, COOL), width)


def _block(place: int, block: Block, weak: bool) -> Text:
    balance = f" {block.balance_a:+.2f} A" if block.balance_a else ""
    words = f"{place:2} {block.voltage_v:6.3f} V {percent(block.soc):>4}{balance}"
    return Text(f"{words} ! weak", f"bold {WARNING}") if weak else Text(words)
