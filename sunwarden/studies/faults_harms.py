"""The harms that a trial's sensors could show, by the plant's truth, and the alarms that tell them.

Each is set a little past the shipped thresholds, and lasts longer than their hold times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Relay
from sunwarden.simulator.scenario import Run
from sunwarden.studies.faults_trials import BATTERY

Mask = NDArray[np.bool_]
Series = NDArray[np.float64]

_LOSSES = {
    "voltage_v": ("sensor-dropout", "voltmeter-lost"),
    "current_a": ("sensor-dropout", "shunt-lost"),
    "temperature_c": ("sensor-dropout", "thermometer-lost"),
}
_LIES = {
    "voltage_v": "sensor-stuck",
    "current_a": "sensor-stuck",
    "temperature_c": "thermometer-reset",
}
_HOT = ("over-temperature", "thermal-runaway")
_LOW = ("deep-discharge", "load-shed", "load-not-shed", "cell-failure")


@dataclass(frozen=True)
class Course:
    """A supervised run of one bank, with the `fitted` signals."""

    bank: Bank
    fitted: tuple[str, ...]
    run: Run

    def __getitem__(self, column: str) -> Series:
        return self.run.series[BATTERY][column].to_numpy(float)

    @cached_property
    def time_s(self) -> Series:
        since = pd.DatetimeIndex(self.run.series[BATTERY].index) - pd.Timestamp(0, tz="UTC")
        return np.array(since / pd.Timedelta(seconds=1))

    def during(self, *kinds: str) -> Mask:
        time_s = self.time_s
        mask = np.zeros(len(time_s), bool)
        for fault in self.run.plant.faults:
            mask |= (fault.kind in kinds) & (fault.start_s <= time_s) & (time_s < fault.end_s)
        return mask

    def lost(self, signal: str) -> Mask:
        return self.during(*_LOSSES[signal]) & (signal in self.fitted)

    def works(self, signal: str) -> Mask:
        return ~self.during(*_LOSSES[signal], _LIES[signal]) & (signal in self.fitted)

    def held(self, relay: Relay, *, latched: bool = False) -> Mask:
        """When the nets had it active."""
        time_s = self.time_s
        mask = np.zeros(len(time_s), bool)
        for event in self.run.events:
            if event.hold and event.hold.relay is relay:
                mask[time_s >= event.time] = event.hold.active and event.hold.latched >= latched
        return mask

    def spells(self, mask: Mask, hours: float) -> Iterator[tuple[float, float]]:
        """The start and end of each unbroken spell of at least so long."""
        time_s, edges = self.time_s, np.flatnonzero(np.diff(mask, prepend=False, append=False))
        for first, after in zip(edges[::2], edges[1::2], strict=True):
            if time_s[after - 1] - time_s[first] >= 3600 * hours:
                yield float(time_s[first]), float(time_s[after - 1])


class Harm(NamedTuple):
    """One of `codes` must be open at some time in the first `hours` of each spell of it."""

    name: str
    shows: Mask
    hours: float
    codes: tuple[str, ...]


def harms(course: Course) -> list[Harm]:
    bank, limits = course.bank, course.bank.profile.limits
    volts, degrees = course.works("voltage_v"), course.works("temperature_c")
    cell_v, temperature_c = course["voltage_v"] / bank.cells, course["temperature_c"]
    # A charge lifts the voltage of the flattest bank, and hides a load that is off.
    low = volts & (course["current_a"] <= 0) & (cell_v < bank.profile.discharging.load_on_v)
    lead_acid = bank.chemistry.is_lead_acid
    coldest_c = -12 if lead_acid else limits.charge_min_c - 2
    silent = np.any([course.lost(signal) for signal in _LOSSES], axis=0)
    # A bank that is frozen at no current cannot be told from one that stands idle.
    frozen = course.during("sensor-stuck") & ~silent
    frozen &= "current_a" not in course.fitted or bool(course.run.plant.units[0].sensors.stuck_a)
    # No sensor here sees one weak block, or the switch of a BMS.
    flat = (course["true_soc"] <= 0.05) & ~course.during("weak-battery")
    tripped = (course.during("shorted-cell") | (temperature_c > limits.max_c)) & (not lead_acid)
    reset = course.during("thermometer-reset") & ~silent & ("temperature_c" in course.fitted)
    shorted = course.during("shorted-cell") & volts & (bank.nominal_v < 13)
    unfed = course.during("charger-lost") & volts
    failing, asked = course.during("start-failure"), course.held(Relay.GENERATION)
    stalled = failing & asked & (np.cumsum(failing & ~asked) > 0)  # and was not running already
    for_cold_v = lead_acid * np.nan_to_num(0.005 * (25 - temperature_c)).clip(0, 0.15)
    return [
        Harm("heat", degrees & (temperature_c >= limits.charge_max_c + 2), 0.5, _HOT),
        Harm("cold", degrees & (temperature_c <= coldest_c), 1, ("low-temperature",)),
        Harm(
            "over-voltage",
            volts & (cell_v >= limits.max_v + 0.05 + for_cold_v),
            0.5,
            ("overcharge",),
        ),
        Harm("a flat bank", low & flat, 1, _LOW),
        Harm("a blackout", low & (course["load_on"] == 0) & ~tripped, 1, _LOW + _HOT),
        Harm("a silent sensor", silent, 0.5, ("stale-data",)),
        Harm("a frozen sensor", frozen, 40, ("sensor-fault",)),
        Harm("a reset thermometer", reset, 0.5, ("sensor-fault",)),
        Harm("a shorted cell", shorted, 48, (*_LOW, "overcharge")),
        Harm("a lost charger", unfed & ~asked, 72, ("no-charge", *_LOW)),
        Harm("an engine that does not start", stalled, 1, ("generator-failed",)),
    ]
