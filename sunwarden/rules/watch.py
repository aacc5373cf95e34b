"""The compiled look-out that tells when the expert system has anything new to consider.

It decides nothing. It notes when a fact crosses a threshold on which some rule now hangs, or a
rule's timer is due, so that durable-rules need not be asked at every sample.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, Records, record_type
from sunwarden.ontology.facts import FACTS

SCALE = 10_000
"""Facts and thresholds are compared as whole ten-thousandths, here and in the rule engine alike."""

BAND = record_type(fact=int, low=float, high=float)
"""A fact has crossed no threshold while `low <= value * SCALE + 0.5 < high`. NaN while unknown."""

WATCH = record_type(
    facts=(float, len(FACTS)),
    band_count=int,
    bands=(BAND, len(FACTS)),
    clock_s=float,  # the sum of the steps, in which a long gap in the readings is cut short
    due_s=float,
)


def levels_of(watch: Record) -> dict[str, int]:
    """The known facts by name, each rounded to whole ten-thousandths."""
    levels = zip(FACTS, np.floor(watch["facts"] * SCALE + 0.5).tolist(), strict=True)
    return {name: int(level) for name, level in levels if math.isfinite(level)}


def bands_of(facts: Mapping[str, int], thresholds: Iterable[tuple[str, int]]) -> Records:
    """The BAND within which each of the `facts` neither reaches nor leaves one of its levels."""
    bands: dict[str, tuple[float, float]] = {}
    for name, level in thresholds:
        low, high = bands.get(name, (-math.inf, math.inf))
        if (now := facts.get(name)) is None:
            bands[name] = math.nan, math.nan
        elif now < level:
            bands[name] = low, min(high, level)
        else:
            bands[name] = (level, level + 1) if now == level else (max(low, level + 1), high)
    return np.array([(FACTS[name], *band) for name, band in bands.items()], BAND)


@jit
def look(watch: Record, step_s: float) -> bool:
    """Whether the rules must be consulted about the present facts."""
    watch.clock_s += step_s
    facts, bands = watch.facts, watch.bands
    for index in range(watch.band_count):
        band = bands[index]
        level = facts[band.fact] * SCALE + 0.5
        stays = band.low <= level < band.high if math.isfinite(level) else math.isnan(band.low)
        if not stays:
            return True
    return bool(watch.clock_s >= watch.due_s)
