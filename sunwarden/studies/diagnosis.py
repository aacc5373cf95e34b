"""Hidden faults and healthy banks: what the diagnosis names, how soon, and what it spares."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from sunwarden.base.errors import SunwardenError
from sunwarden.fleet.workers import Failure, run_locally
from sunwarden.ontology.diagnosis import Cause
from sunwarden.report.words import percent
from sunwarden.studies.diagnosis_runs import (
    LEAST_BELIEF,
    Harm,
    Outcome,
    try_out,
    write_rules_without_diagnosis,
)
from sunwarden.studies.diagnosis_trials import AILMENTS, HEALTHY_DAYS, Trial, draw_trials
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

EACH_FAULT, HEALTHY = 12, 48
BELIEF_EDGES = (LEAST_BELIEF, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)

Figures = dict[str, Any]


class Pair(NamedTuple):
    """One trial, with the shipped rules and without those that read the diagnosis."""

    trial: Trial
    ours: Outcome
    bare: Outcome


def run(options: Options) -> Result:
    return summarise(run_pairs(draw_trials(options.seed, EACH_FAULT, HEALTHY), options))


def run_pairs(trials: Sequence[Trial], options: Options, workers: int | None = None) -> list[Pair]:
    done: dict[tuple[Trial, Path | None], Outcome] = {}
    with TemporaryDirectory() as folder:
        bare = Path(folder, "rules.toml")
        write_rules_without_diagnosis(bare)
        jobs = [(trial, rules) for trial in trials for rules in (None, bare)]
        for job, outcome in run_locally(try_out, jobs, workers):
            if isinstance(outcome, Failure):
                raise SunwardenError(f"the trial '{job[0]}' failed: {outcome.cause}")
            done[job] = outcome
            options.progress(len(done) / len(jobs))
    return [Pair(trial, done[trial, None], done[trial, bare]) for trial in trials]


def summarise(pairs: Sequence[Pair]) -> Result:
    healthy = [pair for pair in pairs if pair.trial.kind is None]
    faulty = [pair for pair in pairs if pair.trial.kind]
    by_kind = {str(kind): [p for p in faulty if p.trial.kind is kind] for kind in AILMENTS}
    groups = {kind: group for kind, group in by_kind.items() if group} | {"all faults": faulty}
    causes = {cause.value: _cause(cause, pairs) for cause in Cause}
    causes = {name: found for name, found in causes.items() if found["faults"] or found["claims"]}
    peace = _both(_false_warnings, healthy)
    outcomes = {name: _both(_outcomes, g) for name, g in (groups | {"healthy": healthy}).items()}
    calibration = _calibration(pairs)
    return Result(
        title="The diagnosis",
        paper="the Bayesian network and rules of Romero-Ternero et al., 2019, put to faults",
        method=f"{len(healthy)} healthy banks run for a year, and {len(faulty)} banks get one fault"
        " each, of a hidden size, after three to five weeks. The seed draws each bank's size,"
        " climate, season, load, sensors and controls, and habits such as equalising. Each runs"
        " again without the rules that read the diagnosis. Proposals are carried out at once,"
        " and nobody mends anything.",
        figures={
            "causes": causes,
            "false_warnings": peace,
            "calibration": calibration,
            "outcomes": outcomes,
        },
        tables=[
            _causes_table(causes),
            _peace_table(peace),
            _calibration_table(calibration),
            _told_table({name: outcomes[name] for name in groups}),
            _harm_table(outcomes),
        ],
        differences=["The paper's network rates a lifespan, and names no fault."],
        plots=[_plot(calibration)],
    )


def _both(score: Callable[[Sequence[Outcome]], Figures], pairs: Sequence[Pair]) -> Figures:
    return {"with": score([p.ours for p in pairs]), "without": score([p.bare for p in pairs])}


def _mean(values: Sequence[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan


def _cause(cause: Cause, pairs: Sequence[Pair]) -> Figures:
    struck = [p.ours for p in pairs if p.trial.kind and AILMENTS[p.trial.kind].cause is cause]
    delays = [c.day for o in struck for c in o.claims if c.cause == cause and c.is_true]
    delays = [day for day in delays if day >= 0]
    claims = [claim for pair in pairs for claim in pair.ours.claims if claim.cause == cause]
    return {
        "faults": len(struck),
        "named": len(delays),
        "median_days": float(np.median(delays)) if delays else np.nan,
        "claims": len(claims),
        "stated": _mean([claim.probability for claim in claims]),
        "right": _mean([claim.is_true for claim in claims]),
    }


def _false_warnings(outcomes: Sequence[Outcome]) -> Figures:
    years = len(outcomes) * HEALTHY_DAYS / 365
    false = Counter(code for outcome in outcomes for code in outcome.false_codes)
    return {
        "bank_years": years,
        "warnings": sum(outcome.warnings for outcome in outcomes),
        "false": false.total(),
        "a_bank_year": false.total() / years if years else np.nan,
        "banks_with_none": sum(not outcome.false_codes for outcome in outcomes),
        "by_kind": dict(false.most_common()),
    }


def _outcomes(outcomes: Sequence[Outcome]) -> Figures:
    return {
        "runs": len(outcomes),
        "pointed": sum(outcome.pointed for outcome in outcomes),
        "warned": sum(outcome.warned for outcome in outcomes),
    } | {name: _mean([getattr(o.harm, name) for o in outcomes]) for name in Harm._fields}


def _calibration(pairs: Sequence[Pair]) -> list[Figures]:
    beliefs = [belief for pair in pairs for belief in pair.ours.beliefs]
    bins = []
    for low, high in pairwise(BELIEF_EDGES):
        within = [(p, is_true) for p, is_true in beliefs if low <= p < high or p == high == 1]
        stated, right = _mean([p for p, _ in within]), _mean([is_true for _, is_true in within])
        bins.append(
            {"from": low, "to": high, "days": len(within), "stated": stated, "right": right}
        )
    return bins


def _causes_table(causes: Figures) -> Table:
    rows = [
        (
            name.replace("_", " "),
            f"{found['named']} of {found['faults']}",
            f"{found['median_days']:.1f}" if found["named"] else "-",
            str(found["claims"]),
            *(percent(found[key]) if found["claims"] else "-" for key in ("stated", "right")),
        )
        for name, found in causes.items()
    ]
    return Table(
        "Each cause",
        ("Cause", "Named", "Median days", "Claims", "Stated", "Right"),
        rows,
        "Days count from the fault's start, although some faults take weeks to grow. A claim is a"
        " bank, healthy or not, for which an alarm named that cause.",
    )


def _peace_table(peace: Figures) -> Table:
    rows = [
        (
            f"{arm.capitalize()} the diagnosis",
            f"{found['warnings']:,}",
            f"{found['false']:,}",
            f"{found['a_bank_year']:.2f}",
            str(found["banks_with_none"]),
        )
        for arm, found in peace.items()
    ]
    kinds = ", ".join(f"{kind} {count}" for kind, count in peace["with"]["by_kind"].items())
    return Table(
        f"Warnings and critical alarms in {peace['with']['bank_years']:g} healthy bank-years",
        ("", "All", "False", "A bank-year", "Banks with none"),
        rows,
        "An alarm is false unless the plant truly was that low, dark, hot, cold, uncharged or"
        f" worn. The false ones, with the diagnosis: {kinds or 'none'}.",
    )


def _calibration_table(bins: Sequence[Figures]) -> Table:
    rows = [
        (
            f"{100 * each['from']:.0f} to {percent(each['to'])}",
            f"{each['days']:,}",
            percent(each["stated"]),
            percent(each["right"]),
        )
        for each in bins
    ]
    return Table(
        "Each day's probability of each cause",
        ("Probability", "Days", "Stated", "Right"),
        rows,
        "How often it is right depends on how common faults are, and here they are very common.",
    )


def _told_table(outcomes: Figures) -> Table:
    rows = [
        (
            name,
            str(both["with"]["runs"]),
            *(str(both[arm][key]) for key in ("pointed", "warned") for arm in both),
        )
        for name, both in outcomes.items()
    ]
    columns = ("Fault", "Runs", "A fitting alarm", "Without", "Any warning", "Without")
    note = "An alarm fits if its code points to the fault, whether or not it names the cause."
    return Table("What a person is told, with the diagnosis and without", columns, rows, note)


def _harm_table(outcomes: Figures) -> Table:
    scales = {"peak_c": 1, "gassed": 1, "health_lost": 100, "dark_hours": 1}
    rows = [
        (
            name,
            *(
                " / ".join(f"{scale * arm[key]:z.1f}" for arm in both.values())
                for key, scale in scales.items()
            ),
        )
        for name, both in outcomes.items()
    ]
    columns = ("Fault", "Peak, °C", "Overcharge, C", "Health lost, points", "Dark hours")
    note = "Overcharge is the charge that went into gas and heat, in capacities."
    return Table("Mean harm, with the diagnosis / without", columns, rows, note)


def _plot(bins: Sequence[Figures]) -> Plot:
    stated, right = ([100 * each[key] for each in bins] for key in ("stated", "right"))
    curves = [Curve("found", stated, right, dots=True), Curve("ideal", [0, 100], [0, 100], "plain")]
    return Plot("How often a cause was there, %", "Its stated probability, %", curves)
