"""Find a log's gaps, by the same rule as the estimator, which counts no charge across them."""

from contextlib import nullcontext

import numpy as np

from sunwarden.base.compiled import jit, uncompiled
from sunwarden.base.records import Record, new_record
from sunwarden.estimation.clock import CLOCK, is_gap
from sunwarden.logs.log import Floats, Mask

ROWS_WORTH_COMPILING = 50_000


def find_gaps(time_s: Floats, current_a: Floats) -> Mask:
    """Mark each reading whose current is the first after a gap."""
    after_gap = np.zeros(len(time_s), bool)
    with uncompiled() if len(time_s) < ROWS_WORTH_COMPILING else nullcontext():
        _mark(new_record(CLOCK), time_s, current_a, after_gap)
    return after_gap


@jit
def _mark(clock: Record, time_s: Floats, current_a: Floats, after_gap: Mask) -> None:
    last = -1
    for row in range(len(time_s)):
        if not np.isnan(current_a[row]):
            if last >= 0:
                after_gap[row] = is_gap(clock, time_s[row] - time_s[last])
            last = row
