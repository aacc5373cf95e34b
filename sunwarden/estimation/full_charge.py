"""Recognise a full charge under whatever charger the bank has."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type

BELOW_FLOAT_V = 0.06
"""Chargers' float voltages, and their compensation for cold, differ by about this much."""
FLOAT_TAIL_SHARE = 0.3
"""Of the tail current at the absorption voltage. A lower voltage drives less into the same bank."""
LITHIUM_FULL_SHARE = 0.25
"""Of the way from float to absorption. Lithium floats on its plateau, which proves nothing."""

TAIL_S = 600.0
LITHIUM_TAIL_S = 120.0
STUBBORN_TAIL = 2.5
STUBBORN_PATIENCE = 18.0
"""An old or warm bank never tapers to the tail current. It is given this many times as long."""
UNDOING_CHARGE = 0.01

TAKING_RATE = 0.004
"""With less current, a raised voltage may be the charger's alone, behind an open switch."""

FULL_CHARGE = record_type(
    progress=float,
    full=bool,
    since_s=float,
    taken=bool,  # the bank has taken a current at a raised voltage
    refused=bool,  # the voltage is raised, but the bank is not connected to it
)


@jit
def follow_charge(
    charge: Record, cell: Record, compensated_v: float, rate: float, step_s: float, has_room: bool
) -> None:
    """Take one reading, with its cell voltage referred to 25 °C. A passing cloud undoes little.

    A bank that surely `has_room`, and whose voltage leaps with no current, is refusing charge.
    """
    if cell.lead_acid:
        lowest_v, needed_s = cell.float_v - BELOW_FLOAT_V, TAIL_S
    else:
        lowest_v = cell.float_v + LITHIUM_FULL_SHARE * (cell.absorption_v - cell.float_v)
        needed_s = LITHIUM_TAIL_S
    held_up = compensated_v >= lowest_v
    charge.full = False
    charge.taken |= held_up and rate > TAKING_RATE
    charge.refused = held_up and has_room and not charge.taken
    if held_up and not charge.refused:
        height = min((compensated_v - lowest_v) / (cell.absorption_v - lowest_v), 1.0)
        tail_rate = cell.tail_rate * (FLOAT_TAIL_SHARE + (1 - FLOAT_TAIL_SHARE) * height)
        if rate < STUBBORN_TAIL * tail_rate:
            patience = 1.0 if rate < tail_rate else STUBBORN_PATIENCE
            charge.progress = min(charge.progress + step_s / (needed_s * patience), 1.0)
            charge.full = charge.progress == 1.0
    elif rate < 0.0:
        charge.progress = max(charge.progress + rate * step_s / (3600 * UNDOING_CHARGE), 0.0)
        charge.taken &= charge.progress > 0.0
    charge.since_s = 0.0 if charge.full else charge.since_s + step_s
