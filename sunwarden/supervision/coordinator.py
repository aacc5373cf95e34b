"""A coordinator agent's duty: supervise each battery of a zone, and report on it."""

from collections.abc import Iterator, Mapping

from sunwarden.base.records import Record, new_record
from sunwarden.control.controller import fired_rules
from sunwarden.ontology.accounts import TELEOPERATOR, Role, account_of
from sunwarden.ontology.assessment import Assessment, Balance, SetPoints, Snapshot
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.farm_file import Coordinator as CoordinatorEntry
from sunwarden.ontology.farm_file import Zone
from sunwarden.ontology.messages import Message
from sunwarden.ontology.names import OPERATOR
from sunwarden.ontology.records import SNAPSHOT
from sunwarden.ontology.views import Reasoning
from sunwarden.outlook.lookout import new_lookout
from sunwarden.supervision.driver import Driver
from sunwarden.supervision.duty import Mail, not_entitled
from sunwarden.supervision.foresight import note_relays
from sunwarden.supervision.knowledge import Library
from sunwarden.supervision.supervisor import Supervisor


class Coordinator:
    role = Role.COORDINATOR

    def __init__(
        self, farm: Farm, zone: Zone, entry: CoordinatorEntry, library: Library, sample_s: float
    ) -> None:
        self.account = account_of(zone, entry.id)
        self.supervisors = {
            b.id: Supervisor(farm.banks[b.id], library.knowledge(zone, entry, b.id), sample_s, zone)
            for b in zone.batteries
        }
        self._operator = account_of(zone, OPERATOR)
        self._snapshot = new_record(SNAPSHOT)

    def note_drivers(self, drivers: Mapping[str, Driver]) -> None:
        """A charger to which nothing is written cannot be said to obey, or not to."""
        for supervisor in self.supervisors.values():
            known = [drivers[device.id] for device in supervisor.chargers if device.id in drivers]
            supervisor.record["heeded"] &= all(driver.allow_writes for driver in known)
            if not supervisor.record["heeded"]:  # so its load is not shed at the reserve
                supervisor.record["foresight"]["lookout"] = new_lookout(supervisor.bank)

    def tick(self, now_s: float) -> Mail:
        """Nothing: the snapshots carry a coordinator's time."""
        return []

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        supervisor = self.supervisors.get(getattr(message, "battery", ""))
        if supervisor and sender == self._operator and isinstance(message, Snapshot):
            return self._judge(supervisor, message)
        raise not_entitled(sender, message)

    def reasoning(self, battery: str) -> Reasoning | None:
        """What lies behind the last assessment, if there has been one since the start."""
        supervisor = self.supervisors[battery]
        record, knowledge = supervisor.record, supervisor.knowledge
        if not record["snapshot"]["reading"]["time_s"]:
            return None
        controller = record["controller"]
        return Reasoning(
            coordinator=self.account,
            nodes=knowledge.network.live_nodes(record["lifespan"]),
            fired=fired_rules(controller, knowledge.fuzzy) if record["has_set_points"] else {},
            absorption_s=controller["state"]["absorption_s"],
            absorbed_s=controller["state"]["absorbed_s"],
            increment_v=controller["state"]["increment_v"] * supervisor.bank.cells,
        )

    def _judge(self, supervisor: Supervisor, snapshot: Snapshot) -> Mail:
        snapshot.measured.fill(self._snapshot, snapshot.time)
        snapshot.details.fill(self._snapshot["reading"]["details"])
        note_relays(supervisor.record["foresight"], snapshot.relays)
        supervisor.judge(self._snapshot)
        assessment = supervisor.assessment(snapshot.relays)
        orders = _orders(assessment, supervisor.record)
        return [(TELEOPERATOR, assessment), *((self._operator, order) for order in orders)]


def _orders(assessment: Assessment, record: Record) -> Iterator[Message]:
    """The set points for each charger, and the currents for the balancers."""
    if not (charging := assessment.charging):
        return
    whole = SetPoints(
        battery=assessment.battery,
        voltage_v=charging.voltage_v,
        current_a=charging.current_a,
        load_on=charging.load_on,
        expires=float(record["set_points"]["expires_s"]),
    )
    if not assessment.chargers:
        yield whole
    for share in assessment.chargers:
        own = {"charger": share.id, "voltage_v": share.voltage_v, "current_a": share.share_a}
        yield whole.model_copy(update=own)
    if record["balances"]:
        currents_a = tuple(block.balance_a for block in assessment.blocks)
        yield Balance(battery=whole.battery, currents_a=currents_a, expires=whole.expires)
