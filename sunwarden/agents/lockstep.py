"""A whole farm's real agents on simulated time, which moves on only when all have had their say."""

import time
from collections import Counter
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager

from sunwarden.agents.server import Server
from sunwarden.agents.shell import Agent, online
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.transport import Traffic
from sunwarden.base.catching_up import catching_up
from sunwarden.ontology.accounts import Role
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.driver import simulated_drivers
from sunwarden.simulator.owner import Owner
from sunwarden.simulator.plant import Plant, advance
from sunwarden.simulator.recorder import record_farm
from sunwarden.simulator.scenario import Progress, Run, Scenario
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.duty import Duty
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.supervisor import Supervisor, pool
from sunwarden.supervision.teleoperator import Teleoperator

SETTLE_TIMEOUT_S = 60.0


class _AgentTraffic(Traffic):
    """Time does not wait for replies to people, whose consoles may close at any moment."""

    def __init__(self, people: Iterable[str]) -> None:
        super().__init__()
        self._people = set(people)

    def depart(self, key: str, description: str) -> None:
        if key.partition("/")[0] not in self._people:
            super().depart(key, description)


class Lockstep:
    def __init__(
        self,
        farm: Farm,
        plant: Plant,
        step_s: float,
        teleoperator: Duty,
        histories: Mapping[str, ZoneHistory] | None = None,
    ) -> None:
        self.plant = plant
        self.step_s = step_s
        self.steps = 0
        library = Library(farm)
        self.zones = []
        for zone in farm.file.zones:
            drivers = simulated_drivers(farm, zone, plant)
            history = histories[zone.name] if histories else None
            duties = ZoneDuties(farm, zone, drivers, step_s, plant.start_s, history)
            for entry in zone.coordinators:
                duties.add(Coordinator(farm, zone, entry, library, step_s))
            self.zones.append(duties)
        self.duties = [*(duty for zone in self.zones for duty in zone.all), teleoperator]
        self._agents: list[Agent] = []
        self._traffic = _AgentTraffic(person.name for person in farm.file.people)

    def now_s(self) -> float:
        return self.plant.start_s + self.steps * self.step_s

    @property
    def leaders(self) -> list[Supervisor]:
        """Each battery's supervisor in its zone's first coordinator."""
        return [s for zone in self.zones for s in zone.coordinators[0].supervisors.values()]

    def received(self) -> dict[Role, int]:
        """How many XMPP messages the agents of each role have received."""
        counts: Counter[Role] = Counter()
        for agent in self._agents:
            counts[agent.duty.role] += agent.received
        return {role: counts[role] for role in Role}

    @asynccontextmanager
    async def online(self, server: Server) -> AsyncIterator[None]:
        self._agents = [Agent(duty, server, self.now_s, self._traffic) for duty in self.duties]
        async with online(self._agents):
            yield

    async def supervise(self) -> None:
        """Take the readings, and let all that follows from them come to rest."""
        for zone in self.zones:
            zone.operator.protect(self.now_s())
        await self._tick(Role.SENSOR_DEVICE)
        await self._tick(Role.OPERATOR)
        await self.decide()

    async def decide(self) -> None:
        """Let the teleoperator decide, and its commands be carried out."""
        while await self._tick(Role.TELEOPERATOR):
            await self._tick(Role.OPERATOR)

    def advance(self) -> None:
        advance(self.plant.units, self.plant.environment, self.now_s(), self.step_s)
        self.steps += 1

    async def _tick(self, role: Role) -> bool:
        spoke = [agent.tick() for agent in self._agents if agent.duty.role is role]
        await self._traffic.settled(SETTLE_TIMEOUT_S)
        return any(spoke)


async def simulate_over_xmpp(
    scenario: Scenario, server: Server, progress: Progress = lambda _: None
) -> Run:
    """Run a scenario through the real swarm. It gives the same events as the direct run."""
    with catching_up():  # a wait for the compiler would stall every agent
        return await _simulate(scenario, server, progress)


async def _simulate(scenario: Scenario, server: Server, progress: Progress) -> Run:
    plant, rows = scenario.new_plant(), scenario.new_rows()
    teleoperator = Teleoperator(scenario.farm, scenario.step_s, plant.start_s)
    swarm = Lockstep(scenario.farm, plant, scenario.step_s, teleoperator)
    leaders = pool(swarm.leaders)
    coordinators = (coordinator for zone in swarm.zones for coordinator in zone.coordinators)
    supervisors = (each for c in coordinators for each in c.supervisors.values())
    owner = Owner(plant, supervisors, (guard for zone in swarm.zones for guard in zone.guards))
    async with swarm.online(server):
        started = time.perf_counter()
        for step in range(scenario.steps):
            await swarm.supervise()
            if step % scenario.steps_a_row == 0:
                record_farm(rows[step // scenario.steps_a_row], plant.units, leaders, swarm.now_s())
            swarm.advance()
            if step + 1 in scenario.visits:
                owner.visit()
            progress(step + 1)
        seconds = time.perf_counter() - started
    latest = [ward.latest for ward in teleoperator.wards.values() if ward.latest]
    return Run.of(scenario, plant, rows, seconds, teleoperator.take_events(), latest)
