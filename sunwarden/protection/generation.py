"""Generation control: the nets' demand switches an array, or starts and stops an engine."""

import math
from enum import IntEnum

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.protection.net_file import Generation
from sunwarden.protection.quiet_hours import QUIET_HOURS, is_quiet, set_quiet_hours


class Phase(IntEnum):
    STOPPED = 0
    STARTING = 1
    WARM_UP = 2
    RUNNING = 3
    COOL_DOWN = 4
    RESTING = 5
    RETRYING = 6
    FAILED = 7
    PAUSED = 8


class Why(IntEnum):
    """Why generation should run, or should not."""

    NO_DEMAND = 0
    DEMAND = 1
    MANUAL = 2
    MINIMUM_RUN = 3
    MAXIMUM_RUN = 4
    QUIET_HOURS = 5
    BLOCKED = 6
    UNWATCHED = 7


# A run has done no good if the bank soon asks again, though little has been drawn from it. One that
# reaches its maximum with no gain of charge counts twice.
SOON_S, LITTLE_DRAWN = 3 * 3600.0, 0.08
MOST_STRIKES = 3
UNWATCHED_S = 900.0  # without a temperature. A shorted bank asks for charge, and boils on it
PAUSE_S = 18 * 3600.0
LEAST_GAIN_SOC, CHARGING_VOLTAGE = 0.05, 1.02

DEMAND = record_type(
    wanted=bool, urgent=bool, blocked=bool, watched=bool, soc=float, voltage=float, c_rate=float
)
"""`watched` says that the temperature is known. `voltage` is a share of the nominal one."""

GENERATOR_SETTINGS = record_type(
    fitted=bool,
    engine=bool,
    obeyed=bool,  # false where the engine is only imagined, so that its runs cannot be judged
    needs_thermometer=bool,
    min_run_s=float,
    max_run_s=float,
    rest_s=float,
    warm_up_s=float,
    cool_down_s=float,
    start_s=float,
    retry_s=float,
    start_attempts=int,
    quiet_hours=QUIET_HOURS,
)

GENERATOR = record_type(
    manual=bool,  # a person's wish; the maximum run withdraws it
    phase=int,
    why=int,
    phase_at=float,
    started_at=float,
    heard_at=float,  # when the engine was last known to run
    failures=int,
    by_hand=bool,  # no net has asked for this run
    overruled=bool,  # somebody has stopped it on the equipment
    start_soc=float,
    charged=bool,  # the bank has gained since the start
    watched_until=float,
    ran_out=bool,  # the last run reached its maximum
    drawn=float,  # the share of the capacity, since the stop
    weighed_at=float,
    unjudged=bool,  # it is not yet known whether the last run did any good
    strikes=int,
    exhausted=bool,  # it reached its maximum run, and has not yet rested
    stopping=bool,  # told to stop, and not yet seen to have
    stopped_at=float,
    runs_on=bool,
    alarm_s=float,  # the Unix time of its latest trouble
)


def set_generator(settings: Record, generation: Generation) -> None:
    settings.engine, settings.obeyed = generation.kind == "engine", True
    settings.needs_thermometer = settings.engine and generation.needs_thermometer
    settings.min_run_s = 60 * generation.min_run_minutes
    settings.max_run_s = 60 * generation.max_run_minutes
    settings.rest_s = 60 * generation.rest_minutes
    settings.warm_up_s = generation.warm_up_seconds
    settings.cool_down_s = generation.cool_down_seconds
    settings.start_s = generation.start_seconds
    settings.retry_s = generation.retry_seconds
    settings.start_attempts = generation.start_attempts
    if generation.quiet_hours:
        set_quiet_hours(settings.quiet_hours, generation.quiet_hours)


@jit
def is_on(phase: int) -> bool:
    return Phase.STARTING.value <= phase <= Phase.COOL_DOWN.value


@jit
def troubles(generator: Record) -> int:
    """A number that changes when one of the generator's alarms does."""
    failed = generator.phase == Phase.FAILED.value
    futile = generator.strikes >= MOST_STRIKES
    held_back = int(futile) + 2 * int(generator.why == Why.UNWATCHED.value)
    return int(failed) + 2 * int(generator.exhausted) + 4 * int(generator.runs_on) + 8 * held_back


@jit
def step_generator(
    generator: Record, settings: Record, demand: Record, running: float, at: float, time_s: float
) -> bool:
    """Move on to `at` on the steady clock. An engine whose `running` is NaN is taken to obey."""
    before = (generator.phase, generator.why, troubles(generator))
    if demand.watched:
        generator.watched_until = at + UNWATCHED_S
    generator.why = _why(generator, settings, demand, at, time_s).value
    if settings.engine:
        running = math.nan if generator.overruled else running  # which is no failure to start
        _listen(generator, settings, running, at)
        _weigh_run(generator, settings, demand, at)
        phase = _next_phase(generator, settings, running, at).value
        while phase != generator.phase:
            _enter(generator, phase, demand, at)
            phase = _next_phase(generator, settings, running, at).value
    else:
        generator.phase = Phase.RUNNING.value if _should_run(generator) else Phase.STOPPED.value
    if troubles(generator) & ~before[2]:
        generator.alarm_s = time_s
    return before != (generator.phase, generator.why, troubles(generator))


@jit
def _why(generator: Record, settings: Record, demand: Record, at: float, time_s: float) -> Why:
    under_way = settings.engine and Phase.WARM_UP.value <= generator.phase <= Phase.RUNNING.value
    run_s = at - generator.started_at
    if demand.blocked:
        return Why.BLOCKED
    if under_way and run_s >= settings.max_run_s:
        return Why.MAXIMUM_RUN
    if generator.manual:
        return Why.MANUAL
    if settings.needs_thermometer and at >= generator.watched_until:
        return Why.UNWATCHED if demand.wanted else Why.NO_DEMAND
    if demand.wanted and (demand.urgent or not is_quiet(settings.quiet_hours, time_s)):
        return Why.DEMAND
    if under_way and not generator.by_hand and run_s < settings.min_run_s:
        return Why.MINIMUM_RUN
    return Why.QUIET_HOURS if demand.wanted else Why.NO_DEMAND


@jit
def _should_run(generator: Record) -> bool:
    return bool(Why.DEMAND.value <= generator.why <= Why.MINIMUM_RUN.value)


@jit
def _listen(generator: Record, settings: Record, running: float, at: float) -> None:
    if running > 0:
        generator.heard_at = at
    if running == 0:
        generator.stopping = False
    if generator.why == Why.DEMAND.value:
        generator.by_hand = False
    overdue = at - generator.stopped_at >= settings.start_s
    generator.runs_on = generator.stopping and overdue and (running > 0 or generator.runs_on)


@jit
def _weigh_run(generator: Record, settings: Record, demand: Record, at: float) -> None:
    if math.isfinite(demand.c_rate):
        drawn = generator.drawn - demand.c_rate * (at - generator.weighed_at) / 3600
        generator.drawn = max(drawn, 0.0)
    generator.weighed_at, rested_s = at, at - generator.stopped_at - settings.rest_s
    if generator.phase == Phase.RUNNING.value:
        gained = demand.soc - generator.start_soc >= LEAST_GAIN_SOC
        generator.charged = gained and not demand.voltage < CHARGING_VOLTAGE
    elif not settings.obeyed:
        generator.strikes = 0
    elif generator.unjudged and rested_s >= 0 and (demand.wanted or rested_s > SOON_S):
        needed = demand.wanted and generator.drawn >= LITTLE_DRAWN
        futile = (not generator.charged if generator.ran_out else demand.wanted) and not needed
        generator.strikes = generator.strikes + 1 + generator.ran_out if futile else 0
        generator.unjudged = False
        if generator.strikes >= MOST_STRIKES:
            generator.phase, generator.phase_at = Phase.PAUSED.value, at


@jit
def _next_phase(generator: Record, settings: Record, running: float, at: float) -> Phase:
    if is_on(generator.phase):
        return _next_while_on(generator, settings, running, at)
    age_s = at - generator.phase_at
    if generator.phase == Phase.FAILED.value:
        return Phase.FAILED if generator.failures else Phase.STOPPED
    if generator.phase == Phase.RETRYING.value:
        if generator.failures >= settings.start_attempts:
            return Phase.FAILED
        return Phase.RETRYING if age_s < settings.retry_s else Phase.STOPPED
    if generator.phase == Phase.RESTING.value:
        rested = age_s >= settings.rest_s or generator.why == Why.MANUAL.value
        return Phase.STOPPED if rested else Phase.RESTING
    if generator.phase == Phase.PAUSED.value:
        needed = generator.drawn >= LITTLE_DRAWN or generator.why == Why.MANUAL.value
        over = needed or age_s >= PAUSE_S or not generator.strikes
        return Phase.STOPPED if over else Phase.PAUSED
    return Phase.STARTING if _should_run(generator) else Phase.STOPPED


@jit
def _next_while_on(generator: Record, settings: Record, running: float, at: float) -> Phase:
    age_s, wanted = at - generator.phase_at, _should_run(generator)
    if generator.phase == Phase.COOL_DOWN.value:
        if wanted and not generator.exhausted:
            return Phase.RUNNING
        return Phase.COOL_DOWN if age_s < settings.cool_down_s else Phase.RESTING
    if not wanted:
        return Phase.COOL_DOWN if generator.phase == Phase.RUNNING.value else Phase.RESTING
    if running == 0 and at - generator.heard_at >= settings.start_s:
        return Phase.RETRYING
    if generator.phase == Phase.STARTING.value:
        return Phase.STARTING if running == 0 else Phase.WARM_UP
    warming = generator.phase == Phase.WARM_UP.value and age_s < settings.warm_up_s
    return Phase.WARM_UP if warming else Phase.RUNNING


@jit
def _enter(generator: Record, phase: int, demand: Record, at: float) -> None:
    generator.phase, generator.phase_at = phase, at
    if generator.why == Why.MAXIMUM_RUN.value:
        generator.exhausted, generator.manual = True, False
    if phase == Phase.STARTING.value:
        generator.started_at = generator.heard_at = at
        generator.by_hand = generator.why == Why.MANUAL.value
        generator.stopping = generator.runs_on = generator.charged = generator.unjudged = False
        generator.start_soc = demand.soc
    elif phase == Phase.COOL_DOWN.value:
        generator.failures = 0
    elif phase == Phase.RESTING.value:
        generator.stopping, generator.stopped_at = True, at
        generator.drawn, generator.unjudged = 0.0, not generator.by_hand
        generator.ran_out = generator.exhausted
    elif phase == Phase.RETRYING.value:
        generator.failures += 1
    elif phase == Phase.STOPPED.value:
        generator.exhausted = False
