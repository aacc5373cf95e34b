"""No saved field loses its place unnoticed.

After adding one, run `python -m tests.promises.test_kept_fields`, which adds it to the list.
After renaming or dropping one, leave the list alone, and say so in the `moved` of its Layout.
"""

from pathlib import Path

import numpy as np
import pytest

from sunwarden.base.records import new_record
from sunwarden.supervision import checkpoint, guard_checkpoint
from sunwarden.supervision.cycle import SUPERVISOR
from sunwarden.supervision.guard_cycle import GUARD

LIST = Path(__file__).with_name("kept_fields.txt")
OWNERS = {"coordinator": (checkpoint, SUPERVISOR), "guard": (guard_checkpoint, GUARD)}
BY_PLACE = {
    "estimator.state.wear.rainflow.turns": 1,  # in order of time
    "string.state.excess": 1,  # by block
    "examiner.state.steps.kinds": 1,  # by temperature, and then by size
    "examiner.state.nights": 3,  # by temperature, load and depth
    "examiner.state.cells.spread": 1,  # by day
    "examiner.state.monitor": 1,
    "foresight.lookout.kept.usual": 1,  # by the hour of the day
    "foresight.lookout.kept.sky": 1,  # likewise, or in order of time
    "foresight.lookout.kept.diary": 2,  # by hour and day
    "ledger.books.seasons": 1,  # by month
    "ledger.books.evidence": 1,  # in order of time
    "protection.state.nets": 1,  # each net finds its own by its fingerprint,
    "protection.state.nets.tokens": 2,  # which also vouches for its places and transitions
    "protection.state.nets.marked_s": 2,
    "protection.state.nets.held_at": 2,
}
"""How many axes are rightly saved by place, under each path."""


def fields(owner):
    module, kind = OWNERS[owner]
    return module.LAYOUT.save(new_record(kind), module.KEPT)


def lines():
    """Each field and each member, but of a square array only the diagonal."""
    for owner, (module, _) in OWNERS.items():
        squares = tuple(path for path, axes in module.LAYOUT.axes.items() if len(axes) == 2)
        for path in fields(owner):
            if not path.startswith(squares) or len(set(path.split(".")[-2:])) == 1:
                yield f"{owner} {path}"
        for path, members in module.LAYOUT.members.items():
            yield from (f"{owner} {path}.{name}" for name in members.values())


def test_every_field_that_was_ever_saved_has_a_place_or_was_dropped_on_purpose():
    present, lost = set(lines()), []
    for owner, path in map(str.split, LIST.read_text().splitlines()):
        new_path = OWNERS[owner][0].LAYOUT.new_path(path)
        if new_path is not None and f"{owner} {new_path}" not in present:
            lost.append(f"{owner} {path}")
    assert not lost, __doc__


def test_the_list_has_every_field():
    assert not set(lines()) - set(LIST.read_text().splitlines()), __doc__


@pytest.mark.parametrize("owner", OWNERS)
def test_an_arrays_places_are_named_unless_their_order_is_their_meaning(owner):
    for path, value in fields(owner).items():
        allowed = max((n for start, n in BY_PLACE.items() if path.startswith(start)), default=0)
        assert np.ndim(value) <= allowed, f"name the places of {path} in its Layout's `axes`"


if __name__ == "__main__":
    listed = LIST.read_text().splitlines() if LIST.exists() else []
    LIST.write_text("".join(f"{line}\n" for line in sorted({*listed, *lines()})))
