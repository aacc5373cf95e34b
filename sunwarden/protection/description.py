"""A protection record in words: each net's marking, each relay's reason, and the findings."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sunwarden.base.records import Record
from sunwarden.base.spelling import duration
from sunwarden.ontology.alarms import Finding, Severity, Value
from sunwarden.ontology.reports import NetState
from sunwarden.protection.generation import MOST_STRIKES, Phase, Why, is_on
from sunwarden.protection.loading import Protection
from sunwarden.protection.net_file import GENERATION, GENERATOR_LOAD
from sunwarden.protection.nets import PLACEHOLDER, Marking, Net
from sunwarden.protection.records import NOT_FIRED
from sunwarden.protection.signals import signals_of

_PHASES = {
    Phase.STARTING: "starting",
    Phase.WARM_UP: "warming up",
    Phase.COOL_DOWN: "cooling down",
    Phase.RESTING: "resting",
    Phase.RETRYING: "it did not start, and will be tried again",
    Phase.PAUSED: "its runs have done no good, so it waits",
    Phase.FAILED: "it failed to start, and waits for a reset",
}
_WHYS = {
    Why.MANUAL: "Manual start",
    Why.MINIMUM_RUN: "Minimum run time",
    Why.MAXIMUM_RUN: "Maximum run time",
    Why.QUIET_HOURS: "Quiet hours",
    Why.UNWATCHED: "The battery's temperature is unknown",
}


class RelayStatus(Value):
    relay: str
    active: bool
    reason: str


class Status(Value):
    nets: tuple[NetState, ...]
    relays: tuple[RelayStatus, ...]
    findings: tuple[Finding, ...]


class _Running(NamedTuple):
    """A net, with its part of a record's state."""

    net: Net
    state: Record

    @property
    def stands_in(self) -> bool:
        return bool(self.state["lost"]) and self.net.safe is not None

    @property
    def marking(self) -> Marking:
        tokens = tuple(self.state["tokens"][: len(self.net.places)].tolist())
        return self.net.safe if self.net.safe and self.state["lost"] else tokens

    def drives(self, relay: str) -> bool:
        return any(relay in place.relays for place in self.net.marked(self.marking).values())

    @property
    def reason(self) -> str:
        lost = f"no signal for {duration(self.net.gap_s)}"
        if self.stands_in:
            return f"{self.net.title}: {lost}"
        reason = f"{self.net.title}: {self._firing()}"
        return f"{reason}; then {lost}" if self.state["lost"] else reason

    def _firing(self) -> str:
        if self.state["fired"] == NOT_FIRED:
            return "as at the start"
        move, values = self.net.moves[int(self.state["fired"])], self.state["fired_on"].tolist()
        causes = [guard.explain(values[guard.signal.channel]) for guard in move.guards]
        if move.on_reset:
            return " and ".join(["a person reset it", *causes])
        if not causes:
            return f"{duration(move.hold_s)} passed"
        return " and ".join(causes) + (f" for {duration(move.hold_s)}" if move.hold_s else "")


def describe(protection: Protection, record: Record) -> Status:
    """Everything that a console shows. Relays that nothing fitted can switch are left out."""
    watching = {each.net.name: each for each in _running(protection, record)}
    nets = tuple(_net_status(net, watching.get(net.name)) for net in protection.nets)
    switched = {relay for each in watching.values() for relay in each.net.relays} - {GENERATION}
    if record.generator_settings.fitted:
        engine = record.generator_settings.engine
        switched |= {GENERATION, GENERATOR_LOAD} if engine else {GENERATION}
    relays = tuple(relay_status(protection, record, r) for r in protection.relays if r in switched)
    return Status(nets=nets, relays=relays, findings=tuple(findings(protection, record)))


def _net_status(net: Net, running: _Running | None) -> NetState:
    if running is None:
        needs = sorted(net.inputs) + ["a generation relay"] * net.only_generates
        reason = f"{net.title}: idle, as it needs {' and '.join(needs)}"
        return NetState(net=net.name, condition="not-fitted", marking="", reason=reason)
    return NetState(
        net=net.name,
        condition="signal-lost" if running.state["lost"] else "watching",
        marking=net.spell(running.marking),
        reason=running.reason,
    )


def _running(protection: Protection, record: Record, relay: str = "") -> list[_Running]:
    """The nets that are not idle, or those of them that can drive a relay."""
    states, idle = record["state"]["nets"], record["nets"]["idle"].tolist()
    return [
        _Running(net, states[index])
        for index, net in enumerate(protection.nets)
        if not idle[index] and (not relay or relay in net.relays)
    ]


def relay_status(protection: Protection, record: Record, relay: str) -> RelayStatus:
    active = bool(record["outputs"]["relays"] >> protection.relays.index(relay) & 1)
    if relay in (GENERATION, GENERATOR_LOAD):
        reason = _generation_reason(protection, record)
    else:
        reason = _nets_reason(protection, record, relay)
    return RelayStatus(relay=relay, active=active, reason=reason)


def _nets_reason(protection: Protection, record: Record, relay: str) -> str:
    """The first net in the file that drives the relay, else the last one to let it go."""
    nets = _running(protection, record, relay)
    if driver := next((each for each in nets if each.drives(relay)), None):
        return driver.reason
    moved = [each for each in nets if each.state["fired"] != NOT_FIRED or each.stands_in]
    last = max(moved, key=lambda each: each.state["changed_s"], default=None)
    return last.reason if last else "No net asks for it"


def _generation_reason(protection: Protection, record: Record) -> str:
    generator = record["state"]["generator"]
    phase, why = Phase(generator["phase"]), Why(generator["why"])
    if why is Why.BLOCKED:
        bits = record["outputs"]["relays"]
        blockers = protection.generation.blocked_by
        active = (relay for relay in blockers if bits >> protection.relays.index(relay) & 1)
        reason = f"Blocked by {' and '.join(active)}"
    else:
        why = Why.MAXIMUM_RUN if generator["exhausted"] else why
        reason = (
            _WHYS.get(why) or _plan_reason(record) or _nets_reason(protection, record, GENERATION)
        )
    if phase in _PHASES:
        reason += f" ({_PHASES[phase]})"
    return reason if is_on(phase) else f"Stopped. {reason}"


def _plan_reason(record: Record) -> str:
    if record["insists"] or not (record["run_asked"] or record["planned"]):
        return ""
    return "A planned run" if record["run_asked"] else "No run is planned now"


def findings(protection: Protection, record: Record) -> list[Finding]:
    """The alarms that now stand. None asks for an action: the nets switch their own relays."""
    nets = _running(protection, record)
    found = [finding for each in nets for finding in _place_findings(protection, each)]
    if blind := [each for each in nets if each.state["lost"]]:
        names = ", ".join(each.net.name for each in blind)
        found.append(
            Finding(
                rule="protection.signal-lost",
                code="stale-data",
                severity=Severity.WARNING,
                since=max(min(each.state["changed_s"] for each in blind), 0),
                message=f"Protection has lost a signal, and is in its safe state ({names}).",
                advice="Check the sensor and its link. Until then these nets cannot act.",
            )
        )
    return found + list(_engine_findings(protection, record["state"]["generator"]))


def _place_findings(protection: Protection, running: _Running) -> Iterator[Finding]:
    net, state = running
    for name, place in net.marked(running.marking).items():
        if not place.alarm:
            continue
        index, signals = list(net.places).index(name), signals_of(protection.bank)
        seen = [math.nan if running.stands_in else v for v in state["fired_on"].tolist()]
        values = {key: seen[signal.channel] / signal.scale for key, signal in signals.items()}
        words = {key: signals[key].spell(value) for key, value in values.items()}
        message, advice = (_fill(text, words) for text in (place.message, place.advice))
        named = {guard.signal.name for move in net.moves for guard in move.guards}
        yield Finding(
            rule=f"{net.name}.{name}",
            code=place.alarm,
            severity=place.severity,
            since=max(state["changed_s"] if running.stands_in else state["marked_s"][index], 0),
            message=message,
            advice=advice,
            latch=all(move.on_reset for move in net.moves if move.takes[index]),
            evidence={
                key: None if math.isnan(values[key]) else values[key] for key in sorted(named)
            },
        )


def _fill(text: str, words: dict[str, str]) -> str:
    return PLACEHOLDER.sub(lambda match: words[match[1]], text)


def _engine_findings(protection: Protection, generator: Record) -> Iterator[Finding]:
    def finding(code: str, severity: Severity, message: str, advice: str) -> Finding:
        return Finding(
            rule=f"generation.{code}",
            code=f"generator-{code}",
            severity=severity,
            since=max(generator["alarm_s"], 0),
            message=message,
            advice=advice,
        )

    if generator["phase"] == Phase.FAILED:
        message = f"The generator did not keep running in {generator['failures']} attempts."
        advice = "Check its fuel, oil and starter battery, then reset the protection."
        yield finding("failed", Severity.CRITICAL, message, advice)
    if generator["exhausted"]:
        longest = duration(60 * protection.generation.max_run_minutes)
        message = f"The generator was stopped at its maximum run of {longest}."
        advice = "Check that its charger works, and can reach the threshold that stops it."
        yield finding("max-run", Severity.WARNING, message, advice)
    if generator["strikes"] >= MOST_STRIKES:
        message = "The generator's runs do the bank no good, so it is tried only about once a day."
        advice = "Check its charger, the voltmeter, and each block of the bank."
        yield finding("futile", Severity.CRITICAL, message, advice)
    if generator["why"] == Why.UNWATCHED:
        message = (
            "The bank needs the generator, but its temperature is unknown, so none is started."
        )
        advice = "If the bank is cool, start it yourself. Fit or mend the battery's thermometer."
        yield finding("barred", Severity.CRITICAL, message, advice)
    if generator["runs_on"]:
        message = "The generator still runs, although it was told to stop."
        yield finding("runs-on", Severity.CRITICAL, message, "Stop it by hand; check its relay.")
