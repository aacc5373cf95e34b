"""What a coordinator and a guard do on being told that their bank is a new one."""

from sunwarden.estimation.estimator import new_estimator
from sunwarden.prognosis.ledger import enter_replacement
from sunwarden.supervision.checkpoint import restore
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.supervisor import Supervisor


def renew_supervisor(supervisor: Supervisor, when_new: bytes, time_s: float) -> None:
    """`when_new` is its checkpoint from before it had seen anything."""
    restore(supervisor, when_new)
    enter_replacement(supervisor.record["ledger"], time_s)


def renew_guard(guard: Guard) -> None:
    guard.record["estimator"] = new_estimator(guard.protection.bank)
