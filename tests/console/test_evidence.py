import pytest

from sunwarden.console.evidence import read_hydrometer
from tests.console.rig import Rig, in_a_loop

PROPOSED = {"phase": "proposed", "reason": "its health is unknown", "days": 3.2, "lead_acid": True}


def errands(rig):
    return list(rig.teleoperator.core.wards["alpha"].errands.open.values())


@in_a_loop
async def test_a_proposed_test_is_shown_explained_and_approved(tmp_path):
    rig = Rig(tmp_path)
    rig.report("alpha", testing=PROPOSED)
    async with rig.console() as seat:
        await seat.sees("alpha: a capacity test is proposed")
        await seat.press("c", "enter")
        await seat.sees("Its health is unknown.", "3.2 days", "weather forecast")
        assert errands(rig) == []
        await seat.press("y")
        await seat.sees("Asked the zone to start a capacity test")
    assert [(errand.step, errand.by) for errand in errands(rig)] == [("start", "ana")]


@in_a_loop
async def test_a_hydrometer_reading_is_asked_for_until_it_makes_sense(tmp_path):
    rig = Rig(tmp_path)
    rig.report("alpha", testing={"lead_acid": True})
    async with rig.console() as seat:
        await seat.press("c", "down", "enter", *"126", "enter")
        await seat.sees("126 is not from 1 to 1.4 kg/L")
        await seat.press("end", "5", "space", *"18", "enter")
        await seat.sees("record a density of 1.265 kg/L")
    assert [(e.density_kg_l, e.electrolyte_c) for e in errands(rig)] == [(1.265, 18)]


@in_a_loop
async def test_nothing_is_asked_of_an_older_release(tmp_path):
    async with Rig(tmp_path).console() as seat:
        await seat.press("c")
        await seat.sees("runs an older release")


@pytest.mark.parametrize(
    ("text", "reading"), [("1,265", (1.265, None)), (" 1200  -5 ", (1.2, -5)), ("1.1 0", (1.1, 0))]
)
def test_a_reading_as_people_type_it(text, reading):
    assert read_hydrometer(text) == reading


@pytest.mark.parametrize("text", ["", "nan", "full", "1.2 18 3", "1.2 nan", "1.2 77"])
def test_a_reading_that_is_none(text):
    with pytest.raises(ValueError, match="is not"):
        read_hydrometer(text)
