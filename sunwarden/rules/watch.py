"""The compiled look-out that tells when the expert system has anything new to consider.

It decides nothing. It notes when a fact crosses a threshold on which some rule now hangs, or a
rule's timer is due, so that durable-rules need not be asked at every sample.
"""

import math

import numpy as np

from sunwarden.base.compiled import jit
from sunwarden.base.records import Record, record_type
from sunwarden.ontology.facts import FACTS

MAX_COMPARISONS = 256
SCALE = 10_000
"""Facts and thresholds are compared as whole ten-thousandths, here and in the rule engine alike."""

UNKNOWN_SIDE = 2

THRESHOLD = record_type(
    fact=int,
    level=float,
    side=int,  # where the fact was at the last look: -1 below, 0 on, 1 above, or unknown
)

WATCH = record_type(
    facts=(float, len(FACTS)),
    threshold_count=int,
    thresholds=(THRESHOLD, MAX_COMPARISONS),
    clock_s=float,  # the sum of the steps, in which a long gap in the readings is cut short
    due_s=float,
)


def levels_of(watch: Record) -> dict[str, int]:
    """The known facts by name, each as `scaled` has it."""
    levels = zip(FACTS, np.floor(watch["facts"] * SCALE + 0.5).tolist(), strict=True)
    return {name: int(level) for name, level in levels if math.isfinite(level)}


@jit
def scaled(value: float) -> float:
    """Round to whole ten-thousandths. NaN stays NaN."""
    return float(np.floor(value * SCALE + 0.5)) if math.isfinite(value) else math.nan


@jit
def look(watch: Record, step_s: float) -> bool:
    """Whether the rules must be consulted about the present facts."""
    watch.clock_s += step_s
    crossed = False
    for t in range(watch.threshold_count):
        threshold = watch.thresholds[t]
        level = scaled(watch.facts[threshold.fact])
        side = int(level > threshold.level) - int(level < threshold.level)
        if math.isnan(level):
            side = UNKNOWN_SIDE
        crossed |= side != threshold.side
        threshold.side = side
    return bool(crossed or watch.clock_s >= watch.due_s)
