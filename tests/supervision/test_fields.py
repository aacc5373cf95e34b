from dataclasses import replace

from sunwarden.base.records import new_record, record_type
from sunwarden.supervision.fields import Layout, flat, nested

OLD = record_type(part=record_type(mode=int, by_cause=(float, 2), gone=float), cells=(float, 3))
NEW = record_type(group=record_type(mode=int, by_cause=(float, 3), fresh=float), cells=(float, 2))
OLD_LAYOUT = Layout({"part.by_cause": (("heat", "age"),)}, {"part.mode": {0: "off", 1: "on"}})
NEW_LAYOUT = Layout(
    {"group.by_cause": (("warmth", "cold", "age"),)},
    {"group.mode": {0: "off", 1: "idle", 2: "running"}},
    moved={"part": "group"},
)


def restored(layout, cells):
    old = new_record(OLD, part=(1, (0.1, 0.2), 5.0), cells=cells)
    new = new_record(NEW, group=(0, (9, 9, 9), 9))
    layout.restore(new, NEW.names, flat(nested(OLD_LAYOUT.save(old, OLD.names))), "it")
    return new.group.mode, new.group.by_cause.tolist(), new.group.fresh, new.cells.tolist()


def test_fields_groups_places_and_members_follow_their_moves(caplog):
    moved = NEW_LAYOUT.moved | {
        "group.by_cause.heat": "group.by_cause.warmth",
        "group.mode.on": "group.mode.running",
        "group.gone": None,
    }
    assert restored(replace(NEW_LAYOUT, moved=moved), (1, 2, 0)) == (2, [0.1, 9, 0.2], 9, [1, 2])
    assert not caplog.messages


def test_whatever_has_no_place_is_named_and_the_rest_is_restored(caplog):
    assert restored(NEW_LAYOUT, (1, 2, 3)) == (0, [9, 9, 0.2], 9, [1, 2])
    lost = "part.mode, part.by_cause.heat, part.gone, cells"
    assert caplog.messages == [f"it: this release has no place for the saved {lost}"]
