"""What is to be simulated, and what came of it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import pandas as pd

from sunwarden.base.errors import InputError
from sunwarden.base.records import Records
from sunwarden.ontology.alarms import Alarm
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.diagnosis import Day
from sunwarden.ontology.equipment import Fault
from sunwarden.ontology.events import Event, alarms_of
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.recorder import as_frame, new_rows

MOST_ROWS = 10_000_000
VISIT_S = 7 * 86400.0

Progress = Callable[[int], None]
"""Told how many steps are done."""


@dataclass(frozen=True)
class Scenario:
    """If it `replaces`, the owner visits weekly, and puts a new bank in place of a worn-out one."""

    farm: Farm
    days: float = 730.0
    step_s: float = 60.0
    seed: int = 0
    faults: tuple[Fault, ...] = ()
    series_s: float = 900.0
    replaces: bool = False

    def __post_init__(self) -> None:
        rows = self.steps / self.steps_a_row * len(self.farm.banks)
        if rows > MOST_ROWS:
            cause = f"the series would have {rows:,.0f} rows, over the limit of {MOST_ROWS:,}"
            raise InputError("--series-minutes", f"{cause}; raise it, or simulate fewer days")

    @property
    def steps(self) -> int:
        return max(1, math.ceil(round(self.days * 86400 / self.step_s, 6)))

    @property
    def steps_a_row(self) -> int:
        return max(1, round(self.series_s / self.step_s))

    @property
    def visits(self) -> range:
        """How many steps are done at each."""
        stride = max(1, round(VISIT_S / self.step_s))
        return range(stride, self.steps if self.replaces else 0, stride)

    def new_plant(self, *, supervised: bool = True) -> Plant:
        return Plant(
            self.farm, seed=self.seed, faults=self.faults, careful=True, supervised=supervised
        )

    def new_rows(self) -> Records:
        return new_rows(self.steps, self.steps_a_row, len(self.farm.banks))


@dataclass(frozen=True)
class Run:
    """A finished run. On the plain regulator it has no events and no assessments."""

    plant: Plant
    series: dict[str, pd.DataFrame]
    events: list[Event]
    assessments: dict[str, Assessment]
    loop_seconds: float
    diaries: dict[str, list[Day]] = field(default_factory=dict)  # only a direct run has them

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        plant: Plant,
        rows: Records,
        loop_seconds: float,
        events: Iterable[Event] = (),
        assessments: Iterable[Assessment] = (),
    ) -> "Run":
        places = {battery: place for place, battery in enumerate(scenario.farm.banks)}
        latest = {assessment.battery: assessment for assessment in assessments}
        series = {b: as_frame(rows[:, p], supervised=bool(latest)) for b, p in places.items()}
        # Zones answer in no fixed order, so the events of one moment go by battery.
        ordered = sorted(events, key=lambda event: (event.time, places[event.battery]))
        return cls(plant, series, ordered, latest, loop_seconds)

    @property
    def alarms(self) -> list[Alarm]:
        return alarms_of(self.events)
