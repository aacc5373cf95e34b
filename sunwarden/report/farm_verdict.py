"""The verdict on a simulated battery, beside the same battery on a plain regulator."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta, timezone

from sunwarden.devices.published import remedy_words
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.forecast import Forecast
from sunwarden.report.farm_money import PARTS, cost_words, money, parts_words, saving_words
from sunwarden.report.outlook import life_left, outlook
from sunwarden.report.verdict import (
    END_OF_LIFE_SOH,
    Cost,
    Figure,
    Verdict,
    ahead_of,
    changes_for,
    judge,
    ranked,
    troubles_of,
)
from sunwarden.report.words import Clock, amount, counted, percent, share
from sunwarden.simulator.costs import costs_of, fuel_l
from sunwarden.simulator.faults import ScheduledFault
from sunwarden.simulator.remedies import Saving
from sunwarden.simulator.scenario import Run, Scenario

CAUSES = {
    "corrosion": "Age and heat",
    "cycling": "Cycling",
    "sulphation": "Sulphation",
    "overcharge": "Overcharge",
    "fault": "The injected fault",
    "initial": "Wear before the run",
}
LEAST_DIFFERENCE = 0.0005
"""A smaller difference in health, or in the share of the load served, is called none."""


@dataclass(frozen=True)
class Outcome:
    """What truly became of a battery. The lowest and highest values are those of the series.

    `soc`, `soh` and `loss` are of the bank that is there at the end.
    """

    soc: float
    soh: float
    loss: dict[str, float]
    demanded_wh: float
    unserved_wh: float
    lowest_soc: float
    mean_soc: float
    highest_temperature_c: float
    essential_unserved_wh: float
    dark_hours: float
    spilled_wh: float
    engine_hours: float
    engine_starts: int
    fuel_l: float
    replacements: int
    cost_per_year: float
    cost_parts: dict[str, float]

    @classmethod
    def of(cls, run: Run, battery: str) -> "Outcome":
        series, truth = run.series[battery], run.plant.unit_of(battery).truth
        costs = costs_of(run.plant, battery)
        return cls(
            soc=float(truth.soc),
            soh=float(truth.soh),
            loss={cause: float(truth.loss[cause]) for cause in CAUSES},
            demanded_wh=float(truth.load_demanded_wh),
            unserved_wh=float(truth.load_unserved_wh),
            lowest_soc=float(series["true_soc"].min()),
            mean_soc=float(series["true_soc"].mean()),
            highest_temperature_c=float(series["temperature_c"].max()),
            essential_unserved_wh=float(truth.essential_unserved_wh),
            dark_hours=float(truth.dark_hours),
            spilled_wh=max(float(truth.pv_available_wh - truth.pv_used_wh), 0.0),
            engine_hours=float(truth.generator_hours),
            engine_starts=int(truth.generator_starts),
            fuel_l=fuel_l(run.plant, battery),
            replacements=len(run.plant.upkeep[battery].replaced_s),
            cost_per_year=costs.total,
            cost_parts=costs._asdict(),
        )

    @property
    def unserved(self) -> float:
        return self.unserved_wh / self.demanded_wh if self.demanded_wh else 0.0

    def figures(self) -> dict[str, str]:
        return {
            "Health at the end": percent(self.soh, 1),
            "Load unserved": amount(self.unserved_wh / 1000, "kWh"),
            "Mean charge": percent(self.mean_soc),
            "Lowest charge": percent(self.lowest_soc),
            "Highest temperature": f"{self.highest_temperature_c:z.1f}\u00a0°C",
        }

    def totals(self) -> dict[str, tuple[float, str]]:
        """Of the whole run, each as a number and in words."""
        essential_kwh, spilled_kwh = self.essential_unserved_wh / 1000, self.spilled_wh / 1000
        return {
            "Essential load unserved": (essential_kwh, amount(essential_kwh, "kWh")),
            "Dark": (self.dark_hours, amount(self.dark_hours, "h")),
            "Sun spilled": (spilled_kwh, amount(spilled_kwh, "kWh")),
            "Engine running": (self.engine_hours, amount(self.engine_hours, "h")),
            "Engine starts": (self.engine_starts, f"{self.engine_starts:,}"),
            "Fuel burnt": (self.fuel_l, amount(self.fuel_l, "L")),
            "Banks replaced": (self.replacements, f"{self.replacements:,}"),
        }

    def bill(self) -> dict[str, tuple[float, str]]:
        parts = {PARTS[name]: cost for name, cost in self.cost_parts.items()}
        parts["In all"] = self.cost_per_year
        return {label: (cost, money(cost)) for label, cost in parts.items()}


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    supervised: Outcome
    plain: Outcome
    currency: str

    @property
    def summary(self) -> str:
        return compare(self.supervised, self.plain)

    @property
    def cost(self) -> str:
        return cost_words(self.supervised.cost_parts, self.plain.cost_parts, self.currency)

    @property
    def lines(self) -> list[tuple[str, str]]:
        """For the terminal. A total that is 0 for both twins is left out."""
        ours, plain = self.supervised.totals(), self.plain.totals()
        totals = "; ".join(
            f"{label.lower()} {ours[label][1]} (plain {plain[label][1]})"
            for label in ours
            if ours[label][0] or plain[label][0]
        )
        lines = [("Supervision", self.summary), ("In the run", totals), ("Cost a year", self.cost)]
        lines.append(("", parts_words(self.supervised.cost_parts)))
        return [(label, text) for label, text in lines if text]


def worst_first(compared: Iterable[Comparison]) -> list[Comparison]:
    """By the verdict's severity, then by the load unserved in whole percent, then by health."""

    def soundness(each: Comparison) -> tuple[int, float, float]:
        severity, outcome = each.verdict.severity, each.supervised
        return -severity.rank if severity else 1, -round(outcome.unserved, 2), outcome.soh

    return sorted(compared, key=soundness)


def compare(supervised: Outcome, plain: Outcome) -> str:
    """Say what supervision changed, for better or worse."""
    gain = supervised.soh - plain.soh
    health = f"{100 * abs(gain):.1f} points {'more' if gain > 0 else 'less'} health"
    if abs(gain) < LEAST_DIFFERENCE:
        health = "the same health"
    health = f"left it {health}"
    if supervised.replacements or plain.replacements:  # a newer bank's health is no merit
        health = f"wore out {counted(supervised.replacements, 'bank')} to its {plain.replacements}"
    extra_kwh = (plain.unserved_wh - supervised.unserved_wh) / 1000
    load = f"{amount(abs(extra_kwh), 'kWh')} {'more' if extra_kwh > 0 else 'less'} load"
    if abs(supervised.unserved - plain.unserved) < LEAST_DIFFERENCE:
        load = "the same load"
    return f"Against a plain regulator, supervision {health} and served {load}."


def clock_of(run: Run) -> Clock:
    return Clock(timezone(timedelta(seconds=run.plant.utc_offset_s)))


def end_s(scenario: Scenario, run: Run) -> float:
    return run.plant.start_s + scenario.steps * scenario.step_s


def faults_within(scenario: Scenario, run: Run) -> list[ScheduledFault]:
    """The faults that began before the run ended."""
    return [fault for fault in run.plant.faults if fault.start_s < end_s(scenario, run)]


def comparisons(
    scenario: Scenario, run: Run, plain: Run, savings: Sequence[Saving] = ()
) -> Iterator[Comparison]:
    currency = scenario.farm.file.prices.currency
    for bank in scenario.farm.banks.values():
        outcome = Outcome.of(run, bank.id)
        saves = {s.cause.value: saving_words(s, currency) for s in savings if s.battery == bank.id}
        verdict = _verdict(bank, run, outcome, end_s(scenario, run), saves)
        yield Comparison(verdict, outcome, Outcome.of(plain, bank.id), currency)


def _verdict(
    bank: Bank, run: Run, outcome: Outcome, until_s: float, saves: dict[str, str]
) -> Verdict:
    troubles = troubles_of((alarm for alarm in run.alarms if alarm.battery == bank.id), until_s)
    severity, headline = judge(troubles, worn_out=outcome.soh < END_OF_LIFE_SOH)
    if outcome.replacements:
        severity = severity if severity is Severity.CRITICAL else Severity.WARNING
        headline = (
            f"{counted(outcome.replacements, 'worn-out bank')} had to be replaced. {headline}"
        )
    estimate, forecast = run.assessments[bank.id].estimate, run.assessments[bank.id].forecast
    kwh = amount(outcome.unserved_wh / 1000), amount(outcome.demanded_wh / 1000, "kWh")
    costs = ranked({name: outcome.loss[cause] for cause, name in CAUSES.items()})
    return Verdict(
        title=bank.id,
        nameplate=str(bank),
        severity=severity,
        headline=headline,
        figures=[
            Figure("True health", percent(outcome.soh, 1), _estimated(estimate.soh)),
            Figure("True charge", percent(outcome.soc), _estimated(estimate.soc)),
            Figure("Load unserved", share(outcome.unserved), " of ".join(kwh)),
            life_left(forecast),
        ],
        outlook=_outlook(forecast, saves),
        costs=costs,
        cost_summary=_cost_summary(costs),
        changes=changes_for(troubles),
        troubles=troubles,
        clock=clock_of(run),
        ahead=ahead_of(run.assessments[bank.id], clock_of(run)),
    )


def _outlook(forecast: Forecast | None, saves: dict[str, str]) -> list[tuple[str, str]]:
    """Each remedy that was tried is followed by what it saved."""
    tried = (r for r in (forecast.remedies if forecast else ()) if r.cause in saves)
    more = {remedy_words(remedy): f" {saves[remedy.cause]}" for remedy in tried}
    return [
        (label, text + more.get(text, "")) for label, text in outlook(forecast, with_causes=True)
    ]


def _estimated(fraction: float | None) -> str:
    return "no estimate yet" if fraction is None else f"estimated {percent(fraction)}"


def _cost_summary(costs: list[Cost]) -> str:
    if not costs:
        return "It lost no capacity."
    cause, fraction = costs[0]
    return f"In truth, {cause.lower()} cost it most: {share(fraction)} of its rated capacity."
