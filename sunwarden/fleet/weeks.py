"""The compiled loop of one battery's life. The supervisor sets the charger, and works no relay."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.simulator.environment import Environment
from sunwarden.simulator.plant import advance, sense
from sunwarden.supervision.pipeline import judge

STEP_S = 300.0
BAD_LIFESPAN, BAD_STEPS = 0.1, 3  # Rule 2 of Romero-Ternero et al. (2019), held for ten minutes

BENCH = record_type(
    time_s=float,
    end_soh=float,
    bad_steps=int,
    rule_2=bool,
)
"""`rule_2` is whether that rule held during the last call."""


@jit
def live_on(
    bench: Record,
    units: Records,
    environment: Environment,
    lines: Records,
    supervisors: Records,
    asking: Records,
    steps: int,
) -> bool:
    """Take some steps. False if the battery's life ends first."""
    unit, line, supervisor = units[0], lines[0], supervisors[0]
    bench.rule_2 = False
    for _ in range(steps):
        sense(unit, bench.time_s, line.reading)
        judge(line, supervisors, asking)
        if supervisor.has_set_points:
            unit.set_points = supervisor.set_points
        bench.bad_steps = bench.bad_steps + 1 if supervisor.p_good < BAD_LIFESPAN else 0
        bench.rule_2 |= bench.bad_steps >= BAD_STEPS
        advance(units, environment, bench.time_s, STEP_S)
        bench.time_s += STEP_S
        if unit.truth.soh <= bench.end_soh:
            return False
    return True
