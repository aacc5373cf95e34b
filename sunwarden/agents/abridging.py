"""Making an update fit in one message, however many alarms a battery has."""

import json

from sunwarden.ontology.alarms import Alarm, Value
from sunwarden.ontology.messages import MAX_BODY_BYTES
from sunwarden.ontology.requests import Update

ROOM_BYTES = MAX_BODY_BYTES - 1024  # the rest is for the envelope and a warning
BRIEF_CHARACTERS = 40


def abridged(update: Update) -> Update:
    """The least grave alarms lose their details first. If that is not enough, they are left out.

    A battery that is too large has an update to itself.
    """
    if len(update.batteries) != 1 or (excess := _size(update) - ROOM_BYTES) <= 0:
        return update
    (view,) = update.batteries
    alarms = dict(enumerate(view.alarms))
    least_first = sorted(alarms, key=lambda at: _gravity(alarms[at]))
    for at in least_first:
        if excess > 0:
            brief = _brief(alarms[at])
            excess -= _size(alarms[at]) - _size(brief)
            alarms[at] = brief
    for at in least_first:
        if excess > 0:
            excess -= _size(alarms.pop(at))
    warnings = update.warnings
    if left_out := len(view.alarms) - len(alarms):
        warnings += (f"{view.battery} has too many alarms to send; {left_out} are left out.",)
    view = view.model_copy(update={"alarms": tuple(alarms.values())})
    return update.model_copy(update={"batteries": (view,), "warnings": warnings})


def _gravity(alarm: Alarm) -> tuple[bool, int, bool]:
    return alarm.shelved_until is None, alarm.severity.rank, alarm.acknowledged_by is None


def _brief(alarm: Alarm) -> Alarm:
    message = alarm.message[:BRIEF_CHARACTERS] + "..." * (len(alarm.message) > BRIEF_CHARACTERS)
    return alarm.model_copy(update={"message": message, "advice": "", "evidence": {}, "also": ()})


def _size(value: Value) -> int:
    """An ampersand counts twice, as it alone grows enough in XML to burst a stanza."""
    text = json.dumps(value.model_dump(mode="json"))
    return len(text) + text.count("&")
