"""A log that plays the part of a device."""

import asyncio
import dataclasses
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from sunwarden.base.errors import InputError, Problem, unknown
from sunwarden.devices.files import locate, problems_of
from sunwarden.devices.interface import DeviceError, Polled, Sample, Setup
from sunwarden.devices.presence import log
from sunwarden.logs.options import LogOptions
from sunwarden.ontology.drivers import ReplaySettings
from sunwarden.ontology.signals import Quantity

if TYPE_CHECKING:
    from sunwarden.logs.log import Floats

OF_THE_BANK = {Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE}
SHORTEST_GAP_S = 900.0
GAP_STEPS = 3


class _Track:
    """One quantity of a log. A value holds until the next, but for only one step into a gap.

    One that is `sampled` holds for its own row alone, because screening makes it last.
    """

    def __init__(self, time_s: "Floats", values: "Floats", *, sampled: bool = False) -> None:
        known = np.isfinite(values) | sampled
        self._time_s, self._values = time_s[known], values[known]
        steps_s = np.diff(self._time_s)
        self.step_s = float(np.median(steps_s)) if len(steps_s) else SHORTEST_GAP_S
        gaps = steps_s > max(SHORTEST_GAP_S, GAP_STEPS * self.step_s)
        self._holds_s = np.append(np.where(gaps, self.step_s, steps_s), self.step_s)

    def at(self, time_s: float) -> float | None:
        row = int(np.searchsorted(self._time_s, time_s, side="right")) - 1
        held = row >= 0 and time_s - self._time_s[row] < self._holds_s[row]
        return float(self._values[row]) if held and np.isfinite(self._values[row]) else None


class Replay(Polled[ReplaySettings]):
    model = ReplaySettings

    def __init__(self, settings: ReplaySettings, setup: Setup) -> None:
        super().__init__(settings, setup)
        self._tracks: dict[str, _Track] = {}
        self._first_s = self._span_s = self._started_s = 0.0

    def problems(self) -> Iterator[Problem]:
        yield from problems_of(
            "settings.file", lambda: locate(self.setup.folder, self.settings.file)
        )
        yield from problems_of("settings.options", self._options)

    def cannot(self, duty: str) -> str:
        return "" if duty in list(Quantity) else "a log only measures"

    @asynccontextmanager
    async def connect(self) -> AsyncIterator[None]:
        if not self._tracks:
            await asyncio.to_thread(self._load)
            self._started_s = time.monotonic()
        yield

    async def poll(self) -> Sample:
        return self.sample_after((time.monotonic() - self._started_s) * self.settings.speed)

    def sample_after(self, played_s: float) -> Sample:
        """The log as it stood so many seconds after its first row."""
        if played_s >= self._span_s and not self.settings.repeat:
            raise DeviceError("the log has ended")
        played_s %= self._span_s
        values = {q: track.at(self._first_s + played_s) for q, track in self._tracks.items()}
        return Sample(values, notes={"played_s": round(played_s, 1)})

    def _options(self) -> LogOptions:
        names = [field.name for field in dataclasses.fields(LogOptions) if field.default is None]
        names.remove("columns")  # each is an option of its own here
        given = self.settings.options
        options: dict[str, Any] = {name.replace("-", "_"): given[name] for name in given}
        columns = {
            q.value: options.pop(f"{q}_column") for q in Quantity if f"{q}_column" in options
        }
        for name in options:
            if name not in names:
                raise InputError("the options", unknown("option", name, names))
        # The log of another sensor need not hold the bank's voltage and current.
        partial = any(self.setup.wants(q) for q in Quantity if q not in OF_THE_BANK)
        return LogOptions(**options, columns=columns, protection=partial)

    def _load(self) -> None:
        from sunwarden.logs.reader import read_logs

        if self.setup.bank is None:
            raise DeviceError("a log can be read only for a known bank")
        path = locate(self.setup.folder, self.settings.file)
        rows = read_logs([path], self.setup.bank, self._options())
        for warning in rows.warnings:
            log.warning("%s: %r", path.name, warning.message)
        found, nothing = rows.signals, np.full(len(rows), np.nan)
        series = dict.fromkeys(self.setup.measures, nothing)
        series |= {q: values for q, values in found.items() if self.setup.wants(q)}
        if lacking := [q for q in self.setup.measures if np.isnan(series[q]).all()]:
            log.warning("%s: has no %s", path.name, ", ".join(lacking))
        last_step_s = _Track(rows.time_s, rows.time_s).step_s
        self._first_s = float(rows.time_s[0])
        self._span_s = float(rows.time_s[-1]) - self._first_s + last_step_s
        self._tracks = {
            q: _Track(rows.time_s, values, sampled=q.signal.staleness.lasts_s > 0)
            for q, values in series.items()
        }
