"""One zone's agents on the real clock.

Its protection starts first, and waits for no server, disk, coordinator or teleoperator.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from sunwarden.agents.ailments import Ailment, Ailments
from sunwarden.agents.copies import LISTEN_S, Copies
from sunwarden.agents.deputy import Deputy
from sunwarden.agents.equipment import SimulatedEquipment, real_drivers, settle
from sunwarden.agents.live import GRACE_S, stay_online
from sunwarden.agents.neighbourhood import Neighbourhood
from sunwarden.agents.notifier import notifiers, senders
from sunwarden.agents.operator import StoredOperator
from sunwarden.agents.server import Server
from sunwarden.agents.sun_forecast import ForecastFeed
from sunwarden.agents.swarm import ZoneDuties
from sunwarden.agents.watchdog import watchdog
from sunwarden.base.catching_up import catching_up
from sunwarden.base.errors import SunwardenError
from sunwarden.devices.adapter import LiveDriver
from sunwarden.devices.tasks import race, stop
from sunwarden.ontology.accounts import TELEOPERATOR, Role, account_of
from sunwarden.ontology.alarms import Finding, Severity
from sunwarden.ontology.commands import Receipt
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.farm_warnings import farm_warnings
from sunwarden.ontology.messages import Message
from sunwarden.ontology.names import OPERATOR
from sunwarden.ontology.signals import Relay
from sunwarden.store.database import SecondWriterError
from sunwarden.store.write_log import WriteStore, write_log_path
from sunwarden.store.zone_history import zone_history_path
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.sensor_device import SensorDevice

TICK_S = 0.25
FIRST_SAMPLE_S = 2.0  # in which the devices can connect
PAST_TROUBLE_LASTS_S = 86400.0
STAND_DOWN_S = 60.0  # longer than all the steps of a clean exit
STALL = "watchdog", ""

log = logging.getLogger(__name__)


async def run_zones(farm: Farm, zones: Sequence[Zone], server: Server) -> None:
    """Until cancelled, or until one of them fails."""
    for warning in farm_warnings(farm.file):
        log.warning("%s", warning)
    with catching_up():
        await race(*(_run_zone(farm, zone, server) for zone in zones), grace_s=STAND_DOWN_S)


async def _run_zone(farm: Farm, zone: Zone, server: Server) -> None:
    copies = Copies(account_of(zone, OPERATOR), farm.path.parent)
    with ExitStack() as files:
        try:
            store = files.enter_context(ZoneStore.start(zone_history_path(farm, zone)))
        except SecondWriterError as error:
            await copies.own_up(server)
            raise SunwardenError(f"{error}: zone {zone.name} is running already") from None
        writes = None
        if any(device.has_driver for device in zone.devices):
            writes = files.enter_context(WriteStore.start(write_log_path(farm, zone)))

        def note_stall() -> None:
            store.save_state(*STALL, b"stalled")
            store.secure()

        beat = files.enter_context(watchdog(f"zone {zone.name}", note_stall))
        while True:
            await LiveZone(farm, zone, server, store, writes, copies).run(beat)
            await copies.stand_by(server, beat)


class LiveZone:
    def __init__(
        self,
        farm: Farm,
        zone: Zone,
        server: Server,
        store: ZoneStore,
        writes: WriteStore | None,
        copies: Copies,
    ) -> None:
        self._farm, self._zone, self._store, self._copies = farm, zone, store, copies
        self._files: list[ZoneStore | WriteStore] = [store, writes] if writes else [store]
        self._sample_s = farm.file.sample_seconds
        self._ailments = Ailments(f"Zone {zone.name}", "zone")
        self._told: tuple[Finding, ...] | None = None
        self._real = real_drivers(farm, zone, server, writes)
        self._simulated = SimulatedEquipment(farm, zone, store)
        drivers = {**self._simulated.drivers, **self._real}
        self._duties = duties = ZoneDuties(
            farm, zone, drivers, self._sample_s, time.time(), store, live=True
        )
        assert isinstance(duties.operator, StoredOperator)
        self._guarding = duties.operator
        self._guarding.contained = self._ailments.contained
        self._deputy = Deputy(farm, zone, store, duties.outboxes)
        self._home = home = Neighbourhood(server, self._ailments)
        home.on_arrival, home.on_departure = self._on_arrival, self._on_departure
        for duty in duties.all:
            home.add(duty)
        self._operator = home.agents[duties.operator.account]
        by_account = {account_of(zone, device): driver for device, driver in self._real.items()}
        for device in duties.devices:
            if driver := by_account.get(device.account):
                driver.on_settled = partial(self._read_back, device)
        self._guarded = asyncio.Event()
        self._logged_in_s = math.inf
        self._note_the_past()

    async def run(self, beat: Callable[[], None]) -> None:
        """Until cancelled, or until another copy of the zone has the better claim."""
        keep = self._ailments.keep_running
        lines = [asyncio.create_task(keep(f"device {n}", d.run)) for n, d in self._real.items()]
        try:
            await race(
                self._sample(beat),
                self._join(),
                keep("a notifier", self._notify),
                keep("the sun forecast", self._follow_forecast),
                grace_s=GRACE_S,
            )
        finally:
            try:
                if self._copies.outranked_by is None:
                    await self._stand_down()
            finally:
                await stop(lines, GRACE_S)

    async def _sample(self, beat: Callable[[], None]) -> None:
        due_s = time.monotonic() + min(self._sample_s, FIRST_SAMPLE_S)
        was_online = False
        while True:
            await asyncio.sleep(min(due_s - time.monotonic(), TICK_S))
            if self._copies.outranked_by is not None:
                return
            beat()
            with self._ailments.contained("the watch on itself"):
                self._look_for_copies()
                self._tell_ailments()
            online = self._home.is_open and all(a.connected for a in self._home.agents.values())
            if online and not was_online:  # a zone that is back reports at once
                due_s = time.monotonic()
            was_online, sampling = online, time.monotonic() >= due_s
            if sampling:
                due_s = max(due_s + self._sample_s, time.monotonic() + self._sample_s / 2)
                with self._ailments.contained("the simulator"):
                    self._simulated.advance_to(time.time())
                self._guarding.protect(time.time())
                self._guarded.set()
            for agent in self._home.agents.values():
                if sampling or agent.duty.role is not Role.SENSOR_DEVICE:
                    agent.tick()
            with self._ailments.contained("the deputy"):
                self._operator.post_all(self._deputy.call(time.monotonic()))
                for _, command in self._deputy.decide(time.time(), time.monotonic()):
                    self._operator.take(TELEOPERATOR, command)

    async def _join(self) -> None:
        """Until the guards have taken a sample, they could not refuse a command.

        The coordinators take seconds to load, which they do beside the guards' work.
        """
        farm, zone, library = self._farm, self._zone, Library(self._farm)
        for entry in zone.coordinators:
            try:
                load = partial(Coordinator, farm, zone, entry, library, self._sample_s)
                self._home.add(self._duties.add(await asyncio.to_thread(load)))
            except Exception as error:
                foreseen = isinstance(error, SunwardenError)
                log.error("%s cannot start: %s", entry.id, error, exc_info=not foreseen)
                message = f"{entry.id} cannot start, so its rules and set points are off: {error}"
                advice = "The protection nets still work. Mend the cause, and restart the zone."
                failed = Ailment("coordinator-failed", message, advice, Severity.CRITICAL)
                self._ailments.note(entry.id, failed)
        self._note_the_past()
        await self._guarded.wait()
        self._deputy.expect_answers(time.monotonic())
        with self._ailments.contained("the login"):
            await stay_online(list(self._home.agents.values()), f"zone {zone.name}")
        await asyncio.Event().wait()

    async def _notify(self) -> None:
        """To the addresses that ask for it, and only while the deputy has something to say."""
        asked = tuple(entry for entry in self._farm.file.notify if entry.from_zones)
        farm = replace(self._farm, file=self._farm.file.model_copy(update={"notify": asked}))
        await asyncio.to_thread(senders, farm)  # Apprise takes seconds to load
        outlets = notifiers(farm, self._deputy.notices)
        await race(asyncio.Event().wait(), *(outlet.run() for outlet in outlets))

    async def _follow_forecast(self) -> None:
        if source := self._farm.file.site.sun_forecast:
            feed = ForecastFeed(source, self._farm.path.parent)
            await feed.run(self._duties.coordinators, self._ailments)
        await asyncio.Event().wait()

    async def _stand_down(self) -> None:
        """Let a cut-off that is under way finish, and stop each engine, its load first."""
        running, real = self._guarding.rest_engines(time.time()), self._real
        devices = [d for battery in running for d in self._zone.devices_of(battery) if d.id in real]
        for relay in (Relay.GENERATOR_LOAD, Relay.GENERATION):
            for device in devices:
                if relay in device.controls:
                    real[device.id].switch(relay, False, None)
            await settle(real.values())

    def _look_for_copies(self) -> None:
        """After each login, the zone listens for another copy before it speaks to anybody."""
        now_s, new = time.monotonic(), self._logged_in_s == math.inf
        self._logged_in_s = min(self._logged_in_s, now_s) if self._operator.connected else math.inf
        self._home.is_open = now_s - self._logged_in_s >= LISTEN_S
        writable = (driver for driver in self._real.values() if driver.allow_writes)
        reaches = sum(_answers(driver) for driver in writable)
        self._copies.claim(self._operator, at_once=new, reaches=reaches)

    def _tell_ailments(self) -> None:
        """They are the zone's, so they go with its first battery alone."""
        self._ailments.note("copy", self._copies.ailment)
        for file in self._files:
            self._ailments.note_file(file.path, file.failure, file.set_aside)
        if (findings := self._ailments.findings(time.time())) != self._told:
            self._told = findings
            self._duties.guards[0].note("zone", findings)

    def _note_the_past(self) -> None:
        lost = [f"nothing could be read of {f.path.name}" for f in self._files if f.started_blind]
        if lost := lost + self._store.lost:
            message = f"it started without some of its saved state: {'; '.join(lost)}."
            advice = "Check the relays, as a latch may be forgotten. Estimates need time to settle."
            ailment = Ailment("state-lost", message, advice)
            self._ailments.note("lost", ailment, PAST_TROUBLE_LASTS_S)
        if self._store.state(*STALL):
            self._store.save_state(*STALL, b"")
            message = "it stalled, and was restarted by its watchdog."
            ailment = Ailment("stalled", message, "The log shows where it stalled.")
            self._ailments.note("stalled", ailment, PAST_TROUBLE_LASTS_S)

    def _on_arrival(self, sender: str, message: Message) -> bool:
        if sender == TELEOPERATOR and self._home.is_open:
            with self._ailments.contained("the deputy"):
                mail = self._deputy.hear_teleoperator(message, time.time(), time.monotonic())
                self._operator.post_all(mail)
        return self._copies.hear(sender, message)

    def _on_departure(self, receiver: str, message: Message) -> bool:
        if receiver == TELEOPERATOR and isinstance(message, Receipt):
            self._deputy.hear_receipt(message, time.time())
        return self._copies.outranked_by is not None

    def _read_back(self, device: SensorDevice) -> None:
        with self._ailments.contained(device.account):
            self._home.agents[device.account].post_all(device.read_back(time.time()))


def _answers(driver: LiveDriver) -> bool:
    measured = driver.measure(time.time()).values()
    return bool(driver.relays()) or any(value is not None for value in measured)
