"""One battery's protection, between its agents and its devices. It needs no server.

A relay is active if the nets or the teleoperator want it so. While the nets hold one, the
teleoperator's wish is only noted, as a claim, and takes effect when they let go.
"""

import math
from collections.abc import Iterator, Mapping

from sunwarden.base.records import Record
from sunwarden.ontology.alarms import Finding, Severity
from sunwarden.ontology.commands import Command
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.records import fill_reading, new_reading
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.signals import Detail, Quantity, Relay
from sunwarden.protection.description import describe
from sunwarden.protection.loading import Protection
from sunwarden.protection.stepping import reset
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.guard_cycle import new_guard, stand_watch

RETRY_AFTER_S = 15.0
UNMOVED_AFTER_S = 30.0


class Guard:
    def __init__(self, zone: Zone, protection: Protection, drivers: Mapping[str, Driver]) -> None:
        self.protection = protection
        self.battery = protection.bank.id
        self.claims: dict[Relay, bool] = {}
        self._devices = [
            (d, drivers[d.id]) for d in zone.devices_of(self.battery) if d.id in drivers
        ]
        self._switchers = {
            relay: driver for d, driver in self._devices for relay in Relay if relay in d.controls
        }
        fitted: list[Quantity | Detail] = [q for d, _ in self._devices for q in d.measures]
        fitted += [detail for device, _ in self._devices for detail in device.reports]
        generation = Relay.GENERATION in self._switchers
        self.record: Record = new_guard(protection, fitted, generation=generation)
        self._reading = new_reading()
        self._held: dict[Relay, bool] = {}
        self._asked: dict[Relay, tuple[bool, float, float]] = {}  # for what; first and last when
        self._unmoved: dict[Relay, float] = {}
        self._has_news = True

    @property
    def wishes(self) -> dict[Relay, bool]:
        """What commands have asked for, and the devices therefore do not show."""
        manual = bool(self.record["protection"]["state"]["generator"]["manual"])
        return self.claims | {Relay.GENERATION: manual}

    def can_switch(self, relay: str) -> bool:
        return relay in self._switchers

    def watch(self, now_s: float) -> None:
        """Read the devices, step the nets, and see that the relays follow."""
        reading, details = self._reading, self._reading["details"]
        values: dict[Quantity, float | None] = {}
        for device, driver in self._devices:
            measured = driver.measure(now_s) if device.measures else {}
            values |= {quantity: measured.get(quantity) for quantity in device.measures}
            if Detail.GENERATOR in device.reports:
                running = driver.details(now_s).generator_running
                details["generator_heard"] = running is not None
                details["generator_running"] = bool(running)
        fill_reading(reading, now_s, values)
        self.react(now_s, changed=stand_watch(self.record, reading))

    def react(self, now_s: float, *, changed: bool) -> None:
        """Follow a compiled cycle."""
        if changed or self._has_news:
            self._has_news = True
            status = describe(self.protection, self.record.protection)
            states = {shown.relay: shown.active for shown in status.relays}
            self._held = {relay: states[relay] for relay in self._switchers if relay in states}
        for relay in {**self._held, **self.claims}:
            self._enforce(relay, self._held.get(relay, False), now_s)

    def objection(self, command: Command, now_s: float) -> str:
        """Why a command may not be carried out. A person's own first resets any latch."""
        generation = command.relay is Relay.GENERATION
        against = not generation and not command.active and self._held.get(command.relay, False)
        if command.manual and (against or (generation and command.active)):
            reset(self.record.protection)
            self.watch(now_s)
        if command.relay.does.action is None:
            return "only the protection nets switch it"
        return "a protection net holds it" if against and self._held[command.relay] else ""

    def switch(self, command: Command, driver: Driver) -> None:
        if command.relay is Relay.GENERATION:
            self.record["protection"]["state"]["generator"]["manual"] = command.active
        elif self._held.get(command.relay):
            self.claims[command.relay] = command.active
        else:
            self.claims.pop(command.relay, None)
            driver.switch(command.relay, command.active, command.target)

    def take_news(self, now_s: float) -> Guarding | None:
        """The report, if anything has changed since the last call."""
        has_news, self._has_news = self._has_news, False
        return self.report(now_s) if has_news else None

    def report(self, now_s: float) -> Guarding:
        status = describe(self.protection, self.record.protection)
        latching = {tuple(found.rule.split(".")) for found in status.findings if found.latch}
        latched = {
            relay
            for net in self.protection.nets
            for name, place in net.places.items()
            if (net.name, name) in latching
            for relay in place.relays
        }
        return Guarding(
            battery=self.battery,
            time=now_s,
            nets=status.nets,
            holds=tuple(
                Hold(
                    relay=Relay(shown.relay),
                    active=shown.active,
                    reason=f"{shown.reason}.",
                    latched=shown.relay in latched,
                    withheld=not self._switchers[Relay(shown.relay)].allow_writes,
                )
                for shown in status.relays
                if shown.relay in self._switchers
            ),
            findings=(*status.findings, *self._unmoved_findings()),
        )

    def _enforce(self, relay: Relay, held: bool, now_s: float) -> None:
        driver = self._switchers[relay]
        if held and not relay.does.follows_nets and driver.allow_writes:
            self.claims.setdefault(relay, driver.relays().get(relay, False))
        if not (held or relay in self.claims or relay.does.follows_nets):
            self._asked.pop(relay, None)
            return
        wanted = held or self.claims.get(relay, False)
        if driver.relays().get(relay) != wanted:
            self._ask(relay, wanted, now_s)
        if driver.relays().get(relay) == wanted and (held or driver.settled):
            self._asked.pop(relay, None)
            self._has_news |= self._unmoved.pop(relay, None) is not None
            if not held:
                self.claims.pop(relay, None)

    def _ask(self, relay: Relay, wanted: bool, now_s: float) -> None:
        driver = self._switchers[relay]
        asked, first_s, last_s = self._asked.get(relay, (not wanted, now_s, now_s))
        if asked != wanted:
            first_s, last_s = now_s, -math.inf
        if abs(now_s - last_s) >= RETRY_AFTER_S:
            self._asked[relay] = wanted, first_s, now_s
            driver.switch(relay, wanted, None)
        overdue = driver.allow_writes and abs(now_s - first_s) >= UNMOVED_AFTER_S
        if overdue and relay not in self._unmoved:
            self._unmoved[relay], self._has_news = now_s, True

    def _unmoved_findings(self) -> Iterator[Finding]:
        for relay, since_s in self._unmoved.items():
            yield Finding(
                rule="protection.read-back",
                code="command-failed",
                severity=Severity.CRITICAL,
                since=since_s,
                message=f"The {relay} relay does not follow the protection nets.",
                advice="Check the relay and its device, or switch it by hand.",
            )
