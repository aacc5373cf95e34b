"""Saved state as a JSON document with a version, and the names behind version 1's places."""

import json
from typing import Any

import numpy as np

from sunwarden.base.errors import SunwardenError
from sunwarden.supervision.fields import Fields, Layout, flat, nested

VERSION = 2

_UNKNOWNS = ("drawn", "shrinkage", "offset", "level", "acid", "memory", "polarisation", "peukert")
_HIDDEN = ("used", "pace", "level", "per_k", "per_rate", "per_depth", "capacity_bias")
_HARMS = ("age", "heat", "cycling", "deep_discharge", "undercharge", "overcharge")
_CHANNELS = (
    *("voltage_v", "current_a", "temperature_c", "ambient_c", "inverter_c"),
    *("soc", "midpoint_deviation", "runaway_k"),
)
_STAGES = ("bulk", "absorption", "float", "equalise")
_LIMITS = ("supply", "voltage", "current", "cold", "heat", "window")
_PHASES = (
    *("stopped", "starting", "warm_up", "running"),
    *("cool_down", "resting", "retrying", "failed"),
)
_WHYS = ("no_demand", "demand", "manual", "minimum_run", "maximum_run", "quiet_hours", "blocked")

LAYOUT_1 = Layout(
    axes={
        "estimator.state.belief.best": (_UNKNOWNS,),
        "estimator.state.belief.covariance": (_UNKNOWNS, _UNKNOWNS),
        "ledger.books.day_wear": (_HARMS,),
        "ledger.books.wear": (_HARMS,),
        "ledger.books.seasons.wear": (_HARMS,),
        "ledger.books.track.best": (_HIDDEN,),
        "ledger.books.track.covariance": (_HIDDEN, _HIDDEN),
        "ledger.books.track.slopes": (_HIDDEN,),
        "ledger.books.track.spread": (_HIDDEN,),
        "protection.state.nets.fired_on": (_CHANNELS,),
    },
    members={
        "controller.state.stage": dict(enumerate(_STAGES)),
        "controller.state.limit": dict(enumerate(_LIMITS)),
        "protection.state.generator.phase": dict(enumerate(_PHASES)),
        "protection.state.generator.why": dict(enumerate(_WHYS)),
    },
)
"""What release 0.1 saved by place and by number. It must never change."""

_HEAD_1 = ("version", "nameplate", "expert", "claims")


class LaterStateError(SunwardenError):
    """A later release saved the state."""


def write_state(fields: Fields, **head: Any) -> bytes:
    document = {"version": VERSION, **head, "fields": nested(fields)}
    return json.dumps(document, separators=(",", ":")).encode()


def read_state(saved: bytes, whose: str) -> tuple[Fields, dict[str, Any]]:
    """The fields and the head. Raises LaterStateError for the state of a later release."""
    head = json.loads(saved)
    if head["version"] > VERSION:
        raise LaterStateError(
            f"{whose}: the saved state has version {head['version']}, and this Sunwarden reads up "
            f"to version {VERSION}; upgrade Sunwarden. The state was not changed"
        )
    if head["version"] == 1:
        by_place = flat({key: head.pop(key) for key in list(head) if key not in _HEAD_1})
        return LAYOUT_1.name((path, np.array(value)) for path, value in by_place.items()), head
    return flat(head.pop("fields")), head
