"""The Morningstar TriStar MPPT (150 V models), after its Modbus specification, v10.2 and V11."""

import asyncio
from collections.abc import Collection
from contextlib import AbstractAsyncContextManager
from enum import IntEnum

from sunwarden.devices.answers import flags_of, name_of
from sunwarden.devices.interface import DeviceError, Note, Polled, RefusedError, Sample, Setup
from sunwarden.devices.modbus_line import Modbus, decode, encode, steps_within
from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.drivers import CHARGER_A, CHARGER_V, TriStarSettings
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Quantity, Relay


class At(IntEnum):
    """Zero-based addresses."""

    VOLT_SCALE = 0x00
    AMP_SCALE = 0x02
    BATTERY_V = 0x18
    TERMINAL_V = 0x19
    ARRAY_V = 0x1B
    CHARGE_A = 0x1C
    ARRAY_A = 0x1D
    HEAT_SINK_C = 0x23
    REMOTE_SENSOR_C = 0x24
    FAULTS = 0x2C
    STATE = 0x32
    TARGET_V = 0x33
    TOTAL_AH = 0x36
    SLAVE_A = 0x58
    SLAVE_V = 0x59


DISCONNECT_COIL = 2
FULL_SCALE = 2**15
SLAVE_FULL_SCALE_A = 80.0  # fixed, whatever the model's own current scale
NO_SENSOR = 0x80
LET_GO = 0xFFF0  # V11 says any negative value; this one is known to work in the field
TOLERANCE = 4  # counts: 22 mV or 10 mA
READ_BACK_PAUSES_S = (0.1, 0.3, 0.6, 1.0)
NOT_ITS_OWN = (9, 10)  # the states slave and, in no specification, fixed array voltage
TIMED_OUT = "slave control timed out"

STATES = (
    *("start", "night check", "disconnect", "night", "fault"),
    *("MPPT", "absorption", "float", "equalise", "slave"),
)
FAULTS = (
    *("over-current", "FETs shorted", "software", "battery voltage high", "array voltage high"),
    *("switch changed", "settings edited", "sensor shorted", "sensor disconnected"),
    *("EEPROM retries", "bit 10", TIMED_OUT),
)


class TriStar(Polled[TriStarSettings]):
    model = TriStarSettings

    def __init__(self, settings: TriStarSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._modbus, self._unit = Modbus(settings), settings.unit
        self._slaves = [At.SLAVE_A, At.SLAVE_V] if settings.limit_current else [At.SLAVE_V]
        self._scales: tuple[float, float] | None = None
        self._written: dict[At, set[int]] = {}  # what each override may hold, if it is ours
        self._ceilings: dict[At, int] = {}

    def libraries(self) -> Collection[str]:
        return self._modbus.libraries()

    def cannot(self, duty: str) -> str:
        if duty == Quantity.CURRENT:
            return "a TriStar knows only its own output, not what the loads take; add a shunt"
        duties = (Quantity.VOLTAGE, Quantity.TEMPERATURE, Quantity.ARRAY, CHARGER, Relay.CHARGER)
        return "" if duty in duties else f"a TriStar offers only {', '.join(duties)}"

    def connect(self) -> AbstractAsyncContextManager[None]:
        self._scales = None
        return self._modbus.connect()

    async def poll(self) -> Sample:
        step_v, step_a = await self._steps()
        count = At.TOTAL_AH + 2 - At.BATTERY_V
        block = await self._modbus.words(self._unit, At.BATTERY_V, count)
        [disconnected] = await self._modbus.words(self._unit, DISCONNECT_COIL, 1, "coil")
        word = dict(enumerate(block, At.BATTERY_V))
        signed = {address: decode([raw], "int16") for address, raw in word.items()}
        sensor_c = signed[At.REMOTE_SENSOR_C]
        values: dict[str, float | None] = {
            Quantity.VOLTAGE: signed[At.BATTERY_V] * step_v,
            Quantity.TEMPERATURE: None if sensor_c == NO_SENSOR else sensor_c,
            Quantity.ARRAY: signed[At.CHARGE_A] * step_a,
            CHARGER_A: signed[At.CHARGE_A] * step_a,
            CHARGER_V: signed[At.TERMINAL_V] * step_v,
        }
        notes: dict[str, Note] = {
            "state": name_of(word[At.STATE], dict(enumerate(STATES))),
            "faults": flags_of(word[At.FAULTS], FAULTS),
            "target_v": signed[At.TARGET_V] * step_v,
            "array_v": signed[At.ARRAY_V] * step_v,
            "array_a": signed[At.ARRAY_A] * step_a,
            "heat_sink_c": signed[At.HEAT_SINK_C],
            "charged_ah": decode([word[At.TOTAL_AH], word[At.TOTAL_AH + 1]], "uint32") / 10,
        }
        return Sample(values, {Relay.CHARGER: bool(disconnected)}, notes)

    async def switch(self, relay: Relay, active: bool) -> None:
        await self._modbus.write(self._unit, DISCONNECT_COIL, [active], "coil")
        self.poll_soon()

    def follows(self) -> Collection[str]:
        return ("voltage_v", "current_a") if self.settings.limit_current else ("voltage_v",)

    async def regulate(self, set_points: SetPoints) -> bool:
        step_v, _ = await self._steps()
        steps = steps_within(set_points.current_a, SLAVE_FULL_SCALE_A / FULL_SCALE)
        raw = {
            # Only a value other than 0 overrides, so "no current" is one step: 2.4 mA.
            At.SLAVE_A: min(max(1, steps), FULL_SCALE - 1),
            At.SLAVE_V: steps_within(set_points.voltage_v, step_v),
        }
        for address, held in (await self._held()).items():
            ours = self._written.setdefault(address, {held})
            if not any(abs(held - count) <= TOLERANCE for count in ours):
                self.remark = "it had dropped the last ones"
                if held > 0:
                    self._ceilings[address] = held
                    self.remark = "somebody else had written an override, which is now the most"
            raw[address] = min(raw[address], self._ceilings.get(address, raw[address]))
            ours |= {held, raw[address]}
        for address in self._slaves:
            await self._modbus.write(self._unit, address, encode(raw[address], "int16"))
        for pause_s in READ_BACK_PAUSES_S:
            await asyncio.sleep(pause_s)
            now = await self._held()
            if not (
                off := [at for at in now if now[at] <= 0 or abs(now[at] - raw[at]) > TOLERANCE]
            ):
                self._written = {address: {count} for address, count in now.items()}
                return True
        raise RefusedError(f"register {off[0]:#06x} does not read back as written")

    async def release(self) -> bool:
        """One that is on its own program is left alone: v10.2 knows no way to let go."""
        self._written, self._ceilings = {}, {}
        held = {address for address in self._slaves if await self._overrides(address)}
        if await self._not_let_go():
            held.add(At.SLAVE_V)
        if not held:
            return False
        for address in sorted(held):
            await self._modbus.write(self._unit, address, [LET_GO])
        for pause_s in READ_BACK_PAUSES_S:
            await asyncio.sleep(pause_s)
            still = [
                f"register {at:#06x} still overrides" for at in held if await self._overrides(at)
            ]
            if not (cause := still[0] if still else await self._not_let_go()):
                return True
        raise RefusedError(cause)

    async def _not_let_go(self) -> str:
        """What shows that it is not on its own program."""
        faults, *_, state = await self._modbus.words(
            self._unit, At.FAULTS, At.STATE + 1 - At.FAULTS
        )
        if faults >> FAULTS.index(TIMED_OUT) & 1:
            return f"it has the fault {TIMED_OUT!r}"
        return f"it stays in state {state}; reset it" if state in NOT_ITS_OWN else ""

    async def _held(self) -> dict[At, int]:
        """The overrides, which lie side by side. Above 0, each is in force."""
        words = await self._modbus.words(self._unit, self._slaves[0], len(self._slaves))
        return {
            at: int(decode([word], "int16")) for at, word in zip(self._slaves, words, strict=True)
        }

    async def _overrides(self, address: int) -> bool:
        try:
            return decode(await self._modbus.words(self._unit, address, 1), "int16") > 0
        except RefusedError:
            if address == At.SLAVE_V:
                raise
            return False  # older firmware has no current override

    async def _steps(self) -> tuple[float, float]:
        """The volts and amperes of one count. Each scale is a whole and a fractional word."""
        if self._scales:
            return self._scales
        words = await self._modbus.words(self._unit, At.VOLT_SCALE, 4)
        full_v = decode(words[: At.AMP_SCALE], "uint32") / 2**16
        full_a = decode(words[At.AMP_SCALE :], "uint32") / 2**16
        if not (100 <= full_v <= 250 and 20 <= full_a <= 250):  # 180 V and 80 A are usual
            raise DeviceError(f"scales of {full_v:g} V and {full_a:g} A are no 150 V TriStar's")
        self._scales = full_v / FULL_SCALE, full_a / FULL_SCALE
        return self._scales
