import pytest
from textual.events import Key

from sunwarden.console.app import ConsoleApp
from sunwarden.ontology.requests import Shelve
from tests.console.rig import TOO_HOT, WARM, finding, in_a_loop


def order_of(seat):
    return sorted(("alpha", "beta", "gamma"), key=lambda name: seat.text.index(f" {name:7} "))


@in_a_loop
async def test_the_worst_battery_is_first_with_its_reason(rig):
    rig.report("beta", WARM)
    rig.report("gamma", finding("It is flat.", "critical", "deep-discharge"))
    async with rig.console() as seat:
        await seat.sees("CRITICAL  gamma (simulated): It is flat.", "It is warm.", "? Help")
        assert order_of(seat) == ["gamma", "beta", "alpha"]
        figures = ["83%", "12.61", "-3.2", "-", "float", "-", "-", "92%", "0", "s"]
        assert seat.line_with("ok alpha").split()[3:] == figures


@pytest.mark.parametrize(("columns", "shown"), [(119, False), (120, True)])
@in_a_loop
async def test_the_overview_shows_more_from_120_columns(rig, columns, shown):
    async with rig.console(size=(columns, 36)) as seat:
        await seat.sees("ok alpha", "Zone")
        assert ("Wear" in seat.text) is shown


@in_a_loop
async def test_the_cursor_stays_with_its_battery_when_rows_move(rig):
    async with rig.console() as seat:
        await seat.press("down")
        rig.report("gamma", WARM)
        await seat.sees("It is warm.")
        assert order_of(seat) == ["gamma", "alpha", "beta"]
        await seat.press("m")
        await seat.sees("Manual command for beta")


@in_a_loop
async def test_keys_typed_in_a_burst_act_on_the_battery_that_they_moved_to(rig):
    async with rig.console() as seat:
        for key in ("down", "down", "m"):
            seat.app.post_message(Key(key, None))
        await seat.sees("Manual command for gamma")


@in_a_loop
async def test_values_look_stale_once_past_the_limit(rig):
    async with rig.console() as seat:
        rig.now_s += 30
        await seat.sees("30 s")
        assert "stale" not in seat.text
        rig.now_s += 1
        rig.report("beta")
        rig.report("gamma", measured={"quality": {"voltage_v": "implausible"}})
        await seat.sees("No fresh data from 1 of the 3", "~  alpha", "stale", "ok beta")
        assert "bad" in seat.line_with("ok gamma")
        await seat.press("enter")
        await seat.sees("Stale: this is how it stood 31 s ago.")


@in_a_loop
async def test_the_battery_page_explains_the_charge_and_the_network(rig):
    async with rig.console(size=(140, 45)) as seat:
        await seat.press("enter")
        await seat.sees(
            "float: 13.40 V, at most 30.0 A",
            "too hot to charge",
            "0.75 if soc is high then stage is float",
            "-0.12 V",
            "good 92%, bad 8%",
            "14.3┤",
            "11.9┤",
        )
        await seat.press("t", "right")
        await seat.sees("beta  zone yard", "last 7 days", "└08 Jun")


@pytest.mark.parametrize("keys", [["end"], ["pagedown"] * 5])
@in_a_loop
async def test_the_battery_page_scrolls_to_its_last_panel(rig, keys):
    async with rig.console() as seat:
        await seat.press("enter")
        await seat.sees("No alarm is open.")
        await seat.press(*keys)
        await seat.sees("No device reports the blocks")


@in_a_loop
async def test_the_audit_trail_turns_its_pages(rig):
    rig.report("alpha", WARM)
    alarm = rig.events("alarm-raised")[0].alarm
    for _ in range(120):
        rig.send("ben", Shelve(battery="alpha", alarm=alarm.id, minutes=5))
    async with rig.console() as seat:
        await seat.press("4")
        await seat.sees("entries 121 to", "by ben")
        while "Older" in seat.text:
            shown = seat.line_with("entries").split()[-3:]
            await seat.press("right")
            await seat.sees(f"entries {int(shown[-1]) - 1} to")
        await seat.press("end")
        await seat.until(lambda: "It is warm." in seat.line_with("▶"))
        await seat.press("left")
        await seat.sees(" ".join(shown))


@in_a_loop
async def test_a_list_longer_than_the_screen_keeps_its_cursor_in_sight(rig):
    rig.report("alpha", *(finding(f"Trouble {n}.", code=f"code-{n}") for n in range(30)))
    async with rig.console() as seat:
        await seat.press("3", "end")
        await seat.until(lambda: "Trouble 29." in seat.line_with("▶"))
        assert "Trouble 0." not in "".join(seat.lines[3:])
        await seat.press("home")
        await seat.click(offset=(20, 5))
        await seat.sees("alpha (simulated): code-2,")


@in_a_loop
async def test_text_from_messages_is_neither_markup_nor_control_codes(rig):
    odd = "[/b][@click=quit]x\x1b[2J\x9b\n\u202e:sun:"
    rig.fired = {odd: 1.0}
    trouble = finding(odd, code=odd, advice=odd, rule=odd, action="disconnect-battery")
    rig.report("alpha", trouble.model_copy(update={"evidence": {odd: None}}))
    async with rig.console(size=(140, 45)) as seat:
        await seat.sees("[red]Test farm")
        for keys in (["1"], ["2"], ["4"], ["3"], ["a"], ["escape", "down", "s"]):
            await seat.press(*keys)
            await seat.sees("[/b][@click=quit]x\ufffd[2J\ufffd \ufffd:sun:")
            assert all(line.isprintable() for line in seat.lines)
        await seat.sees("Shelve [/b]")


@in_a_loop
async def test_no_color_leaves_marks_and_no_colour(rig, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    rig.report("beta", TOO_HOT)
    async with rig.console() as seat:
        await seat.sees("▶ !! beta", "DECIDE")
        styles = [segment.style for strip in seat.strips for segment in strip if segment.style]
        colours = [colour for style in styles for colour in (style.color, style.bgcolor)]
        assert all(colour is None or colour.is_default for colour in colours)


@in_a_loop
async def test_help_names_the_keys_and_closes(rig):
    async with rig.console() as seat:
        await seat.press("question_mark")
        await seat.sees("Approve or reject", "The chance of a good lifespan")
        await seat.press("escape")
        await seat.sees("▶ ok alpha")


@pytest.mark.parametrize("connected", [True, False])
@in_a_loop
async def test_no_key_breaks_a_tiny_or_an_empty_console(rig, connected):
    rig.report("beta", TOO_HOT)
    client = rig.client("ana")
    client.endpoint.connected = connected
    async with ConsoleApp(client).run_test(size=(20, 6)) as pilot:
        await pilot.press(
            "down", "2", "right", "3", "end", "4", "right", "5", "f", "p", "a", "escape"
        )
        assert pilot.app.is_running


@in_a_loop
async def test_the_battery_page_shows_the_signals_that_are_fitted_and_no_others(rig):
    measured = {"voltage_v": 13.2, "lowest_cell_v": 3.287, "charge_allowed": 0, "quality": {}}
    rig.report("alpha", measured=measured | {"more_quality": {"load_a": "stale"}})
    async with rig.console() as seat:
        await seat.press("2")
        await seat.sees("Lowest cell voltage 3.287 V", "Charge allowed      no")
        assert "stale" in seat.line_with("Load current")
        assert "density" not in seat.text
        assert "air" not in seat.text


@in_a_loop
async def test_an_address_that_keeps_failing_is_shown_until_it_works(rig):
    async with rig.console() as seat:
        rig.journal.set_undelivered("notify[1]", rig.now_s)
        await seat.sees("UNSENT  Notices to notify[1] have been failing since 2025-06-15T15:06:40Z")
        rig.journal.set_undelivered("notify[1]", None)
        await seat.until(lambda: "UNSENT" not in seat.text)
