"""The teleoperator on the real clock. It starts and decides whatever ails its journal."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine, Iterator
from functools import partial
from typing import Any, NoReturn

from sunwarden.agents.ailments import Ailments
from sunwarden.agents.heartbeat import Heartbeat, heartbeat_url
from sunwarden.agents.live import GRACE_S, stay_online
from sunwarden.agents.notifier import Notifier, notifiers
from sunwarden.agents.server import Server
from sunwarden.agents.shell import Agent
from sunwarden.agents.teleoperator import StoredTeleoperator
from sunwarden.agents.watchdog import watchdog
from sunwarden.devices.checks import check_outputs
from sunwarden.devices.home_assistant import publish_to_home_assistant
from sunwarden.devices.prometheus import serve_metrics
from sunwarden.devices.tasks import race
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import Guarding, Parcel
from sunwarden.ontology.views import BatteryView
from sunwarden.store.journal import Journal
from sunwarden.store.salvage import files_set_aside
from sunwarden.supervision.duty import Mail
from sunwarden.supervision.teleoperator import Teleoperator

TICK_S = 0.5
CLOCK_STEP_S = 10.0
LONGEST_PAUSE_S = 30.0
LATE_S = 2.0
SOURCE = "teleoperator"

log = logging.getLogger(__name__)


async def run_teleoperator(farm: Farm, server: Server) -> None:
    check_outputs(farm)
    url = heartbeat_url(farm)
    with Journal.enduring(farm) as journal, watchdog("the teleoperator") as beat:
        duty = LiveTeleoperator(farm, journal, time.time())
        outlets = [*notifiers(farm, journal), *notifiers(farm, duty.spare)]
        agent = Agent(duty, server, time.time)

        async def notify(outlet: Notifier) -> None:
            with journal.suspecting():
                await outlet.run()

        def all_is_running() -> bool:
            return agent.connected and duty.hears_every_battery(time.time())

        hearts = [Heartbeat(url, all_is_running)] if url else []
        # Ticking starts before the login, because a farm cut off by its server is an alarm too.
        await race(
            _tick(agent, duty.ailments, farm.file.sample_seconds, beat),
            stay_online([agent], "the teleoperator"),
            *(duty.ailments.keep_running("a notifier", partial(notify, each)) for each in outlets),
            *(duty.ailments.keep_running("the heartbeat", heart.run) for heart in hearts),
            *_outputs(farm, duty.core),
            grace_s=GRACE_S,
        )


class LiveTeleoperator(StoredTeleoperator):
    """It also has alarms of its own.

    Those are shown with the farm's first battery, as if its guard had found them.
    """

    def __init__(self, farm: Farm, journal: Journal, now_s: float) -> None:
        self.spare = Journal.in_memory()
        sample_s = farm.file.sample_seconds
        super().__init__(farm, journal, sample_s, now_s, prompt=True, spare=self.spare)
        self.ailments = Ailments("The teleoperator", SOURCE)
        self._overdue_s = 1.5 * sample_s + LATE_S
        self._first = next(iter(self.core.wards.values()))

    def hears_every_battery(self, now_s: float) -> bool:
        """It is stricter than the alarm for silence: one report that is missed is enough."""
        heard = (ward.latest_s for ward in self.core.wards.values())
        return all(time_s and abs(now_s - time_s) <= self._overdue_s for time_s in heard)

    def tick(self, now_s: float) -> Mail:
        path = self.journal.path
        self.ailments.note_file(path, self.write_failure, files_set_aside(path))
        last = self._first.guarding or Guarding(battery=self._first.battery, time=now_s)
        if (report := self._with_ailments(last, now_s)) != last:
            self.core.recall(self._first.operator, report.model_copy(update={"time": now_s}), now_s)
        return super().tick(now_s)

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        match message:
            case Guarding():
                message = self._with_ailments(message, now_s)
            case Parcel(guarding=Guarding() as report):
                guarding = self._with_ailments(report, now_s)
                message = message.model_copy(update={"guarding": guarding})
        with self.journal.suspecting():
            return super().handle(sender, message, now_s)

    def _with_ailments(self, report: Guarding, now_s: float) -> Guarding:
        if report.battery != self._first.battery:
            return report
        theirs = (found for found in report.findings if found.rule != f"{SOURCE}.{found.code}")
        return report.model_copy(update={"findings": (*theirs, *self.ailments.findings(now_s))})


def _outputs(farm: Farm, teleoperator: Teleoperator) -> Iterator[Coroutine[Any, Any, None]]:
    def batteries() -> Iterator[tuple[BatteryView, bool]]:
        for view in (ward.view for ward in teleoperator.wards.values()):
            yield view, abs(time.time() - (view.heard or 0.0)) > teleoperator.stale_after_s

    outputs = farm.file.outputs
    if outputs.home_assistant:
        yield publish_to_home_assistant(outputs.home_assistant, batteries, farm.path.parent)
    if outputs.prometheus:
        yield serve_metrics(outputs.prometheus, batteries)


async def _tick(
    agent: Agent, ailments: Ailments, sample_s: float, beat: Callable[[], None]
) -> NoReturn:
    """When the clock is set, every zone seems long silent, so they get time to be heard again."""
    offset_s = time.time() - time.monotonic()
    while True:
        beat()
        before_s, offset_s = offset_s, time.time() - time.monotonic()
        if abs(offset_s - before_s) > CLOCK_STEP_S:
            log.warning("the clock was set by %+.0f s", offset_s - before_s)
            await asyncio.sleep(min(sample_s + CLOCK_STEP_S / 2, LONGEST_PAUSE_S))
            continue
        with ailments.contained("a review"):
            agent.tick()
        await asyncio.sleep(TICK_S)
