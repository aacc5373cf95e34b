"""A GX's generator start/stop service, after victronenergy/dbus_generator.

We start it as a person does, by ManualStart, which knows neither of the owner's autostart switch
nor of who has set it.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple, Self

from sunwarden.devices.answers import name_of
from sunwarden.devices.gx_points import Got, Point

LEASE_S = 900  # the timer after which the GX ends a run of ours, unless we renew it
TICKS_S = 2.5  # the service looks at its inputs once a second
AUTOSTART_OFF = "autostart is off on the GX, so only a person may start the generator"

GENERATOR_POINTS = (
    *(Point.GENERATOR_STATE, Point.GENERATOR_ABSENT, Point.GENERATOR_START),
    *(Point.GENERATOR_TIMER_S, Point.AUTOSTART, Point.GENERATOR_REASON),
)
STOPPED, RUNNING, WARM_UP, COOL_DOWN, STOPPING, TANK_EMPTY, ERROR = 0, 1, 2, 3, 4, 5, 10
OWN_CONDITIONS = {
    2: "test run",
    3: "lost communication",
    4: "state of charge",
    5: "AC load",
    6: "battery current",
    7: "battery voltage",
    8: "inverter temperature",
    9: "inverter overload",
}


class Generator(NamedTuple):
    """The values of GENERATOR_POINTS, and None for one that is not known."""

    state: float | None
    absent: float | None
    start: float | None
    timer_s: float | None
    autostart: float | None
    reason: float | None

    @classmethod
    def of(cls, got: Got) -> Self:
        values = {address.point: value for address, value in got.items()}
        return cls(*(values.get(point) for point in GENERATOR_POINTS))

    def runs(self) -> bool | None:
        """The state is only the controller's wish.

        A cool-down may take 600 s, and is no failure to stop, so it says nothing.
        """
        if self.state in (RUNNING, WARM_UP):
            return not self.absent
        return False if self.state in (STOPPED, STOPPING, TANK_EMPTY, ERROR) else None

    def is_a_persons(self, ours: bool | None) -> bool:
        """`ours` is None for a run from before our start.

        One of ours has a short timer, and autostart is on unless a person asked us for it.
        """
        if self.start != 1:
            return False
        if ours is False or (self.timer_s or 0) > LEASE_S:
            return True
        return not ours and (self.autostart if self.timer_s is None else self.timer_s) == 0


class Starter:
    """Starts and stops the generator, and knows whose run it is.

    It is `timed` where the manual start's timer can be reached.
    """

    def __init__(
        self,
        fetch: Callable[[Iterable[Point]], Awaitable[Got]],
        put: Callable[[Point, float], Awaitable[None]],
        *,
        timed: bool,
    ) -> None:
        self._fetch, self._put, self._timed = fetch, put, timed
        self._ours: bool | None = None  # unknown, until we see it stopped or start it
        self._last_start: float | None = None
        self._stopping = False

    def see(self, got: Got) -> bool:
        """Note a poll. True if it shows a person's run."""
        generator = Generator.of(got)
        if generator.start == 0 and (self._last_start == 1 or self._ours is None):
            self._ours = False
        self._last_start = generator.start
        self._stopping &= generator.state != STOPPED
        return generator.is_a_persons(self._ours)

    def refusal(self, got: Got) -> str:
        generator = Generator.of(got)
        if generator.autostart == 0:
            return AUTOSTART_OFF
        holding = generator.state in (RUNNING, WARM_UP) and generator.reason in OWN_CONDITIONS
        condition = name_of(generator.reason, OWN_CONDITIONS)
        return f"the GX keeps the generator running for {condition}" * (holding and self._stopping)

    async def start(self) -> None:
        """Until the engine has stopped, the GX takes the time since a timed run from the next one.

        That may cancel a start at once, which also clears the count, so such a start is made twice.
        """
        turning = self._timed and Generator.of(await self._fetch([Point.GENERATOR_STATE])).state
        for pause_s in (TICKS_S, 0) if turning else (0,):
            self._ours, self._last_start, self._stopping = True, None, False
            await self._put(Point.GENERATOR_START, 1)
            if self._timed:
                await self._put(Point.GENERATOR_TIMER_S, LEASE_S)
            await asyncio.sleep(pause_s)

    async def stop(self) -> None:
        self._stopping = True
        await self._put(Point.GENERATOR_START, 0)

    async def renew(self) -> bool:
        if not (self._timed and self._last_start):
            return False
        generator = Generator.of(await self._fetch(GENERATOR_POINTS))
        if not generator.start or generator.timer_s is None or generator.is_a_persons(self._ours):
            return False
        await self._put(Point.GENERATOR_TIMER_S, LEASE_S)
        return True
