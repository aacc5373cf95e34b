"""The farm as the teleoperator shows it to people."""

from typing import Annotated

from sunwarden.ontology.alarms import OF_KNOWN_RELAYS, Alarm, Time, Value
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.events import Event, Recommendation, Status
from sunwarden.ontology.evidence import Testing
from sunwarden.ontology.reports import NetState
from sunwarden.ontology.signals import Relay


class RelayView(Value):
    """`turn` counts the relay's recommendations. `current` is pending, or being carried out.

    While it is `held`, a protection net keeps it active. Unless it is `read_back`, its device has
    not shown it so, and `active` is only what is wanted or was last known.
    """

    relay: Relay
    active: bool
    reason: str
    held: bool = False
    read_back: bool = True
    turn: int
    current: Recommendation | None = None


class BatteryView(Value):
    """One battery, with its open alarms. `heard` is by the teleoperator's clock."""

    battery: str
    zone: str
    nameplate: str
    heard: Time | None = None
    latest: Assessment | None = None
    alarms: tuple[Alarm, ...] = ()
    relays: Annotated[tuple[RelayView, ...], OF_KNOWN_RELAYS] = ()
    read_only: tuple[str, ...] = ()  # the controls of devices whose writes are off
    nets: tuple[NetState, ...] = ()
    simulation: str = ""  # "simulated" or "partly simulated"
    simulated_devices: tuple[str, ...] = ()
    redirect_targets: tuple[str, ...] | None = None  # a teleoperator of 0.1 does not say

    @property
    def testing(self) -> Testing | None:
        return self.latest.testing if self.latest else None

    @property
    def urgency(self) -> tuple[int, bool, bool]:
        """The higher, the sooner it needs a person. A shelved alarm does not count."""
        alarms = [alarm for alarm in self.alarms if alarm.shelved_until is None]
        return (
            max((alarm.severity.rank for alarm in alarms), default=-1),
            any(r.current and r.current.status is Status.PENDING for r in self.relays),
            any(alarm.acknowledged_by is None for alarm in alarms),
        )


class AuditEntry(Value):
    """An event, under the number that it has in the journal."""

    number: int
    event: Event


class Trend(Value):
    """Means over equal steps from `start`. Null where nothing was measured."""

    start: Time
    step_s: float
    voltage_v: tuple[float | None, ...]
    current_a: tuple[float | None, ...]
    temperature_c: tuple[float | None, ...]
    soc: tuple[float | None, ...]
    p_good: tuple[float | None, ...]


class Reasoning(Value):
    """Why a coordinator's network and fuzzy controllers say what they do.

    `nodes` maps node to state to probability; `fired` maps a fuzzy rule to its strength.
    """

    coordinator: str
    nodes: dict[str, dict[str, float]]
    fired: dict[str, float]
    absorption_s: float
    absorbed_s: float
    increment_v: float
