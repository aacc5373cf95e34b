"""A Victron GX over Modbus-TCP, where a value that the GX lacks reads as 0."""

from collections.abc import Collection, Iterator
from contextlib import AbstractAsyncContextManager

from sunwarden.base.errors import Problem
from sunwarden.devices.answers import answers
from sunwarden.devices.gx import Gx
from sunwarden.devices.gx_points import Address, Got, Point
from sunwarden.devices.interface import Setup
from sunwarden.devices.modbus_line import Modbus
from sunwarden.ontology.drivers import GxModbusSettings, ModbusLine, Register

OWN_UNIT = 100  # stands for instance 0, because some gateways cannot pass unit 0
LAST_UNIT = 255

NEVER_ZERO = {
    *(Point.BATTERY_V, Point.SYSTEM_V, Point.CHARGER_V, Point.MIDPOINT_V, Point.BMS_CHARGE_V),
    *(Point.BATTERY_C, Point.SENSOR_C, Point.MONITOR_SOC_PCT, Point.MONITOR_SOH_PCT),
    *(Point.LOWEST_CELL_V, Point.HIGHEST_CELL_V, Point.LOWEST_CELL_C, Point.HIGHEST_CELL_C),
    Point.BMS_DISCHARGE_V,
}
# No current is a real and common value. It counts when the voltage beside it does.
VOUCHED_BY = {
    Point.BATTERY_A: Point.BATTERY_V,
    Point.SYSTEM_A: Point.SYSTEM_V,
    Point.CHARGER_A: Point.CHARGER_V,
    Point.ARRAY_A: Point.SYSTEM_V,
}
# A battery without these would seem to forbid all. A 0 counts once either twin has said more.
TWINS = {Point.MAY_CHARGE: Point.MAY_DISCHARGE, Point.BMS_CHARGE_A: Point.BMS_DISCHARGE_A}
TWINS |= {second: first for first, second in TWINS.items()}


class GxModbus(Gx[GxModbusSettings]):
    model = GxModbusSettings
    has_every_path = False

    def __init__(self, settings: GxModbusSettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        line = settings.model_dump(include={"host", "port", "timeout_seconds"})
        self._modbus = Modbus(ModbusLine(**line))
        self._proven: set[Point] = set()

    def libraries(self) -> Collection[str]:
        return self._modbus.libraries()

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        given = self.settings
        for unit in (
            given.battery,
            given.generator,
            *given.solar_chargers,
            *given.sensors.values(),
        ):
            if unit is not None and unit > LAST_UNIT:
                cause = f"{unit} is no unit id; look it up in the GX's list of Modbus services"
                yield Problem("settings", cause)

    def connect(self) -> AbstractAsyncContextManager[None]:
        return self._modbus.connect()

    async def get(self, addresses: Collection[Address]) -> Got:
        witnesses = VOUCHED_BY | TWINS
        beside = (a._replace(point=witnesses[a.point]) for a in addresses if a.point in witnesses)
        got, _ = await answers([*addresses, *beside], self._get)
        for address in (address for address in got if address.point in TWINS and got[address]):
            self._proven |= {address.point, TWINS[address.point]}
        for address in (address for address in addresses if got[address] == 0):
            voucher = VOUCHED_BY.get(address.point)
            unvouched = voucher and got[address._replace(point=voucher)] is None
            if unvouched or (address.point in TWINS and address.point not in self._proven):
                got[address] = None
        return got

    async def put(self, address: Address, value: float) -> None:
        await self._modbus.write_number(*_locate(address), value * address.point.value.scale)

    async def _get(self, address: Address) -> float | None:
        raw = await self._modbus.number(*_locate(address))
        missing = raw == 0 and address.point in NEVER_ZERO
        return None if missing else raw / address.point.value.scale


def _locate(address: Address) -> tuple[int, Register]:
    place = address.point.value
    assert place.register is not None
    return address.instance or OWN_UNIT, Register(address=place.register, type=place.type)
