"""What the voltage and the log's own charge say of a current. Nothing here decides.

Every measure is a median, a share or a clipped correlation, so that glitches cannot sway it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sunwarden.logs.log import Floats, Mask
from sunwarden.ontology.bank import Bank

IDLE_RATE = 0.002
LONGEST_STEP_S = 2 * 3600
_FEWEST_STEPS = 8
_SOC_STEP = 0.05
_ALIKE = 1.5
"""Two ratios within this factor of each other agree."""


@dataclass(frozen=True, eq=False)
class Trace:
    """Rows in order of time, each with a cell's mean voltage and a C-rate. `soc` may be NaN."""

    bank: Bank
    time_s: Floats
    cell_v: Floats
    rate: Floats
    soc: Floats

    def only(self, rows: Mask | slice) -> "Trace":
        return Trace(self.bank, *(a[rows] for a in (self.time_s, self.cell_v, self.rate, self.soc)))

    def scaled(self, factor: float | Floats) -> "Trace":
        return replace(self, rate=self.rate * factor)

    def rest_v(self, soc: float) -> float:
        return float(np.interp(soc, *np.transpose(self.bank.profile.behaviour.rest_voltage)))

    @property
    def charging_v(self) -> float:
        """Only a charger holds a cell above this."""
        return self.rest_v(1) + (0.08 if self.bank.chemistry.is_lead_acid else 0.03)

    @property
    def resting_v(self) -> float:
        """Below this no charger holds a cell. Many lead-acid banks rest above their tables."""
        return self.rest_v(1) + 0.05 if self.bank.chemistry.is_lead_acid else self.rest_v(0.97)

    @cached_property
    def hours(self) -> Floats:
        """For how long each row holds: not at all before a gap."""
        step_s = np.diff(self.time_s, append=self.time_s[-1:])
        return np.where((step_s > 0) & (step_s <= LONGEST_STEP_S), step_s / 3600, 0)

    @cached_property
    def charge(self) -> Floats:
        """What flows in each row, as a share of the capacity, without lone spikes."""
        before, after = np.roll(self.rate, 1), np.roll(self.rate, -1)
        is_spike = np.abs(self.rate) > 1 + 10 * np.maximum(np.abs(before), np.abs(after))
        return np.asarray(np.where(is_spike, before, self.rate) * self.hours)

    @cached_property
    def is_one_way(self) -> bool:
        ways = self.charge.clip(0).sum(), -self.charge.clip(None, 0).sum()
        return bool(min(ways) < 0.01 * max(ways))

    @property
    def cycles_a_day(self) -> float:
        return float(np.abs(self.charge).sum() / 2 / max(self.hours.sum() / 24, 1))

    def steps(self, lag: int = 1) -> tuple[Floats, Floats]:
        """The changes of voltage and of current over so many rows, but for those across gaps."""
        near = self.time_s[lag:] - self.time_s[:-lag] <= LONGEST_STEP_S
        step_v, step = (clipped((a[lag:] - a[:-lag])[near]) for a in (self.cell_v, self.rate))
        return step_v, step

    @cached_property
    def answer(self) -> float | None:
        """How closely the voltage steps with the current, from -1 to 1. None if it cannot tell.

        Over several rows too, for sensors that are not read at the same moment.
        """
        found = [r for lag in (1, 3) if (r := correlation(*self.steps(lag))) is not None]
        return max(found, key=abs, default=None)

    @cached_property
    def resistance(self) -> float | None:
        """As a multiple of the chemistry's usual one, from rows where no charger holds the bank."""
        return self.resistance_at(0.7)

    def resistance_at(self, least_correlation: float) -> float | None:
        """The less closely the voltage steps with the current, the more this overstates it."""
        step_v, step = self.only(self.cell_v < self.resting_v).steps()
        if (
            len(step) < max(2 * _FEWEST_STEPS, len(self.rate) / 10)
            or abs(correlation(step_v, step) or 0) < least_correlation
        ):
            return None
        usual = self.bank.profile.behaviour.resistance_ohm_ah
        return float(np.sqrt(step_v @ step_v / (step @ step)) / usual)

    @cached_property
    def soc_moves(self) -> tuple[Floats, Floats]:
        """Each move of the log's own charge by a twentieth, and the charge counted meanwhile."""
        rows = np.flatnonzero((self.soc > 0.02) & (self.soc < 0.98))
        marks = rows[1:][np.diff(np.floor(self.soc[rows] / _SOC_STEP + 1e-6)) != 0]
        unsound = np.append(0, np.cumsum((self.hours == 0) | (self.soc >= 0.995)))
        moved = np.diff(self.soc[marks])
        counted = np.diff(np.append(0, np.cumsum(self.charge))[marks])
        sound = (np.diff(unsound[marks]) == 0) & (np.abs(moved) > 0.7 * _SOC_STEP)
        sound &= np.abs(moved) < 4 * _SOC_STEP
        return moved[sound], counted[sound]

    @cached_property
    def count(self) -> tuple[float, float] | None:
        """The charge counted for each that the log's own gains, and how often that ratio holds."""
        moved, counted = self.soc_moves
        if len(moved) < 4:
            return None
        ratios = counted / moved
        usual = float(np.percentile(ratios, 50, method="nearest"))
        shares = ratios / usual if usual else np.zeros(1)
        return usual, float(((shares > 1 / _ALIKE) & (shares < _ALIKE)).mean())

    @property
    def count_ratio(self) -> float | None:
        """That ratio's size, where it nearly always holds."""
        return abs(self.count[0]) if self.count and self.count[1] >= 0.75 else None

    @property
    def fit(self) -> float:
        """From 0 to 1, whatever the current's sign and unit: for choosing among columns."""
        answer = abs(self.answer or 0)
        return answer if self.count is None else (2 * answer + self.count[1]) / 3

    @cached_property
    def course(self) -> Floats:
        """For each row, 1 if the voltage's level or drift agrees with the current's sign, or -1."""
        before, after = (
            np.interp(self.time_s + s, self.time_s, self.cell_v) for s in (-3600, 3600)
        )
        drift = np.sign(after - before) * (np.maximum(before, after) < self.resting_v)
        seen = np.where(self.cell_v > self.charging_v, 1, drift)
        return np.asarray(seen * np.sign(self.rate) * (np.abs(self.rate) > IDLE_RATE))

    @cached_property
    def is_two_faced(self) -> bool:
        """Whether the voltage rises with the current at some times, and falls with it at others."""
        size = 12
        step_v, step = (a[: len(a) // size * size].reshape(-1, size) for a in self.steps())
        norms = np.sqrt((step_v**2).sum(axis=1) * (step**2).sum(axis=1))
        answers = (step_v * step).sum(axis=1)[norms > 0] / norms[norms > 0]
        return bool(min((answers > 0.7).sum(), (answers < -0.7).sum()) >= max(2, len(answers) / 10))

    @property
    def goes_both_ways(self) -> bool:
        """Whether the bank is seen to charge and to discharge, if the current flows but one way."""
        moved, _ = self.soc_moves
        if min((moved > 0).sum(), (moved < 0).sum()) >= 2 or self.is_two_faced:
            return True
        # A charger's current may flow for ever into a full bank.
        if (np.abs(self.charge) * (self.cell_v < self.rest_v(1))).sum() > 2:
            return True
        # Only a charger's current is nothing all night, and lifts the voltage by day.
        is_idle = np.abs(self.rate) < IDLE_RATE / 4
        nights_v = self.cell_v[is_idle & (self.cell_v < self.resting_v)]
        if (
            self.hours.sum() > 20
            and self.hours[is_idle].sum() > 6
            and len(nights_v) > _FEWEST_STEPS
        ):
            is_lifted = (
                np.average(self.cell_v, weights=np.abs(self.rate)) > np.median(nights_v) + 0.005
            )
            if (
                is_lifted
                and np.abs(self.charge).sum() > 0.03
                and np.median(nights_v) > self.rest_v(0.1)
            ):
                return True
        # Behind an open switch, the voltage is the charger's.
        joined = self.only(~is_idle | (self.cell_v < self.resting_v))
        return bool(joined.hours.sum() > 12) and all(map(joined._moves_unexplained, (1, -1)))

    def _moves_unexplained(self, way: int) -> bool:
        """Whether the voltage rises (1) or falls (-1) from one hour to a later one of the same day,
        which a current of the other way would allow only by easing off.
        """
        _, first, rows = np.unique(self.time_s // 3600, return_index=True, return_counts=True)
        mean_v, size = (np.add.reduceat(a, first) / rows for a in (self.cell_v, np.abs(self.rate)))
        lately = np.maximum(size, np.append(0, size[:-1]))
        least_v = 0.02 if self.bank.chemistry.is_lead_acid else 0.005
        is_charged, is_spent = mean_v > self.charging_v, mean_v < self.resting_v
        found = np.zeros(len(mean_v), bool)
        for lag in range(1, min(24, len(mean_v))):
            moved = way * (mean_v[lag:] - mean_v[:-lag]) > least_v
            is_forced = size[lag:] >= 0.8 * lately[:-lag] - IDLE_RATE / 4
            if way > 0:
                found[lag:] |= moved & (is_forced | (is_charged[lag:] & is_spent[:-lag]))
            else:
                is_drained = is_charged[:-lag] & (mean_v[lag:] < self.rest_v(0.7))
                found[lag:] |= moved & is_spent[lag:] & (is_forced | is_drained)
        return bool((found[1:] & found[:-1]).any())

    @property
    def longest_run(self) -> float:
        """The most charge that flows one way without a break, below a charger's voltages.

        A current that stays exactly the same for a day has frozen, and says nothing of its unit.
        """
        level = np.cumsum(np.diff(self.rate, prepend=0) != 0)
        is_live = np.bincount(level, self.hours)[level] < 24
        run = np.cumsum(np.diff(np.sign(self.charge), prepend=0) != 0)
        charge = self.charge * (is_live & (self.cell_v < self.rest_v(1)))
        return float(np.abs(np.bincount(run, charge, minlength=1)).max())

    def way_of(self, rows: Mask) -> float:
        """1 if the bank charges in these rows and -1 if it discharges, from a current's size."""
        within = rows[:-1] & rows[1:] & (self.hours[:-1] > 0)
        if abs(gained := np.nansum(np.diff(self.soc)[within])) >= 0.03:
            return float(np.sign(gained))
        step_v, step = (clipped(np.diff(a)[within]) for a in (self.cell_v, self.rate))
        drift = step_v.sum() / (np.abs(step_v).sum() or 1)
        level = np.average(self.cell_v[rows], weights=self.rate[rows]) > np.average(
            self.cell_v, weights=self.rate
        )
        return 1.0 if (correlation(step_v, step) or 0) + drift + 2 * level - 1 >= 0 else -1.0


def clipped(steps: Floats) -> Floats:
    """Cut the largest tenth down to the size of the rest."""
    sizes = np.abs(steps[steps != 0])
    most = np.percentile(sizes[:: len(sizes) // 5000 + 1], 90) if len(sizes) else 0
    return np.asarray(steps.clip(-most, most))


def correlation(a: Floats, b: Floats) -> float | None:
    if min(np.count_nonzero(a), np.count_nonzero(b)) < _FEWEST_STEPS:
        return None
    norm = np.sqrt(a @ a) * np.sqrt(b @ b)
    return float(a @ b / norm) if norm else None
