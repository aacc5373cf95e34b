import asyncio

from sunwarden.ontology.signals import Relay
from tests.console.rig import TOO_HOT, WARM, in_a_loop


@in_a_loop
async def test_a_recommendation_shows_its_grounds_and_needs_a_yes(rig):
    rig.report("beta", TOO_HOT)
    async with rig.console() as seat:
        await seat.press("3", "a", "enter", "n")
        assert not rig.commands
        await seat.press("a")
        await seat.sees("Approve?", "temperature 56.5 °C", "yard.second sees no need")
        await seat.press("y")
        await seat.sees("beta: Approved: disconnect the battery.", "closed")
        await seat.press("1")
        await seat.sees("○ battery disconnected")
    assert [(c.battery, c.relay, c.active) for c in rig.commands] == [("beta", Relay.BATTERY, True)]


@in_a_loop
async def test_a_rejection_switches_nothing(rig):
    rig.report("beta", TOO_HOT)
    async with rig.console() as seat:
        await seat.press("r", "y")
        await seat.sees("Rejected: disconnect the battery.")
    assert [event.by for event in rig.events("rejected")] == ["ana"]
    assert not rig.commands


@in_a_loop
async def test_two_people_deciding_at_once_produce_one_command(rig):
    rig.report("beta", TOO_HOT)
    async with rig.console("ana") as ana, rig.console("ben") as ben:
        for seat in (ana, ben):
            await seat.press("a")
            await seat.sees("Approve?")
        await asyncio.gather(ana.press("y"), ben.press("y"))
        await ana.until(lambda: "no longer open" in ana.text + ben.text)
        for seat in (ana, ben):
            await seat.sees("○ battery disconnected")
    assert len(rig.commands) == len(rig.events("approved")) == 1


@in_a_loop
async def test_a_late_console_sees_open_alarms_and_stays_in_step(rig):
    async with rig.console("ana") as ana:
        rig.report("gamma", WARM)
        await ana.sees("It is warm.")
        async with rig.console("ben") as ben:
            await ben.press("3")
            await ben.sees("gamma (simulated): over-temperature")
            await ana.press("3", "k")
            await ben.sees("acknowledged by ana")
            await ben.press("s", "down", "enter")
            await ana.sees("shelved until", "Every open alarm is on the shelf.")
            await ana.press("s", "enter")
            await ben.sees("WARNING  gamma")
    assert rig.events("alarm-shelved")[0].alarm.shelved_until == rig.now_s + 8 * 3600


@in_a_loop
async def test_what_closes_under_the_cursor_passes_no_key_to_its_neighbour(rig):
    rig.report("alpha", TOO_HOT)
    rig.report("beta", TOO_HOT)
    async with rig.console() as seat:
        await seat.press("3")
        rig.report("alpha")
        await seat.sees("closed")
        await seat.press("a", "y")
        await seat.sees("No recommendation here")
        await seat.press("down", "a")
        await seat.sees("Approve?")
        rig.report("beta")
        rig.report("gamma", TOO_HOT)
        await seat.sees("It no longer awaits an answer.")
        await seat.press("y")
        await seat.sees("beta: not confirmed.")
    assert not rig.commands


@in_a_loop
async def test_a_manual_command_is_sent_only_once_confirmed(rig):
    async with rig.console() as seat:
        await seat.press("m", "end", "enter")
        await seat.sees("alpha: redirect the array to gamma")
        assert not rig.commands
        await seat.press("y")
        await seat.sees("○ array redirected")
        await seat.press("m", "end", "enter", "y")
        await seat.sees("Ordered: take the array back.")
    assert [(c.active, c.target) for c in rig.commands] == [(True, "gamma"), (False, None)]


@in_a_loop
async def test_a_viewer_cannot_act(rig):
    rig.report("beta", TOO_HOT)
    async with rig.console("vic") as seat:
        await seat.press("3", "a", "y", "down", "k", "m", "enter", "y", "escape")
        await seat.sees("vic is a viewer")
        assert "Approve" not in seat.lines[-1]
    assert not rig.commands + rig.events("alarm-acknowledged")


@in_a_loop
async def test_a_lost_connection_is_shown_and_recovered(rig):
    rig.report("beta", TOO_HOT)
    async with rig.console() as seat:
        rig.wires[0].connected = False
        await seat.sees("CONNECTION LOST", "~  alpha")
        await seat.press("a", "y")
        await seat.sees("Nothing can be sent now.")
        rig.report("gamma", WARM)
        rig.wires[0].connected = True
        await seat.sees("The connection is back.", "It is warm.", "ok alpha")
    assert not rig.commands
