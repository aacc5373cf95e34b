"""Lives, pieced together from weekly summaries and from what people recorded."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from sunwarden.base.records import Records
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.prognosis.lives import Life
from sunwarden.prognosis.track import used_at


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
            lives.append(Life(weeks, float(end_s), ended))
    return lives


def _endings(start_s: float, services: Sequence[Service]) -> Iterator[tuple[float, bool]]:
    """A failed test dates the end between itself and the test before, or else the start."""
    last_s, last_used = start_s, 0.0
    for time_s, kind, soh, *_ in services:
        if soh is None:
            yield time_s, kind is ServiceKind.FAILED
        elif (used := used_at(soh)) >= 1 - 1e-9:
            yield last_s + (time_s - last_s) * min((1 - last_used) / (used - last_used), 1.0), True
        else:
            last_s, last_used = time_s, used
