"""An operator agent's duty: join and screen a zone's readings, and pass orders to its devices."""

import math

from sunwarden.ontology.accounts import TELEOPERATOR, Role, account_of
from sunwarden.ontology.assessment import Balance, BankDetails, Measurements, SetPoints, Snapshot
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.commands import Command, Mandate, Receipt, Refusal, Withheld
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.messages import Details, Message, MessageError, Reading
from sunwarden.ontology.names import BALANCER, CHARGER, EXTERNAL, OPERATOR
from sunwarden.ontology.records import fill_reading, new_reading
from sunwarden.ontology.signals import Detail, Quantity, Relay
from sunwarden.supervision.duty import Mail, not_entitled, silence_s
from sunwarden.supervision.screening import new_screen, screen_reading

MOST_READINGS_A_SAMPLE = 1.25
BURST = 5  # readings that a stalled link delivers together


class Station:
    """One battery's devices, and the round of readings that is being gathered from them."""

    def __init__(self, zone: Zone, bank: Bank, now_s: float) -> None:
        self.battery = bank.id
        self.devices = {account_of(zone, d.id): d for d in zone.devices_of(bank.id)}
        self.controllers: dict[str, str] = {
            control: account for account, d in self.devices.items() for control in d.controls
        }
        # A zone's own drivers withhold writes. An external device is its own agent.
        barred = [device for device in zone.barred_writers(bank.id) if not device.has_driver]
        self.barred = {account_of(zone, device.id) for device in barred}
        # Any that runs in the zone's process can hand a mandate to the battery's guard.
        self.own = [a for a, d in self.devices.items() if d.controls and d.driver != EXTERNAL]
        self.chargers = {d.id: account_of(zone, d.id) for d in zone.chargers_of(bank.id)}
        self._screen = new_screen(bank, [q for d in self.devices.values() for q in d.measures])
        self.round: dict[str, Reading] = {}
        self.joined_s = now_s
        self.away: set[str] = set()  # chargers, of several, for which no round waits
        self.round_time_s = -math.inf
        self.led_s = {account_of(zone, coordinator.id): now_s for coordinator in zone.coordinators}
        self._reading = new_reading()

    def join(self, now_s: float) -> Snapshot:
        """Close the round. A device that has not reported in it is stale, not repeated."""
        values: dict[Quantity, float | None] = {}
        relays: dict[Relay, bool] = {}
        for account, reading in self.round.items():
            device = self.devices[account]
            values |= {q: value for q, value in reading.values.items() if q in device.measures}
            relays |= {r: active for r, active in reading.relays.items() if r in device.controls}
        time_s = max((reading.time for reading in self.round.values()), default=now_s)
        self._details().fill(self._reading["details"])
        if len(self.chargers) > 1 and self.round:
            self.away = set(self.chargers.values()) - self.round.keys()
        self.round, self.joined_s, self.round_time_s = {}, now_s, time_s
        fill_reading(self._reading, time_s, values)
        screen_reading(self._screen, self._reading)
        return Snapshot(
            battery=self.battery,
            time=time_s,
            measured=Measurements.of(self._screen.snapshot),
            relays=relays,
            details=BankDetails.of(self._screen.snapshot["reading"]["details"]),
        )

    def device_for(self, orders: SetPoints | Balance) -> str | None:
        if isinstance(orders, Balance):
            return self.controllers.get(BALANCER)
        if len(self.chargers) > 1:
            return self.chargers.get(orders.charger or "")
        return self.controllers.get(CHARGER)

    def _details(self) -> BankDetails:
        given = {account: r.details for account, r in self.round.items() if r.details}
        by_kind = {kind: given[a] for a in given for kind in self.devices[a].reports}
        nothing = Details()
        chargers = [given.get(account, nothing).charger for account in self.chargers.values()]
        return BankDetails(
            generator_running=by_kind.get(Detail.GENERATOR, nothing).generator_running,
            blocks_v=by_kind.get(Detail.BLOCKS, nothing).blocks_v or (),
            chargers=tuple(chargers) if len(chargers) > 1 else (),
        )


class Operator:
    role = Role.OPERATOR

    def __init__(self, farm: Farm, zone: Zone, sample_s: float, now_s: float) -> None:
        self.account = account_of(zone, OPERATOR)
        self.stations = {b.id: Station(zone, farm.banks[b.id], now_s) for b in zone.batteries}
        self._coordinators = [account_of(zone, c.id) for c in zone.coordinators]
        self._sample_s = sample_s
        self._allowances: dict[str, tuple[float, float]] = {}  # readings that it may send, and when

    def tick(self, now_s: float) -> Mail:
        """Close the rounds from which every device has stayed away."""
        overdue = (
            s for s in self.stations.values() if abs(now_s - s.joined_s) > 2.5 * self._sample_s
        )
        return [item for station in overdue for item in self._publish(station, now_s)]

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        station = self.stations.get(getattr(message, "battery", ""))
        match message:
            case _ if station is None:
                pass
            case Reading() if sender in station.devices:
                self._admit(sender, now_s)
                return self._gather(station, sender, message, now_s)
            case Receipt() if sender in station.devices:
                return [(TELEOPERATOR, message)]
            case SetPoints() | Balance() if sender in self._coordinators:
                return self._lead(station, sender, message, now_s)
            case Command() if sender == TELEOPERATOR:
                return self._route(station, message, now_s)
            case Mandate() if sender == TELEOPERATOR:
                return [(device, message) for device in station.own[:1]]
        raise not_entitled(sender, message)

    def _admit(self, sender: str, now_s: float) -> None:
        """Each reading can become a snapshot and an assessment, so a flood must end here."""
        allowance, then_s = self._allowances.get(sender, (BURST, now_s))
        earned = MOST_READINGS_A_SAMPLE * abs(now_s - then_s) / self._sample_s
        allowance = min(allowance + earned, BURST)
        if allowance < 1:
            raise MessageError(f"{sender!r} sends readings faster than sample_seconds allows")
        self._allowances[sender] = allowance - 1, now_s

    def _gather(self, station: Station, sender: str, reading: Reading, now_s: float) -> Mail:
        if sender in station.away:
            station.away.remove(sender)
            if reading.time == station.round_time_s:  # its round has just closed without it
                return []
        # A device that is heard twice has started the next round: stop waiting for the others.
        mail = self._publish(station, now_s) if sender in station.round else []
        station.round[sender] = reading
        if len(station.round) + len(station.away) >= len(station.devices):
            mail += self._publish(station, now_s)
        return mail

    def _publish(self, station: Station, now_s: float) -> Mail:
        snapshot = station.join(now_s)
        return [(coordinator, snapshot) for coordinator in self._coordinators]

    def _lead(
        self, station: Station, sender: str, orders: SetPoints | Balance, now_s: float
    ) -> Mail:
        """Pass on the orders of the first coordinator in the farm file that is not silent."""
        station.led_s[sender] = now_s
        limit_s = silence_s(self._sample_s)
        leader = next(c for c, last_s in station.led_s.items() if abs(now_s - last_s) < limit_s)
        device = station.device_for(orders)
        return (
            [(device, orders)]
            if device and device not in station.barred and sender == leader
            else []
        )

    def _route(self, station: Station, command: Command, now_s: float) -> Mail:
        device = station.controllers.get(command.relay)
        if device and device not in station.barred:
            return [(device, command)]
        kind: type[Receipt] = Refusal
        cause = f"no device controls the {command.relay}"
        if device:
            kind, cause = Withheld, "the battery's readings are simulated"
        answer = kind(
            command=command.id, battery=command.battery, time=now_s, active=None, cause=cause
        )
        return [(TELEOPERATOR, answer)]
