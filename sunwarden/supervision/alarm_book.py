"""One battery's alarms: raised, changed, repeated, acknowledged, shelved and cleared."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from sunwarden.base.spelling import duration
from sunwarden.ontology.alarms import LEFT_OPEN, Alarm, Finding, Severity, iso_time
from sunwarden.ontology.events import Event, Kind, description, gravity, precedence
from sunwarden.supervision.memory import Episode, WardState

__all__ = ["AlarmBook", "gravity"]

DAY_S = 86400.0
NEWS_AGAIN_AFTER_S = 3600.0
"""A trouble that comes back sooner than this, and is not the gravest, is not told again."""

_FIGURE = re.compile(r"[-+]?\d[\d.,]*")


def trouble_of(finding: Finding) -> str:
    """Findings tell of one trouble if the same rule says the same, whatever the figures."""
    return f"{finding.rule}: {_FIGURE.sub('#', finding.message)}"


class AlarmBook:
    """Keeps one open alarm for each code, in the words of the gravest trouble that holds."""

    def __init__(self, battery: str, saved: WardState | None = None) -> None:
        saved = saved or WardState()
        self.battery = battery
        self.open = {alarm.code: alarm for alarm in saved.alarms}
        self.episodes = {
            code: saved.episodes.get(code) or _episode_of(alarm, saved)
            for code, alarm in self.open.items()
        }

    def review(
        self,
        findings: Iterable[Finding],
        now_s: float,
        *,
        complete: bool,
        ended: Iterable[Finding] = (),
    ) -> list[Event]:
        """Bring the alarms into line with the findings.

        A list that is not `complete` can end only the troubles that their source has `ended`.
        """
        found: dict[str, dict[str, Finding]] = {}
        for finding in sorted(findings, key=precedence, reverse=True):
            found.setdefault(finding.code, {}).setdefault(trouble_of(finding), finding)
        over = set(map(trouble_of, ended))
        events: list[Event] = []
        for code in [*found, *(code for code in self.open if code not in found)]:
            holding = found.get(code, {})
            if code not in self.open:
                events.append(self._raise(holding, now_s))
                continue
            if not complete:
                before = self.episodes[code].holding
                holding = {key: before[key] for key in before if key not in over} | holding
            events += self._follow(code, holding, now_s) if holding else [self._clear(code, now_s)]
        for code, alarm in self.open.items():
            if alarm.shelved_until is not None and now_s >= alarm.shelved_until:
                text = f"The {code} alarm is back from the shelf: {alarm.message}"
                events.append(self._unshelve(alarm, now_s, text))
        return events

    def remind(self, now_s: float, repeat_minutes: Sequence[float]) -> list[Event]:
        """Repeat the alarms that are due. However far the clock leaps, each is repeated once."""
        events = []
        for code, alarm in self.open.items():
            episode = self.episodes[code]
            if episode.announced is None or episode.announced > now_s:
                episode.announced = now_s
            if now_s >= self._repeat_s(alarm, repeat_minutes):
                episode.announced, episode.repeats = now_s, episode.repeats + 1
                state = "open" if alarm.acknowledged_by else "unanswered"
                text = f"Still {state} after {duration(max(now_s - alarm.raised, 0))}: "
                events.append(self._note(Kind.REPEATED, alarm, now_s, text + alarm.message))
        return events

    def due_s(self, repeat_minutes: Sequence[float]) -> float:
        """When an alarm next comes off the shelf, or is repeated."""
        times = (a.shelved_until or self._repeat_s(a, repeat_minutes) for a in self.open.values())
        return min(times, default=math.inf)

    def acknowledge(self, alarm: Alarm, by: str, now_s: float) -> Event:
        text = f"Acknowledged the {alarm.code} alarm."
        return self._note(Kind.ACKNOWLEDGED, alarm, now_s, text, by, acknowledged_by=by)

    def shelve(self, alarm: Alarm, for_s: float, by: str, now_s: float) -> Event:
        if for_s == 0:
            text = f"Took the {alarm.code} alarm off the shelf: {alarm.message}"
            return self._unshelve(alarm, now_s, text, by)
        text = f"Shelved the {alarm.code} alarm for {duration(for_s)}."
        return self._note(Kind.SHELVED, alarm, now_s, text, by, shelved_until=now_s + for_s)

    def _repeat_s(self, alarm: Alarm, repeat_minutes: Sequence[float]) -> float:
        episode = self.episodes[alarm.code]
        if alarm.shelved_until is not None or episode.announced is None:
            return math.inf
        latched = alarm.code == LEFT_OPEN or any(f.latch for f in episode.holding.values())
        pause_s = DAY_S if latched else math.inf
        if repeat_minutes and alarm.severity is Severity.CRITICAL and not alarm.acknowledged_by:
            pause_s = min(pause_s, 60 * repeat_minutes[: episode.repeats + 1][-1])
        return episode.announced + pause_s

    def _raise(self, holding: dict[str, Finding], now_s: float) -> Event:
        lead = next(iter(holding.values()))
        self.episodes[lead.code] = Episode(holding=holding, worst=lead)
        alarm = Alarm(
            id=f"{self.battery}/{lead.code}/{iso_time(now_s)}",
            code=lead.code,
            battery=self.battery,
            raised=now_s,
            **_words(holding),
        )
        return self._note(Kind.RAISED, alarm, now_s, lead.message)

    def _follow(self, code: str, holding: dict[str, Finding], now_s: float) -> Iterator[Event]:
        """Tell of each new trouble, and of the end of the one that gave the alarm its words."""
        episode = self.episodes[code]
        before = episode.holding
        if holding == before:
            return
        older_first = {key: holding[key] for key in before if key in holding} | holding
        holding = dict(
            sorted(older_first.items(), key=lambda item: precedence(item[1]), reverse=True)
        )
        (old_key, old), (key, lead) = next(iter(before.items())), next(iter(holding.items()))
        episode.holding, episode.worst = holding, max(episode.worst, lead, key=precedence)
        episode.ended |= dict.fromkeys(before.keys() - holding.keys(), now_s)
        ended_s = {k: episode.ended.pop(k, -math.inf) for k in holding if k not in before}
        fresh = [holding[k] for k, end_s in ended_s.items() if end_s == -math.inf]
        alarm = self.open[code] = self.open[code].model_copy(update=_words(holding))
        worse = gravity(lead) > gravity(old)
        if worse or any(finding.severity is lead.severity for finding in fresh):
            # Whoever acknowledged or shelved the alarm has not seen this.
            alarm = alarm.model_copy(update={"acknowledged_by": None, "shelved_until": None})
            episode.announced, episode.repeats = None, 0
        news = [k for k, end_s in ended_s.items() if abs(now_s - end_s) >= NEWS_AGAIN_AFTER_S]
        reworded = key in ended_s and (lead.rule, gravity(lead)) == (old.rule, gravity(old))
        if worse:
            yield self._note(Kind.ESCALATED, alarm, now_s, lead.message)
        elif key != old_key and (key in news or not reworded):
            text = lead.message if key in ended_s else f"One trouble has passed. {lead.message}"
            yield self._note(Kind.CHANGED, alarm, now_s, text)
        else:
            for new in news:
                text = f"Also: {holding[new].message} {holding[new].advice}".rstrip()
                yield self._note(Kind.JOINED, alarm, now_s, text)

    def _clear(self, code: str, now_s: float) -> Event:
        """It goes on record in the words of the worst that it has been."""
        alarm, worst = self.open[code], description(self.episodes.pop(code).worst)
        text, cleared = f"The {code} alarm has cleared.", max(now_s, alarm.raised)
        event = self._note(Kind.CLEARED, alarm, now_s, text, cleared=cleared, also=(), **worst)
        del self.open[code]
        return event

    def _unshelve(self, alarm: Alarm, now_s: float, text: str, by: str | None = None) -> Event:
        self.episodes[alarm.code].announced = None
        return self._note(Kind.UNSHELVED, alarm, now_s, text, by, shelved_until=None)

    def _note(
        self,
        kind: Kind,
        alarm: Alarm,
        now_s: float,
        text: str,
        by: str | None = None,
        **changes: Any,
    ) -> Event:
        alarm = self.open[alarm.code] = alarm.model_copy(update=changes)
        return Event(time=now_s, kind=kind, battery=self.battery, text=text, by=by, alarm=alarm)


def _words(holding: Mapping[str, Finding]) -> dict[str, Any]:
    lead, *others = holding.values()
    return description(lead) | {"also": tuple(finding.message for finding in others)}


def _episode_of(alarm: Alarm, saved: WardState) -> Episode:
    """For an alarm that release 0.1 saved. What held at that time is no news."""
    worst = Finding(code=alarm.code, since=alarm.raised, **description(alarm))
    found = chain(
        [worst], *saved.findings.values(), saved.guarding.findings if saved.guarding else ()
    )
    return Episode(holding={trouble_of(f): f for f in found if f.code == alarm.code}, worst=worst)
