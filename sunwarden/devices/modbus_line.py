"""Modbus TCP and RTU. All use of pymodbus is here."""

import asyncio
import logging
import math
import os
import struct
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING

from sunwarden.devices.interface import DeviceError, RefusedError
from sunwarden.devices.tasks import Shared, stop
from sunwarden.ontology.drivers import BIT_TABLES, ModbusLine, NumberType, Register

if TYPE_CHECKING:
    from pymodbus.client import ModbusBaseClient
    from pymodbus.pdu import ModbusPDU

Request = Callable[["ModbusBaseClient"], Awaitable["ModbusPDU"]]

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_EXCEPTIONS = {
    1: "illegal function",
    2: "no such address, or it is read-only",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "no such unit behind the gateway",
    11: "the unit behind the gateway does not answer",
}
_PASSING = (6, 11)
_SERIAL = {"baud", "parity", "stop_bits"}
DRAIN_TIMEOUTS = 2

_OWING: set[tuple[str, int]] = set()
"""Each serial port and unit that may yet answer an old request. It outlives the port's closing."""


def width(kind: NumberType) -> int:
    return struct.calcsize(_FORMATS[kind]) // 2


def decode(words: list[int], kind: NumberType) -> float:
    """The number in registers that come high word first."""
    return float(struct.unpack(_FORMATS[kind], struct.pack(f">{len(words)}H", *words))[0])


def encode(number: float, kind: NumberType) -> list[int]:
    """Registers, high word first. A number that does not fit is refused, never wrapped."""
    try:
        packed = struct.pack(_FORMATS[kind], number if kind == "float32" else round(number))
    except (struct.error, OverflowError):
        raise RefusedError(f"{number:g} does not fit a register of type {kind}") from None
    return list(struct.unpack(f">{width(kind)}H", packed))


def steps_within(value: float, step: float) -> int:
    """The count of steps whose value is the nearest that does not exceed `value`."""
    count = math.floor(value / abs(step) + 1e-9)
    return count if step > 0 else -count


class _Wire:
    """One socket or serial port, which carries one request at a time."""

    def __init__(self, line: ModbusLine) -> None:
        self.line = line
        self._client: ModbusBaseClient | None = None
        self._turn = asyncio.Lock()
        self._closed = False

    @asynccontextmanager
    async def opened(self) -> AsyncIterator["_Wire"]:
        # It logs every failed attempt, where we log once.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        try:
            yield self
        finally:
            self._closed = True
            if not self._turn.locked():  # else the exchange under way hangs up when it ends
                self._hang_up()

    async def ask(self, unit: int, request: Request) -> "ModbusPDU":
        async with self._turn:
            exchange = asyncio.create_task(self._in_step(unit, request))
            try:
                await asyncio.wait([exchange])
            except asyncio.CancelledError:
                # An RTU reply names no request: left on the line, it would pass for the next one.
                if self.line.serial_port:
                    await asyncio.wait([exchange])
                raise
            finally:
                await stop([exchange])
            return exchange.result()

    async def _in_step(self, unit: int, request: Request) -> "ModbusPDU":
        """After a silence, a unit's first reply may be to the old request, and ours still to come.

        So that one is dropped, with all that follows it for a while, and we ask again.
        """
        if self.line.serial_port is None:
            return await self._exchange(request)
        await self._connected()
        owing = (os.path.realpath(self.line.serial_port), unit)
        if owing in _OWING:
            await self._exchange(request)
            self._hang_up()  # opening a port empties it
            await asyncio.sleep(DRAIN_TIMEOUTS * self.line.timeout_seconds)
            _OWING.remove(owing)
            await self._connected()
        _OWING.add(owing)
        reply = await self._exchange(request)
        _OWING.remove(owing)
        return reply

    async def _exchange(self, request: Request) -> "ModbusPDU":
        from pymodbus.exceptions import ModbusException

        keep = False
        try:
            reply = await request(await self._connected())
            keep = self.line.keep_open or self.line.serial_port is not None
        except (ModbusException, OSError):
            raise DeviceError(f"no answer from {self}") from None
        finally:
            if not keep or self._closed:
                self._hang_up()
        return reply

    async def _connected(self) -> "ModbusBaseClient":
        if self._closed:
            raise DeviceError(f"the line to {self} is closed")
        if self._client is None or not self._client.connected:
            self._client = client = self._new_client()
            if not await client.connect():
                raise DeviceError(f"cannot connect to {self}")
            return client
        return self._client

    def _new_client(self) -> "ModbusBaseClient":
        from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

        line, timeout_s = self.line, self.line.timeout_seconds
        if line.host is not None:
            return AsyncModbusTcpClient(
                line.host, port=line.port, timeout=timeout_s, retries=0, reconnect_delay=0
            )
        return AsyncModbusSerialClient(
            str(line.serial_port),
            baudrate=line.baud,
            parity=line.parity,
            stopbits=line.stop_bits,
            timeout=timeout_s,
            retries=0,
            reconnect_delay=0,
        )

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def __str__(self) -> str:
        return self.line.serial_port or f"{self.line.host}:{self.line.port}"


_WIRES: Shared[_Wire] = Shared()


class Modbus:
    """A master. Those of one process that name the same serial port take turns on it."""

    def __init__(self, line: ModbusLine) -> None:
        self._line = line
        self._wire: _Wire | None = None

    def libraries(self) -> tuple[str, ...]:
        return ("pymodbus", "serial") if self._line.serial_port else ("pymodbus",)

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        port = self._line.serial_port
        key = os.path.realpath(port) if port else self
        async with _WIRES.use(key, _Wire(self._line).opened) as self._wire:
            ours, shared = (
                line.model_dump(include=_SERIAL) for line in (self._line, self._wire.line)
            )
            if ours != shared:
                raise DeviceError(f"another device uses {port} with {shared}")
            yield

    async def words(self, unit: int, address: int, count: int, table: str = "holding") -> list[int]:
        def request(client: "ModbusBaseClient") -> Awaitable["ModbusPDU"]:
            if table == "coil":
                return client.read_coils(address, count=count, device_id=unit)
            if table == "discrete":
                return client.read_discrete_inputs(address, count=count, device_id=unit)
            if table == "input":
                return client.read_input_registers(address, count=count, device_id=unit)
            return client.read_holding_registers(address, count=count, device_id=unit)

        reply = await self._ask(unit, address, request)
        words = [int(bit) for bit in reply.bits[:count]] if table in BIT_TABLES else reply.registers
        if len(words) != count:
            raise DeviceError(f"unit {unit} sent {len(words)} values in place of {count}")
        return list(words)

    async def write(
        self, unit: int, address: int, words: list[int], table: str = "holding"
    ) -> None:
        def request(client: "ModbusBaseClient") -> Awaitable["ModbusPDU"]:
            if table == "coil":
                return client.write_coil(address, bool(words[0]), device_id=unit)
            if len(words) == 1:
                return client.write_register(address, words[0], device_id=unit)
            return client.write_registers(address, words, device_id=unit)

        await self._ask(unit, address, request)

    async def number(self, unit: int, register: Register) -> float:
        """A register's raw number, before its scale."""
        words = await self.words(unit, register.address, width(register.type), register.table)
        return decode(_in_order(words, register), register.type)

    async def write_number(self, unit: int, register: Register, raw: float) -> None:
        await self.write(unit, register.address, _in_order(encode(raw, register.type), register))

    async def _ask(self, unit: int, address: int, request: Request) -> "ModbusPDU":
        if self._wire is None:
            raise DeviceError("not connected")
        reply = await self._wire.ask(unit, request)
        if reply.isError():
            code = reply.exception_code
            kind = DeviceError if code in _PASSING else RefusedError
            cause = _EXCEPTIONS.get(code, "unknown")
            raise kind(f"unit {unit}, address {address}: Modbus exception {code} ({cause})")
        return reply


def _in_order(words: list[int], register: Register) -> list[int]:
    return words if register.word_order == "high-first" else words[::-1]
