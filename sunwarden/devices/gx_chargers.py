"""A GX's solar chargers, switched as one relay, less any that a person has switched off."""

from collections.abc import Sequence

from sunwarden.devices.gx_points import OUTPUTS, Address, Got

_, OFF, ON = OUTPUTS["solar-chargers"]


class ChargerGroup:
    def __init__(self, modes: Sequence[Address]) -> None:
        self._modes = modes
        self._spared: set[Address] = set()
        self._ours: set[Address] = set()  # written to, and not seen on again since
        self._asked = ON

    def members(self) -> list[Address]:
        """If a person has switched them all off, that is the relay's own state."""
        return [mode for mode in self._modes if mode not in self._spared] or list(self._modes)

    def see(self, got: Got) -> None:
        on = {mode for mode in self._modes if got[mode] == ON}
        if on or self._spared:
            self._spared |= {mode for mode in self._modes if got[mode] == OFF} - self._ours
        self._spared -= on
        if self._asked == ON:
            self._ours -= on

    def ask(self, code: int) -> None:
        members, self._asked = set(self.members()), code
        self._ours |= members
        self._spared -= members
