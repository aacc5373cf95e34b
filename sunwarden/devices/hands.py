"""Telling the relays that a person has moved from those that we, or a restart, have."""

from collections.abc import Collection
from typing import NamedTuple

from sunwarden.ontology.signals import Relay

BOOT_S = (-2.0, 60.0)  # around a device's start, a relay that moves is finding its rest


class _Mark(NamedTuple):
    active: bool
    time_s: float


class Hands:
    def __init__(self) -> None:
        self.wishes: dict[Relay, bool] = {}
        self._marks: dict[Relay, _Mark] = {}

    def moved(self) -> dict[Relay, bool]:
        return {relay: mark.active for relay, mark in self._marks.items()}

    def see(self, relay: Relay, before: bool | None, active: bool, now_s: float) -> None:
        """`before` is its last state, or None if the device may have restarted since."""
        mark = self._marks.get(relay)
        if mark and mark.active != active:
            del self._marks[relay]
        # One that moves back is ours again, unless we have since come to want it where it was.
        ours = self.wishes.get(relay, active if mark else before)
        if before is not None and active not in (before, ours):
            self._marks[relay] = _Mark(active, now_s)

    def claim(self, relay: Relay, active: bool, now_s: float) -> None:
        """The device itself shows that this state is a person's."""
        self._marks.setdefault(relay, _Mark(active, now_s))

    def forget(self, relays: Collection[Relay]) -> None:
        self._marks = {relay: mark for relay, mark in self._marks.items() if relay not in relays}

    def booted(self, boot_s: float) -> None:
        early_s, late_s = BOOT_S
        self.forget([r for r, m in self._marks.items() if early_s <= m.time_s - boot_s <= late_s])
