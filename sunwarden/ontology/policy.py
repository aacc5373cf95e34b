"""The farm file's `[teleoperator]` table: who decides what."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, field_validator

from sunwarden.base.files import Section
from sunwarden.ontology.alarms import Action

Mode = Literal["automatic", "approval", "wait"]
Arbitration = Literal["safest", "majority", "first"]


class Policy(Section):
    """The standing policy. An action that `actions` does not name is automatic."""

    actions: dict[Action, Mode] = Field(default_factory=dict)
    proposals: Mode = "approval"  # for what a rule only proposes, such as on a probability
    wait_minutes: PositiveFloat = 10.0
    expiry_minutes: PositiveFloat = 240.0
    arbitration: Arbitration = "safest"
    # The pauses between an unanswered critical alarm's announcements. The last one recurs.
    repeat_minutes: tuple[Annotated[float, Field(ge=1, le=43_200)], ...] = (15.0, 120.0, 1440.0)

    @field_validator("actions")
    @classmethod
    def _alarms_need_no_approval(cls, actions: dict[Action, Mode]) -> dict[Action, Mode]:
        if Action.ALARM in actions:
            raise ValueError("an alarm is always raised at once; remove the key 'alarm'")
        return actions

    def mode(self, action: Action, *, proposed: bool = False) -> Mode:
        """What is only `proposed` takes the more cautious of its two modes."""
        modes = self.actions.get(action, "automatic"), self.proposals if proposed else "automatic"
        return max(modes, key=("automatic", "wait", "approval").index)
