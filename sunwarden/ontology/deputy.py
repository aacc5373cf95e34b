"""The messages of a zone that looks after itself: with a second copy, or no teleoperator."""

from typing import Annotated

from pydantic import Field

from sunwarden.ontology.alarms import Time
from sunwarden.ontology.events import Event
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import ParcelId


class Claim(Message):
    """Operator to its own account, where any other copy of the zone hears it.

    `reaches` counts the devices that this copy may write to, and that answer it.
    """

    type = "claim"
    id: ParcelId
    place: Annotated[str, Field(max_length=200)]
    started: Time
    reaches: int = 0
    standing_by: bool = False

    @property
    def rank(self) -> tuple[bool, int, float, str]:
        """Of two copies, the one with the lower rank runs the zone."""
        return self.standing_by, -self.reaches, round(self.started), self.id


class Deed(Message):
    """Operator to teleoperator, until it is Received: what the zone did in its stead."""

    type = "deed"
    id: ParcelId
    event: Event
