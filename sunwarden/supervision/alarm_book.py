"""One battery's alarms: raised, escalated, acknowledged, shelved and cleared."""

from collections.abc import Container, Iterable
from typing import Any

from sunwarden.base.spelling import duration
from sunwarden.ontology.alarms import Action, Alarm, Finding, iso_time
from sunwarden.ontology.events import Event, Kind


def gravity(trouble: Finding | Alarm) -> tuple[int, int]:
    """Orders by severity, and then by how much the action takes out of service."""
    order = [
        Action.ALARM,
        Action.RECONNECT,
        Action.GENERATE,
        Action.REDIRECT,
        Action.DISCONNECT_CHARGER,
        Action.DISCONNECT_LOAD,
        Action.DISCONNECT_BATTERY,
    ]
    return trouble.severity.rank, order.index(trouble.action)


class AlarmBook:
    """Keeps one open alarm for each code, however many rules and coordinators report it."""

    def __init__(self, battery: str, open_alarms: Iterable[Alarm] = ()) -> None:
        self.battery = battery
        self.open = {alarm.code: alarm for alarm in open_alarms}

    def review(
        self,
        findings: Iterable[Finding],
        now_s: float,
        *,
        complete: bool,
        ended: Container[str] = (),
    ) -> list[Event]:
        """Bring the alarms into line with the findings.

        A list that is not `complete` can clear only the codes that their source has `ended`.
        """
        worst: dict[str, Finding] = {}
        for finding in sorted(findings, key=gravity, reverse=True):
            worst.setdefault(finding.code, finding)
        events = []
        for code, finding in worst.items():
            if code not in self.open:
                events.append(self._raise(finding, now_s))
            elif gravity(finding) > gravity(self.open[code]):
                events.append(self._escalate(finding, now_s))
        for code, alarm in list(self.open.items()):
            if code not in worst and (complete or code in ended):
                text = f"The {code} alarm has cleared."
                cleared = max(now_s, alarm.raised)
                events.append(self._note(Kind.CLEARED, alarm, now_s, text, cleared=cleared))
                del self.open[code]
            elif alarm.shelved_until is not None and now_s >= alarm.shelved_until:
                text = f"The {code} alarm is back from the shelf: {alarm.message}"
                events.append(self._note(Kind.UNSHELVED, alarm, now_s, text, shelved_until=None))
        return events

    def acknowledge(self, alarm: Alarm, by: str, now_s: float) -> Event:
        text = f"Acknowledged the {alarm.code} alarm."
        return self._note(Kind.ACKNOWLEDGED, alarm, now_s, text, by, acknowledged_by=by)

    def shelve(self, alarm: Alarm, for_s: float, by: str, now_s: float) -> Event:
        if for_s == 0:
            text = f"Took the {alarm.code} alarm off the shelf."
            return self._note(Kind.UNSHELVED, alarm, now_s, text, by, shelved_until=None)
        text = f"Shelved the {alarm.code} alarm for {duration(for_s)}."
        return self._note(Kind.SHELVED, alarm, now_s, text, by, shelved_until=now_s + for_s)

    def _raise(self, finding: Finding, now_s: float) -> Event:
        alarm = Alarm(
            id=f"{self.battery}/{finding.code}/{iso_time(now_s)}",
            code=finding.code,
            battery=self.battery,
            raised=now_s,
            **_description(finding),
        )
        return self._note(Kind.RAISED, alarm, now_s, finding.message)

    def _escalate(self, finding: Finding, now_s: float) -> Event:
        """Whoever acknowledged or shelved the milder trouble has not seen this."""
        changes = _description(finding) | {"acknowledged_by": None, "shelved_until": None}
        return self._note(
            Kind.ESCALATED, self.open[finding.code], now_s, finding.message, **changes
        )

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


def _description(finding: Finding) -> dict[str, Any]:
    keys = ("severity", "message", "advice", "action", "rule", "evidence")
    return {key: getattr(finding, key) for key in keys}
