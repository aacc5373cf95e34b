"""A running farm as its teleoperator knows it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from sunwarden.agents.server import has_server, server_of
from sunwarden.agents.site import SiteFiles, deployed_kit
from sunwarden.api.people import person_of
from sunwarden.base.errors import InputError
from sunwarden.devices.published import Due, replacement_calendar
from sunwarden.ontology.alarms import Alarm, iso_time
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.views import BatteryView
from sunwarden.report.documents import Json, alarm_json, due_json, view_json
from sunwarden.store.journal import ALIVE, Journal, journal_path
from sunwarden.supervision.duty import silence_s
from sunwarden.supervision.memory import WardState

ALIVE_WITHIN_S = 10.0


@dataclass(frozen=True)
class Picture:
    """The farm at `time_s`. Unless `live`, it is as the teleoperator last left it."""

    farm: Farm
    batteries: list[BatteryView]
    time_s: float
    live: bool
    warnings: Sequence[str] = ()

    @property
    def alarms(self) -> list[Alarm]:
        found = [alarm for view in self.batteries for alarm in view.alarms]
        return sorted(found, key=lambda alarm: (-alarm.severity.rank, alarm.raised))

    @property
    def stale_after_s(self) -> float:
        return silence_s(self.farm.file.sample_seconds)

    @property
    def calendar(self) -> list[Due]:
        return replacement_calendar({view.battery: view.latest for view in self.batteries})

    def to_dict(self) -> Json:
        """The document that `sunwarden status --json` prints."""
        return {
            "time": iso_time(self.time_s),
            "live": self.live,
            "warnings": list(self.warnings),
            "batteries": [self._battery_json(view) for view in self.batteries],
            "calendar": [due_json(due) for due in self.calendar],
            "alarms": [alarm_json(alarm) for alarm in self.alarms],
        }

    def _battery_json(self, view: BatteryView) -> Json:
        age_s = None if view.heard is None else max(0.0, self.time_s - view.heard)
        stale = age_s is None or age_s > self.stale_after_s
        return view_json(view, self.farm.banks.get(view.battery)) | {"age_s": age_s, "stale": stale}


def recorded_alarms(farm: Farm) -> list[Alarm]:
    """Cleared alarms too, which only the teleoperator's host has."""
    if not journal_path(farm).exists():
        raise InputError("--all", f"needs the teleoperator's file, {journal_path(farm)}")
    with Journal(journal_path(farm)) as journal:
        return journal.alarms()


def picture_of(farm: Farm, person: str | None) -> Picture:
    """Read the journal where the teleoperator runs, and ask over XMPP anywhere else."""
    states: dict[str, WardState] = {}
    alive_s, warnings = None, []
    if journal_path(farm).exists():
        with Journal(journal_path(farm)) as journal:
            states, alive_s = journal.wards(), journal.mark(ALIVE)
            warnings = journal.undelivered(farm)
    views = [
        states.get(battery.id, WardState()).view(zone, farm.banks[battery.id])
        for zone in farm.file.zones
        for battery in zone.batteries
    ]
    now_s, site, served = time.time(), SiteFiles.of(farm), has_server(farm)
    alive = alive_s is not None and abs(now_s - alive_s) < ALIVE_WITHIN_S
    if person is None and alive and (served or not site.lock.exists()):
        return Picture(farm, views, now_s, live=True, warnings=warnings)
    elsewhere = deployed_kit(farm) and not site.is_up()
    if served and (person is not None or alive_s is None or elsewhere):
        return _ask(farm, person_of(farm, person))
    warning = "The teleoperator has never run for this farm, so nothing is known."
    if alive_s is not None:
        warning = (
            "The teleoperator is not running, or cannot write its journal, so it tells nobody of "
            f"any alarm. This is its last word, of {iso_time(round(alive_s))}."
        )
    return Picture(farm, views, now_s, live=False, warnings=[warning, *warnings])


def _ask(farm: Farm, person: str) -> Picture:
    import asyncio

    from sunwarden.agents.client import FarmClient

    server = server_of(farm, [person])

    async def ask() -> Picture:
        client = FarmClient(person, server)
        try:
            await client.endpoint.open()
            await client.refresh()
        finally:
            await client.endpoint.close()
        places = {battery: place for place, battery in enumerate(farm.banks)}
        views = sorted(client.batteries.values(), key=lambda v: places.get(v.battery, len(places)))
        warnings = client.update.warnings if client.update else ()
        return Picture(farm, views, client.now_s(), live=True, warnings=warnings)

    return asyncio.run(ask())
