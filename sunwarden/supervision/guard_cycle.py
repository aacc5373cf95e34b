"""A guard's compiled cycle: the screen, its own estimator, and then the protection nets."""

import math
from collections.abc import Collection

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.estimation.estimator import ESTIMATOR, new_estimator, update
from sunwarden.ontology.signals import CURRENT, PLACES, TEMPERATURE, VOLTAGE, Detail, Quantity
from sunwarden.protection.loading import Protection
from sunwarden.protection.records import PROTECTION
from sunwarden.protection.signals import SIGNALS
from sunwarden.protection.stepping import step
from sunwarden.supervision.nameplate import NAMEPLATE, check_nameplate, new_nameplate
from sunwarden.supervision.screening import SCREEN, new_screen, screen_reading

MONITOR_SOC = PLACES[Quantity.MONITOR_SOC]

GUARD = record_type(
    screen=SCREEN,
    nameplate=NAMEPLATE,
    estimator=ESTIMATOR,  # the coordinator's is out of reach when the server is down
    follows_monitor=bool,
    most_doubted_c=float,  # the most that the nets are told of a jump in temperature
    signals=SIGNALS,
    protection=PROTECTION,
)


def soc_source(fitted: Collection[str]) -> str | None:
    """Whose state of charge the nets follow. There is only one, as a change could trip a net."""
    if Quantity.MONITOR_SOC in fitted:
        return "monitor"
    return "estimate" if Quantity.VOLTAGE in fitted and Quantity.CURRENT in fitted else None


def new_guard(
    protection: Protection,
    fitted: Collection[Quantity | Detail],
    *,
    generation: bool,
    expected: bool = True,
) -> Record:
    """For a bank with these sensors, with or without a generation relay. See `new_screen`."""
    bank, source = protection.bank, soc_source(fitted)
    inputs = [*map(str, fitted), *(["soc"] if source else [])]
    return new_record(
        GUARD,
        screen=new_screen(bank, [q for q in Quantity if q in fitted], expected=expected),
        nameplate=new_nameplate(bank),
        most_doubted_c=bank.profile.limits.max_c,
        estimator=new_estimator(bank),
        follows_monitor=source == "monitor",
        protection=protection.new_record(inputs, generation=generation),
    )


@jit
def stand_watch(guard: Record, reading: Record) -> bool:
    """Take a reading as its sensors gave it. True if a marking or an output has changed."""
    screen = guard.screen
    screen_reading(screen, reading)
    if not guard.protection.net_count:
        return False
    good, signals = screen.snapshot.reading, guard.signals
    values, given = good.values, signals.values
    raw_v, current_a = reading.values[VOLTAGE], values[CURRENT]
    changed = check_nameplate(guard.nameplate, good.time_s, raw_v, current_a)
    for place in range(len(values)):
        given[place] = values[place]
    if guard.nameplate.misfit_v:
        given[VOLTAGE] = math.nan
    update(guard.estimator, good.time_s, given[VOLTAGE], current_a, values[TEMPERATURE])
    signals.soc = values[MONITOR_SOC] if guard.follows_monitor else guard.estimator.estimate.soc
    signals.generator_running = math.nan
    if good.details.generator_heard:
        signals.generator_running = good.details.generator_running
    # A jump upwards may be a fire, so it stops the charge at once. It may be a glitch, so it
    # isolates nothing until the screen believes it.
    signals.doubted_c = math.nan
    if screen.temperature.last < screen.jumped_to_c:
        signals.doubted_c = screen.jumped_to_c
        most_c = max(guard.most_doubted_c, screen.temperature.last)
        given[TEMPERATURE] = min(screen.jumped_to_c, most_c)
    return step(guard.protection, signals, good.time_s) or changed
