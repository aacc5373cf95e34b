"""Which agents a zone has."""

from collections.abc import Mapping

from sunwarden.agents.coordinator import StoredCoordinator
from sunwarden.agents.operator import GuardedOperator, StoredOperator
from sunwarden.agents.outbox import Outbox
from sunwarden.ontology.alarms import Severity
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Zone
from sunwarden.store.zone_history import ZoneHistory
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.duty import Duty
from sunwarden.supervision.operator import Operator
from sunwarden.supervision.wiring import wire_zone


class ZoneDuties:
    """It begins with what protects, and has no coordinators until they are added.

    Without a `history`, the zone stores nothing. A plain file is written without a thread.
    """

    def __init__(
        self,
        farm: Farm,
        zone: Zone,
        drivers: Mapping[str, Driver],
        sample_s: float,
        now_s: float,
        history: ZoneStore | ZoneHistory | None = None,
        *,
        live: bool = False,
    ) -> None:
        if isinstance(history, ZoneHistory):
            history = ZoneStore.attach(history)
        self.guards, self.devices = wire_zone(farm, zone, drivers, now_s, live=live)
        joiner = Operator(farm, zone, sample_s, now_s)
        self.operator = (
            StoredOperator(joiner, self.guards, history)
            if history
            else GuardedOperator(joiner, self.guards)
        )
        self._drivers = drivers
        self.outboxes: dict[str, Outbox] = {}
        if isinstance(self.operator, StoredOperator):
            self.outboxes[self.operator.account] = self.operator.outbox
        self.coordinators: list[Coordinator] = []
        self.all: list[Duty] = [*self.devices, self.operator]
        self._farm, self._sample_s, self._history = farm, sample_s, history

    def add(self, coordinator: Coordinator) -> Duty:
        """Add them in the farm file's order."""
        coordinator.note_drivers(self._drivers)
        duty: Duty = coordinator
        if self._history:
            first, guards = not self.coordinators, {guard.battery: guard for guard in self.guards}
            duty = StoredCoordinator(
                coordinator,
                self._farm,
                self._history,
                self._sample_s,
                keeps_readings=first,
                relays_of=lambda battery: guards[battery].relays(),
                is_alarmed=self._is_alarmed,
            )
            self.outboxes[duty.account] = duty.outbox
        self.coordinators.append(coordinator)
        self.all.append(duty)
        return duty

    def _is_alarmed(self, battery: str) -> bool:
        report = self.outboxes[self.operator.account].latest.get(battery)
        return report is not None and any(f.severity is Severity.CRITICAL for f in report.findings)
