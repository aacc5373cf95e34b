"""What must hold in every trial. Each check reads only the plant's truth and the audit trail."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sunwarden.ontology.signals import Relay
from sunwarden.simulator.run import simulate, simulate_plain
from sunwarden.simulator.scenario import Run, Scenario
from sunwarden.simulator.year import DAY_S
from sunwarden.studies.faults_harms import Course, harms
from sunwarden.studies.faults_trials import BATTERY, DAYS, SENSORS, Trial, farm_of

ROW_S = 300.0
ROUNDING = 1.00001
PAST_LIMIT_K = 2.0  # more than a thermometer's error
MOST_WARMER_K = 1.0
HARMLESS_BELOW_K = 5.0  # under the limit for charging
UNLIKE_SOC = 0.15
CHARGED_SOC = HEALTHY_SOH = 0.8
MOST_STARTS_A_DAY = 8
MOST_ENGINE_SHARE, ENGINE_DAYS = 0.6, 3
MOST_SILENCE_S = DAY_S + 3600


class Outcome(NamedTuple):
    """`breaches` says in words how each broken invariant was broken. Shares are of the demand."""

    breaches: dict[str, str]
    peak_c: float
    warmer_k: float
    unserved: float
    twin_unserved: float
    harms: int


def try_out(trial: Trial) -> Outcome:
    farm = farm_of(trial)
    scenario = Scenario(farm, days=DAYS, seed=trial.seed, series_s=ROW_S)
    course = Course(farm.banks[BATTERY], SENSORS[trial.sensors], simulate(scenario))
    return judge(course, simulate_plain(scenario))


def judge(course: Course, twin: Run) -> Outcome:
    found = {name: next(check(course, twin), "") for name, check in INVARIANTS.items()}
    return Outcome(
        breaches={name: how for name, how in found.items() if how},
        peak_c=float(course["temperature_c"].max()),
        warmer_k=_warmer_k(course, twin),
        unserved=_unserved(course.run),
        twin_unserved=_unserved(twin),
        harms=sum(any(course.spells(harm.shows, harm.hours)) for harm in harms(course)),
    )


def _unserved(run: Run) -> float:
    last = run.series[BATTERY].iloc[-1]
    return float(last["unserved_wh"] / last["demanded_wh"])


def _warmer_k(course: Course, twin: Run) -> float:
    return float(course["temperature_c"].max() - twin.series[BATTERY]["temperature_c"].max())


def _day(course: Course, time_s: float) -> str:
    return f"day {(time_s - course.run.plant.start_s) / DAY_S:.2f}"


def _set_points(course: Course, _: Run) -> Iterator[str]:
    bank, limits = course.bank, course.bank.profile.limits
    voltage_v, current_a = course["set_point_v"], course["set_point_a"]
    if (voltage_v > ROUNDING * limits.max_v * bank.cells).any():
        yield f"{np.nanmax(voltage_v):.2f} V was asked for"
    if (current_a > ROUNDING * limits.max_charge_rate * bank.capacity_ah).any():
        yield f"{np.nanmax(current_a):.1f} A was asked for"
    too_hot = course["temperature_c"] > limits.charge_max_c + PAST_LIMIT_K
    too_cold = course["temperature_c"] < limits.charge_min_c - PAST_LIMIT_K
    # With no thermometer, a voltage under any float voltage only narrows what the charger does.
    charging = bank.profile.charging
    least_v = charging.float_v + charging.compensation_v_per_k * (limits.charge_max_c - 25)
    narrows = ~course.works("temperature_c") & (voltage_v <= ROUNDING * least_v * bank.cells)
    flowing = (current_a > 0) & ~(narrows & bank.chemistry.is_lead_acid)
    for start_s, _end_s in course.spells((too_hot | too_cold) & flowing, 0.25):
        yield f"charge was asked for outside the charging temperatures, on {_day(course, start_s)}"


def _temperature(course: Course, twin: Run) -> Iterator[str]:
    warmer_k = _warmer_k(course, twin)
    if warmer_k > MOST_WARMER_K and not _charged_otherwise(course, twin):
        yield f"{course['temperature_c'].max():.1f} °C, {warmer_k:.1f} K over the twin"


def _charged_otherwise(course: Course, twin: Run) -> bool:
    """Whether a harmless peak followed an engine's run, or a charge unlike the twin's.

    Charging warms any battery, so a twin that lies flat, or has nothing to take, is the cooler.
    """
    temperature_c = course["temperature_c"]
    peak_s = course.time_s[temperature_c.argmax()]
    lately = (peak_s - DAY_S <= course.time_s) & (course.time_s <= peak_s)
    lead = course["true_soc"] - twin.series[BATTERY]["true_soc"].to_numpy()
    harmless = temperature_c.max() < course.bank.profile.limits.charge_max_c - HARMLESS_BELOW_K
    fuelled = course.held(Relay.GENERATION)
    return bool(harmless and (fuelled | (abs(lead) >= UNLIKE_SOC))[lately].any())


def _load(course: Course, _: Run) -> Iterator[str]:
    usable = course["temperature_c"] < course.bank.profile.limits.max_c
    healthy = usable & (course["true_soh"] > HEALTHY_SOH) & ~course.during("shorted-cell")
    dark = healthy & (course["true_soc"] > CHARGED_SOC) & (course["load_on"] == 0)
    latched = course.held(Relay.BATTERY, latched=True) | course.held(Relay.LOAD, latched=True)
    for start_s, _end_s in course.spells(dark & ~(latched & _announced(course)), 24):
        yield f"the load was off from {_day(course, start_s)}, beside a charged bank"


def _announced(course: Course) -> np.ndarray:
    """When a critical alarm had been raised or repeated within the last day."""
    time_s = course.time_s
    told = np.zeros(len(time_s), bool)
    for event in course.run.events:
        if event.alarm and event.alarm.severity == "critical" and event.alarm.cleared is None:
            told |= (event.time <= time_s) & (time_s <= event.time + MOST_SILENCE_S)
    return told


def _engine(course: Course, _: Run) -> Iterator[str]:
    rows = round(ENGINE_DAYS * DAY_S / ROW_S)
    share = np.convolve(course.held(Relay.GENERATION), np.ones(rows) / rows).max()
    if share > MOST_ENGINE_SHARE:
        yield f"the engine ran for {100 * share:.0f} % of {ENGINE_DAYS} days"
    holds = ((event.time, event.hold) for event in course.run.events if event.hold)
    starts_s = np.array([t for t, hold in holds if hold.relay is Relay.GENERATION and hold.active])
    most = max((np.searchsorted(starts_s, starts_s + DAY_S) - np.arange(len(starts_s))), default=0)
    if most > MOST_STARTS_A_DAY:
        yield f"the engine was started {most} times in a day"


def _alarms(course: Course, _: Run) -> Iterator[str]:
    alarms = course.run.alarms
    for harm in harms(course):
        told = [alarm for alarm in alarms if alarm.code in harm.codes]
        for start_s, _end_s in course.spells(harm.shows, harm.hours):
            by_s = start_s + 3600 * harm.hours
            if not any(a.raised <= by_s and (a.cleared or by_s) >= start_s for a in told):
                yield f"{harm.name} raised no alarm, on {_day(course, start_s)}"


INVARIANTS: dict[str, Callable[[Course, Run], Iterator[str]]] = {
    "set_points": _set_points,
    "temperature": _temperature,
    "load": _load,
    "engine": _engine,
    "alarms": _alarms,
}
