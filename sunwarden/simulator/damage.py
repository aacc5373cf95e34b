"""What faults do to a bank itself, and its replacement by a new one."""

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record
from sunwarden.ontology.equipment import FaultKind
from sunwarden.simulator.ageing import update_health
from sunwarden.simulator.battery import HOURS_PER_MONTH, refresh

DELIVERED_SOC = 0.9


def split_off_block(battery: Record, kind: FaultKind) -> None:
    """Give the first block a state of its own, if this kind of fault is to strike it alone.

    In a bank of one block, it is one cell that drifts.
    """
    cells = battery.cells_per_block
    if kind is FaultKind.CELL_DRIFT:
        cells = cells if battery.blocks > 1 else 1
    elif kind not in (FaultKind.WEAK_BATTERY, FaultKind.SHORTED_CELL):
        return
    if battery.group_count == 1 and cells < battery.cells:
        battery.groups[1] = battery.groups[0]
        battery.groups["cells"][:2] = (cells - battery.shorted_cells, battery.cells - cells)
        battery.group_count = 2


@jit
def damage(battery: Record, faults: Record) -> None:
    """Bring a bank into line with the faults that are active."""
    _damage_first_block(battery, faults.weak_battery, faults.shorted_cell)
    _cut_off_strings(battery, faults.lost_string)
    battery.joint_ohm = faults.bad_joint
    for index in range(battery.group_count):
        group = battery.groups[index]
        # A cell gains on the others only by losing less than they do.
        behind = -faults.cell_drift if index == 0 else faults.cell_drift
        group.drift_rate = max(behind, 0.0) * battery.rating / HOURS_PER_MONTH
        if faults.sulphation > group.sulphated:
            group.sulphated = faults.sulphation
            update_health(group)


@jit
def _damage_first_block(battery: Record, weak: bool, shorted: bool) -> None:
    block = battery.groups[0]
    block.cells += battery.shorted_cells - int(shorted)
    battery.shorted_cells = int(shorted)
    if weak != block.weak:
        before = block.soh
        block.weak = weak
        update_health(block)
        block.drawn *= block.soh / before  # the lost plate takes its share of the charge with it
        refresh(battery)


@jit
def _cut_off_strings(battery: Record, share: float) -> None:
    """Strings that are alike share the current evenly. Those that return pool their charge."""
    before = battery.lost_share
    if share == before:
        return
    for index in range(battery.group_count):
        group = battery.groups[index]
        if share > before:
            group.parked_drawn += (group.drawn - group.parked_drawn) * (share - before) / share
        else:
            group.drawn += (group.parked_drawn - group.drawn) * (before - share) / (1 - share)
    battery.size_ah *= (1 - share) / (1 - before)
    battery.lost_share = share


@jit
def renew(battery: Record, soh: float) -> None:
    """Put new cells of this health in place of the old."""
    for index in range(battery.group_count):
        group, loss = battery.groups[index], battery.groups[index].loss
        loss.corrosion = loss.cycling = loss.sulphation = loss.overcharge = 0.0
        group.life_used = group.soft_sulphate = group.hours_since_full = group.sulphated = 0.0
        group.surface_v = group.recent_rate = group.hysteresis_v = group.cycled = 0.0
        loss.initial, group.weak = 1 - soh, False
        update_health(group)
        group.drawn = group.parked_drawn = (1 - DELIVERED_SOC) * soh * battery.rating
    refresh(battery)
