"""A simulated farm's real agents, live on the embedded server, on an accelerated clock."""

import asyncio
import calendar
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import ExitStack, asynccontextmanager
from typing import NoReturn

from sunwarden.agents.embedded import embedded_server
from sunwarden.agents.lockstep import Lockstep
from sunwarden.agents.server import Server
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.ontology.accounts import farm_accounts
from sunwarden.ontology.equipment import Fault, FaultKind
from sunwarden.ontology.events import Status
from sunwarden.ontology.farm import Farm
from sunwarden.simulator.plant import Plant
from sunwarden.simulator.weather import site_weather
from sunwarden.store.journal import Journal, journal_path
from sunwarden.store.zone_history import ZoneHistory, zone_history_path

STEP_S = 60.0
USUAL_SPEED = 1200.0
DECIDING_SPEED = 3.0
GLANCE_S = 0.05
FIRST_MORNING = (4, 15, 7, 0, 0)  # month to second, in the site's standard time


class Demo:
    """`speed` is simulated seconds a second. When `attended`, it slows for a person's decision."""

    def __init__(self, farm: Farm, faults: Sequence[Fault], files: ExitStack) -> None:
        self.speed = USUAL_SPEED
        self.paused = False
        self.attended = False
        self.farm = farm
        local_s = calendar.timegm((farm.file.site.start.year, *FIRST_MORNING))
        start_s = local_s - site_weather(farm).utc_offset_s
        plant = Plant(farm, start_s=start_s, faults=faults, careful=True)
        histories = {
            zone.name: files.enter_context(
                ZoneHistory(zone_history_path(farm, zone), writable=True)
            )
            for zone in farm.file.zones
        }
        self.journal = files.enter_context(Journal(journal_path(farm), writable=True))
        self.teleoperator = StoredTeleoperator(
            farm, self.journal, STEP_S, plant.start_s, prompt=False
        )
        self.swarm = Lockstep(farm, plant, STEP_S, self.teleoperator, histories)

    @property
    def utc_offset_s(self) -> float:
        return self.swarm.plant.utc_offset_s

    @property
    def slowed(self) -> bool:
        """Whether the clock is held back, because a recommendation awaits an answer."""
        wards = self.teleoperator.core.wards.values()
        currents = (switch.state.current for ward in wards for switch in ward.switches.values())
        waiting = any(current and current.status is Status.PENDING for current in currents)
        return self.attended and waiting and self.speed > DECIDING_SPEED

    def inject(self, kind: FaultKind, battery: str) -> None:
        """Start a fault now. Raises InputError if the battery has too many already."""
        self.swarm.plant.inject(kind, battery, self.swarm.now_s())

    @asynccontextmanager
    async def online(self) -> AsyncIterator[Server]:
        async with (
            embedded_server(farm_accounts(self.farm.file)) as server,
            self.swarm.online(server),
        ):
            await self.swarm.supervise()
            yield server

    async def run(self) -> NoReturn:
        """Keep the clock going. On a slow machine it falls behind rather than skip a step."""
        since = time.monotonic()
        while True:
            while (left_s := self._step_length_s() - (time.monotonic() - since)) > 0:
                await asyncio.sleep(min(left_s, GLANCE_S))
                await self.swarm.decide()
            since = time.monotonic()
            self.swarm.advance()
            await self.swarm.supervise()

    def _step_length_s(self) -> float:
        speed = DECIDING_SPEED if self.slowed else self.speed
        self.teleoperator.desk.speed = 0.0 if self.paused else speed
        return float("inf") if self.paused else STEP_S / speed
