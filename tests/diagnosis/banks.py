"""Weeks of a plainly modelled bank, which owes nothing to the simulator or to the diagnosis."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from sunwarden.ontology.bank import Bank
from sunwarden.ontology.signals import Quantity
from sunwarden.protection.loading import Protection
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.replay import replay

START_S, DAY_S, STEP_H = 1_746_057_600.0, 86400.0, 2 / 60
DAYS, STRIKES = 30, 14
LITHIUM = ([0, 0.1, 0.3, 0.6, 0.75, 0.96, 1, 1.01], [2.8, 3.2, 3.27, 3.3, 3.33, 3.34, 3.5, 3.9])

knowledge_of = functools.cache(load_knowledge)


@dataclass(frozen=True)
class Condition:
    """Per cell and in C-rates."""

    size: float = 1.0
    ohm_ah: float = 0.3
    joint_ohm_ah: float = 0.0
    working: float = 1.0  # the share of the cells
    absorption_v: float = 2.42
    float_v: float = 2.26
    absorption_h: float = 3.0
    offset: float = 0.0
    sign: int = 1
    blocked: bool = False


LEAD = Condition()
LIFEPO4 = Condition(ohm_ah=0.1, absorption_v=3.5, float_v=3.37, absorption_h=0.5)


def weeks(bank, before, **fault):
    """The readings of a bank whose condition changes on the day that the fault STRIKES."""
    lead, after = bank.chemistry.is_lead_acid, replace(before, **fault)
    hours = np.arange(0, 24 * DAYS, STEP_H)
    noise = np.random.default_rng(1).normal(size=(3, len(hours)))
    soc, absorbed_h, rows = 0.95, 0.0, []
    for hour in hours.tolist():
        now = after if hour >= 24 * STRIKES else before
        sun = max(math.sin((hour % 24 - 6) * math.pi / 12), 0) * (0.14 + 0.03 * math.sin(hour / 17))
        load = 0.012 + 0.012 * (hour % 1.1 < 0.4) + 0.08 * (hour % 7 < 0.1)
        rest_v = 1.95 + 0.17 * soc if lead else float(np.interp(soc, *LITHIUM))
        ohm_ah = now.ohm_ah / now.size + now.joint_ohm_ah
        if lead and sun > load:
            ohm_ah += 0.25 / now.size / (1.003 - soc)
        absorbed_h = absorbed_h if sun else 0.0
        limit_v = now.absorption_v if absorbed_h < now.absorption_h else now.float_v
        most = 0.0 if now.blocked else max((limit_v / now.working - rest_v) / ohm_ah, 0.0)
        rate, held = min(sun - load, most), sun - load > most
        absorbed_h += STEP_H * held
        soc = min(soc + rate * STEP_H / now.size, 1.0)
        cell_v = limit_v if held else (rest_v + ohm_ah * rate) * now.working
        rows.append((cell_v, now.sign * rate + now.offset, soc))
    cell_v, rate, soc = np.array(rows).T
    signals = {
        Quantity.VOLTAGE: ((cell_v + 0.0004 * noise[0]) * bank.cells).round(2),
        Quantity.CURRENT: ((rate + 0.0002 * noise[1]) * bank.capacity_ah).round(1),
        Quantity.TEMPERATURE: (24 + np.sin(hours * math.pi / 12) + 0.1 * noise[2]).round(1),
    }
    return START_S + 3600 * hours, signals, soc


def judged(bank, time_s, signals, **more):
    return replay(Protection(bank), knowledge_of(bank.profile), time_s, signals, **more)


def lead(volts=48):
    return Bank.of("flooded", volts, 400)


def lithium():
    return Bank.of("lifepo4", 48, 200)
