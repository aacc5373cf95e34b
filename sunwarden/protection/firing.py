"""The token game of one net, and the watch that says when it next needs playing."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.signals import TEMPERATURE
from sunwarden.protection.records import CHANNEL_COUNT, NOT_FIRED


@jit
def play(record: Record, index: int) -> bool:
    """Fire a net's transitions, the first in the file first, until none is ready."""
    net, state = record.nets[index], record.state.nets[index]
    changed = _follow_loss(record, net, state)
    may_reset = record.state.reset_asked
    ready = _first_ready(record, net, state, may_reset)
    while ready != NOT_FIRED:
        _fire(record, net, state, ready)
        may_reset = may_reset and not net.moves[ready].on_reset
        ready = _first_ready(record, net, state, may_reset)
        changed = True
    _watch(record, net, state)
    return changed


@jit
def restart(net: Record, state: Record, time_s: float) -> None:
    """Put a net's tokens back where they start."""
    for place in range(net.place_count):
        state.tokens[place], state.marked_s[place] = net.start[place], time_s
    for index in range(net.move_count):
        state.held_at[index] = math.nan
    state.fired = NOT_FIRED


@jit
def _follow_loss(record: Record, net: Record, state: Record) -> bool:
    missing = False
    for channel in range(CHANNEL_COUNT):
        missing |= net.reads[channel] != 0 and math.isnan(record.values[channel])
    if not missing:
        state.missing_at = math.nan
    elif math.isnan(state.missing_at):
        state.missing_at = record.state.now_at
    lost = record.state.now_at >= state.missing_at + net.gap_s
    if lost == state.lost:
        return False
    state.lost, state.changed_s = lost, record.state.last_s
    if not lost and not net.holds and _was_let_go(net, state):
        restart(net, state, record.state.last_s)
        for place in range(net.place_count):
            state.tokens[place] = net.safe[place]
    for index in range(net.move_count):
        if net.moves[index].guard_count:
            state.held_at[index] = math.nan
    return True


@jit
def _was_let_go(net: Record, state: Record) -> bool:
    """Whether the safe marking has ended a trip, which only new evidence may then bring back."""
    ended = False
    for place in range(net.place_count):
        acts = net.relays[place] != 0 or net.alarms[place] != 0
        ended |= acts and state.tokens[place] > 0 and net.safe[place] == 0
    return ended


@jit
def _has_tokens(net: Record, state: Record, move: Record) -> bool:
    short = False
    for place in range(net.place_count):
        short |= state.tokens[place] < move.takes[place]
    return not short


@jit
def _judge(record: Record, move: Record) -> tuple[bool, bool]:
    """Whether some guard is known to fail, and whether some guard cannot be judged."""
    fails = unknown = False
    for index in range(move.guard_count):
        guard = move.guards[index]
        value = record.values[guard.channel]
        if math.isnan(value):
            unknown = True
        elif (value >= guard.edge) != guard.above:
            fails = True
    return fails, unknown


@jit
def _first_ready(record: Record, net: Record, state: Record, may_reset: bool) -> int:
    """Also keeps the hold timers. A missing value neither starts one nor breaks it."""
    ready, now_at = NOT_FIRED, record.state.now_at
    for index in range(net.move_count):
        move = net.moves[index]
        fails, unknown = _judge(record, move)
        if fails or not _has_tokens(net, state, move) or (move.on_reset and not may_reset):
            state.held_at[index] = math.nan
        elif not unknown:
            if math.isnan(state.held_at[index]):
                state.held_at[index] = now_at
            if ready == NOT_FIRED and now_at >= state.held_at[index] + move.hold_s:
                ready = index
    return ready


@jit
def _fire(record: Record, net: Record, state: Record, index: int) -> None:
    move = net.moves[index]
    for place in range(net.place_count):
        if state.tokens[place] == 0:
            state.marked_s[place] = record.state.last_s
        state.tokens[place] += move.gives[place] - move.takes[place]
    for channel in range(CHANNEL_COUNT):
        state.fired_on[channel] = record.values[channel]
    if record.doubted_c > state.fired_on[TEMPERATURE]:
        state.fired_on[TEMPERATURE] = record.doubted_c
    state.held_at[index] = math.nan
    state.fired, state.changed_s = index, record.state.last_s


@jit
def _watch(record: Record, net: Record, state: Record) -> None:
    """Narrow the watch to the nearest threshold and timer of this net's enabled transitions."""
    watch = record.watch
    _wake_at(record, state.missing_at + net.gap_s)
    for index in range(net.move_count):
        move = net.moves[index]
        if _has_tokens(net, state, move):
            _wake_at(record, state.held_at[index] + move.hold_s)
            for number in range(move.guard_count):
                channel, edge = move.guards[number].channel, move.guards[number].edge
                if record.values[channel] >= edge:
                    watch.low[channel] = max(watch.low[channel], edge)
                else:
                    watch.high[channel] = min(watch.high[channel], edge)


@jit
def _wake_at(record: Record, due_at: float) -> None:
    if record.state.now_at < due_at < record.watch.due_at:
        record.watch.due_at = due_at
