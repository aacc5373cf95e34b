"""The words of a notice: what is news, worst first, in the room that a service allows."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sunwarden.devices.explained import causes_first, gist
from sunwarden.ontology.alarms import Severity, iso_time
from sunwarden.ontology.events import Event, Kind, Status

MOST_LINES = 15
NO_NEWS = (Kind.ACKNOWLEDGED, Kind.SHELVED)
ANSWER = "Approve or reject it in the console."
SEE_CONSOLE = "See the console."


class Notice(NamedTuple):
    title: str
    body: str
    severity: Severity


def news_in(events: Iterable[Event], least: Severity) -> list[Event]:
    """The last word on each alarm and test, and the recommendations that wait.

    The worst is first, unless a diagnosis explains it.
    """
    news: dict[str, Event] = {}
    for event in events:
        if (alarm := event.alarm) and alarm.shelved_until is None and event.kind not in NO_NEWS:
            if alarm.severity.rank >= least.rank or alarm.id in news:
                news[alarm.id] = event
        elif asked := event.recommendation:
            news.pop(asked.id, None)
            if asked.status is Status.PENDING and asked.automatic_at != asked.made:
                news[asked.id] = event
        elif event.headline and Severity.WARNING.rank >= least.rank:
            news[f"test of {event.battery}"] = event
    worst_first = sorted(news.values(), key=lambda e: (-_severity(e).rank, e.kind is Kind.REPEATED))
    return causes_first(worst_first, lambda e: None if e.kind is Kind.CLEARED else e.alarm)


def wordings(farm: str, news: Sequence[Event], simulated: Mapping[str, str]) -> list[Notice]:
    """The whole notice, and then ever plainer ones for a service that refuses it."""
    told = [
        (event, event.battery + (f" ({mark})" if (mark := simulated.get(event.battery)) else ""))
        for event in news[:MOST_LINES]
    ]
    more = f", and {len(news) - 1} more" if len(news) > 1 else ""
    title = f"{farm}: {_headline(*told[0])}{more}"
    severity = max(map(_severity, news), key=lambda each: each.rank)
    rest = [f"And {len(news) - len(told)} more. {SEE_CONSOLE}"] * (len(news) > len(told))
    refused = f"The whole notice could not be delivered. {SEE_CONSOLE}"
    return [
        Notice(title, "\n".join([*(_line(*each) for each in told), *rest]), severity),
        Notice(title, "\n".join([refused, *(_headline(*each) for each in told)]), severity),
        Notice(f"Sunwarden: {severity}", refused, severity),
    ]


def cut(body: str, room: int) -> str:
    """As many whole lines as fit, or else the start of the first."""
    if len(body) <= room:
        return body
    ending = f"... {SEE_CONSOLE}"
    kept = body[: max(room - len(ending), 0)]
    return (kept[: kept.rfind("\n") + 1] or kept) + ending


def _severity(event: Event) -> Severity:
    if event.alarm is None:
        return Severity.WARNING
    return Severity.INFO if event.kind is Kind.CLEARED else event.alarm.severity


def _headline(event: Event, battery: str) -> str:
    if event.headline:
        return f"{event.headline} at {battery}"
    if event.alarm is None:
        return f"a recommendation for {battery} awaits an answer"
    if event.kind is Kind.CLEARED:
        return f"{event.alarm.code} has cleared at {battery}"
    still = "still " * (event.kind is Kind.REPEATED)
    cause = f" (probably {why.title})" if (why := event.alarm.explanation) else ""
    return f"{still}{event.alarm.severity} {event.alarm.code} at {battery}{cause}"


def _line(event: Event, battery: str) -> str:
    """It stands for any earlier events of its alarm, so it says all that holds."""
    parts = [f"{iso_time(round(event.time))} {battery}:", event.text]
    if (alarm := event.alarm) and event.kind is Kind.CLEARED:
        parts.append(f"It was {alarm.severity}: {alarm.message}")
    elif alarm:
        if alarm.message not in event.text:
            parts.append(f"Still: {alarm.message}")
        others = (gist(also, alarm.explanation) for also in alarm.also if also not in event.text)
        parts += [alarm.advice, *(f"Also: {also}" for also in others)]
    elif event.recommendation:
        parts.append(ANSWER)
    return " ".join(filter(None, parts))
