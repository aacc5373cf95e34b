"""The record of one bank's protection. Times ending in `_at` are on its own steady clock."""

import numpy as np

from sunwarden.base.records import record_type
from sunwarden.protection.generation import DEMAND, GENERATOR, GENERATOR_SETTINGS
from sunwarden.protection.net_file import MAX_GUARDS, MAX_NETS, MAX_PLACES, MAX_TRANSITIONS
from sunwarden.protection.runaway import RUNAWAY, RUNAWAY_SETTINGS
from sunwarden.protection.signals import CHANNELS

CHANNEL_COUNT = len(CHANNELS)
NOT_FIRED = -1

_FLAG = np.uint8  # Numba has no arrays of bool within a record
_TOKENS = (np.int16, MAX_PLACES)

GUARD = record_type(edge=float, channel=np.int8, above=bool)

MOVE = record_type(
    takes=_TOKENS,
    gives=_TOKENS,
    guards=(GUARD, MAX_GUARDS),
    guard_count=int,
    hold_s=float,
    on_reset=bool,
)

NET = record_type(
    moves=(MOVE, MAX_TRANSITIONS),
    move_count=int,
    place_count=int,
    relays=(int, MAX_PLACES),  # a bit for each relay that the place drives
    urgent=(_FLAG, MAX_PLACES),
    backstop=(_FLAG, MAX_PLACES),
    alarms=(_FLAG, MAX_PLACES),
    start=_TOKENS,
    safe=_TOKENS,
    holds=bool,  # it has no safe marking
    gap_s=float,
    reads=(_FLAG, CHANNEL_COUNT),
    only_generates=bool,
    idle=bool,  # something that it needs is not fitted
)

NET_STATE = record_type(
    fingerprint=int,
    tokens=_TOKENS,
    marked_s=(float, MAX_PLACES),  # when each place got its token
    held_at=(float, MAX_TRANSITIONS),  # since when each transition's guards hold, or NaN
    missing_at=float,  # since when a signal is missing, or NaN
    lost=bool,
    changed_s=float,
    fired=int,  # the last transition, or NOT_FIRED
    fired_on=(float, CHANNEL_COUNT),  # and the values that it saw
)

STATE = record_type(
    now_at=float,
    last_s=float,
    reset_asked=bool,
    nets=(NET_STATE, MAX_NETS),
    generator=GENERATOR,
)
"""All that must outlive a restart."""

WATCH = record_type(
    count=int,
    channels=(int, CHANNEL_COUNT),  # the first `count` are those that some net reads
    low=(float, CHANNEL_COUNT),
    high=(float, CHANNEL_COUNT),
    missing=(_FLAG, CHANNEL_COUNT),
    due_at=float,
)
"""No net can change until a value leaves its band, comes or goes, or a timer is due."""

OUTPUTS = record_type(
    relays=int,  # a bit for each of `Protection.relays`
    alarms=int,  # a digest that changes when the findings do
)

PROTECTION = record_type(
    state=STATE,
    outputs=OUTPUTS,
    values=(float, CHANNEL_COUNT),
    doubted_c=float,  # see SIGNALS
    watch=WATCH,
    driven=int,  # the relays that the nets ask for
    net_alarms=int,
    insists=bool,  # a place that is no backstop asks for generation
    planned=bool,  # these two are the teleoperator's mandate, which no restart keeps
    run_asked=bool,
    demand=DEMAND,
    nominal_v=float,
    float_v=float,  # of a cell
    midpoint_share=float,  # of the blocks, those under the midpoint
    runaway=RUNAWAY,
    runaway_settings=RUNAWAY_SETTINGS,
    generator_settings=GENERATOR_SETTINGS,
    blockers=int,  # the relays that forbid generation
    net_count=int,
    nets=(NET, MAX_NETS),
)
