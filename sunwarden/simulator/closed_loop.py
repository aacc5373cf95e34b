"""The compiled loops of an accelerated run, which stay out of Python between events."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.ontology.records import SET_POINTS
from sunwarden.simulator.chargers import take_set_points
from sunwarden.simulator.environment import Environment
from sunwarden.simulator.plant import advance, sense
from sunwarden.simulator.recorder import record_belief, record_truth
from sunwarden.supervision.pipeline import judge

TIMELINE = record_type(
    start_s=float,
    step_s=float,
    steps_a_row=int,
    step=int,
    judged=bool,  # the supervisors have seen this step, and the plant has yet to take it
)

WIRING = record_type(
    has_charger=bool,  # some device passes set points to the regulator
    has_engine_signal=bool,
    most_v=float,  # which its device lets through
    orders=SET_POINTS,
)
"""What stands between one battery's equipment and its line of the pipeline."""


@jit
def run_supervised(
    timeline: Record,
    units: Records,
    environment: Environment,
    wirings: Records,
    lines: Records,
    supervisors: Records,
    asking: Records,
    rows: Records,
    until_step: int,
    wake_s: float,
) -> bool:
    """Run to `until_step`, and return False.

    Return True in mid-step instead when a supervisor asks for its rules, as `asking` then says,
    or a guard is stirred, or the time is `wake_s`. The next call carries on from there.
    """
    while timeline.step < until_step:
        time_s = timeline.start_s + timeline.step * timeline.step_s
        if not timeline.judged:
            timeline.judged = True
            wanted = time_s >= wake_s
            for place in range(len(units)):
                unit, wiring, line = units[place], wirings[place], lines[place]
                sense(unit, time_s, line.reading)
                line.reading.details.generator_heard &= wiring.has_engine_signal
                wanted |= judge(line, supervisors, asking)
                _obey(unit, wiring, supervisors[line.leader])
            if wanted:
                return True
        if timeline.step % timeline.steps_a_row == 0:
            for place in range(len(units)):
                row = rows[timeline.step // timeline.steps_a_row, place]
                record_truth(row, units[place], time_s)
                record_belief(row, supervisors[lines[place].leader])
        advance(units, environment, time_s, timeline.step_s)
        timeline.step += 1
        timeline.judged = False
    return False


@jit
def _obey(unit: Record, wiring: Record, leader: Record) -> None:
    if wiring.has_charger and leader.has_set_points:
        _command_chargers(unit, wiring, leader)
    if leader.balances:
        unit.balance = leader.string.orders


@jit
def _command_chargers(unit: Record, wiring: Record, leader: Record) -> None:
    if not leader.team.count:
        take_set_points(unit, 0, leader.set_points)
    for place in range(leader.team.count):
        member = leader.team.members[place]
        wiring.orders = leader.set_points
        wiring.orders.voltage_v = min(member.voltage_v, wiring.most_v)
        wiring.orders.current_a = member.share_a
        take_set_points(unit, place, wiring.orders)


@jit
def run_plain(
    timeline: Record, units: Records, environment: Environment, rows: Records, until_step: int
) -> None:
    """Run to `until_step` on the regulators' own programs."""
    while timeline.step < until_step:
        time_s = timeline.start_s + timeline.step * timeline.step_s
        if timeline.step % timeline.steps_a_row == 0:
            for place in range(len(units)):
                row = rows[timeline.step // timeline.steps_a_row, place]
                record_truth(row, units[place], time_s)
        advance(units, environment, time_s, timeline.step_s)
        timeline.step += 1
