"""A write as the audit trail sees it, and the limits that every write keeps to."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from sunwarden.ontology.assessment import SetPoints
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Relay


class Outcome(StrEnum):
    DONE = "done"
    FAILED = "failed"
    WITHHELD = "withheld"


@dataclass(frozen=True)
class Write:
    """`control` is `charger` or a relay. A `repeat` of its last write has changed nothing."""

    time: float
    device: str
    control: str
    text: str
    outcome: Outcome
    cause: str = ""
    repeat: bool = False


def clamped(set_points: SetPoints, bank: Bank) -> SetPoints:
    """Keep set points within the profile's absolute limits."""
    limits = bank.profile.limits
    voltage_v = min(max(set_points.voltage_v, limits.min_v * bank.cells), limits.max_v * bank.cells)
    current_a = min(set_points.current_a, limits.max_charge_rate * bank.capacity_ah)
    return set_points.model_copy(update={"voltage_v": voltage_v, "current_a": current_a})


def in_words(set_points: SetPoints, fields: Collection[str]) -> str:
    words = {
        "voltage_v": f"{set_points.voltage_v:.2f} V",
        "current_a": f"at most {set_points.current_a:.1f} A",
        "load_on": "load on" if set_points.load_on else "load off",
    }
    return "set points: " + ", ".join(text for name, text in words.items() if name in fields)


def switching_words(relay: Relay, active: bool) -> str:
    return f"{'activate' if active else 'deactivate'} the {relay}"


def for_node(set_points: SetPoints, now_s: float) -> dict[str, float | bool]:
    """Set points as JSON for a device that may have no clock."""
    life_s = max(0.0, round(set_points.expires - now_s, 1))
    fields = set_points.model_dump(include={"voltage_v", "current_a", "load_on"})
    return fields | {"valid_seconds": life_s}
