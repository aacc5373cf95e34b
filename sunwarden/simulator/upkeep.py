"""When a bank is worn out, and how much of its life a run has used.

Only wear counts. A bank that a fault has spoilt stays, so that the fault can be studied.
"""

from scipy.optimize import brentq

from sunwarden.base.compiled import uncompiled
from sunwarden.base.records import Record
from sunwarden.simulator.ageing import END_OF_LIFE_LOSS, fade
from sunwarden.simulator.faults import replace_bank
from sunwarden.simulator.stepping import tell_truth

KEPT_FOR = 0.1
"""A bank that starts past its end is being kept. It goes once it has lost this much more."""


class Upkeep:
    """The banks that one unit has had."""

    def __init__(self, unit: Record, replace_at_soh: float) -> None:
        self.replaced_s: list[float] = []
        self._unit, self._replaces = unit, replace_at_soh > 0
        self._usual_end = replace_at_soh or 1 - END_OF_LIFE_LOSS
        self._end = self._end_of_this_bank()
        self._wear_before = self._wear()

    def visit(self, time_s: float) -> bool:
        """Returns whether the bank was replaced."""
        if not self._replaces or self._health() > self._end:
            return False
        replace_bank(self._unit)
        tell_truth(self._unit)
        self.replaced_s.append(time_s)
        self._end = self._end_of_this_bank()
        return True

    def lives_used(self) -> float:
        """In this run: each bank that was worn out, and the share of the present one."""
        return max(len(self.replaced_s) + self._wear() - self._wear_before, 0.0)

    def _end_of_this_bank(self) -> float:
        health = self._health()
        return self._usual_end if health > self._usual_end + 1e-9 else health - KEPT_FOR

    def _groups(self) -> Record:
        return self._unit.battery.groups[: self._unit.battery.group_count]

    def _health(self) -> float:
        return min(map(_lasting_health, self._groups()))

    def _wear(self) -> float:
        with uncompiled():
            return max(_share_of_life(self._unit.battery, g, self._end) for g in self._groups())


def _lasting_health(group: Record) -> float:
    """Without faults, and without the sulphate that a full charge would win back."""
    return float(group.soh + group.loss.fault + group.soft_sulphate)


def _share_of_life(battery: Record, group: Record, end_soh: float) -> float:
    """How far it has come towards `end_soh`, if it goes on as it has.

    That is even in time, where the capacity's own fall may start slowly and end in a plunge.
    """
    used, sulphate = float(group.life_used), float(group.loss.sulphation - group.soft_sulphate)
    if used < 1e-12:
        return 0.0
    room = _lasting_health(group) + fade(battery, used) + sulphate - end_soh
    at_end = brentq(lambda u: fade(battery, u) + u / used * sulphate - room, 0, 1e4)
    return float(used / at_end)
