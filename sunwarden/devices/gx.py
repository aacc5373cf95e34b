"""A Victron GX (Cerbo and its kin), whichever way it is reached."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

from sunwarden.base.errors import Problem
from sunwarden.devices.answers import name_of, state_of
from sunwarden.devices.gx_points import GENERATOR_RUNS, OUTPUTS, SOURCES, Address, Point
from sunwarden.devices.interface import Note, Polled, RefusedError, Sample, Setup
from sunwarden.devices.modbus_line import steps_within
from sunwarden.devices.overrides import Overrides
from sunwarden.devices.vedirect import STATES
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.drivers import CHARGER_A, CHARGER_V, GxSettings
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Detail, Quantity, Relay, Unit

GxT = TypeVar("GxT", bound=GxSettings)
Got = Mapping[Address, float | None]

NO_BMS = "the GX's voltage cap does nothing without a managed battery (BMS)"
_SETTING_OF = {"battery": "battery", "solarcharger": "solar_chargers", "generator": "generator"}
_NEEDS: dict[str, str] = {name: _SETTING_OF.get(p.value.service, "") for name, p in SOURCES} | {
    Quantity.TEMPERATURE: "battery or settings.sensors.temperature_c",
    Quantity.AMBIENT: "sensors.ambient_c",
    Quantity.INVERTER: "sensors.inverter_c",
}
_PERCENTAGES = {quantity for quantity in Quantity if quantity.signal.unit is Unit.FRACTION}
_SHOWN = (Point.MONITOR_SOC_PCT, Point.CHARGER_STATE, Point.YIELD_KWH, Point.CURRENT_CAP)


class Gx(Polled[GxT]):
    def __init__(self, settings: GxT, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._overrides = Overrides(setup.memory, self._get_cap, self._put_cap)
        self._sources = dict(self._find_sources())
        self._wanted = {  # the voltage is the sign of life
            name: address
            for name, address in self._sources.items()
            if setup.wants(name) or name == Quantity.VOLTAGE
        }

    @abstractmethod
    async def get(self, addresses: Collection[Address]) -> Got:
        """Values as they are now, and None where the GX has none."""

    @abstractmethod
    async def put(self, address: Address, value: float) -> None: ...

    def problems(self) -> Iterator[Problem]:
        outputs = list(self.settings.switches.values())
        for relay, output in self.settings.switches.items():
            key, service = f"settings.switches.{relay}", OUTPUTS[output].point.value.service
            if not self._each(OUTPUTS[output].point):
                yield Problem(key, f"needs settings.{_SETTING_OF[service]}")
            if outputs.count(output) > 1:
                yield Problem(key, f"{output} cannot stand for two relays")
        for relay in self.settings.inverted:
            if relay not in self.settings.switches:
                yield Problem("settings.inverted", f"{relay} is not in settings.switches")

    def cannot(self, duty: str) -> str:
        if duty == CHARGER:
            if "voltage" in self.settings.caps and not self.settings.bms:
                return f'{NO_BMS}; set caps = ["current"], or bms = true if you have one'
            return ""
        if duty in self._sources or duty in self.settings.switches:
            return ""
        if duty in list(Relay):
            return f"needs settings.switches.{duty}"
        return f"needs settings.{_NEEDS[duty]}" if duty in _NEEDS else "a GX does not give it"

    async def poll(self) -> Sample:
        shown = _SHOWN if self.setup.probing else ()
        switched = (OUTPUTS[output].point for output in self.settings.switches.values())
        points = (Point.CHARGER_A, Point.CHARGER_V, *switched, *shown)
        addresses = [*self._wanted.values(), *(a for p in points for a in self._each(p))]
        got = await self.get(dict.fromkeys(addresses))
        notes: dict[str, Note] = {}
        for address in (address for point in shown for address in self._each(point)):
            name = f"{address.point.name.lower()}{f'_{address.instance}' * bool(address.instance)}"
            is_state = address.point is Point.CHARGER_STATE
            notes[name] = name_of(got[address], STATES) if is_state else got[address]
        relays = {relay: self._state(relay, got) for relay in self.settings.switches}
        return Sample(self._values(got), relays, notes)

    async def switch(self, relay: Relay, active: bool) -> None:
        """One charger that is away must not keep the others from being switched."""
        output, refusals = OUTPUTS[self.settings.switches[relay]], []
        code = output.active if active != (relay in self.settings.inverted) else output.inactive
        for address in self._each(output.point):
            try:
                await self.put(address, code)
            except RefusedError as refusal:
                refusals.append(refusal)
        self.poll_soon()
        if refusals:
            raise refusals[0]

    def follows(self) -> Collection[str]:
        return [{"current": "current_a", "voltage": "voltage_v"}[cap] for cap in self.settings.caps]

    async def regulate(self, set_points: SetPoints) -> bool:
        wrote = False
        if "current" in self.settings.caps:
            wrote = await self._cap(Point.CURRENT_CAP, set_points.current_a, lowest=0)
        if "voltage" in self.settings.caps:
            bms = self._each(Point.BMS_CHARGE_V)
            # With the cap beside it, a battery that lacks the path differs from a silent GX.
            got = await self.get([*bms, Address(Point.VOLTAGE_CAP)])
            if not all(got[address] for address in bms):
                raise RefusedError(f"{NO_BMS}, and the battery gives no charge voltage")
            wrote |= await self._cap(Point.VOLTAGE_CAP, set_points.voltage_v, lowest=0.1)
        return wrote

    async def release(self) -> bool:
        return await self._overrides.restore()

    async def _cap(self, point: Point, value: float, lowest: float) -> bool:
        """Never above the owner's own cap. One below `lowest` is switched off."""
        value = steps_within(value, 1 / point.value.scale) / point.value.scale
        changed = await self._overrides.change(
            point.name, lambda own: min(value, own.value) if own.value >= lowest else value
        )
        if changed:
            old, new = ("off" if cap < lowest else f"{cap:g}" for cap in changed)
            name = point.name.lower().replace("_", " ")
            self.remark += f"{', ' * bool(self.remark)}{name} from {old} to {new}"
        return bool(changed)

    async def _get_cap(self, name: str) -> float | None:
        address = Address(Point[name])
        return (await self.get([address]))[address]

    async def _put_cap(self, name: str, value: float) -> None:
        await self.put(Address(Point[name]), value)

    def _each(self, point: Point) -> list[Address]:
        instances = {
            "battery": [self.settings.battery],
            "solarcharger": list[int | None](self.settings.solar_chargers),
            "generator": [self.settings.generator],
        }.get(point.value.service, [0])
        return [Address(point, instance) for instance in instances if instance is not None]

    def _find_sources(self) -> Iterator[tuple[str, Address]]:
        for name, point in SOURCES:
            yield from ((name, address) for address in self._each(point))
        for sensor, instance in self.settings.sensors.items():
            yield sensor, Address(Point.SENSOR_C, instance)

    def _values(self, got: Got) -> dict[str, float | None]:
        values = {name: got[address] for name, address in self._wanted.items()}
        for name, value in values.items():
            if value is not None and name in _PERCENTAGES:
                values[name] = value / 100
        if (load_w := values.get(Quantity.LOAD)) is not None:
            voltage_v = values[Quantity.VOLTAGE]
            values[Quantity.LOAD] = load_w / voltage_v if voltage_v else None
        if (state := values.get(Detail.GENERATOR)) is not None:
            values[Detail.GENERATOR] = GENERATOR_RUNS.get(int(state))
        if count := len(self.settings.solar_chargers):
            for name, point, share in (
                (CHARGER_A, Point.CHARGER_A, 1),
                (CHARGER_V, Point.CHARGER_V, 1 / count),
            ):
                known = [v for address in self._each(point) if (v := got[address]) is not None]
                values[name] = sum(known) * share if len(known) == count else None
        return values

    def _state(self, relay: Relay, got: Got) -> bool | None:
        """Unknown unless all the chargers behind it agree."""
        output = OUTPUTS[self.settings.switches[relay]]
        codes = {got[address] for address in self._each(output.point)}
        state = state_of(codes.pop(), output.active, output.inactive) if len(codes) == 1 else None
        return None if state is None else state != (relay in self.settings.inverted)
