"""A coordinator with a memory: it stores what it sees, and carries on after a restart."""

import logging
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from sunwarden.agents.outbox import Outbox
from sunwarden.agents.service import Servicing
from sunwarden.agents.testing import StoredTest
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.alarms import Finding
from sunwarden.ontology.assessment import Assessment, Snapshot
from sunwarden.ontology.farm import Farm
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import Received
from sunwarden.ontology.requests import Detail, DetailQuery, Errand
from sunwarden.ontology.signals import Relay
from sunwarden.ontology.views import Trend
from sunwarden.store.scribe import MOST_QUESTIONS
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.checkpoint import CheckpointError, checkpoint, restore
from sunwarden.supervision.coordinator import Coordinator
from sunwarden.supervision.duty import Mail
from sunwarden.supervision.supervisor import Supervisor

SAVE_EVERY_S = 60.0
SAVE_SOC_CHANGE = 0.002
THIN_EVERY_S = 3600.0

log = logging.getLogger(__name__)


class StoredCoordinator:
    """All of a zone's coordinators see the same readings, so only one `keeps_readings`.

    A reading tells only what commands have done, so `relays_of` adds what the nets have.
    `is_alarmed` says whether they have a critical finding.
    """

    role = Role.COORDINATOR

    def __init__(
        self,
        coordinator: Coordinator,
        farm: Farm,
        store: ZoneStore,
        sample_s: float,
        *,
        keeps_readings: bool,
        relays_of: Callable[[str], dict[Relay, bool]] = lambda battery: {},
        is_alarmed: Callable[[str], bool] = lambda battery: False,
    ) -> None:
        self.account = coordinator.account
        self._coordinator = coordinator
        self._retention = farm.file.history
        self._kept = store
        self.outbox = Outbox(self.account, store)
        self._asked: deque[tuple[DetailQuery, Future[Trend]]] = deque(maxlen=MOST_QUESTIONS)
        self._sample_s = sample_s
        self._keeps_readings, self._relays_of = keeps_readings, relays_of
        self._saved: dict[str, Assessment] = {}
        self._reported: dict[str, tuple[Finding, ...]] = {}
        self._thinned_s = dict.fromkeys(coordinator.supervisors, -math.inf)
        self._servicing: dict[str, Servicing] = {}
        self._is_alarmed = is_alarmed
        self.tests: dict[str, StoredTest] = {}
        for battery, supervisor in coordinator.supervisors.items():
            servicing = self._servicing[battery] = Servicing(self.account, supervisor, store)
            if not store.resume(self.account, battery, partial(self._restore, supervisor)):
                restore(supervisor, servicing.when_new)
            self._reported[battery] = tuple(supervisor.expert.findings)
            self.tests[battery] = StoredTest(
                self.account, supervisor, servicing, store, records=keeps_readings
            )

    def tick(self, now_s: float) -> Mail:
        return self._coordinator.tick(now_s) + self.outbox.tick(now_s) + self._details()

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        supervised = getattr(message, "battery", None) in self._coordinator.supervisors
        if isinstance(message, DetailQuery) and sender == TELEOPERATOR and supervised:
            self._ask(message, now_s)
            return self._details()
        if isinstance(message, Errand) and sender == TELEOPERATOR and supervised:
            self.tests[message.battery].run(message, now_s)
            return []
        if isinstance(message, Received) and sender == TELEOPERATOR:
            return self.outbox.receive(message, now_s)
        if isinstance(message, Snapshot) and supervised:
            self._servicing[message.battery].catch_up(message.time)
        mail: Mail = []
        for account, sent in self._coordinator.handle(sender, message, now_s):
            if isinstance(sent, Assessment):
                alarmed = self._is_alarmed(sent.battery)
                assessment = self.tests[sent.battery].follow(sent, alarmed=alarmed)
                self._store(assessment)
                mail += self.outbox.pass_on(assessment, now_s)
            else:
                mail.append((account, sent))
        return mail

    def _restore(self, supervisor: Supervisor, saved: bytes) -> None:
        battery = supervisor.bank.id
        try:
            restore(supervisor, saved)
        except CheckpointError as error:
            log.warning("%s counts as a new battery: %s", battery, error)
            self._kept.save_state(f"{self.account}, before a change", battery, saved)

    def _store(self, assessment: Assessment) -> None:
        battery, time_s, store = assessment.battery, assessment.time, self._kept
        servicing, test = self._servicing[battery], self.tests[battery]
        with store.together():
            if assessment.findings != self._reported[battery] or test.has_news:
                self._reported[battery] = assessment.findings
                self.outbox.put(assessment)
            if servicing.unsaved or test.has_news or self._is_news(assessment):
                self._saved[battery] = assessment
                state = checkpoint(self._coordinator.supervisors[battery])
                store.save_state(self.account, battery, state)
                servicing.save()
                test.save()
                if self._keeps_readings:
                    servicing.save_summary()
            if self._keeps_readings:
                relays = assessment.relays | self._relays_of(battery)
                row = assessment.model_copy(update={"relays": relays})
                store.append(lambda file: file.add(row))
                if abs(time_s - self._thinned_s[battery]) >= THIN_EVERY_S:
                    self._thinned_s[battery] = time_s
                    store.append(lambda file: file.thin(battery, time_s, self._retention))

    def _is_news(self, now: Assessment) -> bool:
        """Whether a restart from the last checkpoint would lose anything that shows."""
        saved = self._saved.get(now.battery)
        return (
            saved is None
            or abs(now.time - saved.time) >= SAVE_EVERY_S
            or abs((now.estimate.soc or 0) - (saved.estimate.soc or 0)) >= SAVE_SOC_CHANGE
            or _landmarks(now) != _landmarks(saved)
        )

    def _ask(self, query: DetailQuery, now_s: float) -> None:
        thinned = query.span_s > self._retention.full_days * 86400
        least_step_s = max(self._sample_s, 60.0 * self._retention.thinned_minutes * thinned)
        span = query.battery, now_s, query.span_s, least_step_s
        self._asked.append((query, self._kept.ask(lambda file: file.trend(*span))))

    def _details(self) -> Mail:
        """Answer the queries whose trend has been read. The asker of any other asks again."""
        mail: Mail = []
        while self._asked and self._asked[0][1].done():
            query, trend = self._asked.popleft()
            if trend.exception() is None:
                detail = Detail(
                    request=query.request,
                    battery=query.battery,
                    asker=query.asker,
                    trend=trend.result(),
                    reasoning=self._coordinator.reasoning(query.battery),
                )
                mail.append((TELEOPERATOR, detail))
        return mail


def _landmarks(assessment: Assessment) -> tuple[object, ...]:
    charging = assessment.charging
    switches = charging and (charging.stage, charging.load_on)
    return assessment.findings, assessment.estimate.deep_cycles, switches
