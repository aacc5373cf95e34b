"""What a person can do: each act asks what it must, sends one request, and tells the answer."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from rich.text import Text
from textual.app import App

from sunwarden.agents.client import RequestError
from sunwarden.base.errors import InputError
from sunwarden.console import evidence
from sunwarden.console.dialogs import Choose, Confirm, Question
from sunwarden.console.scene import DemoControls, Scene
from sunwarden.console.text import COOL, CRITICAL, GOOD, MUTED, WARNING, Lines, field, paragraph
from sunwarden.console.wording import WRITES_OFF, describe_recommendation, relay_words
from sunwarden.ontology.alarms import Alarm
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.events import Recommendation
from sunwarden.ontology.evidence import Phase, Step, Testing
from sunwarden.ontology.requests import Acknowledge, Act, Ask, Decide, Done, Shelve
from sunwarden.ontology.signals import Relay
from sunwarden.ontology.views import BatteryView, RelayView

SHELF_MINUTES = {"1 hour": 60, "8 hours": 480, "1 day": 1440, "7 days": 10_080, "30 days": 43_200}
FAULTS = {
    FaultKind.OVERHEAT: "hot air blows over the battery",
    FaultKind.REGULATOR_STUCK: "the charger ignores every limit",
    FaultKind.WEAK_BATTERY: "one block loses much of its capacity",
    FaultKind.SHORTED_CELL: "one cell's voltage is gone",
    FaultKind.SENSOR_STUCK: "voltage and current repeat their last reading",
    FaultKind.SENSOR_DROPOUT: "every reading is missing",
    FaultKind.CHARGER_LOST: "the arrays deliver nothing",
    FaultKind.DARK_SPELL: "almost no sun, for days",
    FaultKind.COLD_SNAP: "freezing air blows over the battery",
    FaultKind.THERMAL_RUNAWAY: "on charge, the battery heats itself ever faster",
    FaultKind.CHARGER_UNREACHABLE: "the chargers get no set points, and charge on",
    FaultKind.START_FAILURE: "the engine generator, if any, does not start",
    FaultKind.SULPHATION: "hard sulphate takes capacity, over two months",
    FaultKind.BAD_JOINT: "a joint's resistance grows, over ten days",
    FaultKind.LOST_STRING: "one of the parallel strings goes open",
    FaultKind.CELL_DRIFT: "one cell's charge drifts away from the others'",
    FaultKind.BANK_REPLACED: "a new bank is put in, and nobody says so",
    FaultKind.SHUNT_BYPASS: "part of the load is wired past the shunt",
    FaultKind.SENSOR_GLITCH: "now and then, a reading is wild",
    FaultKind.SENSOR_REVERSED: "the current has the wrong sign",
    FaultKind.MONITOR_STUCK: "the monitor's charge, if it gives one, stays put",
    FaultKind.MONITOR_COLLAPSE: "the monitor's charge, if it gives one, plunges under load",
    FaultKind.CHARGER_HIGH: "the charger holds too high a voltage",
    FaultKind.CHARGER_LOW: "the charger stops at too low a voltage",
    FaultKind.CHARGER_SHORT: "the charger leaves absorption too soon",
}
STAYS = "It stays so until a person switches it back."
RESETS = "This resets every latched net, so find the cause first. Any other net keeps its hold."
STARTS = "This also resets a failed generator. A cut-off still blocks it."
STOPS = "It stops unless a net still asks for it."
SETS_FULL = "Its charge is set to 100%, for the protection nets too."


class Manual(NamedTuple):
    """A command that a person could give."""

    relay: RelayView
    active: bool
    words: str
    note: str = ""
    target: str | None = None


def _orders_for(relay: RelayView, other_batteries: list[str]) -> list[Manual]:
    part = relay.relay.does.part
    match relay.relay:
        case _ if relay.relay.does.action is None:
            return []
        case Relay.GENERATION:
            return [
                Manual(relay, True, "Start generation", STARTS),
                Manual(relay, False, "Stop a manual run of generation", STOPS),
            ]
        case Relay.REDIRECT if relay.active:
            return [Manual(relay, False, "Take the array back")]
        case Relay.REDIRECT:
            return [
                Manual(relay, True, f"Redirect the array to {b}", STAYS, b) for b in other_batteries
            ]
    if relay.held:
        return [Manual(relay, False, f"Reset any latch, and reconnect the {part}", RESETS)]
    if relay.active:
        return [Manual(relay, False, f"Reconnect the {part}")]
    return [Manual(relay, True, f"Disconnect the {part}", STAYS)]


def _steps_for(testing: Testing) -> dict[str, Step]:
    steps = {"Start a capacity test": Step.START}
    if testing.phase == Phase.PROPOSED:
        steps = {"Approve the capacity test": Step.START, "Reject the capacity test": Step.STOP}
    elif testing.is_under_way:
        steps = {"Stop the capacity test": Step.STOP}
    hydrometer = {"Enter a hydrometer reading": Step.DENSITY} if testing.lead_acid else {}
    return steps | hydrometer | {"Say that it is full now": Step.FULL}


class Acts:
    """The teleoperator has the last word on each. The checks here only spare a futile dialog."""

    def __init__(self, app: App[None], scene: Scene, say: Callable[[Text], None]) -> None:
        self._app = app
        self._scene = scene
        self._say = say

    def decide(self, subject: Recommendation | None, approve: bool) -> None:
        if self._can(subject, "No recommendation here awaits an answer.") and subject:
            act = Decide(battery=subject.battery, recommendation=subject.id, approve=approve)
            draw = partial(self._grounds, subject)
            verb = "Approve" if approve else "Reject"
            self._app.push_screen(Confirm(verb, draw, lambda: self._ask(act)))

    def acknowledge(self, alarm: Alarm | None) -> None:
        if self._can(alarm, "First choose an open alarm, on page 3.") and alarm:
            self._ask(Acknowledge(battery=alarm.battery, alarm=alarm.id))

    def shelve(self, alarm: Alarm | None) -> None:
        if self._can(alarm, "First choose an open alarm, on page 3.") and alarm:
            times = {"Take it off the shelf": 0} if alarm.shelved_until else {}
            acts = {
                words: Shelve(battery=alarm.battery, alarm=alarm.id, minutes=minutes)
                for words, minutes in (times | SHELF_MINUTES).items()
            }
            title = f"Shelve {alarm.code} on {alarm.battery}"
            self._app.push_screen(Choose(title, acts, self._ask))

    def command(self, view: BatteryView | None) -> None:
        orders = {order.words: order for order in self._orders(view)} if view else {}
        if self._can(orders, "This battery has no relay to switch.") and view:
            title = f"Manual command for {view.battery}"
            self._app.push_screen(Choose(title, orders, partial(self._confirm, view)))

    def evidence(self, view: BatteryView | None) -> None:
        testing = view.testing if view else None
        if self._can(testing, evidence.NOT_OFFERED) and view and testing:
            steps = {words: (words, step) for words, step in _steps_for(testing).items()}
            title = f"Capacity and charge of {view.battery}"
            self._app.push_screen(
                Choose(title, steps, lambda s: self._step(view.battery, testing, *s))
            )

    def inject(self, demo: DemoControls, battery: str) -> None:
        def start(kind: FaultKind) -> None:
            try:
                demo.inject(kind, battery)
            except InputError as error:
                self._say(Text(error.problems[0].cause, CRITICAL))
            else:
                self._say(Text(f"Injected {kind} into {battery}. It takes time to show.", GOOD))

        kinds = {f"{kind:20} {FAULTS.get(kind, '')}": kind for kind in FaultKind}
        self._app.push_screen(Choose(f"Inject a fault into {battery}", kinds, start))

    def _step(self, battery: str, testing: Testing, words: str, step: Step) -> None:
        def record(reading: tuple[float, float | None]) -> None:
            kg_l, warmth_c = reading
            self._ask(Ask(battery=battery, step=step, density_kg_l=kg_l, electrolyte_c=warmth_c))

        def draw(width: int) -> Lines:
            yield from paragraph(Text(f"{battery}: {words.lower()}", f"bold {WARNING}"), width)
            if step is Step.START:
                yield from evidence.grounds(testing, width)
            elif step is Step.FULL:
                yield from field("Note", SETS_FULL, width)

        if step is Step.START and testing.obstacle:
            self._say(Text(f"{battery}: no test can start, as {testing.obstacle}.", WARNING))
        elif step is Step.DENSITY:
            title, read = f"Hydrometer reading of {battery}", evidence.read_hydrometer
            self._app.push_screen(Question(title, evidence.HOW_TO_TYPE, read, record))
        else:
            ask = partial(self._ask, Ask(battery=battery, step=step))
            self._app.push_screen(Confirm("Ask the zone", draw, ask))

    def _orders(self, view: BatteryView) -> list[Manual]:
        zone = {other.battery for other in self._scene.ranked if other.zone == view.zone}
        others = sorted(
            zone - {view.battery} if view.redirect_targets is None else view.redirect_targets
        )
        return [order for relay in view.relays for order in _orders_for(relay, others)]

    def _confirm(self, view: BatteryView, manual: Manual) -> None:
        relay, active, words, note, target = manual

        def draw(width: int) -> Lines:
            yield from paragraph(Text(f"{view.battery}: {words.lower()}", f"bold {WARNING}"), width)
            yield from field("Now", f"{relay_words(relay)}. {relay.reason}", width)
            for alarm in view.alarms:
                yield from field("Alarm", alarm.message, width)
            if note:
                yield from field("Note", note, width)
            if relay.relay in view.read_only:
                yield from field("Note", Text(WRITES_OFF, COOL), width)

        order = partial(self._scene.client.order, view.battery, relay, active, target)
        self._app.push_screen(
            Confirm("Send the command", draw, lambda: self._send(view.battery, order))
        )

    def _grounds(self, subject: Recommendation, width: int) -> Lines:
        yield from describe_recommendation(subject, self._scene, width)
        if subject not in self._scene.pending:
            yield Text("It no longer awaits an answer.", f"bold {WARNING}")

    def _can(self, subject: object, without_it: str) -> bool:
        client = self._scene.client
        if client.trouble:
            objection = f"Nothing can be sent now. {client.trouble}"
        elif not self._scene.may_operate:
            objection = f"{client.person} is a viewer, and may change nothing."
        elif not subject:
            objection = without_it
        else:
            return True
        self._say(Text(objection, WARNING))
        return False

    def _ask(self, act: Act) -> None:
        self._send(act.battery, partial(self._scene.client.ask, act, Done))

    def _send(self, battery: str, request: Callable[[], Awaitable[Done]]) -> None:
        async def send() -> None:
            try:
                self._say(Text(f"{battery}: {(await request()).text}", GOOD))
            except RequestError as error:
                self._say(Text(f"{battery}: not confirmed. {error}", f"bold {CRITICAL}"))

        self._say(Text(f"{battery}: sending…", MUTED))
        self._app.run_worker(send())
