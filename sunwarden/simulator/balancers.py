"""A balancer on each block: a bleed resistor, or a four-switch buck-boost converter.

A converter moves power between its block and the whole string, on the battery's side of the shunt.
"""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.simulator.battery import block_voltage

# A converter's losses, as shares of its rated power at its rated current: 92 % efficient there.
DRIVE_LOSS = 0.01  # whenever it runs
SWITCHING_LOSS = 0.03  # with the current
CONDUCTION_LOSS = 0.04  # with the square of the current


@jit
def run_balancers(unit: Record, hours: float) -> None:
    """Set what each block gains or gives in the coming step, as far as its balancer can obey."""
    battery, balancer = unit.battery, unit.balancer
    in_force = unit.time_s < unit.balance.expires_s
    highest_a = balancer.most_a if balancer.active else 0.0
    string_v = drawn_w = lost_w = 0.0
    for block in range(battery.blocks):
        block_v = block_voltage(battery, block)
        asked_a = unit.balance.current_a[block] if in_force and block_v > 0 else 0.0
        current_a = min(max(asked_a, -balancer.most_a), highest_a)
        battery.groups[block].balance_rate = current_a / battery.size_ah
        string_v += block_v
        if not balancer.active:
            lost_w -= current_a * block_v
        elif current_a:
            load = abs(current_a) / balancer.most_a
            share = DRIVE_LOSS + load * (SWITCHING_LOSS + load * CONDUCTION_LOSS)
            lost_w += share * balancer.most_a * block_v
            drawn_w += (current_a + share * balancer.most_a) * block_v
    if drawn_w:
        for block in range(battery.blocks):
            battery.groups[block].balance_rate -= drawn_w / string_v / battery.size_ah
    unit.truth.balancer_loss_wh += lost_w * hours
