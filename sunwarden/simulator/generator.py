"""An engine generator: run by the `generation` relay, and loaded by `generator-load`."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.signals import Relay


def set_generator(generator: Record, zone: Zone, battery: str) -> None:
    """Fill a GENERATOR record, if the battery has one."""
    devices = zone.devices_of(battery)
    for given in zone.generators:
        if zone.battery_of(given) == battery:
            generator.power_w, generator.start_s = given.power_w, given.start_seconds
            generator.charger = zone.charger_place(battery, given.charger)
            generator.has_contactor = any(Relay.GENERATOR_LOAD in d.controls for d in devices)


@jit
def run_engine(unit: Record, step_s: float) -> float:
    """Move the engine on by a step. Returns the watts that it offers its charger meanwhile."""
    generator, relays = unit.generator, unit.relays
    if not relays.generation:
        generator.running, generator.cranked_s = False, 0.0
    elif generator.running:
        unit.truth.generator_hours += step_s / 3600
        if relays.generator_load or not generator.has_contactor:
            return float(generator.power_w)
    else:
        generator.cranked_s += step_s
        ready = generator.cranked_s >= generator.start_s
        generator.running = ready and not unit.faults.start_failure
    return 0.0
