"""The reports' charts, as data. templates/charts.js hands them to plotly."""

import html
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sunwarden.base.spelling import printable
from sunwarden.estimation.tables import Floats
from sunwarden.report.envelope import Slices
from sunwarden.report.verdict import Trouble, end_of
from sunwarden.report.words import DAY_S, Clock, lasting

CLOSE_UP_S = 4 * DAY_S
INTERVAL_SDS = 1.645
"""Either side of an estimate, for a 90 % interval."""


class Line(NamedTuple):
    """`ink` names a colour of the style sheet. With `sd`, the band is the line's interval."""

    name: str
    ink: str
    values: ArrayLike
    sd: ArrayLike | None = None
    banded: bool = True


class Span(NamedTuple):
    """A stretch of time on one row of a timeline."""

    row: str
    ink: str
    start_s: float
    end_s: float
    text: str = ""


@dataclass(frozen=True)
class Chart:
    """Without `drawing` there is nothing to plot, and `note` says why."""

    title: str
    note: str = ""
    legend: list[tuple[str, str]] = field(default_factory=list)
    drawing: dict[str, Any] | None = None


class Section(NamedTuple):
    title: str
    caption: str
    charts: list[Chart]


class Period:
    """Makes charts that share a time axis, and zoom together."""

    def __init__(self, name: str, time_s: Floats, clock: Clock) -> None:
        self._clock = clock
        self._start_s, self._end_s = float(time_s[0]), float(time_s[-1])
        self._slices = Slices(time_s, float(clock.wall_s(time_s[:1])[0]) - self._start_s)
        ends = self._shown([self._start_s, self._end_s])
        self._axis = {"period": name, "elapsed": clock.elapsed, "ends": ends}

    @property
    def caption(self) -> str:
        """The dates, and how the lines were thinned."""
        text = f"From {self._clock.spell(self._start_s)} to {self._clock.spell(self._end_s)}."
        if width_s := self._slices.width_s:
            each = {DAY_S: "day", 3600: "hour", 60: "minute", 1: "second"}.get(width_s)
            each = each or (lasting(width_s) if width_s > 60 else f"{width_s:g} seconds")
            text += (
                f" A line is the mean of each {each}, and its band the lowest and highest value."
            )
        return text

    def lines(
        self,
        title: str,
        unit: str,
        *lines: Line,
        scale: float = 1.0,
        limits: tuple[float, float] | None = None,
        note: str = "",
        otherwise: str = "Nothing was measured.",
    ) -> Chart:
        """Plot the lines that have any value. The unit `%` turns fractions into percentages."""
        known = [line for line in lines if np.isfinite(line.values).any()]
        if not known:
            return Chart(title, otherwise)
        traces = [self._trace(line, 100.0 if unit == "%" else scale) for line in known]
        legend = [(line.name, line.ink) for line in known] if len(lines) > 1 else []
        drawing = self._axis | {"lines": traces, "unit": unit, "limits": limits}
        return Chart(f"{title}, {unit}" if unit else title, note, legend, drawing)

    def lifespan(self, p_good: ArrayLike) -> Chart:
        note = "The lifespan network rates the stress of the moment. It forecasts nothing."
        return self.lines("P(good)", "", Line("P(good)", "good", p_good), limits=(0, 1), note=note)

    def timeline(self, title: str, spans: Sequence[Span], otherwise: str = "None.") -> Chart:
        if not spans:
            return Chart(title, otherwise)
        starts = self._shown([max(span.start_s, self._start_s) for span in spans])
        ends = self._shown([min(span.end_s, self._end_s) for span in spans])
        drawn = [
            {"row": _inert(span.row), "ink": span.ink, "x": x, "text": _inert(span.text)}
            for span, *x in zip(spans, starts, ends, strict=True)
        ]
        inks = dict.fromkeys(span.ink for span in spans if span.ink != span.row)
        return Chart(title, "", [(ink, ink) for ink in inks], self._axis | {"spans": drawn})

    def marks(self, moments: Mapping[str, float]) -> list[dict[str, Any]]:
        """Named moments, for a drawing's `marks`."""
        shown = zip(moments, self._shown(list(moments.values())), strict=True)
        return [{"text": _inert(text), "x": x} for text, x in shown]

    def alarm_spans(self, troubles: Iterable[Trouble]) -> list[Span]:
        return [
            Span(a.code, a.severity, a.raised, end_of(a, self._end_s), a.message)
            for trouble in troubles
            for a in trouble.alarms
        ]

    def _trace(self, line: Line, scale: float) -> dict[str, Any]:
        time_s, low, mean, high = self._slices.envelope(line.values)
        trace = {"name": line.name, "ink": line.ink, "x": self._shown(time_s)}
        parts = {"y": mean}
        if line.sd is not None:
            reach = INTERVAL_SDS * self._slices.envelope(line.sd).mean
            parts |= {"low": mean - reach, "high": mean + reach}
        elif line.banded and self._slices.width_s:
            parts |= {"low": low, "high": high}
        return trace | {key: _brief(scale * values) for key, values in parts.items()}

    def _shown(self, time_s: ArrayLike) -> Any:
        return self._clock.wall_s(np.asarray(time_s, float)).tolist()


def close_up(time_s: Floats, moment_s: float) -> slice:
    """The rows of the few days about a moment: mostly after it, unless the series ends first."""
    start_s = max(min(moment_s - CLOSE_UP_S * 3 / 8, time_s[-1] - CLOSE_UP_S), time_s[0])
    first = min(int(np.searchsorted(time_s, start_s)), len(time_s) - 1)
    return slice(first, max(int(np.searchsorted(time_s, start_s + CLOSE_UP_S, "right")), first + 1))


def _brief(values: Floats) -> list[float | None]:
    return [float(f"{value:.5g}") if math.isfinite(value) else None for value in values.tolist()]


def _inert(text: str) -> str:
    """plotly reads tags in labels, so a user's text is escaped for it."""
    lines = textwrap.wrap(printable(text), 40)
    return "<br>".join(html.escape(line, quote=False) for line in lines)
