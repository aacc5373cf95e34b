"""A log once read: its readings, and what the reader recognised, inferred, dropped or doubted."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sunwarden.logs.remarks import Remark
from sunwarden.ontology.signals import Quantity

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer]
Mask: TypeAlias = NDArray[np.bool_]


class Spans(NamedTuple):
    """For a log whose rows are too far apart to follow the bank. Its voltage is each row's lowest.

    `highest_v` is NaN for a single reading. `absorbed` is 1 if a charge was finished, 0 if not,
    and NaN if the log does not say.
    """

    highest_v: Floats
    absorbed: Floats


@dataclass(frozen=True, eq=False)
class Log:
    """One bank's readings, in strictly rising time. A value is NaN where the log has none.

    `time_s` is Unix time, or seconds on the logger's own counter if `elapsed`. Current is positive
    into the battery. `monitor_soc` (0 to 1) is the log's own estimate, on which ours never draws.
    `extras` holds every other signal that was found, by name. `after_gap` marks each reading whose
    current is the first after a gap. `timezone` is the one to show times in. `blocks_v` has a
    column for each cell or block of the string.
    """

    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats
    monitor_soc: Floats
    extras: Mapping[str, Floats]
    after_gap: Mask
    timezone: tzinfo
    elapsed: bool
    notes: tuple[Remark, ...]
    warnings: tuple[Remark, ...]
    blocks_v: Floats | None = None
    spans: Spans | None = None

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def signals(self) -> dict[Quantity, Floats]:
        """Every series that was read. One may be all NaN."""
        names = ("voltage_v", "current_a", "temperature_c", "monitor_soc")
        series = {name: getattr(self, name) for name in names} | dict(self.extras)
        return {Quantity(name): values for name, values in series.items()}

    @property
    def lacks(self) -> list[str]:
        """Which of `voltage` and `current` no reading has."""
        needed = {"voltage": self.voltage_v, "current": self.current_a}
        return [title for title, values in needed.items() if np.isnan(values).all()]

    def ampere_hours(self) -> tuple[float, float]:
        """The charge in and out. A current holds until the next, but never across a gap."""
        known = np.isfinite(self.current_a)
        charge_as = np.diff(self.time_s[known])
        charge_as *= self.current_a[known][:-1]
        charge_as[self.after_gap[known][1:]] = 0
        in_as, out_as = charge_as.sum(where=charge_as > 0), charge_as.sum(where=charge_as < 0)
        return float(in_as) / 3600, abs(float(out_as)) / 3600
