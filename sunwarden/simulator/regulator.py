"""The regulator's own program: an ordinary three-stage charger with a low-voltage disconnect.

It runs whenever no set points are in force, and is the baseline that supervision is compared with.
"""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank

ABSORPTION_SHARE = 0.5  # of the profile's longest: the common 2 h for lead-acid, 1 h for lithium
AT_VOLTAGE = 0.997
DISCONNECT_DELAY_HOURS = 30 / 3600


def set_regulator(regulator: Record, bank: Bank) -> None:
    """Fill a REGULATOR record from the bank's profile."""
    charging, discharging = bank.profile.charging, bank.profile.discharging
    for name in ("absorption_v", "float_v", "recharge_v", "ceiling_v", "compensation_v_per_k"):
        regulator[name] = getattr(charging, name) * bank.cells
    regulator.load_off_v = discharging.load_off_v * bank.cells
    regulator.load_on_v = discharging.load_on_v * bank.cells
    regulator.absorption_hours = charging.absorption_max_hours * ABSORPTION_SHARE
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
        regulator.absorbed_hours = 0.0
    elif voltage_v >= program.voltage_v * AT_VOLTAGE:
        regulator.absorbed_hours += hours
    floating = regulator.absorbed_hours >= regulator.absorption_hours
    target_v = regulator.float_v if floating else regulator.absorption_v
    target_v += regulator.compensation_v_per_k * (temperature_c - 25.0)
    program.voltage_v = min(target_v, regulator.ceiling_v)

    regulator.low_hours = regulator.low_hours + hours if voltage_v < regulator.load_off_v else 0.0
    if regulator.low_hours >= DISCONNECT_DELAY_HOURS:
        program.load_on = False
    elif voltage_v >= regulator.load_on_v:
        program.load_on = True
