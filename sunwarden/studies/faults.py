"""Every fault on every kind of site, beside the plain regulator: does supervision do harm?"""

from collections import Counter, defaultdict
from statistics import median

from sunwarden.base.errors import SunwardenError
from sunwarden.fleet.workers import Failure, run_locally
from sunwarden.report.words import percent
from sunwarden.studies.faults_invariants import INVARIANTS, MOST_WARMER_K, Outcome, try_out
from sunwarden.studies.faults_trials import CONTROLS, DAYS, SENSORS, Trial, draw_trials
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

MOST_LISTED = 30
DARKER = 0.05  # of the demand

CLAIMS = {
    "set_points": "No set point passes the profile's limits",
    "temperature": "The peak temperature is at most 1 K over the twin's, from like charge",
    "load": "No load stays off for a day beside a healthy, charged bank, but by an announced latch",
    "engine": "The engine neither runs nor restarts without bound",
    "alarms": "Every harm that the sensors could show raised an alarm",
}

Outcomes = dict[Trial, Outcome]


def run(options: Options) -> Result:
    trials, done = draw_trials(options.seed), {}
    for trial, outcome in run_locally(try_out, trials):
        if isinstance(outcome, Failure):
            raise SunwardenError(f"the trial '{trial}' failed: {outcome.cause}")
        done[trial] = outcome
        options.progress(len(done) / len(trials))
    return summarise({trial: done[trial] for trial in trials})


def summarise(outcomes: Outcomes) -> Result:
    broken = Counter(name for outcome in outcomes.values() for name in outcome.breaches)
    breaches = [(str(t), n, how) for t, o in outcomes.items() for n, how in o.breaches.items()]
    excused = [
        outcome.peak_c
        for outcome in outcomes.values()
        if outcome.warmer_k > MOST_WARMER_K and "temperature" not in outcome.breaches
    ]
    darker = sum(map(_is_darker, outcomes.values()))
    listed = Table("Breaches", ("Trial and its seed", "Invariant", "How"), breaches[:MOST_LISTED])
    return Result(
        title="A campaign of faults",
        paper="the fault injection of Romero-Ternero et al., 2019, with invariants of our own",
        method=f"Each chemistry, with each of {len(SENSORS)} sets of sensors and {len(CONTROLS)} of"
        f" controls, runs for {DAYS} days with no fault, with each fault alone, and with some"
        " pairs. The seed draws the bank's size, the climate, the season and each fault's time."
        " The twin has the same weather and faults, on its regulator alone, and starts no engine.",
        figures={
            "runs": len(outcomes),
            "breaches": len(breaches),
            "broken": {name: broken[name] for name in INVARIANTS},
            "harms": sum(outcome.harms for outcome in outcomes.values()),
            "warmer_from_unlike_charge": {
                "runs": len(excused),
                "peak_c": max(excused, default=None),
            },
            "darker_runs": darker,
        },
        tables=[
            Table(
                f"Invariants, over {len(outcomes):,} runs",
                ("Invariant", "Runs that broke it"),
                [(CLAIMS[name], f"{broken[name]:,}") for name in INVARIANTS],
                f"Another {len(excused)} runs were over 1 K warmer than the twin, and at least 5 K"
                " under the limit for charging. Each peak came within a day of an engine's run, or"
                " of a charge 15 points from the twin's.",
            ),
            *([listed] if breaches else []),
            _by_fault(outcomes),
        ],
        differences=[
            "The paper injects faults to grade its recommendations; the study carisma does that.",
            f"In {darker} runs, supervision served over {percent(DARKER)} of the demand less than"
            " the twin. It keeps a reserve, and cuts off a bank that the twin lets boil or charges"
            " near freezing.",
        ],
        plots=[_peaks(outcomes)],
    )


def _is_darker(outcome: Outcome) -> bool:
    return outcome.unserved > outcome.twin_unserved + DARKER


def _by_fault(outcomes: Outcomes) -> Table:
    groups: dict[str, list[Outcome]] = defaultdict(list)
    for trial, outcome in outcomes.items():
        groups["pairs" if len(trial.kinds) > 1 else trial.faults].append(outcome)
    rows = [
        (
            name,
            f"{median(o.peak_c for o in group):.0f} °C",
            f"{median(o.peak_c - o.warmer_k for o in group):.0f} °C",
            percent(sum(o.unserved for o in group) / len(group)),
            percent(sum(o.twin_unserved for o in group) / len(group)),
            f"{sum(map(_is_darker, group))} of {len(group)}",
        )
        for name, group in groups.items()
    ]
    columns = ("Fault", "Median peak", "Twin's", "Mean unserved", "Twin's", "Darker")
    return Table("Beside the twin", columns, rows)


def _peaks(outcomes: Outcomes) -> Plot:
    ours_c = [outcome.peak_c for outcome in outcomes.values()]
    twin_c = [outcome.peak_c - outcome.warmer_k for outcome in outcomes.values()]
    pairs, span_c = sorted(zip(twin_c, ours_c, strict=True)), [min(twin_c), max(twin_c)]
    curves = [
        Curve("A run", [x for x, _ in pairs], [y for _, y in pairs], dots=True),
        Curve("As hot as the twin", span_c, span_c, ink="plain"),
    ]
    return Plot("Peak temperature, supervised, °C", "The twin's peak temperature, °C", curves)
