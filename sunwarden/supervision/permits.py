"""Which routine measures a battery's owner allows, and whether enough is known to take them."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import CURRENT, Relay

PERMITS = record_type(
    shed_optional=bool, use_reserve=bool, give_sun=bool, take_sun=bool, run_engine=bool
)


def new_permits(battery: str, zone: Zone | None) -> Record:
    if zone is None:
        return new_record(PERMITS)
    allowed = zone.routine_of(battery)
    givers = (b.id for b in zone.batteries if Relay.REDIRECT in zone.routine_of(b.id))
    return new_record(
        PERMITS,
        shed_optional=Relay.OPTIONAL_LOAD in allowed,
        use_reserve=CHARGER in allowed,
        give_sun=Relay.REDIRECT in allowed and bool(zone.redirect_targets(battery)),
        take_sun=any(battery in zone.redirect_targets(giver) for giver in givers),
        run_engine=Relay.GENERATION in allowed,
    )


@jit
def state_permits(supervisor: Record) -> None:
    """Call it after the outlook. A bank whose charge a rule restrains is offered no more."""
    facts, permits, testing = supervisor.watch.facts, supervisor.permits, supervisor.testing
    sighted = supervisor.has_set_points and not math.isnan(facts[Fact.P_CUTOFF] + facts[CURRENT])
    free = sighted and not (testing.uses_reserve or testing.held_v > 0)
    sound = supervisor.lost_cells == 0 and supervisor.controller.program.allowed_rate == math.inf
    facts[Fact.MAY_SHED_OPTIONAL] = free and permits.shed_optional
    facts[Fact.MAY_USE_RESERVE] = free and permits.use_reserve and supervisor.heeded
    facts[Fact.MAY_GIVE_SUN] = free and permits.give_sun and not testing.wants_full
    facts[Fact.MAY_TAKE_SUN] = free and permits.take_sun and sound
    facts[Fact.MAY_RUN_ENGINE] = free and permits.run_engine and sound
