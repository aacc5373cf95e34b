"""One battery's protection, between its agents and its devices. It needs no server.

A relay is active if the nets or a command want it so. While the nets hold one, a command is only
noted, as a claim, and takes effect when they let go.
"""

from collections.abc import Callable, Mapping, Sequence

from sunwarden.base.records import Record
from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.commands import Command, Mandate
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.records import fill_reading, new_reading
from sunwarden.ontology.reports import Guarding, Hold
from sunwarden.ontology.signals import Detail, Quantity, Relay
from sunwarden.protection.description import describe
from sunwarden.protection.loading import Protection
from sunwarden.protection.stepping import reset, retry_engine
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.guard_cycle import new_guard, stand_watch
from sunwarden.supervision.guard_findings import device_findings, limited_control, misfit_findings
from sunwarden.supervision.keeper import Claim, Keeper, Owner
from sunwarden.supervision.nameplate import is_misfit


class Guard:
    """`before_switching` is called when `claims` have changed, and before a relay follows them."""

    def __init__(self, zone: Zone, protection: Protection, drivers: Mapping[str, Driver]) -> None:
        self.protection = protection
        self.battery = protection.bank.id
        self.before_switching: Callable[[], None] = lambda: None
        self._zone = zone
        self._devices = [
            (d, drivers[d.id]) for d in zone.devices_of(self.battery) if d.id in drivers
        ]
        engine = Relay.GENERATION if protection.generation.kind == "engine" else None
        self.keepers = {
            relay: Keeper(relay, driver, self._announce, is_engine=relay is engine)
            for device, driver in self._devices
            for relay in Relay
            if relay in device.controls
        }
        fitted: list[Quantity | Detail] = [q for d, _ in self._devices for q in d.measures]
        fitted += [detail for device, _ in self._devices for detail in device.reports]
        generation = Relay.GENERATION in self.keepers
        self.record: Record = new_guard(protection, fitted, generation=generation)
        offered = zone.routine_of(self.battery) - (set() if engine else {Relay.GENERATION.value})
        self._routine = tuple(relay.value for relay in self.keepers if relay in offered)
        self._mandate: tuple[float, float] | None = None  # when it came, and how long it lasts
        self._reading = new_reading()
        self._held: dict[Relay, bool] = {}
        self._notes: dict[str, Sequence[Finding]] = {}
        self._told: object = None
        self._stirred = self._has_news = True

    @property
    def claims(self) -> dict[Relay, Claim]:
        return {relay: keeper.claim for relay, keeper in self.keepers.items() if keeper.claim}

    @property
    def wishes(self) -> dict[Relay, bool]:
        """What commands have asked for, where the devices do not show it."""
        wishes = {relay: keeper.commanded for relay, keeper in self.keepers.items()}
        wishes[Relay.GENERATION] = bool(self._generator["manual"] or self._nets["run_asked"])
        return {relay: wish for relay, wish in wishes.items() if wish is not None}

    @property
    def may_activate(self) -> bool:
        """False while the bank is not the one on the nameplate. What we hold is still released."""
        return not is_misfit(self.record["nameplate"])

    def relays(self) -> dict[Relay, bool]:
        """As their devices show them."""
        shown = (
            (relay, keeper.driver.relays().get(relay)) for relay, keeper in self.keepers.items()
        )
        return {relay: active for relay, active in shown if active is not None}

    def note(self, source: str, findings: Sequence[Finding]) -> None:
        """Report these beside the nets' own, in place of that source's last."""
        self._has_news |= list(findings) != list(self._notes.get(source, ()))
        self._notes[source] = findings

    def watch(self, now_s: float) -> None:
        """Read the devices, step the nets, and see that the relays follow."""
        if self._mandate is None or abs(now_s - self._mandate[0]) > self._mandate[1]:
            self._keep_only((), now_s)
        reading, details = self._reading, self._reading["details"]
        values: dict[Quantity, float | None] = {}
        for device, driver in self._devices:
            measured = driver.measure(now_s) if device.measures else {}
            values |= {quantity: measured.get(quantity) for quantity in device.measures}
            if Detail.GENERATOR in device.reports:
                running = driver.details(now_s).generator_running
                details["generator_heard"] = running is not None
                details["generator_running"] = bool(running)
        if keeper := self.keepers.get(Relay.GENERATION):
            self._generator["overruled"] = keeper.overruled
            self.record["protection"]["generator_settings"]["obeyed"] = keeper.driver.allow_writes
        fill_reading(reading, now_s, values)
        self.react(now_s, changed=stand_watch(self.record, reading))

    def react(self, now_s: float, *, changed: bool) -> None:
        """Follow a compiled cycle."""
        if changed or self._stirred:
            self._stirred, self._has_news = False, True
            shown = describe(self.protection, self.record.protection).relays
            self._held = {Relay(s.relay): s.active for s in shown if s.relay in self.keepers}
            self.note("nameplate", misfit_findings(self.protection.bank, self.record["nameplate"]))
            if "sensors" not in self._notes:
                self.note("sensors", limited_control(self._zone, self.battery, now_s))
        may_activate = self.may_activate
        for relay, keeper in self.keepers.items():
            keeper.follow(self._held.get(relay, False), now_s, may_activate=may_activate)
        self.note("relays", [found for k in self.keepers.values() for found in k.findings(now_s)])
        self.note("devices", device_findings(self._devices, now_s))
        stopped = any(keeper.stopped_by_hand for keeper in self.keepers.values())
        told, self._told = self._told, (self.claims, stopped)
        self._has_news |= told != self._told

    def heed(self, mandate: Mandate, now_s: float) -> None:
        """Keep the routine control that the teleoperator still stands by, and undo the rest."""
        self._mandate = now_s, mandate.lasts_s
        self._keep_only(mandate.keeps, now_s, planned=mandate.plans_engine)

    def end_routine(self, now_s: float) -> None:
        """Before an exit, after which nobody would restore these relays."""
        self._mandate = None
        self._keep_only((), now_s)

    def objection(self, command: Command, now_s: float) -> str:
        """Why a command is refused. A person's own order to reconnect first resets any latch."""
        if command.relay.does.action is None:
            return "only the protection nets switch it"
        if command.relay is Relay.GENERATION or command.active:
            return ""
        if command.manual and self._held.get(command.relay):
            reset(self.record.protection)
            self.watch(now_s)
        return "a protection net holds it" if self._held.get(command.relay) else ""

    def reservation(self, command: Command, now_s: float) -> str:
        """Why a command is withheld, which is no fault."""
        keeper = self.keepers[command.relay]
        if not keeper.driver.allow_writes:
            return "writes to the device are off"
        if command.active and command.routine and command.relay not in self._routine:
            return "the zone's farm file does not allow routine control of it"
        if command.active and not self.may_activate:
            return "the bank does not fit its nameplate"
        return "" if self._hands_back(command) else keeper.deference(command, now_s)

    def switch(self, command: Command, now_s: float) -> None:
        keeper = self.keepers[command.relay]
        self._has_news = True
        if command.relay is not Relay.GENERATION:
            keeper.obey(command, now_s)
            return
        if command.routine:
            self._nets["run_asked"] = command.active
            return
        if command.manual and self._nets["run_asked"] and not command.active:
            self._nets["run_asked"], self._generator["by_hand"] = False, True  # no minimum run
        self._generator["manual"] = command.active
        if command.manual:
            keeper.take_back(command.active)
            if command.active:
                retry_engine(self.record.protection)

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
                    withheld=self._withholds(self.keepers[Relay(shown.relay)]),
                )
                for shown in status.relays
                if shown.relay in self.keepers
            ),
            for_rules=tuple(r for r, claim in self.claims.items() if claim.owner is Owner.RULE),
            routine=self._routine,
            findings=(*status.findings, *(f for found in self._notes.values() for f in found)),
        )

    @property
    def _nets(self) -> Record:
        return self.record["protection"]

    @property
    def _generator(self) -> Record:
        return self._nets["state"]["generator"]

    def _keep_only(self, relays: Sequence[str], now_s: float, *, planned: bool = False) -> None:
        self._nets["planned"] = planned and Relay.GENERATION in self._routine
        self._nets["run_asked"] &= Relay.GENERATION in relays
        for relay, keeper in self.keepers.items():
            if keeper.owner is Owner.ROUTINE and relay not in relays:
                keeper.end_routine(now_s)
                keeper.follow(self._held.get(relay, False), now_s, may_activate=self.may_activate)

    @staticmethod
    def _hands_back(command: Command) -> bool:
        return command.relay is Relay.GENERATION and not command.active

    def _withholds(self, keeper: Keeper) -> bool:
        barred = keeper.overruled or not (self.may_activate or keeper.claim)
        return barred or not keeper.driver.allow_writes

    def _announce(self) -> None:
        self.before_switching()
