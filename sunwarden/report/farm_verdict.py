"""The verdict on a simulated battery, beside the same battery on a plain regulator."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from sunwarden.ontology.bank import Bank
from sunwarden.report.outlook import life_left, outlook
from sunwarden.report.verdict import (
    END_OF_LIFE_SOH,
    Cost,
    Figure,
    Verdict,
    changes_for,
    judge,
    ranked,
    troubles_of,
)
from sunwarden.report.words import amount, percent, share
from sunwarden.simulator.faults import ScheduledFault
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
    """What truly became of a battery. The lowest and highest values are those of the series."""

    soc: float
    soh: float
    loss: dict[str, float]
    demanded_wh: float
    unserved_wh: float
    lowest_soc: float
    mean_soc: float
    highest_temperature_c: float

    @classmethod
    def of(cls, run: Run, battery: str) -> "Outcome":
        series, truth = run.series[battery], run.plant.units[list(run.series).index(battery)].truth
        return cls(
            soc=float(truth.soc),
            soh=float(truth.soh),
            loss={cause: float(truth.loss[cause]) for cause in CAUSES},
            demanded_wh=float(truth.load_demanded_wh),
            unserved_wh=float(truth.load_unserved_wh),
            lowest_soc=float(series["true_soc"].min()),
            mean_soc=float(series["true_soc"].mean()),
            highest_temperature_c=float(series["temperature_c"].max()),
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


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    supervised: Outcome
    plain: Outcome

    @property
    def summary(self) -> str:
        return compare(self.supervised, self.plain)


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
    extra_kwh = (plain.unserved_wh - supervised.unserved_wh) / 1000
    load = f"{amount(abs(extra_kwh), 'kWh')} {'more' if extra_kwh > 0 else 'less'} load"
    if abs(supervised.unserved - plain.unserved) < LEAST_DIFFERENCE:
        load = "the same load"
    return f"Against a plain regulator, supervision left it {health} and served {load}."


def end_s(scenario: Scenario, run: Run) -> float:
    return run.plant.start_s + scenario.steps * scenario.step_s


def faults_within(scenario: Scenario, run: Run) -> list[ScheduledFault]:
    """The faults that began before the run ended."""
    return [fault for fault in run.plant.faults if fault.start_s < end_s(scenario, run)]


def comparisons(scenario: Scenario, run: Run, plain: Run) -> Iterator[Comparison]:
    for bank in scenario.farm.banks.values():
        outcome = Outcome.of(run, bank.id)
        verdict = _verdict(bank, run, outcome, end_s(scenario, run))
        yield Comparison(verdict, outcome, Outcome.of(plain, bank.id))


def _verdict(bank: Bank, run: Run, outcome: Outcome, until_s: float) -> Verdict:
    troubles = troubles_of((alarm for alarm in run.alarms if alarm.battery == bank.id), until_s)
    severity, headline = judge(troubles, worn_out=outcome.soh < END_OF_LIFE_SOH)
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
        outlook=outlook(forecast, with_causes=True),
        costs=costs,
        cost_summary=_cost_summary(costs),
        changes=changes_for(troubles),
        troubles=troubles,
    )


def _estimated(fraction: float | None) -> str:
    return "no estimate yet" if fraction is None else f"estimated {percent(fraction)}"


def _cost_summary(costs: list[Cost]) -> str:
    if not costs:
        return "It lost no capacity."
    cause, fraction = costs[0]
    return f"In truth, {cause.lower()} cost it most: {share(fraction)} of its rated capacity."
