"""A simulated battery's equipment, as a sensor-device agent drives it."""

from collections.abc import Collection

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, new_record
from sunwarden.ontology.assessment import Balance, BankDetails, SetPoints, known
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.messages import Details
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.records import SET_POINTS, new_reading
from sunwarden.ontology.signals import Quantity, Relay
from sunwarden.simulator.chargers import take_set_points
from sunwarden.simulator.plant import Plant, sense
from sunwarden.supervision.driver import Driver, Trouble

_QUANTITIES = tuple(Quantity)
_FIELDS = {relay: relay.field for relay in Relay}


class SimulatedDriver:
    """`charger` is the place, among the battery's chargers, of the one that it talks to.

    A relay among its `controls` that anything else moves in the plant has been moved by hand.
    """

    allow_writes = settled = True

    def __init__(
        self,
        farm: Farm,
        plant: Plant,
        battery: str,
        charger: int = 0,
        controls: Collection[str] = (),
    ) -> None:
        self._charger = charger
        self._batteries = list(farm.banks)
        place = self._batteries.index(battery)
        self._units, self._unit = plant.units[place : place + 1], plant.units[place]
        self._reading = new_reading()
        self._orders = new_record(SET_POINTS)
        self._left = {relay: on for relay, on in self.relays().items() if relay in controls}

    def measure(self, now_s: float) -> dict[Quantity, float | None]:
        _sense(self._units, now_s, self._reading)
        return dict(zip(_QUANTITIES, map(known, self._reading["values"].tolist()), strict=True))

    def details(self, now_s: float) -> Details:
        _sense(self._units, now_s, self._reading)
        seen = BankDetails.of(self._reading["details"])
        return Details(
            generator_running=seen.generator_running,
            blocks_v=seen.blocks_v or None,
            charger=seen.chargers[self._charger] if seen.chargers else None,
        )

    def relays(self) -> dict[Relay, bool]:
        relays = self._unit["relays"]
        return {relay: bool(relays[field]) for relay, field in _FIELDS.items()}

    def troubles(self) -> list[Trouble]:
        """A simulated charger that is cut off ignores its set points without a word."""
        return []

    def by_hand(self) -> dict[Relay, bool]:
        relays = self._unit["relays"]
        return {r: not left for r, left in self._left.items() if relays[_FIELDS[r]] != left}

    def switch(
        self, relay: Relay, active: bool, target: str | None, *, manual: bool = False
    ) -> None:
        if not manual and relay in self.by_hand():
            return
        if relay is Relay.REDIRECT and active:
            if target not in self._batteries:
                return
            self._unit["relays"]["redirect_to"] = self._batteries.index(target)
        self._unit["relays"][_FIELDS[relay]] = active
        if relay in self._left:
            self._left[relay] = active

    def regulate(self, set_points: SetPoints) -> None:
        orders = self._orders
        orders["voltage_v"], orders["current_a"] = set_points.voltage_v, set_points.current_a
        orders["load_on"], orders["expires_s"] = set_points.load_on, set_points.expires
        _regulate(self._units, self._charger, orders)

    def balance(self, orders: Balance) -> None:
        balance = self._unit["balance"]
        balance["current_a"][: len(orders.currents_a)] = orders.currents_a
        balance["expires_s"] = orders.expires


@jit
def _sense(units: Records, time_s: float, reading: Record) -> None:
    """From Python, a large record costs far more to pass than its array."""
    sense(units[0], time_s, reading)


@jit
def _regulate(units: Records, charger: int, orders: Record) -> None:
    take_set_points(units[0], charger, orders)


def simulated_drivers(farm: Farm, zone: Zone, plant: Plant) -> dict[str, Driver]:
    """By device id. Whatever driver the farm file names, these reach only the plant."""
    drivers: dict[str, Driver] = {}
    for device in zone.devices:
        battery = zone.battery_of(device)
        charger = zone.charger_place(battery, device.id if CHARGER in device.controls else None)
        drivers[device.id] = SimulatedDriver(farm, plant, battery, charger, device.controls)
    return drivers
