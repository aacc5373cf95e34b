"""What the zone's logic needs of a device, real or simulated. No call may wait."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol

from sunwarden.ontology.assessment import Balance, SetPoints
from sunwarden.ontology.messages import Details
from sunwarden.ontology.signals import Quantity, Relay


class TroubleKind(StrEnum):
    UNREACHABLE = "unreachable"  # the device, or the state of one of its relays, is not heard
    WRITE_FAILED = "write-failed"  # it could not be written, or did not read back
    REFUSED = "refused"  # something is set up so that it will not serve us
    BMS_ALARM = "bms-alarm"  # a protection of the battery's BMS has tripped, or it has a fault
    BMS_WARNING = "bms-warning"  # it is near to that


class Trouble(NamedTuple):
    """`control` is a relay or the charger, or None for the whole device. `since_s` is Unix time.

    `text` is the cause, as a clause for a person. It may change while the trouble lasts.
    """

    kind: TroubleKind
    control: str | None
    since_s: float
    text: str


class Driver(Protocol):
    """`details` is asked only of one that `reports` something, or is one of several chargers."""

    allow_writes: bool

    @property
    def settled(self) -> bool:
        """False while a relay that was asked to move has yet to be read back."""

    def measure(self, now_s: float) -> dict[Quantity, float | None]: ...

    def details(self, now_s: float) -> Details: ...

    def relays(self) -> dict[Relay, bool]: ...

    def troubles(self) -> Sequence[Trouble]:
        """What is wrong now: at most one of each kind for each control."""

    def by_hand(self) -> Mapping[Relay, bool]:
        """The relays that somebody has moved on the equipment, with the state that they chose.

        Each stays until it moves back, or a `manual` switch takes it over.
        """

    def switch(
        self, relay: Relay, active: bool, target: str | None, *, manual: bool = False
    ) -> None:
        """Only a `manual` one, which is a person's own, moves a relay that is `by_hand`."""

    def regulate(self, set_points: SetPoints) -> None: ...

    def balance(self, orders: Balance) -> None: ...
