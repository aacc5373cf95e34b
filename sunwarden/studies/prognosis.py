"""Forecasts of remaining life, on simulated batteries that run to the end of their lives."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sunwarden.base.records import Record
from sunwarden.fleet.draw import Ticket
from sunwarden.fleet.lifetime import Lifetime, live_fleet
from sunwarden.prognosis.baselines import by_counting, by_straight_line
from sunwarden.prognosis.candidates import Floats
from sunwarden.prognosis.ledger import DAY_S
from sunwarden.prognosis.lives import Mask, Weeks, balanced_accuracy, covered, mean, score
from sunwarden.prognosis.network import load_prognosis
from sunwarden.prognosis.posterior import EIGHT_WEEKS, HORIZON_DAYS, ONE_YEAR, compile_tables
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

BATTERIES, UNFAMILIAR_BATTERIES = 80, 80
YES_FROM = EIGHT_WEEKS / ONE_YEAR
"""The share of the questions whose answer is yes: the threshold that weighs both errors alike."""

Figures = dict[str, Any]

ROWS = {
    "balanced_accuracy_8w": "Balanced accuracy: the prognosis network",
    "datasheet_balanced_accuracy_8w": "Balanced accuracy: counting cycles and years",
    "line_balanced_accuracy_8w": "Balanced accuracy: a straight line through the health",
    "rule_2_balanced_accuracy_8w": "Balanced accuracy: Rule 2 of Romero-Ternero et al.",
    "sensitivity_8w": "Weeks with a warning, of the last eight",
    "specificity_8w": "Weeks without one, of the 44 before",
    "interval_coverage": "Ends between p10 and p90, over all weeks",
    "last_year_interval_coverage": "Ends between p10 and p90, over the last year",
    "late": "Ends before p10, over all weeks",
    "log_error": "Median log error: the prognosis network",
    "datasheet_log_error": "Median log error: counting cycles and years",
    "line_log_error": "Median log error: a straight line through the health",
    "last_year_log_error": "The same in the last year: the prognosis network",
    "last_year_datasheet_log_error": "The same in the last year: counting cycles and years",
    "last_year_line_log_error": "The same in the last year: a straight line",
}


def run(options: Options) -> Result:
    tickets = [Ticket(options.seed, number) for number in range(BATTERIES)]
    tickets += [Ticket(options.seed, BATTERIES + n, True) for n in range(UNFAMILIAR_BATTERIES)]
    fleet = live_fleet(tickets, options.progress)
    return result_of(fleet[:BATTERIES], fleet[BATTERIES:])


def result_of(familiar: Sequence[Lifetime], unfamiliar: Sequence[Lifetime]) -> Result:
    tables = compile_tables(load_prognosis().arrays())
    ours, other = _figures(familiar, tables), _figures(unfamiliar, tables)
    rows = [(label, f"{ours[key]:.3f}", f"{other[key]:.3f}") for key, label in ROWS.items()]
    rows.insert(0, ("Batteries", str(len(familiar)), str(len(unfamiliar))))
    return Result(
        title="Remaining life",
        paper="Aitio and Howey, Predicting battery end of life from solar off-grid system field "
        "data using machine learning, 2021",
        method="Batteries differ in chemistry, climate, sizing, load, enclosure, sensor error "
        "and their law of ageing. Some are used when first seen, and some fail without warning. "
        "Each runs until it holds 80 % of its rated capacity. "
        "The supervisor sees its sensors and its nameplate. In each week of a "
        "battery's last year it is asked whether the end will come within eight weeks, and says "
        f"yes from a probability of {YES_FROM:.2f}. No simulated plant was used in training.",
        figures=ours | {"unfamiliar_law": other},
        tables=[Table("Forecasts, simulated", ("", "Usual laws", "Unfamiliar law"), rows)],
        differences=[
            "The paper reports 73 % eight weeks ahead on 1,027 real batteries. Ours are simulated, "
            "so the two figures cannot be compared.",
            "The usual laws are the simulator's six shapes of fade, each battery with its own "
            "pace, first capacity and rise of resistance. The candidates have shapes like them.",
            "On the unfamiliar law the pace also jumps by chance every few months, and the "
            "resistance wanders. No candidate and no training life does that.",
        ],
        plots=[
            _calibration("usual laws", ours),
            _calibration("unfamiliar law", other),
            _example(familiar[0], tables),
        ],
    )


def _figures(fleet: Sequence[Lifetime], tables: Record) -> Figures:
    weeks = Weeks.of([lifetime.life for lifetime in fleet])
    forecasts = weeks.forecasts(tables)
    asked, came = weeks.days <= ONE_YEAR, weeks.days <= EIGHT_WEEKS
    said, scored = forecasts["within_8_weeks"] >= YES_FROM, score(weeks, forecasts)
    lives_days = [(each.life.end_s - each.life.summaries["time_s"][0]) / DAY_S for each in fleet]

    counted, lined = (
        np.concatenate([baseline(each.life.summaries) for each in fleet])
        for baseline in (by_counting, by_straight_line)
    )
    errors = {
        f"{name}log_error": _log_errors(days, weeks.days)
        for name, days in (("", forecasts["p50"]), ("datasheet_", counted), ("line_", lined))
    }

    def accuracy(answers: Mask) -> float:
        return balanced_accuracy(answers[asked], came[asked])

    return {
        "batteries": len(fleet),
        "sudden_failures": sum(lifetime.sudden for lifetime in fleet),
        "life_days": {f"p{p}": float(np.percentile(lives_days, p)) for p in (10, 50, 90)},
        "balanced_accuracy_8w": accuracy(said),
        "datasheet_balanced_accuracy_8w": accuracy(counted <= EIGHT_WEEKS),
        "line_balanced_accuracy_8w": accuracy(lined <= EIGHT_WEEKS),
        "rule_2_balanced_accuracy_8w": accuracy(np.concatenate([each.rule_2 for each in fleet])),
        "sensitivity_8w": mean(said[came]),
        "specificity_8w": mean(~said[asked & ~came]),
        "interval_coverage": scored.interval_coverage,
        "last_year_interval_coverage": mean(covered(weeks, forecasts)[asked]),
        "late": mean(weeks.days < forecasts["p10"]),
        **{key: float(np.median(each)) for key, each in errors.items()},
        **{f"last_year_{key}": float(np.median(each[asked])) for key, each in errors.items()},
        "brier": scored.brier,
        "calibration": {h: [b._asdict() for b in bins] for h, bins in scored.calibration.items()},
    }


def _log_errors(said_days: Floats, true_days: Floats) -> Floats:
    """Eight weeks are added to each, so that a near miss at the very end is no large ratio."""
    return np.asarray(np.abs(np.log((said_days + EIGHT_WEEKS) / (true_days + EIGHT_WEEKS))))


def _calibration(law: str, figures: Figures) -> Plot:
    curves = [Curve("perfect", [0, 1], [0, 1])]
    for horizon in HORIZON_DAYS:
        bins = figures["calibration"][horizon]
        x, y = ([each[key] for each in bins] for key in ("forecast", "observed"))
        curves.append(Curve(horizon.replace("_", " "), x, y))
    title = f"Calibration on the {law}: how often the end came, share"
    return Plot(title, "Forecast probability, share", curves)


def _example(lifetime: Lifetime, tables: Record) -> Plot:
    weeks = Weeks.of([lifetime.life])
    forecasts, age_days = weeks.forecasts(tables), weeks.days[0] - weeks.days
    curves = [Curve(name, age_days, forecasts[name]) for name in ("p10", "p50", "p90")]
    curves.append(Curve("true", age_days, weeks.days))
    return Plot("The first battery's remaining life, days", "Age, days", curves)
