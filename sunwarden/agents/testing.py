"""A coordinator's capacity test with a memory, and the errands that people send it."""

from sunwarden.agents.service import Servicing
from sunwarden.ontology.assessment import Assessment
from sunwarden.ontology.evidence import News, Step
from sunwarden.ontology.requests import Errand
from sunwarden.ontology.service import Service, ServiceKind
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.capacity_test import CapacityTest
from sunwarden.supervision.supervisor import Supervisor


class StoredTest:
    """Every coordinator follows a test, so that none raises its alarms. Only one `records`."""

    def __init__(
        self,
        account: str,
        supervisor: Supervisor,
        servicing: Servicing,
        store: ZoneStore,
        *,
        records: bool,
    ) -> None:
        self.test = CapacityTest(supervisor)
        self._key = f"{account}, capacity test", supervisor.bank.id
        self._servicing, self._store, self._records = servicing, store, records
        self._replacements = servicing.replacements
        store.resume(*self._key, self.test.restore)
        self._saved_news: tuple[News, ...] = ()  # so any that the restart has made is sent

    @property
    def has_news(self) -> bool:
        return self.test.memory.news != self._saved_news

    def save(self) -> None:
        self._saved_news = self.test.memory.news
        self._store.save_state(*self._key, self.test.memory.model_dump_json().encode())

    def follow(self, assessment: Assessment, *, alarmed: bool) -> Assessment:
        """The assessment, with how the test stands."""
        if self._replacements != self._servicing.replacements:
            self._replacements = self._servicing.replacements
            self.test.forget()
        tested_s = self._servicing.tested_s
        if result := self.test.follow(assessment, alarmed=alarmed, tested_s=tested_s):
            self._record(result)
        return assessment.model_copy(update={"testing": self.test.status})

    def run(self, errand: Errand, now_s: float) -> None:
        """Once, however often it is repeated. A late one may only stop a test."""
        done = any(news.id == errand.id for news in self.test.memory.news)
        if done or (now_s >= errand.expires and errand.step is not Step.STOP):
            return
        if errand.step is Step.START:
            text = self.test.start(errand.by)
        elif errand.step is Step.STOP:
            text = self.test.stop()
        else:
            service = Service(
                errand.time,
                ServiceKind(errand.step),
                density_kg_l=errand.density_kg_l,
                electrolyte_c=errand.electrolyte_c,
                by=errand.by,
            )
            self._record(service)
            text = f"Recorded: it {service.summary}."
        self.test.add_news(News(id=errand.id, time=now_s, text=text, by=errand.by))

    def _record(self, service: Service) -> None:
        if self._records:
            self._store.record(self._key[1], service)
