"""A guard's state, so that a restart releases no latch and forgets no claim."""

import math

import numpy as np

from sunwarden.protection.generation import Phase, Why
from sunwarden.protection.signals import CHANNELS
from sunwarden.supervision.estimator_layout import ESTIMATOR_AXES, ESTIMATOR_MOVED
from sunwarden.supervision.fields import Layout, numbered
from sunwarden.supervision.guard import Guard
from sunwarden.supervision.keeper import Claim, Owner
from sunwarden.supervision.saved_state import read_state, write_state

KEPT = ("protection.state", "estimator.state", "nameplate.kept")

LAYOUT = Layout(
    axes={**ESTIMATOR_AXES, "protection.state.nets.fired_on": (CHANNELS,)},
    members={
        "protection.state.generator.phase": numbered(Phase),
        "protection.state.generator.why": numbered(Why),
    },
    moved={**ESTIMATOR_MOVED},
)


def guard_checkpoint(guard: Guard) -> bytes:
    fields = LAYOUT.save(guard.record, KEPT)
    stopped = [relay for relay, keeper in guard.keepers.items() if keeper.stopped_by_hand]
    nameplate = str(guard.protection.bank)
    return write_state(fields, nameplate=nameplate, claims=guard.claims, stopped_by_hand=stopped)


def restore_guard(guard: Guard, saved: bytes) -> None:
    """A net that has been rewritten starts afresh, and so does the estimator of a new nameplate.

    Raises SunwardenError for the state of a later release.
    """
    whose = f"{guard.battery}'s guard"
    fields, head = read_state(saved, whose)
    if head["nameplate"] != str(guard.protection.bank):
        fields = {path: v for path, v in fields.items() if path.startswith("protection.")}
    guard.record["protection"]["state"]["nets"]["fired_on"] = math.nan  # for signals added since
    LAYOUT.restore(guard.record, KEPT, fields, whose)
    guard.protection.resume(guard.record.protection)
    saved_s = float(np.nan_to_num(guard.record["protection"]["state"]["last_s"]))
    for relay, keeper in guard.keepers.items():
        keeper.stopped_by_hand = relay in head.get("stopped_by_hand", ())
        claim = head["claims"].get(relay)
        if head["version"] > 1:
            keeper.claim = claim and Claim(Owner(claim[0]), claim[1])
        elif not relay.does.follows_nets:  # False meant that only the nets held it
            keeper.claim = Claim(Owner.NETS if claim is False else Owner.EARLIER, saved_s)
