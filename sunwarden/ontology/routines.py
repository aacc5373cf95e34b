"""Routine control: what a rule may ask for to save money, with no alarm."""

from enum import StrEnum

from sunwarden.ontology.alarms import Action
from sunwarden.ontology.names import CHARGER
from sunwarden.ontology.signals import Relay

ROUTINE_CONTROLS = (
    CHARGER,
    Relay.OPTIONAL_LOAD.value,
    Relay.REDIRECT.value,
    Relay.GENERATION.value,
)
"""What a device's `routine` may name."""


class Measure(StrEnum):
    """The values of a rule's `routine`."""

    SHED_OPTIONAL = "shed-optional"
    USE_RESERVE = "use-reserve"
    GIVE_SUN = "give-sun"
    TAKE_SUN = "take-sun"
    RUN_ENGINE = "run-engine"
    PLAN_ENGINE = "plan-engine"

    @property
    def action(self) -> Action:
        """What it asks of a relay of its own battery, if anything."""
        return _ACTIONS.get(self, Action.ALARM)

    @property
    def permit(self) -> str:
        """The fact that says whether it may be taken now."""
        return "may_" + (Measure.RUN_ENGINE if self is Measure.PLAN_ENGINE else self).name.lower()


_ACTIONS = {
    Measure.SHED_OPTIONAL: Action.DISCONNECT_OPTIONAL_LOAD,
    Measure.GIVE_SUN: Action.REDIRECT,
    Measure.RUN_ENGINE: Action.GENERATE,
}
