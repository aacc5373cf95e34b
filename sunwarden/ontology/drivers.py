"""The settings of each driver, and of the outputs to Home Assistant and Prometheus."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from sunwarden.base.errors import unknown
from sunwarden.base.files import Section
from sunwarden.ontology.names import Name
from sunwarden.ontology.signals import MAX_BLOCKS, Detail, Quantity, Relay, Unit

LOOPBACK = "127.0.0.1"
BIT_TABLES = ("coil", "discrete")
BLUETOOTH_ADDRESS = re.compile(r"(?i)[0-9a-f]{2}(?::[0-9a-f]{2}){5}|[0-9a-f]{8}-[0-9a-f-]{27}")

CHARGER_A, CHARGER_V = "charger_a", "charger_v"
UPTIME_S = "uptime_s"
BLOCK_V = tuple(f"block_{number}_v" for number in range(1, MAX_BLOCKS + 1))
SIGNALS = (*map(str, Quantity), CHARGER_A, CHARGER_V, Detail.GENERATOR.value, *BLOCK_V, UPTIME_S)
"""The names of the numbers that a driver can give. A generator runs unless its number is 0."""
FLAGS = (*(q.value for q in Quantity if q.signal.unit is Unit.FLAG), Detail.GENERATOR.value)


def _signal(name: str) -> str:
    if name not in SIGNALS:
        raise ValueError(unknown("value", name, SIGNALS))
    return name


def _bare_host(host: str) -> str:
    """The value is not quoted back, because a pasted address may hold a password."""
    if not re.fullmatch(r"(?:[\w-]{1,63}\.?){1,8}+|[0-9A-Fa-f]*:[0-9A-Fa-f]*:[\w:.%]*", host):
        raise ValueError("must be a host name or address alone, without a scheme, user or port")
    return host


def _one_topic(topic: str) -> str:
    if not re.fullmatch(r"[^+#]{1,256}", topic) or not topic.isprintable():
        raise ValueError("must be one topic of up to 256 characters, without + or #")
    return topic


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[:\s]", "", text.rpartition("=")[2]).lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError("must be a SHA-256 fingerprint: 64 hexadecimal digits")
    return digits


def _plain_port(port: str) -> str:
    """Of pyserial's other schemes, spy:// would log every frame."""
    if "://" in port and not re.fullmatch(r"socket://[^?]+", port):
        raise ValueError("must be a serial port, or socket://HOST:PORT")
    return port


def _bluetooth_address(address: str) -> str:
    if not BLUETOOTH_ADDRESS.fullmatch(address):
        raise ValueError("must be an address such as C8:47:8C:00:00:01, or on macOS a UUID")
    return address


def _entity_id(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}", name):
        raise ValueError("must be an entity's id, such as sensor.battery_voltage")
    return name


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("must not be 0")
    return scale


Signal = Annotated[str, AfterValidator(_signal)]
Host = Annotated[str, Field(max_length=253), AfterValidator(_bare_host)]
Topic = Annotated[str, AfterValidator(_one_topic)]
Scale = Annotated[float, AfterValidator(_not_zero)]
Text = Annotated[str, Field(min_length=1, max_length=1024)]
Port = Annotated[int, Field(ge=1, le=65535)]
Word = Annotated[int, Field(ge=0, le=65535)]
Seconds = Annotated[float, Field(ge=0.01, le=3600)]
NumberType = Literal["uint16", "int16", "uint32", "int32", "float32"]
GxOutput = Literal["relay-0", "relay-1", "monitor-relay", "solar-chargers", "generator"]


class DriverSettings(Section):
    """A value older than `stale_seconds` is no longer reported.

    `redirect_to` is the battery to which the device's redirect relay is wired.
    """

    stale_seconds: Seconds = 10.0
    redirect_to: Text | None = None


class PolledSettings(DriverSettings):
    poll_seconds: Seconds = 1.0

    @model_validator(mode="after")
    def _polled_in_time(self) -> Self:
        if self.stale_seconds < 2 * self.poll_seconds:
            raise ValueError("stale_seconds must be at least twice poll_seconds")
        return self


class Broker(Section):
    """An MQTT broker. The port is 1883, or 8883 with TLS, unless it is given.

    Its certificate must be for `server_name` or else `host`, or be the one with this `fingerprint`.
    """

    host: Host
    port: Port | None = None
    username: Text | None = None
    password_file: Text | None = None
    tls: bool = False
    ca_file: Text | None = None
    server_name: Host | None = None
    fingerprint: Annotated[Text, AfterValidator(_fingerprint)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        for key in ("ca_file", "server_name", "fingerprint"):
            if getattr(self, key) and not self.tls:
                raise ValueError(f"{key} needs tls = true")
        if self.fingerprint and (self.ca_file or self.server_name):
            raise ValueError("fingerprint takes the place of ca_file and server_name")
        return self


class ModbusLine(PolledSettings):
    """Modbus TCP to `host`, or Modbus RTU on `serial_port`."""

    host: Host | None = None
    port: Port = 502
    keep_open: bool = True
    serial_port: Text | None = None
    baud: Annotated[int, Field(ge=300, le=1_000_000)] = 9600
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    timeout_seconds: Seconds = 2.0

    @model_validator(mode="after")
    def _one_line(self) -> Self:
        if (self.host is None) == (self.serial_port is None):
            raise ValueError("needs either host or serial_port")
        if self.serial_port and self.unit == 0:
            raise ValueError("unit 0 would address every device on the serial line")
        return self


class VeDirectSettings(DriverSettings):
    port: Text
    stale_seconds: Seconds = 5.0


class GxSettings(PolledSettings):
    """The GX's services, each by its device instance (MQTT) or its unit id (Modbus)."""

    battery: Word | None = None
    solar_chargers: Annotated[tuple[Word, ...], Field(max_length=25)] = ()
    generator: Word | None = None
    sensors: dict[Literal["temperature_c", "ambient_c", "inverter_c"], Word] = Field(
        default_factory=dict
    )
    switches: dict[Relay, GxOutput] = Field(default_factory=dict)
    inverted: tuple[Relay, ...] = ()
    caps: Annotated[tuple[Literal["current", "voltage"], ...], Field(min_length=1)] = (
        "current",
        "voltage",
    )
    bms: bool = False
    timeout_seconds: Seconds = 2.0


class GxMqttSettings(GxSettings, Broker):
    portal_id: Annotated[str, Field(pattern=r"^[0-9A-Za-z]{1,32}$")]


class GxModbusSettings(GxSettings):
    host: Host
    port: Port = 502


class TriStarSettings(ModbusLine):
    """Each request is a new connection to its small server, so it is asked seldom."""

    stale_seconds: Seconds = 15.0
    poll_seconds: Seconds = 5.0
    keep_open: bool = False
    stop_bits: Literal[1, 2] = 2
    limit_current: bool = True

    @model_validator(mode="before")
    @classmethod
    def _polled_within_a_short_staleness(cls, given: Any) -> Any:
        stale_s = given.get("stale_seconds") if isinstance(given, dict) else None
        if isinstance(stale_s, int | float) and 0.03 <= stale_s < 15:
            return {"poll_seconds": stale_s / 3} | given
        return given


class Register(Section):
    """A number at a zero-based address. Its value is raw * scale + offset.

    With `bit`, which counts from the lowest, raw is that one bit of the number.
    """

    address: Word
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: NumberType = "uint16"
    word_order: Literal["high-first", "low-first"] = "high-first"
    scale: Scale = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()
    bit: Annotated[int, Field(ge=0, le=31)] | None = None

    @model_validator(mode="after")
    def _has_the_bit(self) -> Self:
        if self.table in BIT_TABLES and (self.type != "uint16" or self.bit is not None):
            raise ValueError(f"the {self.table} table holds single bits: drop type and bit")
        if self.bit is not None and (self.type == "float32" or self.bit >= int(self.type[-2:])):
            raise ValueError(f"a {self.type} has no bit {self.bit}")
        return self


class ModbusSwitch(Section):
    """A coil or holding register, with what it holds while the relay is active and inactive."""

    address: Word
    table: Literal["coil", "holding"] = "coil"
    active: Word = 1
    inactive: Word = 0

    @model_validator(mode="after")
    def _two_states(self) -> Self:
        if self.active == self.inactive:
            raise ValueError("active and inactive must differ")
        if self.table == "coil" and max(self.active, self.inactive) > 1:
            raise ValueError("a coil holds only 0 or 1")
        return self


class ModbusSettings(ModbusLine):
    values: dict[Signal, Register] = Field(default_factory=dict)
    switches: dict[Relay, ModbusSwitch] = Field(default_factory=dict)
    set_points: dict[Literal["voltage_v", "current_a"], Register] = Field(default_factory=dict)


class PackSettings(PolledSettings):
    """`packs` are the addresses of all the bank's packs, which are in parallel on one line."""

    stale_seconds: Seconds = 30.0
    poll_seconds: Seconds = 2.0
    packs: Annotated[tuple[Annotated[int, Field(ge=0, le=255)], ...], Field(max_length=32)] = ()
    invert_current: bool = False

    @model_validator(mode="after")
    def _each_once(self) -> Self:
        if len(set(self.packs)) < len(self.packs):
            raise ValueError("packs names an address twice, which would double its current")
        return self


class SerialBmsSettings(PackSettings):
    """A serial `port`, or a `bluetooth` address. The protocol has its usual `baud`."""

    port: Annotated[Text, AfterValidator(_plain_port)] | None = None
    bluetooth: Annotated[str, AfterValidator(_bluetooth_address)] | None = None
    baud: Annotated[int, Field(ge=300, le=1_000_000)] | None = None
    timeout_seconds: Seconds | None = None

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if (self.port is None) == (self.bluetooth is None):
            raise ValueError("needs either port or bluetooth")
        return self


class ModbusMapSettings(PackSettings, ModbusLine):
    """The map has the usual `baud` and `unit`."""


class CanSettings(DriverSettings):
    stale_seconds: Seconds = 30.0  # a BYD sends its voltage every 10 s
    interface: Annotated[str, Field(pattern=r"^[\w.-]{1,15}$")] = "can0"


class Entity(Section):
    """Its state, or one `attribute`. `unit` stands for the one that it names itself."""

    entity: Annotated[str, AfterValidator(_entity_id)]
    attribute: Text | None = None
    unit: Text | None = None
    scale: Scale = 1.0
    quiet_seconds: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _by_its_id_alone(cls, given: Any) -> Any:
        return {"entity": given} if isinstance(given, str) else given


class EntitySettings(PolledSettings):
    """Home Assistant as a source.

    Once no voltage or current has changed for `quiet_seconds`, what it reads is taken for dead.
    """

    stale_seconds: Seconds = 30.0
    host: Host
    port: Port = 8123
    tls: bool = False
    ca_file: Text | None = None
    token_file: Text
    values: Annotated[dict[Signal, Entity], Field(min_length=1)]
    quiet_seconds: Annotated[float, Field(gt=0)] = 900.0
    timeout_seconds: Seconds = 10.0

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.ca_file and not self.tls:
            raise ValueError("ca_file needs tls = true")
        return self


class Published(Section):
    """A topic's whole payload, or what its JSON holds under a dotted `key`."""

    topic: Topic
    key: Text | None = None


class MqttValue(Published):
    scale: Scale = 1.0
    offset: float = 0.0


class MqttSwitch(Published):
    """`topic` tells the state; `active` and `inactive` are the payloads of state and command."""

    command_topic: Topic
    active: Text = "ON"
    inactive: Text = "OFF"

    @model_validator(mode="after")
    def _readable(self) -> Self:
        if self.active.lower() == self.inactive.lower():
            raise ValueError("active and inactive must differ")
        if self.topic == self.command_topic:
            raise ValueError("topic must not be command_topic, or a command would confirm itself")
        return self


class MqttSettings(DriverSettings, Broker):
    stale_seconds: Seconds = 60.0
    values: dict[Signal, MqttValue] = Field(default_factory=dict)
    switches: dict[Relay, MqttSwitch] = Field(default_factory=dict)
    set_points_topic: Topic | None = None


class HttpSettings(DriverSettings):
    stale_seconds: Seconds = 60.0
    host: Host = LOOPBACK
    port: Port = 8750
    token_file: Text
    per_minute: Annotated[float, Field(ge=1, le=6000)] = 60.0


class ReplaySettings(PolledSettings):
    """`options` are those of `assess`, spelled like `current_sign`."""

    file: Text
    speed: Annotated[float, Field(gt=0, le=1e9)] = 1.0
    repeat: bool = False
    options: dict[str, str] = Field(default_factory=dict)


class HomeAssistant(Broker):
    """`topic` also sets this farm's entities apart from another's on the same broker."""

    topic: Name = "sunwarden"
    discovery_prefix: Topic = "homeassistant"
    every_seconds: Seconds = 10.0


class Prometheus(Section):
    host: Host = LOOPBACK
    port: Port = 9750


class Outputs(Section):
    home_assistant: HomeAssistant | None = None
    prometheus: Prometheus | None = None
