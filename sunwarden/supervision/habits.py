"""What a bank's charger has been doing lately, as facts for the rules."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

CHARGING_RATE = 0.003  # above a current sensor's usual offset
NEAR_ABSORPTION_V = 0.1  # per cell; less where float lies so close that it would count too
NEAR_FLOAT_V = 0.04
LIFTED_V = 0.05
TAPERED_RATE = 0.01
TAPERED_S = 3600.0
MAY_HIDE_A_CHARGE_S = 3600.0
FULL_SOC = 0.98
GASSING_RATE = 0.04  # what a healthy bank may take when full, even in an equalisation

HABITS = record_type(
    since_charge_s=float,
    blind_s=float,  # how long the voltage has been unknown
    absorbed=bool,  # this charge has come near the absorption voltage
    tapered_s=float,  # how long this charge has been held at a small current
    excess=float,  # the share of the capacity that a full bank has taken since its voltage was low
    short_charges=int,  # in a row, that tapered off without nearing the absorption voltage
)


@jit
def follow_charges(
    habits: Record, program: Record, compensated_v: float, c_rate: float, step_s: float
) -> None:
    """Take one reading, with its cell voltage referred to 25 °C."""
    if math.isnan(compensated_v):
        habits.blind_s += step_s
        if habits.blind_s >= MAY_HIDE_A_CHARGE_S:
            habits.since_charge_s = 0.0
        return
    habits.blind_s = 0.0
    held_up = compensated_v >= program.float_v - NEAR_FLOAT_V
    # Without a current, only a voltage above any rest voltage tells of a charge.
    lifted = math.isnan(c_rate) and compensated_v > program.recharge_v + LIFTED_V
    charging = c_rate > CHARGING_RATE or held_up or lifted
    habits.since_charge_s = 0.0 if charging else habits.since_charge_s + step_s
    near_v = min(NEAR_ABSORPTION_V, 0.75 * (program.absorption_v - program.float_v))
    if compensated_v >= program.absorption_v - near_v:
        habits.absorbed = True
        habits.short_charges = 0
    if held_up and c_rate < TAPERED_RATE:
        habits.tapered_s += step_s
    if compensated_v < program.recharge_v and c_rate < 0:
        habits.short_charges += habits.tapered_s >= TAPERED_S and not habits.absorbed
        habits.absorbed = False
        habits.tapered_s = 0.0
    if compensated_v < program.recharge_v and c_rate < GASSING_RATE:
        habits.excess = 0.0


@jit
def follow_excess(habits: Record, soc: float, c_rate: float, step_s: float) -> None:
    """Charge that a full bank goes on taking turns into gas and heat."""
    if soc >= FULL_SOC and c_rate > GASSING_RATE:
        habits.excess += (c_rate - GASSING_RATE) * step_s / 3600
