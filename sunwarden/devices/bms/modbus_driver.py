"""The drivers of devices whose Modbus registers we have a map of."""

import struct
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractAsyncContextManager

from sunwarden.base.errors import Problem
from sunwarden.devices.bms.polling import PolledPacks, UnansweredError
from sunwarden.devices.bms.registers import Block, register_map
from sunwarden.devices.bms.report import FrameError, Report
from sunwarden.devices.interface import DeviceError, Setup
from sunwarden.devices.modbus_line import Modbus
from sunwarden.ontology.drivers import ModbusMapSettings


class ModbusBms(PolledPacks[ModbusMapSettings, Block]):
    model = ModbusMapSettings

    def __init__(self, settings: ModbusMapSettings, setup: Setup) -> None:
        self._map = known = register_map(setup.driver)
        given = settings.model_fields_set
        unit = settings.unit if "unit" in given else known.unit
        super().__init__(settings, setup, unit, several=known.packs)
        usual = {} if "baud" in given else {"baud": known.baud}
        self._modbus = Modbus(settings.model_copy(update=usual))

    def libraries(self) -> Collection[str]:
        return self._modbus.libraries()

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.settings.packs and "unit" in self.settings.model_fields_set:
            yield Problem("settings.unit", "packs takes its place")

    def gives(self) -> Collection[str]:
        return {name for block in self._map.blocks for name in block.values}

    def connect(self) -> AbstractAsyncContextManager[None]:
        return self._modbus.connect()

    def requests(self, pack: int) -> Sequence[Block]:
        return [block for block in self._map.blocks if pack == self.packs[0] or not block.of_bank]

    async def ask(self, pack: int, request: Block) -> Report:
        try:
            words = await self._modbus.words(pack, request.address, request.count, request.table)
            if request.table == "coil":
                bits = sum(bit << place for place, bit in enumerate(words))
                return request.read(bits.to_bytes(request.size, "little"))
            return request.read(struct.pack(f">{len(words)}H", *words))
        except DeviceError as error:
            raise UnansweredError(str(error)) from None
        except FrameError as error:
            raise UnansweredError(f"unit {pack} does not fit the map: {error}") from None
