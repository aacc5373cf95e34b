"""Where one GX has each value, by the services that its settings name."""

from collections.abc import Iterator

from sunwarden.devices.gx_generator import Generator
from sunwarden.devices.gx_points import ALARMS, SOURCES, Address, Got, Point
from sunwarden.devices.interface import Setup
from sunwarden.ontology.drivers import BLOCK_V, CHARGER_A, CHARGER_V, GxSettings
from sunwarden.ontology.signals import Detail, Quantity, Unit

_PERCENTAGES = {quantity for quantity in Quantity if quantity.signal.unit is Unit.FRACTION}


class Layout:
    """`sources` has all that it can give, and `wanted` what is polled."""

    def __init__(self, settings: GxSettings, setup: Setup, *, has_every_path: bool) -> None:
        self._settings, self._has_every_path = settings, has_every_path
        self.sources = dict(self._find_sources())
        self.wanted = {  # the voltage is the sign of life
            name: address
            for name, address in self.sources.items()
            if setup.wants(name) or name == Quantity.VOLTAGE
        }
        if Detail.BLOCKS in setup.reports and setup.bank:
            for cell in self.each(Point.CELL_V):
                names = enumerate(BLOCK_V[: setup.bank.blocks], 1)
                self.wanted |= {name: cell._replace(number=number) for number, name in names}
        self.alarms = {ALARMS[p]: at for p in ALARMS if settings.bms for at in self.each(p)}

    def each(self, point: Point) -> list[Address]:
        if point.value.register is None and not self._has_every_path:
            return []
        instances = {
            "battery": [self._settings.battery],
            "solarcharger": list[int | None](self._settings.solar_chargers),
            "generator": [self._settings.generator],
        }.get(point.value.service, [0])
        return [Address(point, instance) for instance in instances if instance is not None]

    def _find_sources(self) -> Iterator[tuple[str, Address]]:
        for name, point in SOURCES:
            yield from ((name, address) for address in self.each(point))
        for sensor, instance in self._settings.sensors.items():
            yield sensor, Address(Point.SENSOR_C, instance)

    def flags(self, got: Got, level: int) -> dict[str, bool]:
        """Whether each of the BMS's alarms, as far as it has them, stands at this level."""
        return {name: got[at] == level for name, at in self.alarms.items() if got[at] is not None}

    def values(self, got: Got) -> dict[str, float | None]:
        values = {name: got[address] for name, address in self.wanted.items()}
        for name, value in values.items():
            if value is not None and name in _PERCENTAGES:
                values[name] = value / 100
        if (load_w := values.get(Quantity.LOAD)) is not None:
            voltage_v = values[Quantity.VOLTAGE]
            values[Quantity.LOAD] = load_w / voltage_v if voltage_v else None
        if Detail.GENERATOR in values:
            values[Detail.GENERATOR] = Generator.of(got).runs()
        if count := len(self._settings.solar_chargers):
            for name, point, share in (
                (CHARGER_A, Point.CHARGER_A, 1),
                (CHARGER_V, Point.CHARGER_V, 1 / count),
            ):
                known = [v for address in self.each(point) if (v := got[address]) is not None]
                values[name] = sum(known) * share if len(known) == count else None
        return values
