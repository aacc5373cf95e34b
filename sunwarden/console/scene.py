"""What every page draws from: the farm's mirror, and where the person is looking."""

import time
from typing import Protocol

from sunwarden.agents.client import FarmClient, RequestError
from sunwarden.ontology.equipment import FaultKind
from sunwarden.ontology.events import Recommendation, Status
from sunwarden.ontology.requests import Detail, DetailQuery
from sunwarden.ontology.views import BatteryView

HOUR_S = 3600
DAY_S = 24 * HOUR_S
SPANS_S = {
    "24 hours": DAY_S,
    "7 days": 7 * DAY_S,
    "30 days": 30 * DAY_S,
    "year": 365 * DAY_S,
    "hour": HOUR_S,
    "6 hours": 6 * HOUR_S,
}


class DemoControls(Protocol):
    """A simulated farm's clock and faults. `speed` is simulated seconds a second."""

    speed: float
    paused: bool

    @property
    def slowed(self) -> bool:
        """Whether the clock is held back, because a recommendation awaits an answer."""

    @property
    def utc_offset_s(self) -> float: ...

    def inject(self, kind: FaultKind, battery: str) -> None:
        """Start a fault now, or raise InputError."""


class Scene:
    """`ranked` has the batteries worst first, and `pending` their unanswered recommendations."""

    def __init__(self, client: FarmClient, demo: DemoControls | None) -> None:
        self.client = client
        self.demo = demo
        self.ranked: list[BatteryView] = []
        self.pending: list[Recommendation] = []
        self.battery: str | None = None
        self.span = next(iter(SPANS_S))
        self._fetched_for: DetailQuery | None = None
        self._fetched: Detail | str = ""

    def take_news(self) -> None:
        # Equals stand by name, so that rows move only when an alarm or a recommendation does.
        by_name = sorted(self.client.batteries.values(), key=lambda v: (v.zone, v.battery))
        self.ranked = sorted(by_name, key=lambda v: (v.urgency, bool(v.alarms)), reverse=True)
        self.pending = [each for view in self.ranked for each in pending_of(view)]
        if self.battery not in self.client.batteries:
            self.battery = self.ranked[0].battery if self.ranked else None

    @property
    def view(self) -> BatteryView | None:
        """The chosen battery."""
        return self.client.batteries.get(self.battery or "")

    @property
    def may_operate(self) -> bool:
        return self.client.update is not None and self.client.update.may_operate

    def simulation(self, battery: str) -> str:
        """A battery's mark. In the demo, a bar says it of all."""
        view = self.client.batteries.get(battery)
        return view.simulation if view and not self.demo else ""

    def name_of(self, battery: str) -> str:
        return f"{battery} ({mark})" if (mark := self.simulation(battery)) else battery

    def is_stale(self, view: BatteryView) -> bool:
        return self.client.trouble is not None or self.client.is_stale(view)

    def clock(self, time_s: float, layout: str = "%d %b %H:%M") -> str:
        """Local time: the simulated site's, or else this computer's."""
        local = (
            time.gmtime(time_s + self.demo.utc_offset_s) if self.demo else time.localtime(time_s)
        )
        return time.strftime(layout, local)

    def weekday_time(self, time_s: float) -> str:
        return self.clock(time_s, "%a %H:%M")

    def axis_time(self, time_s: float) -> str:
        span_s = SPANS_S[self.span]
        if span_s > 30 * DAY_S:
            return self.clock(time_s, "%b %Y")
        return self.clock(time_s, "%a %H:%M" if span_s <= DAY_S else "%d %b")

    def next_span(self) -> None:
        spans = list(SPANS_S)
        self.span = spans[(spans.index(self.span) + 1) % len(spans)]

    @property
    def detail(self) -> Detail | str:
        """The chosen battery's history and reasoning, or why they are not at hand."""
        return self._fetched if self._fetched_for == self._query() else "Asking the zone…"

    async def fetch_detail(self) -> None:
        if self.battery is None:
            return
        query = self._query()
        try:
            self._fetched = await self.client.ask(query, Detail)
        except RequestError as error:
            self._fetched = f"Not available. {error}"
        self._fetched_for = query

    def _query(self) -> DetailQuery:
        return DetailQuery(battery=self.battery or "", span_s=SPANS_S[self.span])


def pending_of(view: BatteryView) -> list[Recommendation]:
    return [r.current for r in view.relays if r.current and r.current.status is Status.PENDING]
