"""The verdict on a real bank, from its log: its state, what has aged it, and what to change."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sunwarden.base.records import Record
from sunwarden.ontology.assessment import Assessment
from sunwarden.report.bank_log import TITLE, LoggedBank
from sunwarden.report.charts import INTERVAL_SDS
from sunwarden.report.outlook import costs_of, life_left, outlook
from sunwarden.report.verdict import (
    END_OF_LIFE_SOH,
    Cost,
    Figure,
    Verdict,
    ahead_of,
    changes_for,
    judge,
    masks_health,
)
from sunwarden.report.words import UNKNOWN, amount, lasting, percent

LIKELY_MOST_SOH = 1.2
"""An interval reaches past this only where the estimate itself nearly does."""


class Interval(NamedTuple):
    """An estimate and its 90 % interval."""

    value: float
    low: float
    high: float


def interval(value: float, sd: float, most: float = math.inf) -> Interval | None:
    if not math.isfinite(value + sd):
        return None
    reach = INTERVAL_SDS * float(sd)
    return Interval(float(value), max(float(value) - reach, 0.0), min(float(value) + reach, most))


class Agreement(NamedTuple):
    """Our state of charge less that of the log's own monitor, over the rows that have both."""

    rows: int
    mean_difference: float
    rms_difference: float


@dataclass(frozen=True, eq=False)
class AssessedBank(LoggedBank):
    """A bank whose log has a voltage and a current, and what the supervisor made of them."""

    assessment: Assessment
    estimate: Record

    @property
    def intervals(self) -> dict[str, Interval | None]:
        e, rated_ah = self.estimate, self.bank.capacity_ah
        most = max(LIKELY_MOST_SOH, float(e["soh"]) + 0.05)
        return {
            "soc": interval(e["soc"], e["soc_sd"], 1.0),
            "capacity_ah": interval(e["capacity_ah"], e["capacity_sd_ah"], most * rated_ah),
            "soh": interval(e["soh"], e["soh_sd"], most),
            "retained": interval(e["retained"], e["retained_sd"]),
            "resistance_ohm": interval(e["resistance_ohm"], e["resistance_sd_ohm"]),
            "resistance_soh": interval(e["resistance_soh"], e["resistance_soh_sd"]),
        }

    @property
    def wear(self) -> dict[str, float]:
        """The share of the datasheet's life that each cause used during the log."""
        e = self.estimate
        age = e["calendar_wear"] - e["heat_wear"]
        return {"cycling": float(e["cycle_wear"]), "age": float(age), "heat": float(e["heat_wear"])}

    @cached_property
    def agreement(self) -> Agreement | None:
        differences = self.replay.trace["soc"] - self.log.monitor_soc
        differences = differences[np.isfinite(differences)]
        if not len(differences):
            return None
        rms = math.sqrt(differences @ differences / len(differences))
        return Agreement(len(differences), float(differences.mean()), rms)

    @cached_property
    def verdict(self) -> Verdict:
        troubles, soh = self.troubles, self.intervals["soh"]
        severity, headline = judge(troubles, worn_out=bool(soh and soh.high < END_OF_LIFE_SOH))
        forecast = self.assessment.forecast
        costs, life = costs_of(forecast), life_left(forecast)
        if forecast and forecast.within_6_months >= 0.5 and masks_health(troubles):
            forecast, life = None, Figure(life.label, UNKNOWN, "mend the diagnosed fault first")
        return Verdict(
            title=TITLE,
            nameplate=str(self.bank),
            severity=severity,
            headline=headline,
            figures=[
                _charge(self.estimate, self.intervals["soc"]),
                _capacity(self.intervals["capacity_ah"], soh, self.intervals["retained"]),
                _resistance(self.intervals["resistance_ohm"], self.intervals["resistance_soh"]),
                life,
            ],
            outlook=outlook(forecast, with_causes=False),
            costs=costs,
            cost_summary=self._cost_summary(costs),
            changes=changes_for(troubles),
            troubles=troubles,
            clock=self.clock,
            ahead=ahead_of(self.assessment, self.clock),
        )

    def _cost_summary(self, costs: list[Cost]) -> str:
        summary = "The log is too short to rank the causes of wear."
        if costs:
            shares = ", ".join(f"{cause} {percent(share)}" for cause, share in costs)
            summary = f"Of the wear during the log: {shares}."
        if np.isnan(self.replay.trace["temperature_c"]).all():
            summary += " The log has no temperature, so it cannot tell what heat has cost."
        return summary


def _between(found: Interval, unit: str, scale: float = 1.0) -> str:
    if unit == "%":
        return f"{100 * found.low:.0f} to {percent(found.high)}"
    return f"{amount(scale * found.low)} to {amount(scale * found.high, unit)}"


def _charge(estimate: Record, soc: Interval | None) -> Figure:
    if math.isnan(estimate["soc"]):
        return Figure("Charge", UNKNOWN, "the log ends with no usable voltage")
    details = [_between(soc, "%")] if soc else []
    if math.isfinite(estimate["time_to_empty_s"]):
        details.append(f"empty in {lasting(estimate['time_to_empty_s'])} at the recent load")
    return Figure("Charge", percent(estimate["soc"]), "; ".join(details))


def _capacity(
    capacity_ah: Interval | None, soh: Interval | None, retained: Interval | None
) -> Figure:
    kept = f"; it keeps {_between(retained, '%')} of its first capacity" if retained else ""
    if capacity_ah is None or soh is None:
        detail = "the log cannot tell; a deep discharge from full would"
        return Figure("Capacity", UNKNOWN, detail + kept)
    detail = f"{_between(capacity_ah, 'Ah')}; {percent(soh.value)} of its rating"
    return Figure("Capacity", amount(capacity_ah.value, "Ah"), detail + kept)


def _resistance(ohm: Interval | None, soh: Interval | None) -> Figure:
    if ohm is None:
        return Figure("Resistance", UNKNOWN, "the log cannot tell; sudden changes of load would")
    detail = _between(ohm, "mΩ", 1000)
    if soh:
        detail += f"; health {_between(soh, '%')} against the log's start"
    return Figure("Resistance", amount(1000 * ohm.value, "mΩ"), detail)
