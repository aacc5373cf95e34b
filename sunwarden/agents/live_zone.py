"""One zone's agents on the real clock. Its protection starts first, and waits for no server."""

import asyncio
import time
from collections.abc import Collection
from contextlib import ExitStack
from functools import partial
from typing import NoReturn

from sunwarden.agents.equipment import SimulatedEquipment, real_drivers, settle
from sunwarden.agents.live import GRACE_S, stay_online
from sunwarden.agents.operator import StoredOperator
from sunwarden.agents.server import Server
from sunwarden.agents.shell import Agent
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.base.catching_up import catching_up
from sunwarden.devices.adapter import LiveDriver
from sunwarden.devices.tasks import race, stop
from sunwarden.ontology.accounts import Role, account_of
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.signals import Relay
from sunwarden.store.zone_history import ZoneHistory, zone_history_path
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.sensor_device import SensorDevice

TICK_S = 1.0


async def run_zone(farm: Farm, zone: Zone, server: Server) -> None:
    sample_s = farm.file.sample_seconds
    with catching_up(), ExitStack() as files:
        history = files.enter_context(ZoneHistory(zone_history_path(farm, zone), writable=True))
        real = real_drivers(farm, zone, server, files)
        simulated = SimulatedEquipment(farm, zone, history)
        drivers = {**simulated.drivers, **real}
        duties = ZoneDuties(farm, zone, drivers, sample_s, time.time(), history)
        agents = {duty.account: Agent(duty, server, time.time) for duty in duties.all}
        by_account = {account_of(zone, device): driver for device, driver in real.items()}
        for duty in duties.devices:
            if driver := by_account.get(duty.account):
                driver.on_settled = partial(_read_back, agents[duty.account], duty)
        guarded = asyncio.Event()
        lines = [asyncio.create_task(driver.run()) for driver in real.values()]
        try:
            await race(
                *map(_outlive, lines),
                _sample(duties, agents.values(), simulated, sample_s, guarded),
                _join(farm, zone, duties, agents, server, guarded),
                grace_s=GRACE_S,
            )
        finally:
            try:
                await _stand_down(zone, duties, real)
            finally:
                await stop(lines, GRACE_S)


async def _outlive(line: asyncio.Task[None]) -> None:
    """Pass on a driver's failure to the race, but not the race's end to the driver."""
    await asyncio.shield(line)


async def _join(
    farm: Farm,
    zone: Zone,
    duties: ZoneDuties,
    agents: dict[str, Agent],
    server: Server,
    guarded: asyncio.Event,
) -> None:
    """Until the guards have taken a sample, they could not refuse a command.

    The coordinators take seconds to load, which they do beside the guards' work.
    """

    def load() -> list[Coordinator]:
        library, sample_s = Library(farm), farm.file.sample_seconds
        return [Coordinator(farm, zone, entry, library, sample_s) for entry in zone.coordinators]

    for coordinator in await asyncio.to_thread(load):
        agents[coordinator.account] = Agent(duties.add(coordinator), server, time.time)
    await guarded.wait()
    for agent in agents.values():
        agent.insistent = True  # a wrong password must not end the protection
    await stay_online(list(agents.values()), f"zone {zone.name}")


async def _stand_down(zone: Zone, duties: ZoneDuties, real: dict[str, LiveDriver]) -> None:
    """Let a cut-off that is under way finish, and stop each engine, its load first."""
    assert isinstance(duties.operator, StoredOperator)
    running = duties.operator.rest_engines(time.time())
    devices = [d for battery in running for d in zone.devices_of(battery) if d.id in real]
    for relay in (Relay.GENERATOR_LOAD, Relay.GENERATION):
        for device in devices:
            if relay in device.controls:
                real[device.id].switch(relay, False, None)
        await settle(real.values())


def _read_back(agent: Agent, device: SensorDevice) -> None:
    agent.post_all(device.read_back(time.time()))


async def _sample(
    duties: ZoneDuties,
    agents: Collection[Agent],
    simulated: SimulatedEquipment,
    sample_s: float,
    guarded: asyncio.Event,
) -> NoReturn:
    """The first sample waits a moment, in which the devices can connect."""
    due_s = time.monotonic() + min(sample_s, 2 * TICK_S)
    was_online = False
    while True:
        await asyncio.sleep(min(due_s - time.monotonic(), TICK_S))
        online = all(agent.connected for agent in agents)
        if online and not was_online:  # a zone that is back reports at once
            due_s = time.monotonic()
        was_online, sampling = online, time.monotonic() >= due_s
        if sampling:
            due_s = max(due_s + sample_s, time.monotonic() + sample_s / 2)
            simulated.advance_to(time.time())
            duties.operator.protect(time.time())
            guarded.set()
        for agent in agents:
            # A reading that waits in a queue for the server is no longer fresh.
            if agent.connected and (sampling or agent.duty.role is not Role.SENSOR_DEVICE):
                agent.tick()
