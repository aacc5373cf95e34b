"""The verdict on a bank whose log has no current to count, or only a row a day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunwarden.logs.log import Floats, Mask
from sunwarden.ontology.alarms import Alarm, Severity, iso_time
from sunwarden.report.bank_log import LoggedBank
from sunwarden.report.verdict import Change, Figure, Verdict, judge
from sunwarden.report.words import UNKNOWN

DAY_S = 86400
UNDERCHARGED_DAYS = 10
"""As in the shipped rule for lead-acid."""
COMPENSATION_V = 0.08
"""A charger in a hot place absorbs up to this much lower, for each cell."""


@dataclass(frozen=True, eq=False)
class ThinBank(LoggedBank):
    """The rules judge what they can of a voltage. What needs whole days is judged here."""

    @cached_property
    def ampere_hours(self) -> tuple[float, float] | None:
        return None

    @cached_property
    def alarms(self) -> list[Alarm]:
        found = list(self._undercharges())
        found += self._extremes() if self.log.spans else ()
        ruled = [a for a in self.replay.alarms if all(a.code != other.code for other in found)]
        return sorted([*ruled, *found], key=lambda alarm: alarm.raised)

    @cached_property
    def verdict(self) -> Verdict:
        plain = super().verdict
        basis = "the extremes of its voltage" if self.log.spans else "its voltage alone"
        lack = "its rows are too far apart" if self.log.spans else "the log has no current"
        headline = judge(self.troubles, worn_out=False)[1]
        headline += f" The bank is judged by {basis}, so its charge, capacity and life are unknown."
        advice = (
            "Log the battery's own current and voltage every few minutes, as a shunt or a BMS can."
        )
        return replace(
            plain,
            headline=headline,
            figures=[Figure(figure.label, UNKNOWN, lack) for figure in plain.figures],
            changes=[*plain.changes, Change(advice, lack)],
        )

    def _undercharges(self) -> Iterator[Alarm]:
        log, charging = self.log, self.bank.profile.charging
        if not self.bank.chemistry.is_lead_acid:
            return
        high_v = log.spans.highest_v if log.spans else self.trace["voltage_v"]
        is_full = high_v / self.bank.cells >= charging.absorption_v - COMPENSATION_V
        if log.spans:
            is_full = np.where(np.isnan(log.spans.absorbed), is_full, log.spans.absorbed > 0)
        known = np.isfinite(high_v)
        day_s, first = np.unique(log.time_s[known] // DAY_S * DAY_S, return_index=True)
        if len(day_s) < UNDERCHARGED_DAYS:
            return
        # A bank that stays on float all day is full too.
        low_v = np.fmin.reduceat(log.voltage_v[known], first) / self.bank.cells
        is_short = ~np.logical_or.reduceat(is_full[known], first) & (low_v < charging.recharge_v)
        for start, end in _runs(is_short):
            if end - start >= UNDERCHARGED_DAYS:
                yield self._alarm(
                    "long-undercharge",
                    log.time_s[known][first],
                    (start + UNDERCHARGED_DAYS - 1, end),
                    f"No charge was finished for {end - start} days, so the battery is sulphating.",
                    "Charge it fully: reduce the load, add panels, or run a generator.",
                )

    def _extremes(self) -> Iterator[Alarm]:
        """A day's extreme may have lasted a moment, under a surge. So none is critical."""
        assert self.log.spans
        profile, cells, time_s = self.bank.profile, self.bank.cells, self.log.time_s
        low_v, high_v = self.log.voltage_v, np.fmax(self.log.spans.highest_v, self.log.voltage_v)
        margin_v = 0.1 if self.bank.chemistry.is_lead_acid else 0.05
        is_low = low_v < cells * (profile.discharging.load_off_v + margin_v)
        for start, end in _runs(is_low & (low_v > 0.4 * self.bank.nominal_v)):
            message = f"The bank was down to {low_v[start:end].min():.2f} V."
            message += " Little of its charge was left."
            advice = "Reduce the load, or charge from another source."
            yield self._alarm("deep-discharge", time_s, (start, end), message, advice)
        for start, end in _runs(high_v > cells * (profile.limits.max_v + 0.01)):
            message = (
                f"The bank was up to {high_v[start:end].max():.2f} V, past its absolute limit."
            )
            advice = "Check the regulator and its voltage sense wires."
            yield self._alarm("overcharge", time_s, (start, end), message, advice)

    def _alarm(
        self,
        code: str,
        time_s: Floats,
        rows: tuple[int, int],
        message: str,
        advice: str,
    ) -> Alarm:
        raised = float(time_s[rows[0]])
        return Alarm(
            id=f"{self.bank.id}/{code}/{iso_time(raised)}",
            code=code,
            battery=self.bank.id,
            severity=Severity.WARNING,
            raised=raised,
            cleared=float(time_s[rows[1]]) if rows[1] < len(time_s) else None,
            message=message,
            advice=advice,
            rule="daily-extremes",
        )


def _runs(rows: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))
