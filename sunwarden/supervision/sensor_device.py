"""A sensor-device agent's duty: read one device, and act on it."""

from collections import deque

from sunwarden.ontology.accounts import Role, account_of
from sunwarden.ontology.assessment import Balance, SetPoints
from sunwarden.ontology.commands import Command, Failure, Mandate, Receipt, Refusal, Withheld
from sunwarden.ontology.farm_file import Device, Zone
from sunwarden.ontology.messages import Details, Message, Reading
from sunwarden.ontology.names import BALANCER, CHARGER, OPERATOR
from sunwarden.ontology.signals import Detail, Relay
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.duty import Mail, not_entitled
from sunwarden.supervision.guard import Guard

REMEMBERED_COMMANDS = 1000


class SensorDevice:
    role = Role.SENSOR_DEVICE

    def __init__(
        self, zone: Zone, device: Device, driver: Driver, guard: Guard, started_s: float
    ) -> None:
        bank = guard.protection.bank
        self.account = account_of(zone, device.id)
        self._operator = account_of(zone, OPERATOR)
        self._device = device
        self._bank = bank
        self._driver = driver
        self._guard = guard
        self._started_s = started_s
        self._moving: dict[str, Command] = {}
        self._one_of_several = CHARGER in device.controls and len(zone.chargers_of(bank.id)) > 1
        self._applied: deque[str] = deque(maxlen=REMEMBERED_COMMANDS)
        self._last_issued_s: dict[Relay, float] = {}

    def tick(self, now_s: float) -> Mail:
        """Take a sample."""
        values = self._driver.measure(now_s)
        reading = Reading(
            battery=self._bank.id,
            time=now_s,
            values={quantity: values.get(quantity) for quantity in self._device.measures},
            relays=self.relays(),
            details=self._details(now_s),
        )
        return [*self.read_back(now_s), (self._operator, reading)]

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        if sender == self._operator and getattr(message, "battery", None) == self._bank.id:
            if isinstance(message, Command):
                return self._obey(message, now_s)
            if isinstance(message, Mandate):
                self._guard.heed(message, now_s)
                return []
            if isinstance(message, SetPoints) and CHARGER in self._device.controls:
                if now_s < message.expires and self._guard.may_activate:
                    self._driver.regulate(self._within_limits(message))
                return []
            if isinstance(message, Balance) and BALANCER in self._device.controls:
                if now_s < message.expires and len(message.currents_a) == self._bank.blocks:
                    self._driver.balance(message)
                return []
        raise not_entitled(sender, message)

    def read_back(self, now_s: float) -> Mail:
        """Answer the commands that were applied, once the device has had its say."""
        if not (self._moving and self._driver.settled):
            return []
        moved, self._moving, relays = self._moving.values(), {}, self.relays()
        return [
            self._answer(Receipt, command, now_s)
            if relays.get(command.relay) == command.active
            else self._answer(Failure, command, now_s, "the relay did not move")
            for command in moved
        ]

    def _obey(self, command: Command, now_s: float) -> Mail:
        """Apply a command at most once."""
        if command.id in self._moving:
            return []
        if cause := self._objection(command, now_s) or self._guard.objection(command, now_s):
            return [self._answer(Refusal, command, now_s, cause)]
        self._applied.append(command.id)
        self._last_issued_s[command.relay] = command.issued
        if not self._driver.allow_writes:
            self._driver.switch(command.relay, command.active, command.target)  # only audits it
        if cause := self._guard.reservation(command, now_s):
            return [self._answer(Withheld, command, now_s, cause)]
        self._guard.switch(command, now_s)
        self._moving[command.id] = command
        return self.read_back(now_s)

    def _answer(
        self, kind: type[Receipt], command: Command, now_s: float, cause: str = ""
    ) -> tuple[str, Receipt]:
        active = self.relays().get(command.relay)
        return self._operator, kind(
            command=command.id, battery=command.battery, time=now_s, active=active, cause=cause
        )

    def _objection(self, command: Command, now_s: float) -> str:
        """Times from before a clock was set back say nothing of order; ids still tell a replay."""
        if command.relay not in self._device.controls:
            return "the device has no such relay"
        if now_s >= command.expires:
            return "the command had expired"
        if command.issued < self._started_s <= now_s:
            return "the command is older than the agent, and may have been applied already"
        last_issued_s = self._last_issued_s.get(command.relay, command.issued)
        if command.id in self._applied or command.issued < last_issued_s < command.expires:
            return "the command is a replay"
        return ""

    def _details(self, now_s: float) -> Details | None:
        reports = self._device.reports
        if not reports and not self._one_of_several:
            return None
        given = self._driver.details(now_s)
        return Details(
            generator_running=given.generator_running if Detail.GENERATOR in reports else None,
            blocks_v=given.blocks_v if Detail.BLOCKS in reports else None,
            charger=given.charger if self._one_of_several else None,
        )

    def relays(self) -> dict[Relay, bool]:
        """As far as commands have made them so. What the nets hold, the guard reports."""
        states = self._driver.relays() | self._guard.wishes
        return {relay: on for relay, on in states.items() if relay in self._device.controls}

    def _within_limits(self, set_points: SetPoints) -> SetPoints:
        """The profile's absolute limits outrank whatever a coordinator asks."""
        bank, limits = self._bank, self._bank.profile.limits
        return set_points.model_copy(
            update={
                "voltage_v": min(set_points.voltage_v, limits.max_v * bank.cells),
                "current_a": min(set_points.current_a, limits.max_charge_rate * bank.capacity_ah),
            }
        )
