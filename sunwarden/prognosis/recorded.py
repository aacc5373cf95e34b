"""Lives, pieced together from weekly summaries and from what people recorded."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from sunwarden.base.records import Records
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.prognosis.candidates import END_SOH
from sunwarden.prognosis.lives import Life
from sunwarden.prognosis.network import DOUBT_VALUES


def recorded_lives(summaries: Mapping[float, Records], services: Sequence[Service]) -> list[Life]:
    """The lives of the batteries that had one id. `summaries` go by when each was first seen."""
    lives = []
    for start_s, next_s in pairwise([*sorted(summaries), math.inf]):
        weeks = summaries[start_s]
        own = sorted((s for s in services if start_s < s.time_s <= next_s), key=lambda s: s.order)
        end_s, ended = next(_endings(start_s, own), (max(weeks["time_s"]), False))
        if not ended and not any(service.is_replacement for service in own):
            end_s = max([end_s, *(service.time_s for service in own)])
        if len(weeks := weeks[weeks["time_s"] < end_s]):
            lives.append(Life(_doubting_0_1(weeks), float(end_s), ended))
    return lives


def _doubting_0_1(weeks: Records) -> Records:
    """Release 0.1 assumed one law, so its weeks count as rough however firm it thought them."""
    weeks["doubt"][np.isnan(weeks["spent"]) & np.isfinite(weeks["doubt"])] = DOUBT_VALUES[-1]
    return weeks


def _endings(start_s: float, services: Sequence[Service]) -> Iterator[tuple[float, bool]]:
    """A failed test dates the end between itself and the test before, or else the start."""
    last_s, last_soh = start_s, 1.0
    for time_s, kind, soh, *_ in services:
        if soh is None:
            yield time_s, kind is ServiceKind.FAILED
        elif soh <= END_SOH + 1e-9:
            share = min((last_soh - END_SOH) / (last_soh - soh), 1.0)
            yield last_s + share * (time_s - last_s), True
        else:
            last_s, last_soh = time_s, soh
