"""The regulator's own program: an ordinary three-stage charger with low-voltage disconnects.

It runs whenever no set points are in force, and is the baseline that supervision is compared with.
"""

import math
from collections.abc import Mapping

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank

AT_VOLTAGE = 0.997
NEAR_ABSORPTION = 0.75  # of the way up from float
DISCONNECT_DELAY_HOURS = 30 / 3600
EQUALISE_MAX_C = 40.0


def set_regulator(regulator: Record, bank: Bank, settings: Mapping[str, float]) -> None:
    """Fill a REGULATOR record, from settings for one cell."""
    for name in settings.keys() & regulator.dtype.names:
        regulator[name] = settings[name] * (bank.cells if name.endswith(("_v", "_v_per_k")) else 1)
    regulator.program.current_a = bank.profile.limits.max_charge_rate * bank.capacity_ah
    regulator.program.voltage_v = regulator.absorption_v
    regulator.program.load_on = True
    regulator.program.expires_s = math.inf


@jit
def regulate(regulator: Record, voltage_v: float, temperature_c: float, hours: float) -> None:
    """Update the program after `hours` at this voltage.

    It follows the battery under outside set points too, so that it takes over at the right stage.
    """
    program = regulator.program
    if voltage_v < regulator.recharge_v:
        regulator.absorbed_hours = regulator.topped_hours = 0.0
    elif voltage_v >= program.voltage_v * AT_VOLTAGE:
        regulator.absorbed_hours += hours
    regulator.warmth_v = regulator.compensation_v_per_k * (temperature_c - 25.0)
    high_v, low_v = held_v(regulator, regulator.absorption_v), held_v(regulator, regulator.float_v)
    if voltage_v >= low_v + NEAR_ABSORPTION * (high_v - low_v):
        regulator.topped_hours += hours
    regulator.unequalised_days += hours / 24
    if not is_absorbed(regulator):
        program.voltage_v = high_v
    elif (
        0 < regulator.equalise_days <= regulator.unequalised_days and temperature_c < EQUALISE_MAX_C
    ):
        program.voltage_v = high_v + regulator.equalise_v - regulator.absorption_v
        regulator.equalised_hours += hours if voltage_v >= high_v * AT_VOLTAGE else 0.0
        if regulator.equalised_hours >= regulator.equalise_hours:
            regulator.equalised_hours = regulator.unequalised_days = 0.0
    else:
        program.voltage_v = low_v
    _disconnect(regulator, voltage_v, hours)


@jit
def held_v(regulator: Record, set_v: float) -> float:
    """What a voltage that is set for 25 °C comes to now."""
    return float(min(set_v + regulator.warmth_v, regulator.ceiling_v))


@jit
def is_absorbed(regulator: Record) -> bool:
    return bool(
        regulator.absorbed_hours > 0 and regulator.absorbed_hours >= regulator.absorption_hours
    )


@jit
def _disconnect(regulator: Record, voltage_v: float, hours: float) -> None:
    regulator.low_hours = regulator.low_hours + hours if voltage_v < regulator.load_off_v else 0.0
    if regulator.low_hours >= DISCONNECT_DELAY_HOURS:
        regulator.program.load_on = False
    elif voltage_v >= regulator.load_on_v:
        regulator.program.load_on = True
    is_low = voltage_v < regulator.optional_off_v
    regulator.optional_low_hours = regulator.optional_low_hours + hours if is_low else 0.0
    if regulator.optional_low_hours >= DISCONNECT_DELAY_HOURS:
        regulator.optional_shed = True
    elif voltage_v >= regulator.optional_on_v:
        regulator.optional_shed = False


@jit
def misset_v(unit: Record, regulator: Record, asked_v: float) -> float:
    """The voltage that a charger holds for the one asked of it, if a fault has it set wrongly."""
    faults, cells = unit.faults, unit.battery.cells
    if faults.charger_short and regulator.topped_hours >= faults.charger_short:
        asked_v = min(asked_v, held_v(regulator, regulator.float_v))
    if faults.charger_low:
        most_v = held_v(regulator, regulator.absorption_v) - faults.charger_low * cells
        asked_v = min(asked_v, most_v)
    return float(asked_v + faults.charger_high * cells)
