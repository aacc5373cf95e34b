"""The owner's visits to a supervised farm, who tells the supervisors of each new bank."""

from collections.abc import Iterable

from sunwarden.simulator.plant import Plant
from sunwarden.supervision.checkpoint import checkpoint
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.replacement import renew_guard, renew_supervisor
from sunwarden.supervision.supervisor import Supervisor


class Owner:
    """Make it while the supervisors are still new. Without any, it only replaces."""

    def __init__(
        self, plant: Plant, supervisors: Iterable[Supervisor] = (), guards: Iterable[Guard] = ()
    ) -> None:
        self._plant, self._guards = plant, list(guards)
        self._when_new = [(supervisor, checkpoint(supervisor)) for supervisor in supervisors]

    def visit(self) -> bool:
        """Returns whether any bank was replaced."""
        time_s = float(self._plant.units[0].time_s)
        replaced = {b for b, upkeep in self._plant.upkeep.items() if upkeep.visit(time_s)}
        for supervisor, when_new in self._when_new:
            if supervisor.bank.id in replaced:
                renew_supervisor(supervisor, when_new, time_s)
        for guard in self._guards:
            if guard.battery in replaced:
                renew_guard(guard)
        return bool(replaced)
