"""BMSs on a pseudo-terminal, behind a fake Bluetooth client, and as Modbus registers."""

import asyncio
import logging
import os
from types import SimpleNamespace

from sunwarden.devices.tasks import stop
from tests.devices.bms import frames
from tests.devices.emulators import Cable


class SerialPacks(Cable):
    """`spoil(request, reply)` gives the delay and the bytes that are sent instead."""

    def __init__(self, path, dialect, packs):
        super().__init__(path)
        self.dialect, self.packs, self.requests = dialect, packs, []
        self.spoil = lambda request, reply: (0, reply)

    async def __aenter__(self):
        self.__enter__()
        self._asked, self._task = asyncio.Queue(), asyncio.create_task(self._serve())
        asyncio.get_running_loop().add_reader(self.master, self._hear)
        return self

    async def __aexit__(self, *error):
        asyncio.get_running_loop().remove_reader(self.master)
        if self._task.done():
            self._task.result()
        await stop([self._task])
        self.__exit__()

    def _hear(self):
        self._asked.put_nowait(os.read(self.master, 256))

    async def _serve(self):
        while True:
            self.requests.append(request := await self._asked.get())
            delay_s, reply = self.spoil(request, frames.answer(self.dialect, self.packs, request))
            await asyncio.sleep(delay_s)
            for start in range(0, len(reply), 64):
                await self.send(reply[start : start + 64])


class Radio:
    """Stands for bleak's client. Like it, it quotes each notification in a debug line."""

    ADDRESS = "C8:47:8C:00:00:01"

    def __init__(self, dialect, pack):
        self.dialect, self.pack, self.written, self.connections = dialect, pack, [], 0
        self.in_range, self._stream = True, None
        notifies, takes = {"jbd": ("ff01", "ff02"), "jk-ble": ("ffe1", "ffe1")}.get(
            dialect, ("fff1", "fff2")
        )
        self._source, self._sink = (
            SimpleNamespace(uuid=f"0000{short}-0000-1000-8000-00805f9b34fb", properties=[ability])
            for short, ability in ((notifies, "notify"), (takes, "write-without-response"))
        )
        self.services = SimpleNamespace(characteristics={1: self._sink, 2: self._source})

    def __call__(self, address, disconnected_callback):
        assert address == self.ADDRESS
        self.drop = lambda: disconnected_callback(self)
        return self

    async def connect(self):
        if not self.in_range:
            raise TimeoutError
        self.connections += 1

    async def disconnect(self):
        await stop(filter(None, [self._stream]))

    async def start_notify(self, characteristic, callback):
        assert characteristic is self._source
        self._callback = callback

    async def write_gatt_char(self, characteristic, data, response):
        assert (characteristic, response) == (self._sink, False)
        self.written.append(data)
        if self.dialect != "jk-ble":
            self._notify(frames.answer(self.dialect, {0: self.pack}, data))
        elif data[4] == 0x97:
            self._notify(frames.jk_ble_identity())
        else:
            self._stream = asyncio.create_task(self._send_on())

    async def _send_on(self):
        while True:
            self._notify(b"AT\r\n" + frames.jk_ble_identity() + frames.jk_ble(self.pack))
            await asyncio.sleep(0.02)

    def _notify(self, data):
        logging.getLogger("bleak.backends.bluezdbus.manager").debug("received %r", data)
        for start in range(0, len(data), 20):
            chunk = bytearray(data[start : start + 20])
            asyncio.get_running_loop().call_soon(self._callback, self._source, chunk)


def registers(model, pack):
    """What a device holds, by function and address. A JK's addresses count bytes."""
    volts, amps, warmest = pack.mv / 1000, pack.current_a, max(pack.probes_c)
    low, high = (round(100 * amps) >> shift & 0xFFFF for shift in (0, 16))
    if model == "seplos-v3":
        totals = [100 * volts, 100 * amps, 100 * pack.left_ah, 100 * pack.full_ah, 0]
        totals += [10 * pack.percent, 990, 7, 0, 0, max(pack.cells_mv), min(pack.cells_mv)]
        bank = [100 * volts, 0, 999, *[0] * 17, 10 * pack.limit_v, 464, *[0] * 4]
        events = {9: 2 * pack.tripped, 15: 3 - 2 * pack.tripped}
        return {
            (4, 0x1000): frames.words([*totals, 0, 0, 0, 100, pack.limit_a]),
            (4, 0x1100): frames.words([*pack.cells_mv, *pack.dk, *pack.dk, *[2731] * 6]),
            (4, 0x2000): frames.words(bank),
            (1, 0x1200): bytes(events.get(byte, 0) for byte in range(18)),
        }
    if model == "jk-pb":
        first, second = (10 * celsius for celsius in pack.probes_c)
        totals = frames.packed(">I4xihhI", pack.mv, 1000 * amps, first, second, pack.tripped << 5)
        totals += frames.packed(">3xBII", pack.percent, 1000 * pack.left_ah, 1000 * pack.full_ah)
        mask = (2 ** len(pack.cells_mv) - 1).to_bytes(4)
        return {
            (3, 0x1200): frames.words(pack.cells_mv).ljust(64, b"\0") + mask,
            (3, 0x1290): totals.ljust(0x30, b"\0") + bytes([not pack.tripped, 1]),
        }
    deye = [1000 + 10 * warmest, 100 * volts, pack.percent]
    limits = [100 * pack.limit_v, 0, pack.limit_a, 100]
    sized = [0, 1000 * pack.left_ah, 0, 1000 * pack.full_ah]
    held = {
        "epever": {
            (4, 0x331A): [100 * volts, low, high],
            (4, 0x3110): [100 * warmest],
            (4, 0x311A): [pack.percent, 0],
        },
        "renogy": {
            (3, 256): [pack.percent, 10 * volts, 420, 0x1E00 | abs(warmest) | 0x80 * (warmest < 0)]
        },
        "renogy-battery": {
            (3, 5042): [100 * amps, 10 * volts, *sized],
            (3, 5017): [2, *(10 * celsius for celsius in pack.probes_c), *[0] * 14],
        },
        "deye": {(3, 182): [*deye, *[0] * 6, -100 * amps], (3, 312): limits},
        "deye-three-phase": {(3, 586): [*deye, 0, 0, -100 * amps], (3, 210): limits},
    }
    return {key: frames.words(numbers) for key, numbers in held[model].items()}


class RtuPacks(SerialPacks):
    """Modbus RTU units that have only the blocks of `registers`, and take no write."""

    async def _serve(self):
        while True:
            request = await self._asked.get()
            unit, function, address = request[0], request[1], int.from_bytes(request[2:4])
            assert function in (1, 3, 4)
            if unit in self.packs:
                data = registers(self.dialect, self.packs[unit]).get((function, address))
                body = [function, len(data), *data] if data else [function | 0x80, 2]
                delay_s, reply = self.spoil(request, frames.rtu(bytes([unit, *body])))
                await asyncio.sleep(delay_s)
                await self.send(reply)
