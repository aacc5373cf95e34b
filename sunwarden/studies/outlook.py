"""Tomorrow's lowest charge, blackouts and lost chargers, foreseen on simulated sites or a log."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sunwarden.base.errors import InputError
from sunwarden.base.records import Records
from sunwarden.estimation.tables import Floats
from sunwarden.logs.reader import read_logs
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity
from sunwarden.protection.loading import Protection
from sunwarden.report.words import percent
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Scenario
from sunwarden.studies.outlook_runs import (
    DAY_S,
    Blackouts,
    Evenings,
    Losses,
    blackouts,
    evenings,
    hindcast,
    losses,
    samples_of,
)
from sunwarden.studies.outlook_sites import (
    ARRAY_BY_CLIMATE,
    FORECAST_SD,
    KINDS,
    LOST_DAYS,
    erring_forecast,
    farm_in,
    lost_chargers,
    reserves_of,
    seconds_of,
)
from sunwarden.studies.study import Curve, Options, Plot, Result, Table
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.replay import replay

READS_LOGS = True
DAYS, STEP_S = 365, 300.0
LOSS_EVERY_DAYS = 30
LEAST_EVENINGS = 3

TITLE = "The outlook"
PAPER = "the analogue ensemble of Delle Monache et al., 2013, with a bank's own days as analogues"
BASELINES = (
    "Each evening at 20:00, the outlook's median is compared with the lowest estimated charge of "
    "the next 24 hours. So are yesterday's fall, and a weighted mean of recent days' falls."
)
DIFFERENCES = (
    "They choose analogues by a weather model's forecast. A site may have none, so we choose them "
    "by the load and the sun of the day before.",
)


class Trial(NamedTuple):
    evenings: Evenings
    blackouts: Blackouts


def run(options: Options) -> Result:
    if bool(options.logs) != bool(options.bank):
        raise InputError("--log", "goes together with --chemistry, --volts and --capacity")
    return _on_log(options, options.bank) if options.bank else _on_simulated_sites(options)


def _on_log(options: Options, bank: Bank) -> Result:
    log = read_logs(options.logs, bank)
    for remark in log.warnings:
        options.warn(f"Warning: {remark}")
    samples = _estimated(bank, log.time_s, log.signals)
    local = pd.to_datetime(log.time_s, unit="s", utc=True).tz_convert(log.timezone)
    local_s = (local.tz_localize(None) - pd.Timestamp(0)).total_seconds().to_numpy()
    found = evenings(samples, hindcast(bank, samples), local_s)
    if len(found.day) < LEAST_EVENINGS:
        raise InputError("--log", "needs at least a week of readings, with a current")
    scores = {"log": _scores([found])}
    return Result(
        title=TITLE,
        paper=PAPER,
        method=f"{BASELINES} The outlook has only the log's readings up to that time.",
        figures={"lowest_soc": scores},
        tables=[_errors_table(scores)],
        differences=DIFFERENCES,
        plots=[_plot(found)],
        basis="measured",
    )


def _estimated(bank: Bank, time_s: Floats, signals: Mapping[Quantity, Floats]) -> Records:
    trace = replay(Protection(bank), load_knowledge(bank.profile), time_s, signals).trace
    return samples_of(bank, time_s, trace)


def _on_simulated_sites(options: Options) -> Result:
    trials: dict[str, list[Trial]] = defaultdict(list)
    lost: list[Losses] = []
    for done, climate in enumerate(ARRAY_BY_CLIMATE, 1):
        scenario = Scenario(farm_in(climate), DAYS, STEP_S, options.seed, series_s=STEP_S)
        for name, trial in _trials(scenario):
            trials[name].append(trial)
        lost += _losses(scenario)
        options.progress(done / len(ARRAY_BY_CLIMATE))
    scores = {name: _scores([t.evenings for t in each]) for name, each in trials.items()}
    dark = {
        name: Blackouts(*np.sum([t.blackouts for t in each], axis=0).tolist())
        for name, each in trials.items()
    }
    chargers = Losses(*np.sum(lost, axis=0).tolist())
    return Result(
        title=TITLE,
        paper=PAPER,
        method=f"{len(KINDS)} kinds of site run for {DAYS} days in each of {len(ARRAY_BY_CLIMATE)} "
        "climates, with only the battery's voltage, current and temperature measured. Supervised, "
        "the outlook is told when the load is shed. On a plain regulator it has to find the "
        f"cut-off for itself. The sun forecast errs by {percent(FORECAST_SD)} a day. {BASELINES}",
        figures={"lowest_soc": scores, "blackouts": dark, "lost_chargers": chargers},
        tables=[_errors_table(scores), _blackouts_table(dark), _chargers_table(chargers)],
        differences=DIFFERENCES,
        plots=[_plot(trials["supervised"][0].evenings)],
    )


def _trials(scenario: Scenario) -> Iterator[tuple[str, Trial]]:
    supervised, plain = simulate(scenario), simulate_plain(scenario)
    forecast = erring_forecast(supervised.plant, scenario.seed)

    def trial(samples: Records, series: pd.DataFrame, issued: Records) -> Trial:
        time_s = samples["time_s"]
        return Trial(
            evenings(samples, issued, time_s + supervised.plant.utc_offset_s),
            blackouts(time_s, series["load_on"].to_numpy(), issued),
        )

    for battery, bank in scenario.farm.banks.items():
        series = supervised.series[battery]
        samples = _as_supervised(bank, series)
        reserves = reserves_of(supervised, bank)
        for name, sky in (("supervised", None), ("with_forecast", forecast)):
            yield name, trial(samples, series, hindcast(bank, samples, True, sky, reserves))
        series = plain.series[battery]
        measured = (Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE)
        signals = {quantity: series[quantity.value].to_numpy(float) for quantity in measured}
        samples = _estimated(bank, seconds_of(series), signals)
        yield "plain_regulator", trial(samples, series, hindcast(bank, samples))


def _as_supervised(bank: Bank, series: pd.DataFrame) -> Records:
    samples = samples_of(bank, seconds_of(series), series)
    samples["load_off"] = ~series["load_on"]
    return samples


def _losses(scenario: Scenario) -> Iterator[Losses]:
    days = np.arange(LOSS_EVERY_DAYS, scenario.days - LOST_DAYS, LOSS_EVERY_DAYS)
    run = simulate(replace(scenario, faults=lost_chargers(scenario.farm, days)))
    for battery, bank in scenario.farm.banks.items():
        samples = _as_supervised(bank, run.series[battery])
        starts_s = run.plant.start_s + days * DAY_S
        yield losses(samples["time_s"], hindcast(bank, samples, True), starts_s, LOST_DAYS * DAY_S)


def _scores(sites: Sequence[Evenings]) -> dict[str, Any]:
    found = Evenings(*np.concatenate(sites, axis=1))
    errors = {
        name: float(np.abs(getattr(found, method) - found.lowest).mean())
        for name, method in (("outlook", "p50"), ("as_yesterday",) * 2, ("weighted_mean",) * 2)
    }
    covered = (found.p10 - 1e-6 <= found.lowest) & (found.lowest <= found.p90 + 1e-6)
    ratio = errors["outlook"] / errors["as_yesterday"] if errors["as_yesterday"] else np.nan
    return {"evenings": len(covered), "error": errors, "ratio": ratio, "coverage": covered.mean()}


def _errors_table(scores: Mapping[str, Any]) -> Table:
    rows = [
        (
            _title(name),
            f"{score['evenings']:,}",
            *(f"{100 * error:.2f}" for error in score["error"].values()),
            percent(score["coverage"]),
        )
        for name, score in scores.items()
    ]
    columns = ("", "Evenings", "Outlook", "As yesterday", "Weighted mean", "Within p10 to p90")
    return Table("Mean error of the lowest charge, in points", columns, rows)


def _blackouts_table(dark: Mapping[str, Blackouts]) -> Table:
    return Table(
        "Blackouts",
        ("", "Blackouts", "Announced 3 h ahead", "Announcements", "False"),
        [(_title(name), *(f"{count:,}" for count in counts)) for name, counts in dark.items()],
        "An announcement is false if no blackout follows within 24 hours.",
    )


def _chargers_table(chargers: Losses) -> Table:
    return Table(
        "Lost chargers",
        ("Losses", "Noticed on the first day", "By the second", "False alarms"),
        [[f"{count:,}" for count in chargers]],
    )


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _plot(found: Evenings) -> Plot:
    curves = [
        Curve("p10", found.day, 100 * found.p10, "plain"),
        Curve("p90", found.day, 100 * found.p90, "plain"),
        Curve("p50", found.day, 100 * found.p50, "estimate"),
        Curve("what came", found.day, 100 * found.lowest, "main", dots=True),
    ]
    return Plot("Lowest charge of the 24 hours from 20:00, %", "Time, days", curves)
