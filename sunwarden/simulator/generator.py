"""An engine generator: run by the `generation` relay, and loaded by `generator-load`.

Where there is no supervisor, a starter works both relays by the bank's voltage.
"""

from collections.abc import Mapping

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.signals import Relay
from sunwarden.simulator.channels import bus_voltage
from sunwarden.simulator.regulator import AT_VOLTAGE, held_v, is_absorbed

START_DELAY_HOURS = 5 / 60


def set_generator(generator: Record, zone: Zone, battery: str) -> None:
    """Fill a GENERATOR record, if the battery has one."""
    devices = zone.devices_of(battery)
    for given in zone.generators:
        if zone.battery_of(given) == battery:
            generator.power_w, generator.start_s = given.power_w, given.start_seconds
            generator.charger = zone.charger_place(battery, given.charger)
            generator.has_contactor = any(Relay.GENERATOR_LOAD in d.controls for d in devices)


def set_starter(starter: Record, cells: int, settings: Mapping[str, float]) -> None:
    """Fill a STARTER record, from settings for one cell."""
    for name in ("start_v", "stop_v", "min_hours", "max_hours", "full_days"):
        starter[name] = settings[f"engine_{name}"] * (cells if name.endswith("_v") else 1)


@jit
def run_starter(unit: Record, hours: float) -> None:
    """Start on a low voltage or a shed load, and stop on a high one.

    If the bank has long lacked a full charge, the run goes on to the end of absorption.
    """
    starter, regulator, relays = unit.starter, unit.regulator, unit.relays
    voltage_v, absorbed = bus_voltage(unit), is_absorbed(regulator)
    starter.unfilled_days = 0.0 if absorbed else starter.unfilled_days + hours / 24
    if relays.generation:
        starter.run_hours += hours
        overdue = 0 < starter.full_days <= starter.unfilled_days
        high = voltage_v >= held_v(regulator, starter.stop_v) * AT_VOLTAGE
        done = (absorbed or (high and not overdue)) and starter.run_hours >= starter.min_hours
        relays.generation = not done and starter.run_hours < starter.max_hours
    else:
        is_low = voltage_v < starter.start_v or not regulator.program.load_on
        starter.low_hours = starter.low_hours + hours if is_low else 0.0
        if starter.low_hours >= START_DELAY_HOURS:
            relays.generation, starter.low_hours, starter.run_hours = True, 0.0, 0.0
    relays.generator_load = relays.generation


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
        unit.truth.generator_starts += int(generator.running)
    return 0.0
