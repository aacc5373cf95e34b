"""A zone's operator, as the voice of its guards: it tells the teleoperator what the nets did."""

import math
from collections.abc import Sequence

from sunwarden.agents.outbox import Outbox
from sunwarden.ontology.accounts import TELEOPERATOR, Role
from sunwarden.ontology.commands import Receipt
from sunwarden.ontology.messages import Message
from sunwarden.ontology.reports import Guarding, Received
from sunwarden.protection.generation import Phase, is_on
from sunwarden.store.outage import Writer
from sunwarden.store.zone_history import ZoneHistory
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

    def __init__(self, operator: Operator, guards: Sequence[Guard], history: ZoneHistory) -> None:
        super().__init__(operator, guards)
        self._history, self._writer = history, Writer(history)
        self._outbox = Outbox(self.account, history, self._writer)
        self._saved: dict[str, tuple[float, object]] = {}
        self._routine: dict[str, Guarding] = {}
        for guard in guards:
            if saved := history.state(OWNER, guard.battery):
                restore_guard(guard, saved)

    def protect(self, now_s: float) -> None:
        super().protect(now_s)
        for guard in self._guards:
            self._store(guard, now_s)
        self._outbox.mend()

    def rest_engines(self, now_s: float) -> list[str]:
        """Before an exit: end each engine's run, and return their batteries. Stop them next."""
        ended = []
        for guard in self._guards:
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
        mail = [item for report in routine for item in self._outbox.pass_on(report, now_s)]
        return [*self._operator.tick(now_s), *mail, *self._outbox.tick(now_s)]

    def handle(self, sender: str, message: Message, now_s: float) -> Mail:
        if isinstance(message, Received) and sender == TELEOPERATOR:
            return self._outbox.receive(message, now_s)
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
        parcel = news and self._outbox.put(news)
        self._routine.pop(guard.battery, None)
        if routine and not news:
            self._routine[guard.battery] = guard.report(now_s)

        def write() -> None:
            if parcel:
                self._history.add_parcel(self.account, parcel)
            self._history.save_state(OWNER, guard.battery, guard_checkpoint(guard))

        if not self._writer.attempt(write):
            del self._saved[guard.battery]  # so it is tried again at the next sample
