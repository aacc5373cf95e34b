"""What a zone says of a battery's capacity test, and of the evidence that people have given."""

from enum import StrEnum

from sunwarden.ontology.alarms import Time, Value


class Phase(StrEnum):
    IDLE = "idle"
    PROPOSED = "proposed"
    WAITING = "waiting"  # for a full bank, with a person's approval
    RUNNING = "running"
    RECOVERING = "recovering"


class Step(StrEnum):
    """What a person may ask of a zone."""

    START = "start"  # a capacity test, proposed or not
    STOP = "stop"  # or reject the proposal
    DENSITY = "density"
    FULL = "full"


class News(Value):
    """A line for the audit trail. If it answers an errand, it has that errand's id.

    One with a `headline` is also sent as a notice.
    """

    id: str
    time: Time
    text: str
    by: str | None = None
    headline: str = ""


class Testing(Value):
    """`reason` is why a test is worth it, and `obstacle` why none can start. Both are clauses.

    `phase` is a Phase, or one of a later release. `news` has the last few, oldest first.
    """

    phase: str = Phase.IDLE
    reason: str = ""
    obstacle: str = ""
    days: float | None = None  # that a whole test would take
    drawn_ah: float = 0.0
    lead_acid: bool = False
    news: tuple[News, ...] = ()

    @property
    def is_under_way(self) -> bool:
        return self.phase in (Phase.WAITING, Phase.RUNNING)
