"""One sample through a bank's protection: the nets, then generation control, then the outputs."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.signals import CURRENT, MIDPOINT, TEMPERATURE, VOLTAGE
from sunwarden.protection.cold import cold_corrected
from sunwarden.protection.firing import play, restart
from sunwarden.protection.generation import Phase, is_on, step_generator, troubles
from sunwarden.protection.net_file import GENERATION, GENERATOR_LOAD, KNOWN_RELAYS
from sunwarden.protection.runaway import track_runaway
from sunwarden.protection.signals import COLD_CORRECTED, DEVIATION, RUNAWAY, SOC

LONGEST_STEP_S = 3600.0

_GENERATION = 1 << KNOWN_RELAYS.index(GENERATION)
_GENERATOR_LOAD = 1 << KNOWN_RELAYS.index(GENERATOR_LOAD)
_DIGEST_PRIME, _DIGEST_RANGE = 1_000_003, 2**42


def reset(record: Record) -> None:
    """A person's act: the next step releases every latch, and lets a failed engine try again."""
    record.state.reset_asked = True
    retry_engine(record)


def retry_engine(record: Record) -> None:
    """Let an engine that has failed, or has done no good, run again. No latch is released."""
    record.state.generator.failures = record.state.generator.strikes = 0


@jit
def step(record: Record, signals: Record, time_s: float) -> bool:
    """Take one SIGNALS sample at a Unix time. True if a marking or an output has changed."""
    state = record.state
    _tick(state, time_s)
    if state.reset_asked:
        record.runaway.rises = 0
        record.runaway.rise_k = min(record.runaway.rise_k, 0.0)
    _read(record, signals)
    changed = False
    if state.reset_asked or _stirred(record):
        changed = _play_nets(record)
        state.reset_asked = False
    if record.generator_settings.fitted:
        changed |= _generate(record, signals.generator_running)
    return _write(record) or changed


@jit
def _tick(state: Record, time_s: float) -> None:
    """Timers run on a clock of their own, which a clock that is set back does not stall."""
    if time_s > state.last_s:
        state.now_at += min(time_s - state.last_s, LONGEST_STEP_S)
    state.last_s = time_s


@jit
def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


@jit
def _unevenness(voltage_v: float, midpoint_v: float, share: float) -> float:
    """Compares the halves block for block, as an odd string's first half is the shorter."""
    first_v = midpoint_v / share
    second_v = (voltage_v - midpoint_v) / (1 - share)
    return float(abs((first_v - second_v) / (first_v + second_v)))


@jit
def _read(record: Record, signals: Record) -> None:
    values, given = record.values, signals.values
    for place in range(len(given)):
        values[place] = _finite(given[place])
    values[SOC], record.doubted_c = _finite(signals.soc), signals.doubted_c
    values[DEVIATION] = _finite(_unevenness(given[VOLTAGE], given[MIDPOINT], record.midpoint_share))
    bank = record.runaway_settings
    values[RUNAWAY] = track_runaway(record.runaway, bank, given, record.state.now_at)
    values[COLD_CORRECTED] = cold_corrected(
        values[VOLTAGE] / bank.cells, values[TEMPERATURE], bank.compensation_v_per_k, record.float_v
    )


@jit
def _stirred(record: Record) -> bool:
    watch = record.watch
    stirred = record.state.now_at >= watch.due_at
    for index in range(watch.count):
        channel = watch.channels[index]
        value = record.values[channel]
        stirred |= (value < watch.low[channel]) | (value >= watch.high[channel])
        stirred |= math.isnan(value) != watch.missing[channel]
    return bool(stirred)


@jit
def _play_nets(record: Record) -> bool:
    watch = record.watch
    watch.due_at = math.inf
    for index in range(watch.count):
        channel = watch.channels[index]
        watch.low[channel], watch.high[channel] = -math.inf, math.inf
        watch.missing[channel] = math.isnan(record.values[channel])
    record.driven = record.net_alarms = 0
    record.demand.urgent = record.insists = changed = False
    for index in range(record.net_count):
        if not record.nets[index].idle:
            changed |= play(record, index)
        _act(record, record.nets[index], record.state.nets[index])
    record.demand.blocked = record.driven & record.blockers != 0
    return changed


@jit
def _digest(so_far: int, more: int) -> int:
    """It stays well within 64 bits, so that it is the same compiled or not."""
    return (so_far * _DIGEST_PRIME + more) % _DIGEST_RANGE


@jit
def _act(record: Record, net: Record, state: Record) -> None:
    if net.idle:
        return
    alarms = int(state.lost)
    for place in range(net.place_count):
        tokens = net.safe[place] if state.lost and not net.holds else state.tokens[place]
        if tokens:
            record.driven |= net.relays[place]
            record.demand.urgent |= net.urgent[place] != 0
            record.insists |= net.relays[place] & _GENERATION != 0 and not net.backstop[place]
            alarms |= int(net.alarms[place]) << (place + 1)
    record.net_alarms = _digest(record.net_alarms, alarms)


@jit
def _generate(record: Record, running: float) -> bool:
    state, generator = record.state, record.state.generator
    was_exhausted, demand, values = generator.exhausted, record.demand, record.values
    by_nets = record.insists if record.planned else record.driven & _GENERATION != 0
    demand.wanted = by_nets or record.run_asked
    demand.soc, demand.voltage = values[SOC], values[VOLTAGE] / record.nominal_v
    demand.watched = not math.isnan(values[TEMPERATURE])
    demand.c_rate = values[CURRENT] / record.runaway_settings.capacity_ah
    changed = step_generator(
        generator, record.generator_settings, demand, running, state.now_at, state.last_s
    )
    if generator.exhausted and not was_exhausted:
        # Its stop threshold is out of reach, so only a start threshold may run it again.
        for index in range(record.net_count):
            if record.nets[index].only_generates:
                restart(record.nets[index], state.nets[index], state.last_s)
        record.watch.due_at = -math.inf
    return changed


@jit
def _write(record: Record) -> bool:
    outputs, generator = record.outputs, record.state.generator
    relays = record.driven & ~_GENERATION
    if is_on(generator.phase):
        relays |= _GENERATION
    if record.generator_settings.engine and generator.phase == Phase.RUNNING.value:
        relays |= _GENERATOR_LOAD
    alarms = _digest(record.net_alarms, troubles(generator))
    if relays == outputs.relays and alarms == outputs.alarms:
        return False
    outputs.relays, outputs.alarms = relays, alarms
    return True
