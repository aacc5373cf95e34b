"""What people have asked of a battery's zone, repeated until its news answers them."""

from collections.abc import Callable, Iterable

from sunwarden.ontology.events import Event, Kind
from sunwarden.ontology.evidence import News, Step
from sunwarden.ontology.requests import Errand

MOST_HEARD = 12
ANSWER_LIVES = 2  # the answer comes with the zone's next reading


class Errands:
    """`heard` has the ids of the last news, which the audit trail has already."""

    def __init__(self, battery: str, note: Callable[[Event], None], heard: Iterable[str]) -> None:
        self.open: dict[str, Errand] = {}
        self.heard = list(heard)
        self._battery, self._note = battery, note

    def give(self, errand: Errand, words: str) -> None:
        """An earlier start is repeated no more, as it could arrive after this stop."""
        self.open = {name: e for name, e in self.open.items() if e.step is not Step.START}
        self.open[errand.id] = errand
        self._enter(errand.time, f"Asked the zone to {words}.", errand.by)

    def hear(self, news: Iterable[News]) -> None:
        for item in news:
            self.open.pop(item.id, None)
            if item.id not in self.heard:
                self.heard = [*self.heard, item.id][-MOST_HEARD:]
                self._enter(item.time, item.text, item.by, item.headline)

    def review(self, now_s: float) -> None:
        for errand in list(self.open.values()):
            if abs(now_s - errand.time) > ANSWER_LIVES * (errand.expires - errand.time):
                del self.open[errand.id]
                self._enter(now_s, "The zone has not confirmed what it was asked.", errand.by)

    def _enter(self, time_s: float, text: str, by: str | None, headline: str = "") -> None:
        event = Event(
            time=time_s,
            kind=Kind.EVIDENCE,
            battery=self._battery,
            text=text,
            by=by,
            headline=headline,
        )
        self._note(event)
