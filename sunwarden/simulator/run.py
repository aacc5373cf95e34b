"""The accelerated run: the agents' own logic, called directly in place of XMPP."""

import math
import time
from collections import ChainMap
from collections.abc import Iterator
from dataclasses import replace

from sunwarden.base.records import Record, new_record, new_records
from sunwarden.ontology.accounts import TELEOPERATOR, account_of
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.diagnosis import Day
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.signals import Detail, Relay
from sunwarden.simulator.closed_loop import TIMELINE, WIRING, run_plain, run_supervised
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.owner import Owner
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.scenario import Progress, Run, Scenario
from sunwarden.supervision.duty import Duty, Mail
from sunwarden.supervision.foresight import note_relays
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.operator import Operator
from sunwarden.supervision.pipeline import Pipeline
from sunwarden.supervision.sensor_device import SensorDevice
from sunwarden.supervision.supervisor import Supervisor
from sunwarden.supervision.teleoperator import Teleoperator
from sunwarden.supervision.wiring import wire_zone

PROGRESS_REPORTS = 200


def simulate(scenario: Scenario, progress: Progress = lambda _: None) -> Run:
    """Run the farm under supervision."""
    farm = _DirectFarm(scenario)
    farm.run_until(0)  # loads the compiled code before the clock starts
    started = time.perf_counter()
    for step in _milestones(scenario):
        farm.run_until(step)
        if step in scenario.visits:
            farm.visit()
        progress(step)
    seconds = time.perf_counter() - started
    events = farm.teleoperator.take_events()
    run = Run.of(scenario, farm.plant, farm.rows, seconds, events, farm.last_assessments())
    return replace(run, diaries=farm.diaries())


def simulate_plain(scenario: Scenario, progress: Progress = lambda _: None) -> Run:
    """Run the same farm, with the same weather and faults, on its regulators and starters alone."""
    plant, rows = scenario.new_plant(supervised=False), scenario.new_rows()
    timeline, owner = _timeline(scenario, plant), Owner(plant)
    started = time.perf_counter()
    for step in _milestones(scenario):
        run_plain(timeline, plant.units, plant.environment, rows, step)
        if step in scenario.visits:
            owner.visit()
        progress(step)
    return Run.of(scenario, plant, rows, time.perf_counter() - started)


def _milestones(scenario: Scenario) -> list[int]:
    stride = max(1, scenario.steps // PROGRESS_REPORTS)
    return sorted({*range(stride, scenario.steps, stride), *scenario.visits, scenario.steps})


def _timeline(scenario: Scenario, plant: Plant) -> Record:
    return new_record(
        TIMELINE, start_s=plant.start_s, step_s=scenario.step_s, steps_a_row=scenario.steps_a_row
    )


def _wire(wiring: Record, zone: Zone, bank: Bank) -> None:
    wiring.has_charger = bool(zone.chargers_of(bank.id))
    wiring.has_engine_signal = any(Detail.GENERATOR in d.reports for d in zone.devices_of(bank.id))
    wiring.most_v = bank.profile.limits.max_v * bank.cells


class _DirectFarm:
    """Readings and set points stay in compiled code. Findings and commands go by the duties."""

    def __init__(self, scenario: Scenario) -> None:
        farm, step_s = scenario.farm, scenario.step_s
        self.plant, self.rows = scenario.new_plant(), scenario.new_rows()
        self.teleoperator = Teleoperator(farm, step_s, self.plant.start_s)
        self._timeline = _timeline(scenario, self.plant)
        self._duties: dict[str, Duty] = {TELEOPERATOR: self.teleoperator}
        self._coordinators: list[str] = []  # the account of each of the pipeline's supervisors
        self._guards: list[tuple[str, Guard]] = []
        self._devices: dict[str, list[SensorDevice]] = {battery: [] for battery in farm.banks}
        self._wirings = new_records(WIRING, len(farm.banks))
        wirings, library = iter(self._wirings), Library(farm)
        batteries = []
        for zone in farm.file.zones:
            operator = Operator(farm, zone, step_s, self.plant.start_s)
            drivers = simulated_drivers(farm, zone, self.plant)
            guards, devices = wire_zone(farm, zone, drivers, self.plant.start_s)
            duties: list[Duty] = [operator, *devices]
            for device, duty in zip(zone.devices, devices, strict=True):
                self._devices[zone.battery_of(device)].append(duty)
            self._duties |= {duty.account: duty for duty in duties}
            for guard, wiring in zip(guards, wirings, strict=False):
                bank = farm.banks[guard.battery]
                _wire(wiring, zone, bank)
                knowledge = (library.knowledge(zone, entry, bank.id) for entry in zone.coordinators)
                batteries.append(
                    (guard.record, [Supervisor(bank, k, step_s, zone) for k in knowledge])
                )
                self._coordinators += [account_of(zone, entry.id) for entry in zone.coordinators]
                self._guards.append((operator.account, guard))
        self._pipeline = Pipeline(batteries)
        for (_, guard), line in zip(self._guards, self._pipeline.lines, strict=True):
            guard.record = line.guard
        self._has_news = False  # for the teleoperator, that no rule has told
        self._owner = Owner(self.plant, self._pipeline.supervisors, (g for _, g in self._guards))

    def visit(self) -> None:
        self._has_news |= self._owner.visit()
        self._note_relays()

    def run_until(self, step: int) -> None:
        plant, pipeline = self.plant, self._pipeline
        equipment = (plant.units, plant.environment, self._wirings)
        fixed = (*equipment, pipeline.lines, pipeline.records, pipeline.asking, self.rows)
        stirred, last_s = pipeline.lines["stirred"], pipeline.records["last_s"]
        while run_supervised(self._timeline, *fixed, step, self._wake_s()):
            now_s = float(last_s[0])
            if pipeline.consult() or stirred.any() or now_s >= self._wake_s():
                for (_, guard), moved in zip(self._guards, stirred, strict=True):
                    guard.react(now_s, changed=bool(moved))
                self._decide(now_s)

    def last_assessments(self) -> Iterator[Assessment]:
        for leader in self._pipeline.lines["leader"]:
            yield self._assess(self._pipeline.supervisors[leader])

    def diaries(self) -> dict[str, list[Day]]:
        leaders = (self._pipeline.supervisors[place] for place in self._pipeline.lines["leader"])
        return {leader.bank.id: list(leader.diagnostician.diary) for leader in leaders}

    def _wake_s(self) -> float:
        return -math.inf if self._has_news else self.teleoperator.due_s()

    def _assess(self, supervisor: Supervisor) -> Assessment:
        return supervisor.assessment(self._relays(supervisor))

    def _relays(self, supervisor: Supervisor) -> dict[Relay, bool]:
        return dict(ChainMap(*(device.relays() for device in self._devices[supervisor.bank.id])))

    def _note_relays(self) -> None:
        """As each snapshot does in a live zone, so that a shed load is not learned as a habit."""
        for supervisor in self._pipeline.supervisors:
            note_relays(supervisor.record["foresight"], self._relays(supervisor))

    def _decide(self, now_s: float) -> None:
        self._has_news = False
        for account, supervisor in zip(self._coordinators, self._pipeline.supervisors, strict=True):
            self.teleoperator.handle(account, self._assess(supervisor), now_s)
        for operator, guard in self._guards:
            if news := guard.take_news(now_s):
                self.teleoperator.handle(operator, news, now_s)
        while mail := self.teleoperator.tick(now_s):
            self._deliver(TELEOPERATOR, mail, now_s)
        self._note_relays()

    def _deliver(self, sender: str, mail: Mail, now_s: float) -> None:
        for account, message in mail:
            self._deliver(account, self._duties[account].handle(sender, message, now_s), now_s)
