"""A supervisor's state, so that a restart carries on where it left off."""

from sunwarden.diagnosis.symptoms import UNASKED
from sunwarden.ontology.diagnosis import SYMPTOMS
from sunwarden.ontology.signals import Limit, Stage
from sunwarden.prognosis.ledger import SUMMARY, inherit
from sunwarden.prognosis.network import SIGNS_0_1
from sunwarden.prognosis.seasons import Harm
from sunwarden.rules.expert import Expert, ExpertState
from sunwarden.supervision.cycle import foresee
from sunwarden.supervision.estimator_layout import ESTIMATOR_AXES, ESTIMATOR_MOVED
from sunwarden.supervision.fields import Layout, names_of, numbered
from sunwarden.supervision.saved_state import read_state, write_state
from sunwarden.supervision.supervisor import Supervisor

KEPT = (
    "last_s",
    "estimator.state",
    "estimator.estimate",
    "foresight.lookout.kept",
    "controller.state",
    "string.state",
    "habits",
    "examiner.state",
    "obedience",
    "nameplate.kept",
    "ledger.books",
    "watch.clock_s",
)

_HARMS = names_of(Harm)
_USED_0_1 = "ledger.books.track.best.used"
_DROPPED_BOOKS = (
    *("track", "sums", "steps.volts_volts", "tested_excess"),
    *("capacity", "capacity_days", "capacity_at_most", "first_capacity", "first_used"),
    *(f"summary.{sign}" for sign in SIGNS_0_1 if sign not in (SUMMARY.names or ())),
)

LAYOUT = Layout(
    axes={
        **ESTIMATOR_AXES,
        "examiner.state.values": (SYMPTOMS,),
        "examiner.state.since_s": (SYMPTOMS,),
        "ledger.books.day_wear": (_HARMS,),
        "ledger.books.wear": (_HARMS,),
        "ledger.books.seasons.wear": (_HARMS,),
    },
    members={"controller.state.stage": numbered(Stage), "controller.state.limit": numbered(Limit)},
    moved={
        **ESTIMATOR_MOVED,
        "ledger.books.sums.days": "ledger.books.days_seen",
        **{f"ledger.books.{name}": None for name in _DROPPED_BOOKS},
    },
)


class CheckpointError(ValueError):
    """A checkpoint that does not belong to this battery."""


def checkpoint(supervisor: Supervisor) -> bytes:
    return write_state(
        LAYOUT.save(supervisor.record, KEPT),
        nameplate=str(supervisor.bank),
        expert=supervisor.expert.state.model_dump(mode="json"),
    )


def restore(supervisor: Supervisor, saved: bytes) -> None:
    """Give a supervisor the state in a checkpoint. Raises SunwardenError for a later release's."""
    whose = f"{supervisor.bank.id}'s coordinator"
    fields, head = read_state(saved, whose)
    if head["nameplate"] != str(supervisor.bank):
        raise CheckpointError(f"it was {head['nameplate']}, and is now {supervisor.bank}")
    LAYOUT.restore(supervisor.record, KEPT, fields, whose)
    if _USED_0_1 in fields:
        inherit(supervisor.record["ledger"], fields[_USED_0_1])
    state = ExpertState.model_validate(head["expert"])
    supervisor.expert = Expert(supervisor.knowledge.rules, state)
    supervisor.pin_evidence()
    supervisor.limit_charge()
    supervisor.record["watch"]["due_s"] = 0.0
    supervisor.record["examiner"]["evidence"] = UNASKED
    foresee(supervisor.record)
