"""A Victron GX (Cerbo and its kin), whichever way it is reached."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import ClassVar, TypeVar

from sunwarden.base.errors import Problem
from sunwarden.devices.answers import name_of, state_of
from sunwarden.devices.gx_chargers import ChargerGroup
from sunwarden.devices.gx_generator import AUTOSTART_OFF, GENERATOR_POINTS, Generator, Starter
from sunwarden.devices.gx_layout import Layout
from sunwarden.devices.gx_points import (
    ALARM,
    FUNCTIONS,
    MANUAL,
    OUTPUTS,
    SOURCES,
    WARNING,
    Address,
    Got,
    Point,
)
from sunwarden.devices.interface import Note, Polled, RefusedError, Sample, Setup
from sunwarden.devices.modbus_line import steps_within
from sunwarden.devices.overrides import Overrides
from sunwarden.devices.vedirect import STATES
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.drivers import GxSettings
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Detail, Quantity, Relay

GxT = TypeVar("GxT", bound=GxSettings)

NO_BMS = "the GX's voltage cap does nothing without a managed battery (BMS)"
_SETTING_OF = {"battery": "battery", "solarcharger": "solar_chargers", "generator": "generator"}
_NEEDS: dict[str, str] = {name: _SETTING_OF.get(p.value.service, "") for name, p in SOURCES} | {
    Quantity.TEMPERATURE: "battery or settings.sensors.temperature_c",
    Quantity.AMBIENT: "sensors.ambient_c",
    Quantity.INVERTER: "sensors.inverter_c",
}
_SHOWN = (Point.MONITOR_SOC_PCT, Point.CHARGER_STATE, Point.YIELD_KWH, Point.CURRENT_CAP)


class Gx(Polled[GxT]):
    has_every_path: ClassVar[bool] = True
    """False where only those with a register can be reached."""

    def __init__(self, settings: GxT, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._overrides = Overrides(setup.memory, self._get_cap, self._put_cap)
        self._layout = Layout(settings, setup, has_every_path=self.has_every_path)
        self._each = self._layout.each
        self._chargers = ChargerGroup(self._each(Point.CHARGER_MODE))
        timed = bool(self._each(Point.GENERATOR_TIMER_S))
        self._starter = Starter(self._fetch, self._put_each, timed=timed)
        self._refusals: dict[str | None, str] = {}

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
        if duty == Detail.BLOCKS:
            return self._cannot_give_cells()
        if duty in self._layout.sources or duty in self.settings.switches:
            return ""
        if duty in list(Relay):
            return f"needs settings.switches.{duty}"
        return f"needs settings.{_NEEDS[duty]}" if duty in _NEEDS else "a GX does not give it"

    async def poll(self) -> Sample:
        shown = _SHOWN if self.setup.probing else ()
        outputs = self.settings.switches.values()
        switched = (OUTPUTS[output].point for output in outputs)
        functions = (FUNCTIONS[output] for output in outputs if output in FUNCTIONS)
        has_engine = "generator" in outputs or Detail.GENERATOR in self._layout.wanted
        engine = GENERATOR_POINTS if has_engine else ()
        points = (Point.CHARGER_A, Point.CHARGER_V, *switched, *functions, *engine, *shown)
        addresses = [*self._layout.wanted.values(), *(a for p in points for a in self._each(p))]
        got = await self.get(dict.fromkeys([*addresses, *self._layout.alarms.values()]))
        notes: dict[str, Note] = {}
        for address in (address for point in shown for address in self._each(point)):
            name = f"{address.point.name.lower()}{f'_{address.instance}' * bool(address.instance)}"
            is_state = address.point is Point.CHARGER_STATE
            notes[name] = name_of(got[address], STATES) if is_state else got[address]
        if "solar-chargers" in outputs:
            self._chargers.see(got)
        persons = self._starter.see(got)
        causes = {relay: self._refusal(relay, got) for relay in self.settings.switches}
        self._refusals = {relay: cause for relay, cause in causes.items() if cause}
        relays = {relay: self._state(relay, got) for relay in self.settings.switches}
        by_hand = [relay for relay in relays if persons and self._starts_engine(relay)]
        alarms, warnings = (self._layout.flags(got, level) for level in (ALARM, WARNING))
        return Sample(self._layout.values(got), relays, notes, by_hand, alarms, warnings)

    def refusals(self) -> Mapping[str | None, str]:
        return self._refusals

    async def forbids(self, relay: Relay, active: bool) -> str:
        starts = self._starts_engine(relay) and self._code(relay, active)
        if not starts or Generator.of(await self._fetch([Point.AUTOSTART])).autostart != 0:
            return ""
        self._refusals[relay] = AUTOSTART_OFF
        return AUTOSTART_OFF

    def unmoved(self, relay: Relay) -> str:
        of_monitor = self.settings.switches[relay] == "monitor-relay"
        return super().unmoved(relay) + "; a BMV's relay mode must be REM" * of_monitor

    async def switch(self, relay: Relay, active: bool) -> None:
        """One charger that is away must not keep the others from being switched."""
        name, code, refusals = self.settings.switches[relay], self._code(relay, active), []
        has_function = name in FUNCTIONS and self._each(FUNCTIONS[name])
        if has_function and (cause := self._refusal(relay, await self._fetch([FUNCTIONS[name]]))):
            self._refusals[relay] = cause
            raise RefusedError(cause)
        if name == "generator":
            await (self._starter.start() if code else self._starter.stop())
        else:
            if name == "solar-chargers":
                self._chargers.ask(code)
            for address in self._outputs(relay):
                try:
                    await self.put(address, code)
                except RefusedError as refusal:
                    refusals.append(refusal)
        self.poll_soon()
        if refusals:
            raise refusals[0]

    async def renew(self, relay: Relay) -> bool:
        return self._starts_engine(relay) and await self._starter.renew()

    def follows(self) -> Collection[str]:
        return [{"current": "current_a", "voltage": "voltage_v"}[cap] for cap in self.settings.caps]

    async def regulate(self, set_points: SetPoints) -> bool:
        wrote = False
        if self._each(Point.DVCC):
            dvcc = (await self._fetch([Point.DVCC]))[Address(Point.DVCC)]
            if not int(dvcc or 0) & 1:
                raise RefusedError("DVCC is switched off on the GX, so its caps do nothing")
        if "current" in self.settings.caps:
            wrote = await self._cap(Point.CURRENT_CAP, set_points.current_a, lowest=0)
        if "voltage" in self.settings.caps:
            got = await self._fetch([Point.BMS_CHARGE_V])
            if not all(got[address] for address in self._each(Point.BMS_CHARGE_V)):
                raise RefusedError(f"{NO_BMS}, and the battery gives no charge voltage")
            wrote |= await self._cap(Point.VOLTAGE_CAP, set_points.voltage_v, lowest=0.1)
        return wrote

    async def release(self) -> bool:
        return await self._overrides.restore()

    def _cannot_give_cells(self) -> str:
        if not self._each(Point.CELL_V):
            return "needs settings.battery" if self.has_every_path else "only MQTT gives cells"
        bank = self.setup.bank
        return (
            "a GX gives cells, so `blocks` must count them"
            if bank and bank.blocks != bank.cells
            else ""
        )

    def _refusal(self, relay: Relay, got: Got) -> str:
        name = self.settings.switches[relay]
        if name == "generator":
            return self._starter.refusal(got)
        function = got.get(Address(FUNCTIONS[name])) if name in FUNCTIONS else None
        return (
            "" if function in (None, MANUAL) else f"the function of the GX's {name} is not manual"
        )

    def _starts_engine(self, relay: Relay) -> bool:
        return self.settings.switches[relay] == "generator"

    def _code(self, relay: Relay, active: bool) -> int:
        output = OUTPUTS[self.settings.switches[relay]]
        return output.active if active != (relay in self.settings.inverted) else output.inactive

    def _outputs(self, relay: Relay) -> list[Address]:
        name = self.settings.switches[relay]
        return (
            self._chargers.members()
            if name == "solar-chargers"
            else self._each(OUTPUTS[name].point)
        )

    async def _fetch(self, points: Iterable[Point]) -> Got:
        """Beside a path that every GX has, one that it lacks differs from a silent GX."""
        addresses = (address for point in points for address in self._each(point))
        return await self.get([*addresses, Address(Point.SYSTEM_V)])

    async def _put_each(self, point: Point, value: float) -> None:
        for address in self._each(point):
            await self.put(address, value)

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

    def _state(self, relay: Relay, got: Got) -> bool | None:
        """Unknown unless all the chargers behind it agree."""
        output = OUTPUTS[self.settings.switches[relay]]
        codes = {got[address] for address in self._outputs(relay)}
        state = state_of(codes.pop(), output.active, output.inactive) if len(codes) == 1 else None
        return None if state is None else state != (relay in self.settings.inverted)
