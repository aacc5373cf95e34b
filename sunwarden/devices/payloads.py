"""Numbers from whatever a device has sent. What is no number is unknown."""

import json
import math
from typing import Any

from sunwarden.ontology.drivers import FLAGS

MAX_PAYLOAD_BYTES = 64 * 1024

_TRUTHS = {"on": 1.0, "true": 1.0, "yes": 1.0, "off": 0.0, "false": 0.0, "no": 0.0}


def parse_json(payload: bytes, max_bytes: int = MAX_PAYLOAD_BYTES) -> Any:
    """None for what is no JSON, or too large."""
    try:
        return json.loads(payload) if len(payload) <= max_bytes else None
    except (ValueError, RecursionError):
        return None


def as_number(value: Any) -> float | None:
    """A finite number, also from text. None for anything else."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(value, bool) else None


def spelled_flag(value: Any) -> Any:
    """1 or 0 for a word or a bool that says yes or no. Anything else stays as it is."""
    is_word = isinstance(value, str | bool)
    return _TRUTHS.get(str(value).strip().lower(), value) if is_word else value


def as_value(name: str, value: Any) -> float | None:
    """The number of the signal `name`."""
    return as_number(spelled_flag(value) if name in FLAGS else value)
