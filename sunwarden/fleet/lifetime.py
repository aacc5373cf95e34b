"""Running random batteries until they are worn out."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sunwarden.base.errors import SunwardenError
from sunwarden.base.records import Record, new_record
from sunwarden.fleet.draw import BATTERY, Specimen, Ticket, draw_specimen
from sunwarden.fleet.weeks import BENCH, STEP_S, live_on
from sunwarden.fleet.workers import Failure, run_locally
from sunwarden.ontology.signals import Quantity
from sunwarden.prognosis.ledger import SUMMARY
from sunwarden.prognosis.lives import Life, Mask
from sunwarden.protection.loading import Protection
from sunwarden.simulator.ageing import END_OF_LIFE_LOSS
from sunwarden.simulator.plant import Plant
from sunwarden.supervision.guard_cycle import new_guard
from sunwarden.supervision.knowledge import load_knowledge
from sunwarden.supervision.pipeline import Pipeline
from sunwarden.supervision.supervisor import Supervisor

STEPS_A_WEEK = round(7 * 86400 / STEP_S)
SPELL_WEEKS, SPELL_SCATTER, WEEKLY_WANDER = 20, 0.9, 0.015
SENSORS = (Quantity.VOLTAGE, Quantity.CURRENT, Quantity.TEMPERATURE, Quantity.AMBIENT)

_knowledge = functools.cache(load_knowledge)


class Lifetime(NamedTuple):
    life: Life
    rule_2: Mask  # for each summary, whether the paper's Rule 2 held in the week before
    sudden: bool


def live_fleet(
    tickets: Sequence[Ticket],
    progress: Callable[[float], None] = lambda done: None,
    workers: int | None = None,
) -> list[Lifetime]:
    """`progress` is told the share done."""
    done: dict[Ticket, Lifetime] = {}
    for ticket, outcome in run_locally(live, tickets, workers):
        if isinstance(outcome, Failure):
            raise SunwardenError(f"simulated battery {ticket.number} failed: {outcome.cause}")
        done[ticket] = outcome
        progress(len(done) / len(tickets))
    return [done[ticket] for ticket in tickets]


def live(ticket: Ticket) -> Lifetime:
    specimen = draw_specimen(ticket)
    bank, plant = specimen.farm.banks[BATTERY], Plant(specimen.farm, seed=specimen.seed)
    sample_s = STEP_S if specimen.controlled else None
    supervisor = Supervisor(bank, _knowledge(bank.profile), sample_s)
    pipeline = Pipeline([(new_guard(Protection(bank), SENSORS, generation=False), [supervisor])])
    arrays = (pipeline.lines, pipeline.records, pipeline.asking)
    end_soh = specimen.sudden_soh or 1 - END_OF_LIFE_LOSS
    bench = new_record(BENCH, time_s=plant.start_s, end_soh=end_soh)
    law = _Law(plant.units[0], specimen, ticket.unfamiliar)
    summaries, rule_2, steps = [], [], 1
    while live_on(bench, plant.units, plant.environment, *arrays, steps):
        summaries.append(supervisor.record["ledger"]["books"]["summary"].item())
        rule_2.append(bench["rule_2"])
        law.apply()
        steps = STEPS_A_WEEK
    life = Life(np.array(summaries, SUMMARY), float(bench["time_s"]), ended=True)
    return Lifetime(life, np.array(rule_2), specimen.sudden_soh is not None)


class _Law:
    """Sets a unit's hidden parameters, week by week.

    On the unfamiliar law the pace changes by chance from one spell of months to the next, and the
    resistance wanders as well as rising.
    """

    def __init__(self, unit: Record, specimen: Specimen, unfamiliar: bool) -> None:
        self._battery, self._unfamiliar = unit.battery, unfamiliar
        self._random, self._pace = (
            np.random.default_rng(specimen.seed),
            float(unit.battery.life.pace),
        )
        self._scale_resistance(specimen.resistance_factor)

    def apply(self) -> None:
        if self._unfamiliar:
            self._scale_resistance(self._random.lognormal(0, WEEKLY_WANDER))
            if self._random.random() < 1 / SPELL_WEEKS:
                self._battery.life.pace = self._pace * self._random.lognormal(-0.3, SPELL_SCATTER)

    def _scale_resistance(self, factor: float) -> None:
        self._battery.model.ohmic_ohm_ah *= factor
        self._battery.model.transfer_ohm_ah *= factor
