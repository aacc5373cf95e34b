"""The table of what devices measure, and the table of what they switch.

Messages, screening, facts, the nets' inputs, history, exports, outputs and the log reader all
follow from these entries. A new signal needs one here, and a line in the driver that gives it.
"""

import math
from enum import Enum, IntEnum, StrEnum, auto
from typing import Literal, NamedTuple, Self

MAX_BLOCKS = 32
MAX_CHARGERS = 8
MINUTE_S, HOUR_S = 60.0, 3600.0


class Unit(StrEnum):
    VOLT = "V"
    AMPERE = "A"
    CELSIUS = "°C"
    DENSITY = "kg/L"
    FRACTION = "%"  # from 0 to 1, and shown as a percentage
    FLAG = ""  # 1 for yes, and 0 for no


class Per(Enum):
    """What a range is a multiple of, so that it fits a bank of any size."""

    UNIT = auto()
    BANK_V = auto()  # the bank's nominal voltage
    CELL_V = auto()  # a cell's
    CAPACITY = auto()  # the rated capacity, which makes it a C-rate


class Range(NamedTuple):
    """A value outside it is implausible."""

    low: float
    high: float
    per: Per = Per.UNIT


class Staleness(NamedTuple):
    """How long a value stands once its sensor says no more.

    It is good for `lasts_s`, and then stale, which is a fault unless it `may_lapse`. In a log, a
    value on rows of its own is carried for `carry_s`, or for `hold_s` where only changes are kept.
    """

    carry_s: float
    hold_s: float
    lasts_s: float = 0.0
    may_lapse: bool = False


class Heading(NamedTuple):
    """A column's name in a log, as `words` in any order, or as a Studer code such as I7030.

    `a|b` is either word, and `a?` may be absent. "Voltage", "current" and "temperature" stand for
    all of their own signal's names, or for a unit. A name may also say whose battery it is, but
    nothing else, unless the heading is `loose`: that is a measure's place, and `unless` lists the
    words that spoil it. Some column of the table must have a word of `beside`, and none a word of
    `apart_from`.
    """

    words: str
    beside: str = ""
    apart_from: str = ""
    loose: bool = False
    unless: str = ""


class Signal(NamedTuple):
    """`thinned` is what history keeps of a stretch of old values.

    In a log it goes by its own name, and by its `headings` or else its title.
    """

    title: str
    unit: Unit
    decimals: int
    plausible: Range
    staleness: Staleness
    thinned: Literal["mean", "min", "max"] = "mean"
    headings: tuple[Heading, ...] = ()

    def logged_as(self, *names: str | Heading) -> "Signal":
        return self._replace(headings=tuple(Heading(n) if isinstance(n, str) else n for n in names))


QUICK = Staleness(carry_s=15 * MINUTE_S, hold_s=6 * HOUR_S)
SLOW = Staleness(carry_s=HOUR_S, hold_s=24 * HOUR_S)
SLEEPS = QUICK._replace(may_lapse=True)  # a solar charger says nothing at night
OPINION = SLOW._replace(may_lapse=True)  # a monitor has none until it has seen a full charge
SETTING = Staleness(carry_s=math.inf, hold_s=math.inf)  # it may not change for months
SAMPLED = Staleness(15 * MINUTE_S, 15 * MINUTE_S, lasts_s=6 * HOUR_S, may_lapse=True)

BANK_VOLTAGES = Range(0.4, 1.8, Per.BANK_V)
CELL_VOLTAGES = Range(0.2, 1.8, Per.CELL_V)
CURRENTS = Range(-10.0, 10.0, Per.CAPACITY)
VOLTAGE_LIMITS = BANK_VOLTAGES._replace(low=0.0)  # a BMS that forbids a flow may give 0 for both
CURRENT_LIMITS = Range(0.0, 100.0, Per.CAPACITY)
TEMPERATURES = Range(-50.0, 125.0)
YES_OR_NO = Range(0.0, 1.0)

_MOST, _LEAST = "max|maximum|highest", "min|minimum|lowest"
_IN, _OUT = "charge|charging|chg", "discharge|discharging|dischg|dsg"
_ALLOWED, _SWITCH = "allow|allowed|enable|enabled to?", "mos|mosfet|fet status|state?"
_LIMIT = "limit|lim|allowed|requested|recommended"
# Elsewhere, a maximum is a day's record or a charger's setting.
_OF_A_BMS = "bms cell soh info monitor"


class Quantity(StrEnum):
    """A signal that is one number. Current is positive into the battery."""

    signal: Signal

    def __new__(cls, name: str, signal: Signal | None = None) -> Self:
        assert signal is not None
        member = str.__new__(cls, name)
        member._value_, member.signal = name, signal
        return member

    VOLTAGE = (
        "voltage_v",
        Signal("voltage", Unit.VOLT, 2, BANK_VOLTAGES, QUICK).logged_as(
            "voltage|volt|volts|spannung|tension|tensione|tensao|voltaje|spanning", "I7030"
        ),
    )
    CURRENT = (
        "current_a",
        Signal("current", Unit.AMPERE, 1, CURRENTS, QUICK).logged_as(
            "current|curr|amps|amp|amperage|strom|courant|corriente|corrente|stroom", "I7031"
        ),
    )
    TEMPERATURE = (
        "temperature_c",
        Signal("battery temperature", Unit.CELSIUS, 1, TEMPERATURES, SLOW).logged_as(
            "temperature|temp|temperatur|temperatura|temperatuur", "I7033"
        ),
    )
    AMBIENT = (
        "ambient_c",
        Signal("enclosure temperature", Unit.CELSIUS, 1, TEMPERATURES, SLOW).logged_as(
            Heading("ambient|enclosure|room", loose=True)
        ),
    )
    INVERTER = (
        "inverter_c",
        Signal("inverter temperature", Unit.CELSIUS, 1, TEMPERATURES, SLOW).logged_as(
            # "Inverter battery temperature" is the battery's, as the inverter measures it.
            Heading("inverter|inv|wechselrichter|onduleur|inversor", loose=True, unless="battery")
        ),
    )
    # Across the first half of the blocks, from the negative end. A loose lead reads about 0.
    MIDPOINT = (
        "midpoint_v",
        Signal("midpoint voltage", Unit.VOLT, 2, Range(0.05, 1.0, Per.BANK_V), QUICK).logged_as(
            Heading("mid|midpoint", loose=True, unless="cell")
        ),
    )

    # What a BMS or a battery monitor tells
    HIGHEST_CELL_V = (
        "highest_cell_v",
        Signal("highest cell voltage", Unit.VOLT, 3, CELL_VOLTAGES, QUICK, "max").logged_as(
            f"{_MOST} cell voltage"
        ),
    )
    LOWEST_CELL_V = (
        "lowest_cell_v",
        Signal("lowest cell voltage", Unit.VOLT, 3, CELL_VOLTAGES, QUICK, "min").logged_as(
            f"{_LEAST} cell voltage"
        ),
    )
    HIGHEST_CELL_C = (
        "highest_cell_c",
        Signal("highest cell temperature", Unit.CELSIUS, 1, TEMPERATURES, SLOW, "max").logged_as(
            f"{_MOST} cell temperature", Heading(f"{_MOST} temperature", beside="bms cell")
        ),
    )
    LOWEST_CELL_C = (
        "lowest_cell_c",
        Signal("lowest cell temperature", Unit.CELSIUS, 1, TEMPERATURES, SLOW, "min").logged_as(
            f"{_LEAST} cell temperature", Heading(f"{_LEAST} temperature", beside="bms cell")
        ),
    )
    MONITOR_SOC = (
        "monitor_soc",
        Signal("monitor's state of charge", Unit.FRACTION, 0, Range(0.0, 1.05), OPINION).logged_as(
            Heading("soc|ladezustand", unless="cap"),  # a JK's "SOC Cap. Remain" is in Ah
            "I7032",
        ),
    )
    MONITOR_SOH = (
        "monitor_soh",
        Signal("monitor's state of health", Unit.FRACTION, 0, Range(0.0, 1.5), OPINION).logged_as(
            "soh", "state of health soh?"
        ),
    )
    CHARGE_ALLOWED = (
        "charge_allowed",
        Signal("charge allowed", Unit.FLAG, 0, YES_OR_NO, SETTING, "min").logged_as(
            f"{_IN} {_ALLOWED} atc?", f"{_IN} {_SWITCH}"
        ),
    )
    DISCHARGE_ALLOWED = (
        "discharge_allowed",
        Signal("discharge allowed", Unit.FLAG, 0, YES_OR_NO, SETTING, "min").logged_as(
            f"{_OUT} {_ALLOWED} atd?", f"{_OUT} {_SWITCH}"
        ),
    )
    CHARGE_LIMIT_V = (
        "charge_limit_v",
        Signal("charge voltage limit", Unit.VOLT, 2, VOLTAGE_LIMITS, SETTING).logged_as(
            f"{_IN} voltage {_LIMIT} cvl?", "cvl", Heading(f"{_MOST} {_IN} voltage", _OF_A_BMS)
        ),
    )
    CHARGE_LIMIT_A = (
        "charge_limit_a",
        Signal("charge current limit", Unit.AMPERE, 1, CURRENT_LIMITS, SETTING).logged_as(
            f"{_IN} current {_LIMIT} max? ccl?", "ccl", Heading(f"{_MOST} {_IN} current", _OF_A_BMS)
        ),
    )
    DISCHARGE_LIMIT_V = (
        "discharge_limit_v",
        Signal("discharge voltage limit", Unit.VOLT, 2, VOLTAGE_LIMITS, SETTING).logged_as(
            f"{_OUT} voltage {_LIMIT} dvl?", "dvl", Heading(f"{_LEAST} {_OUT} voltage", _OF_A_BMS)
        ),
    )
    DISCHARGE_LIMIT_A = (
        "discharge_limit_a",
        Signal("discharge current limit", Unit.AMPERE, 1, CURRENT_LIMITS, SETTING).logged_as(
            f"{_OUT} current {_LIMIT} max? dcl?",
            "dcl",
            Heading(f"{_MOST} {_OUT} current", _OF_A_BMS),
        ),
    )

    DENSITY = (
        "density_kg_l",
        Signal("electrolyte density", Unit.DENSITY, 3, Range(1.0, 1.4), SAMPLED).logged_as(
            "density|sg|dichte|sauredichte|densidad|densite electrolyte|acid? pilot? cell?",
            "specific gravity electrolyte|acid? pilot? cell? sg?",
        ),
    )
    # Each is positive in its usual direction, and on the battery's side of any converter.
    LOAD = (
        "load_a",
        Signal("load current", Unit.AMPERE, 1, CURRENTS, QUICK).logged_as(
            "dc load|loads current",
            "solar charger load current",
            Heading("load current", apart_from="ac vac hz frequency l1 grid mains inverter"),
        ),
    )
    # A bare "PV current" or "array current" is the panels', at their own voltage.
    ARRAY = (
        "array_a",
        Signal("array current", Unit.AMPERE, 1, CURRENTS, SLEEPS).logged_as(
            f"solar|pv|mppt {_IN}|charger current",
            "mppt output current",
            "pv dc coupled current",
            "I11040",
            "I15057",
        ),
    )


PLACES = {quantity: place for place, quantity in enumerate(Quantity)}
"""Each signal's place in an array of readings, of facts or of the nets' inputs.

Places are never saved or sent, so an entry may go anywhere in the table.
"""

# The places of those that per-sample code reads by name
VOLTAGE, CURRENT = PLACES[Quantity.VOLTAGE], PLACES[Quantity.CURRENT]
TEMPERATURE, AMBIENT = PLACES[Quantity.TEMPERATURE], PLACES[Quantity.AMBIENT]
INVERTER, MIDPOINT = PLACES[Quantity.INVERTER], PLACES[Quantity.MIDPOINT]


class Detail(StrEnum):
    """What a device can report that is not one number."""

    GENERATOR = "generator_running"
    BLOCKS = "blocks_v"


class Quality(IntEnum):
    """How far a value can be trusted. Only a good value is ever used."""

    MISSING = 0
    GOOD = 1
    STALE = 2
    IMPLAUSIBLE = 3


class Switching(NamedTuple):
    """A relay switches a `part`, whose `states` are that at rest and that when it is active.

    A rule asks for it by its `action`; without one, only the nets switch it. One that
    `follows_nets` is switched off by them as well as on. A person at the equipment may overrule
    the nets on one that `yields_to_hand`; the others guard against fire.
    """

    part: str
    action: str | None
    states: tuple[str, str] = ("connected", "disconnected")
    stops_charge: bool = False
    follows_nets: bool = False

    @property
    def yields_to_hand(self) -> bool:
        return not self.stops_charge


class Relay(StrEnum):
    """A switch beside a battery. When active, it does what it is named for."""

    does: Switching

    def __new__(cls, name: str, does: Switching | None = None) -> Self:
        assert does is not None
        member = str.__new__(cls, name)
        member._value_, member.does = name, does
        return member

    CHARGER = "charger-cutoff", Switching("charger", "disconnect-charger", stops_charge=True)
    LOAD = "load-cutoff", Switching("load", "disconnect-load")
    BATTERY = "battery-isolator", Switching("battery", "disconnect-battery", stops_charge=True)
    REDIRECT = (
        "redirect",
        Switching("array", "redirect", ("in place", "redirected"), stops_charge=True),
    )
    # Connects the switched arrays, and runs an engine generator
    GENERATION = (
        "generation",
        Switching("generation", "generate", ("stopped", "running"), follows_nets=True),
    )
    # Connects the running engine to its charger
    GENERATOR_LOAD = (
        "generator-load",
        Switching("engine", None, ("off load", "on load"), follows_nets=True),
    )
    # For a lamp or a buzzer, as on a battery monitor
    MONITOR = "monitor-relay", Switching("signal", None, ("off", "on"), follows_nets=True)
    # Sheds the optional loads, and leaves the essential ones
    OPTIONAL_LOAD = (
        "optional-load-cutoff",
        Switching("extra load", "disconnect-optional-load", follows_nets=True),
    )

    @property
    def field(self) -> str:
        """Its name in a RELAYS record."""
        return self.replace("-", "_")


class Stage(IntEnum):
    """The charge stage."""

    BULK = 0
    ABSORPTION = 1
    FLOAT = 2
    EQUALISE = 3


class Limit(IntEnum):
    """What keeps the charge current from being higher."""

    SUPPLY = 0
    VOLTAGE = 1
    CURRENT = 2
    COLD = 3
    HEAT = 4
    WINDOW = 5
