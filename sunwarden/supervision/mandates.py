"""The teleoperator's side of one battery's routine control."""

import math
from collections.abc import Callable, Iterable, Mapping

from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.commands import Mandate
from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.routines import Measure
from sunwarden.ontology.signals import Relay

LEAST_LIFE_S = 300.0
RENEWALS = 4  # in each life, so that a lost one ends nothing

_ENDINGS = {
    Measure.USE_RESERVE: "The reserve is kept for the bank again.",
    Measure.PLAN_ENGINE: "The protection nets decide on the engine again.",
}
"""Of the measures that move no relay, and so need a line of their own in the audit trail."""


class Mandates:
    """Tells a zone what routine control stands. The zone undoes the rest, and all if not told."""

    def __init__(
        self, battery: str, sample_s: float, note: Callable[[Event], None], told: Iterable[Finding]
    ) -> None:
        self._note = note
        self._told = {found.code: found for found in told}
        life_s = max(LEAST_LIFE_S, RENEWALS * sample_s)
        self._standing = self._sent = self._empty = Mandate(battery=battery, lasts_s=life_s)
        self._sent_s = -math.inf

    def revise(
        self, wishes: Mapping[str, Finding], keeps: Iterable[Relay], now_s: float, *, heard: bool
    ) -> None:
        """`keeps` are the relays that may stay active, while a coordinator is `heard`."""
        if self._told and not heard:
            self._tell("No coordinator is heard, so the zone undoes all routine control.", now_s)
        for measure, ending in _ENDINGS.items() if heard else ():
            if (measure in wishes) != (measure in self._told):
                self._tell(wishes[measure].message if measure in wishes else ending, now_s)
        self._told = dict(wishes)
        terms = {"keeps": tuple(map(str, keeps)), "plans_engine": Measure.PLAN_ENGINE in wishes}
        self._standing = self._empty.model_copy(update=terms) if heard else self._empty

    def due(self, now_s: float) -> list[Mandate]:
        """The mandate, if it has changed or must be renewed."""
        standing = self._standing
        ageing = abs(now_s - self._sent_s) >= standing.lasts_s / RENEWALS
        if standing == self._sent and not (ageing and standing != self._empty):
            return []
        self._sent, self._sent_s = standing, now_s
        return [standing]

    def _tell(self, text: str, now_s: float) -> None:
        self._note(Event(time=now_s, kind=Kind.ROUTINE, battery=self._empty.battery, text=text))
