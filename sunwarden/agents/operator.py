"""A zone's operator, as the voice of its guards: it tells the teleoperator what the nets did."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from sunwarden.agents.outbox import Outbox
from sunwarden.agents.service import GuardServicing
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.commands import Receipt
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import Guarding, Received
from sunwarden.protection.generation import Phase, is_on
from sunwarden.store.zone_store import ZoneStore
from sunwarden.supervision.duty import Mail
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.guard_checkpoint import guard_checkpoint, restore_guard
from sunwarden.supervision.operator import Operator

ROUTINE_S = 300.0
OWNER = "guard"


class GuardedOperator:
    role = Role.OPERATOR

    def __init__(self, operator: Operator, guards: Sequence[Guard]) -> None:
        self.account = operator.account
        self._operator = operator
        self._guards = guards

    def protect(self, now_s: float) -> None:
        """Let the guards take a sample. Call it whether or not the server is there."""
        for guard in self._guards:
            guard.watch(now_s)

    def tick(self, now_s: float) -> Mail:
        news = filter(None, (guard.take_news(now_s) for guard in self._guards))
        return [*self._operator.tick(now_s), *((TELEOPERATOR, report) for report in news)]

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        return self._operator.handle(sender, message, now_s)


class StoredOperator(GuardedOperator):
    """Its guards carry on after a restart, and their news outlasts any outage."""

    def __init__(self, operator: Operator, guards: Sequence[Guard], store: ZoneStore) -> None:
        super().__init__(operator, guards)
        self.outbox = Outbox(self.account, store)
        self.contained: Callable[[str], AbstractContextManager[object]] = nullcontext
        self._kept = store
        self._saved: dict[str, tuple[float, object]] = {}
        self._routine: dict[str, Guarding] = {}
        self._servicing = {guard.battery: GuardServicing(OWNER, guard, store) for guard in guards}
        for guard in guards:
            when_new = guard_checkpoint(guard)
            if not store.resume(OWNER, guard.battery, partial(restore_guard, guard)):
                restore_guard(guard, when_new)
            guard.before_switching = partial(self._secure, guard)

    def protect(self, now_s: float) -> None:
        """What one guard raises is `contained`, so that the others still watch."""
        for guard in self._guards:
            with self.contained(f"the guard of {guard.battery}"):
                guard.watch(now_s)
        for guard in self._guards:
            with self.contained(f"the report on {guard.battery}"):
                self._heed_services(guard, now_s)
                self._store(guard, now_s)

    def rest_engines(self, now_s: float) -> list[str]:
        """Before an exit: undo routine control, and end each engine's run.

        Returns the batteries of those engines. Stop them next.
        """
        ended = []
        for guard in self._guards:
            guard.end_routine(now_s)
            nets = guard.record["protection"]
            if nets["generator_settings"]["engine"] and is_on(nets["state"]["generator"]["phase"]):
                engine = nets["state"]["generator"]
                engine["phase"], engine["phase_at"] = Phase.RESTING, nets["state"]["now_at"]
                self._saved.pop(guard.battery, None)
                self._store(guard, now_s)
                ended.append(guard.battery)
        return ended

    def tick(self, now_s: float) -> Mail:
        """The routine reports are for a teleoperator that has lost its journal."""
        routine, self._routine = self._routine.values(), {}
        mail = [item for report in routine for item in self.outbox.pass_on(report, now_s)]
        return [*self._operator.tick(now_s), *mail, *self.outbox.tick(now_s)]

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        if isinstance(message, Received) and sender == TELEOPERATOR:
            return self.outbox.receive(message, now_s)
        mail = super().handle(sender, message, now_s)
        if isinstance(message, Receipt):  # a claim is stored before the teleoperator hears of it
            self._store(next(g for g in self._guards if g.battery == message.battery), now_s)
        return mail

    def _store(self, guard: Guard, now_s: float) -> None:
        news = guard.take_news(now_s)
        saved_s, saved_wishes = self._saved.get(guard.battery, (-math.inf, None))
        routine = abs(now_s - saved_s) >= ROUTINE_S
        if not (news or routine or guard.wishes != saved_wishes):
            return
        self._saved[guard.battery] = now_s, guard.wishes
        self._routine.pop(guard.battery, None)
        if routine and not news:
            self._routine[guard.battery] = guard.report(now_s)
        with self._kept.together():
            self._kept.save_state(OWNER, guard.battery, guard_checkpoint(guard))
            if news:
                self.outbox.put(news)

    def _secure(self, guard: Guard) -> None:
        """After a power cut, the guard must know why it finds a relay moved."""
        with self.contained(f"the checkpoint of {guard.battery}"):
            self._kept.save_state(OWNER, guard.battery, guard_checkpoint(guard))
            self._kept.secure()

    def _heed_services(self, guard: Guard, now_s: float) -> None:
        servicing = self._servicing[guard.battery]
        servicing.catch_up(now_s)
        if servicing.unsaved:
            with self._kept.together():
                self._kept.save_state(OWNER, guard.battery, guard_checkpoint(guard))
                servicing.save()
