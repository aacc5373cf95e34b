"""Several chargers as one, after García, Quiles and Correcher (2023).

The charge control chooses one voltage and one current for the bank. This turns them into set points
for each charger, such that all together cannot pass that current.
"""

import math
from collections.abc import Sequence

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.signals import MAX_CHARGERS

NO_LEADER = -1
MOST_DROP_V = 0.08  # per cell; more is a fault in the wiring, which no set point should chase
# As shares of a charger's rated current:
DELIVERING = 0.02
ROOM_TO_GROW = 0.1
TOLERANCE = 0.05
TELLING = 0.2  # enough current to tell the cable's resistance from the voltmeter's error
LEARNING = 0.1

MEMBER = record_type(
    rated_a=float,
    heard=bool,
    obeys=bool,
    output_a=float,
    drop_v=float,  # its own voltage less the bank's
    offset_v=float,  # the drop is about offset_v + cable_ohm * output_a
    cable_ohm=float,
    share_a=float,  # its set points
    voltage_v=float,
)

TEAM = record_type(count=int, leader=int, members=(MEMBER, MAX_CHARGERS))


def new_team(rated_a: Sequence[float]) -> Record:
    """Chargers that are still on their own programs. A lone charger makes no team."""
    team = new_record(TEAM, leader=NO_LEADER)
    if len(rated_a) > 1:
        team.count = len(rated_a)
        team.members["rated_a"][: team.count] = rated_a
        team.members["share_a"][: team.count] = rated_a
        team.members["output_a"] = math.nan
    return team


@jit
def hear_chargers(team: Record, details: Record, bank_v: float) -> float:
    """Take the chargers' readings and elect a leader. Returns the best voltage of the bank.

    That is `bank_v`, from the battery's own terminals. While it is NaN, it is the leader's.
    """
    for place in range(team.count):
        member = team.members[place]
        member.output_a = details.charger_a[place] if place < details.charger_count else math.nan
        member.heard = not math.isnan(member.output_a)
        member.obeys = member.output_a <= member.share_a + TOLERANCE * member.rated_a
    _elect(team)
    measured = not math.isnan(bank_v)
    if not measured and team.leader != NO_LEADER:
        leader = team.members[team.leader]
        drop_v = leader.offset_v + leader.cable_ohm * leader.output_a
        bank_v = details.charger_v[team.leader] - drop_v
    for place in range(team.count):
        member = team.members[place]
        if member.heard:
            member.drop_v = details.charger_v[place] - bank_v
            if measured:
                _learn_cable(member)
        else:
            member.drop_v = min(member.drop_v, member.offset_v)
    return bank_v


@jit
def _delivers(member: Record) -> bool:
    return bool(member.output_a > DELIVERING * member.rated_a)


@jit
def _elect(team: Record) -> None:
    """A leader stays until it is not heard, or gives nothing while another charger does."""
    best = NO_LEADER
    for place in range(team.count):
        member = team.members[place]
        if member.heard and (best == NO_LEADER or member.output_a > team.members[best].output_a):
            best = place
    if team.leader != NO_LEADER and team.members[team.leader].heard:
        challenger = team.members[best]
        outdone = challenger.output_a > TELLING * challenger.rated_a
        if _delivers(team.members[team.leader]) or not outdone:
            return
    team.leader = best


@jit
def _learn_cable(member: Record) -> None:
    if not _delivers(member):
        member.offset_v += LEARNING * (member.drop_v - member.offset_v)
    elif member.output_a > TELLING * member.rated_a:
        ohm = (member.drop_v - member.offset_v) / member.output_a
        member.cable_ohm += LEARNING * (ohm - member.cable_ohm)


@jit
def total_output_a(team: Record) -> float:
    """What all the chargers give. NaN unless each was heard."""
    total_a = 0.0
    for place in range(team.count):
        total_a += team.members[place].output_a
    return total_a


@jit
def count_silent(team: Record) -> int:
    silent = 0
    for place in range(team.count):
        silent += not team.members[place].heard
    return silent


@jit
def any_delivers(team: Record) -> bool:
    found = False
    for place in range(team.count):
        found |= _delivers(team.members[place])
    return found


@jit
def share_out(team: Record, voltage_v: float, limit_a: float, cells: int) -> None:
    """Choose each charger's set points.

    A charger that is not heard, or does not obey, may give its rated current at any moment, so that
    much is kept for it. A share rises only into room that others have already given up, because
    the message that lowers another's share may be lost.
    """
    budget_a = limit_a
    wanted_a = held_a = 0.0
    for place in range(team.count):
        member = team.members[place]
        if member.obeys:
            wanted_a += _wants_a(member)
            held_a += member.share_a
        else:
            budget_a -= member.rated_a
    room_a = max(budget_a - held_a, 0.0)
    most_v = MOST_DROP_V * cells
    for place in range(team.count):
        member = team.members[place]
        member.voltage_v = voltage_v + min(max(member.drop_v, -most_v), most_v)
        if member.obeys:
            fair_a = min(max(budget_a, 0.0) * _wants_a(member) / wanted_a, member.rated_a)
            rise_a = min(fair_a - member.share_a, room_a)
            room_a -= max(rise_a, 0.0)
            member.share_a = max(member.share_a + rise_a, 0.0)
        else:  # it may hear us yet
            member.share_a = min(member.rated_a, limit_a / team.count)


@jit
def _wants_a(member: Record) -> float:
    """What its array can give is known only by what it gives, so each may try a little more."""
    return float(max(member.output_a, 0.0) + ROOM_TO_GROW * member.rated_a)
