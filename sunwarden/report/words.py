"""Figures and times as a person reads them."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np

from sunwarden.estimation.tables import Floats

UNKNOWN = "unknown"
HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
YEAR_S = 365.25 * DAY_S


def percent(fraction: float | None, decimals: int = 0) -> str:
    if fraction is None or math.isnan(fraction):
        return UNKNOWN
    return f"{100 * fraction:z.{decimals}f}\u00a0%"


def share(fraction: float) -> str:
    """A percentage that may be tiny, without rounding something down to nothing."""
    return "under 0.1\u00a0%" if 0 < fraction < 0.0005 else percent(fraction, 1)


def amount(value: float, unit: str = "") -> str:
    """Three significant figures, and every digit before the point."""
    if math.isnan(value):
        return UNKNOWN
    decimals = min(max(2 - math.floor(math.log10(abs(value))), 0), 3) if value else 0
    return f"{value:z,.{decimals}f}\u00a0{unit}".rstrip()


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.10g} {noun if number == 1 else plural or noun + 's'}"


def lasting(seconds: float) -> str:
    """A length of time, in the largest unit of which it has two."""
    for unit, unit_s, decimals in (("year", YEAR_S, 1), ("day", DAY_S, 0), ("hour", HOUR_S, 0)):
        if seconds >= 1.95 * unit_s:
            return counted(round(seconds / unit_s, decimals), unit)
    return counted(round(seconds / 60), "minute") if seconds >= 60 else f"{seconds:.0f} s"


@dataclass(frozen=True)
class Clock:
    """How times are shown: in a time zone or, if `elapsed`, as hours on a logger's counter."""

    zone: tzinfo = UTC
    elapsed: bool = False

    def __str__(self) -> str:
        return "hours on the logger's counter" if self.elapsed else f"in {self.zone}"

    def spell(self, time_s: float, layout: str = "%Y-%m-%d %H:%M") -> str:
        if self.elapsed:
            return f"hour {time_s / HOUR_S:.2f}"
        return datetime.fromtimestamp(time_s, self.zone).strftime(layout)

    def wall_s(self, time_s: Floats) -> Floats:
        """What the clock shows, as seconds since it showed 1970."""
        import pandas as pd  # slow to import, and only a chart needs it

        utc = pd.to_datetime((time_s * 1000).astype("int64"), unit="ms", utc=True)
        shown = utc.tz_convert(self.zone).tz_localize(None)
        return np.asarray(shown.to_numpy("datetime64[ms]").astype("int64") / 1000)
