"""A site's daily round, as far as a capacity test must know it: its load, and its sun."""

from pydantic import BaseModel

DAY_S = 86400.0
FLOWING_RATE = 0.002  # a smaller current may be only the sensor's offset
NIGHT_S = 6 * 3600.0
LOAD_MEMORY_S = 2 * DAY_S
SUNNY_DAYS, OF_DAYS = 2, 3
SURE_SUN_HOURS = (1.0, 4.0)
"""After the charge usually begins: a test that ends then has most of a day in which to recover."""


class Routine(BaseModel):
    """`load` is a C-rate: the mean of the discharge, which is all that one shunt shows of it."""

    watched_s: float = 0.0
    load: float = 0.0
    loaded_s: float = 0.0
    dark_s: float = 0.0
    began_s: float | None = None  # the present day's charge
    mornings_s: list[float] = []  # when it began, on the last days with sun to spare

    def follow(self, time_s: float, step_s: float, c_rate: float, *, spare: bool) -> None:
        """With sun to `spare`, the charger is holding its voltage."""
        self.watched_s += step_s
        if c_rate > FLOWING_RATE:
            if self.dark_s >= NIGHT_S:
                self.began_s = time_s
            self.dark_s = 0.0
        else:
            self.dark_s += step_s
        if spare and self.began_s is not None:
            self.mornings_s, self.began_s = [*self.mornings_s, self.began_s][-SUNNY_DAYS:], None
        if c_rate < -FLOWING_RATE and step_s:
            self.loaded_s = min(self.loaded_s + step_s, LOAD_MEMORY_S)
            self.load += (-c_rate - self.load) * step_s / self.loaded_s

    def is_sunny(self, time_s: float) -> bool:
        return sum(0 <= time_s - s < OF_DAYS * DAY_S for s in self.mornings_s) >= SUNNY_DAYS

    def hours_to_sun(self, time_s: float) -> float:
        """How long the bank would have to carry the load, if the chargers were freed now."""
        hours = (time_s - self.mornings_s[-1]) % DAY_S / 3600
        first, last = SURE_SUN_HOURS
        return 0.0 if first <= hours <= last else (first - hours) % 24
