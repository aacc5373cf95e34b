"""Bringing a coordinator's or a guard's beliefs into line with what has been recorded.

Each keeps its state from just before a record, and goes back to that if the record is withdrawn.
"""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from sunwarden.base.records import Record
from sunwarden.estimation.evidence import believe_capacity, believe_full, believe_soc
from sunwarden.ontology.alarms import iso_time
from sunwarden.ontology.bank import Bank
from sunwarden.ontology.service import FRESH_CHARGE_S, Service, ServiceKind, standing
from sunwarden.prognosis.ledger import enter_replacement, enter_test
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision import checkpoint as coordinators
from sunwarden.supervision import guard_checkpoint as guards
from sunwarden.supervision.cycle import foresee
from sunwarden.supervision.fields import Fields
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.replacement import renew_guard, renew_supervisor
from sunwarden.supervision.saved_state import read_state
from sunwarden.supervision.supervisor import Supervisor

FRESH_TEST_S = 28 * 86400.0
"""An older test says little of today, and serves only to learn from."""
UNDO_TEST_S, UNDO_CHARGE_S = 2 * FRESH_TEST_S, 86400.0
"""Going back any further would forget more than the record can have spoilt."""

BENCH_SD = 0.02  # of a full discharge, as a share of the rated capacity
REST_OVER_DENSITY_V = 0.845  # a cell rests at about this plus its acid's density in kg/L
DENSITY_SD = 0.015  # makers fill with different acids, and it lies in layers
UNKNOWN_WARMTH_SD = 0.007

BELIEFS = ("estimator.", "ledger.")

log = logging.getLogger(__name__)


class Heeding(ABC):
    """`tested_s` is the time of the present battery's last capacity test."""

    def __init__(self, owner: str, bank: Bank, store: ZoneStore) -> None:
        self.unsaved = False
        self.tested_s = _tested_s(store.services(bank.id))
        self._owner, self._bank, self._store = owner, bank, store
        self._heeded = store.count(f"{owner}, services", bank.id)
        self._unwritten: dict[str, bytes] = {}

    def catch_up(self, now_s: float) -> None:
        """Heed what has been recorded since the last call."""
        services = self._store.services(self._bank.id)
        for service in services[self._heeded :]:
            earlier, stand = services[: self._heeded], standing(services)
            self._heeded, self.unsaved, self.tested_s = self._heeded + 1, True, _tested_s(services)
            for old in earlier:
                if now_s - old.time_s > _undone_within_s(old):
                    self._keep_before(old, b"")
            if service.kind is ServiceKind.WITHDRAWN:
                self._undo(earlier, stand, now_s)
            elif service in stand and _is_current(service, stand, now_s):
                self._heed(service)
            self._date(max((s.time_s for s in stand if s.is_replacement), default=math.nan))

    def save(self) -> None:
        """Call this `together` with the saving of the owner's checkpoint."""
        if self.unsaved:
            self._unwritten[f"{self._owner}, services"] = b"%d" % self._heeded
        for name, state in self._unwritten.items():
            self._store.save_state(name, self._bank.id, state)
        self.unsaved, self._unwritten = False, {}

    @abstractmethod
    def _checkpoint(self) -> bytes: ...

    @abstractmethod
    def _restore(self, beliefs: Fields) -> None: ...

    @abstractmethod
    def _believe(self, service: Service) -> bool:
        """False if it has no bearing."""

    @abstractmethod
    def _date(self, replaced_s: float) -> None:
        """Take the time of the last replacement that stands, or NaN."""

    def _heed(self, service: Service) -> None:
        before = self._checkpoint()
        if self._believe(service):
            self._keep_before(service, before)

    def _undo(self, heeded: Sequence[Service], stand: Sequence[Service], now_s: float) -> None:
        """Go back to before the first withdrawn record, and take again those that followed it."""
        believed = [service for service in heeded if self._before(service)]
        replaced = [n for n, s in enumerate(believed, 1) if s.is_replacement and s in stand]
        believed = believed[max(replaced, default=0) :]
        first = next((n for n, service in enumerate(believed) if service not in stand), None)
        if first is None:
            return
        fields, head = read_state(self._before(believed[first]), self._owner)
        if head["nameplate"] != str(self._bank):
            return
        self._restore({path: value for path, value in fields.items() if path.startswith(BELIEFS)})
        for service in believed[first:]:
            self._keep_before(service, b"")
            if service in stand and (service.soh or _is_current(service, stand, now_s)):
                self._heed(service)

    def _before(self, service: Service) -> bytes:
        name = self._name(service)
        return self._unwritten.get(name, self._store.state(name, self._bank.id)) or b""

    def _keep_before(self, service: Service, state: bytes) -> None:
        if state != self._before(service):
            self._unwritten[self._name(service)] = state

    def _name(self, service: Service) -> str:
        if service.is_replacement:
            return f"{self._owner}, until {iso_time(service.time_s)}"
        return f"{self._owner}, before {service.id}"


class Servicing(Heeding):
    """Make it while the supervisor is still new: a replacement returns it to that state."""

    def __init__(self, account: str, supervisor: Supervisor, store: ZoneStore) -> None:
        super().__init__(account, supervisor.bank, store)
        self.replacements = 0
        self._supervisor, self._books = supervisor, supervisor.record["ledger"]["books"]
        self.when_new = self._checkpoint()

    def save_summary(self) -> None:
        life = self._bank.id, float(self._books["started_s"]), self._books["summary"].copy()
        self._store.append(lambda file: file.service_book.add_summary(*life))

    def _checkpoint(self) -> bytes:
        return coordinators.checkpoint(self._supervisor)

    def _restore(self, beliefs: Fields) -> None:
        record = self._supervisor.record
        coordinators.LAYOUT.restore(record, coordinators.KEPT, beliefs, self._owner)
        foresee(record)

    def _believe(self, service: Service) -> bool:
        record = self._supervisor.record
        if not service.is_replacement:
            _tell(record["estimator"], self._bank, service)
            if service.soh is not None:
                enter_test(record["ledger"], service.soh, service.soh_sd or BENCH_SD)
            return True
        if not service.time_s > self._books["started_s"]:  # all that was seen is of the new one
            return False
        renew_supervisor(self._supervisor, self.when_new, service.time_s)
        self.replacements += 1
        when = iso_time(service.time_s)
        log.info("%s was replaced at %s, and starts a new history", self._bank.id, when)
        return True

    def _date(self, replaced_s: float) -> None:
        enter_replacement(self._supervisor.record["ledger"], replaced_s)


class GuardServicing(Heeding):
    def __init__(self, owner: str, guard: Guard, store: ZoneStore) -> None:
        super().__init__(owner, guard.protection.bank, store)
        self._guard = guard

    def _checkpoint(self) -> bytes:
        return guards.guard_checkpoint(self._guard)

    def _restore(self, beliefs: Fields) -> None:
        guards.LAYOUT.restore(self._guard.record, guards.KEPT, beliefs, self._owner)

    def _believe(self, service: Service) -> bool:
        if service.is_replacement:
            renew_guard(self._guard)
        else:
            _tell(self._guard.record["estimator"], self._bank, service)
        return True

    def _date(self, replaced_s: float) -> None:
        """A guard makes no forecast."""


def _tell(estimator: Record, bank: Bank, service: Service) -> None:
    if service.soh is not None:
        sd = service.soh_sd or BENCH_SD
        believe_capacity(estimator, service.soh * bank.capacity_ah, sd * bank.capacity_ah)
    elif service.kind is ServiceKind.FULL:
        believe_full(estimator)
    elif (density := service.density_at_25_c) and bank.chemistry.is_lead_acid:
        socs, volts = np.array(bank.profile.behaviour.rest_voltage).T
        soc = float(np.interp(density + REST_OVER_DENSITY_V, volts, socs))
        sd = math.hypot(DENSITY_SD, UNKNOWN_WARMTH_SD * (service.electrolyte_c is None))
        believe_soc(estimator, soc, sd / float(volts[-1] - volts[0]))


def _is_current(service: Service, stand: Sequence[Service], now_s: float) -> bool:
    if service.is_replacement:
        return True
    rivals = (s for s in stand if s.is_replacement or s.tells_charge == service.tells_charge)
    fresh_s = FRESH_CHARGE_S if service.tells_charge else FRESH_TEST_S
    return now_s - service.time_s <= fresh_s and not any(s.order > service.order for s in rivals)


def _undone_within_s(service: Service) -> float:
    if service.is_replacement:
        return math.inf
    return UNDO_CHARGE_S if service.tells_charge else UNDO_TEST_S


def _tested_s(services: Sequence[Service]) -> float:
    lasting = (service for service in standing(services) if not service.tells_charge)
    last = max(lasting, key=lambda service: service.order, default=None)
    return last.time_s if last and not last.is_replacement else -math.inf
