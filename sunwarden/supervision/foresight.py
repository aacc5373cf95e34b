"""A supervisor's outlook: what it is told of each reading, and the facts that it states."""

import math
from collections.abc import Mapping

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, new_record, record_type
from sunwarden.control.sharing import total_output_a
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.facts import Fact
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.signals import CURRENT, PLACES, TEMPERATURE, Quantity, Relay
from sunwarden.outlook.cutoff import PASSED
from sunwarden.outlook.lookout import LOOKOUT, look_ahead, new_lookout

ARRAY = PLACES[Quantity.ARRAY]

FORESIGHT = record_type(
    lookout=LOOKOUT,
    has_engine=bool,
    engine_asked=bool,  # these two are as the relays stand
    load_cut=bool,
)


def new_foresight(bank: Bank, zone: Zone | None) -> Record:
    """Without a zone, it is a log's, whose load nobody is known to shed."""
    if zone is None:
        return new_record(FORESIGHT, lookout=new_lookout(bank))
    return new_record(
        FORESIGHT,
        lookout=new_lookout(bank, sheds=bool(zone.chargers_of(bank.id))),
        has_engine=any(zone.battery_of(engine) == bank.id for engine in zone.generators),
    )


def note_relays(foresight: Record, relays: Mapping[Relay, bool]) -> None:
    """So that what a relay has done is not learned as the site's habit."""
    active, sample = {relay for relay, on in relays.items() if on}, foresight.lookout.sample
    foresight.engine_asked = foresight.has_engine and Relay.GENERATION in active
    foresight.load_cut = Relay.LOAD in active or Relay.BATTERY in active
    sample.sun_off = any(relay.does.stops_charge for relay in active)
    sample.optional_off = Relay.OPTIONAL_LOAD in active


def note_reserve(lookout: Record, shed_soc: float) -> None:
    """The load will go at another charge from now on, unless something else cuts it off sooner."""
    site, cutoff = lookout["site"], lookout["kept"]["cutoff"]
    is_ours = abs(cutoff["soc"] - site["shed_soc"]) <= PASSED
    site["shed_soc"], cutoff["soc"] = (
        shed_soc,
        shed_soc if is_ours else max(shed_soc, cutoff["soc"]),
    )


@jit
def look_out(supervisor: Record) -> None:
    """Call it once the other facts of a reading are stated."""
    foresight, facts, team = supervisor.foresight, supervisor.watch.facts, supervisor.team
    sample, details = foresight.lookout.sample, supervisor.snapshot.reading.details
    sample.time_s, sample.current_a, sample.soc = supervisor.last_s, facts[CURRENT], facts[Fact.SOC]
    sample.cell_v, sample.temperature_c = facts[Fact.COMPENSATED_V], facts[TEMPERATURE]
    sample.capacity_ah = supervisor.estimator.estimate.capacity_ah
    sample.aided = details.generator_running if details.generator_heard else foresight.engine_asked
    sample.load_off = foresight.load_cut or facts[Fact.LOAD_SHED] == 1
    sample.supply_a = facts[ARRAY]
    if team.count and math.isnan(sample.supply_a) and not sample.aided:
        sample.supply_a = total_output_a(team)
    look_ahead(foresight.lookout)
    _state_outlook(facts, foresight.lookout.kept)
    facts[Fact.HAS_ENGINE], facts[Fact.LIVE] = foresight.has_engine, supervisor.in_control


@jit
def _state_outlook(facts: Record, kept: Record) -> None:
    prospect = kept.prospect
    facts[Fact.GONE_DARK] = kept.cutoff.dark and not kept.cutoff.told
    facts[Fact.LOWEST_SOC_P10] = prospect.lowest_soc_p10
    facts[Fact.LOWEST_SOC_P50] = prospect.lowest_soc_p50
    facts[Fact.LOWEST_SOC_P90] = prospect.lowest_soc_p90
    facts[Fact.CUTOFF_SOC] = prospect.cutoff_soc
    facts[Fact.P_CUTOFF] = prospect.p_cutoff
    facts[Fact.P_CUTOFF_SOON] = prospect.p_cutoff_soon
    facts[Fact.P_CUTOFF_BEFORE_SUN] = prospect.p_cutoff_before_sun
    facts[Fact.P_CUTOFF_ESSENTIAL] = prospect.p_cutoff_essential
    facts[Fact.HOURS_TO_CUTOFF] = prospect.hours_to_cutoff
    facts[Fact.DROP_LOAD_A] = prospect.drop_load_a
    facts[Fact.NEEDED_AH] = prospect.needed_ah
    facts[Fact.DEFICIT_AH] = prospect.deficit_ah
    facts[Fact.SURPLUS_AH] = prospect.surplus_ah
    facts[Fact.P_FULL] = prospect.p_full
    facts[Fact.HOURS_TO_SUN] = prospect.hours_to_sun
    facts[Fact.P_CHARGER_LOST] = math.nan if math.isnan(prospect.p_full) else kept.silence.p_lost
