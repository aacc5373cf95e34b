"""Morkoç and Yüzgeç: the 49-rule fuzzy converter, charging and holding a bus, beside a tuned PI."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sunwarden.base.errors import SunwardenError
from sunwarden.base.records import Records
from sunwarden.control.converter import (
    FUZZY_TUNING,
    SAMPLE_S,
    ConverterKnowledge,
    Tuning,
    load_converter_rules,
    new_converter,
)
from sunwarden.estimation.tables import Floats
from sunwarden.ontology.signals import Stage
from sunwarden.report.words import amount, lasting, percent
from sunwarden.simulator.converter_bench import Bench
from sunwarden.studies.converter_tuning import BATTERY, battery_cost, bus_cost, tune
from sunwarden.studies.study import Curve, Options, Plot, Result, Table

PAPER = (
    'Morkoç and Yüzgeç, "Development of a Fuzzy Logic Based Control Algorithm for '
    'Charge-Discharge of a Battery System"'
)
PROGRAM = {"charge_a": 4.0, "absorption_v": 13.1, "tail_a": 0.4, "float_v": 12.8, "recharge_v": 12}
BUS_VOLTS, BUS_S = (24.0, 20.0, 26.0), 0.5
LOAD_OHM, OVERLOAD_OHM = 24.0, 4.0
REAL_TIME_S, HASTE, FLOAT_S, LONGEST_S = 5.0, 500.0, 90.0, 120
SETTLED, STEADY = 0.05, 0.2  # of the step; and the last share of a stretch
NAMES = {"fuzzy": "fuzzy", "pi": "PI"}


class Response(NamedTuple):
    """The error is an RMS share of the reference, and the overshoot a share of the step."""

    reference: float
    steady_error: float
    overshoot: float
    settling_s: float


class Outcome(NamedTuple):
    charge: Records
    feed: Records
    responses: dict[str, Response]


def respond(values: Floats, start: float, reference: float) -> Response:
    """Judge a step from `start`. The settling time is NaN if the stretch ends unsettled."""
    beyond = (values - reference) / (reference - start)
    outside = np.flatnonzero(np.abs(beyond) > SETTLED)
    settled_at = outside[-1] + 1 if len(outside) else 0
    last = values[-round(STEADY * len(values)) :]
    return Response(
        reference,
        steady_error=math.sqrt(np.mean((last / reference - 1) ** 2)),
        overshoot=max(float(beyond.max()), 0.0),
        settling_s=settled_at * SAMPLE_S if settled_at <= len(values) - len(last) else math.nan,
    )


def run(options: Options) -> Result:
    laws = {"fuzzy": (load_converter_rules(), FUZZY_TUNING), "pi": (None, tune(None))}
    options.progress(0.5)
    outcomes = {name: exercise(*law, options.seed) for name, law in laws.items()}
    figures: dict[str, Any] = {
        name: {
            "worst_steady_error": max(r.steady_error for r in outcomes[name].responses.values()),
            "steps": outcomes[name].responses,
            "tuning": laws[name][1],
            "tuning_cost": battery_cost(*laws[name]) + bus_cost(*laws[name]),
        }
        for name in laws
    }
    return Result(
        title="The fuzzy converter",
        paper=PAPER,
        method=(
            f"An averaged half bridge (1 mH, 1 mF, 0.1 Ω) joins a 24 V bus to a {BATTERY} battery. "
            "It is sampled at 10 kHz through a noisy 12-bit ADC, and acts one sample late. It "
            f"charges from 60 %, and then feeds {LOAD_OHM:g} Ω from 80 %. One search tuned both "
            "controllers, on other steps than these."
        ),
        figures={"worst_steady_error": figures["fuzzy"]["worst_steady_error"], **figures},
        tables=[_response_table(outcomes), _charge_table(outcomes["fuzzy"].charge)],
        differences=_differences(outcomes, figures),
        plots=_plots(outcomes),
    )


def exercise(knowledge: ConverterKnowledge | None, tuning: Tuning, seed: int) -> Outcome:
    """The paper's charge and bus steps, and then an overload."""
    converter = new_converter(BATTERY, knowledge, tuning)
    for key, value in PROGRAM.items():
        converter.program[key] = value
    bench = Bench(BATTERY, converter, soc=0.6, charging=True, seed=seed)
    rest_v, charge = bench.battery.voltage_v, _charge(bench)
    bulk, absorption, floating = (charge[charge["stage"] == stage] for stage in list(Stage)[:3])
    limit_a, high_v, float_v = (PROGRAM[key] for key in ("charge_a", "absorption_v", "float_v"))
    # The stage is named a little after the voltage has taken over, so the current ends there.
    constant = bulk[: int(np.argmax(bulk["battery_v"] >= 0.999 * high_v))]
    responses = {
        "charge at 4 A": respond(constant["current_a"], 0.0, limit_a),
        "absorb at 13.1 V": respond(absorption["battery_v"], rest_v, high_v),
        "float at 12.8 V": respond(floating["battery_v"], high_v, float_v),
    }
    bench, feeds = Bench(BATTERY, converter, soc=0.8, charging=False, seed=seed), []
    for start_v, bus_v in zip((bench.circuit.bus_v, *BUS_VOLTS), BUS_VOLTS, strict=False):
        feeds.append(bench.feed(BUS_S, bus_v, LOAD_OHM))
        responses[f"bus at {bus_v:g} V"] = respond(feeds[-1].bus_v, start_v, bus_v)
    feeds.append(bench.feed(BUS_S, BUS_VOLTS[-1], OVERLOAD_OHM))
    drawn_a, most_a = -feeds[-1].current_a, converter.program["discharge_a"]
    responses[f"overload, {most_a:g} A"] = respond(drawn_a, drawn_a[0], most_a)
    return Outcome(charge, np.concatenate(feeds), responses)


def _charge(bench: Bench) -> Records:
    parts = [bench.charge(REAL_TIME_S)]
    for _ in range(LONGEST_S):
        if bench.converter.stage == Stage.FLOAT:
            return np.concatenate([*parts, bench.charge(FLOAT_S)])
        parts.append(bench.charge(1.0, HASTE))
    raise SunwardenError("the simulated charge never reached its float stage")


def _response_table(outcomes: Mapping[str, Outcome]) -> Table:
    rows = []
    for step in outcomes["fuzzy"].responses:
        for label, (name, outcome) in zip((step, ""), outcomes.items(), strict=True):
            _, error, overshoot, settling_s = outcome.responses[step]
            settling = "never" if math.isnan(settling_s) else f"{1000 * settling_s:,.1f} ms"
            rows.append((label, NAMES[name], percent(error, 3), percent(overshoot, 1), settling))
    note = (
        "The steady error is the RMS over a stretch's last fifth, of the reference. Overshoot is "
        "of the step, and settling is to within 5 % of it. The fall to float is the battery's own: "
        "the charger will not discharge it. The overload is our addition."
    )
    return Table("Steps", ("Step", "Control", "Steady error", "Overshoot", "Settling"), rows, note)


def _charge_table(charge: Records) -> Table:
    time_s = np.arange(len(charge)) * SAMPLE_S
    bulk_s, float_s = (time_s[np.argmax(charge["stage"] == s)] for s in list(Stage)[1:3])
    absorption_s = REAL_TIME_S - bulk_s + (float_s - REAL_TIME_S) * HASTE
    rows = [
        ("Constant current lasts", "about 35 s", amount(bulk_s, "s")),
        ("Constant voltage lasts", "about 10 s", lasting(absorption_s)),
        ("Charge when float begins", "100 %", percent(charge["soc"][-1])),
    ]
    return Table("The charge, in the battery's own time", ("", "The paper", "Ours"), rows)


def _differences(outcomes: Mapping[str, Outcome], figures: Mapping[str, Any]) -> list[str]:
    fuzzy, pi = (outcomes[name].responses for name in NAMES)
    steps = [step for step in fuzzy if not step.startswith(("absorb", "float"))]
    sooner = sum(fuzzy[step].settling_s < pi[step].settling_s for step in steps)
    gentler = sum(fuzzy[step].overshoot < pi[step].overshoot for step in steps)
    return [
        "The paper prefers fuzzy control to PI, but runs no PI and gives no error, overshoot or "
        f"settling time. Of our {len(steps)} steps of current and bus, the fuzzy controller "
        f"settles sooner on {sooner} and overshoots less on {gentler}. On the mean error that "
        f"both were tuned for, it scores {figures['fuzzy']['tuning_cost']:.3f} to the PI's "
        f"{figures['pi']['tuning_cost']:.3f}; less is better.",
        "Its battery fills from 60 % in 45 s, in which 4 A brings 0.05 Ah of the missing "
        "2.6 Ah. Ours reaches 13.1 V in seconds, and that voltage is too low to fill it. After "
        f"the first {REAL_TIME_S:g} s, absorption runs on a battery clock {HASTE:g} times faster.",
        "Its rules give the duty itself, which leaves a steady error. Ours give a step of the "
        "duty, which stays within its 0.1 to 0.7. Its table prints only the rules' numbers, so we "
        "use the usual anti-diagonal one.",
        "It gives no inductance, capacitance, load or sample rate. Ours are usual values.",
        "Its 4 A is over its battery's limit of 2.125 A. Outside this study we obey the profile.",
    ]


def _plots(outcomes: Mapping[str, Outcome]) -> list[Plot]:
    def plot(title: str, part: str, field: str, first_s: float = math.inf, note: str = "") -> Plot:
        curves = []
        for name, outcome in outcomes.items():
            values = getattr(outcome, part)[field]
            time_s = np.arange(len(values)) * SAMPLE_S
            curves.append(Curve(NAMES[name], time_s[time_s < first_s], values[time_s < first_s]))
        return Plot(title, "Time, s", curves, note)

    hastened = (
        f"From {REAL_TIME_S:g} s until float, the battery's clock runs {HASTE:g} times faster."
    )
    overload = f"The overload begins at {len(BUS_VOLTS) * BUS_S:g} s."
    return [
        plot("Charging: current in the first moments, A", "charge", "current_a", first_s=0.03),
        plot("Charging: current, A", "charge", "current_a", note=hastened),
        plot("Charging: battery voltage, V", "charge", "battery_v"),
        plot("Discharging: bus voltage, V", "feed", "bus_v", note=overload),
        plot("Discharging: current into the battery, A", "feed", "current_a"),
        plot("Discharging: duty", "feed", "duty"),
    ]
