"""Equipment on pseudo-terminals and loopback ports, written from the vendors' documents.

They share no code or table with the drivers. Each is an async context manager, may be entered
again as if plugged back in, and has the `settings` that reach it.
"""

import asyncio
import contextlib
import csv
import json
import os
import struct
import time
import tty

from pymodbus.constants import ExcCodes
from pymodbus.framer import FramerRTU
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from sunwarden.devices.tasks import stop
from tests.prosody import HOST, free_port
from tests.support import shared_data


def vedirect_block(**fields):
    body = "".join(f"\r\n{label}\t{value}" for label, value in fields.items()) + "\r\nChecksum\t"
    return body.encode() + bytes([-sum(body.encode()) % 256])


class Cable:
    """A pseudo-terminal under a lasting name, as udev gives one to a USB cable."""

    def __init__(self, path):
        self.path = path
        self.settings = {"port": str(path)}

    def __enter__(self):
        self.master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self.master, False)
        self.path.symlink_to(os.ttyname(self._slave))
        return self

    def __exit__(self, *error):
        self.path.unlink()
        os.close(self.master)
        os.close(self._slave)

    async def send(self, data):
        while data:
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self.master, data) :]
            await asyncio.sleep(0)


class Bmv(Cable):
    """`measure()` gives voltage_v, current_a and perhaps temperature_c; or None, for silence."""

    def __init__(self, path, measure, every_s=0.02):
        super().__init__(path)
        self._measure, self._every_s = measure, every_s

    async def __aenter__(self):
        self._task = asyncio.create_task(self._talk())
        return self.__enter__()

    async def __aexit__(self, *error):
        await stop([self._task])
        self.__exit__()

    async def _talk(self):
        while True:
            if values := self._measure():
                volts, amps = round(values["voltage_v"] * 1000), round(values["current_a"] * 1000)
                degrees = "---" if (t := values.get("temperature_c")) is None else round(t)
                live = vedirect_block(PID="0x204", V=volts, T=degrees, I=amps, SOC="---", AR=0)
                with contextlib.suppress(BlockingIOError):  # a wire keeps nothing for later
                    os.write(self.master, live + vedirect_block(H1=-1000, H4=3))
            await asyncio.sleep(self._every_s)


@contextlib.contextmanager
def null_modem(folder):
    """The names of two serial ports that are wired to each other."""
    loop = asyncio.get_running_loop()
    with Cable(folder / "near") as near, Cable(folder / "far") as far:
        for source, sink in ((near.master, far.master), (far.master, near.master)):
            loop.add_reader(source, lambda a, b: os.write(b, os.read(a, 4096)), source, sink)
        try:
            yield str(near.path), str(far.path)
        finally:
            loop.remove_reader(near.master)
            loop.remove_reader(far.master)


class ModbusServer:
    """A pymodbus server whose `words` are keyed by unit, table and address. Others are refused."""

    hangs_up = False

    def __init__(self, words=None, serial_port=None):
        self.words, self.writes, self.deaf, self.delay_s = words or {}, [], False, 0
        self.settings = {"host": HOST, "port": free_port()}
        self._serial_port = serial_port

    def before_read(self):
        pass

    def on_write(self, key, word):
        self.writes.append((*key, word))
        if not self.deaf:
            self.words[key] = word

    async def __aenter__(self):
        self.before_read()
        devices = [self._device(unit) for unit in {unit for unit, _, _ in self.words}]
        if self._serial_port:
            self._server = ModbusSerialServer(devices, port=self._serial_port, baudrate=9600)
        else:
            address = (HOST, self.settings["port"])
            self._server = ModbusTcpServer(devices, address=address, trace_packet=self._sending)
        await self._server.serve_forever(background=True)
        return self

    async def __aexit__(self, *error):
        await self._server.shutdown()

    def _sending(self, sending, packet):
        if sending and self.hangs_up:
            for connection in self._server.active_connections.values():
                asyncio.get_running_loop().call_soon(connection.close)
        return packet

    def _device(self, unit):
        async def action(function, start, address, count, registers, values):
            table = {1: "coil", 2: "discrete", 5: "coil", 4: "input"}.get(function, "holding")
            is_bit = table in ("coil", "discrete")
            keys = [(unit, table, address + n) for n in range(1 if is_bit else count)]
            await asyncio.sleep(self.delay_s)
            self.before_read()
            if not any(key[0] == unit for key in self.words):
                return ExcCodes.GATEWAY_PATH_UNAVIABLE
            if not all(key in self.words for key in keys):
                return ExcCodes.ILLEGAL_ADDRESS
            for key, word in zip(keys, values or (), strict=False):
                self.on_write(key, int(word))
            if is_bit:
                registers[0] = self.words[keys[0]] << address
            else:
                registers[address : address + count] = [self.words[key] & 0xFFFF for key in keys]
            return None

        last = max(address for owner, _, address in self.words if owner == unit)
        bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, count=last + 9, datatype=DataType.REGISTERS)] for _ in range(2)]
        return SimDevice(unit, (*bits, *words), action=action)


class TriStar(ModbusServer):
    """`measure()` gives voltage_v, charger_a and perhaps temperature_c.

    A plant obeys `slave_v` and `slave_a` (None on its own program), `disconnected` and `faulted`.
    As one field report has it, only 0xFFF0 ends slave control cleanly, and a write takes `lag_s` to
    read back, and then `rounding` counts off.
    """

    hangs_up = True
    FULL_V, FULL_A = 180.0, 80.0

    def __init__(self, measure, serial_port=None, timeout_s=60.0):
        words = {(1, "holding", address): 0 for address in range(0x5C)} | {(1, "coil", 2): 0}
        super().__init__(words | {(1, "holding", 0): 180, (1, "holding", 2): 80}, serial_port)
        self._measure, self._timeout_s, self._refreshed_s = measure, timeout_s, 0.0
        self.lag_s = self.rounding = self.requests = 0

    @property
    def slave_v(self):
        return self._override(0x59, self.FULL_V)

    @property
    def slave_a(self):
        return self._override(0x58, 80.0)

    @property
    def disconnected(self):
        return bool(self.words[1, "coil", 2])

    @property
    def faulted(self):
        return self.slave_v is not None and time.monotonic() - self._refreshed_s > self._timeout_s

    def before_read(self):
        values = self._measure()
        volts = round(values["voltage_v"] / self.FULL_V * 32768)
        self.requests += 1
        own_state = 9 if self.slave_v else 10 if self.words[1, "holding", 0x59] == 0xFFFF else 5
        for address, word in {
            0x18: volts,
            0x19: volts,
            0x1C: round(values["charger_a"] / self.FULL_A * 32768),
            0x24: 0x80 if (t := values.get("temperature_c")) is None else round(t),
            0x2C: self.faulted << 11,
            0x32: 4 if self.faulted else 2 if self.disconnected else own_state,
        }.items():
            self.words[1, "holding", address] = word

    def on_write(self, key, word):
        if self.lag_s:
            held = word + self.rounding * (word < 0x8000)
            asyncio.get_running_loop().call_later(self.lag_s, super().on_write, key, held)
        else:
            super().on_write(key, word)
        if key == (1, "holding", 0x59):
            self._refreshed_s = time.monotonic()

    def _override(self, address, full_scale):
        word = self.words.get((1, "holding", address), 0)
        return word * full_scale / 32768 if 0 < word < 32768 else None


def vendor_map():
    """Rows of service, path, register, type, scale and access."""
    with (shared_data("victron-registers") / "attributes.csv").open(newline="") as file:
        rows = [row for row in csv.reader(file) if len(row) >= 8 and row[4].isdigit()]
    return [(r[0].split(".")[-1], r[1][1:], int(r[4]), r[5], r[6], r[7]) for r in rows]


class GxOverModbus(ModbusServer):
    """Serves `values`, keyed like `battery/225/Soc`, by the vendor's map. None reads as 0."""

    def __init__(self, values):
        super().__init__()
        self.values, self._places, self._rows = values, {}, {}
        for service, path, *row in vendor_map():
            self._rows.setdefault((service, path), []).append(row)

    def before_read(self):
        self.words = {}
        for name, value in self.values.items():
            service, instance, path = name.split("/", 2)
            for register, kind, scale, _ in self._rows.get((service, path), ()):
                unit, raw = int(instance) or 100, round((value or 0) * float(scale))
                for offset, word in enumerate([raw >> 16, raw] if "32" in kind else [raw]):
                    self.words[unit, "holding", register + offset] = word
                self._places[unit, "holding", register] = name, kind, float(scale)

    def on_write(self, key, word):
        name, kind, scale = self._places[key]
        value = (word - 65536 if kind == "int16" and word >= 32768 else word) / scale
        self.writes.append((name, value))
        if not self.deaf:
            self.values[name] = value


class GxOverMqtt:
    """Answers reads and writes of `values`, once a keep-alive has come.

    `errors` is its log of paths that it lacks. `timer_owed_s` is the time that its generator
    service will take from the next timer, having counted on since a timed run was stopped.
    """

    PORTAL = "c0619ab00001"

    def __init__(self, broker, values):
        self.values, self.writes, self.keepalives, self.deaf = values, [], [], False
        self.settings = broker.settings | {"portal_id": self.PORTAL}
        self._broker, self.errors, self.timer_owed_s = broker, [], 0

    def pass_time(self, seconds):
        """A manual start with a timer ends with it."""
        start, timer = "generator/1/ManualStart", "generator/1/ManualStartTimer"
        if self.values.get(start) and self.values.get(timer):
            self.values[timer] = max(self.values[timer] - seconds - self.timer_owed_s, 0)
            self.values[start], self.timer_owed_s = int(self.values[timer] > 0), 0

    async def tell(self, name, value):
        self.values[name] = value
        payload = value if isinstance(value, bytes) else json.dumps({"value": value})
        await self._client.publish(f"N/{self.PORTAL}/{name}", payload)

    async def __aenter__(self):
        self._client = await self._broker.client().__aenter__()
        await self._client.subscribe([(f"{verb}/{self.PORTAL}/#", 0) for verb in "RW"])
        self._task = asyncio.create_task(self._serve())
        return self

    async def __aexit__(self, *error):
        await stop([self._task])
        await self._client.__aexit__(None, None, None)

    async def _serve(self):
        async for message in self._client.messages:
            verb, _, name = message.topic.value.split("/", 2)
            if name == "keepalive":
                self.keepalives.append(message.payload)
            elif name not in self.values:
                self.errors.append(name)
            elif self.keepalives:
                if verb == "W":
                    self.writes.append((name, json.loads(message.payload)["value"]))
                    self.values |= {} if self.deaf else dict(self.writes[-1:])
                    self.pass_time(0)
                await self.tell(name, self.values[name])


@contextlib.asynccontextmanager
async def choosy_broker(refused):
    """An MQTT 3.1.1 broker that only answers subscriptions, which Mosquitto's ACL never refuses."""

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError):
            while True:
                kind, length = await reader.readexactly(2)
                body = await reader.readexactly(length)
                if kind == 0x10:
                    writer.write(b"\x20\x02\x00\x00")
                elif kind == 0x82:
                    codes, rest = [], body[2:]
                    while rest:
                        topic, rest = rest[2 : 2 + rest[1]], rest[3 + rest[1] :]
                        codes.append(0x80 if topic.decode() in refused else 0)
                    writer.write(bytes([0x90, 2 + len(codes), *body[:2], *codes]))

    async with await asyncio.start_server(serve, HOST, 0) as server:
        yield {"host": HOST, "port": server.sockets[0].getsockname()[1]}


@contextlib.asynccontextmanager
async def slow_rtu_unit(path, words, delays_s):
    """Answers reads of one register in turn, the first of them after these delays."""
    delays_s, requests = list(delays_s), asyncio.StreamReader()

    async def serve():
        while True:
            unit, function, address = struct.unpack(">BBH4x", await requests.readexactly(8))
            await asyncio.sleep(delays_s.pop(0) if delays_s else 0.02)
            reply = struct.pack(">BBBH", unit, function, 2, words[address])
            await cable.send(reply + FramerRTU.compute_CRC(reply).to_bytes(2))

    with Cable(path) as cable:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(serve())
        loop.add_reader(cable.master, lambda: requests.feed_data(os.read(cable.master, 256)))
        try:
            yield {"serial_port": str(path)}
        finally:
            loop.remove_reader(cable.master)
            await stop([task])
