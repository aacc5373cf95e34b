"""The quantities that a log may hold: the table of signals, with units and options."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from sunwarden.logs.vocabulary import WORDS
from sunwarden.ontology import signals
from sunwarden.ontology.signals import Heading, Quantity, Signal

STUDER_CODE = re.compile(r"I[0-9]{4,5}", re.IGNORECASE)


class Unit(NamedTuple):
    """A value in this unit is `value * scale + offset` in the quantity's own."""

    symbol: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class LogQuantity:
    """A quantity, and how to find it.

    Its measure is named by one of `words`, by a `symbol` beside at most a word for "battery", or
    by a unit alone if `told_by_unit`. A column must also hold one of `qualifiers`, if there are
    any, likewise one of `places`, and none of `unless`. One of the EXTRAS that has no places goes
    by its `headings` alone. `option` is the stem of its `-column` option, and `unit_option` that of
    its `-unit` option. Where a table has several of a kind, each `stands_for` that kind.
    """

    key: str
    title: str
    signal: Signal
    words: frozenset[str]
    units: Mapping[str, Unit]
    symbols: frozenset[str] = frozenset()
    qualifiers: frozenset[str] = frozenset()
    places: frozenset[str] = frozenset()
    unless: frozenset[str] = frozenset()
    told_by_unit: bool = True
    option: str = ""
    unit_option: str = ""
    studer_codes: frozenset[str] = frozenset()
    stands_for: "LogQuantity | None" = None

    @property
    def headings(self) -> tuple[Heading, ...]:
        """Its title is one too, unless the table says when those words are to be believed."""
        title, listed = self.signal.title.replace("'s", " s?"), self.signal.headings
        return listed if any(h.words == title for h in listed) else (*listed, Heading(title))

    @property
    def is_flag(self) -> bool:
        return self.signal.unit is signals.Unit.FLAG

    def unit(self, spelling: str) -> Unit | None:
        return self.units.get(unit_key(spelling))


def unit_key(spelling: str) -> str:
    """Reduce a unit's spelling to its letters, so that `°C`, `[deg C]` and `c` are alike."""
    text = unicodedata.normalize("NFKC", spelling.replace("º", "").replace("Â", "")).casefold()
    key = "".join(
        c for c in text.replace("\u03bc", "u") if (c.isascii() and c.isalnum()) or c in "%/"
    )
    return key.removeprefix("degrees").removeprefix("deg") or key


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _units(*spellings: tuple[str, Unit]) -> dict[str, Unit]:
    return {name: unit for names, unit in spellings for name in names.split()}


_VOLTS = _units(
    ("v vdc volt volts", Unit("V")),
    ("mv millivolt millivolts", Unit("mV", 1e-3)),
    ("001v 10mv centivolt centivolts", Unit("0.01V", 0.01)),
    ("01v 100mv decivolt decivolts", Unit("0.1V", 0.1)),
    ("uv microvolt microvolts", Unit("uV", 1e-6)),
)
_AMPERES = _units(
    ("a adc amp amps ampere amperes", Unit("A")),
    ("ma milliamp milliamps milliampere milliamperes", Unit("mA", 1e-3)),
    ("001a 10ma centiamp centiamps", Unit("0.01A", 0.01)),
    ("01a 100ma deciamp deciamps", Unit("0.1A", 0.1)),
    ("ua microamp microamps", Unit("uA", 1e-6)),
)
_WATTS = _units(
    ("w watt watts", Unit("W")),
    ("kw kilowatt kilowatts", Unit("kW", 1e3)),
    ("mw milliwatt milliwatts", Unit("mW", 1e-3)),
)
_DEGREES = _units(
    ("c oc celsius", Unit("°C")),
    ("01c decicelsius", Unit("0.1C", 0.1)),
    ("001c centicelsius", Unit("0.01C", 0.01)),
    ("f fahrenheit", Unit("°F", 5 / 9, -160 / 9)),
    ("k kelvin", Unit("K", 1.0, -273.15)),
)
_SHARES = _units(("% pct percent", Unit("%", 0.01)))
_DENSITIES = _units(("kg/l g/cm3 g/ml", Unit("kg/L")), ("g/l kg/m3", Unit("g/L", 1e-3)))
TIME_UNITS = _units(
    ("s sec secs second seconds", Unit("s")),
    ("ms msec millis milliseconds", Unit("ms", 1e-3)),
    ("min mins minute minutes", Unit("min", 60.0)),
    ("h hr hrs hour hours", Unit("h", 3600.0)),
    ("d day days", Unit("d", 86400.0)),
)

INWARD, OUTWARD = WORDS["inward"], WORDS["outward"]


class _Measure(NamedTuple):
    """What the signals of one unit share. `bank` is the bank's own, whose names they borrow."""

    units: Mapping[str, Unit]
    symbols: str = ""
    unit_option: str = ""
    bank: Quantity | None = None


_MEASURES = {
    signals.Unit.VOLT: _Measure(_VOLTS, "v u vb ub vdc udc", "voltage", Quantity.VOLTAGE),
    signals.Unit.AMPERE: _Measure(_AMPERES, "i a ib idc", "current", Quantity.CURRENT),
    signals.Unit.CELSIUS: _Measure(_DEGREES, "t tb", "temperature", Quantity.TEMPERATURE),
    signals.Unit.FRACTION: _Measure(_SHARES),
    signals.Unit.DENSITY: _Measure(_DENSITIES),
    signals.Unit.FLAG: _Measure({}),
}
UNIT_KEYS = frozenset({*_WATTS, *(key for m in _MEASURES.values() for key in m.units)})

# The signals that have an option of their own, such as --ambient-column
_OPTIONS = ("voltage", "current", "temperature", "ambient", "inverter", "midpoint", "load")


def of_signal(key: str, signal: Signal) -> LogQuantity:
    measure, stem = _MEASURES[signal.unit], key.rpartition("_")[0]
    named = measure.bank.signal if measure.bank else signal
    return LogQuantity(
        key,
        signal.title,
        signal,
        _either(named.headings[:1]),
        measure.units,
        word_set(measure.symbols),
        places=_either(heading for heading in signal.headings if heading.loose),
        unless=word_set(" ".join(heading.unless for heading in signal.headings)),
        told_by_unit=measure.bank is not None,
        option=stem if stem in _OPTIONS else "",
        unit_option=measure.unit_option,
        studer_codes=frozenset(h.words for h in signal.headings if STUDER_CODE.fullmatch(h.words)),
    )


def _either(headings: Iterable[Heading]) -> frozenset[str]:
    return frozenset(word for heading in headings for word in heading.words.split("|"))


def _one_way(net: LogQuantity, way: str, qualifiers: frozenset[str]) -> LogQuantity:
    """The part of a current or a power that flows one way, as some logs have a column for each."""
    key, title = f"{way}_{net.key}", f"{way} {net.title}"
    return replace(
        net, key=key, title=title, qualifiers=qualifiers, option="", studer_codes=frozenset()
    )


def another(kind: LogQuantity) -> LogQuantity:
    return replace(kind, stands_for=kind)


SIGNALS = {quantity.value: of_signal(quantity.value, quantity.signal) for quantity in Quantity}
VOLTAGE, CURRENT = SIGNALS[Quantity.VOLTAGE], SIGNALS[Quantity.CURRENT]
TEMPERATURE = SIGNALS[Quantity.TEMPERATURE] = replace(
    SIGNALS[Quantity.TEMPERATURE], title="temperature"
)
MONITOR_SOC = SIGNALS[Quantity.MONITOR_SOC] = replace(
    SIGNALS[Quantity.MONITOR_SOC], title="state of charge"
)
CURRENT_IN = _one_way(CURRENT, "charge", INWARD)
CURRENT_OUT = _one_way(CURRENT, "discharge", OUTWARD)
POWER = LogQuantity(
    "power_w",
    "power",
    CURRENT.signal,
    WORDS["power"],
    _WATTS,
    word_set("p"),
    option="power",
    unit_option="current",
)
POWER_IN = _one_way(POWER, "charge", INWARD)
POWER_OUT = _one_way(POWER, "discharge", OUTWARD)

BLOCK = replace(VOLTAGE, key="block_v", title="cell voltage", option="", unit_option="")
SUPPLY_V = replace(BLOCK, key="supply_v", title="panels' voltage")
STATUS = replace(SIGNALS[Quantity.CHARGE_ALLOWED], key="status", title="status")
# Of a log that sums each day up. Its lowest voltage stands for the voltage.
PEAK = replace(VOLTAGE, key="peak_v", title="highest voltage", option="")
ABSORBED = replace(
    STATUS, key="absorbed", title="time at the charge voltage", signal=CURRENT.signal
)

CURRENT_SOURCES = ((CURRENT,), (CURRENT_IN, CURRENT_OUT), (POWER,), (POWER_IN, POWER_OUT))
"""The sets of columns that give the current, best first."""

OPTIONAL = (TEMPERATURE, MONITOR_SOC)
"""Fields of `Log` that may be all NaN. Like the voltage and the current, each has many names."""

QUANTITIES = (VOLTAGE, *(q for source in CURRENT_SOURCES for q in source), *OPTIONAL)

EXTRAS = tuple(quantity for quantity in SIGNALS.values() if quantity not in QUANTITIES)
"""Every other signal. It is read only where its name leaves no doubt."""

SECONDARY = (*OPTIONAL, *EXTRAS)
