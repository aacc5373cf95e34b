"""Undo the ways in which a logger turns a temperature below zero into a hot one."""

import numpy as np

from sunwarden.logs.log import Floats
from sunwarden.logs.remarks import Kind, Remarks
from sunwarden.logs.vocabulary import FROSTS

_SMOOTH_K = 4.0


def thaw(values: Floats, remarks: Remarks) -> None:
    """Mend in place each run that is entered or left by a leap from about 0."""
    if not (values > min(frost.low for frost in FROSTS)).any():
        return
    rows = np.flatnonzero(np.isfinite(values))
    mended = 0
    for low, high, sign, offset in FROSTS:
        known = values[rows]
        inside, meant = (known >= low) & (known <= high), offset + sign * known
        edges = np.diff(inside.astype(int), prepend=0, append=0)
        for first, end in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
            seams = [
                (at, by) for at, by in ((first, first - 1), (end - 1, end)) if 0 <= by < len(rows)
            ]
            if any(abs(meant[at] - known[by]) <= _SMOOTH_K for at, by in seams):
                values[rows[first:end]] = meant[first:end]
                mended += int(end - first)
    if mended:
        text = "Read a hot temperature as a frost in the logger's code, as it leaps there from 0 °C"
        remarks.warn(Kind.UNIT, text, mended)
