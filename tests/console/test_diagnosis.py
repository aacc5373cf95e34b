from sunwarden.cli.output import terminal
from sunwarden.cli.tables import news_table
from sunwarden.ontology.alarms import Action
from tests.console.rig import in_a_loop
from tests.diagnosed import DARK_NIGHT, LOST, WHY, plain

EXPLAINED = ("Nights are 0.18 V lower.", "A bad joint, 6%.", WHY.check, WHY.remedy)


@in_a_loop
async def test_a_cause_leads_the_alarm_that_it_explains_on_every_page(rig):
    rig.report("alpha", plain("deep-discharge"), LOST)
    async with rig.console() as seat:
        await seat.sees("Diagnosis: A lost <b>[red]string, 87% likely. Also deep-discharge.")
        assert "CRITICAL" in seat.lines[2]
        for page in "23":
            await seat.press(page)
            await seat.sees("Jun 2025", *EXPLAINED)
            assert seat.text.index("string") < seat.text.rindex("It is deep-discharge")


@in_a_loop
async def test_what_does_not_fit_can_be_read_whole(rig):
    rig.report("alpha", LOST.model_copy(update={"advice": "Look. " * 110 + "The end."}))
    async with rig.console() as seat:
        await seat.press("3")
        await seat.sees("Press enter to read the rest.")
        await seat.press("enter", "end")
        await seat.sees("end.", "Raised")


@in_a_loop
async def test_a_proposal_waits_and_is_approved_beside_its_evidence(rig):
    rig.report("alpha", LOST.model_copy(update={"proposal": Action.DISCONNECT_LOAD}))
    async with rig.console() as seat:
        await seat.sees("DECIDE", "alpha: disconnect the load?")
        await seat.press("a")
        await seat.sees("Yes, approve", *EXPLAINED)
        assert not rig.commands
        await seat.press("y")
        await seat.until(lambda: rig.commands)


@in_a_loop
async def test_a_likely_cut_off_is_in_the_overview_with_its_remedy_on_the_battery_page(rig):
    rig.report("alpha", outlook=DARK_NIGHT)
    async with rig.console() as seat:
        await seat.sees("A cut-off is 70% likely, at about")
        assert "OUTLOOK  alpha: A cut-off" in seat.lines[2]
        await seat.press("enter", "down", "down", "down")
        await seat.sees("fall to about 42%", "Switch off 2.3 A")


@in_a_loop
async def test_status_tells_the_cause_the_proposal_and_only_a_fresh_outlook(rig, capsys):
    proposed = LOST.model_copy(update={"proposal": Action.DISCONNECT_LOAD})
    rig.report("alpha", proposed, outlook=DARK_NIGHT)
    async with rig.console() as seat:
        views = list(seat.app.screen.scene.ranked)
    for age_s in (0, 99):
        terminal().print(news_table(views, rig.now_s + age_s, stale_after_s=30))
        shown = " ".join(capsys.readouterr().out.split())
        assert f"alpha A lost <b>[red]string, 87% likely. {WHY.remedy}" in shown
        assert "approve or reject in the console: disconnect the load" in shown
        assert ("Switch off 2.3 A" in shown) == (age_s == 0)
