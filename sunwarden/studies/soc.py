"""Qays et al.: the neural state of charge, beside the Kalman filter and plain counting."""

from typing import Any, NamedTuple

import numpy as np

from sunwarden.base.errors import InputError
from sunwarden.estimation.neural_cycles import Labelled, filtered, net_charge_ah
from sunwarden.estimation.neural_training import HIDDEN_UNITS, Learned, learn, predict, rmse
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.bank import Bank
from sunwarden.report.words import UNKNOWN, percent
from sunwarden.simulator.cycler import TEMPERATURES_C, simulate_cycles
from sunwarden.studies.mppt import PAPER
from sunwarden.studies.soc_logs import read_cycles
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

READS_LOGS = True
PAPERS_BATTERY = Bank.of("gel", 12, 7)
PAPERS_RMSE = 0.00082
CYCLES, AGED_CYCLES, AGED_SOH = 18, 6, 0.8
MOST_CYCLES_PLOTTED = 6
METHODS = ("network", "filter", "counting")


class Trial(NamedTuple):
    """Each method's charge at every reading."""

    title: str
    labelled: Labelled
    answers: dict[str, Floats]

    def scores(self) -> dict[str, Any]:
        """All methods are judged on the same rows: those where each of them has an answer."""
        errors = {method: soc - self.labelled.soc for method, soc in self.answers.items()}
        judged = np.isfinite(sum(errors.values()))
        falling = judged & (self.labelled.readings.current_a < 0)
        return {"cycles": len(self.labelled.cycles), "rows": int(judged.sum())} | {
            method: {
                "rmse": rmse(error[judged]),
                "discharge_rmse": rmse(error[falling]),
                "worst_error": np.abs(error[judged]).max(),
            }
            for method, error in errors.items()
        }


def run(options: Options) -> Result:
    if options.logs and not options.bank:
        raise InputError("--log", "needs --chemistry, --volts and --capacity")
    bank, seed = options.bank or PAPERS_BATTERY, options.seed
    logged = read_cycles(options.logs, bank, options.warn) if options.logs else None
    share = 0.5 if logged else 1.0
    new = simulate_cycles(bank, CYCLES, seed)
    aged = simulate_cycles(bank, AGED_CYCLES, seed + 1, AGED_SOH)
    learned = {"simulated": learn(new, seed, lambda done: options.progress(share * done))}
    trials = {
        "simulated": _trial("Simulated, new", new, learned["simulated"].held_out),
        "simulated_aged": _trial(
            "Simulated, aged", aged, predict(learned["simulated"].network, aged)
        ),
    }
    if logged:
        learned["log"] = learn(logged, seed, lambda done: options.progress(0.5 + done / 2))
        trials["log"] = _trial("The log", logged, learned["log"].held_out)
    scores = {name: trial.scores() for name, trial in trials.items()}
    for name, each in learned.items():
        scores[name]["network"]["training_rmse"] = each.training_rmse
    return Result(
        title="State of charge: network, filter and counting",
        paper=PAPER,
        method=_method(bank, logged),
        figures={"log": None} | scores,
        tables=[_table(trials, scores)],
        differences=_differences(learned, scores),
        plots=[_plot(trial) for trial in trials.values()],
        basis="simulated and measured" if logged else "simulated",
    )


def counted_soc(labelled: Labelled, full: np.ndarray) -> Floats:
    """Ampere-hours against the nameplate since the last full charge, or the first reading."""
    charge_ah = net_charge_ah(labelled.readings)
    last_full = np.maximum.accumulate(np.arange(len(full)) * full)
    return np.clip(1 + (charge_ah - charge_ah[last_full]) / labelled.bank.capacity_ah, 0, 1)


def _trial(title: str, labelled: Labelled, network_soc: Floats) -> Trial:
    filter_soc, full = filtered(labelled.bank, labelled.readings)
    answers = (network_soc, filter_soc, counted_soc(labelled, full))
    return Trial(title, labelled, dict(zip(METHODS, answers, strict=True)))


def _method(bank: Bank, logged: Labelled | None) -> str:
    text = (
        f"A simulated {bank} battery makes {CYCLES} full cycles, from {TEMPERATURES_C[0]:g} to "
        f"{TEMPERATURES_C[1]:g} °C, under a current that changes every hour. The network has "
        f"{HIDDEN_UNITS} hidden units, and is judged only on whole cycles that it never saw; then "
        f"on another battery, aged to {percent(AGED_SOH)} of its capacity. The filter knows the "
        "nameplate alone. Counting trusts the nameplate, and restarts at each full charge."
    )
    if not logged:
        return f"{text} Add --log to judge them on measurements too."
    return (
        f"{text} The log has {len(logged.cycles)} full discharges, and trains networks of its "
        "own. Its true charge is the share of the discharge that is still to come."
    )


def _points(fraction: float, decimals: int = 1) -> str:
    return f"{100 * fraction:.{decimals}f}" if np.isfinite(fraction) else UNKNOWN


def _table(trials: dict[str, Trial], scores: dict[str, Any]) -> Table:
    keys = ("rmse", "discharge_rmse", "worst_error")
    rows = [("The paper's bench", "network", _points(PAPERS_RMSE, 3), "not given", "not given")]
    for name, trial in trials.items():
        for title, method in zip((trial.title, "", ""), METHODS, strict=True):
            overall, falling, worst = (_points(scores[name][method][key]) for key in keys)
            rows.append((title, method, overall, falling, worst))
    columns = ("Data", "Method", "RMSE", "RMSE on discharge", "Worst")
    note = (
        "The filter leaves out the charge that a heavy load strands, and the simulator's truth "
        "counts it. Counting suits a new simulated battery, which meets its nameplate exactly."
    )
    return Table("Error, in points of charge", columns, rows, note)


def _differences(learned: dict[str, Learned], scores: dict[str, Any]) -> list[str]:
    where = {"simulated": "the simulated battery", "log": "the log"}
    found = [
        f"On {where[name]}, the network's error is {_points(each.network.held_out_rmse)} points "
        f"on unseen cycles and {_points(each.training_rmse)} on its own, against the paper's "
        f"0.082. Best there: {min(METHODS, key=lambda m: scores[name][m]['rmse'])}."
        for name, each in learned.items()
    ]
    return [
        *found,
        "The paper's batteries stay near 76 to 79 % in the test that it describes, and it does "
        "not say how it split its data. Ours run from full to empty, split by whole cycles.",
        "The paper's Table 3 sets its figure against filters on other people's lithium cells. "
        "Here all three methods get the same readings.",
        "The network has no memory, so it cannot tell a battery that has just been charged from "
        "one that has rested, nor learn that it has aged: on the aged battery its error is "
        f"{_points(scores['simulated_aged']['network']['rmse'])} points.",
    ]


def _plot(trial: Trial) -> Plot:
    cycles = trial.labelled.cycles[-MOST_CYCLES_PLOTTED:]
    rows = slice(cycles[0].start, cycles[-1].stop)
    hours = (trial.labelled.readings.time_s[rows] - trial.labelled.readings.time_s[0]) / 3600
    curves = [Curve(method, hours, 100 * soc[rows]) for method, soc in trial.answers.items()]
    truth = Curve("true", hours, 100 * trial.labelled.soc[rows], "text")
    return Plot(f"{trial.title}: state of charge, %", "Time, h", [*curves, truth])
