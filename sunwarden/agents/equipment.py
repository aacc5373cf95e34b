"""The drivers of a live zone: real ones, whose writes are audited, and simulated ones."""

import asyncio
import logging
import math
import time
from collections.abc import Collection
from functools import partial

from sunwarden.agents.server import Server
from sunwarden.base.errors import SunwardenError
from sunwarden.devices.adapter import LiveDriver
from sunwarden.devices.checks import check_zone
from sunwarden.devices.interface import Memory, Setup
from sunwarden.devices.registry import make_equipment
from sunwarden.devices.writes import Write
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Device, Zone
from sunwarden.ontology.names import CHARGER
from sunwarden.store.write_log import WriteStore
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.driver import Driver

PLANT = "simulated plant"
SAVE_PLANT_EVERY_S = 5.0
SETTLE_S = 10.0
FORGET_EVERY_S = 86400.0

log = logging.getLogger(__name__)


def real_drivers(
    farm: Farm, zone: Zone, server: Server, writes: WriteStore | None
) -> dict[str, LiveDriver]:
    """By device id. None is connected until its `run` is awaited."""
    devices = [device for device in zone.devices if device.has_driver]
    if server.embedded and any(d.allow_writes and not d.is_simulated for d in zone.devices):
        raise SunwardenError("the embedded XMPP server may not write to real equipment")
    check_zone(farm, zone, to_run=True)
    if writes is None:
        return {}
    keep_days, forgot_s = farm.file.history.keep_days, -math.inf

    def audit(battery: str, write: Write) -> None:
        nonlocal forgot_s
        if time.monotonic() - forgot_s >= FORGET_EVERY_S:
            forgot_s = time.monotonic()
            writes.append(lambda file: file.forget(write.time, keep_days))
        if not write.repeat:
            texts = write.device, write.control, write.outcome, write.text, write.cause
            writes.append(lambda file: file.add(write.time, battery, *texts))
            if write.control != CHARGER:
                log.info("%s: %s: %s", write.device, write.text, write.outcome)

    def driver(device: Device) -> LiveDriver:
        battery = zone.battery_of(device)
        memory = Memory(partial(writes.memory, device.id), partial(writes.remember, device.id))
        setup = Setup(
            device.measures,
            device.controls,
            farm.path.parent,
            farm.banks[battery],
            memory,
            device.reports,
        )
        equipment = make_equipment(device.driver, device.settings, setup)
        return LiveDriver(
            device.id, equipment, allow_writes=zone.may_write(device), audit=partial(audit, battery)
        )

    return {device.id: driver(device) for device in devices}


async def settle(drivers: Collection[LiveDriver]) -> None:
    """Wait for the relays that were asked to move, but not long for a device that is away."""
    deadline_s = time.monotonic() + SETTLE_S
    while time.monotonic() < deadline_s and not all(driver.settled for driver in drivers):
        await asyncio.sleep(0.05)


class SimulatedEquipment:
    """The devices of a zone that have no real driver. The plant's state is kept like the rest."""

    def __init__(self, farm: Farm, zone: Zone, store: ZoneStore) -> None:
        self.drivers: dict[str, Driver] = {}
        self._store = store
        self._saved_s, self._saved_relays = 0.0, b""
        self._plant = None
        if simulated := [device.id for device in zone.devices if device.is_simulated]:
            from sunwarden.simulator.real_time import RealTimePlant  # pvlib is large

            plant = partial(RealTimePlant, farm, zone, time.time())
            resumed: list[RealTimePlant] = []
            store.resume(PLANT, "", lambda saved: resumed.append(plant(saved)))
            self._plant = resumed[0] if resumed else plant(None)
            self.drivers = {device: self._plant.drivers[device] for device in simulated}
            log.warning("these devices are simulated: %s", ", ".join(simulated[:10]))

    def advance_to(self, now_s: float) -> None:
        if (plant := self._plant) is None:
            return
        plant.advance_to(now_s)
        relays = plant.relay_states()
        if abs(now_s - self._saved_s) >= SAVE_PLANT_EVERY_S or relays != self._saved_relays:
            self._saved_s, self._saved_relays = now_s, relays
            self._store.save_state(PLANT, "", plant.state())
