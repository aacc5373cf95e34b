"""A real bank's log, and what can be said of it without judging the battery."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunwarden.base.records import Records
from sunwarden.logs.log import Log
from sunwarden.ontology.alarms import Alarm, Severity
from sunwarden.ontology.bank import Bank
from sunwarden.report.bank_relays import ReplayedNets
from sunwarden.report.verdict import (
    Figure,
    Trouble,
    Verdict,
    changes_for,
    judge,
    troubles_of,
)
from sunwarden.report.words import UNKNOWN, Clock, amount, counted, lasting
from sunwarden.supervision.replay import Replay

TITLE = "The bank at the end of the log"


@dataclass(frozen=True, eq=False)
class LoggedBank:
    """This is all there is for a log that lacks a voltage or a current."""

    bank: Bank
    log: Log
    replay: Replay

    @cached_property
    def nets(self) -> ReplayedNets | None:
        return ReplayedNets(self.replay, float(self.log.time_s[-1])) if self.replay.nets else None

    @property
    def clock(self) -> Clock:
        return Clock(self.log.timezone, self.log.elapsed)

    @property
    def span_s(self) -> float:
        return float(self.log.time_s[-1] - self.log.time_s[0])

    @cached_property
    def ampere_hours(self) -> tuple[float, float] | None:
        """Where the screen withheld a current, the last good one stands in for it."""
        if "current" in self.log.lacks:
            return None
        logged_a, passed = (
            self.log.current_a,
            np.isfinite(self.trace["current_a"] + self.log.current_a),
        )
        last = np.maximum.accumulate(np.where(passed, np.arange(len(passed)), passed.argmax()))
        current_a = np.where(np.isnan(logged_a), np.nan, logged_a[last])
        return replace(self.log, current_a=current_a).ampere_hours()

    @property
    def extent(self) -> str:
        """What the log covers, as a sentence."""
        first, last = (self.clock.spell(time_s) for time_s in self.log.time_s[[0, -1]])
        text = f"{counted(len(self.log), 'reading')} over {lasting(self.span_s)}, "
        text += f"from {first} to {last}"
        if self.ampere_hours is None:
            return f"{text}."
        charged, discharged = (amount(ah, "Ah") for ah in self.ampere_hours)
        return f"{text}: {charged} in and {discharged} out."

    @property
    def trace(self) -> Records:
        return self.replay.trace

    @property
    def alarms(self) -> list[Alarm]:
        return self.replay.alarms

    @property
    def troubles(self) -> list[Trouble]:
        return troubles_of(self.alarms, float(self.log.time_s[-1]))

    @cached_property
    def verdict(self) -> Verdict:
        troubles, why = self.troubles, f"the log has no {' or '.join(self.log.lacks)}"
        severity, headline = judge(troubles, worn_out=False)
        return Verdict(
            title=TITLE,
            nameplate=str(self.bank),
            severity=severity or Severity.INFO,
            headline=f"The battery is not judged, as {why}. {headline}",
            figures=[Figure(label, UNKNOWN) for label in ("Charge", "Capacity", "Resistance")],
            outlook=[],
            costs=[],
            cost_summary="The log cannot tell.",
            changes=changes_for(troubles),
            troubles=troubles,
            clock=self.clock,
        )
