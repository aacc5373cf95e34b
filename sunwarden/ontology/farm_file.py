"""The farm file as it is written."""

import math
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, PositiveFloat

from sunwarden.base.files import Document, Section
from sunwarden.ontology.bank import cell_count
from sunwarden.ontology.drivers import Outputs
from sunwarden.ontology.equipment import (
    Array,
    Fault,
    Generator,
    Inverter,
    Load,
    Simulated,
    SimulatedCharger,
    Site,
)
from sunwarden.ontology.heartbeat import Heartbeat
from sunwarden.ontology.names import BALANCER, CHARGER, EXTERNAL, SIMULATED, Name
from sunwarden.ontology.policy import Policy
from sunwarden.ontology.prices import Prices
from sunwarden.ontology.profiles import Chemistry, Fraction
from sunwarden.ontology.routines import ROUTINE_CONTROLS
from sunwarden.ontology.running import Notify, Person, Retention, Server
from sunwarden.ontology.signals import MAX_BLOCKS, Detail, Quantity, Relay

if TYPE_CHECKING:
    Control = str
    RoutineControl = str
else:
    Control = Literal[CHARGER, *map(str, Relay), BALANCER]
    RoutineControl = Literal[*ROUTINE_CONTROLS]

Amperes = Annotated[float, Field(gt=0, le=100_000)]


class Balancing(Section):
    """A string's balancers. `current_a` is the most that each can pass: by default 0.05 C."""

    method: Literal["none", "passive", "active"] = "none"
    current_a: Amperes | None = None
    threshold: Annotated[float, Field(ge=0.001, le=0.2)] = 0.01


class Battery(Section):
    id: Name
    chemistry: Chemistry
    volts: Annotated[float, Field(ge=12, le=104)]
    capacity_ah: Annotated[float, Field(ge=1, le=100_000)]
    rated_hours: Annotated[float, Field(ge=1, le=240)] | None = None
    blocks: Annotated[int, Field(ge=1, le=MAX_BLOCKS)] = 1
    cells: Annotated[int, Field(ge=4, le=MAX_BLOCKS)] | None = None
    installed: Annotated[date, Field(ge=date(1970, 1, 2), le=date(2099, 1, 1))] | None = None
    profile: str | None = None
    protection: str | None = None
    soc_network: str | None = None
    max_charge_a: Amperes | None = None
    soc_window: tuple[Fraction, Fraction] | None = None
    warn_at_soc: Annotated[float, Field(ge=0.01, le=0.9)] | None = None
    balancing: Balancing = Balancing()
    simulated: Simulated = Simulated()

    def balancer_a(self) -> float:
        return self.balancing.current_a or 0.05 * self.capacity_ah

    def series_cells(self) -> int:
        return self.cells or cell_count(self.chemistry, self.volts)


class Device(Section):
    """A piece of equipment, with the sensor-device agent that stands for it."""

    id: Name
    battery: str | None = None
    driver: str = SIMULATED
    settings: dict[str, Any] = Field(default_factory=dict)  # its driver checks these
    allow_writes: bool = False
    measures: tuple[Quantity, ...] = ()
    reports: tuple[Detail, ...] = ()
    controls: tuple[Control, ...] = ()
    routine: tuple[RoutineControl, ...] | None = None  # see `Zone.routine_of`
    rated_a: Amperes | None = None  # of a charger
    simulated: SimulatedCharger | None = None

    @property
    def is_simulated(self) -> bool:
        return self.driver == SIMULATED

    @property
    def has_driver(self) -> bool:
        """Whether its zone talks to real equipment for it. An external one is its own agent."""
        return self.driver not in (SIMULATED, EXTERNAL)


class Coordinator(Section):
    """A coordinator agent, and the knowledge files that replace the shipped ones for it."""

    id: Name = "coordinator"
    rules: str | None = None
    extra_rules: str | None = None
    network: str | None = None
    fuzzy: str | None = None
    prognosis: str | None = None
    diagnosis: str | None = None


class Zone(Section):
    name: Name
    batteries: Annotated[tuple[Battery, ...], Field(min_length=1)]
    arrays: tuple[Array, ...] = ()
    generators: tuple[Generator, ...] = ()
    inverters: tuple[Inverter, ...] = ()
    loads: tuple[Load, ...] = ()
    devices: tuple[Device, ...] = ()
    coordinators: Annotated[tuple[Coordinator, ...], Field(min_length=1)] = (Coordinator(),)

    def battery_of(self, part: Array | Generator | Inverter | Load | Device) -> str:
        """The battery that a part belongs to. A zone with one battery need not name it."""
        return part.battery or self.batteries[0].id

    def chargers_of(self, battery: str) -> list[Device]:
        return [device for device in self.devices_of(battery) if CHARGER in device.controls]

    def charger_place(self, battery: str, charger: str | None) -> int:
        """A charger's place among its battery's. None names the first."""
        return [d.id for d in self.chargers_of(battery)].index(charger) if charger else 0

    def devices_of(self, battery: str) -> list[Device]:
        return [device for device in self.devices if self.battery_of(device) == battery]

    def simulated_sensors(self, battery: str) -> list[Device]:
        """The devices whose readings of a battery are invented."""
        return [d for d in self.devices_of(battery) if d.is_simulated and (d.measures or d.reports)]

    def simulation(self, battery: str) -> str:
        """The words with which every view marks a battery. Empty if all its devices are real."""
        simulated = [device.is_simulated for device in self.devices_of(battery)]
        return "simulated" if all(simulated) else "partly simulated" * any(simulated)

    def may_write(self, device: Device) -> bool:
        """A real device needs its owner's leave, and is never steered by invented readings."""
        return device.is_simulated or (
            device.allow_writes and not self.simulated_sensors(self.battery_of(device))
        )

    def barred_writers(self, battery: str) -> list[Device]:
        """The devices whose writes were asked for, and that `may_write` refuses."""
        asked = (d for d in self.devices_of(battery) if d.allow_writes and d.controls)
        return [device for device in asked if not self.may_write(device)]

    def redirect_targets(self, battery: str) -> list[str]:
        """Those of its nominal voltage, where 12.8 V counts as 12, that its relay can feed."""
        volts = {each.id: each.volts for each in self.batteries}
        relays = (d for d in self.devices_of(battery) if Relay.REDIRECT in d.controls)
        return [
            other
            for relay in relays
            for other in volts
            if other != battery
            and other == relay.settings.get("redirect_to", other)
            and math.isclose(volts[other], volts[battery], rel_tol=0.1)
        ]

    def routine_of(self, battery: str) -> set[str]:
        """The controls that may be used to save money. A real device's must be named for that."""
        has_engine = battery in map(self.battery_of, self.generators)
        usual = set(ROUTINE_CONTROLS) - (set() if has_engine else {Relay.GENERATION.value})
        allowed, barred = set(), set()
        for device in self.devices_of(battery):
            unsaid = usual if device.is_simulated else ()
            named = set(unsaid if device.routine is None else device.routine)
            allowed |= named & set(device.controls)
            barred |= set(device.controls) - named  # one of several chargers
        return allowed - barred

    def read_only(self, battery: str) -> tuple[str, ...]:
        """The controls of a battery that are not written to."""
        devices = (device for device in self.devices_of(battery) if not self.may_write(device))
        return tuple(control for device in devices for control in device.controls)


class FarmFile(Document):
    """`farm.read_farm_file` also checks what lies between its keys."""

    name: str = "Solar farm"
    sample_seconds: Annotated[PositiveFloat, Field(ge=0.1, le=3600)] = 10.0
    site: Site = Site()
    prices: Prices = Prices()
    server: Server | None = None
    teleoperator: Policy = Policy()
    history: Retention = Retention()
    people: tuple[Person, ...] = (Person(name="console", role="operator"),)
    notify: tuple[Notify, ...] = ()
    heartbeat: Heartbeat | None = None
    outputs: Outputs = Outputs()
    zones: Annotated[tuple[Zone, ...], Field(min_length=1)]
    faults: tuple[Fault, ...] = ()

    def find(self, battery: str) -> tuple[Zone, Battery]:
        """A battery's table, with that of its zone."""
        return next((z, each) for z in self.zones for each in z.batteries if each.id == battery)
