"""The year that repeats: 365 days of quarter-hour slots, in local standard time."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sunwarden.base.compiled import jit

DAY_S = 86_400
SLOT_S = 900
DAYS = 365
SLOTS_PER_DAY = DAY_S // SLOT_S
SLOTS = DAYS * SLOTS_PER_DAY

Series = NDArray[np.float64]


@jit
def slot_at(local_s: float) -> tuple[int, float]:
    """The slot of a local time, and how far into it that is. 29 February repeats the 28th."""
    slots = local_s / SLOT_S
    whole = int(np.floor(slots))
    day = (whole // SLOTS_PER_DAY + DAYS) % (4 * DAYS + 1)  # in four years, of which the last leaps
    if day >= 3 * DAYS + 59:
        day -= 1
    return day % DAYS * SLOTS_PER_DAY + whole % SLOTS_PER_DAY, slots - whole


def at_slot_starts(seconds_into_year: ArrayLike, values: ArrayLike) -> Series:
    """Interpolate values to the start of every slot."""
    times, series = np.asarray(seconds_into_year, float), np.asarray(values, float)
    return np.array(np.interp(np.arange(SLOTS) * SLOT_S, times, series, period=DAYS * DAY_S))
