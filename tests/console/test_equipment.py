from sunwarden.ontology.reports import Guarding, Hold, NetState
from sunwarden.ontology.signals import Relay
from tests.console.rig import TOO_HOT, WARM, finding, in_a_loop

ROOMY = (140, 70)


def guard(rig, *holds, nets=()):
    rig.send("yard.operator", Guarding(battery="alpha", time=rig.now_s, holds=holds, nets=nets))


def net(name, condition, marking, reason):
    return NetState(net=name, condition=condition, marking=marking, reason=reason)


@in_a_loop
async def test_nets_that_have_moved_give_their_reason_and_the_rest_share_a_line(rig):
    nets = (
        net("cold", "watching", "normal", "Cold: as at the start"),
        net("heat", "watching", "hot", "Heat: 51 °C"),
        net("volts", "signal-lost", "normal", "Volts: no signal"),
        net("flat", "watching", "normal", "Flat: as at the start"),
        net("fan", "not-fitted", "", "Fan: idle"),
    )
    lamp = Hold(relay=Relay.MONITOR, active=True, reason="Lit.")
    guard(rig, Hold(relay=Relay.CHARGER, active=True, reason="Too hot."), lamp, nets=nets)
    async with rig.console(size=ROOMY) as seat:
        await seat.sees("○ charger disconnected? not read back")
        rig.report("alpha", relays={Relay.CHARGER: True, Relay.MONITOR: True})
        await seat.press("2")
        await seat.sees(
            "○ disconnected, held by a net",
            "hot        heat",
            "normal     volts  signal lost",
            "normal     cold, flat",
            "not fitted fan",
        )
        reasons = {
            "○ disconnected, held by a net": "Too hot.",
            "○ on": "Lit.",
            "hot        heat": "Heat: 51 °C",
        }
        for state, reason in reasons.items():
            assert reason in seat.lines[seat.lines.index(seat.line_with(state)) + 1]
        assert "signal" not in seat.line_with("Limit")
        await seat.press("4")
        await seat.sees("Protection calls for the charger-cutoff. Too hot.")


@in_a_loop
async def test_only_a_latched_hold_can_be_reset(rig):
    hold = Hold(relay=Relay.LOAD, active=True, reason="Flat.")
    guard(rig, hold)
    async with rig.console() as seat:
        await seat.press("m", "enter")
        await seat.sees("reset any latch, and reconnect the load")
        await seat.press("y")
        await seat.sees("A protection net holds it")
        assert not rig.commands
        guard(rig, hold.model_copy(update={"latched": True}))
        await seat.press("m", "enter", "y")
        await seat.sees("Ordered: reconnect the load.")
    assert [(c.relay, c.active, c.manual) for c in rig.commands] == [(Relay.LOAD, False, True)]


@in_a_loop
async def test_a_recommendation_says_when_a_net_has_acted_first(rig):
    rig.report("alpha", TOO_HOT)
    async with rig.console() as seat:
        await seat.press("a")
        await seat.sees("Approve?")
        assert "already" not in seat.text
        guard(rig, Hold(relay=Relay.BATTERY, active=True, reason="At 58 °C."))
        await seat.sees("A protection net already calls for that")


@in_a_loop
async def test_generation_is_started_and_stopped_but_the_nets_own_relays_are_not_offered(rig_of):
    rig = rig_of(["alpha"], ('"redirect"]', '"generation", "monitor-relay"]'))
    own = (Relay.MONITOR, Relay.GENERATOR_LOAD)
    guard(rig, *(Hold(relay=relay, active=False, reason="") for relay in own))
    async with rig.console() as seat:
        await seat.press("m", "end", "up", "enter", "y")
        await seat.sees("○ generation asked for")
        await seat.press("m", "end", "enter", "y")
        await seat.sees("hand generation back")
    orders = [(command.relay, command.active) for command in rig.commands]
    assert orders == [(Relay.GENERATION, True), (Relay.GENERATION, False)]


@in_a_loop
async def test_chargers_show_their_shares_and_only_an_alarm_marks_a_block_weak(rig):
    chargers = [
        {"id": "roof", "leads": True, "output_a": 7.5, "share_a": 12, "voltage_v": 14.4},
        {"id": "shed", "leads": False, "output_a": None, "share_a": None, "voltage_v": None},
    ]
    blocks = [{"voltage_v": v, "soc": 0.8, "balance_a": 0} for v in (6.3, 6.1)]
    charging = {"stage": "float", "limit": "window", "voltage_v": 13, "current_a": 0, "load_on": 1}
    rig.report("alpha", chargers=chargers, blocks=blocks, charging=charging)
    async with rig.console(size=ROOMY) as seat:
        await seat.press("2")
        await seat.sees("roof (leader) gives 7.5 A; share 12.0 A at 14.40 V", "shed is not heard")
        await seat.sees("the charge window", "2  6.100 V  80%")
        assert "weak" not in seat.text
        rig.report("alpha", finding("Lags.", evidence={"weak_block": 2.0}), blocks=blocks)
        await seat.sees("6.100 V  80% ! weak")
        assert seat.text.count("! weak") == 1


@in_a_loop
async def test_with_writes_off_set_points_and_actions_are_only_what_would_be_done(rig_of):
    driver = 'driver = "mqtt"\ncontrols ='
    rig = rig_of(["alpha"], ("controls =", driver))
    rig.report("alpha", TOO_HOT)
    async with rig.console(size=ROOMY) as seat:
        await seat.press("2")
        await seat.sees("Asks for")
        below = seat.lines.index(seat.line_with("Asks for")) + 1
        assert "Writes to its device are off" in seat.lines[below]
        await seat.press("a")
        await seat.sees("Approve?", "Writes to its device are off")


@in_a_loop
async def test_an_alarms_figures_are_told_apart_from_the_live_ones(rig):
    rig.report("alpha", WARM, measured={"temperature_c": 31, "quality": {}})
    async with rig.console() as seat:
        await seat.sees("At the alarm: It is warm.")
        await seat.press("3")
        await seat.sees("temperature 56.5 °C", "Now")
        assert "31.0 °C" in seat.line_with("Now")
