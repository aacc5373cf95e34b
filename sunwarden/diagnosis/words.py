"""Symptoms and advice in a person's terms: the whole bank's volts and amperes, and hours."""

import math
from collections.abc import Callable

import numpy as np

from sunwarden.base.records import Record
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Symptom
from sunwarden.ontology.facts import Fact, spell

HEAVY_RATE = 0.1
TAPER_HOURS = 1.2  # in which the current of an absorption falls e-fold
LEAST_ABSORPTION_HOURS = 2.0
CABLE_V = 0.01  # per cell


class Case:
    """One bank's symptoms at one time."""

    def __init__(self, bank: Bank, examiner: Record, facts: Record) -> None:
        self.bank, self.state, self.profile = bank, examiner["state"], bank.profile
        self.ceiling_v, self.facts = float(examiner["norms"]["ceiling_v"]), facts

    def __getitem__(self, symptom: Symptom) -> float:
        return float(self.state["values"][symptom])

    def volts(self, cell_v: float) -> str:
        bank_v = abs(cell_v) * self.bank.cells
        return f"{bank_v:.2f} V" if bank_v < 1 else f"{bank_v:.1f} V"

    def amps(self, rate: float) -> str:
        current_a = abs(rate) * self.bank.capacity_ah
        return f"{current_a:.1f} A" if current_a < 10 else f"{current_a:.0f} A"

    def rest(self, soc: float) -> str:
        return self.volts(float(np.interp(soc, *np.array(self.profile.behaviour.rest_voltage).T)))

    def ohms(self, log_ratio: float) -> float:
        first_ohm = self.state["steps"]["first_ohm_ah"] * self.bank.cells / self.bank.capacity_ah
        return float(first_ohm * math.exp(log_ratio))

    def resistance(self, before: float, after: float) -> str:
        return f"from {1000 * self.ohms(before):.3g} to {1000 * self.ohms(after):.3g} mΩ"

    def trend(self, part: str, name: str, field: str) -> float:
        return float(self.state[part][name][field])


def hours(value: float) -> str:
    if value < 1.5:
        return f"{60 * value:.0f} minutes"
    return f"{value:.2g} hours" if value < 48 else f"{value / 24:.0f} days"


def _lower(value: float) -> str:
    return "lower" if value > 0 else "higher"


def _sag_step(case: Case, _: float) -> str:
    sag_v = case.trend("nights", "sag", "level") - case.trend("nights", "sag", "past")
    return (
        f"the nights are {case.volts(sag_v)} {_lower(sag_v)} than before, at like charge and load"
    )


def _resistance_step(case: Case, _: float) -> str:
    past, level = (case.trend("steps", "trend", field) for field in ("past", "level"))
    return f"the resistance has gone {case.resistance(past, level)}"


def _spread(case: Case, _: float) -> str:
    cells = case.state["cells"]
    which = f"cell {cells['odd_cell']}" if cells["odd_cell"] else "one cell"
    return f"{which} reached {cells['odd_v']:.2f} V, {1000 * cells['apart_v']:.0f} mV from another"


def _lag(case: Case, _: float) -> str:
    facts = case.facts
    if math.isnan(facts[Fact.BLOCK_LAG_V]):
        end, half_v = spell("weak_half", facts[Fact.WEAK_HALF]), facts[Fact.HALF_LAG_V] / 2
        return f"the half at the {end} end is {case.volts(half_v)} below the other"
    block, block_v = facts[Fact.WEAK_BLOCK], facts[Fact.BLOCK_LAG_V] / case.bank.blocks
    part = "cell" if case.bank.blocks == case.bank.cells else "block"
    return f"{part} {block:.0f} from the negative end is {case.volts(block_v)} below the others"


CLUES: dict[Symptom, Callable[[Case, float], str]] = {
    Symptom.MISSING_CELLS: lambda c, _: (
        f"the evening's voltage is {c.volts(c.state['nights']['evening_sag_v'])} lower than before"
    ),
    Symptom.SAG_STEP_V: _sag_step,
    Symptom.SAG_CREEP_V: lambda c, _: (
        f"the nights have sunk by {c.volts(c.trend('nights', 'sag', 'past'))} since the first weeks"
    ),
    Symptom.REST_DEFICIT_V: lambda c, x: f"it rests {c.volts(x)} under the least for a whole bank",
    Symptom.REST_EXCESS_V: lambda c, x: f"on discharge it stays {c.volts(x)} over a full bank",
    Symptom.FALL_STEP: lambda _, x: f"each ampere-hour lowers the voltage {x:.1f} times as much",
    Symptom.FALL_CREEP: lambda _, x: f"the voltage falls {x:.1f} times as fast as at first",
    Symptom.RESISTANCE_STEP: _resistance_step,
    Symptom.RESISTANCE_CREEP: lambda c, _: (
        f"the resistance has crept {c.resistance(0, c.trend('steps', 'trend', 'past'))}"
    ),
    Symptom.GAP_HOURS: lambda _, x: f"the readings broke off for {hours(x)}",
    Symptom.UNCOUNTED_RATE: lambda c, x: (
        f"from full to full, the shunt reads {c.amps(x)} or more too {'high' if x > 0 else 'low'}"
    ),
    Symptom.PEAK_EXCESS_V: lambda c, x: (
        f"it is charged at {c.volts(x + c.ceiling_v)} or more, referred to 25 °C"
    ),
    Symptom.FLOAT_EXCESS_V: lambda c, x: f"it floats {c.volts(x)} too high",
    Symptom.LOW_CHARGES: lambda c, x: (
        f"{x:.0f} charges in a row were held at only {c.volts(c.state['charges']['low_v'])}"
    ),
    Symptom.DAYS_SINCE_FULL: lambda _, x: f"it has not been full for {x:.0f} days",
    Symptom.ABSORPTION_HOURS: lambda _, x: f"absorption lasts {hours(x)}",
    Symptom.END_TAILS: lambda c, x: (
        f"it still takes {c.amps(x * c.profile.charging.tail_rate)} when absorption ends"
    ),
    Symptom.REFUSED_HOURS: lambda _, x: f"it has taken none of the charge on offer for {hours(x)}",
    Symptom.CURRENT_RISE: lambda c, x: f"the current has grown by {c.amps(x)} at a steady voltage",
    Symptom.WARMING_K: lambda _, x: f"it has warmed by {x:.0f} K meanwhile",
    Symptom.CELL_SPREAD_V: _spread,
    Symptom.BLOCK_LAG_V: _lag,
    Symptom.MONITOR_SLIP: lambda _, x: f"the monitor strays {100 * x:.0f} points from the count",
    Symptom.MONITOR_GAP: lambda _, x: f"it is {100 * x:.0f} points or more from our estimate",
    Symptom.MONITOR_STILL: lambda _, x: f"it stood still while {100 * x:.0f} % of the charge moved",
    Symptom.STILL_HOURS: lambda _, x: f"the voltage has not changed for {hours(x)}",
    Symptom.GLITCHES: lambda _, x: f"about {x:.0f} readings in two days were impossible",
    Symptom.BACKWARD_SHARE: lambda _, x: (
        f"{100 * x:.0f} % of the current's steps move the voltage the wrong way"
    ),
}
"""What each symptom says when it is not as usual."""


def _known(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value


def _needed_hours(case: Case) -> str:
    more = TAPER_HOURS * math.log(max(_known(case[Symptom.END_TAILS], 1.0), 1.0))
    needed = max(_known(case[Symptom.ABSORPTION_HOURS], 0.0) + more, LEAST_ABSORPTION_HOURS)
    return hours(min(math.ceil(2 * needed) / 2, case.profile.charging.absorption_max_hours))


def _recondition(case: Case) -> str:
    charging, equalising = case.profile.charging, case.profile.equalising
    if equalising:
        at = case.volts(equalising.voltage_v)
        return f"Charge it fully, then equalise at {at} for {hours(equalising.hours)}."
    at, time = case.volts(charging.absorption_v), hours(charging.absorption_max_hours)
    return f"Hold it at {at} for {time} on three days running."


def _rebalance(case: Case) -> str:
    if case.bank.chemistry.is_lead_acid:
        return f"Check the odd block's connections. {_recondition(case)}"
    gentle = case.volts((case.profile.charging.float_v + case.profile.charging.absorption_v) / 2)
    return f"Hold the bank at {gentle} for 4 hours a day, so that its BMS can balance it."


def _joint_w(case: Case) -> str:
    added_ohm = case.ohms(case.trend("steps", "trend", "level")) - case.ohms(0.0)
    return f"{max(added_ohm, 0.0) * (HEAVY_RATE * case.bank.capacity_ah) ** 2:.0f} W"


def _left_share(case: Case) -> str:
    step = case.trend("steps", "trend", "level") - case.trend("steps", "trend", "past")
    strings = max(round(1 / (1 - math.exp(-step))), 2) if step > 0.1 else 2
    return f"{100 - 100 / strings:.0f} %"


AMOUNTS: dict[str, Callable[[Case], str]] = {
    "absorption_v": lambda c: c.volts(c.profile.charging.absorption_v),
    "float_v": lambda c: c.volts(c.profile.charging.float_v),
    "recharge_v": lambda c: c.volts(c.profile.charging.recharge_v),
    "shorter_v": lambda c: c.volts(c.profile.charging.absorption_v * (1 - 1 / c.bank.cells)),
    "cell_v": lambda c: f"{c.profile.nominal_v:g} V",
    "full_v": lambda c: c.rest(0.97),
    "half_v": lambda c: c.rest(0.5),
    "cable_v": lambda c: c.volts(CABLE_V),
    "cells": lambda c: str(c.bank.cells),
    "capacity_ah": lambda c: f"{c.bank.capacity_ah:g} Ah",
    "charge_min_c": lambda c: f"{c.profile.limits.charge_min_c:g} °C",
    "tail_a": lambda c: c.amps(c.profile.charging.tail_rate),
    "heavy_a": lambda c: c.amps(HEAVY_RATE),
    "joint_w": _joint_w,
    "left_share": _left_share,
    "uncounted_a": lambda c: c.amps(_known(c[Symptom.UNCOUNTED_RATE], 0.0)),
    "uncounted_ah": lambda c: c.amps(24 * _known(c[Symptom.UNCOUNTED_RATE], 0.0)) + "h",
    "absorbed_hours": lambda c: hours(_known(c[Symptom.ABSORPTION_HOURS], 0.0)),
    "needed_hours": _needed_hours,
    "recondition": _recondition,
    "rebalance": _rebalance,
}
"""What a cause's `remedy` and `check` may name."""
