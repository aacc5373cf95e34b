"""What a GX's generator start/stop service says, after victronenergy/dbus_generator.

We start it as a person does, by ManualStart, which knows neither of the owner's autostart switch
nor of who has set it.
"""

from collections.abc import Mapping
from typing import NamedTuple, Self

from sunwarden.devices.answers import name_of
from sunwarden.devices.gx_points import Point

LEASE_S = 900  # the timer after which the GX ends a run of ours, unless we renew it
TICKS_S = 2.5  # the service looks at its inputs once a second
AUTOSTART_OFF = "autostart is off on the GX, so only a person may start the generator"

POINTS = (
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
    """The values of POINTS, and None for one that is not known."""

    state: float | None
    absent: float | None
    start: float | None
    timer_s: float | None
    autostart: float | None
    reason: float | None

    @classmethod
    def of(cls, values: Mapping[Point, float | None]) -> Self:
        return cls(*(values.get(point) for point in POINTS))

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

    def refusal(self, we_stopped: bool) -> str:
        if self.autostart == 0:
            return AUTOSTART_OFF
        if we_stopped and self.state in (RUNNING, WARM_UP) and self.reason in OWN_CONDITIONS:
            return f"the GX keeps the generator running for {name_of(self.reason, OWN_CONDITIONS)}"
        return ""
