"""Relays that release 0.1 does not know, and would refuse a whole message for.

On the wire, what names one is set aside under a key that 0.1 ignores. A command for such a relay
is left as it is, since it goes only to a zone that has the relay.
"""

from typing import Any

from sunwarden.ontology.signals import Relay

LATER = (Relay.OPTIONAL_LOAD.value,)
ASIDE = "+relays"


def set_aside(data: Any) -> Any:
    """JSON data in which no table, list or part names a later relay, other than under ASIDE."""
    if isinstance(data, list):
        return [set_aside(item) for item in data]
    if not isinstance(data, dict):
        return data
    kept: dict[str, Any] = {}
    aside: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, list) and any(map(_is_later, value)):
            aside[key] = [item for item in value if _is_later(item)]
            value = [item for item in value if not _is_later(item)]
        elif isinstance(value, dict) and _is_later(value):
            aside[key], value = value, None
        elif key == "relays" and isinstance(value, dict) and value.keys() & LATER:
            aside[key] = {name: state for name, state in value.items() if name in LATER}
            value = {name: state for name, state in value.items() if name not in LATER}
        kept[key] = set_aside(value)
    return kept | {ASIDE: aside} if aside else kept


def put_back(table: dict[str, Any]) -> dict[str, Any]:
    """Undo `set_aside` for one JSON object, as it is read."""
    aside = table.pop(ASIDE, None)
    for key, part in aside.items() if isinstance(aside, dict) else ():
        kept = table.get(key)
        if isinstance(kept, list) and isinstance(part, list):
            part = kept + part
        elif isinstance(kept, dict) and isinstance(part, dict):
            part = kept | part
        table[key] = part
    return table


def _is_later(item: Any) -> bool:
    return (item.get("relay") if isinstance(item, dict) else item) in LATER
