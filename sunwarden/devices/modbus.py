"""Any Modbus device, by a map in the farm file."""

import math
from collections.abc import Collection, Iterator
from contextlib import AbstractAsyncContextManager
from functools import partial

from sunwarden.base.errors import Problem
from sunwarden.devices.answers import answers, state_of
from sunwarden.devices.interface import Polled, RefusedError, Sample, Setup
from sunwarden.devices.mapping import unmapped
from sunwarden.devices.modbus_line import Modbus, steps_within
from sunwarden.devices.overrides import Overrides, Owners
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.drivers import ModbusSettings, ModbusSwitch, Register
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay


class MappedModbus(Polled[ModbusSettings]):
    model = ModbusSettings

    def __init__(self, settings: ModbusSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._modbus = Modbus(settings)
        self._overrides = Overrides(setup.memory, self._get_raw, self._put_raw)

    def libraries(self) -> Collection[str]:
        return self._modbus.libraries()

    def problems(self) -> Iterator[Problem]:
        settings = self.settings
        if not (settings.values or settings.switches or settings.set_points):
            yield Problem("settings", "needs values, switches or set_points")
        for name, register in settings.set_points.items():
            if register.table != "holding":
                yield Problem(
                    f"settings.set_points.{name}.table",
                    "must be holding: an input cannot be written",
                )
            if register.bit is not None:
                yield Problem(
                    f"settings.set_points.{name}.bit", "a set point takes the whole register"
                )

    def cannot(self, duty: str) -> str:
        if duty == CHARGER:
            return "" if self.settings.set_points else "needs a register in settings.set_points"
        return unmapped(duty, self.settings.values, self.settings.switches)

    def connect(self) -> AbstractAsyncContextManager[None]:
        return self._modbus.connect()

    async def poll(self) -> Sample:
        settings = self.settings
        held = {f"set_{name}": register for name, register in settings.set_points.items()}
        parts: list[Register | ModbusSwitch]
        parts = [*settings.values.values(), *settings.switches.values(), *held.values()]
        got, refusals = await answers(parts, self._read)
        return Sample(
            {name: got[register] for name, register in settings.values.items()},
            {r: state_of(got[s], s.active, s.inactive) for r, s in settings.switches.items()},
            {name: got[register] for name, register in held.items()} | refusals,
        )

    async def switch(self, relay: Relay, active: bool) -> None:
        switch = self.settings.switches[relay]
        word = switch.active if active else switch.inactive
        await self._modbus.write(self.settings.unit, switch.address, [word], switch.table)
        self.poll_soon()

    def follows(self) -> Collection[str]:
        return self.settings.set_points

    async def regulate(self, set_points: SetPoints) -> bool:
        wrote = False
        for name, register in self.settings.set_points.items():
            value = getattr(set_points, name) - register.offset
            exact = register.type == "float32"
            raw = value / register.scale if exact else steps_within(value, register.scale)
            # The key holds the place itself, so that a restore survives an edit of the map.
            place = register.model_dump_json(include={"address", "type", "word_order"})
            if changed := await self._overrides.change(place, partial(_within_edit, raw, register)):
                old, new = (raw * register.scale + register.offset for raw in changed)
                self.remark += f"{', ' * wrote}{name} from {old:g} to {new:g}"
                wrote = True
        return wrote

    async def release(self) -> bool:
        return await self._overrides.restore()

    async def _read(self, part: Register | ModbusSwitch) -> float | None:
        if isinstance(part, ModbusSwitch):
            return (await self._modbus.words(self.settings.unit, part.address, 1, part.table))[0]
        raw = await self._modbus.number(self.settings.unit, part)
        if raw in part.missing or not math.isfinite(raw):
            return None
        return (raw if part.bit is None else int(raw) >> part.bit & 1) * part.scale + part.offset

    async def _get_raw(self, place: str) -> float:
        raw = await self._modbus.number(self.settings.unit, Register.model_validate_json(place))
        if not math.isfinite(raw):
            raise RefusedError("the set point's register holds no number")
        return raw

    async def _put_raw(self, place: str, raw: float) -> None:
        register = Register.model_validate_json(place)
        await self._modbus.write_number(self.settings.unit, register, raw)


def _within_edit(raw: float, register: Register, owners: Owners) -> float:
    """What a person has set meanwhile is a ceiling."""
    return min(raw, owners.value, key=lambda each: each * register.scale) if owners.edit else raw
