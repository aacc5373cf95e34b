"""The states of Home Assistant's entities, as signals in our units."""

from dataclasses import dataclass, field
from typing import Any

from sunwarden.devices.interface import Note, Sample
from sunwarden.devices.payloads import as_number, as_value
from sunwarden.ontology.drivers import BLOCK_V, CHARGER_A, CHARGER_V, Entity, EntitySettings
from sunwarden.ontology.signals import Quantity, Unit

_UNIT_OF: dict[str, Unit] = {quantity: quantity.signal.unit for quantity in Quantity}
_UNIT_OF |= {CHARGER_A: Unit.AMPERE, CHARGER_V: Unit.VOLT} | dict.fromkeys(BLOCK_V, Unit.VOLT)
# Into each of our units: the factor, after the offset
_CONVERSIONS: dict[Unit, dict[str, tuple[float, float]]] = {
    Unit.VOLT: {"": (1, 0), "V": (1, 0), "mV": (1e-3, 0)},
    Unit.AMPERE: {"": (1, 0), "A": (1, 0), "mA": (1e-3, 0), "W": (1, 0), "kW": (1e3, 0)},
    Unit.CELSIUS: {"": (1, 0), "°C": (1, 0), "°F": (5 / 9, -32), "K": (1, -273.15)},
    Unit.FRACTION: {"%": (0.01, 0)},
    Unit.DENSITY: {"": (1, 0), "kg/L": (1, 0), "g/cm³": (1, 0), "kg/m³": (1e-3, 0)},
}
_RESTLESS = (Quantity.VOLTAGE, Quantity.CURRENT, *BLOCK_V)


@dataclass
class _State:
    state: Any = None
    attributes: dict[str, Any] = field(default_factory=dict)
    changed_s: float = 0.0


class Entities:
    """`faults` says what was wrong with the mapping at the last sample."""

    def __init__(self, settings: EntitySettings) -> None:
        self.ids = sorted({source.entity for source in settings.values.values()})
        self.faults: list[str] = []
        self._settings = settings
        self._states: dict[str, _State] = {}

    def forget(self) -> None:
        self._states.clear()

    def hear(self, event: Any, now_s: float, unix_s: float) -> None:
        """Take an event of `subscribe_entities`: those added, those changed and those removed."""
        for entity, whole in _table(event, "a").items():
            # One that was frozen before we came must not pass for fresh.
            stamps = (as_number(_table(whole).get(key)) for key in ("lu", "lc"))
            age_s = max(unix_s - next(filter(None, stamps), unix_s), 0)
            self._states[entity] = _State(_table(whole).get("s"), _table(whole, "a"), now_s - age_s)
        for entity, change in _table(event, "c").items():
            if known := self._states.get(entity):
                known.state, known.changed_s = _table(change, "+").get("s", known.state), now_s
                gone = _names(_table(change, "-").get("a"))
                kept = {key: value for key, value in known.attributes.items() if key not in gone}
                known.attributes = kept | _table(change, "+", "a")
        for entity in _names(_table(event).get("r")):
            self._states.pop(entity, None)

    def sample(self, now_s: float) -> Sample:
        sources, self.faults = self._settings.values, []
        restless = (sources[name].entity for name in _RESTLESS if name in sources)
        ages_s = [now_s - self._states[e].changed_s for e in restless if e in self._states]
        frozen = min(ages_s, default=0) > self._settings.quiet_seconds
        values: dict[str, float | None] = {}
        notes: dict[str, Note] = {}
        for name in sorted(sources, key=lambda name: name != Quantity.VOLTAGE):
            source, values[name] = sources[name], None
            if (known := self._states.get(source.entity)) is None:
                self.faults.append(f"Home Assistant has no {source.entity}")
            elif known.state in ("unavailable", "unknown"):
                notes[source.entity] = known.state
            elif now_s - known.changed_s > source.quiet_seconds if source.quiet_seconds else frozen:
                notes[source.entity] = f"unchanged for {now_s - known.changed_s:.0f} s"
            else:
                values[name] = self._convert(name, source, known, values.get(Quantity.VOLTAGE))
        return Sample(values, notes=notes)

    def _convert(
        self, name: str, source: Entity, known: _State, voltage_v: float | None
    ) -> float | None:
        """A power stands for the current that it is at the bank's voltage."""
        raw = known.attributes.get(source.attribute) if source.attribute else known.state
        if (number := as_value(name, raw)) is None:
            return None
        if conversions := _CONVERSIONS.get(_UNIT_OF.get(name, Unit.FLAG)):
            own = None if source.attribute else known.attributes.get("unit_of_measurement")
            if (unit := source.unit or str(own or "")) not in conversions:
                wanted = " or ".join(filter(None, conversions))
                said = f"is in {unit[:20]!r}" if unit else "has no unit"
                self.faults.append(f"{source.entity} {said}, where {name} needs {wanted}")
                return None
            factor, offset = conversions[unit]
            number = (number + offset) * factor
            if unit.endswith("W"):
                if not voltage_v:
                    return None
                number /= voltage_v
        return round(number * source.scale, 6) + 0.0


def _table(data: Any, *keys: str) -> dict[str, Any]:
    """The JSON object under these keys. Anything else counts as an empty one."""
    for key in keys:
        data = data.get(key) if isinstance(data, dict) else None
    return data if isinstance(data, dict) else {}


def _names(data: Any) -> list[str]:
    return [item for item in data if isinstance(item, str)] if isinstance(data, list) else []
