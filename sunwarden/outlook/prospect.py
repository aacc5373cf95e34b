"""What the members of the ensemble say together."""

import math

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.outlook.ensemble import MEMBERS
from sunwarden.outlook.usual import HOURS

CUTOFF_DOUBT = 0.03  # in the level, and in the estimate of the charge
FALL_DOUBT = 0.15  # of a member's fall
MARGIN, FALL_MARGIN = 0.004, 0.04  # for what so few members miss: in charge, and of its fall
WORTH_A_TIME = 0.05

PROSPECT = record_type(
    lowest_soc_p10=float,
    lowest_soc_p50=float,
    lowest_soc_p90=float,
    p_cutoff=float,
    p_cutoff_soon=float,
    p_cutoff_before_sun=float,
    p_cutoff_essential=float,
    cutoff_soc=float,
    hours_to_cutoff=float,
    drop_load_a=float,
    needed_ah=float,
    deficit_ah=float,
    surplus_ah=float,
    p_full=float,
    hours_to_sun=float,
)
"""The next 24 hours, as `ontology.outlook.Outlook` describes them. NaN is unknown."""


@jit
def know_nothing(prospect: Record) -> None:
    prospect.lowest_soc_p10 = prospect.lowest_soc_p50 = prospect.lowest_soc_p90 = math.nan
    prospect.p_cutoff = prospect.p_cutoff_soon = prospect.p_cutoff_before_sun = math.nan
    prospect.p_cutoff_essential = prospect.cutoff_soc = prospect.hours_to_cutoff = math.nan
    prospect.drop_load_a = prospect.needed_ah = prospect.deficit_ah = math.nan
    prospect.surplus_ah = prospect.p_full = prospect.hours_to_sun = math.nan


@jit
def sum_up(ensemble: Record, days: int, prospect: Record) -> None:
    """The fewer the `days` in the diary, the wider the interval."""
    soc, level, lowest = ensemble.soc, ensemble.cutoff_soc, ensemble.lowest
    floor = min(level, soc)
    _rank(ensemble, lowest)
    middle = _quantile(ensemble, lowest, 0.5)
    margin = MARGIN + (soc - middle) * (FALL_MARGIN + 1 / days**2)
    low = _quantile(ensemble, lowest, 0.1) - margin
    prospect.lowest_soc_p10, prospect.lowest_soc_p50 = max(low, floor), max(middle, floor)
    prospect.lowest_soc_p90 = min(max(_quantile(ensemble, lowest, 0.9), floor) + margin, soc)
    prospect.cutoff_soc = level
    prospect.needed_ah = max(level - low, 0.0) * ensemble.usable_ah
    _count_cutoffs(ensemble, prospect)
    prospect.deficit_ah = prospect.surplus_ah = prospect.p_full = 0.0
    for member in range(MEMBERS):
        weight = ensemble.weight[member]
        prospect.deficit_ah += weight * max(floor - lowest[member], 0.0) * ensemble.usable_ah
        prospect.surplus_ah += weight * max(ensemble.spilled_ah[member], 0.0)
        prospect.p_full = min(prospect.p_full + weight * ensemble.fills[member], 1.0)
    _rank(ensemble, ensemble.hours_to_sun)
    prospect.hours_to_sun = _quantile(ensemble, ensemble.hours_to_sun, 0.5)


@jit
def _count_cutoffs(ensemble: Record, prospect: Record) -> None:
    prospect.p_cutoff = _p_below(ensemble, ensemble.lowest)
    prospect.p_cutoff_soon = prospect.p_cutoff_before_sun = prospect.drop_load_a = 0.0
    prospect.hours_to_cutoff = math.nan
    prospect.p_cutoff_essential = 0.0 if ensemble.essential[0] >= 0 else math.nan
    if prospect.p_cutoff == 0:
        return
    prospect.p_cutoff_soon = _p_below(ensemble, ensemble.lowest_soon)
    prospect.p_cutoff_before_sun = _p_below(ensemble, ensemble.lowest_before_sun)
    prospect.p_cutoff_essential += _p_below(ensemble, ensemble.lowest_essential)
    if prospect.p_cutoff >= WORTH_A_TIME:
        _rank(ensemble, ensemble.hours_to_cutoff)
        hours = _quantile(ensemble, ensemble.hours_to_cutoff, prospect.p_cutoff / 2)
        prospect.hours_to_cutoff = min(hours, HOURS)
        _rank(ensemble, ensemble.drop_a)
        prospect.drop_load_a = _quantile(ensemble, ensemble.drop_a, 0.9)


@jit
def _p_below(ensemble: Record, lowest: Record) -> float:
    """A member that ends near the cut-off counts in part."""
    total, soc, level, weights = 0.0, ensemble.soc, ensemble.cutoff_soc, ensemble.weight
    for member in range(MEMBERS):
        doubt = CUTOFF_DOUBT + FALL_DOUBT * (soc - lowest[member])
        if lowest[member] < level + doubt:
            total += weights[member] * min(0.5 + 0.5 * (level - lowest[member]) / doubt, 1.0)
    return min(total, 1.0)


@jit
def _rank(ensemble: Record, values: Record) -> None:
    """An insertion sort, which for so few is quicker than allocating."""
    order = ensemble.order
    for member in range(MEMBERS):
        place, value = member, values[member]
        while place and values[order[place - 1]] > value:
            order[place] = order[place - 1]
            place -= 1
        order[place] = member


@jit
def _quantile(ensemble: Record, values: Record, share: float) -> float:
    """Of the `values` that were last ranked."""
    for member in ensemble.order:
        share -= ensemble.weight[member]
        if share <= 0:
            return float(values[member])
    return float(values[ensemble.order[MEMBERS - 1]])
